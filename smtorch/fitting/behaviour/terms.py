"""Mechanisms of one parameter each, which any model of angles can take.

A term is its parameter, its effect on a trial, and what a design needs to identify it. The effects
take floats or lanes, so that the pass, the run and the filter share them.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smtorch.fitting.behaviour.definition import (
    AIM_WEIGHT,
    ERROR_LIMIT,
    LOG,
    LOGIT,
    PRACTICE,
    PROBE_SHARE,
    TIME_CONSTANT,
    Model,
    Parameter,
    Prior,
)
from smtorch.fitting.behaviour.schedule import Integers, Schedule, wrap
from smtorch.fitting.lanes import Lanes
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import CLAMP, CURSOR, NO_FEEDBACK

# All assumed.
_FEWEST_OF_A_KIND = 5  # trials, for a clamp's size or for probes to count
_SHORTEST_PHASE = 8  # trials, of learning, washout or relearning
_STILL_ADAPTED = 20  # trials after a perturbation
LARGEST_CORRECTION = "largest_correction"


@dataclass(frozen=True)
class Term:
    parameter: Parameter
    meaning: str
    identified_by: Callable[[Schedule], bool]
    needs: str  # what to add to a design that lacks it
    protocol: str  # a shipped one that has it
    needs_two_processes: bool = False
    column: str | None = None

    @property
    def name(self) -> str:
        return self.parameter.name


@kernel(forceinline=True)
def limited(error: Lanes, error_limit: Lanes) -> Lanes:
    return error_limit * math.tanh(error / error_limit)


@kernel(forceinline=True)
def faded(pause: float, time_constant: Lanes) -> Lanes:
    return math.exp(-pause / time_constant)


@kernel(forceinline=True)
def practised(practice: float, exponent: Lanes) -> Lanes:
    return math.exp(exponent * practice)


def clamp_sizes(schedule: Schedule) -> list[float]:
    """The distinct non-zero sizes; those within a quarter of each other are one."""
    shown = np.sort(
        np.abs(wrap(schedule.perturbation[schedule.perturbed & (schedule.feedback == CLAMP)]))
    )
    sizes = []
    while shown.size:
        alike = int(np.searchsorted(shown, 1.25 * shown[0], "right"))
        sizes += [float(shown[0])] * (alike >= _FEWEST_OF_A_KIND)
        shown = shown[alike:]
    return sizes


def _has_errors_of_several_sizes(schedule: Schedule) -> bool:
    after_clamp = np.cumsum(schedule.perturbed & (schedule.feedback == CLAMP)) > 0
    washout = np.sum(after_clamp & (schedule.feedback == CURSOR)) >= _SHORTEST_PHASE
    return len(clamp_sizes(schedule)) + bool(washout) >= 2


def _has_probes_in_training(schedule: Schedule) -> bool:
    done = np.cumsum(schedule.perturbed)
    probes = (schedule.feedback == NO_FEEDBACK) & (done > 0) & (done < done[-1])
    return bool(probes.sum() >= _FEWEST_OF_A_KIND)


def _has_pauses_while_adapted(schedule: Schedule) -> bool:
    recent = np.convolve(schedule.perturbed, np.r_[0, np.ones(_STILL_ADAPTED)])[: schedule.trials]
    pauses = schedule.pause[recent > 0]
    return bool(pauses.size and pauses.max() >= max(2 * pauses.min(), pauses.min() + 1.0))


def relearning(schedule: Schedule) -> tuple[Integers, Integers] | None:
    """The trials of the first learning, and of the first that repeats it after a washout."""
    washing = (schedule.feedback == CURSOR) & ~schedule.perturbed
    trials = np.flatnonzero(schedule.perturbed | washing)
    signs = np.sign(schedule.perturbation[trials])
    runs = np.split(trials, np.flatnonzero(np.diff(signs)) + 1)
    phases = [run for run in runs if len(run) >= _SHORTEST_PHASE]
    signs = np.sign([schedule.perturbation[phase[0]] for phase in phases])
    for first in np.flatnonzero(signs):
        for later in range(first + 2, len(phases)):
            if signs[later] == signs[first] != signs[later - 1]:
                return phases[first], phases[later]
    return None


TERMS = {
    term.name: term
    for term in (
        Term(
            Parameter(
                "error_limit", 10.0, (2.0, 50.0), 0.2, math.inf, 0.0, 2.5,
                Prior(LOG, 2.3, 1.2, 0.5), ERROR_LIMIT, ceiling=1e4,
            ),
            "corrections that stop growing with the error",
            _has_errors_of_several_sizes,
            "clamps of two or more sizes, or at least a clamp and then a washout",
            "clamp_sizes",
        ),
        Term(
            Parameter(
                "probe_share", 0.3, (0.1, 0.6), 0.0, 1.0, -0.5, 0.1,
                Prior(LOGIT, 0.0, 1.5, 0.6), PROBE_SHARE,
            ),
            "an explicit process that is partly withdrawn without feedback",
            _has_probes_in_training,
            "no-feedback probes among the perturbed trials, on which people do not aim",
            "aiming_probes",
            needs_two_processes=True,
        ),
        Term(
            Parameter(
                "fast_time_constant", 30.0, (10.0, 200.0), 1.0, math.inf, 0.0, 8.0,
                Prior(LOG, 3.7, 1.2, 0.5), TIME_CONSTANT, ceiling=1e6,
            ),
            "a fast process that fades over a pause",
            _has_pauses_while_adapted,
            "a pause column, with pauses of different lengths while people are adapted",
            "pauses",
            needs_two_processes=True,
            column="pause",
        ),
        Term(
            Parameter(
                "practice_exponent", 0.2, (-0.2, 0.3), -2.0, 2.0, math.nan, 0.08,
                Prior(LOGIT, 0.0, 0.6, 0.2), PRACTICE,
            ),
            "learning that speeds up or slows down with practice",
            lambda schedule: relearning(schedule) is not None,
            "learning, washout and relearning",
            "relearning",
        ),
        Term(
            Parameter(
                "aim_weight", 0.7, (0.7, 1.0), 0.0, 1.5, math.nan, 0.15,
                Prior(LOGIT, 0.0, 1.5, 0.6), AIM_WEIGHT,
            ),
            "a share of the reported aim that shows in the hand",
            lambda schedule: bool(schedule.aim.any()),
            "an aim column, with people's reports of where they aim",
            "aim_reports",
            column="aim",
        ),
    )
}  # fmt: skip


def identifies(schedules: Sequence[Schedule], term: Term) -> bool:
    """Whether the design gives at least half of the people what the term needs."""
    return 2 * sum(map(term.identified_by, schedules)) >= len(schedules)


def clamps_differ_between_people(schedules: Sequence[Schedule]) -> bool:
    """Then only people taken together show how correction grows with the error."""
    own = [clamp_sizes(schedule) for schedule in schedules]
    sizes = [size for each in own for size in each]
    return bool(sizes) and max(sizes) > 1.25 * min(sizes) and max(map(len, own)) == 1


def derived_values(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """Where all errors exceed the limit, its product with learning is all that is identified."""
    if "error_limit" not in model.terms:
        return {}
    learning = sum(values[name] for name in model.names if name.endswith("learning_fraction"))
    with np.errstate(invalid="ignore"):
        return {LARGEST_CORRECTION: np.nan_to_num(values["error_limit"] * learning, posinf=np.inf)}
