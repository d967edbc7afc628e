"""A tidy trial table as one record per person, with outliers and baselines dealt with."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.fitting.behaviour.schedule import (
    Floats,
    Integers,
    Schedule,
    schedule_of,
    training_direction,
    wrap,
)
from smtorch.fitting.estimation.model_fit import FEWEST_TRIALS
from smtorch.fitting.options import FitOptions

EVERYONE = "all"
MOST_GROUPS = 20


@dataclass(frozen=True)
class Participant:
    code: str
    group: str
    rows: Integers  # positions in the trial table
    schedule: Schedule
    hand: Floats  # as fitted: NaN where missing or an outlier, and less any baseline
    missing: int
    outliers: int = 0
    baseline_trials: int = 0
    mirrored: bool = False

    @property
    def used(self) -> int:
        return len(self.hand) - self.missing - self.outliers

    @property
    def sign(self) -> float:
        return -1.0 if self.mirrored else 1.0

    @property
    def fitted(self) -> bool:
        return self.used >= FEWEST_TRIALS


def prepare_participants(trials: pd.DataFrame, options: FitOptions) -> list[Participant]:
    if "aim" in trials and options.outlier_limit is not None:
        trials = trials.assign(aim=trials["aim"].mask(trials["aim"].abs() > options.outlier_limit))
    people = [
        _participant(str(code), rows, trials.iloc[rows])
        for code, rows in trials.groupby("participant", sort=False).indices.items()
    ]
    people.sort(key=lambda person: person.rows[0])
    if options.outlier_limit is not None:
        people = [_mask_outliers(person, options.outlier_limit) for person in people]
    _refuse_unusable(people)
    return _align(_subtract_baselines(people) if options.subtract_baseline else people)


def by_group(people: list[Participant]) -> dict[str, list[Participant]]:
    names = sorted({person.group for person in people})
    return {name: [person for person in people if person.group == name] for name in names}


def baseline_length(schedule: Schedule) -> int:
    """The number of trials before the first perturbation; 0 if there never is one."""
    return int(schedule.perturbed.argmax())


def participant_table(people: list[Participant]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "participant": person.code,
            "group": person.group,
            "trials": len(person.hand),
            "missing": person.missing,
            "outliers": person.outliers,
            "baseline_trials": person.baseline_trials,
            "mirrored": person.mirrored,
            "fitted": person.fitted,
        }
        for person in people
    )


def _participant(code: str, rows: Integers, table: pd.DataFrame) -> Participant:
    hand = wrap(table["hand"])
    group = table["group"].iloc[0] if "group" in table else EVERYONE
    return Participant(code, group, rows, schedule_of(table), hand, int(np.isnan(hand).sum()))


def _refuse_unusable(people: list[Participant]) -> None:
    if not any(person.fitted for person in people):
        masked = any(person.outliers for person in people)
        raise InputError(
            f"A fit needs at least {FEWEST_TRIALS} usable reaches from a person, and the most that "
            f"anyone has is {max(person.used for person in people)}. "
            + ("Raise --outlier-limit." if masked else "Check the participant and hand columns.")
        )
    groups = len({person.group for person in people})
    if groups > MOST_GROUPS:
        raise InputError(
            f"The group column has {groups} values, and at most {MOST_GROUPS} groups can be "
            "compared. Give --group the column that names each person's condition."
        )


def _mask_outliers(person: Participant, limit: float) -> Participant:
    stray = np.abs(person.hand) > limit
    return replace(person, hand=np.where(stray, np.nan, person.hand), outliers=int(stray.sum()))


def _subtract_baselines(people: list[Participant]) -> list[Participant]:
    """Controls who are never perturbed get a baseline as long as the longest of the others."""
    longest = max(baseline_length(person.schedule) for person in people)
    corrected = [
        _subtract_baseline(
            person, baseline_length(person.schedule) if person.schedule.perturbed.any() else longest
        )
        for person in people
    ]
    if not any(person.baseline_trials for person in corrected):
        raise InputError(
            "Nobody has a reach before the first perturbation, so there is no baseline. "
            "Leave out --subtract-baseline; the parameter bias takes up a constant offset."
        )
    return corrected


def _subtract_baseline(person: Participant, length: int) -> Participant:
    """Per target; a target that the baseline lacks gets the mean over all of it."""
    known = np.flatnonzero(~np.isnan(person.hand[:length]))
    if not known.size:
        return person
    slots, targets = person.schedule.slot, person.schedule.most_targets
    counts = np.bincount(slots[known], minlength=targets)
    sums = np.bincount(slots[known], person.hand[known], minlength=targets)
    means = np.where(counts > 0, sums / np.maximum(counts, 1), person.hand[known].mean())
    return replace(person, hand=wrap(person.hand - means[slots]), baseline_trials=len(known))


def _align(people: list[Participant]) -> list[Participant]:
    """Where both directions occur, averages mirror those trained counter-clockwise."""
    directions = [
        training_direction(person.schedule) if person.schedule.perturbed.any() else 0.0
        for person in people
    ]
    mixed = max(directions) > 0 > min(directions)
    return [
        replace(person, mirrored=mixed and direction > 0)
        for person, direction in zip(people, directions, strict=True)
    ]
