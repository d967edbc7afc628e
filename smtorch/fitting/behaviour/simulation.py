"""Simulated people: the fitted models run forwards, with motor and process noise.

Motor noise moves the hand, and so is part of the error that the learner sees. Process noise is
added to the state of every target after every trial.
"""

import cmath
import math
from collections.abc import Mapping, Sequence

import numpy as np

from smtorch.fitting.behaviour.angle import (
    ANGLE,
    BIAS,
    FAST_LEARNING,
    FAST_RETENTION,
    LEARNING,
    NETWORK,
    RETENTION,
    TARGETS,
    WIDTH,
    angle_transfer,
    grid_position,
    network_transfer,
    seen_error,
)
from smtorch.fitting.behaviour.catalogue import find_model
from smtorch.fitting.behaviour.schedule import Floats, Schedule
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import CURSOR, NO_FEEDBACK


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
    if chosen.family == ANGLE:
        _run_angle(schedule, values, drift, hand)
    elif chosen.family == NETWORK:
        _run_network(schedule, values, drift, hand)
    else:
        _run_state_space(schedule, values, drift, hand)
    return hand


def slow_and_fast_states(schedule: Schedule, values: Floats) -> Floats:
    """The two processes of `two_rate` at each trial's target, as [trial, (slow, fast)]."""
    drift = np.zeros((schedule.trials, schedule.most_targets, 2))
    return _run_angle(schedule, np.array(values, dtype=float), drift, np.zeros(schedule.trials))


@kernel
def _run_angle(schedule: Schedule, values: Floats, drift: Floats, hand: Floats) -> Floats:
    """Adds the model's output to the motor noise in `hand`, as the other two loops do."""
    transfer = angle_transfer(schedule.separations, values)
    processes = 2 if len(values) > FAST_LEARNING else 1
    drift_share = math.sqrt(1.0 / processes)  # so that the summed state drifts alike in every model
    targets = schedule.pairs.shape[1] if len(values) > WIDTH else 1
    states, expressed = np.zeros((targets, 2)), np.empty((len(hand), 2))
    for trial in range(len(hand)):
        slot = schedule.slot[trial] % targets
        expressed[trial, 0], expressed[trial, 1] = states[slot, 0], states[slot, 1]
        hand[trial] += values[BIAS] + states[slot, 0] + states[slot, 1]
        error = seen_error(schedule, trial, hand[trial])
        for process in range(processes):
            own = FAST_RETENTION if process else RETENTION
            for other in range(targets):
                states[other, process] = (
                    values[own] * states[other, process]
                    - values[own + 1] * transfer[schedule.pairs[slot, other], 0] * error
                    + drift_share * drift[trial, other, process]
                )
    return expressed


@kernel
def _run_network(schedule: Schedule, values: Floats, drift: Floats, hand: Floats) -> None:
    transfer = network_transfer(schedule.separations, values[WIDTH])
    learnt = np.zeros(schedule.pairs.shape[1], dtype=np.complex128)
    for trial in range(len(hand)):
        slot = schedule.slot[trial]
        output = 1.0 + learnt[slot]
        direction = cmath.phase(output)
        hand[trial] += values[BIAS] + math.degrees(direction)
        goal = cmath.exp(1j * (direction - math.radians(seen_error(schedule, trial, hand[trial]))))
        learning = 0.0 if schedule.feedback[trial] == NO_FEEDBACK else values[LEARNING]
        for other in range(len(learnt)):
            pair = schedule.pairs[slot, other]
            overlap = complex(transfer[pair, 0], transfer[pair, 1])
            moved = 1.0 + values[RETENTION] * learnt[other] + learning * overlap * (goal - output)
            learnt[other] = moved * cmath.exp(1j * math.radians(drift[trial, other, 0])) - 1.0


@kernel
def _run_state_space(schedule: Schedule, values: Floats, drift: Floats, hand: Floats) -> None:
    states = values[TARGETS:].copy()
    for trial in range(len(hand)):
        slot = grid_position(schedule.target[trial])
        hand[trial] += states[slot]
        error = schedule.perturbation[trial] + hand[trial] * (schedule.feedback[trial] == CURSOR)
        for other in range(TARGETS):
            states[other] += drift[trial, other, 0] - values[(other - slot) % TARGETS] * error
