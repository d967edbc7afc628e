"""What the claims' measurements share."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from smtorch.papers.claim import Arrays, Check, Estimate, Reading, over_runs
from smtorch.papers.lwpr.experiments import COMPLEXITIES, MATLAB, MATLAB_FITTED

Series = Mapping[Any, Arrays]  # an experiment's results, by complexity or by switch
Measured = dict[str, Estimate]

FIELD = "the sine field's formula, height and domain, chosen to give radii near the paper's"
MATLAB_READINGS = (
    Reading("the MATLAB software's defaults, height 10 and a square of side 2π", MATLAB_FITTED),
    Reading("the MATLAB software's defaults and a square of side 2π", MATLAB | {"extent": np.pi}),
)


def names(quantity: str) -> list[str]:
    return [f"{quantity}, m={m}" for m in COMPLEXITIES]


def each(
    quantity: str,
    series: Series,
    of_runs: Callable[[Arrays], Any],
    statistic: Callable[..., Any] = np.mean,
) -> Measured:
    """A quantity at each complexity, from one value per run."""
    values = (over_runs(of_runs(series[m]), statistic) for m in COMPLEXITIES)
    return dict(zip(names(quantity), values, strict=True))


def at_every_complexity(check: Callable[..., Check], quantity: str, *bounds: float) -> list[Check]:
    return [check(name, *bounds) for name in names(quantity)]


def mean_radius(result: Arrays) -> np.ndarray:
    """Over the sound fields, since one singular metric would swamp the mean."""
    return np.mean(result["radius"], axis=1, where=~result["singular"])


def mean_radii(series: Series) -> Measured:
    return each("mean radius", series, mean_radius)


def partial_rank_correlation(x: np.ndarray, y: np.ndarray, *held: np.ndarray) -> float:
    """Spearman's correlation of x and y, with the ranks of `held` regressed out of both."""
    precision = np.linalg.inv(np.corrcoef(stats.rankdata([x, y, *held], axis=1)))
    return float(-precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1]))


def t_test(first: Arrays, second: Arrays) -> np.ndarray:
    """For each run, the p of the paper's test between two populations of radii."""
    radii = (np.where(result["singular"], np.nan, result["radius"]) for result in (first, second))
    return np.asarray(stats.ttest_ind(*radii, axis=1, nan_policy="omit").pvalue)
