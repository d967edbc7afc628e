"""Levenberg-Marquardt within bounds, compiled, for many starts or weightings in one call."""

import math
from typing import NamedTuple

import numpy as np

from smtorch.fitting.behaviour.catalogue import model_pass
from smtorch.fitting.behaviour.definition import STATE_SPACE, wrapped
from smtorch.fitting.behaviour.schedule import Floats, Integers, Schedule
from smtorch.parallel import kernel

MOST_ITERATIONS = 100


class Search(NamedTuple):
    """Where the solver may go.

    A parameter with a finite `origin` moves by factors of its distance from that origin, at most
    e per step, which keeps rough starts from leaping onto a plateau. Others move linearly.
    """

    family: int
    places: Integers
    free: Integers
    lower: Floats
    upper: Floats
    origin: Floats
    tolerance: float  # stop when a step promises less than this share of the squared error


@kernel(fastmath={"reassoc", "contract"})
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@kernel
def _squared_error(family: int, hand: Floats, root_weight: Floats, predicted: Floats) -> float:
    """Also turns `predicted` into the weighted residuals."""
    for trial in range(len(hand)):
        residual = hand[trial] - predicted[trial]
        predicted[trial] = root_weight[trial] * (
            residual if family == STATE_SPACE else wrapped(residual)
        )
    return dot(predicted, predicted)


@kernel
def _normal_equations(
    search: Search,
    values: Floats,
    root_weight: Floats,
    residual: Floats,
    jacobian: Floats,
    hessian: Floats,
    gradient: Floats,
) -> None:
    for row, index in enumerate(search.free):
        origin = search.origin[index]
        scale = 1.0 if math.isnan(origin) else values[index] - origin
        slopes = jacobian[index]
        for trial in range(len(residual)):
            slopes[trial] *= scale * root_weight[trial]
        gradient[row] = dot(slopes, residual)
        for column in range(row + 1):
            product = dot(slopes, jacobian[search.free[column]])
            hessian[row, column] = hessian[column, row] = product


@kernel
def solve_unpinned(
    hessian: Floats, gradient: Floats, damping: float, pinned: Floats, system: Floats
) -> None:
    """The damped step, left in the last column of `system`, with finite `pinned` entries held."""
    size = len(gradient)
    for row in range(size):
        held = not math.isnan(pinned[row])
        for column in range(size):
            system[row, column] = 0.0 if held else hessian[row, column]
        system[row, row] += 1.0 if held else damping * (hessian[row, row] + 1e-9)
        system[row, size] = pinned[row] if held else gradient[row]
    # The free block is positive definite, so elimination needs no pivoting.
    for pivot in range(size):
        system[pivot, pivot] = max(system[pivot, pivot], 1e-300)
        for row in range(pivot + 1, size):
            factor = system[row, pivot] / system[pivot, pivot]
            for column in range(pivot + 1, size + 1):
                system[row, column] -= factor * system[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            system[row, size] -= system[row, column] * system[column, size]
        system[row, size] /= system[row, row]


@kernel
def _bounded_step(hessian: Floats, gradient: Floats, damping: float, room: Floats) -> Floats:
    """Walk towards the damped step; pin whatever meets its limit first, and aim again."""
    size = len(gradient)
    step, pinned, system = np.zeros(size), np.empty(size), np.empty((size, size + 1))
    for row in range(size):
        blocked = room[row, 1 if gradient[row] > 0 else 0] == 0.0
        pinned[row] = 0.0 if blocked else math.nan
    for _ in range(size + 1):
        solve_unpinned(hessian, gradient, damping, pinned, system)
        reach, blocker = 1.0, -1
        for row in range(size):
            aim = system[row, size]
            limit = min(max(aim, room[row, 0]), room[row, 1])
            if math.isnan(pinned[row]) and abs(aim) > abs(limit):
                share = (limit - step[row]) / (aim - step[row]) if aim != step[row] else 0.0
                if share < reach:
                    reach, blocker = share, row
        for row in range(size):
            step[row] += reach * (system[row, size] - step[row])
        if blocker < 0:
            break
        pinned[blocker] = step[blocker]
    return step


@kernel
def _measure_room(search: Search, values: Floats, room: Floats) -> None:
    """How far each free parameter may step down and up."""
    for row, index in enumerate(search.free):
        origin, value = search.origin[index], values[index]
        if math.isnan(origin):
            room[row, 0], room[row, 1] = search.lower[index] - value, search.upper[index] - value
        else:
            first = math.log((search.lower[index] - origin) / (value - origin))
            second = math.log((search.upper[index] - origin) / (value - origin))
            room[row, 0], room[row, 1] = max(min(first, second), -1.0), min(max(first, second), 1.0)


@kernel
def _move(search: Search, values: Floats, step: Floats, moved: Floats) -> None:
    for row, index in enumerate(search.free):
        origin, value = search.origin[index], values[index]
        if math.isnan(origin):
            value += step[row]
        else:
            value = origin + (value - origin) * math.exp(step[row])
        if value < search.lower[index] + 1e-12:
            value = search.lower[index]
        elif value > search.upper[index] - 1e-12:
            value = search.upper[index]
        moved[index] = value


@kernel
def _minimise(
    search: Search, schedule: Schedule, hand: Floats, root_weight: Floats, values: Floats
) -> float:
    """Improve `values` in place and return the weighted squared error."""
    size = len(search.free)
    residual, jacobian = np.empty(len(hand)), np.empty((len(values), len(hand)))
    hessian, gradient, room = np.empty((size, size)), np.empty(size), np.empty((size, 2))
    moved, best, damping = values.copy(), math.inf, 1e-2
    for _ in range(MOST_ITERATIONS):
        model_pass(search.family, search.places, schedule, moved, residual, jacobian)
        error = _squared_error(search.family, hand, root_weight, residual)
        if error < best:
            best, damping = error, max(damping / 10.0, 1e-12)
            for index in search.free:
                values[index] = moved[index]
            _normal_equations(search, values, root_weight, residual, jacobian, hessian, gradient)
            _measure_room(search, values, room)
        elif best == math.inf or damping > 1e12:
            break
        else:
            damping = max(damping * 10.0, 1e-4)
        step = _bounded_step(hessian, gradient, damping, room)
        if abs(dot(step, gradient)) <= search.tolerance * best:
            break
        _move(search, values, step, moved)
    return best


@kernel
def minimise_each(
    search: Search,
    schedule: Schedule,
    hand: Floats,
    unit: Integers,
    weights: Floats,
    values: Floats,
    chained: bool,
) -> Floats:
    """Fit from each row of `values`, in place, and return each fit's squared error.

    In fit `run`, a trial counts `weights[run, unit[trial]]` times, and not at all if its hand is
    NaN. When `chained`, the free parameters start from the previous row's solution.
    """
    errors = np.empty(len(values))
    known, root_weight = np.empty(len(hand)), np.empty(len(hand))
    for run in range(len(values)):
        for trial in range(len(hand)):
            missing = math.isnan(hand[trial])
            known[trial] = 0.0 if missing else hand[trial]
            root_weight[trial] = 0.0 if missing else math.sqrt(weights[run, unit[trial]])
        if chained and run:
            for index in search.free:
                values[run, index] = values[run - 1, index]
        errors[run] = _minimise(search, schedule, known, root_weight, values[run])
    return errors
