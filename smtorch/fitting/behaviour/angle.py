"""Models whose state is an angle at each target: `one_state` to `two_rate`."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from smtorch.fitting.behaviour.definition import (
    AIM_WEIGHT,
    ANGLE,
    BIAS,
    BROAD_SHARE,
    ERROR_LIMIT,
    FAST_LEARNING,
    FAST_RETENTION,
    LEARNING,
    LINEAR,
    LOG_LOGIT,
    LOGIT,
    PRACTICE,
    PROBE_SHARE,
    RETENTION,
    SHARE_OF_SLOW,
    TIME_CONSTANT,
    WIDTH,
    WITH_TERMS,
    Model,
    Parameter,
    Prior,
    full_vector,
    fused_kernel,
    seen_error,
)
from smtorch.fitting.behaviour.schedule import Floats, Integers, Schedule
from smtorch.fitting.behaviour.terms import TERMS, faded, limited, practised
from smtorch.fitting.lanes import LANES, load, store
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import CURSOR, NO_FEEDBACK

STATE = 7  # a state is stored after its seven sensitivities
_UNIT = np.eye(LANES)
_TERM_LANE = -ERROR_LIMIT  # added to a term's place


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
def term_pass(
    schedule: Schedule, places: Integers, values: Floats, predicted: Floats, jacobian: Floats
) -> None:
    """`angle_pass` with terms. Their sensitivities are carried in a second set of lanes."""
    full = full_vector(places, values)
    limit, time_constant = full[ERROR_LIMIT], full[TIME_CONSTANT]
    transfer = angle_transfer(schedule.separations, full)
    bends = np.zeros((len(transfer), LANES))
    for pair in range(len(transfer)):
        bends[pair, WIDTH], bends[pair, BROAD_SHARE] = transfer[pair, 1], transfer[pair, 2]
    processes, shared = 2 if FAST_RETENTION in places else 1, WIDTH not in places
    unit, slopes = _UNIT.copy(), np.empty(2 * LANES)
    last_error = last_drive = 0.0
    for person in range(len(schedule.first_trial) - 1):
        first = schedule.first_target[person]
        targets = 1 if shared else schedule.first_target[person + 1] - first
        own, of_terms = np.zeros((2 * targets, LANES)), np.zeros((2 * targets, LANES))
        for trial in range(schedule.first_trial[person], schedule.first_trial[person + 1]):
            pause, feedback = schedule.pause[trial], schedule.feedback[trial]
            if pause > 0 and time_constant < math.inf:
                fade = faded(pause, time_constant)
                fade = fade if fade > 1e-30 else 0.0  # denormals are slow
                slope = load(unit, TIME_CONSTANT + _TERM_LANE) * (pause / time_constant**2)
                for row in range(targets, 2 * targets):
                    store(of_terms, row, fade * (load(of_terms, row) + slope * own[row, STATE]))
                    store(own, row, fade * load(own, row))
            slow = 0 if shared else schedule.slot[trial]
            fast, hidden = targets + slow, 1.0 * (feedback == NO_FEEDBACK)
            shown = full[PROBE_SHARE] if hidden else 1.0
            learnt = own[slow, STATE] + shown * own[fast, STATE]
            hand = load(own, slow) + shown * load(own, fast) + load(unit, BIAS)
            hand_of_terms = load(of_terms, slow) + shown * load(of_terms, fast)
            hand_of_terms += load(unit, PROBE_SHARE + _TERM_LANE) * (hidden * own[fast, STATE])
            predicted[trial] = learnt + full[BIAS] + full[AIM_WEIGHT] * schedule.aim[trial]
            store(slopes, 0, hand)
            store(
                slopes, 1, hand_of_terms + load(unit, AIM_WEIGHT + _TERM_LANE) * schedule.aim[trial]
            )
            for index, place in enumerate(places):
                jacobian[index, trial] = slopes[place + (place >= ERROR_LIMIT)]
            drive = error = seen_error(schedule, trial, learnt + full[BIAS])
            steepness, by_limit = 1.0, 0.0
            if limit < math.inf:
                if error != last_error:  # A clamp repeats its error.
                    last_error, last_drive = error, limited(error, limit)
                drive, steepness = last_drive, 1.0 - (last_drive / limit) ** 2
                by_limit = (drive - error * steepness) / limit
            gain = practised(schedule.practice[trial], full[PRACTICE]) if full[PRACTICE] else 1.0
            drive, steepness = gain * drive, gain * steepness * (feedback == CURSOR)
            push = steepness * (hand - load(unit, STATE) * learnt) + load(unit, STATE) * drive
            push_of_terms = (
                steepness * hand_of_terms
                + load(unit, ERROR_LIMIT + _TERM_LANE) * (gain * by_limit)
                + load(unit, PRACTICE + _TERM_LANE) * (drive * schedule.practice[trial])
            )
            for process in range(processes):
                place = FAST_RETENTION if process else RETENTION
                retention, learning = full[place], full[place + 1]
                step = learning * push + load(unit, place + 1) * drive
                for other in range(targets):
                    row, pair = process * targets + other, schedule.pairs[first + slow, other]
                    share = transfer[np.uint64(pair), 0]
                    kept = (
                        retention * load(own, row) + load(unit, place) * own[np.uint64(row), STATE]
                    )
                    store(own, row, kept - share * step - learning * drive * load(bends, pair))
                    store(
                        of_terms,
                        row,
                        retention * load(of_terms, row) - learning * share * push_of_terms,
                    )


def run_angle(
    model: Model, schedule: Schedule, values: Floats, drift: Floats, hand: Floats
) -> Floats:
    """Returns the two processes at each trial's target, as [trial, (slow, fast)]."""
    processes = 2 if FAST_RETENTION in model.places else 1
    targets = schedule.most_targets if WIDTH in model.places else 1
    return _run(schedule, full_vector(model.places, values), processes, targets, drift, hand)


