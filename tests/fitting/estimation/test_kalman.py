"""The filter against a multivariate normal, least squares, whiteness and reference values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import smtorch
from simulated_studies import REAL_NOISE
from smtorch.fitting.behaviour.catalogue import find_model, simulate_person
from smtorch.fitting.behaviour.schedule import make_schedule, schedule_of, wrap
from smtorch.fitting.estimation.coordinates import Coordinates
from smtorch.fitting.estimation.kalman import one_step, reaches_of
from smtorch.fitting.estimation.scoring import climb
from smtorch.fitting.estimation.squared_error import Problem

NOISE = REAL_NOISE | {"stray_share": 0.0}


def filtered(name, schedule, hand, values):
    """The log-likelihood, and the mean, variance and weight of each trial."""
    model = find_model(name)
    values = {each.name: each.typical for each in model.parameters} | values
    held = {name: value for name, value in values.items() if value in (0, np.inf)}
    coordinates = Coordinates(model, schedule.most_targets, held)
    return one_step(
        coordinates.form, reaches_of([schedule], [hand]), 0, coordinates.unbounded(values)
    )


def joint_normal(name, schedule, hand, values):
    """Every hand as a linear function of all the noise, read off the simulator's closed loop."""
    model, trials = find_model(name), schedule.trials
    directions = np.unique(schedule.target)

    def run(motor=0.0, drift=0.0):
        own = np.zeros(trials) + motor
        model.run(model, schedule, model.vector(values), np.zeros((trials, 3, 2)) + drift, own)
        return own

    mean = run()
    of_motor = np.array([run(motor=unit) - mean for unit in np.eye(trials)])
    of_drift = np.array(
        [run(drift=unit.reshape(trials, 3, 2)) - mean for unit in np.eye(6 * trials)]
    )
    gaps = np.radians(directions[:, None] - directions)
    smooth = np.exp((np.cos(gaps) - 1) / np.radians(values["drift_width"]) ** 2)
    between = (1 - values["drift_share"]) * np.eye(3) + values["drift_share"] * smooth
    drift = values["process_noise"] ** 2 * np.kron(np.eye(trials), np.kron(between, np.eye(2)))
    same_target = schedule.slot[:, None] == schedule.slot
    motor = values["motor_noise"] ** 2 * np.eye(trials) + values["target_bias"] ** 2 * same_target
    covariance, seen = (
        of_motor.T @ motor @ of_motor + of_drift.T @ drift @ of_drift,
        ~np.isnan(hand),
    )
    return stats.multivariate_normal.logpdf(hand[seen], mean[seen], covariance[np.ix_(seen, seen)])


LINEAR_TERMS = "two_rate+probe_share+fast_time_constant+practice_exponent+aim_weight"


@given(
    st.sampled_from(
        ["one_state", "narrow_broad", "two_rate", LINEAR_TERMS, "two_rate+error_limit"]
    ),
    st.integers(0, 999),
)
def test_the_filter_equals_one_multivariate_normal(name, seed):
    random, values = np.random.default_rng(seed), NOISE | {"bias": 2.0}
    # A limit leaves the model linear only where no error depends on the hand.
    kinds = ["clamp", "none"] + ["cursor"] * 2 * ("limit" not in name)
    options = ([30.0, -10.0], kinds, [-20.0, 5.0], [0.0, 3.0, 40.0])
    schedule = make_schedule(
        random.permutation([0.0, 20.0, 200.0] * 10), *(random.choice(each, 30) for each in options)
    )
    hand = simulate_person(name, schedule, values, seed=seed)
    hand[random.random(30) < 0.2] = np.nan
    expected = joint_normal(name, schedule, hand, values)
    assert filtered(name, schedule, hand, values)[0] == pytest.approx(expected, abs=1e-8)


def test_with_motor_noise_alone_and_no_cursor_the_maximum_is_that_of_least_squares():
    protocol = smtorch.read_protocol("eight_targets").replace({"feedback": {"cursor": "clamp"}})
    schedule, model = (
        schedule_of(protocol.assign(perturbation=protocol["perturbation"] / 5)),
        find_model("narrow"),
    )
    hand = simulate_person("narrow", schedule, {}, motor_noise=3.0)
    coordinates = Coordinates(
        model, 8, dict.fromkeys(["process_noise", "target_bias", "stray_share"], 0.0)
    )
    start = coordinates.prior[0]
    mode = climb(
        coordinates.form, reaches_of([schedule], [hand]), 0, start, (start, 1e6 + 0 * start), 1e-9
    )
    found = coordinates.values(mode.z)
    np.testing.assert_allclose(
        model.vector(found), Problem(model, schedule, hand).best(8, 0), rtol=1e-4, atol=1e-4
    )


@pytest.mark.parametrize("name", ["two_rate", "two_rate+error_limit"])
def test_one_step_errors_are_white_and_strays_are_found(name, schedule):
    scores, found = [], []
    for seed in range(20):
        hand = simulate_person(name, schedule, REAL_NOISE, seed=seed)
        reach = simulate_person(name, schedule, NOISE, seed=seed)
        mean, variance, weight = filtered(name, schedule, hand, REAL_NOISE)[1]
        scores += list((wrap(hand - mean) / np.sqrt(variance))[hand == reach])
        found += list(weight[np.abs(hand - reach) > 40] < 0.01)
    assert np.std(scores) == pytest.approx(1, abs=0.025)
    assert all(abs(np.corrcoef(scores[lag:], scores[:-lag])[0, 1]) < 0.035 for lag in (1, 2, 8))
    assert len(found) > 40 and all(found)


def test_a_neutral_limit_and_a_mirror_leave_the_likelihood_as_it_is(protocol, schedule):
    hand = simulate_person("narrow", schedule, REAL_NOISE)
    expected = filtered("narrow", schedule, hand, REAL_NOISE)[0]
    assert (
        filtered("narrow+error_limit", schedule, hand, REAL_NOISE | {"error_limit": np.inf})[0]
        == expected
    )
    mirror = make_schedule(-protocol["target"], -protocol["perturbation"], protocol["feedback"])
    assert filtered("narrow", mirror, -hand, REAL_NOISE)[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("noise", "expected"),
    [
        ({"drift_share": 0.0, "target_bias": 0.0}, (-5858.7843, -2950.8620, -2960.1558)),
        ({"drift_share": 0.8, "target_bias": 3.0}, (-3550.9695, -2899.7628, -2918.3606)),
    ],
)
def test_a_real_person_has_the_reference_likelihood(shared, noise, expected):
    trials = smtorch.read_trials(shared / "data/kim2019_clamp_8targets/e1_small_target.csv")
    rows = trials[trials["participant"] == "1"]
    values = NOISE | noise | {"process_noise": 0.6, "width": 25, "broad_share": 0.1}
    values |= {"retention": 0.995, "learning_fraction": 0.1}
    values |= {"slow_learning_fraction": 0.05, "fast_learning_fraction": 0.15}
    for name, reference in zip(("one_state", "narrow_broad", "two_rate"), expected, strict=True):
        found = filtered(name, schedule_of(rows), rows["hand"].to_numpy(), values)[0]
        assert found == pytest.approx(reference, abs=1e-4)
