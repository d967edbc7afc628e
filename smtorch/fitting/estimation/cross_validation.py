"""Cross-validation over blocks of trials."""

import numpy as np

from smtorch.fitting.behaviour.definition import BIAS
from smtorch.fitting.behaviour.schedule import Floats, Integers
from smtorch.fitting.estimation.squared_error import REFIT_TOLERANCE, Problem

BLOCK_TRIALS = 8
FOLDS = 5
_ABSURD_BIAS = 90.0


def blocks(problem: Problem) -> Integers:
    """Each trial's block. Counting only usable trials keeps every fold filled.

    An index is measured on few trials, which would make a block far too long. So there all count.
    """
    of_all = np.arange(len(problem.hand)) // BLOCK_TRIALS
    if problem.index and len(np.unique(of_all[problem.used] % FOLDS)) == FOLDS:
        return of_all
    return np.maximum(np.cumsum(problem.used) - 1, 0) // BLOCK_TRIALS


def held_out_errors(problem: Problem, starts: Floats) -> Floats:
    """Held-out squared error for each block, or for each person when there are several.

    A fold is held out by weight, so the model still steps through the whole sequence.
    """
    schedule, used = problem.schedule, problem.used
    block = blocks(problem)
    fold = block % FOLDS
    values, sse = problem.solve(
        np.tile(starts, (FOLDS, 1)),
        weights=np.repeat(1.0 - np.eye(FOLDS), len(starts), axis=0),
        unit=fold,
        tolerance=REFIT_TOLERANCE,
    )
    if problem.model.terms:
        # With the first block held out, nothing stops learning from cancelling an absurd bias.
        absurd = np.abs(values[:, BIAS]) > _ABSURD_BIAS
        sse = sse + absurd * np.nanmax(sse)
    squared = np.zeros(schedule.trials)
    for index, best in enumerate(sse.reshape(FOLDS, -1).argmin(axis=1)):
        held_out = used & (fold == index)
        squared[held_out] = problem.residuals(values[index * len(starts) + best])[held_out] ** 2
    return np.bincount(schedule.person if schedule.people > 1 else block, squared).astype(float)