@kernel
def _run(
    schedule: Schedule, full: Floats, processes: int, targets: int, drift: Floats, hand: Floats
) -> Floats:
    transfer = angle_transfer(schedule.separations, full)
    each = math.sqrt(1.0 / processes)  # so that the summed state drifts alike in every model
    states, expressed = np.zeros((targets, 2)), np.empty((len(hand), 2))
    for trial in range(len(hand)):
        slot, fade = (
            schedule.slot[trial] % targets,
            faded(schedule.pause[trial], full[TIME_CONSTANT]),
        )
        for other in range(targets):
            states[other, 1] *= fade
        expressed[trial, 0], expressed[trial, 1] = states[slot, 0], states[slot, 1]
        shown = full[PROBE_SHARE] if schedule.feedback[trial] == NO_FEEDBACK else 1.0
        hand[trial] += full[BIAS] + states[slot, 0] + shown * states[slot, 1]
        drive = seen_error(schedule, trial, hand[trial])
        hand[trial] += full[AIM_WEIGHT] * schedule.aim[trial]
        if full[ERROR_LIMIT] < math.inf:
            drive = limited(drive, full[ERROR_LIMIT])
        drive *= practised(schedule.practice[trial], full[PRACTICE])
        for process in range(processes):
            own = FAST_RETENTION if process else RETENTION
            for other in range(targets):
                states[other, process] = (
                    full[own] * states[other, process]
                    - full[own + 1] * transfer[schedule.pairs[slot, other], 0] * drive
                    + each * drift[trial, other, process]
                )
    return expressed


def slow_and_fast_states(model: Model, schedule: Schedule, values: Floats) -> Floats:
    drift = np.zeros((schedule.trials, schedule.most_targets, 2))
    return run_angle(model, schedule, np.array(values, float), drift, np.zeros(schedule.trials))


# All assumed: the ranges cover what is reported for people in rotation experiments.
_RETENTION = Parameter(
    "retention", 0.99, (0.9, 0.999), 0.0, 1.0, 1.001, 0.004, Prior(LOGIT, 4.0, 2.0, 0.6), RETENTION
)
_LEARNING = Parameter(
    "learning_fraction", 0.2, (0.02, 0.3), 0.0, 1.0, -0.005, 0.05,
    Prior(LOGIT, -2.0, 1.5, 0.6), LEARNING,
)  # fmt: skip
_BIAS = Parameter(
    "bias", 0.0, (0.0, 0.0), -180.0, 180.0, math.nan, 1.0, Prior(LINEAR, 0.0, 10.0, 2.0), BIAS, True
)
_WIDTH = Parameter(
    "width", 30.0, (10.0, 90.0), 2.0, 180.0, 0.0, 5.0, Prior(LOG_LOGIT, 0.4, 1.5, 0.4), WIDTH
)
_BROAD_SHARE = Parameter(
    "broad_share",
    0.15,
    (0.05, 0.5),
    0.0,
    1.0,
    -0.2,
    0.05,
    Prior(LOGIT, -1.5, 1.5, 0.6),
    BROAD_SHARE,
)
_NARROW_BROAD = (_RETENTION, _LEARNING, _BIAS, _WIDTH, _BROAD_SHARE)
_TWO_RATE = (
    replace(_RETENTION, name="slow_retention", typical=0.998, starts=(0.95, 0.999), spread=0.001),
    replace(_LEARNING, name="slow_learning_fraction", typical=0.06, spread=0.015),
    *_NARROW_BROAD[BIAS:],
    Parameter(
        "fast_retention", 0.8, (0.4, 0.9), 0.0, 1.0, 1.001, 0.05,
        Prior(SHARE_OF_SLOW, 1.4, 1.5, 0.6), FAST_RETENTION,
    ),
    Parameter(
        "fast_learning_fraction", 0.25, (0.05, 0.4), 0.0, 1.0, -0.005, 0.06,
        _LEARNING.prior, FAST_LEARNING,
    ),
)  # fmt: skip
# Once a term tells the processes apart, the second may retain more than the first.
_UNORDERED = replace(
    _TWO_RATE[FAST_RETENTION], starts=(0.4, 0.995), prior=Prior(LOGIT, 2.5, 2.0, 0.6)
)
_model = partial(Model, family=ANGLE, run=run_angle)
ONE_STATE = _model("one_state", "one state shared by all targets", _NARROW_BROAD[:WIDTH])
NARROW = _model("narrow", "Gaussian generalisation between targets", _NARROW_BROAD[:BROAD_SHARE], 1)
NARROW_BROAD = _model(
    "narrow_broad",
    "Gaussian generalisation plus a share that reaches every target",
    _NARROW_BROAD,
    2,
)
TWO_RATE = _model("two_rate", "a fast and a slow process that generalise alike", _TWO_RATE)


def with_terms(base: Model, names: Collection[str]) -> Model:
    terms = [term for name, term in TERMS.items() if name in names]
    if not terms:
        return base
    own = list(base.parameters)
    if any(term.needs_two_processes for term in terms):
        own[FAST_RETENTION] = _UNORDERED
    return replace(
        base,
        name="+".join([base.name, *(term.name for term in terms)]),
        description=f"{base.description}, with {' and '.join(term.meaning for term in terms)}",
        parameters=(*own, *(term.parameter for term in terms)),
        family=WITH_TERMS,
    )
