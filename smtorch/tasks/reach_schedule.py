"""What each reach presents, a block of trials at a time, so that long runs take no memory."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from smtorch.draws import Draws

FEEDBACK = ("cursor", "clamp", "none")
CURSOR, CLAMP, NO_FEEDBACK = range(3)


class Trials(NamedTuple):
    slot: np.ndarray  # (runs, trials) places in `directions`; one row if all runs share it
    perturbation: np.ndarray  # (trials,)
    feedback: np.ndarray  # (trials,) places in FEEDBACK


class Adaptation(NamedTuple):
    """The trials up to the perturbation's end or first reversal, where transfer is probed."""

    trials: range
    target: float  # The one trained most.
    perturbation: float  # On the last of the trials.


@dataclass(frozen=True)
class GeneratedSchedule:
    """One constant perturbation, with unperturbed trials either side."""

    directions: np.ndarray
    order: str
    perturbation: float
    feedback: int
    perturbed: range
    length: int
    seed: int
    orders: int  # How many different orders of targets there are.
    past: int = 0  # Trials of earlier runs, after which the order goes on.

    @property
    def adaptation(self) -> Adaptation:
        seen = 0.0 if self.feedback == NO_FEEDBACK else self.perturbation
        return Adaptation(self.perturbed, float(self.directions[0]), seen)

    @property
    def final_spans(self) -> list[range]:
        """The last tenth of the perturbed trials."""
        return [self.perturbed[-max(1, len(self.perturbed) // 10) :]]

    def latest_rotation(self, trial: int) -> float:
        """That of the last trial, up to this one, whose cursor followed the hand."""
        return self.perturbation if self.feedback == CURSOR and trial in self.perturbed else 0.0

    def present(self, block: range) -> Trials:
        trial = np.arange(block.start, block.stop)
        perturbed = (trial >= self.perturbed.start) & (trial < self.perturbed.stop)
        return Trials(
            np.ascontiguousarray(self._slots(block, trial)),
            np.where(perturbed, self.perturbation, 0.0),
            np.where(perturbed, np.int8(self.feedback), np.int8(CURSOR)),
        )

    def _slots(self, block: range, trial: np.ndarray) -> np.ndarray:
        count = len(self.directions)
        block = range(self.past + block.start, self.past + block.stop)
        if self.order == "random":
            return Draws(self.seed, "targets", self.orders).integers(count, block)
        if self.order == "shuffled":
            cycles = range(block.start // count, -(-block.stop // count))
            skipped = block.start % count
            return self._shuffled(cycles)[:, skipped : skipped + len(block)]
        if self.order == "fixed":
            return (self.past + trial[None]) % count
        progress = (trial[None] - self.perturbed.start) * count // len(self.perturbed)
        return progress.clip(0, count - 1)

    def _shuffled(self, cycles: range) -> np.ndarray:
        """No target follows itself, unless there are so few that they would only alternate."""
        count = len(self.directions)
        with_previous = range(cycles.start, cycles.stop + 1)
        shuffles = Draws(self.seed, "cycles", self.orders).permutations(count, with_previous)
        previous, current = shuffles[:, :-1, -1], shuffles[:, 1:]
        if count > 2:
            # A swap never moves a cycle's last target, so no cycle depends on earlier swaps.
            middle = 1 + Draws(self.seed, "swaps", self.orders).integers(count - 2, cycles)
            order, cycle = np.nonzero(current[..., 0] == previous)
            first, other = (order, cycle, 0), (order, cycle, middle[order, cycle])
            current[first], current[other] = current[other], current[first]
        return current.reshape(self.orders, -1)


class ListedSchedule:
    """A protocol table, the same for every run."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.length = len(table)
        self.directions, slot = np.unique(table["target"].to_numpy(float), return_inverse=True)
        feedback = pd.Index(FEEDBACK).get_indexer(table["feedback"]).astype(np.int8)
        perturbation = np.array(table["perturbation"], dtype=float)
        self._trials = Trials(slot[None].astype(np.int64), perturbation, feedback)
        seen = np.where(feedback == NO_FEEDBACK, 0.0, perturbation)
        perturbed = np.flatnonzero(seen) if seen.any() else np.arange(self.length)
        self.final_spans = _spans(perturbed[-max(1, len(perturbed) // 10) :])
        same_way = np.sign(seen[perturbed]) == np.sign(seen[perturbed[0]])
        adapting = perturbed[np.logical_and.accumulate(same_way)]
        self.adaptation = Adaptation(
            range(adapting[0], adapting[-1] + 1),
            float(self.directions[np.bincount(slot[adapting]).argmax()]),
            float(seen[adapting[-1]]),
        )

    def latest_rotation(self, trial: int) -> float:
        followed = np.flatnonzero(self._trials.feedback[: trial + 1] == CURSOR)
        return float(self._trials.perturbation[followed[-1]]) if len(followed) else 0.0

    def present(self, block: range) -> Trials:
        return Trials(*(column[..., block.start : block.stop].copy() for column in self._trials))


ReachSchedule = GeneratedSchedule | ListedSchedule


def _spans(trials: np.ndarray) -> list[range]:
    stretches = np.split(trials, np.flatnonzero(np.diff(trials) > 1) + 1)
    return [range(stretch[0], stretch[-1] + 1) for stretch in stretches]
