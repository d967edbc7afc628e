"""A pool of simulated people, each fitted as `smtorch fit` would fit them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from smtorch.fitting.behaviour.catalogue import find_model, simulate_person
from smtorch.fitting.behaviour.schedule import Floats, Schedule
from smtorch.fitting.estimation.least_squares import Effort, fit_model
from smtorch.fitting.estimation.model_fit import ModelFit
from smtorch.fitting.estimation.squared_error import Problem
from smtorch.fitting.inference.model_choice import choose_model
from smtorch.parallel import map_threads
from smtorch.planning.population import Population

# Lighter than fit's effort. The ends of a 95% interval are the 2nd and 78th of 79 draws.
EFFORT = Effort(bootstrap=79, profile_points=41)
# Rival models are fitted only to be compared, which takes no intervals.
_RIVAL_EFFORT = replace(EFFORT, bootstrap=0, profile_points=0)
_UNCOMPARED_EFFORT = replace(EFFORT, fold_starts=0)


@dataclass(frozen=True)
class Design:
    """One protocol, and how its simulated people are fitted."""

    schedule: Schedule
    method: str
    people: int  # in a pool
    participants: int  # in a group
    seed: int
    index: bool = False
    hand_unit: float = 1.0

    def problem(self, model: str, hand: Floats) -> Problem:
        return Problem(find_model(model), self.schedule, hand, {}, self.index, self.hand_unit)


@dataclass(frozen=True)
class Pool:
    """Tables have a row per person and a column per parameter of the true model."""

    truth: pd.DataFrame
    estimate: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    chosen: list[str]
    choose_over: Callable[[Iterable[int]], str] | None = (
        None  # the model of a study of those people
    )
    borrowed: pd.DataFrame | None = None  # whether an estimate is mostly a prior's


def simulated_people(
    design: Design, population: Population, people: int
) -> tuple[pd.DataFrame, Callable[[int], Floats]]:
    """The truth, and each person's hand. Person i has the same ranks and noise in every design."""
    truth = population.draw(people, design.seed)
    values = truth.to_dict("records")

    def hand(person: int) -> Floats:
        name, seed = population.model.name, [design.seed, person + 1]
        return simulate_person(
            name, design.schedule, values[person], seed=seed, hand_unit=design.hand_unit
        )

    return truth[population.model.names], hand


def least_squares_pool(
    design: Design, population: Population, rivals: Sequence[str], advance: Callable[[], object]
) -> Pool:
    model, seed = population.model.name, design.seed
    truth, hand_of = simulated_people(design, population, design.people)

    def run(person: int) -> dict[str, ModelFit]:
        hand = hand_of(person)
        efforts = dict.fromkeys(rivals, _RIVAL_EFFORT) | {
            model: EFFORT if rivals else _UNCOMPARED_EFFORT
        }
        return {
            name: fit_model(design.problem(name, hand), own, seed + person)
            for name, own in efforts.items()
        }

    people = []
    for fits in map_threads(run, range(design.people)):
        people.append(fits)
        advance()
    own = [fits[model] for fits in people]
    estimate, lower, upper = (
        pd.DataFrame([getattr(fit, part) for fit in own], columns=own[0].names)[truth.columns]
        for part in ("estimate", "lower", "upper")
    )

    def choose_over(indices: Iterable[int]) -> str:
        return choose_model(*(people[index] for index in indices)).chosen

    chosen = [choose_over([index]) for index in range(len(people))] if rivals else []
    return Pool(truth, estimate, lower, upper, chosen, choose_over)
