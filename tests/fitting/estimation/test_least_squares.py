"""One person at a time: the minimum, recovery, intervals and the choice of model."""

import numpy as np
import pytest
from scipy import optimize, stats

import smtorch
from smtorch.fitting.behaviour.catalogue import MODELS, simulate_person
from smtorch.fitting.behaviour.schedule import make_schedule, schedule_of
from smtorch.fitting.estimation.cross_validation import held_out_errors
from smtorch.fitting.estimation.least_squares import Effort, fit_person
from smtorch.fitting.estimation.squared_error import Problem
from smtorch.fitting.inference.model_choice import choose, choose_model

POINT_ONLY = Effort(bootstrap=0, profile_points=0, fold_starts=0)
NO_BOOTSTRAP = Effort(bootstrap=0, profile_points=41)
# None of these is a starting value.
TRUTH = {
    "retention": 0.985,
    "learning_fraction": 0.27,
    "bias": -1.5,
    "width": 38.0,
    "tuning_width": 19.0,
    "broad_share": 0.25,
    "slow_retention": 0.996,
    "slow_learning_fraction": 0.08,
    "fast_retention": 0.7,
    "fast_learning_fraction": 0.35,
}
KERNEL_MODELS = [name for name in MODELS if name != "state_space"]


def fitted(name, schedule, effort=POINT_ONLY, truth=TRUTH, fixed=None, **noise):
    hand = simulate_person(name, schedule, truth, **noise)
    return fit_person(schedule, hand, [name], effort=effort, fixed=fixed)[name]


@pytest.mark.parametrize("name", KERNEL_MODELS)
def test_parameters_come_back_exactly_around_missing_trials(name, schedule):
    hand = simulate_person(name, schedule, TRUTH)
    hand[::3] = np.nan
    fit = fit_person(schedule, hand, [name], effort=POINT_ONLY)[name]
    np.testing.assert_allclose(fit.estimate, MODELS[name].vector(TRUTH), rtol=1e-5)


@pytest.mark.parametrize("name", KERNEL_MODELS)
def test_noisy_people_give_the_truth_on_average(name, schedule):
    values = [fitted(name, schedule, motor_noise=3.0, seed=seed).values for seed in range(12)]
    truth = MODELS[name].vector(TRUTH)
    assert (np.abs(np.mean(values, axis=0) - truth) < 4 * stats.sem(values)).all()
    np.testing.assert_allclose(np.mean(values, axis=0), truth, rtol=0.15)


@pytest.mark.parametrize("name", KERNEL_MODELS)
def test_scipy_finds_no_lower_error_within_the_bounds(name, schedule):
    # No forgetting and no broad share put the truth on a bound.
    hand = simulate_person("narrow", schedule, {"retention": 1.0}, motor_noise=3.0)
    fit = fit_person(schedule, hand, [name], effort=POINT_ONLY)[name]
    lower, upper = np.array([(each.lower, each.upper) for each in fit.model.parameters]).T
    peer = optimize.least_squares(
        fit.problem.residuals, fit.model.vector({}), bounds=(lower, upper), x_scale="jac"
    )
    assert fit.sse <= 2 * peer.cost * (1 + 1e-7)
    assert ((lower <= fit.values) & (fit.values <= upper)).all()


def test_the_slow_process_is_the_one_that_retains_more(schedule):
    swapped = {"slow_retention": 0.7, "fast_retention": 0.996, "fast_learning_fraction": 0.08}
    truth = TRUTH | swapped | {"slow_learning_fraction": 0.35}
    fit = fitted("two_rate", schedule, truth=truth)
    np.testing.assert_allclose(fit.values, MODELS["two_rate"].vector(TRUTH), rtol=1e-5)


def test_intervals_cover_the_truth_and_are_no_wider_than_they_need_be(schedule):
    effort = Effort(starts=1, bootstrap=39, profile_points=41, fold_starts=0)
    fits = [fitted("narrow", schedule, effort, motor_noise=3.0, seed=seed) for seed in range(50)]
    lower, values, upper = np.array([(f.lower, f.values, f.upper) for f in fits]).swapaxes(0, 1)
    truth = MODELS["narrow"].vector(TRUTH)
    assert (((lower < truth) & (truth < upper)).mean(axis=0) >= 0.86).all()
    assert (np.median(upper - lower, axis=0) < 2 * 3.92 * values.std(axis=0)).all()


