"""The models on offer, the designs that support them, and running any one of them."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from smtorch.errors import InputError, suggest
from smtorch.fitting.behaviour.angle import NARROW, NARROW_BROAD, ONE_STATE, TWO_RATE, angle_pass
from smtorch.fitting.behaviour.definition import ANGLE, NETWORK, Model
from smtorch.fitting.behaviour.network import TUNED_NETWORK, network_pass
from smtorch.fitting.behaviour.schedule import Floats, Schedule
from smtorch.fitting.behaviour.state_space import (
    EIGHT_STATES,
    TARGETS,
    on_eight_even_targets,
    state_space_pass,
)
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import CURSOR

# In order of complexity, which model choice relies on.
MODELS = {
    m.name: m for m in (ONE_STATE, NARROW, TUNED_NETWORK, NARROW_BROAD, TWO_RATE, EIGHT_STATES)
}


def find_model(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"There is no model {name!r}. {suggest(name, MODELS)}")
    return MODELS[name]


def check_values(values: Mapping[str, float], models: Iterable[Model]) -> None:
    """Refuse a parameter that none of the models has, or a value outside its range."""
    known = {each.name: each for model in models for each in model.parameters}
    for name, value in values.items():
        if name not in known:
            raise InputError(
                f"None of the chosen models has a parameter {name!r}. {suggest(name, known)}"
            )
        lower, upper = known[name].lower, known[name].upper
        if not (math.isfinite(value) and lower <= value <= upper):
            raise InputError(f"{name} must be a number from {lower:g} to {upper:g}, not {value:g}.")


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
    family: int, schedule: Schedule, values: Floats, predicted: Floats, jacobian: Floats
) -> None:
    """Fill `predicted[trial]` with the hand and `jacobian[parameter, trial]` with its slopes."""
    if family == ANGLE:
        angle_pass(schedule, values, predicted, jacobian)
    elif family == NETWORK:
        network_pass(schedule, values, predicted, jacobian)
    else:
        state_space_pass(schedule, values, predicted, jacobian)


def predict_with_slopes(model: Model, schedule: Schedule, values: Floats) -> tuple[Floats, Floats]:
    """The noise-free hand on each trial, and its Jacobian as [parameter, trial]."""
    predicted, jacobian = np.empty(schedule.trials), np.empty((len(values), schedule.trials))
    model_pass(model.family, schedule, np.array(values, dtype=float), predicted, jacobian)
    return predicted, jacobian


def predict(model: Model, schedule: Schedule, values: Floats) -> Floats:
    return predict_with_slopes(model, schedule, values)[0]


def simulate_person(
    model: str,
    schedule: Schedule,
    parameters: Mapping[str, float],
    *,
    motor_noise: float = 0.0,
    process_noise: float = 0.0,
    seed: int | Sequence[int] = 0,
) -> Floats:
    """One person's hand on each trial. Parameters that are not named take their typical value."""
    chosen = find_model(model)
    values = chosen.vector(parameters)
    generator = np.random.default_rng(seed)
    hand = motor_noise * generator.standard_normal(schedule.trials)
    shape = (schedule.trials, max(schedule.most_targets, TARGETS), 2)
    drift = process_noise * generator.standard_normal(shape) if process_noise else np.zeros(shape)
    chosen.run(schedule, values, drift, hand)
    return hand
