"""`network`: a population of tuned units, reduced to its output at each target."""

import cmath
import math
from dataclasses import replace

import numpy as np

from smtorch.fitting.behaviour.angle import NARROW, ONE_STATE
from smtorch.fitting.behaviour.definition import (
    BIAS,
    LEARNING,
    NETWORK,
    RETENTION,
    WIDTH,
    Model,
    seen_error,
)
from smtorch.fitting.behaviour.schedule import Floats, Schedule
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import CLAMP, CURSOR, NO_FEEDBACK


@kernel
def network_transfer(separations: Floats, tuning_width: float) -> Floats:
    """Per separation: the tuning overlap turned into the other target's frame (real and imaginary
    parts), and the slope of its logarithm in tuning width."""
    table = np.empty((len(separations), 3))
    for index, separation in enumerate(separations):
        squared = (separation / tuning_width) ** 2
        overlap = math.exp(-0.25 * squared) if squared < 400.0 else 0.0
        table[index, 0] = overlap * math.cos(math.radians(separation))
        table[index, 1] = -overlap * math.sin(math.radians(separation))
        table[index, 2] = 0.5 * squared / tuning_width
    return table


@kernel
def _scaled(factor: float, vector: complex) -> complex:
    """Numba would make `factor` complex first, at twice the cost."""
    return complex(factor * vector.real, factor * vector.imag)


@kernel
def network_pass(schedule: Schedule, values: Floats, predicted: Floats, jacobian: Floats) -> None:
    """Each target's output vector is a complex number in that target's frame, at rest at 1."""
    transfer = network_transfer(schedule.separations, values[WIDTH])
    retention, learning = values[RETENTION], values[LEARNING]
    change = np.empty(4, dtype=np.complex128)
    for person in range(len(schedule.first_trial) - 1):
        first = schedule.first_target[person]
        targets = schedule.first_target[person + 1] - first
        learnt = np.zeros(targets, dtype=np.complex128)
        slopes = np.zeros((targets, 4), dtype=np.complex128)
        for trial in range(schedule.first_trial[person], schedule.first_trial[person + 1]):
            slot, feedback = schedule.slot[trial], schedule.feedback[trial]
            output = 1.0 + learnt[slot]
            direction = math.atan2(output.imag, output.real)
            predicted[trial] = math.degrees(direction) + values[BIAS]
            aim = direction - math.radians(seen_error(schedule, trial, predicted[trial]))
            goal = complex(math.cos(aim), math.sin(aim))
            learns = 1.0 if feedback in (CURSOR, CLAMP) else 0.0
            miss = learns * (goal - output)
            inverse = output.conjugate() * (1.0 / (output.real**2 + output.imag**2 + 1e-300))
            for lane in range(4):
                turn = (slopes[slot, lane] * inverse).imag
                jacobian[lane, trial] = math.degrees(turn) + (lane == BIAS)
                if feedback == CURSOR:
                    turn = -math.radians(1.0) * (lane == BIAS)
                change[lane] = learns * learning * (1j * goal * turn - slopes[slot, lane])
            c0, c1, c2, c3 = change[0], change[1] + miss, change[2], change[3]
            for other in range(targets):
                pair = np.uint64(schedule.pairs[first + slot, other])
                overlap = complex(transfer[pair, 0], transfer[pair, 1])
                row, step = slopes[other], overlap * _scaled(learning, miss)
                row[0] = _scaled(retention, row[0]) + overlap * c0 + learnt[other]
                row[1] = _scaled(retention, row[1]) + overlap * c1
                row[2] = _scaled(retention, row[2]) + overlap * c2
                row[3] = (
                    _scaled(retention, row[3]) + overlap * c3 + _scaled(transfer[pair, 2], step)
                )
                learnt[other] = _scaled(retention, learnt[other]) + step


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


TUNED_NETWORK = Model(
    "network",
    "the population of narrowly tuned units of Tanaka et al. (2009)",
    (*ONE_STATE.parameters, replace(NARROW.parameters[WIDTH], name="tuning_width", typical=23.0)),
    distances=1,
    family=NETWORK,
    run=lambda _, *arrays: _run_network(*arrays),
)
