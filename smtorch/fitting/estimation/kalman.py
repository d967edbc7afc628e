"""The likelihood of a person's hands, by a Kalman filter over eight parameter sets at once.

The state is each process at each target, and then each target's own bias. Without strays or an
error limit the filter is exact, missing hands included. A record that may be a stray is a mixture
of a reach and a missing hand, whose mean and covariance are matched.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from smtorch.fitting.behaviour.angle import angle_transfer
from smtorch.fitting.behaviour.definition import (
    AIM_WEIGHT,
    BIAS,
    DRIFT_SHARE,
    DRIFT_WIDTH,
    ERROR_LIMIT,
    FAST_LEARNING,
    FAST_RETENTION,
    LEARNING,
    MOTOR_NOISE,
    PRACTICE,
    PROBE_SHARE,
    PROCESS_NOISE,
    RETENTION,
    STRAY_SHARE,
    TARGET_BIAS,
    TIME_CONSTANT,
    wrapped,
)
from smtorch.fitting.behaviour.noise import drift_correlation
from smtorch.fitting.behaviour.schedule import (
    Flags,
    Floats,
    Integers,
    Schedule,
    join_schedules,
    with_fewer_targets,
)
from smtorch.fitting.behaviour.terms import faded, limited, practised
from smtorch.fitting.estimation.coordinates import Form, fill_values
from smtorch.fitting.lanes import LANES, Lanes, lanes, load, store
from smtorch.parallel import kernel, spread
from smtorch.tasks.reach_schedule import CURSOR, NO_FEEDBACK

# The cost grows with the square of the number of targets, so nearby ones are merged above this.
MOST_TARGETS = 24
MEAN, VARIANCE, WEIGHT = range(3)  # of a trace: the predicted hand, and the chance of no stray
_LEAST_NOISE = 1e-3  # degrees; with none at all, a first reach would have no density
_BETWEEN_LOGS = 16  # trials whose densities are multiplied before a logarithm is taken


class Reaches(NamedTuple):
    """People end to end. The filter sees every hand that is not NaN, counted or not."""

    schedule: Schedule
    hand: Floats
    counted: Flags
    signs: Floats  # per person: -1 where the coordinate of the bias is mirrored


def reaches_of(
    schedules: Sequence[Schedule], hands: Sequence[Floats], signs: ArrayLike = 1.0
) -> Reaches:
    schedule = join_schedules([with_fewer_targets(own, MOST_TARGETS) for own in schedules])
    hand = np.concatenate(hands, dtype=float)
    return Reaches(
        schedule, hand, ~np.isnan(hand), np.broadcast_to(signs, len(hands)).astype(float)
    )


@kernel(forceinline=True)
def _wrapped(angle: Lanes) -> Lanes:
    return angle - 360.0 * math.floor(angle * (1.0 / 360.0) + 0.5)


@kernel(forceinline=True)
def _packed(row: int, column: int) -> int:
    high = max(row, column)
    return ((high * (high + 1)) >> 1) + min(row, column)


@kernel
def _aligned(rows: int) -> Floats:
    """Zeros whose rows of lanes each lie within one cache line."""
    memory = np.zeros((rows + 1) * LANES)
    skip = (-np.int64(memory.ctypes.data) >> 3) & (LANES - 1)
    return memory[skip : skip + rows * LANES]


@kernel
def _prepare(
    form: Form, reaches: Reaches, person: int, z: Floats, states: int
) -> tuple[Floats, Floats, Floats]:
    """As lanes: the values by place, and the transfer and the drift by pair of states."""
    schedule, full = reaches.schedule, np.empty((LANES, len(form.held)))
    fill_values(form, z, full)
    values = np.empty((len(form.held), LANES))
    transfer, drift = _aligned(states * states), _aligned(states * states)
    first = schedule.first_target[person]
    for lane in range(LANES):
        own = full[lane]
        if BIAS in form.places:
            own[BIAS] *= reaches.signs[person]
        own[MOTOR_NOISE] = max(own[MOTOR_NOISE], _LEAST_NOISE * form.hand_unit)
        for place in range(len(own)):
            values[place, lane] = own[place]
        shares = angle_transfer(schedule.separations, own)
        together = drift_correlation(schedule.separations, own[DRIFT_SHARE], own[DRIFT_WIDTH])
        variance = own[PROCESS_NOISE] ** 2 / form.processes
        for row in range(states):
            for column in range(states):
                pair, at = (
                    schedule.pairs[first + row, column],
                    (row * states + column) * LANES + lane,
                )
                transfer[at], drift[at] = shares[pair, 0], variance * together[pair]
    return values, transfer, drift


@kernel
def filter_person(
    form: Form, reaches: Reaches, person: int, z: Floats, total: Floats, trace: Floats
) -> None:
    """From z[lane, coordinate], the log-likelihood into `total[lane]`.

    Unless it is empty, `trace[trial, what, lane]` gets each trial's prediction.
    """
    schedule, hands = reaches.schedule, reaches.hand
    start, stop = schedule.first_trial[person], schedule.first_trial[person + 1]
    targets = schedule.first_target[person + 1] - schedule.first_target[person]
    states = 1 if form.one_state else targets
    learning_states = form.processes * states
    size = learning_states + (targets if form.has_offsets and targets > 1 else 0)
    values, transfer, drift = _prepare(form, reaches, person, z, states)
    mean, covariance = _aligned(size), _aligned(_packed(size, 0))
    moved, unsure = _aligned(size), _aligned(size)  # A k and u
    kept, scratch = _aligned(3), _aligned(2)  # the retention of each block of states
    for row in range(learning_states, size):
        store(covariance, _packed(row, row), load(values, TARGET_BIAS) * load(values, TARGET_BIAS))
    store(kept, 0, load(values, RETENTION))
    store(kept, 1, load(values, FAST_RETENTION))
    store(kept, form.processes, 1.0)
    fades, practises = values[TIME_CONSTANT, 0] < math.inf, PRACTICE in form.places
    practises |= form.held[PRACTICE] != 0
    stray, limit = load(values, STRAY_SHARE), load(values, ERROR_LIMIT)
    stray_density = stray / (360.0 * form.hand_unit)
    motor_variance = load(values, MOTOR_NOISE) * load(values, MOTOR_NOISE)
    product, exponents, fade = lanes(1.0), lanes(0.0), lanes(1.0)
    for lane in range(LANES):
        total[lane] = 0.0

    for trial in range(start, stop):
        slot, feedback = schedule.slot[trial], schedule.feedback[trial]
        # The hand reads up to three states. One that is absent is the first again, with no weight.
        slow = fast = offset = 0 if form.one_state else slot
        shown, biased = lanes(0.0), 0.0
        if form.processes == 2:
            fast = states + slow
            shown = load(values, PROBE_SHARE) if feedback == NO_FEEDBACK else lanes(1.0)
        if size > learning_states:
            offset, biased = learning_states + slot, 1.0
        for row in range(size):
            with_hand = load(covariance, _packed(row, slow)) + shown * load(
                covariance, _packed(row, fast)
            )
            store(moved, row, with_hand + biased * load(covariance, _packed(row, offset)))
        variance = load(moved, slow) + shown * load(moved, fast) + biased * load(moved, offset)
        variance += motor_variance
        precision = 1.0 / variance
        implicit = load(mean, slow) + shown * load(mean, fast) + biased * load(mean, offset)
        implicit += load(values, BIAS)
        predicted = implicit + load(values, AIM_WEIGHT) * schedule.aim[trial]

        surprise, weight = lanes(0.0), lanes(0.0)
        if not math.isnan(hands[trial]):
            surprise, weight = _wrapped(hands[trial] - predicted), lanes(1.0)
            exponent = -0.5 * surprise * surprise * precision
            density = math.sqrt(precision * (0.5 / math.pi))
            if form.has_strays:
                reach = (1.0 - stray) * density * math.exp(exponent)
                density, exponent = reach + stray_density, lanes(0.0)
                weight = reach / density
            if reaches.counted[trial]:
                product, exponents = product * density, exponents + exponent
        if len(trace):
            store(trace, 3 * (trial - start) + MEAN, predicted)
            store(trace, 3 * (trial - start) + VARIANCE, variance)
            store(trace, 3 * (trial - start) + WEIGHT, weight)
        if (trial - start + 1) % _BETWEEN_LOGS == 0 or trial == stop - 1:
            store(scratch, 0, product)
            store(scratch, 1, exponents)
            for lane in range(LANES):
                total[lane] += math.log(scratch[lane]) + scratch[LANES + lane]
            product, exponents = lanes(1.0), lanes(0.0)

        # `steepness` is how much the drive moves with a hand that was not seen.
        drive, steepness = lanes(wrapped(schedule.perturbation[trial])), lanes(0.0)
        if feedback == CURSOR:
            error = _wrapped(implicit + schedule.perturbation[trial])
            drive, steepness = error + weight * surprise, lanes(1.0)
            if form.has_limit:
                unseen = limited(error, limit)
                drive = unseen + weight * (limited(error + surprise, limit) - unseen)
                steepness = 1.0 - unseen * unseen / (limit * limit)
        elif form.has_limit:
            drive = limited(drive, limit)
        if practises:
            gain = practised(schedule.practice[trial], load(values, PRACTICE))
            drive, steepness = gain * drive, gain * steepness
        if fades and trial + 1 < stop:
            fade = faded(schedule.pause[trial + 1], load(values, TIME_CONSTANT))
            store(kept, 1, fade * load(values, FAST_RETENTION))
        correction = weight * surprise * precision
        doubt = (1.0 - weight) * (variance + weight * surprise * surprise)

        for block in range(form.processes + (size > learning_states)):
            first, learns = block * states, block < form.processes
            retention, learning, drifting = load(kept, block), lanes(0.0), lanes(0.0)
            if block == 0:
                learning, drifting = load(values, LEARNING), lanes(1.0)
            elif learns:
                learning, drifting = fade * load(values, FAST_LEARNING), fade * fade
            for row in range(first, first + states if learns else size):
                own = row - first if learns else 0
                step = learning * load(transfer, slow * states + own)
                along = retention * load(moved, row)
                store(mean, row, retention * load(mean, row) - step * drive + along * correction)
                store(moved, row, along)
                along *= precision
                store(unsure, row, along - step * steepness)
                doubted, at = doubt * load(unsure, row), _packed(row, 0)
                for other in range(block + 1):
                    both, begin = retention * load(kept, other), other * states
                    if other == block and learns:
                        noise = own * states - begin
                        for column in range(begin, row + 1):
                            entry = both * load(covariance, at + column) + drifting * load(
                                drift, noise + column
                            )
                            entry += doubted * load(unsure, column)
                            store(covariance, at + column, entry - along * load(moved, column))
                    else:
                        for column in range(begin, row + 1 if other == block else begin + states):
                            entry = both * load(covariance, at + column) + doubted * load(
                                unsure, column
                            )
                            store(covariance, at + column, entry - along * load(moved, column))
    for lane in range(LANES):
        if not math.isfinite(total[lane]):
            total[lane] = -math.inf


@kernel
def _filter_people(
    form: Form, reaches: Reaches, people: Integers, z: Floats, totals: Floats
) -> None:
    no_trace = np.empty((0, 3, LANES))
    for index, person in enumerate(people):
        filter_person(form, reaches, person, z[index], totals[index], no_trace)


def log_likelihoods(form: Form, reaches: Reaches, people: Integers, z: Floats) -> Floats:
    """From z[person, lane, coordinate], as [person, lane]."""
    z, totals = np.ascontiguousarray(z), np.empty((len(people), LANES))
    spread(lambda own: _filter_people(form, reaches, people[own], z[own], totals[own]), len(people))
    return totals


def one_step(form: Form, reaches: Reaches, person: int, z: Floats) -> tuple[float, Floats]:
    """For one set: the log-likelihood, and the trace as [what, trial]."""
    trials = np.diff(reaches.schedule.first_trial)[person]
    total, trace = np.empty(LANES), np.empty((trials, 3, LANES))
    filter_person(form, reaches, person, np.tile(z, (LANES, 1)), total, trace)
    return float(total[0]), trace[:, :, 0].T.copy()
