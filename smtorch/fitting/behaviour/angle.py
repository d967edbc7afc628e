"""Models whose state is an angle at each target: `one_state` to `two_rate`."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from smtorch.fitting.behaviour.definition import ANGLE, Model, Parameter, fused_kernel, seen_error
from smtorch.fitting.behaviour.schedule import Floats, Schedule
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import CURSOR

# Positions in a parameter vector. Simpler angle models stop early: after BIAS there is one state,
# after WIDTH no broad share, after BROAD_SHARE no fast process. The network stops after WIDTH.
RETENTION, LEARNING, BIAS, WIDTH, BROAD_SHARE, FAST_RETENTION, FAST_LEARNING = range(7)
STATE = 7  # a state is stored after its seven sensitivities
LANES = 8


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
def _run_angle(schedule: Schedule, values: Floats, drift: Floats, hand: Floats) -> Floats:
    """Returns the two processes at each trial's target."""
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


def slow_and_fast_states(schedule: Schedule, values: Floats) -> Floats:
    """The two processes of `two_rate` at each trial's target, as [trial, (slow, fast)]."""
    drift = np.zeros((schedule.trials, schedule.most_targets, 2))
    return _run_angle(schedule, np.array(values, dtype=float), drift, np.zeros(schedule.trials))


# All assumed: the ranges cover what is reported for people in rotation experiments.
_RETENTION = Parameter("retention", 0.99, (0.9, 0.999), 0.0, 1.0, 1.001, 0.004)
_LEARNING = Parameter("learning_fraction", 0.2, (0.02, 0.3), 0.0, 1.0, -0.005, 0.05)
_BIAS = Parameter("bias", 0.0, (0.0, 0.0), -180.0, 180.0, spread=1.0)
_WIDTH = Parameter("width", 30.0, (10.0, 90.0), 2.0, 180.0, 0.0, 5.0)
_BROAD_SHARE = Parameter("broad_share", 0.15, (0.05, 0.5), 0.0, 1.0, -0.2, 0.05)
_NARROW_BROAD = (_RETENTION, _LEARNING, _BIAS, _WIDTH, _BROAD_SHARE)
_TWO_RATE = (
    replace(_RETENTION, name="slow_retention", typical=0.998, starts=(0.95, 0.999), spread=0.001),
    replace(_LEARNING, name="slow_learning_fraction", typical=0.06, spread=0.015),
    *_NARROW_BROAD[BIAS:],
    replace(_RETENTION, name="fast_retention", typical=0.8, starts=(0.4, 0.9), spread=0.05),
    replace(
        _LEARNING, name="fast_learning_fraction", typical=0.25, starts=(0.05, 0.4), spread=0.06
    ),
)
_model = partial(Model, family=ANGLE, run=_run_angle)
ONE_STATE = _model("one_state", "one state shared by all targets", _NARROW_BROAD[:WIDTH])
NARROW = _model("narrow", "Gaussian generalisation between targets", _NARROW_BROAD[:BROAD_SHARE], 1)
NARROW_BROAD = _model(
    "narrow_broad",
    "Gaussian generalisation plus a share that reaches every target",
    _NARROW_BROAD,
    2,
)
TWO_RATE = _model("two_rate", "a fast and a slow process that generalise alike", _TWO_RATE)
