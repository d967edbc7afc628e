"""Retinal, eye and hand signals in; a hand-centred motor map out. Positions are in degrees."""

from typing import ClassVar, Self

import numpy as np
from scipy.special import expit

from smtorch.draws import Draws
from smtorch.settings import assumed, option, paper
from smtorch.tasks.base import Task

RETINAL_POSITIONS = np.arange(-9.0, 10, 3)
POSTURES = np.arange(-18.0, 19, 3)
POSTURAL_VARIABLES = ("eye x", "eye y", "hand x", "hand y")
UNITS_PER_AXIS = 17
RETINAL_UNITS = UNITS_PER_AXIS**2
VISIBLE_UNITS = RETINAL_UNITS + len(POSTURAL_VARIABLES) * UNITS_PER_AXIS
MOTOR_CENTRES = np.arange(-51.0, 52, 3)


def _grid(axis: np.ndarray) -> np.ndarray:
    """Every (x, y) of a square map, row by row, where a row shares y."""
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


RETINAL_TARGETS = _grid(RETINAL_POSITIONS)
MOTOR_GRID = _grid(MOTOR_CENTRES)


def _bumps(positions: np.ndarray, centres: np.ndarray, width: float) -> np.ndarray:
    along = np.exp(-((positions[..., None] - centres) ** 2) / (2 * width**2))
    maps = along[..., 1, :, None] * along[..., 0, None, :]
    return maps.reshape(*positions.shape[:-1], centres.size**2)


class GainField(Task):
    """A pattern is six numbers: the target on the retina, the eye and the hand, each as x, y."""

    name: ClassVar[str] = "gain_field"

    epochs: int = paper(3000, "passes over the training patterns", ge=1)
    patterns: int = paper(520, "training patterns", ge=2)
    heldout_patterns: int = option(2080, "patterns drawn for testing", ge=1)
    retina_extent: float = assumed(24.0, "centre of the outermost retinal unit, degrees", gt=0)
    retina_width: float = assumed(6.0, "SD of retinal tuning, degrees", gt=0)
    posture_scale: float = assumed(4.0, "scale of the postural sigmoids, degrees", gt=0)
    motor_width: float = assumed(6.0, "SD of the motor bump, degrees", ge=0.5)

    def extended(self, count: int) -> Self:
        return self.changed(epochs=count)

    @property
    def retina_centres(self) -> np.ndarray:
        return np.linspace(-self.retina_extent, self.retina_extent, UNITS_PER_AXIS)

    def training_set(self, seed: int, runs: int) -> np.ndarray:
        """Shaped (runs, patterns, 6)."""
        return _balanced(Draws(seed, "training patterns", runs), self.patterns)

    def heldout_sets(self, seed: int, runs: int) -> list[np.ndarray]:
        """For each run, fresh patterns less any that it trains on."""
        drawn = _balanced(Draws(seed, "held-out patterns", runs), self.heldout_patterns)
        sets = []
        for fresh, trained in zip(drawn, self.training_set(seed, runs), strict=True):
            seen = set(map(tuple, trained))
            sets.append(fresh[[tuple(pattern) not in seen for pattern in fresh]])
        return sets

    def retina_code(self, targets: np.ndarray) -> np.ndarray:
        return _bumps(targets, self.retina_centres, self.retina_width)

    def posture_code(self, postures: np.ndarray) -> np.ndarray:
        centres = np.linspace(-24, 24, UNITS_PER_AXIS)
        return expit((postures[..., None] - centres) / self.posture_scale)

    def encode(self, patterns: np.ndarray) -> np.ndarray:
        """The visible layer: the retina, then the four postural maps."""
        postures = self.posture_code(patterns[..., 2:]).reshape(*patterns.shape[:-1], -1)
        return np.concatenate([self.retina_code(patterns[..., :2]), postures], axis=-1)

    def motor_target(self, patterns: np.ndarray) -> np.ndarray:
        """The target as seen from the hand: retina + eye - hand."""
        return patterns[..., 0:2] + patterns[..., 2:4] - patterns[..., 4:6]

    def motor_map(self, patterns: np.ndarray) -> np.ndarray:
        return _bumps(self.motor_target(patterns), MOTOR_CENTRES, self.motor_width)


def code_indices(patterns: np.ndarray) -> np.ndarray:
    """Each pattern's row of RETINAL_TARGETS, then its four places in POSTURES."""
    x, y = np.moveaxis(np.searchsorted(RETINAL_POSITIONS, patterns[..., :2]), -1, 0)
    target = y * RETINAL_POSITIONS.size + x
    return np.concatenate([target[..., None], np.searchsorted(POSTURES, patterns[..., 2:])], -1)


def _balanced(draws: Draws, count: int) -> np.ndarray:
    """Each column repeats its values evenly, and is shuffled on its own."""
    columns = [np.resize(values, count) for values in [RETINAL_POSITIONS] * 2 + [POSTURES] * 4]
    shuffled = np.take_along_axis(np.array(columns)[None], draws.permutations(count, 6), axis=-1)
    return shuffled.swapaxes(1, 2)
