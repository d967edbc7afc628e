"""What the field tasks share: a function over a plane, sampled one point per trial."""

from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from smtorch.draws import Draws
from smtorch.settings import assumed, paper
from smtorch.tasks.base import Task


class Field(Task):
    """Trials visit a pool of points in shuffled cycles. The field's complexity may switch once."""

    input_labels: ClassVar[tuple[str, str]]
    output_labels: ClassVar[tuple[str, ...]]
    output_unit: ClassVar[str] = ""

    trials: int = assumed(33_000, "samples in all, one per trial", ge=1)
    complexity: float = paper(2.0, "spatial frequency m; the paper uses 1, 2 and 4", gt=0)
    switch_to: float | None = paper(None, "the complexity after a switch; null for none", gt=0)
    switch_after: int = paper(33_000, "trials before the switch", ge=1)

    @model_validator(mode="after")
    def _switch_is_reached(self) -> Self:
        if self.switch_to is not None and self.switch_after >= self.trials:
            raise ValueError(
                f"task.switch_after={self.switch_after} is not within task.trials={self.trials}, "
                "so the switch would never come. Raise task.trials or lower task.switch_after."
            )
        return self

    def extended(self, count: int) -> Self:
        latest = self.complexity_at(self.trials - 1)
        return self.changed(trials=count, complexity=latest, switch_to=None)

    def _as_far_as(self, done: int) -> Self:
        return self if done > self.switch_after else self.changed(switch_to=None)

    def pool(self) -> np.ndarray:
        """Shaped (episodes, points, 2). Episodes are shuffled; their points keep their order."""
        raise NotImplementedError

    def field(self, points: np.ndarray, complexity: float) -> np.ndarray:
        """The target at each point, with the outputs along the last axis."""
        raise NotImplementedError

    @property
    def half_side(self) -> float:
        """Every point lies within this distance of the origin, along both axes."""
        raise NotImplementedError

    @property
    def input_scale(self) -> float:
        """What a model divides the points by."""
        return 1.0

    def complexity_at(self, trial: int) -> float:
        switched = self.switch_to is not None and trial >= self.switch_after
        return self.switch_to if switched and self.switch_to else self.complexity

    def samples(
        self, seed: int, runs: int, block: range, past: int = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Points and targets, shaped (runs, trials, ...). The order ignores the complexity, and
        goes on from the `past` trials of earlier runs."""
        first, stop = past + block.start, past + block.stop
        pool = self.pool()
        episodes, length, _ = pool.shape
        cycle = episodes * length
        cycles = range(first // cycle, (stop - 1) // cycle + 1)
        order = Draws(seed, "order", runs).permutations(episodes, cycles).reshape(runs, -1)
        episode, step = np.divmod(np.arange(first, stop) - cycles.start * cycle, length)
        chosen = order[:, episode] * length + step
        points = pool.reshape(cycle, 2)
        targets = self.field(points, self.complexity).take(chosen, axis=0)
        if self.switch_to is not None and block.stop > self.switch_after:
            after = slice(max(self.switch_after - block.start, 0), None)
            targets[:, after] = self.field(points, self.switch_to).take(chosen[:, after], axis=0)
        return points.take(chosen, axis=0), targets


def square_grid(half_side: float, per_side: int) -> np.ndarray:
    """Evenly spaced points, edges included, row by row; a single point lies at the origin."""
    axis = np.linspace(-half_side, half_side, per_side) if per_side != 1 else np.zeros(1)
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
