"""A block of reaches as a network meets it, on either backend: a target in, an error back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from smtorch.draws import Draws
from smtorch.models.base import Learner
from smtorch.models.visuomotor import kernel
from smtorch.parallel import spread
from smtorch.tasks.directions import unit_vectors
from smtorch.tasks.reach_schedule import CLAMP, NO_FEEDBACK, Trials


@dataclass(frozen=True)
class Lesson:
    model: Learner
    trials: Trials
    directions: np.ndarray  # Of the slots.
    counters: range  # Where each trial's random numbers lie in their streams.
    scatter: np.ndarray  # (runs, trials, 2): standard normal draws for the motor noise.
    noise: float = 0.0
    seen_noise: float = 0.0  # The part of `noise` that is in the error which drives learning.
    streams: str = "trials"  # Precedes the names of the network's own random streams.
    quiet: bool = False  # Whether the network's own noise is off too.

    def draws(self, name: str) -> Draws:
        return Draws(self.model.seed, f"{self.streams}/{name}", self.model.runs)

    def run_compiled(self, learn: Callable[[slice, kernel.Share], None]) -> np.ndarray:
        """Call `learn` for each thread's runs. Returns the hands and the sizes of the errors."""
        noise = self.scatter.view(np.complex128)[..., 0]
        targets = unit_vectors(self.directions).view(np.complex128)[:, 0]
        rule, trials = kernel.Rule(1.0, 1.0, self.noise, self.seen_noise), self.trials
        hands, errors = results = np.empty((2, *noise.shape))

        def learn_runs(runs: slice) -> None:
            own = trials._replace(slot=trials.slot[runs]) if len(trials.slot) > 1 else trials
            block = kernel.Block(own, noise[runs], hands[runs], errors[runs])
            learn(runs, kernel.Share(block, targets, rule))
            kernel.score(block)

        spread(learn_runs, len(noise))
        return results


def turned(vectors: Tensor, turn: Tensor) -> Tensor:
    """`vectors`, rotated by the direction of the unit vector `turn`."""
    (x, y), (cos, sin) = vectors.unbind(-1), turn.unbind(-1)
    return torch.stack([cos * x - sin * y, sin * x + cos * y], dim=-1)


def headings(degrees: Tensor) -> Tensor:
    """(cos, sin) along a new last axis."""
    radians = degrees.deg2rad()
    return torch.stack([radians.cos(), radians.sin()], dim=-1)


class TorchReaches:
    """A lesson on the model's device. Tensors are shaped (runs or 1, trials, ...)."""

    def __init__(self, lesson: Lesson) -> None:
        self.lesson, trials, tensor = lesson, lesson.trials, lesson.model.tensor
        directions = lesson.directions[trials.slot]
        self.slots, self.angles = tensor(trials.slot), tensor(directions)
        self.targets = tensor(unit_vectors(directions))
        self.shown: list[bool] = (trials.feedback != NO_FEEDBACK).tolist()
        self._to_target = tensor(unit_vectors(-directions))
        self._perturbation = tensor(trials.perturbation)
        self._undo = tensor(unit_vectors(-trials.perturbation))
        self._clamped = tensor(trials.feedback == CLAMP)
        self._noise = tensor(lesson.scatter)
        self._reaches = torch.empty_like(self._noise)

    def __len__(self) -> int:
        return len(self.shown)

    def error(self, k: int, planned: Tensor) -> Tensor:
        """Make reach `k`, and return its goal minus the reach, shaped (runs, 2)."""
        scatter = planned.norm(dim=1, keepdim=True) * self._noise[:, k]
        self._reaches[:, k] = planned + self.lesson.noise * scatter
        r = planned + self.lesson.seen_noise * scatter
        length = r.norm(dim=1, keepdim=True)
        # A clamped cursor ignores the reach, so the goal is always the clamp's angle away from it.
        aim = torch.where(self._clamped[k] & (length > 0), r / length, self.targets[:, k])
        return self.shown[k] * (turned(aim, self._undo[k]) - r)

    def score(self) -> tuple[Tensor, Tensor]:
        """The hands, and the sizes of the errors."""
        x, y = turned(self._reaches, self._to_target).unbind(-1)
        moved = (x != 0) | (y != 0)
        hands = torch.atan2(y, x).rad2deg()
        errors = (self._perturbation + hands * (moved & ~self._clamped) + 180) % 360 - 180
        return torch.where(moved, hands, kernel.NO_REACH), errors.abs()
