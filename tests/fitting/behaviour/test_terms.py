"""The terms against their equations, their exact cases, and the designs that identify them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smtorch
from smtorch import InputError
from smtorch.fitting.behaviour.catalogue import (
    find_model,
    predict,
    predict_with_slopes,
    simulate_person,
)
from smtorch.fitting.behaviour.schedule import make_schedule, schedule_of
from smtorch.fitting.behaviour.terms import TERMS, clamps_differ_between_people

EVERY_TERM = "+".join(["two_rate", *TERMS])
VALUES = dict(zip(TERMS, (8.0, 0.4, 20.0, -0.3, 0.6), strict=True)) | {"bias": 1.5}
NEUTRAL = dict(zip(TERMS, (np.inf, 1.0, np.inf, 0.0, 0.0), strict=True))
MODELS = [
    EVERY_TERM,
    "one_state+error_limit+aim_weight",
    "narrow+practice_exponent",
    "two_rate+probe_share",
]


def random_trials(seed):
    choose = np.random.default_rng(seed).choice
    kinds = (
        [0.0, 20.0, 75.0],
        [30.0, 0.0, -10.0],
        ["cursor", "cursor", "clamp", "none"],
        [-20.0, 5.0],
        [0.0, 3.0, 40.0],
    )
    return [choose(each, 60) for each in kinds]


def test_all_terms_together_follow_their_equations():
    trials, directions = random_trials(0), np.array([0.0, 20.0, 75.0])
    slow, fast, perturbed, expected = np.zeros(3), np.zeros(3), 0, []
    for target, perturbation, feedback, aim, pause in zip(*trials, strict=True):
        fast = fast * np.exp(-pause / 20)
        at, hidden = directions == target, feedback == "none"
        aimed = 0 if hidden else 0.6 * aim
        expected.append(1.5 + slow[at].item() + (0.4 if hidden else 1) * fast[at].item() + aimed)
        error = {"cursor": expected[-1] + perturbation - aimed, "clamp": perturbation, "none": 0}
        drive = 8 * np.tanh(error[feedback] / 8) * (1 + perturbed / 10) ** -0.3
        step = drive * (0.15 + 0.85 * np.exp(-((directions - target) ** 2) / 1800))
        slow, fast = 0.998 * slow - 0.06 * step, 0.8 * fast - 0.25 * step
        perturbed += bool(perturbation) and not hidden
    model, schedule = find_model(EVERY_TERM), make_schedule(*trials)
    np.testing.assert_allclose(predict(model, schedule, model.vector(VALUES)), expected, atol=1e-12)
    np.testing.assert_allclose(simulate_person(EVERY_TERM, schedule, VALUES), expected, atol=1e-12)


@given(st.sampled_from(MODELS), st.integers(0, 10_000))
def test_slopes_match_finite_differences(name, seed):
    model, schedule = find_model(name), make_schedule(*random_trials(seed))
    values = model.vector(VALUES)
    expected = [
        (predict(model, schedule, values + step) - predict(model, schedule, values - step)) / 2e-6
        for step in 1e-6 * np.eye(len(values))
    ]
    np.testing.assert_allclose(
        predict_with_slopes(model, schedule, values)[1], expected, rtol=1e-5, atol=1e-5
    )


@pytest.mark.parametrize("name", MODELS)
def test_at_its_neutral_value_a_term_changes_nothing(name):
    model, schedule = find_model(name), make_schedule(*random_trials(1))
    run = [
        simulate_person(each, schedule, NEUTRAL, motor_noise=3.0, process_noise=0.5)
        for each in (name, model.base)
    ]
    np.testing.assert_array_equal(*run)
    plain = simulate_person(model.base, schedule, {})
    np.testing.assert_allclose(predict(model, schedule, model.vector(NEUTRAL)), plain, atol=1e-12)


def test_a_steady_clamp_settles_at_the_limited_correction():
    values = {"retention": 0.9, "learning_fraction": 0.2, "error_limit": 3.0}
    hand = simulate_person(
        "one_state+error_limit", make_schedule(np.zeros(400), 5.0, "clamp"), values
    )
    assert hand[-1] == pytest.approx(-0.2 * 3 * np.tanh(5 / 3) / 0.1)


def test_a_pause_of_one_time_constant_leaves_one_part_in_e():
    values = {"slow_learning_fraction": 0.0, "fast_retention": 1.0, "fast_time_constant": 25.0}
    schedule = make_schedule(np.zeros(3), [-4.0, 0.0, 0.0], "clamp", pause=[0.0, 0.0, 25.0])
    assert simulate_person("two_rate+fast_time_constant", schedule, values) == pytest.approx(
        [0, 1, 1 / np.e]
    )


def test_with_an_exponent_of_one_the_eleventh_perturbed_trial_learns_double():
    schedule = make_schedule(np.zeros(15), [0.0] * 3 + [-5.0] * 12, "clamp")
    values = {"retention": 1.0, "practice_exponent": 1.0}
    steps = np.diff(simulate_person("one_state+practice_exponent", schedule, values))
    assert (steps[3], steps[13]) == pytest.approx((1.0, 2.0))


def test_missing_aims_and_pauses_are_filled_in():
    feedback = ["cursor", "cursor", "none", "cursor", "cursor"]
    aims, pauses = [np.nan, -20, -9, np.nan, 5], [np.nan, 2, 3, 60, np.nan]
    schedule = make_schedule(np.zeros(5), 30.0, feedback, aims, pauses)
    assert schedule.aim.tolist() == [0, -20, 0, -9, 5]
    assert schedule.pause.tolist() == [3, 2, 3, 60, 3]


@pytest.mark.parametrize("term", TERMS.values(), ids=TERMS)
def test_each_shipped_protocol_identifies_its_term_and_a_plain_one_none(term):
    assert term.identified_by(schedule_of(smtorch.read_protocol(term.protocol)))
    assert not term.identified_by(schedule_of(smtorch.read_protocol("rebound")))


def test_clamp_sizes_count_between_people_whatever_their_sign():
    def clamps(*sizes):
        return [make_schedule(np.zeros(30), size, "clamp") for size in sizes]

    assert clamps_differ_between_people(clamps(3.5, -15.0))
    assert not clamps_differ_between_people(clamps(15.0, -15.0))


def test_terms_are_named_in_any_order_and_refused_where_they_cannot_act():
    assert find_model("two_rate+probe_share+error_limit").name == "two_rate+error_limit+probe_share"
    refusals = {
        "one_state+probe_share": r"Use two_rate\+probe_share",
        "network+error_limit": "cannot take",
        "two_rate+error_limt": "Did you mean error_limit",
        "error_limit": "is a term",
    }
    for name, message in refusals.items():
        with pytest.raises(InputError, match=message):
            find_model(name)


def test_simulated_noises_have_the_stated_structure():
    unseen = pd.DataFrame(
        {"target": np.tile([0.0, 60.0], 3000), "perturbation": 0.0, "feedback": "none"}
    )

    def hands(**noise):
        trials = smtorch.simulate(unseen, "narrow", {"retention": 1.0}, motor_noise=0, **noise)
        return trials["hand"].to_numpy().reshape(-1, 2)

    steps = np.diff(hands(process_noise=0.1, drift_share=0.8, drift_width=60), axis=0)
    # The two targets' steps overlap in one of their two trials.
    together = 0.8 * np.exp(-0.5 / np.radians(60) ** 2) / 2
    assert np.corrcoef(steps.T)[0, 1] == pytest.approx(together, abs=0.05)
    assert (hands(stray_share=0.1) != 0).mean() == pytest.approx(0.1, abs=0.015)
    assert np.ptp(hands(target_bias=3), axis=0).max() == 0 < np.ptp(hands(target_bias=3))
