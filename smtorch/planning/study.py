"""A planning request, its cost, and its three tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from smtorch.errors import InputError
from smtorch.fitting.behaviour.catalogue import MODELS, check_values, find_model
from smtorch.fitting.behaviour.definition import Model
from smtorch.fitting.behaviour.schedule import schedule_of
from smtorch.fitting.estimation.least_squares import FEWEST_TRIALS
from smtorch.parallel import thread_count
from smtorch.planning.pool import simulate_pool
from smtorch.planning.population import Population
from smtorch.planning.power import GROUP_SIZES, people_needed, power_curve
from smtorch.planning.recovery import IDENTIFIED_SHARE, confusion_table, recovery_table
from smtorch.reports.terminal import progress

DEFAULT_MODELS = ("one_state", "narrow", "narrow_broad", "two_rate")
FEWEST_SIMULATIONS = 10
MOST_PARTICIPANTS = 10_000
LONGEST_SECONDS = 3600.0
FEWEST_STUDIES, MOST_STUDIES = 100, 5000

# Seconds on one core, measured roughly; they only decide what is too large to start.
_PER_FIT = 4e-3
_PER_TRIAL = 8e-6
_PER_TRIAL_AND_TARGET = 3e-6
_PER_RESAMPLED_PERSON = 1e-5


class Difference(NamedTuple):
    """The second group's mean of a parameter is larger by `size`; both learn by `model`."""

    model: str
    parameter: str
    size: float


@dataclass(frozen=True)
class Request:
    protocols: dict[str, pd.DataFrame]
    populations: dict[str, Population]
    differences: list[Difference]
    participants: int
    simulations: int
    seed: int

    @property
    def studies(self) -> int:
        """Simulated studies behind each figure of power."""
        return min(max(5 * self.simulations // 2, FEWEST_STUDIES), MOST_STUDIES)

    @property
    def people(self) -> int:
        """How many simulated people are fitted in all."""
        pools = len(self.populations) + sum(each.size != 0 for each in self.differences)
        return len(self.protocols) * pools * self.simulations


@dataclass(frozen=True)
class Plan:
    request: Request
    recovery: pd.DataFrame
    confusion: pd.DataFrame
    power: pd.DataFrame


def choose_models(names: Sequence[str]) -> list[Model]:
    """The named models, simplest first."""
    chosen = {find_model(name).name for name in names or DEFAULT_MODELS}
    if "state_space" in chosen:
        raise InputError(
            "state_space is read out pooled over people, and plan judges people one by one. "
            "Use --model narrow or --model network to plan a study of generalisation."
        )
    return [model for name, model in MODELS.items() if name in chosen]


def choose_differences(
    sizes: Sequence[tuple[str, float]], populations: Mapping[str, Population], best: str | None
) -> list[Difference]:
    """Each difference under one model that has its parameter; by default, one example."""
    order = [name for name in (best, "narrow_broad", *populations) if name in populations]
    if not sizes:
        traits = populations[str(order[0])].traits
        name = next(name for name in traits if name.endswith("learning_fraction"))
        mean = traits[name].mean
        sizes = [(name, float(f"{mean / 4 if mean < 0.75 else -mean / 4:.2g}"))]
    differences = []
    for name, size in dict.fromkeys(sizes):
        owners = [str(model) for model in order if name in populations[str(model)].traits]
        if not owners:
            check_values({name: size}, [each.model for each in populations.values()])
        populations[owners[0]].shifted(name, size)
        differences.append(Difference(owners[0], name, size))
    return differences


def check_request(request: Request) -> None:
    """Refuse, before any work, a request that is senseless or too large to finish."""
    if request.participants < 2:
        raise InputError("--participants must be at least 2: it is the size of each group.")
    if request.simulations < FEWEST_SIMULATIONS:
        raise InputError(f"--simulations must be at least {FEWEST_SIMULATIONS}.")
    seconds = estimated_seconds(request)
    if seconds > LONGEST_SECONDS:
        raise InputError(
            f"This would take an estimated {seconds / 3600:,.1f} hours ({request.people:,} "
            "simulated people), and the limit is one hour. "
            "Lower --simulations or --participants, or use fewer trials, models or protocols."
        )
    if request.participants > MOST_PARTICIPANTS:
        raise InputError(f"--participants must be at most {MOST_PARTICIPANTS:,} per group.")
    for name, protocol in request.protocols.items():
        if len(protocol) < FEWEST_TRIALS:
            raise InputError(
                f"{name} has {len(protocol)} trials, and a fit needs {FEWEST_TRIALS}. Add trials."
            )
        if not schedule_of(protocol).perturbed.any():
            raise InputError(
                f"{name} never shows a perturbation, so nothing would be learnt. "
                "Add trials with a perturbation, and with cursor or clamp feedback."
            )


def estimated_seconds(request: Request) -> float:
    # The caps keep an absurd request within what a float can hold.
    simulations, participants = min(request.simulations, 10**15), min(request.participants, 10**15)
    fits = simulations * (len(request.populations) ** 2 + len(request.differences))
    per_fit = sum(
        _PER_FIT + len(each) * (_PER_TRIAL + _PER_TRIAL_AND_TARGET * _states(each))
        for each in request.protocols.values()
    )
    curves = len(request.protocols) * len(request.differences)
    resampled = curves * 2 * request.studies * (sum(GROUP_SIZES) + participants)
    return fits * per_fit / thread_count() + resampled * _PER_RESAMPLED_PERSON


def _states(protocol: pd.DataFrame) -> int:
    return min(int(protocol["target"].nunique()), 360)


def run_plan(request: Request) -> Plan:
    models = list(request.populations)
    recovery, confusion, estimates = [], [], {}
    with progress(total=request.people, desc="Simulating and fitting", unit=" people") as bar:
        simulate = partial(
            simulate_pool, people=request.simulations, seed=request.seed, advance=bar.update
        )
        for name, protocol in request.protocols.items():
            schedule, pools = schedule_of(protocol), {}
            for model, population in request.populations.items():
                pool = pools[model] = simulate(schedule, population, models)
                recovery.append(recovery_table(population, pool).assign(protocol=name))
                confusion.append(confusion_table(model, models, pool).assign(protocol=name))
            for difference in request.differences:
                model, parameter, size = difference
                shifted = request.populations[model].shifted(parameter, size)
                groups = pools[model], simulate(schedule, shifted, []) if size else pools[model]
                estimates[name, difference] = [group.estimate[parameter] for group in groups]
    power = [
        _power(request, difference, *estimates[name, difference]).assign(protocol=name)
        for name, difference in progress(estimates, desc="Resampling groups", unit=" curves")
    ]
    tables = (pd.concat(parts, ignore_index=True) for parts in (recovery, confusion, power))
    return Plan(request, *tables)


def _power(
    request: Request, difference: Difference, first: pd.Series, second: pd.Series
) -> pd.DataFrame:
    if min(first.notna().mean(), second.notna().mean()) >= IDENTIFIED_SHARE:
        curve = power_curve(
            first.to_numpy(), second.to_numpy(), request.participants, request.studies, request.seed
        )
    else:
        columns = ["power", "power_error", "false_positive_rate", "false_positive_rate_error"]
        curve = pd.DataFrame(
            {"participants": [request.participants], **dict.fromkeys(columns, np.nan)}
        )
    needed = people_needed(curve)
    model, name, size = difference
    labels = pd.DataFrame({"model": model, "parameter": name, "difference": size}, curve.index)
    return labels.join(curve).assign(
        participants_needed=needed.people, participants_needed_error=needed.error
    )
