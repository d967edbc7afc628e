"""Speed of a learning curve, and the tuning of the neurons. Arrays in, arrays out."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from smtorch.exponential import fit_decay

_SPEEDS = (1e-8, 10)
# An error this small is rounding: there was nothing to learn.
_NO_ERROR = 1e-20
_RESAMPLES = 300


def fit_speed(
    curves: np.ndarray, edges: np.ndarray | None = None, offset: bool = False
) -> np.ndarray:
    """The least-squares b of a exp(-b t), plus a constant if `offset`, for each row of `curves`.

    `edges` gives the bins that the columns average over, if they are not single trials.
    """
    if curves.shape[1] < 2 + offset:
        return np.full(len(curves), np.nan)
    edges = np.arange(curves.shape[1] + 1) if edges is None else edges - edges[0]
    decay = fit_decay(
        curves, _SPEEDS, edges[:-1], widths=np.diff(edges), asymptote=offset, falling=True
    )
    return np.where(curves.max(axis=1) > _NO_ERROR, decay.rate, np.nan)


def mean_curve_speeds(curves: np.ndarray, offset: bool = True) -> np.ndarray:
    """The speed of the mean curve, followed by those of bootstrap resamples of the runs."""
    even = np.full(len(curves), 1 / len(curves))
    counts = np.random.default_rng(0).multinomial(len(curves), even, _RESAMPLES)
    return fit_speed(np.vstack([even, counts * even]) @ curves, offset=offset)


class PowerLaw(NamedTuple):
    exponent: float
    r_squared: float
    fitted: np.ndarray


def power_law(x: np.ndarray, y: np.ndarray) -> PowerLaw:
    """A straight line on log axes. It explains nothing unless `y` is positive and varies."""
    if y.min() <= 0 or y.min() == y.max():
        return PowerLaw(np.nan, 0.0, np.full(len(x), np.nan))
    exponent, intercept = np.polyfit(np.log(x), np.log(y), 1)
    r_squared = np.corrcoef(np.log(x), np.log(y))[0, 1] ** 2
    return PowerLaw(exponent, r_squared, np.exp(intercept) * x**exponent)


def tuning_vectors(weights: np.ndarray, codes: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The cosine that best fits each neuron's summed input, as a complex number per neuron.

    `codes` are the inputs for the evenly spaced unit vectors `directions`. Where the input is the
    target itself, this is the neuron's row of W.
    """
    parts = (2 * directions.T @ codes / len(codes)) @ weights
    return parts[:, 0] + 1j * parts[:, 1]


def axial_mean(vectors: np.ndarray) -> np.ndarray:
    """The mean of the doubled directions: of length 0 if they are uniform, 1 if on one axis."""
    return np.exp(2j * np.angle(vectors)).mean(axis=-1)


def skewness(values: np.ndarray) -> np.ndarray:
    """Along the last axis. NaN where the values are all the same but for rounding."""
    mean, sd = values.mean(axis=-1), values.std(axis=-1)
    scores = (values - mean[..., None]) / np.where(sd > 1e-6 * np.abs(mean), sd, np.nan)[..., None]
    return (scores * scores * scores).mean(axis=-1)


def neuron_table(tuning: np.ndarray, forces: np.ndarray) -> pd.DataFrame:
    """A row per neuron, from complex tuning and force vectors shaped (runs, neurons)."""
    run, neuron = np.indices(tuning.shape)
    columns = {
        "run": run,
        "unit": neuron,
        "preferred_direction": np.angle(tuning, deg=True),
        "modulation_depth": np.abs(tuning),
        "force_direction": np.angle(forces, deg=True),
        "force_amplitude": np.abs(forces),
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})
