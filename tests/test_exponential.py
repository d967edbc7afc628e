import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from smtorch.exponential import fit_decay

TRIALS = np.arange(5, 33_000, 10)


@given(st.floats(0.1, 5), st.floats(-5, -2), st.floats(0, 1))
def test_a_decay_is_recovered(scale, exponent, asymptote):
    errors = scale * np.exp(-(10**exponent) * TRIALS) + asymptote
    fit = np.ravel(fit_decay(errors[None], (1e-7, 0.1), TRIALS, asymptote=True))
    assert fit == pytest.approx((scale, 10**exponent, asymptote), rel=1e-5, abs=1e-5)
    assert fit[1] == pytest.approx(10**exponent, rel=1e-5)


def test_noisy_curves_with_gaps_get_scipys_least_squares():
    def decay(time, scale, rate, asymptote):
        return scale * np.exp(-rate * time) + asymptote

    random, time = np.random.default_rng(0), np.arange(200)
    curves = decay(time, -20, 0.05, 3) + random.normal(size=(4, 200))
    curves[random.random(curves.shape) < 0.2] = np.nan
    fits = np.column_stack(fit_decay(curves, (1e-6, 10), asymptote=True))
    for curve, fit in zip(curves, fits, strict=True):
        expected = curve_fit(decay, time, curve, (-20, 0.05, 3), nan_policy="omit")[0]
        assert fit == pytest.approx(expected, rel=1e-4)
