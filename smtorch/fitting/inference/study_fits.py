"""Fit every model to every person, or to pools of people."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from smtorch.errors import InputError
from smtorch.fitting.behaviour.catalogue import MODELS, check_values, find_model, supported_models
from smtorch.fitting.behaviour.schedule import join_schedules
from smtorch.fitting.behaviour.state_space import on_eight_even_targets
from smtorch.fitting.estimation.least_squares import Effort, ModelFit, fit_model
from smtorch.fitting.estimation.squared_error import Problem
from smtorch.fitting.inference.participants import EVERYONE, Participant, by_group
from smtorch.fitting.options import FitOptions
from smtorch.parallel import map_threads
from smtorch.reports.terminal import progress


@dataclass(frozen=True)
class Study:
    """`fits[label][model]`, where a label is a participant's code or the name of a pool."""

    options: FitOptions
    models: list[str]
    people: list[Participant]  # those with enough trials
    fits: dict[str, dict[str, ModelFit]]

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


def fit_study(everyone: list[Participant], options: FitOptions, show_progress: bool) -> Study:
    people = [person for person in everyone if person.fitted]
    study = Study(options, _choose_models(people, options), people, {})
    effort = Effort(starts=options.starts, bootstrap=options.bootstrap)
    tasks = list(_problems(study))
    fits = map_threads(lambda task: fit_model(task[1], effort, options.seed), tasks)
    with progress(fits, show=show_progress, total=len(tasks), desc="fitting", unit="fit") as bar:
        for fit, (label, _) in zip(bar, tasks, strict=True):
            study.fits.setdefault(label, {})[fit.model.name] = fit
    return study


def _choose_models(people: list[Participant], options: FitOptions) -> list[str]:
    asked = {find_model(name).name for name in options.models}
    schedules = [person.schedule for person in people]
    models = [name for name in MODELS if name in asked] or supported_models(schedules)
    if "state_space" in asked and not all(map(on_eight_even_targets, schedules)):
        raise InputError(
            "state_space needs targets that are 45 degrees apart, and these are not. "
            "Use --model narrow_broad, which takes any targets."
        )
    check_values(options.fix, [MODELS[name] for name in models])
    return models


def _problems(study: Study) -> Iterator[tuple[str, Problem]]:
    sets = {person.code: [person] for person in study.people}
    if study.options.pool:
        sets = {label: people for _, label, people in study.everyone_and_groups()}
    for label, people in sets.items():
        schedule = join_schedules([person.schedule for person in people])
        hand = np.concatenate([person.hand for person in people])
        for name in study.models:
            yield label, Problem(MODELS[name], schedule, hand, study.options.fix)
