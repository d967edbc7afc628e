"""How real people depart from a model: motor noise, drift, a bias per target, and strays.

Motor noise and a target's bias move the hand, and so are part of the error that the learner sees.
Drift is added to the state of every target after every trial. A stray spoils only the record.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smtorch.fitting.behaviour.definition import (
    DRIFT_SHARE,
    DRIFT_WIDTH,
    LOG,
    LOGIT,
    MOTOR_NOISE,
    PROCESS_NOISE,
    STRAY_SHARE,
    TARGET_BIAS,
    WIDTH,
    Model,
    Parameter,
    Prior,
)
from smtorch.fitting.behaviour.schedule import Floats, Schedule
from smtorch.parallel import kernel

# The priors are assumed. Typical values and spreads are rounded medians over six public sets.
NOISES = {
    noise.name: noise
    for noise in (
        Parameter(
            "motor_noise", 5.0, (2.0, 8.0), 0.0, math.inf, math.nan, 1.2,
            Prior(LOG, 1.4, 1.0, 0.4), MOTOR_NOISE, in_hand_units=True,
        ),
        Parameter(
            "process_noise", 1.5, (0.2, 3.0), 0.0, math.inf, math.nan, 0.6,
            Prior(LOG, -0.7, 1.5, 0.5), PROCESS_NOISE, in_hand_units=True,
        ),
        Parameter(
            "drift_share", 0.8, (0.2, 0.9), 0.0, 1.0, math.nan, 0.1,
            Prior(LOGIT, 0.5, 1.5, 0.6), DRIFT_SHARE,
        ),
        Parameter(
            "drift_width", 65.0, (30.0, 120.0), 0.1, math.inf, math.nan, 25.0,
            Prior(LOG, 4.1, 1.0, 0.4), DRIFT_WIDTH,
        ),
        Parameter(
            "target_bias", 3.5, (1.0, 4.0), 0.0, math.inf, math.nan, 2.0,
            Prior(LOG, 0.7, 1.0, 0.4), TARGET_BIAS, in_hand_units=True,
        ),
        Parameter(
            "stray_share", 0.004, (0.002, 0.05), 0.0, 0.5, math.nan, 0.004,
            Prior(LOGIT, -4.5, 1.5, 0.8), STRAY_SHARE,
        ),
    )
}  # fmt: skip
QUIET = dict.fromkeys(NOISES, 0.0) | {"drift_width": 60.0}


def noises_of(model: Model, targets: int, fixed: Mapping[str, float]) -> list[Parameter]:
    """Those that can act: a lone state drifts alone, and a lone target has only the one bias."""
    smooth = targets > 1 and WIDTH in model.places and fixed.get("process_noise") != 0
    acts = {
        "drift_share": smooth,
        "drift_width": smooth and fixed.get("drift_share") != 0,
        "target_bias": targets > 1,
    }
    return [noise for name, noise in NOISES.items() if acts.get(name, True)]


@kernel
def drift_correlation(separations: Floats, share: float, width: float) -> Floats:
    """Between two targets' drift. Unlike a Gaussian of the angle, it is valid on any circle."""
    table = np.empty(len(separations))
    for index, separation in enumerate(separations):
        exponent = (math.cos(math.radians(separation)) - 1.0) / math.radians(width) ** 2
        table[index] = 1.0 if separation == 0 else share * math.exp(max(exponent, -100.0))
    return table


def draw_drift(
    schedule: Schedule,
    directions: NDArray[Any],
    noise: Mapping[str, float],
    random: np.random.Generator,
) -> Floats:
    """As [trial, state, process], with room for eight states or more."""
    shape = (schedule.trials, max(schedule.most_targets, 8), 2)
    if not noise["process_noise"]:
        return np.zeros(shape)
    drift = noise["process_noise"] * random.standard_normal(shape)
    if noise["drift_share"]:
        count, gaps = len(directions), np.subtract.outer(directions, directions).ravel()
        matrix = drift_correlation(gaps, noise["drift_share"], noise["drift_width"])
        strengths, axes = np.linalg.eigh(matrix.reshape(count, count))
        drift[:, :count] = (axes * np.sqrt(strengths.clip(0))) @ axes.T @ drift[:, :count]
    return drift
