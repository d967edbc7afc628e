"""What was shown on each trial, in the form that the compiled loops read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from smtorch.errors import InputError
from smtorch.tasks.reach_schedule import FEEDBACK, NO_FEEDBACK

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# Each distinct target has a state, so targets drawn from a continuum share whole degrees.
MOST_EXACT_TARGETS = 90
PRACTICE_TRIALS = 10.0  # assumed: this many perturbed trials double what is raised to the exponent


class Schedule(NamedTuple):
    """The trials of one person, or of several end to end. Angles are degrees."""

    target: Floats
    perturbation: Floats
    feedback: Integers
    aim: Floats  # the latest report, relative to the target; 0 without feedback
    pause: Floats  # seconds since the trial before; 0 where the table has none
    practice: Floats  # ln(1 + earlier perturbed trials / PRACTICE_TRIALS)
    slot: Integers  # per trial: which of the person's distinct targets it is
    first_trial: Integers  # per person, and one past the end
    first_target: Integers  # likewise, into the rows of `pairs`
    pairs: Integers  # [trained target, other target's slot] -> index into `separations`
    separations: Floats  # distinct signed angles, other target minus trained target

    @property
    def trials(self) -> int:
        return len(self.target)

    @property
    def people(self) -> int:
        return len(self.first_trial) - 1

    @property
    def person(self) -> Integers:
        """For each trial, whose it is."""
        return np.repeat(np.arange(self.people), np.diff(self.first_trial))

    @property
    def most_targets(self) -> int:
        return int(self.pairs.shape[1])

    @property
    def perturbed(self) -> Flags:
        """Trials on which a non-zero perturbation could be seen."""
        return np.asarray((self.perturbation != 0) & (self.feedback != NO_FEEDBACK))


_PER_TRIAL = Schedule._fields.index("slot")


def wrap(angle: ArrayLike) -> Floats:
    """The same direction within [-180, 180); angles already there keep every bit."""
    angle = np.asarray(angle, dtype=float)
    return np.asarray(angle - 360.0 * np.floor((angle + 180.0) / 360.0))


def make_schedule(
    target: ArrayLike,
    perturbation: ArrayLike,
    feedback: ArrayLike = "cursor",
    aim: ArrayLike | None = None,
    pause: ArrayLike | None = None,
) -> Schedule:
    """One person's schedule. A single perturbation or feedback applies to every trial.

    A missing aim is the last one reported, and a missing pause is the median of the others.
    """
    targets = np.asarray(target, dtype=float)
    codes = np.broadcast_to(_feedback_codes(feedback), targets.shape).astype(np.int64)
    shown = np.where(codes == NO_FEEDBACK, 0.0, np.asarray(perturbation, dtype=float))
    if not (targets.size and np.isfinite(targets).all() and np.isfinite(shown).all()):
        raise InputError("A schedule needs at least one trial, each with target and perturbation.")
    aims, pauses = np.zeros((2, len(targets)))
    if aim is not None:
        aims = pd.Series(aim, dtype=float).ffill().fillna(0.0).to_numpy() * (codes != NO_FEEDBACK)
    if pause is not None and (given := pd.Series(pause, dtype=float)).notna().any():
        pauses = given.fillna(given.median()).to_numpy(copy=True)
    practice = np.log1p((np.cumsum(shown != 0) - (shown != 0)) / PRACTICE_TRIALS)
    return _assemble([_merge_targets(targets)], shown, codes, aims, pauses, practice)


def schedule_of(table: pd.DataFrame) -> Schedule:
    """The schedule in a protocol, or in one person's rows of a tidy trial table."""
    required = table["target"], table["perturbation"], table["feedback"]
    return make_schedule(*required, table.get("aim"), table.get("pause"))


def join_schedules(schedules: Sequence[Schedule]) -> Schedule:
    """Several people end to end; a model starts afresh with each."""
    targets, *others = zip(*(schedule[:_PER_TRIAL] for schedule in schedules), strict=True)
    return _assemble(targets, *map(np.concatenate, others))


def with_fewer_targets(schedule: Schedule, most: int) -> Schedule:
    """One person's schedule, on the finest round grid that leaves at most `most` targets."""
    for step in (1e-6, 1.0, 2.0, 3.0, 5.0, 7.5, 10.0, 360.0 / most):
        targets = _merge_targets(step * np.round(schedule.target / step))
        if len(np.unique(targets)) <= most:
            break
    return _assemble([targets], *schedule[1:_PER_TRIAL])


def training_direction(schedule: Schedule) -> float:
    """+1 if most of the perturbation seen is counter-clockwise, else -1; the first breaks a tie."""
    seen = wrap(schedule.perturbation[schedule.perturbed])
    if not seen.size:
        return 1.0
    lopsided = abs(seen.sum()) > 0.1 * np.abs(seen).sum()
    return 1.0 if (seen.sum() if lopsided else seen[0]) > 0 else -1.0


def _feedback_codes(feedback: ArrayLike) -> Integers:
    labels = np.asarray(feedback)
    codes = np.full(labels.shape, -1, dtype=np.int64)
    for code, name in enumerate(FEEDBACK):
        codes[labels == (code if labels.dtype.kind == "i" else name)] = code
    if (codes < 0).any():
        raise InputError(f"feedback must be one of {', '.join(FEEDBACK)}.")
    return codes


def _merge_targets(targets: Floats) -> Floats:
    exact = np.round(targets % 360.0, 6) % 360.0
    return exact if len(np.unique(exact)) <= MOST_EXACT_TARGETS else np.round(exact) % 360.0


def _assemble(targets: Sequence[Floats], *per_trial: Any) -> Schedule:
    distinct, slots = zip(*(np.unique(own, return_inverse=True) for own in targets), strict=True)
    first_target = np.cumsum([0, *map(len, distinct)], dtype=np.int64)
    gaps = np.zeros((first_target[-1], max(map(len, distinct))))
    for first, own in zip(first_target, distinct, strict=False):
        gaps[first : first + len(own), : len(own)] = own[None, :] - own[:, None]
    separations, pairs = np.unique(np.round(wrap(gaps), 6), return_inverse=True)
    return Schedule(  # type: ignore[misc]
        np.concatenate(targets),
        *per_trial,
        slot=np.concatenate(slots).astype(np.int64),
        first_trial=np.cumsum([0, *map(len, targets)], dtype=np.int64),
        first_target=first_target,
        pairs=pairs.reshape(gaps.shape).astype(np.int64),
        separations=separations,
    )
