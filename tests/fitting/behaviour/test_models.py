"""The compiled models against their equations, written out plainly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smtorch.fitting.behaviour.angle import slow_and_fast_states
from smtorch.fitting.behaviour.catalogue import (
    MODELS,
    predict,
    predict_with_slopes,
    simulate_person,
)
from smtorch.fitting.behaviour.schedule import join_schedules, make_schedule
from smtorch.fitting.estimation.squared_error import Problem

any_model = st.sampled_from(list(MODELS.values()))
seeds = st.integers(0, 10_000)


def random_case(model, seed):
    """Trials of every type, on uneven targets if the model allows, and plausible parameters."""
    generator = np.random.default_rng(seed)
    directions = 45.0 * np.arange(8) if model.name == "state_space" else [0, 20, 75, 200, 345.5]
    trials = (
        generator.choice(directions, 60),
        generator.choice([30.0, 15.0, -10.0], 60),
        generator.choice(["cursor", "cursor", "clamp", "none"], 60),
    )
    values = Problem(model, make_schedule(*trials), np.zeros(60)).starts(2, seed)[1]
    return trials, values + 1.5 * (np.array(model.names) == "bias")


def plain_hand(trials, rates, bias, width=np.inf, broad_share=0.0):
    states, hand = np.zeros((len(rates), 720)), []
    for target, perturbation, feedback in zip(*trials, strict=True):
        hand.append(bias + states[:, int(2 * target)].sum())
        error = {"cursor": hand[-1] + perturbation, "clamp": perturbation, "none": 0}[feedback]
        gap = (np.arange(720) / 2 - target + 180) % 360 - 180
        transfer = broad_share + (1 - broad_share) * np.exp(-(gap**2) / (2 * width**2))
        for state, (retention, learning) in zip(states, rates, strict=True):
            state[:] = retention * state - learning * transfer * error
    return hand


@pytest.mark.parametrize("name", ["one_state", "narrow", "narrow_broad", "two_rate"])
def test_angle_models_follow_their_equations(name):
    trials, values = random_case(MODELS[name], 0)
    rates = [values[:2], values[5:]] if name == "two_rate" else [values[:2]]
    expected = plain_hand(trials, rates, *values[2:5])
    np.testing.assert_allclose(predict(MODELS[name], make_schedule(*trials), values), expected)


def test_network_equals_a_population_of_tuned_units():
    targets = np.random.default_rng(0).choice([0.0, 20.0, 45.0, 200.0], 80)

    def unit(angle):
        return np.exp(1j * np.radians(angle))

    def activity(target):
        return np.exp(-(((target - np.arange(360) + 180) % 360 - 180) ** 2) / (2 * 23.0**2))

    weights = unit(np.arange(360)) / (unit(np.arange(360)) @ activity(0))
    expected = []
    for target in targets:
        rates = activity(target)
        output = weights @ rates
        expected.append(np.degrees(np.angle(output / unit(target))))
        weights += 0.2 / (rates @ rates) * (unit(target - 30) - output) * rates
    values = {"retention": 1.0, "learning_fraction": 0.2, "tuning_width": 23.0}
    hand = simulate_person("network", make_schedule(targets, 30.0), values)
    np.testing.assert_allclose(hand, expected, atol=1e-4)


def test_a_clamp_saturates_where_learning_balances_forgetting():
    values = {"retention": 0.9, "learning_fraction": 0.2}
    hand = simulate_person("one_state", make_schedule(np.zeros(50), 5.0, "clamp"), values)
    np.testing.assert_allclose(hand, -10.0 * (1 - 0.9 ** np.arange(50)), atol=1e-12)


@given(any_model, seeds)
def test_slopes_match_finite_differences(model, seed):
    trials, values = random_case(model, seed)
    schedule = make_schedule(*trials)
    expected = [
        (predict(model, schedule, values + step) - predict(model, schedule, values - step)) / 2e-6
        for step in 1e-6 * np.eye(len(values))
    ]
    slopes = predict_with_slopes(model, schedule, values)[1]
    np.testing.assert_allclose(slopes, expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_simulation_without_noise_is_the_prediction(model):
    trials, values = random_case(model, 1)
    schedule = make_schedule(*trials)
    hand = simulate_person(model.name, schedule, dict(zip(model.names, values, strict=True)))
    np.testing.assert_allclose(hand, predict(model, schedule, values), atol=1e-9)


@given(any_model.filter(lambda model: model.name != "state_space"), seeds, st.integers(-720, 720))
def test_turning_and_mirroring_the_workspace_only_mirrors_the_hand(model, seed, turn):
    (target, perturbation, feedback), values = random_case(model, seed)
    hand = predict(model, make_schedule(target, perturbation, feedback), values)
    mirror = make_schedule(turn - target, -perturbation, feedback)
    values[model.names.index("bias")] *= -1
    np.testing.assert_allclose(predict(model, mirror, values), -hand, atol=1e-8)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_each_person_of_a_pool_starts_afresh(model):
    trials, values = random_case(model, 2)
    people = [make_schedule(*trials), make_schedule([90.0, 135.0, 90.0], -20.0)]
    alone = np.concatenate([predict(model, schedule, values) for schedule in people])
    np.testing.assert_allclose(predict(model, join_schedules(people), values), alone)


def test_slow_and_fast_states_are_the_two_processes():
    clamp = make_schedule(np.zeros(30), -1.0, "clamp")
    states = slow_and_fast_states(
        MODELS["two_rate"], clamp, np.array([1.0, 0.05, 3.0, 30.0, 0.0, 0.5, 0.25])
    )
    trial = np.arange(30)
    np.testing.assert_allclose(states, np.c_[0.05 * trial, 0.5 * (1 - 0.5**trial)], atol=1e-12)


@pytest.mark.parametrize("name", ["one_state", "network", "two_rate"])
def test_noises_have_the_stated_size(name):
    unseen = make_schedule(np.zeros(4000), 0.0, "none")
    keep = dict.fromkeys(["retention", "slow_retention", "fast_retention"], 1.0)
    assert simulate_person(name, unseen, keep, motor_noise=3.0).std() == pytest.approx(3, rel=0.05)
    walk = simulate_person(name, unseen, keep, process_noise=0.4)
    assert np.diff(walk).std() == pytest.approx(0.4, rel=0.05)
