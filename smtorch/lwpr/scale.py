"""A first metric that suits the data: `init_D="auto"`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from smtorch.errors import InputError
from smtorch.lwpr.rule import Floats

# These were chosen by cross-validation on twelve data sets of 1 to 20 inputs.
_SAMPLES_PER_COEFFICIENT = 2
_SPARSEST_SHARE = 0.1
_NARROWEST = 8.0  # for inputs of unit variance; about the default's width on inputs from -1 to 1
_MOST_POINTS = 500


def is_automatic(settings: Mapping[str, Any]) -> bool:
    return isinstance(settings["init_D"], str) and settings["init_D"] == "auto"


def automatic_metric(X: Floats) -> Floats:
    """The diagonal of the narrowest metric at which nearly every field has enough to learn from.

    A field has that if the samples' activations sum to twice the coefficients of its linear model.
    """
    samples, n = X.shape
    spread = X.std(axis=0)
    varies = spread > 1e-12 * np.abs(X[0]) + 1e-100  # A constant's spread is only rounding.
    if not varies.any():
        found = "1 sample" if samples == 1 else "samples that are all the same"
        raise InputError(
            f'init_D="auto" takes its scale from the first samples, and X has {found}. '
            "Begin with fit or partial_fit on a batch, or give init_D a number."
        )
    spread = np.where(varies, spread, 1.0)
    points = X[np.linspace(0, samples - 1, min(samples, _MOST_POINTS)).astype(int)] / spread
    distances = sum(np.subtract.outer(column, column) ** 2 for column in points.T)
    distances = distances + np.diag(np.full(len(points), np.inf))
    sharpness = _NARROWEST
    while sharpness * varies.sum() > 0.25:  # Wider than this, one field covers all the data.
        shares = np.exp(-0.5 * sharpness * distances).sum(axis=1) / (len(points) - 1)
        if samples * np.quantile(shares, _SPARSEST_SHARE) >= _SAMPLES_PER_COEFFICIENT * (n + 1):
            break
        sharpness /= 2 ** (1 / 3)
    return sharpness / spread**2
