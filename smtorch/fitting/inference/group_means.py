"""Statements about groups, with intervals from resampling people.

Plain percentile intervals are too narrow for the group sizes of this field, so the resampled
spread is widened by Student's t, as in the expanded percentile interval of Hesterberg (2015).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from smtorch.fitting.behaviour.schedule import Floats

GROUP_DRAWS = 2000
Seed = int | Sequence[int] | np.random.Generator


class Interval(NamedTuple):
    """An estimate with its 95% interval; NaN where there are too few people."""

    estimate: float
    lower: float
    upper: float

    @property
    def excludes_zero(self) -> bool:
        return self.lower > 0 or self.upper < 0


class Resampled(NamedTuple):
    """A group's statistic, and the same statistic for each resample of its people."""

    estimate: float
    draws: Floats
    people: int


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


def widened_interval(group: Resampled, minus: Resampled | None = None) -> Interval:
    """The interval of one group's statistic, or of its difference from another's."""
    terms = [(1.0, group)] if minus is None else [(1.0, group), (-1.0, minus)]
    estimate = float(sum(sign * each.estimate for sign, each in terms))
    if any(each.people < 2 or not each.draws.size for _, each in terms) or np.isnan(estimate):
        return Interval(estimate, np.nan, np.nan)
    people = np.array([[each.people] for _, each in terms])
    deviations = np.array([sign * (each.draws - each.estimate) for sign, each in terms])
    deviations *= np.sqrt(people / (people - 1))
    variances = np.maximum(deviations.var(axis=1, keepdims=True), 1e-100)
    welch_freedom = variances.sum() ** 2 / (variances**2 / (people - 1)).sum()
    widening = stdtrit(welch_freedom, 0.975) / ndtri(0.975)
    below, above = widening * np.quantile(deviations.sum(axis=0), [0.025, 0.975])
    return Interval(estimate, estimate + min(below, 0.0), estimate + max(above, 0.0))


def _resample_mean(values: ArrayLike, draws: int, generator: np.random.Generator) -> Resampled:
    everyone = np.asarray(values, dtype=float)
    known = everyone[~np.isnan(everyone)]
    # A mean over a minority would describe the few whose noise happened to pin it down.
    if not known.size or 2 * known.size < everyone.size:
        return Resampled(np.nan, np.empty(0), 0)
    means = known[generator.integers(len(known), size=(draws, len(known)))].mean(axis=1)
    return Resampled(float(known.mean()), means, len(known))
