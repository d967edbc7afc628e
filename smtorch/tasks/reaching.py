"""Reaches to radial targets: a baseline, then the same reaches with the movement rotated."""

from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from smtorch.draws import Draws
from smtorch.settings import assumed, option, paper
from smtorch.tasks.base import Task
from smtorch.tasks.directions import evenly_spaced, unit_vectors


class Reaching(Task):
    """Each trial shows one of `targets` unit vectors, at random, and all runs see the same one.

    With two outputs the targets are evenly spaced. With any other number they point at random.
    """

    name: ClassVar[str] = "reaching"

    trials: int = paper(100, "rotated trials", ge=1)
    baseline_trials: int = paper(100, "trials before the rotation", ge=0)
    outputs: int = paper(2, "dimensions of the movement, T", ge=1)
    targets: int = assumed(8, "number of targets, K", ge=1)
    perturbation: float = assumed(
        60.0, "rotation of each pair of outputs, degrees counter-clockwise", ge=-360, le=360
    )
    target_seed: int | None = option(
        None, "seed of the targets and their order alone; by default, seed", ge=0
    )

    @model_validator(mode="after")
    def _check_plane(self) -> Self:
        if self.outputs == 1 and self.perturbation:
            raise ValueError(
                "task.outputs=1 leaves no plane to rotate. Add task.perturbation=0 "
                "task.baseline_trials=0, or use more outputs."
            )
        return self

    def extended(self, count: int) -> Self:
        return self.changed(trials=count, baseline_trials=0)

    @property
    def rotated(self) -> range:
        return range(self.baseline_trials, self.baseline_trials + self.trials)

    def target_vectors(self, seed: int) -> np.ndarray:
        """Shaped (targets, outputs)."""
        if self.outputs == 2:
            return unit_vectors(evenly_spaced(self.targets))
        vectors = self._draws(seed, "target vectors").normal(self.targets, self.outputs)[0]
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    def target_order(self, seed: int, trials: range) -> np.ndarray:
        return self._draws(seed, "target order").integers(self.targets, trials)[0]

    def rotation(self) -> np.ndarray:
        """R, which turns outputs 1 and 2, outputs 3 and 4, and so on. An odd last one stays."""
        cosine, sine = unit_vectors(np.array(self.perturbation))
        matrix = np.eye(self.outputs)
        for first in range(0, self.outputs - 1, 2):
            matrix[first : first + 2, first : first + 2] = [[cosine, -sine], [sine, cosine]]
        return matrix

    def _draws(self, seed: int, name: str) -> Draws:
        return Draws(seed if self.target_seed is None else self.target_seed, name)
