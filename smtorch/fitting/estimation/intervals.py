"""Intervals from resampling people.

Plain percentile intervals are too narrow for the group sizes of this field, so the resampled
spread is widened by Student's t, as in the expanded percentile interval of Hesterberg (2015).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from smtorch.fitting.behaviour.schedule import Floats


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
