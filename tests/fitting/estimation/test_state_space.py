import numpy as np
import pytest
from scipy import optimize, stats

from smtorch.errors import InputError
from smtorch.fitting.estimation import state_space as analysis

TRUTH = analysis.gaussian_generalisation(30.0)


def random_targets(trials=264, seed=0):
    return 45.0 * np.random.default_rng(seed).integers(8, size=trials)


def plain_errors(values, targets):
    """The paper's equations, with none of the product's code."""
    states, errors = values[8:].copy(), []
    for slot in (targets // 45).astype(int):
        errors.append(30.0 + states[slot])
        states -= np.roll(values[:8], slot) * errors[-1]
    return np.array(errors)


def test_equal_fractions_decay_geometrically_in_any_order():
    errors = analysis.simulate_learner(random_targets(), 30.0, np.full(8, 0.1))
    np.testing.assert_allclose(errors, 30.0 * 0.9 ** np.arange(264), atol=1e-12)


def test_noise_free_errors_return_all_sixteen_parameters():
    generator = np.random.default_rng(1)
    truth = np.r_[TRUTH + generator.normal(0, 0.01, 8), generator.normal(0, 2, 8)]
    fit = analysis.fit_state_space(random_targets(), plain_errors(truth, random_targets()), 30.0)
    np.testing.assert_allclose(fit.values, truth, atol=1e-6)


def test_agrees_with_scipy_from_every_start():
    targets = random_targets(100)
    errors = analysis.simulate_learner(targets, 30.0, TRUTH, motor_noise=2.0)
    fit = analysis.fit_state_space(targets, errors, 30.0, starts=20)
    peer = optimize.least_squares(
        lambda values: plain_errors(values, targets) - errors, np.r_[TRUTH, np.zeros(8)]
    )
    np.testing.assert_allclose(fit.start_sse, 2 * peer.cost, rtol=1e-7)
    np.testing.assert_allclose(fit.predicted, plain_errors(fit.values, targets), atol=1e-10)


def test_missing_trials_and_outliers_keep_their_place_in_the_history():
    errors = analysis.simulate_learner(random_targets(), 30.0, TRUTH)
    errors[::5], errors[7] = np.nan, 80.0
    fit = analysis.fit_state_space(random_targets(), errors, 30.0, outlier_limit=35.0)
    assert fit.trials_used == 264 - 53 - 1
    np.testing.assert_allclose(fit.generalisation, TRUTH, atol=1e-6)


def test_bootstrap_centres_on_the_estimate_and_repeats():
    errors = analysis.simulate_learner(random_targets(), 30.0, TRUTH, motor_noise=2.0)
    fit = analysis.fit_state_space(random_targets(), errors, 30.0)
    draws = analysis.bootstrap_generalisation(fit, 100, seed=3)
    assert draws[:, 0].mean() == pytest.approx(fit.generalisation[0], abs=0.015)
    assert 0.005 < draws[:, 0].std() < 0.06
    np.testing.assert_array_equal(draws, analysis.bootstrap_generalisation(fit, 100, seed=3))


def test_pooling_weights_by_precision():
    pooled = analysis.pool_estimates([[1.0], [6.0]], [[1.0], [2.0]])
    assert pooled.estimate == pytest.approx([2.0])
    assert pooled.upper == pytest.approx([2.0 + 1.96 * 0.8**0.5])


def test_exponential_is_recovered_around_gaps():
    errors = -28.0 * np.exp(-np.arange(70) / 12.0)
    errors[3:9] = np.nan
    fit = analysis.fit_exponential(errors)
    assert (fit.amplitude, fit.time_constant) == pytest.approx((-28.0, 12.0), rel=1e-6)


def test_f_test_tells_local_learning_from_global():
    targets, tests = random_targets(70), []
    for fractions in (TRUTH, np.full(8, 0.05)):
        errors = analysis.simulate_learner(targets, 30.0, fractions, motor_noise=2.0)
        tests.append(analysis.f_test(analysis.fit_state_space(targets, errors, 30.0)))
    local, uniform = tests
    assert local.degrees_of_freedom == (14, 54)
    assert local.p_value < 0.01 < uniform.p_value
    assert uniform.p_value == pytest.approx(stats.f.sf(uniform.statistic, 14, 54))


def test_uneven_targets_are_refused():
    with pytest.raises(InputError, match="45 degrees apart"):
        analysis.fit_state_space(np.arange(40) * 30.0, np.zeros(40), 30.0)
