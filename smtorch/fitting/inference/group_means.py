"""Statements about groups, with intervals from resampling people."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from smtorch.fitting.estimation.intervals import Interval, Resampled, widened_interval

GROUP_DRAWS = 2000
Seed = int | Sequence[int] | np.random.Generator


def mean_interval(values: ArrayLike, draws: int = GROUP_DRAWS, seed: Seed = 0) -> Interval:
    """The mean over the people whose value is not NaN, provided they are at least half."""
    return widened_interval(_resample_mean(values, draws, np.random.default_rng(seed)))


def difference_interval(
    first: ArrayLike, second: ArrayLike, draws: int = GROUP_DRAWS, seed: Seed = 0
) -> Interval:
    """The mean of `second` minus the mean of `first`, for independent groups."""
    generator = np.random.default_rng(seed)
    before, after = (_resample_mean(values, draws, generator) for values in (first, second))
    return widened_interval(after, minus=before)


def _resample_mean(values: ArrayLike, draws: int, generator: np.random.Generator) -> Resampled:
    everyone = np.asarray(values, dtype=float)
    known = everyone[~np.isnan(everyone)]
    # A mean over a minority would describe the few whose noise happened to pin it down.
    if not known.size or 2 * known.size < everyone.size:
        return Resampled(np.nan, np.empty(0), 0)
    means = known[generator.integers(len(known), size=(draws, len(known)))].mean(axis=1)
    return Resampled(float(known.mean()), means, len(known))
