"""A planning request, its cost, and its three tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from smtorch.errors import InputError
from smtorch.fitting.behaviour.catalogue import (
    check_values,
    find_model,
    parameters_of,
    simplest_first,
    takes,
)
from smtorch.fitting.behaviour.definition import Model
from smtorch.fitting.behaviour.schedule import Schedule, schedule_of
from smtorch.fitting.behaviour.terms import TERMS
from smtorch.fitting.estimation.identifiability import unidentified
from smtorch.fitting.estimation.kalman import MOST_TARGETS
from smtorch.fitting.estimation.model_fit import FEWEST_TRIALS
from smtorch.fitting.inference.methods import check_model
from smtorch.parallel import single_threaded_blas, thread_count
from smtorch.planning.group_tests import GroupTest, least_squares_test, population_test
from smtorch.planning.pool import Design, Pool, least_squares_pool
from smtorch.planning.population import Pilot, Population
from smtorch.planning.power import GROUP_SIZES, Doubt, people_needed, power_curve
from smtorch.planning.recovery import (
    IDENTIFIED_SHARE,
    confusion_table,
    recovery_table,
    study_shares,
)
from smtorch.planning.sampled_pool import sampled_pool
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
_PER_FILTERED_TRIAL, _PER_COVARIANCE = 1e-7, 1e-9
_FILTERS_PER_MODE, _FILTERS_PER_SAMPLE = 100, 1300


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
    method: str = "least_squares"
    index: bool = False
    hand_unit: float = 1.0

    @property
    def sampled(self) -> bool:
        return self.method != "least_squares"

    def design(self, protocol: pd.DataFrame) -> Design:
        sizes = self.simulations, self.participants
        return Design(
            schedule_of(protocol), self.method, *sizes, self.seed, self.index, self.hand_unit
        )

    @property
    def studies(self) -> int:
        """Simulated studies behind each figure of power."""
        return min(max(5 * self.simulations // 2, FEWEST_STUDIES), MOST_STUDIES)

    @property
    def people(self) -> int:
        """How many simulated people are fitted in all."""
        shifted = sum(each.size != 0 for each in self.differences)
        pools = len(self.populations) + shifted * (not self.sampled)
        return len(self.protocols) * pools * self.simulations


@dataclass(frozen=True)
class Plan:
    request: Request
    recovery: pd.DataFrame
    confusion: pd.DataFrame
    power: pd.DataFrame


def choose_models(
    names: Sequence[str], pilot: Pilot, terms_of: Sequence[Schedule] = (), index: bool = False
) -> list[Model]:
    """The named models, simplest first, and one for each term that a schedule identifies."""
    default = [*DEFAULT_MODELS, *([pilot.best_model] if "+" in str(pilot.best_model) else [])]
    chosen = simplest_first(names or list(map(str, default)))
    if "state_space" in chosen:
        raise InputError(
            "state_space is read out pooled over people, and plan judges people one by one. "
            "Use --model narrow or --model network to plan a study of generalisation."
        )
    models = list(map(find_model, chosen))
    for name, term in TERMS.items():
        takers = [model for model in models if takes(model, term) and not model.terms]
        named = any(name in model.terms for model in models) or (index and name == "error_limit")
        if takers and not named and any(map(term.identified_by, terms_of)):
            chosen.append(f"{takers[-1].name}+{name}")
    return list(map(find_model, simplest_first(chosen)))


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
            check_values({name: size}, parameters_of(each.model for each in populations.values()))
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
        for model in request.populations:
            check_model(model, [schedule_of(protocol)], request.sampled, request.index)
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
    if request.sampled:
        models = len(request.populations)
        fits = (
            simulations
            * (models + len(request.differences))
            * (_FILTERS_PER_SAMPLE + models * _FILTERS_PER_MODE)
        )
        per_fit = sum(
            len(each)
            * (_PER_FILTERED_TRIAL + _PER_COVARIANCE * (2 * min(_states(each), MOST_TARGETS)) ** 2)
            for each in request.protocols.values()
        )
    curves = len(request.protocols) * len(request.differences)
    resampled = curves * 2 * request.studies * (sum(GROUP_SIZES) + participants)
    return fits * per_fit / thread_count() + resampled * _PER_RESAMPLED_PERSON


def _states(protocol: pd.DataFrame) -> int:
    return min(int(protocol["target"].nunique()), 360)


def run_plan(request: Request) -> Plan:
    models, fit_pool = (
        list(request.populations),
        sampled_pool if request.sampled else least_squares_pool,
    )
    recovery, confusion, tests = [], [], {}
    bar = progress(total=request.people, desc="Simulating and fitting", unit=" people")
    with bar, single_threaded_blas():
        for name, protocol in request.protocols.items():
            design, pools = request.design(protocol), {}
            for model, population in request.populations.items():
                pool = pools[model] = fit_pool(design, population, models, bar.update)
                recovery.append(recovery_table(population, pool).assign(protocol=name))
                shares = study_shares(models, pool, request.participants, request.seed)
                confusion.append(
                    confusion_table(model, models, pool).assign(protocol=name, study_share=shares)
                )
            for difference in request.differences:
                population, pool = request.populations[difference.model], pools[difference.model]
                tests[name, difference] = _test(design, population, pool, difference, bar.update)
    power = [
        _power(request, difference, tests[name, difference]).assign(protocol=name)
        for name, difference in progress(tests, desc="Resampling groups", unit=" curves")
    ]
    tables = (pd.concat(parts, ignore_index=True) for parts in (recovery, confusion, power))
    return Plan(request, *tables)


def _test(
    design: Design,
    population: Population,
    pool: Pool,
    difference: Difference,
    advance: Callable[[], object],
) -> GroupTest | None:
    """None where the design leaves nothing to compare."""
    model, name, size = difference
    shifted = population.shifted(name, size)
    if design.method == "least_squares":
        second = least_squares_pool(design, shifted, [], advance) if size else pool
        values = [each.estimate[name].to_numpy() for each in (pool, second)]
        enough = np.isfinite(values).mean(axis=1).min() >= IDENTIFIED_SHARE
        return least_squares_test(*values) if enough else None
    problem = design.problem(model, np.zeros(design.schedule.trials))
    if name in unidentified(problem, population.model.vector(population.means)):
        return None
    return population_test(design, [population, shifted], name)


def _power(request: Request, difference: Difference, test: GroupTest | None) -> pd.DataFrame:
    if test:
        population, doubt = request.populations[difference.model], None
        if known := population.traits[difference.parameter].doubt:
            ranks = population.ranks(len(test.scores) // 2, request.seed)[difference.parameter]
            doubt = Doubt(ndtri(ranks.to_numpy()), *known)
        curve = power_curve(test, request.participants, request.studies, request.seed, doubt)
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
