"""Cross-validation over blocks of trials."""

import numpy as np

from smtorch.fitting.behaviour.schedule import Floats
from smtorch.fitting.estimation.squared_error import REFIT_TOLERANCE, Problem

BLOCK_TRIALS = 8
FOLDS = 5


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
