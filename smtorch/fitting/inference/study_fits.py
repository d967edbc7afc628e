"""A study's people and its fits, which a method fills in."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.schedule import Schedule, join_schedules
from smtorch.fitting.estimation.coordinates import Coordinates
from smtorch.fitting.estimation.model_fit import ModelFit
from smtorch.fitting.estimation.squared_error import Problem
from smtorch.fitting.inference.model_choice import Choice
from smtorch.fitting.inference.participants import EVERYONE, Participant, by_group
from smtorch.fitting.inference.population import Population
from smtorch.fitting.options import FitOptions
from smtorch.parallel import map_threads
from smtorch.reports.terminal import progress


class TermTrial(NamedTuple):
    """What became of a term. The gain is over the same model without it, summed over people."""

    term: str
    outcome: Literal["kept", "not supported", "skipped"]
    detail: str
    model: str = ""
    gain: float = math.nan
    gain_se: float = math.nan


@dataclass
class Study:
    """`fits[label][model]`, where a label is a participant's code or the name of a pool."""

    options: FitOptions
    models: list[str]
    people: list[Participant]  # those with enough trials
    index: bool = False  # whether the hand is an adaptation index, and no angle
    hand_unit: float = 1.0  # what then stands for one degree
    fits: dict[str, dict[str, ModelFit]] = field(default_factory=dict)
    choice: Choice = field(init=False)
    term_trials: list[TermTrial] = field(default_factory=list)
    populations: dict[str, Population] = field(default_factory=dict)
    drift: dict[str, float] = field(default_factory=dict)  # each person's evidence for it
    notes: list[str] = field(default_factory=list)

    @property
    def schedules(self) -> list[Schedule]:
        return [person.schedule for person in self.people]

    def problem(self, model: str, people: Sequence[Participant]) -> Problem:
        schedule = join_schedules([person.schedule for person in people])
        hand = np.concatenate([person.hand for person in people])
        return Problem(
            find_model(model), schedule, hand, self.options.fix, self.index, self.hand_unit
        )

    def coordinates(self, model: str) -> Coordinates:
        targets = max(schedule.most_targets for schedule in self.schedules)
        fixed, priors = self.options.fix, self.options.priors
        return Coordinates(find_model(model), targets, fixed, priors, self.hand_unit)

    @property
    def primary(self) -> dict[str, dict[str, ModelFit]]:
        """The fits that cover each trial once: without the groups' own pools."""
        return {EVERYONE: self.fits[EVERYONE]} if self.options.pool else self.fits

    def fits_of(self, person: Participant) -> dict[str, ModelFit]:
        return self.fits[EVERYONE if self.options.pool else person.code]

    def groups(self) -> dict[str, list[Participant]]:
        """The groups that there are to compare: none, or at least two."""
        groups = by_group(self.people)
        return groups if len(groups) > 1 else {}

    def everyone_and_groups(self) -> Iterator[tuple[str, str, list[Participant]]]:
        """For each: its name in tables, the label of its pool, and its people."""
        groups, everyone = self.groups(), EVERYONE
        while everyone in groups:
            everyone += " groups"
        yield everyone, EVERYONE, self.people
        for name, people in groups.items():
            yield name, pool_label(name), people


def pool_label(group: str) -> str:
    return f"{EVERYONE} ({group})"


def map_with_progress(
    function: Callable[[Any], Any], tasks: Sequence[Any], show: bool, what: str
) -> list[Any]:
    if not tasks:
        return []
    results = map_threads(function, tasks)
    with progress(results, show=show, total=len(tasks), desc=what, unit="fit") as bar:
        return list(bar)
