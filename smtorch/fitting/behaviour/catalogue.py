"""The models on offer, the designs that support them, and running any one of them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

import numpy as np

from smtorch.errors import InputError, suggest
from smtorch.fitting.behaviour.angle import (
    NARROW,
    NARROW_BROAD,
    ONE_STATE,
    TWO_RATE,
    angle_pass,
    term_pass,
    with_terms,
)
from smtorch.fitting.behaviour.definition import (
    ANGLE,
    FAST_RETENTION,
    NETWORK,
    STATE_SPACE,
    WITH_TERMS,
    Model,
    Parameter,
)
from smtorch.fitting.behaviour.network import TUNED_NETWORK, network_pass
from smtorch.fitting.behaviour.noise import NOISES, QUIET, draw_drift
from smtorch.fitting.behaviour.schedule import Floats, Integers, Schedule
from smtorch.fitting.behaviour.state_space import (
    EIGHT_STATES,
    SPACING,
    TARGETS,
    on_eight_even_targets,
    state_space_pass,
)
from smtorch.fitting.behaviour.terms import TERMS, Term
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import CURSOR

# In order of complexity, which model choice relies on.
MODELS = {
    m.name: m for m in (ONE_STATE, NARROW, TUNED_NETWORK, NARROW_BROAD, TWO_RATE, EIGHT_STATES)
}


@cache
def find_model(name: str) -> Model:
    """A model, or one with terms, as in two_rate+error_limit."""
    base, *terms = (part.strip() for part in name.split("+"))
    if base in TERMS:
        raise InputError(f"{base} is a term. Add it to a model, as in two_rate+{base}.")
    if base not in MODELS:
        raise InputError(f"There is no model {base!r}. {suggest(base, MODELS)}")
    for term in terms:
        if term not in TERMS:
            raise InputError(f"There is no term {term!r}. {suggest(term, TERMS)}")
        if not takes(MODELS[base], TERMS[term]):
            raise InputError(f"{base} cannot take the term {term}. Use two_rate+{term}.")
    return with_terms(MODELS[base], terms)


def takes(model: Model, term: Term) -> bool:
    two_processes = FAST_RETENTION in model.places
    return model.has_likelihood and (two_processes or not term.needs_two_processes)


def simplest_first(names: Iterable[str]) -> list[str]:
    """Each model once, under its full name, in the order that model choice relies on."""
    models = {model.name: model for model in map(find_model, names)}
    order = list(MODELS)
    return sorted(models, key=lambda n: (len(models[n].terms), order.index(models[n].base), n))


def check_values(values: Mapping[str, float], parameters: Iterable[Parameter]) -> None:
    """Refuse a name that is not among `parameters`, or a value outside its range."""
    known = {each.name: each for each in parameters}
    for name, value in values.items():
        if name not in known:
            hint = suggest(name, known)
            if name in TERMS:
                hint = f"Add the term, as in --model two_rate+{name}."
            elif name in NOISES:
                hint = "Only --method likelihood and --method hierarchical estimate the noises."
            raise InputError(f"None of the chosen models has a parameter {name!r}. {hint}")
        lower, upper = known[name].lower, known[name].upper
        may_be_infinite = math.isfinite(known[name].ceiling)
        if not (lower <= value <= upper and (math.isfinite(value) or may_be_infinite)):
            raise InputError(f"{name} must be a number from {lower:g} to {upper:g}, not {value:g}.")


def parameters_of(models: Iterable[Model]) -> list[Parameter]:
    return [parameter for model in models for parameter in model.parameters]


def supported_models(schedules: Sequence[Schedule]) -> list[str]:
    """The models that some schedule can tell from a simpler one."""
    gaps = max(len(np.unique(np.abs(schedule.separations))) - 1 for schedule in schedules)
    paper_design = all(
        schedule.most_targets == TARGETS
        and on_eight_even_targets(schedule)
        and (schedule.feedback == CURSOR).all()
        for schedule in schedules
    )
    names = [name for name, model in MODELS.items() if gaps >= model.distances]
    return [name for name in names if paper_design or name != "state_space"]


@kernel
def model_pass(
    family: int,
    places: Integers,
    schedule: Schedule,
    values: Floats,
    predicted: Floats,
    jacobian: Floats,
) -> None:
    """Fill `predicted[trial]` with the hand and `jacobian[parameter, trial]` with its slopes."""
    if family == ANGLE:
        angle_pass(schedule, values, predicted, jacobian)
    elif family == WITH_TERMS:
        term_pass(schedule, places, values, predicted, jacobian)
    elif family == NETWORK:
        network_pass(schedule, values, predicted, jacobian)
    else:
        state_space_pass(schedule, values, predicted, jacobian)


def predict_with_slopes(model: Model, schedule: Schedule, values: Floats) -> tuple[Floats, Floats]:
    """The noise-free hand on each trial, and its Jacobian as [parameter, trial]."""
    predicted, jacobian = np.empty(schedule.trials), np.empty((len(values), schedule.trials))
    model_pass(
        model.family, model.places, schedule, np.array(values, dtype=float), predicted, jacobian
    )
    return predicted, jacobian


def predict(model: Model, schedule: Schedule, values: Floats) -> Floats:
    return predict_with_slopes(model, schedule, values)[0]


def simulate_person(
    model: str,
    schedule: Schedule,
    parameters: Mapping[str, float],
    *,
    seed: int | Sequence[int] = 0,
    hand_unit: float = 1.0,
    **noises: float,
) -> Floats:
    """One person's hand on each trial.

    Parameters that are not named take their typical value. Noises, which may stand among them, are
    then off.
    """
    chosen, noise = find_model(model), QUIET | noises | dict(parameters)
    random = np.random.default_rng(seed)
    hand = noise["motor_noise"] * random.standard_normal(schedule.trials)
    ring = chosen.family == STATE_SPACE
    directions = SPACING * np.arange(TARGETS) if ring else np.unique(schedule.target)
    drift = draw_drift(schedule, directions, noise, random)
    if schedule.most_targets > 1:
        hand += noise["target_bias"] * random.standard_normal(schedule.most_targets)[schedule.slot]
    chosen.run(chosen, schedule, chosen.vector(parameters), drift, hand)
    strays = random.random(schedule.trials) < noise["stray_share"]
    hand[strays] = hand_unit * random.uniform(-180.0, 180.0, strays.sum())
    return hand
