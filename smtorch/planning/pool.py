"""A pool of simulated people, each fitted as `smtorch fit` would fit them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from smtorch.fitting.behaviour.catalogue import simulate_person
from smtorch.fitting.behaviour.schedule import Schedule
from smtorch.fitting.estimation.least_squares import Effort, ModelFit, fit_person
from smtorch.fitting.inference.model_choice import choose_model
from smtorch.parallel import map_threads
from smtorch.planning.population import Population

# Lighter than fit's effort. The ends of a 95% interval are the 2nd and 78th of 79 draws.
EFFORT = Effort(bootstrap=79, profile_points=41)
# Rival models are fitted only to be compared, which takes no intervals.
_RIVAL_EFFORT = replace(EFFORT, bootstrap=0, profile_points=0)
_UNCOMPARED_EFFORT = replace(EFFORT, fold_starts=0)


@dataclass(frozen=True)
class Pool:
    """Tables have a row per person and a column per parameter of the true model."""

    truth: pd.DataFrame
    estimate: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    chosen: list[str]


def simulate_pool(
    schedule: Schedule,
    population: Population,
    rivals: Sequence[str],
    people: int,
    seed: int,
    advance: Callable[[], object],
) -> Pool:
    """With one seed, person i has the same ranks and noise in every pool and design."""
    model = population.model.name
    truth = population.draw(people, seed)
    values = truth.to_dict("records")

    def run(person: int) -> tuple[ModelFit, str]:
        hand = simulate_person(
            model,
            schedule,
            values[person],
            motor_noise=population.motor_noise,
            process_noise=population.process_noise,
            seed=[seed, person + 1],
        )
        effort = EFFORT if rivals else _UNCOMPARED_EFFORT
        fits = fit_person(schedule, hand, [model], effort=effort, seed=seed + person)
        if not rivals:
            return fits[model], model
        others = [name for name in rivals if name != model]
        fits |= fit_person(schedule, hand, others, effort=_RIVAL_EFFORT, seed=seed + person)
        # The rivals' own order, so that a tie is not broken in favour of the true model.
        return fits[model], choose_model({name: fits[name] for name in rivals}).chosen

    rows, chosen = [], []
    for fit, choice in map_threads(run, range(people)):
        rows.append((fit.estimate, fit.lower, fit.upper))
        chosen.append(choice)
        advance()
    estimate, lower, upper = (
        pd.DataFrame(list(part), columns=truth.columns) for part in zip(*rows, strict=True)
    )
    return Pool(truth, estimate, lower, upper, chosen)