def test_the_width_interval_ends_where_the_likelihood_ratio_says(schedule):
    fit = fitted("narrow", schedule, Effort(bootstrap=0), motor_noise=3.0)
    for width in (fit.lower[3], fit.upper[3]):
        held = fitted("narrow", schedule, fixed={"width": width}, motor_noise=3.0)
        assert 400 * np.log(held.sse / fit.sse) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.05)


def test_a_width_below_the_spacing_of_targets_gets_only_an_upper_bound(schedule):
    fit = fitted("narrow", schedule, NO_BOOTSTRAP, {"width": 10.0}, motor_noise=3.0)
    assert np.isnan([fit.estimate[3], fit.lower[3]]).all()
    assert 10 < fit.upper[3] < 25


def test_probes_identify_a_width_that_one_target_cannot():
    fits = [
        fitted(
            "narrow_broad", schedule_of(smtorch.read_protocol(name)), NO_BOOTSTRAP, motor_noise=2
        )
        for name in ("one_target", "one_target_probes")
    ]
    assert fits[0].identified.tolist() == [True, True, True, False, False]
    assert (fits[0].size, fits[1].size) == (3, 5)
    assert fits[1].lower[3] < TRUTH["width"] < fits[1].upper[3] < 45


@pytest.mark.parametrize("name", ["one_state", "narrow", "narrow_broad", "two_rate"])
def test_cross_validation_chooses_the_true_model(name, schedule):
    candidates = ["one_state", "narrow", "narrow_broad", "two_rate"]
    effort = Effort(starts=3, bootstrap=0, profile_points=0)
    hands = [simulate_person(name, schedule, TRUTH, motor_noise=2.0, seed=s) for s in range(5)]
    people = [fit_person(schedule, hand, candidates, effort=effort) for hand in hands]
    assert [choose_model(fits).chosen for fits in people].count(name) >= 4
    assert choose_model(*people).chosen == name


def test_models_that_one_target_makes_the_same_yield_to_the_plainest():
    schedule = schedule_of(smtorch.read_protocol("one_target"))
    for seed in range(10):
        hand = simulate_person("one_state", schedule, TRUTH, motor_noise=3.0, seed=seed)
        names = ["narrow_broad", "narrow", "one_state"]
        assert (
            choose_model(fit_person(schedule, hand, names, effort=NO_BOOTSTRAP)).chosen == names[2]
        )


def test_a_fold_is_predicted_from_the_other_folds_alone():
    hand, fold = np.random.default_rng(0).normal(size=80), np.arange(80) // 8 % 5
    constant = {"retention": 1.0, "learning_fraction": 0.0}
    problem = Problem(MODELS["one_state"], make_schedule(np.zeros(80), 0.0), hand, constant)
    misses = hand - [hand[fold != own].mean() for own in fold]
    errors = held_out_errors(problem, problem.starts(1, 0))
    np.testing.assert_allclose(errors, (misses**2).reshape(10, 8).sum(axis=1), rtol=1e-2)


def test_a_richer_model_must_win_by_more_than_a_standard_error():
    rich, sizes = np.full(4, 10.0), {"plain": 3, "rich": 5}
    assert choose({"plain": rich + np.r_[3, -2, 3, -2], "rich": rich}, sizes).chosen == "plain"
    assert choose({"plain": rich + np.r_[1, 0, 1, 0], "rich": rich}, sizes).chosen == "rich"


def test_aic_and_bic_come_from_the_gaussian_likelihood(schedule):
    fit = fitted("narrow", schedule, fixed={"bias": 0.0}, motor_noise=3.0)
    residuals = fit.problem.residuals(fit.values)
    deviance = -2 * stats.norm.logpdf(residuals, scale=np.sqrt(np.mean(residuals**2))).sum()
    assert (fit.aic, fit.bic) == pytest.approx((deviance + 8, deviance + 4 * np.log(400)))
