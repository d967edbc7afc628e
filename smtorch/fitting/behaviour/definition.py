"""What defines a behavioural model, and the error that every model learns from.

A model's module holds its parameters, a pass that predicts the hand together with its slopes in
each parameter, and a run with noise. A pass runs freely: its own predicted error drives it, never
the recorded hand. A run adds the model's output to the motor noise that it is given.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smtorch.fitting.behaviour.schedule import Floats, Integers, Schedule
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import CLAMP, CURSOR

fused_kernel = kernel(fastmath={"contract"})  # may fuse a multiplication with an addition

ANGLE, NETWORK, STATE_SPACE, WITH_TERMS = range(4)

# Places in a full vector of values. A model without terms is a prefix of it: after BIAS there is
# one state, after WIDTH no broad share, and after BROAD_SHARE no fast process.
RETENTION, LEARNING, BIAS, WIDTH, BROAD_SHARE, FAST_RETENTION, FAST_LEARNING = range(7)
ERROR_LIMIT, PROBE_SHARE, TIME_CONSTANT, PRACTICE, AIM_WEIGHT = range(7, 12)
MOTOR_NOISE, PROCESS_NOISE, DRIFT_SHARE, DRIFT_WIDTH, TARGET_BIAS, STRAY_SHARE = range(12, 18)
# In each place, the value that switches it off.
NEUTRAL = np.zeros(18)
NEUTRAL[[WIDTH, ERROR_LIMIT, TIME_CONSTANT, DRIFT_WIDTH]] = math.inf
NEUTRAL[PROBE_SHARE] = 1.0

# How an unbounded z gives a value: z itself, lower + exp(z), a logistic share of the range, the
# same between the logarithms of its ends, or a logistic share of the slow retention.
LINEAR, LOG, LOGIT, LOG_LOGIT, SHARE_OF_SLOW = range(5)
SCALES = ("linear", "log", "logit", "logit of the log", "logit, as a share of slow_retention")


class Prior(NamedTuple):
    """A normal distribution of z. All of them are assumed."""

    scale: int
    mean: float
    sd: float
    between: float  # the median of the prior on the SD between people


_NO_LIKELIHOOD = Prior(LINEAR, 0.0, math.inf, math.inf)


@dataclass(frozen=True)
class Parameter:
    name: str
    typical: float  # the first start, and the default for simulation
    starts: tuple[float, float]  # further starts are drawn from this range
    lower: float = -math.inf
    upper: float = math.inf
    origin: float = math.nan  # see `levenberg_marquardt.Search`
    spread: float = 0.0  # the SD between people that a plan assumes
    prior: Prior = _NO_LIKELIHOOD
    place: int = -1
    in_hand_units: bool = False
    ceiling: float = math.inf  # least squares goes no higher, where that is as good as infinite


@dataclass(frozen=True)
class Model:
    name: str
    description: str
    parameters: tuple[Parameter, ...]
    distances: int = 0  # between targets, that it takes to tell this model from a simpler one
    family: int = field(kw_only=True)
    # From the model, a schedule, the values, the drift, and the hand to add to.
    run: Callable[["Model", Schedule, Floats, Floats, Floats], object] = field(kw_only=True)

    @property
    def base(self) -> str:
        return self.name.partition("+")[0]

    @property
    def terms(self) -> list[str]:
        return self.name.split("+")[1:]

    @cached_property
    def places(self) -> Integers:
        return np.array([parameter.place for parameter in self.parameters])

    @property
    def has_likelihood(self) -> bool:
        return self.family in (ANGLE, WITH_TERMS)

    @property
    def exchangeable(self) -> bool:
        """Whether it has two processes that differ in nothing but their rates."""
        told_apart = np.isin([PROBE_SHARE, TIME_CONSTANT], self.places).any()
        return FAST_RETENTION in self.places and not told_apart

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def width_name(self) -> str | None:
        return next((name for name in self.names if name.endswith("width")), None)

    def vector(self, values: Mapping[str, float]) -> Floats:
        """Parameter values in the kernels' order; those not named take their typical value."""
        return np.array([values.get(each.name, each.typical) for each in self.parameters], float)


@kernel
def full_vector(places: Integers, values: Floats) -> Floats:
    full = NEUTRAL.copy()
    for index, place in enumerate(places):
        full[place] = values[index]
    return full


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
