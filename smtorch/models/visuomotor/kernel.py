"""One compiled reach, for every network's kernel. Vectors in the plane are complex numbers.

A kernel leaves each reach, in its target's frame, in `along` and `across`.
"""

import math
from typing import NamedTuple

import numpy as np

from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import CLAMP, CURSOR, Trials

NO_REACH = 999.0  # The hand's direction when it did not move. NaN would mean divergence.
_TAN_EIGHTH = math.tan(math.pi / 8)
_ATAN_SERIES = np.array([(-1) ** term / (2 * term + 1) for term in range(20)])


class Rule(NamedTuple):
    rate: float
    retention: float
    noise: float
    seen_noise: float  # The part of `noise` that is in the error which drives learning.


class Block(NamedTuple):
    """Some runs' share of a block: what is presented, and room for the reaches."""

    trials: Trials
    noise: np.ndarray  # (runs, trials), complex
    along: np.ndarray  # (runs, trials)
    across: np.ndarray


@kernel(inline="always")
def _length(vector: complex) -> float:
    return math.sqrt(vector.real**2 + vector.imag**2)


@kernel(inline="always")
def heading(degrees: float) -> complex:
    return complex(math.cos(math.radians(degrees)), math.sin(math.radians(degrees)))


@kernel(inline="always")
def _scaled(factor: float, vector: complex) -> complex:
    return complex(factor * vector.real, factor * vector.imag)


@kernel(inline="always")
def take_reach(
    rule: Rule, planned: complex, noise: complex, target: complex, undo: complex, feedback: int
) -> tuple[complex, complex]:
    """The reach in the target's frame, and the error times the rate. `undo` is u(-perturbation)."""
    spread = _scaled(_length(planned), noise)
    seen = planned + _scaled(rule.seen_noise, spread)
    error = 0j
    if feedback == CURSOR:
        error = target * undo - seen
    elif feedback == CLAMP:
        length = _length(seen)
        error = (_scaled(1 / length, seen) if length > 0 else target) * undo - seen
    return (planned + _scaled(rule.noise, spread)) * target.conjugate(), _scaled(rule.rate, error)


class Share(NamedTuple):
    """A block, with all that `reach_error` needs."""

    block: Block
    targets: np.ndarray  # The unit vector of each slot.
    rule: Rule


@kernel(inline="always")
def slot_of(share: Share, run: int, trial: int) -> int:
    slots = share.block.trials.slot
    return slots[min(run, len(slots) - 1), trial]


@kernel
def reach_error(share: Share, run: int, trial: int, planned: complex) -> complex:
    """Make the reach, and return its goal minus the reach."""
    block, target = share.block, share.targets[slot_of(share, run, trial)]
    perturbation, feedback = block.trials.perturbation[trial], block.trials.feedback[trial]
    undo = heading(-perturbation) if perturbation else 1 + 0j
    reach, error = take_reach(share.rule, planned, block.noise[run, trial], target, undo, feedback)
    block.along[run, trial], block.across[run, trial] = reach.real, reach.imag
    return error


@kernel(inline="always")
def direction_of(x: float, y: float) -> float:
    """atan2 in degrees, to rounding error. The library's call cannot be vectorised."""
    small, large = min(abs(x), abs(y)), max(abs(x), abs(y))
    folded = small > _TAN_EIGHTH * large
    tangent = (small - large if folded else small) / (small + large if folded else large + 1e-300)
    series, square = 0.0, tangent * tangent
    fourth = square * square
    for term in range(16, -1, -4):  # Four terms at a time, so that few steps wait for another.
        low = _ATAN_SERIES[term] + _ATAN_SERIES[term + 1] * square
        high = _ATAN_SERIES[term + 2] + _ATAN_SERIES[term + 3] * square
        series = series * (fourth * fourth) + (low + high * fourth)
    angle = math.degrees(series * tangent) + (45.0 if folded else 0.0)
    angle = 90.0 - angle if abs(x) < abs(y) else angle
    return math.copysign(180.0 - angle if x < 0 else angle, y)


@kernel
def score(block: Block) -> None:
    """In place: `along` becomes the hand's direction, and `across` the size of the error."""
    _, perturbations, feedbacks = block.trials
    for run in range(len(block.along)):
        along, across = block.along[run], block.across[run]
        for trial in range(len(along)):
            hand = direction_of(along[trial], across[trial])
            moved = (along[trial] != 0) | (across[trial] != 0)
            error = abs(perturbations[trial] + (0.0 if feedbacks[trial] == CLAMP else hand))
            along[trial] = hand if moved else NO_REACH
            across[trial] = 360.0 - error if error > 180.0 else error
