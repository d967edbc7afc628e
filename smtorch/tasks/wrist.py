"""Move a cursor to a target with the wrist, whose muscles pull differently in each posture."""

from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from smtorch.settings import assumed, paper
from smtorch.tasks.base import Task
from smtorch.tasks.directions import unit_vectors


class Wrist(Task):
    """Each trial draws one condition, a target in a posture. Conditions go posture by posture."""

    name: ClassVar[str] = "wrist"

    trials: int = paper(1_000_000, "training trials", ge=1)
    targets: int = paper(8, "evenly spaced training targets", ge=1)
    test_targets: int = paper(500, "evenly spaced test targets", ge=1)
    postures: tuple[tuple[float, float], ...] = paper(
        ((1.0, 3.0), (2.0, 2.0), (3.0, 1.0)),
        "each posture's input, scaled to unit length: pronated, midrange, supinated",
        min_length=1,
    )
    muscle_directions: tuple[float, ...] = assumed(
        (0.0, 72.0, 144.0, 216.0, 288.0), "where each muscle pulls, degrees", min_length=1
    )
    muscle_turns: tuple[float | tuple[float, ...], ...] = assumed(
        (-35.0, 0.0, 35.0),
        "what each posture adds to those directions, degrees: a number, or one per muscle",
    )

    @model_validator(mode="after")
    def _postures_are_complete(self) -> Self:
        if (0, 0) in self.postures:
            raise ValueError(
                "task.postures holds [0, 0], which has no direction. Use a pair such as [1, 3]."
            )
        if len(self.muscle_turns) != len(self.postures):
            raise ValueError(
                f"task.muscle_turns has {len(self.muscle_turns)} entries and task.postures has "
                f"{len(self.postures)}. Give one turn for each posture."
            )
        for turn in self.muscle_turns:
            if isinstance(turn, tuple) and len(turn) != self.muscles:
                raise ValueError(
                    f"task.muscle_turns holds {list(turn)}, but there are {self.muscles} muscles. "
                    "Give each posture one number, or one for each muscle."
                )
        return self

    @property
    def muscles(self) -> int:
        return len(self.muscle_directions)

    @property
    def conditions(self) -> int:
        return len(self.postures) * self.targets

    @property
    def directions(self) -> np.ndarray:
        """The training targets, in degrees."""
        return _around_the_circle(self.targets)

    @property
    def test_directions(self) -> np.ndarray:
        return _around_the_circle(self.test_targets)

    def inputs(self, directions: np.ndarray) -> np.ndarray:
        """Each direction in each posture, as rows of (target x, target y, posture x, posture y)."""
        postures = np.array(self.postures)
        postures /= np.hypot(*postures.T)[:, None]
        pairs = np.broadcast_arrays(unit_vectors(directions), postures[:, None])
        return np.concatenate(pairs, axis=-1).reshape(-1, 4)

    def pulls(self, directions: np.ndarray) -> np.ndarray:
        """For each row of `inputs`, the matrix (2, muscles) that turns muscles into movement."""
        angles = np.array([np.add(self.muscle_directions, turn) for turn in self.muscle_turns])
        return np.repeat(unit_vectors(angles).swapaxes(1, 2), len(directions), axis=0)

    def errors(self, directions: np.ndarray, drives: np.ndarray) -> np.ndarray:
        """Half the squared miss for each row of `inputs`, given drives shaped (rows, muscles)."""
        movements = np.einsum("cxm,cm->cx", self.pulls(directions), np.maximum(drives, 0))
        return np.square(self.inputs(directions)[:, :2] - movements).sum(axis=1) / 2


def _around_the_circle(count: int) -> np.ndarray:
    return -180 + 360 * np.arange(1, count + 1) / count
