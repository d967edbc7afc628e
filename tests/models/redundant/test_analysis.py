import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit
from scipy.stats import skew

from smtorch.models.curve import bin_edges
from smtorch.models.redundant import analysis

TIME = np.arange(100)


@given(st.floats(0.005, 2), st.floats(1e-3, 10), st.sampled_from([0, 0.3]))
def test_the_fit_recovers_a_known_speed(speed, size, floor):
    curve = size * np.exp(-speed * TIME) + floor
    fitted = analysis.fit_speed(curve[None], offset=bool(floor))
    assert fitted[0] == pytest.approx(speed, rel=1e-3)


def test_the_fit_agrees_with_scipy_on_simulated_curves(trained):
    curves, _ = trained(neurons=4, runs=5).rotated_errors()
    expected = [
        curve_fit(lambda t, a, b: a * np.exp(-b * t), TIME, curve, (0.5, 0.1))[0][1]
        for curve in curves
    ]
    np.testing.assert_allclose(analysis.fit_speed(curves), expected, rtol=1e-3)


def test_binning_a_long_curve_keeps_its_speed():
    edges = bin_edges(50_000)
    binned = np.add.reduceat(np.exp(-2e-4 * np.arange(50_000)), edges[:-1]) / np.diff(edges)
    assert analysis.fit_speed(binned[None], edges)[0] == pytest.approx(2e-4, rel=1e-3)


def test_speed_is_undefined_without_an_error_or_a_second_trial():
    assert np.isnan(analysis.fit_speed(np.zeros((1, 10)))).all()
    assert np.isnan(analysis.fit_speed(np.ones((1, 1)))).all()


def test_a_power_law_is_recovered_and_a_negative_value_is_not_one():
    sizes = np.array([4, 10, 100])
    law = analysis.power_law(sizes, 3 * sizes**-1.5)
    assert (law.exponent, law.r_squared) == pytest.approx((-1.5, 1))
    assert analysis.power_law(sizes, np.array([1, 0.1, -0.1])).r_squared == 0


def test_population_statistics():
    values = np.random.default_rng(0).gamma(2, size=(3, 50))
    np.testing.assert_allclose(analysis.skewness(values), skew(values, axis=1))
    assert analysis.axial_mean(np.array([1 - 1j, -2 + 2j])) == pytest.approx(-1j)
    assert analysis.axial_mean(np.array([1, 1j])) == pytest.approx(0)
