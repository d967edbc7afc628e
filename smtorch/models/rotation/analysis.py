"""The reaches and the units of a population. Angles are degrees."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from smtorch.models.rotation.population import Population
from smtorch.models.visuomotor.analysis import (
    SEPARATIONS,
    direction,
    turn,
)
from smtorch.tables.angles import wrap
from smtorch.tasks.directions import CIRCLE
from smtorch.tasks.reach_schedule import Adaptation


def hand_by_target(population: Population) -> np.ndarray:
    """The noise-free hand minus the target, for each target of CIRCLE."""
    return wrap(direction(population.reach(CIRCLE)) - CIRCLE)


def reaches(populations: Sequence[Population], targets: np.ndarray) -> np.ndarray:
    """Noise-free output vectors, shaped (populations, targets, 2)."""
    first = populations[0]
    activity = first.activity(targets)
    return np.array(
        [
            activity @ run.weights.T
            if np.array_equal(run.preferred, first.preferred)
            else run.reach(targets)
            for run in populations
        ]
    )


def hand_change(
    before: Sequence[Population], after: Sequence[Population], trained: Adaptation
) -> np.ndarray:
    """How far each run's noise-free reach has turned, at each separation from the target."""
    probes = trained.target + SEPARATIONS
    return turn(reaches(before, probes), reaches(after, probes), trained.perturbation)


def unit_table(before: Sequence[Population], after: Sequence[Population]) -> pd.DataFrame:
    """A row per run and unit: its preferred direction and weight vector, before and after."""
    runs, neurons = len(after), len(after[0].preferred)
    table = {"run": np.arange(runs).repeat(neurons), "unit": np.tile(np.arange(neurons), runs)}
    for when, populations in {"before": before, "after": after}.items():
        table[f"preferred_direction_{when}"] = (
            np.concatenate([run.preferred for run in populations]) % 360
        )
        weights = np.concatenate([run.weights for run in populations], axis=1)
        table[f"weight_x_{when}"], table[f"weight_y_{when}"] = weights
    return pd.DataFrame(table)
