"""`state_space`: a learning fraction for each of eight separations, then eight initial states."""

import numpy as np

from smtorch.fitting.behaviour.definition import STATE_SPACE, Model, Parameter, fused_kernel
from smtorch.fitting.behaviour.schedule import Floats, Schedule, wrap
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import CURSOR

TARGETS = 8
SPACING = 360.0 / TARGETS
# Signed separations, in the order of its parameters.
SEPARATIONS = np.array([0.0, 45.0, 90.0, 135.0, 180.0, -135.0, -90.0, -45.0])


def on_eight_even_targets(schedule: Schedule) -> bool:
    """Whether every target lies on one ring of directions 45 degrees apart."""
    steps = wrap(schedule.target - schedule.target[0]) / SPACING
    return bool(np.abs(steps - np.round(steps)).max() < 1e-5)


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
def _run_state_space(schedule: Schedule, values: Floats, drift: Floats, hand: Floats) -> None:
    states = values[TARGETS:].copy()
    for trial in range(len(hand)):
        slot = grid_position(schedule.target[trial])
        hand[trial] += states[slot]
        error = schedule.perturbation[trial] + hand[trial] * (schedule.feedback[trial] == CURSOR)
        for other in range(TARGETS):
            states[other] += drift[trial, other, 0] - values[(other - slot) % TARGETS] * error


_PARAMETERS = (
    Parameter("learning_fraction_at_0", 0.1, (0.02, 0.3)),
    *(Parameter(f"learning_fraction_at_{gap:.0f}", 0.0, (0.0, 0.05)) for gap in SEPARATIONS[1:]),
    *(Parameter(f"initial_state_{slot + 1}", 0.0, (-3.0, 3.0)) for slot in range(TARGETS)),
)
EIGHT_STATES = Model(
    "state_space",
    "a learning fraction for each of eight separations, as in Tanaka et al. (2009)",
    _PARAMETERS,
    family=STATE_SPACE,
    run=lambda _, *arrays: _run_state_space(*arrays),
)
