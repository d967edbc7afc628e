"""Cross-validation over blocks of trials, and the choice between models."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smtorch.fitting.behaviour.schedule import Floats
from smtorch.fitting.estimation.squared_error import REFIT_TOLERANCE, Problem

BLOCK_TRIALS = 8
FOLDS = 5


@dataclass(frozen=True)
class Choice:
    chosen: str
    excess: dict[str, float]  # summed held-out squared error above the lowest model's
    excess_se: dict[str, float]


def held_out_errors(problem: Problem, starts: Floats) -> Floats:
    """Held-out squared error for each block, or for each person when there are several.

    A fold is held out by weight, so the model still steps through the whole sequence.
    """
    schedule, used = problem.schedule, problem.used
    # Counting only usable trials keeps every fold filled, however the gaps fall.
    block = np.maximum(np.cumsum(used) - 1, 0) // BLOCK_TRIALS
    fold = block % FOLDS
    values, sse = problem.solve(
        np.tile(starts, (FOLDS, 1)),
        weights=np.repeat(1.0 - np.eye(FOLDS), len(starts), axis=0),
        unit=fold,
        tolerance=REFIT_TOLERANCE,
    )
    squared = np.zeros(schedule.trials)
    for index, best in enumerate(sse.reshape(FOLDS, -1).argmin(axis=1)):
        held_out = used & (fold == index)
        squared[held_out] = problem.residuals(values[index * len(starts) + best])[held_out] ** 2
    return np.bincount(schedule.person if schedule.people > 1 else block, squared).astype(float)


def choose(errors: Mapping[str, Floats], sizes: Mapping[str, int]) -> Choice:
    """The model with fewest parameters within one standard error of the lowest error.

    `errors` are paired between models, by block or by person.
    """
    lowest = min(errors.values(), key=np.sum)
    gaps = {name: own - lowest for name, own in errors.items()}
    excess = {name: float(gap.sum()) for name, gap in gaps.items()}
    excess_se = {
        name: float(gap.std(ddof=1) * np.sqrt(len(gap))) if len(gap) > 1 else 0.0
        for name, gap in gaps.items()
    }
    rounding = 1e-5 * float(lowest.sum()) + 1e-6  # exact fits differ by this much
    close = [name for name in errors if excess[name] <= excess_se[name] + rounding]
    fewest = min(sizes[name] for name in close)
    simplest = [name for name in close if sizes[name] == fewest]
    least = min(excess[name] for name in simplest)
    return Choice(next(n for n in simplest if excess[n] <= least + rounding), excess, excess_se)
