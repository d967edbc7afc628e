"""What several of the rotation paper's claims measure, and how we read its words as numbers."""

import numpy as np

from smtorch.fitting.estimation import state_space
from smtorch.models.visuomotor.analysis import SEPARATIONS, at, folded
from smtorch.papers.claim import Arrays

# The paper gives few numbers. Both bounds are percentage points, and serve every claim alike.
NULL = 10  # For "null", "identical", "independent of" and "about".
NEARLY = 20  # For "almost", "nearly", "close to" and "reasonably well".

ASSUMED_FRACTION = "a learning fraction of 0.2, since the printed learning rate cannot be used."


def transfer_at(run: Arrays, separation: float, kind: str = "transfer") -> float:
    """The mean of the two sides, as in the paper's Fig 5."""
    return float(at(folded(run[kind]), separation))


def far_transfer(run: Arrays) -> float:
    """The largest transfer of either sign, from 90 degrees outwards."""
    return float(np.abs(folded(run["transfer"])[SEPARATIONS >= 90]).max())


def largest_gap(curve: np.ndarray, other: np.ndarray) -> float:
    return float(np.abs(curve - other).max())


def asymmetry(curve: np.ndarray) -> float:
    return largest_gap(curve, curve[::-1])


def decays(errors: np.ndarray, group: int) -> list[state_space.ExponentialFit]:
    """An exponential fitted to the mean of each `group` of runs."""
    means = errors.reshape(-1, group, errors.shape[1]).mean(axis=1)
    return [state_space.fit_exponential(mean) for mean in means]


def pooled(fits: Arrays, draws: int | None = None) -> state_space.Pooled:
    """Eq 4, with each run's precision taken from its first `draws` bootstrap samples."""
    sds = fits["refits"][:, :draws].std(axis=1, ddof=1)
    return state_space.pool_estimates(fits["fractions"], sds)


def fractions_at(fractions: np.ndarray, *separations: float) -> np.ndarray:
    """Fitted learning fractions on both sides of `separations`, in percent of the one at 0."""
    return 100 * fractions[np.isin(np.abs(state_space.SEPARATIONS), separations)] / fractions[0]


def vectors_near(weights: np.ndarray, direction: float) -> int:
    """How many weight vectors point within 30 degrees of `direction`, the edge included."""
    cosines = np.cos(np.arctan2(weights[:, 1], weights[:, 0]) - np.radians(direction))
    return int((cosines >= np.cos(np.radians(30.001))).sum())
