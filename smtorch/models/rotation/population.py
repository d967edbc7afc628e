"""Tuning curves, and the reaches that a population of tuned units produces. Angles are degrees."""

import math
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from smtorch.models.rotation.settings import RotationSettings
from smtorch.parallel import single_threaded_blas
from smtorch.tasks.directions import CIRCLE, unit_vectors

# Cosine tuning has rank 2 whatever the number of units, so the rest must be cut off.
_RANK_CUTOFF = 1e-10


class Tuning(NamedTuple):
    """Every shape at once: `cosine_units` cosines come first, then units with one or two peaks."""

    cosine_units: int
    width: float
    peak: float
    opposite_peak: float
    offset: float


def tuning_of(settings: RotationSettings) -> Tuning:
    if settings.tuning == "narrow":
        return Tuning(0, settings.tuning_width, 1.0, 0.0, settings.tuning_offset)
    share = {"cosine": 1.0, "bimodal": 0.0, "mixed": settings.cosine_share}[settings.tuning]
    return Tuning(
        round(share * settings.neurons),
        settings.bimodal_width,
        settings.bimodal_peak,
        settings.bimodal_peak / settings.bimodal_ratio,
        settings.tuning_offset,
    )


def respond(tuning: Tuning, away: Any, arrays: ModuleType = np) -> tuple[Any, Any]:
    """Each unit's activity, and its slope in the preferred direction.

    `away` is the target minus the preferred direction, with the unit as its last axis.
    `arrays` is NumPy or torch.
    """
    turn = away[..., : tuning.cosine_units] * (math.pi / 180)
    near = (away[..., tuning.cosine_units :] + 180) % 360 - 180
    far = away[..., tuning.cosine_units :] % 360 - 180
    main = tuning.peak * arrays.exp(-0.5 * (near / tuning.width) ** 2)
    opposite = tuning.opposite_peak * arrays.exp(-0.5 * (far / tuning.width) ** 2)
    activity = [arrays.cos(turn), main + opposite]
    slope = [arrays.sin(turn) * (math.pi / 180), (main * near + opposite * far) / tuning.width**2]
    return arrays.concat(activity, axis=-1) + tuning.offset, arrays.concat(slope, axis=-1)


@dataclass(frozen=True)
class Population:
    """One run's network."""

    tuning: Tuning
    preferred: np.ndarray  # (neurons,)
    weights: np.ndarray  # (2, neurons)

    def activity(self, targets: np.ndarray) -> np.ndarray:
        return respond(self.tuning, targets[:, None] - self.preferred)[0]

    def reach(self, targets: np.ndarray) -> np.ndarray:
        """The noise-free output vectors, shaped (targets, 2)."""
        return self.activity(targets) @ self.weights.T

    def gain(self, targets: np.ndarray, plasticity: str) -> np.ndarray:
        """The share of each target's error that a step at learning rate 1 removes.

        For preferred directions it is the sum over the output's two axes.
        """
        activity, slope = respond(self.tuning, targets[:, None] - self.preferred)
        if plasticity == "weights":
            return (activity**2).sum(axis=1)
        return (slope**2 * (self.weights**2).sum(axis=0)).sum(axis=1)


def calibrated(settings: RotationSettings) -> Population:
    """The smallest weights that best send the hand to every target (Eq 7)."""
    tuning = tuning_of(settings)
    counts = (tuning.cosine_units, settings.neurons - tuning.cosine_units)
    preferred = np.concatenate([np.linspace(0, 360, count, endpoint=False) for count in counts])
    activity, _ = respond(tuning, CIRCLE[:, None] - preferred)
    with single_threaded_blas():
        weights = np.linalg.lstsq(activity, unit_vectors(CIRCLE), rcond=_RANK_CUTOFF)[0]
    return Population(tuning, preferred, np.ascontiguousarray(weights.T))
