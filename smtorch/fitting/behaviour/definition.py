"""What defines a behavioural model, and the error that every model learns from.

A model's module holds its parameters, a pass that predicts the hand together with its slopes in
each parameter, and a run with noise. A pass runs freely: its own predicted error drives it, never
the recorded hand. A run adds the model's output to the motor noise that it is given.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from smtorch.fitting.behaviour.schedule import Floats, Schedule
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import CLAMP, CURSOR

fused_kernel = kernel(fastmath={"contract"})  # may fuse a multiplication with an addition

ANGLE, NETWORK, STATE_SPACE = range(3)


@dataclass(frozen=True)
class Parameter:
    name: str
    typical: float  # the first start, and the default for simulation
    starts: tuple[float, float]  # further starts are drawn from this range
    lower: float = -math.inf
    upper: float = math.inf
    origin: float = math.nan  # see `levenberg_marquardt.Search`
    spread: float = 0.0  # the SD between people that a plan assumes


@dataclass(frozen=True)
class Model:
    name: str
    description: str
    parameters: tuple[Parameter, ...]
    distances: int = 0  # between targets, that it takes to tell this model from a simpler one
    family: int = field(kw_only=True)
    run: Callable[[Schedule, Floats, Floats, Floats], object] = field(kw_only=True)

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
