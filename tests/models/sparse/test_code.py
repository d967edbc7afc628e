"""The code and its measures, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

from smtorch import SparseNetwork, Wrist
from smtorch.models.sparse import analysis, kernel

seeds = st.integers(0, 2**32)


def test_the_inputs_are_the_papers():
    task = Wrist()
    inputs = task.inputs(task.directions)
    assert_allclose(task.directions, [-135, -90, -45, 0, 45, 90, 135, 180])
    assert_allclose(inputs[3], [1, 0, 1 / 10**0.5, 3 / 10**0.5])
    assert_allclose(inputs[8 + 5], [0, 1, 0.5**0.5, 0.5**0.5], atol=1e-15)
    assert_allclose(inputs[23], [-1, 0, 3 / 10**0.5, 1 / 10**0.5], atol=1e-15)


def test_the_default_muscles_pull_equally_in_all_directions():
    pulls = Wrist().pulls(np.zeros(1))
    assert_allclose(pulls @ pulls.mT, np.tile(2.5 * np.eye(2), (3, 1, 1)), atol=1e-14)


def test_each_muscle_can_have_its_own_turn():
    task = Wrist(postures=[[1, 0], [0, 1]], muscle_directions=[0, 90], muscle_turns=[90, [0, 180]])
    expected = [[[0, -1], [1, 0]], [[1, 0], [0, -1]]]
    assert_allclose(task.pulls(np.zeros(1)), expected, atol=1e-15)


@given(seeds, st.floats(-3, 2.5), st.sampled_from(["threshold_linear", "sigmoid"]))
def test_each_condition_has_unit_activity_or_none(sparse, seed, threshold, code):
    model = sparse(seed=seed, neurons=200, threshold=threshold, code=code)
    overlaps, fires = model.overlaps[0].numpy(), model.codes[0].numpy().any(axis=1)
    assert_allclose(np.diag(overlaps), fires, atol=1e-14)
    assert_allclose(overlaps, overlaps.T, atol=1e-15)
    assert overlaps.min() >= 0
    assert overlaps.max() <= 1 + 1e-14


@pytest.mark.parametrize("threshold_sd", [0, 1])
def test_the_number_of_active_units_follows_the_normal_tail(sparse, threshold_sd):
    active = (sparse(runs=30, threshold_sd=threshold_sd).codes > 0).sum(dim=2).double().mean()
    assert active == pytest.approx(2000 * norm.sf(3 / np.sqrt(2 + threshold_sd**2)), rel=0.05)


def test_conditions_fall_silent_as_often_as_chance_says(sparse):
    measured = sparse(runs=300, neurons=100, threshold=3.2).analyse(analysis.measure_code)
    expected = norm.cdf(3.2 / np.sqrt(2)) ** 100
    assert measured["silent_condition_share"].mean() == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(("threshold", "limit"), [(-1, 0.009), (1, 0.31), (3, 0.892)])
def test_sparseness_has_a_limit_for_many_units(sparse, threshold, limit):
    codes = sparse(neurons=30_000, threshold=threshold).codes[0].numpy()
    assert analysis.sparseness(codes) == pytest.approx(limit, abs=0.007)


@pytest.mark.parametrize("threshold", [-1, 3])
def test_the_spectrum_is_that_of_the_units_covariance(sparse, threshold):
    codes = sparse(threshold=threshold).codes[0].numpy()
    variances = np.linalg.svd(codes - codes.mean(axis=0), compute_uv=False) ** 2
    shares = analysis.variance_shares(codes)
    assert_allclose(shares, variances / variances.sum(), atol=1e-12)
    assert (shares > 1e-12).sum() == 23


def test_an_even_spectrum_has_its_own_dimension():
    shares = np.array([0.25, 0.25, 0.25, 0.25, 0])
    assert analysis.participation_ratio(shares) == 4
    assert analysis.components_for(0.95, shares) == 4
    assert analysis.components_for(0.5, shares) == 2


@given(seeds)
def test_products_and_sums_are_told_apart(seed):
    random = np.random.default_rng(seed)
    gain, curve = random.uniform(0.1, 1, (3, 1)), random.uniform(0, 1, 8)
    forms = analysis.tuning_forms(np.array([gain * curve, 0 * gain * curve, gain + curve]))
    assert analysis.is_product(forms).to_dict() == {0: True, 2: False}
    assert_allclose([forms.loc[0, "product_r_squared"], forms.loc[2, "sum_r_squared"]], 1)


@given(seeds)
def test_both_fits_are_least_squares(seed):
    table = np.random.default_rng(seed).normal(size=(3, 8))
    left, values, right = np.linalg.svd(table)
    best_product = values[0] * np.outer(left[:, 0], right[0])
    design = np.hstack([np.repeat(np.eye(3), 8, axis=0), np.tile(np.eye(8), (3, 1))])
    best_sum = design @ np.linalg.lstsq(design, table.ravel())[0]
    assert_allclose(analysis.product_fit(table[None])[0], best_product, atol=1e-10)
    assert_allclose(analysis.sum_fit(table[None]).ravel(), best_sum, atol=1e-10)


def test_lesions_remove_the_units_that_they_name(sparse):
    def forms(lesion):
        return analysis.tuning_forms(next(sparse(threshold=1, lesion=lesion).networks()).tuning())

    intact = forms("none")
    assert list(forms("multi_posture").index) == list(intact.query("active_postures == 1").index)
    assert list(forms("product_tuned").index) == list(intact.index[~analysis.is_product(intact)])


@given(st.floats(-50, 50))
def test_the_compiled_tanh_is_exact_to_rounding(x):
    assert kernel.tanh(x) == pytest.approx(np.tanh(x), rel=2e-15, abs=1e-300)


@pytest.mark.parametrize("lesion", ["every_posture", "posture_and_target"])
def test_a_lesion_removes_the_units_that_it_names(lesion):
    whole, cut = (next(SparseNetwork(lesion=kind).networks()) for kind in ("none", lesion))
    fires = whole.tuning() > 0
    postures, targets = fires.any(axis=2).sum(axis=1), fires.any(axis=1).sum(axis=1)
    named = postures == 3 if lesion == "every_posture" else (postures > 1) & (targets > 1)
    assert named.any() and (np.isinf(cut.thresholds) == named).all()
