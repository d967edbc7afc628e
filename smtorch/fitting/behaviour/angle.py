"""One pass through the trials, giving a model's predictions and their Jacobian.

The sensitivity of each state to each parameter is carried through the same loop as the state.
Every model runs freely: its own predicted error drives it, never the recorded hand.
"""

import math

import numpy as np

from smtorch.fitting.behaviour.schedule import Floats, Schedule
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import CLAMP, CURSOR

fused_kernel = kernel(fastmath={"contract"})  # may fuse a multiplication with an addition

ANGLE, NETWORK, STATE_SPACE = range(3)

# Positions in a parameter vector. Simpler angle models stop early: after BIAS there is one state,
# after WIDTH no broad share, after BROAD_SHARE no fast process. The network stops after WIDTH.
RETENTION, LEARNING, BIAS, WIDTH, BROAD_SHARE, FAST_RETENTION, FAST_LEARNING = range(7)
STATE = 7  # a state is stored after its seven sensitivities
LANES = 8

# The state-space vector: a learning fraction for each of eight separations, then eight states.
TARGETS = 8
SPACING = 360.0 / TARGETS


@kernel
def wrapped(angle: float) -> float:
    if -180.0 <= angle < 180.0:
        return angle
    return float(angle - 360.0 * np.floor((angle + 180.0) / 360.0))


@kernel
def seen_error(schedule: Schedule, trial: int, hand: float) -> float:
    """The error that drives learning."""
    if schedule.feedback[trial] == CURSOR:
        return wrapped(hand + schedule.perturbation[trial])
    if schedule.feedback[trial] == CLAMP:
        return wrapped(schedule.perturbation[trial])
    return 0.0


@kernel
def angle_transfer(separations: Floats, values: Floats) -> Floats:
    """Per separation: the share that transfers, and its slopes in width and in broad share."""
    width = values[WIDTH] if len(values) > WIDTH else math.inf
    broad = values[BROAD_SHARE] if len(values) > BROAD_SHARE else 0.0
    table = np.empty((len(separations), 3))
    for index, separation in enumerate(separations):
        squared = (separation / width) ** 2
        narrow = math.exp(-0.5 * squared) if squared < 200.0 else 0.0  # denormals are slow
        table[index, 0] = broad + (1.0 - broad) * narrow
        table[index, 1] = (1.0 - broad) * narrow * squared / width
        table[index, 2] = 1.0 - narrow
    return table


@fused_kernel
def angle_pass(schedule: Schedule, values: Floats, predicted: Floats, jacobian: Floats) -> None:
    transfer = angle_transfer(schedule.separations, values)
    processes = 2 if len(values) > FAST_LEARNING else 1
    shared = len(values) <= WIDTH
    drive = np.empty(LANES)
    for person in range(len(schedule.first_trial) - 1):
        first = schedule.first_target[person]
        targets = 1 if shared else schedule.first_target[person + 1] - first
        carried = np.zeros((2, targets, LANES))
        for trial in range(schedule.first_trial[person], schedule.first_trial[person + 1]):
            slot = 0 if shared else schedule.slot[trial]
            for lane in range(LANES):
                drive[lane] = carried[0, slot, lane] + carried[1, slot, lane]
            drive[BIAS] += 1.0
            predicted[trial] = drive[STATE] + values[BIAS]
            for lane in range(len(values)):
                jacobian[lane, trial] = drive[lane]
            if schedule.feedback[trial] != CURSOR:
                for lane in range(LANES):
                    drive[lane] = 0.0
            error = seen_error(schedule, trial, predicted[trial])
            # As scalars the lanes stay in registers through the loop over targets.
            d0, d1, d2, d3 = drive[0], drive[1], drive[2], drive[3]
            d4, d5, d6 = drive[4], drive[5], drive[6]
            for process in range(processes):
                own = FAST_RETENTION if process else RETENTION
                retention, learning = values[own], values[own + 1]
                slow, fast = 1.0 - process, 1.0 * process
                for other in range(targets):
                    pair = np.uint64(schedule.pairs[first + slot, other])
                    row = carried[process, other]
                    share, state = transfer[pair, 0], row[STATE]
                    gain, step = learning * share, learning * error
                    row[0] = retention * row[0] - gain * d0 + slow * state
                    row[1] = retention * row[1] - gain * d1 - slow * error * share
                    row[2] = retention * row[2] - gain * d2
                    row[3] = retention * row[3] - gain * d3 - step * transfer[pair, 1]
                    row[4] = retention * row[4] - gain * d4 - step * transfer[pair, 2]
                    row[5] = retention * row[5] - gain * d5 + fast * state
                    row[6] = retention * row[6] - gain * d6 - fast * error * share
                    row[STATE] = retention * state - gain * error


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
def grid_position(target: float) -> int:
    """Which of eight evenly spaced targets this is, counting from the first at or after 0."""
    return int((target + 1e-3) / SPACING) % TARGETS


@fused_kernel
def state_space_pass(
    schedule: Schedule, values: Floats, predicted: Floats, jacobian: Floats
) -> None:
    """Tanaka's linear model, which neither wraps nor forgets."""
    size = len(values)
    drive = np.empty(size)
    for person in range(len(schedule.first_trial) - 1):
        states = np.empty(TARGETS)
        slopes = np.zeros((TARGETS, size))
        for other in range(TARGETS):
            states[other] = values[TARGETS + other]
            slopes[other, TARGETS + other] = 1.0
        for trial in range(schedule.first_trial[person], schedule.first_trial[person + 1]):
            slot = grid_position(schedule.target[trial])
            closed_loop = 1.0 if schedule.feedback[trial] == CURSOR else 0.0
            predicted[trial] = states[slot]
            error = schedule.perturbation[trial] + closed_loop * states[slot]
            for lane in range(2 * TARGETS):
                jacobian[lane, trial] = slopes[slot, lane]
                drive[lane] = closed_loop * slopes[slot, lane]
            for separation in range(TARGETS):
                other = (slot + separation) & (TARGETS - 1)
                learning = values[separation]
                for lane in range(2 * TARGETS):
                    slopes[other, lane] -= learning * drive[lane]
                slopes[other, separation] -= error
                states[other] -= learning * error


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
