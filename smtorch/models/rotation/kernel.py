"""The compiled trials. Vectors in the plane are complex numbers.

Each learning kernel leaves every reach, in its target's frame, in `along` and `across`.
"""

import math

import numpy as np

from smtorch.models.rotation.population import Tuning
from smtorch.models.visuomotor.kernel import Block, Rule, heading, take_reach
from smtorch.parallel import kernel

_LANES = 64  # Runs that step together; their weights stay in the first-level cache.


@kernel
def learn_weights(
    weights: np.ndarray,
    start: np.ndarray,
    activity: np.ndarray,
    targets: np.ndarray,
    rule: Rule,
    block: Block,
) -> None:
    """One run after another."""
    slots, perturbations, feedbacks = block.trials
    noise, along, across = block.noise, block.along, block.across
    kept, restored = rule.retention, (1 - rule.retention) * start
    perturbation, undo = 0.0, 1 + 0j
    for run in range(len(weights)):
        for trial in range(len(perturbations)):
            if perturbations[trial] != perturbation:
                perturbation, undo = perturbations[trial], heading(-perturbations[trial])
            slot = slots[min(run, len(slots) - 1), trial]
            x = y = 0.0
            for unit in range(activity.shape[1]):
                x += weights[run, 0, unit] * activity[slot, unit]
                y += weights[run, 1, unit] * activity[slot, unit]
            reach, step = take_reach(
                rule, complex(x, y), noise[run, trial], targets[slot], undo, feedbacks[trial]
            )
            along[run, trial], across[run, trial] = reach.real, reach.imag
            for axis, change in enumerate((step.real, step.imag)):
                for unit in range(activity.shape[1]):
                    retained = kept * weights[run, axis, unit] + restored[axis, unit]
                    weights[run, axis, unit] = retained + change * activity[slot, unit]


@kernel
def learn_weights_abreast(
    weights: np.ndarray,
    start: np.ndarray,
    activity: np.ndarray,
    targets: np.ndarray,
    rule: Rule,
    block: Block,
) -> None:
    """`learn_weights` to the last bit, for runs that share their targets.

    Fifteen units are too few to fill the CPU's vector lanes, so here the lanes hold runs.
    """
    slots, perturbations, feedbacks = block.trials
    noise, along, across = block.noise, block.along, block.across
    kept, restored = rule.retention, (1 - rule.retention) * start
    units, last = activity.shape[1], len(perturbations) - 1
    for first in range(0, len(weights), _LANES):
        lanes = min(_LANES, len(weights) - first)
        tile = np.empty((2, units, lanes), weights.dtype)
        planned, steps = np.zeros((2, lanes)), np.empty((2, lanes))
        for lane, axis, unit in np.ndindex(lanes, 2, units):
            tile[axis, unit, lane] = weights[first + lane, axis, unit]
            planned[axis, lane] += tile[axis, unit, lane] * activity[slots[0, 0], unit]
        for trial in range(last + 1):
            slot, following = slots[0, trial], slots[0, min(trial + 1, last)]
            target, undo = targets[slot], heading(-perturbations[trial])
            feedback = feedbacks[trial]
            for lane in range(lanes):
                run, plan = np.uint64(first + lane), complex(planned[0, lane], planned[1, lane])
                reach, step = take_reach(rule, plan, noise[run, trial], target, undo, feedback)
                along[run, trial], across[run, trial] = reach.real, reach.imag
                steps[0, lane], steps[1, lane] = step.real, step.imag
                planned[0, lane] = planned[1, lane] = 0.0
            # One pass over the weights both updates them and plans the next reach.
            for axis, unit in np.ndindex(2, units):
                active, next_active = activity[slot, unit], activity[following, unit]
                pull = restored[axis, unit]
                for lane in range(lanes):
                    retained = kept * tile[axis, unit, lane] + pull
                    tile[axis, unit, lane] = retained + steps[axis, lane] * active
                    planned[axis, lane] += tile[axis, unit, lane] * next_active
        for lane, axis, unit in np.ndindex(lanes, 2, units):
            weights[first + lane, axis, unit] = tile[axis, unit, lane]


@kernel(inline="always")
def _respond(tuning: Tuning, unit: int, away: float) -> tuple[float, float]:
    if unit < tuning.cosine_units:
        turn = heading(away)
        return turn.real + tuning.offset, math.radians(turn.imag)
    near, far = (away + 180) % 360 - 180, away % 360 - 180
    main = tuning.peak * math.exp(-0.5 * (near / tuning.width) ** 2)
    opposite = 0.0
    if tuning.opposite_peak:
        opposite = tuning.opposite_peak * math.exp(-0.5 * (far / tuning.width) ** 2)
    return main + opposite + tuning.offset, (main * near + opposite * far) / tuning.width**2


@kernel
def learn_preferred(
    preferred: np.ndarray,
    start: np.ndarray,
    weights: np.ndarray,
    tuning: Tuning,
    directions: np.ndarray,
    rule: Rule,
    block: Block,
) -> None:
    """Eq 15: the weights stay, and the preferred directions move."""
    slots, perturbations, feedbacks = block.trials
    slopes = np.empty(len(start))
    for run, trial in np.ndindex(block.along.shape):
        target, planned = directions[slots[min(run, len(slots) - 1), trial]], 0j
        for unit in range(len(start)):
            active, slopes[unit] = _respond(tuning, unit, target - preferred[run, unit])
            planned += complex(weights[0, unit] * active, weights[1, unit] * active)
        undo = heading(-perturbations[trial])
        reach, step = take_reach(
            rule, planned, block.noise[run, trial], heading(target), undo, feedbacks[trial]
        )
        block.along[run, trial], block.across[run, trial] = reach.real, reach.imag
        for unit in range(len(start)):
            retained = rule.retention * preferred[run, unit] + (1 - rule.retention) * start[unit]
            pull = weights[0, unit] * step.real + weights[1, unit] * step.imag
            preferred[run, unit] = retained + slopes[unit] * pull
