"""The compiled trial loops. Each takes one run through trials `first` to `stop`.

A loop draws its own conditions from `key`, and adds each error to its bin of the curve (`edges`,
`sums`). A trial is so cheap that arrays of draws and errors would cost as much again.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from smtorch.draws import uniform_at
from smtorch.models.visuomotor.kernel import Share, reach_error, slot_of
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import NO_FEEDBACK

CODES = ("threshold_linear", "sigmoid", "tanh")
_, _SIGMOID, _TANH = range(len(CODES))
_ROUNDING = 1e-5
_LANES = 8
_LINE_BYTES = 64


@intrinsic
def _add_lanes(typing: Any, to: Any, at: Any, scale: Any, source: Any, start: Any) -> Any:
    """to[at : at + 8] += scale * source[start : start + 8], as one vector operation.

    LLVM does not vectorise a loop as short as the 24 conditions by itself.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector, index = ir.VectorType(ir.DoubleType(), _LANES), ir.IntType(32)

        def address(argument: int) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, values[argument])
            first = builder.gep(array.data, [values[argument + 1]])
            return builder.bitcast(first, vector.as_pointer())

        single = builder.insert_element(vector(None), values[2], index(0))
        scales = builder.shuffle_vector(single, single, ir.VectorType(index, _LANES)(None))
        change = builder.fmul(scales, builder.load(address(3), align=8))
        builder.store(builder.fadd(builder.load(address(0), align=8), change), address(0), align=8)

    return types.void(to, types.intp, types.float64, source, types.intp), generate


@kernel
def _padded(rows: np.ndarray, width: int) -> np.ndarray:
    """A flat float64 copy whose rows are `width` long and start on cache lines."""
    room = np.zeros(len(rows) * width + _LANES)
    flat = room[-np.int64(room.ctypes.data) % _LINE_BYTES // 8 :]
    for row in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            flat[row * width + column] = rows[row, column]
    return flat


@kernel
def learn_fixed_code(
    drives: np.ndarray,
    coefficients: np.ndarray,
    overlaps: np.ndarray,
    inputs: np.ndarray,
    pulls: np.ndarray,
    each_muscle: tuple[int, ...],
    rule: tuple[float, float, float],
    key: np.uint64,
    first: int,
    stop: int,
    edges: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Learning in W alone, at a cost that does not depend on the number of units.

    A step along one condition's code moves the drive in every condition by their overlap. So it
    is enough to follow the drives and the summed steps (`coefficients`), both (muscles,
    conditions). The length of `each_muscle` is known when compiling, which unrolls those loops.
    """
    rate, effort, least_drive = rule
    muscles, conditions = len(each_muscle), len(overlaps)
    width = -(-conditions // _LANES) * _LANES
    drive, overlap = _padded(drives, width), _padded(overlaps, width)
    index = np.searchsorted(edges, first, "right") - 1
    while first < stop:
        end, total = min(stop, edges[index + 1]), sums[index]
        for trial in range(first, end):
            c = np.uint32(uniform_at(key, trial) * conditions)
            miss_x, miss_y = np.float64(inputs[c, 0]), np.float64(inputs[c, 1])
            for m in range(muscles):
                active = max(drive[np.uint64(m * width + c)], 0.0)
                miss_x -= pulls[c, 0, m] * active
                miss_y -= pulls[c, 1, m] * active
            total += (miss_x * miss_x + miss_y * miss_y) / 2
            for m in range(muscles):
                u = drive[np.uint64(m * width + c)]
                wanted = pulls[c, 0, m] * miss_x + pulls[c, 1, m] * miss_y
                step = rate * (wanted * (u >= least_drive) - effort * max(u, 0.0))
                coefficients[m, c] += step
                for lane in range(0, width, _LANES):
                    _add_lanes(drive, m * width + lane, step, overlap, c * width + lane)  # type: ignore[call-arg]
        sums[index], first, index = total, end, index + 1
    for m in range(muscles):
        for condition in range(conditions):
            drives[m, condition] = drive[m * width + condition]


@kernel
def expand_weights(
    weights: np.ndarray, initial: np.ndarray, coefficients: np.ndarray, codes: np.ndarray
) -> None:
    """weights = initial + coefficients @ codes, rounded alike on any number of threads."""
    for m in range(weights.shape[0]):
        for n in range(weights.shape[1]):
            weights[m, n] = initial[m, n]
        for c in range(len(codes)):
            coefficient = coefficients[m, c]
            for n in range(weights.shape[1]):
                weights[m, n] += coefficient * codes[c, n]


@kernel(inline="always")
def tanh(x: float) -> float:
    """A Pade approximant at x / 32, then five doublings. Unlike the library's, it vectorises."""
    y = min(max(x, -20.0), 20.0) / 32
    square = y * y
    top = y * (945 + square * (105 + square))
    bottom = 945 + square * (420 + 15 * square)
    for _ in range(5):
        top, bottom = 2 * top * bottom, top * top + bottom * bottom
    return top / bottom


@kernel(fastmath={"reassoc", "contract"})
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for n in range(a.size):
        total += a[n] * b[n]
    return total


@kernel
def _add_scaled(to: np.ndarray, scale: float, source: np.ndarray) -> None:
    for n in range(to.size):
        to[n] += scale * source[n]


@kernel
def _respond(J: np.ndarray, given: np.ndarray, h: np.ndarray) -> None:
    a, b, c, d = given[0], given[1], given[2], given[3]
    for n in range(h.size):
        h[n] = tanh(J[0, n] * a + J[1, n] * b + J[2, n] * c + J[3, n] * d)


@kernel(inline="always")
def _drive(W: np.ndarray, h: np.ndarray, drives: np.ndarray) -> float:
    """Fill `drives`, and return the factor that gives the rates `h` unit length."""
    length = np.sqrt(_dot(h, h))
    scale = 1 / length if length > 0 else 1.0
    for m in range(len(W)):
        drives[m] = _dot(W[m], h) * scale
    return scale


@kernel(inline="always")
def _step_inputs(
    J: np.ndarray, given: np.ndarray, h: np.ndarray, q: np.ndarray, along: float, scale: float
) -> None:
    for n in range(h.size):
        q[n] = (q[n] - along * scale * h[n]) * (1 - h[n] * h[n]) * scale
    for axis in range(4):
        _add_scaled(J[axis], given[axis], q)


@kernel
def learn_tanh_code(
    J: np.ndarray,
    W: np.ndarray,
    inputs: np.ndarray,
    pulls: np.ndarray,
    trains_output: bool,
    rule: tuple[float, float, float],
    key: np.uint64,
    first: int,
    stop: int,
    edges: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Learning in J, which comes transposed, as (4, neurons), and in W if `trains_output`."""
    rate, effort, least_drive = rule
    muscles, neurons = W.shape
    h, q, drives = np.empty(neurons), np.empty(neurons), np.empty(muscles)
    index = np.searchsorted(edges, first, "right") - 1
    for trial in range(first, stop):
        c = np.int64(uniform_at(key, trial) * len(inputs))
        _respond(J, inputs[c], h)
        scale = _drive(W, h, drives)
        miss_x, miss_y = np.float64(inputs[c, 0]), np.float64(inputs[c, 1])
        for m in range(muscles):
            miss_x -= pulls[c, 0, m] * max(drives[m], 0.0)
            miss_y -= pulls[c, 1, m] * max(drives[m], 0.0)
        index += trial == edges[index + 1]
        sums[index] += (miss_x * miss_x + miss_y * miss_y) / 2
        q[:], along = 0.0, 0.0
        for m in range(muscles):
            if drives[m] >= least_drive:
                wanted = pulls[c, 0, m] * miss_x + pulls[c, 1, m] * miss_y
                step = rate * (wanted - effort * max(drives[m], 0.0))
                _add_scaled(q, step, W[m])
                along += step * drives[m]  # This sums to q . A.
                if trains_output:
                    _add_scaled(W[m], step * scale, h)
        _step_inputs(J, inputs[c], h, q, along, scale)


class ReachRule(NamedTuple):
    code: int  # A place in CODES.
    sigmoid_slope: float
    trains_input: bool
    trains_output: bool
    rate: float
    effort: float
    least_drive: float


@kernel(inline="always")
def _threshold_rate(rule: ReachRule, excess: float) -> float:
    if rule.code == _SIGMOID:
        return 0.5 + 0.5 * math.tanh(rule.sigmoid_slope * excess)
    return max(excess, 0.0)


@kernel
def _live_units(
    J: np.ndarray, thresholds: np.ndarray, posture: np.ndarray, rule: ReachRule
) -> np.ndarray:
    """Those that some target can drive. In a sparse code that is a few in a hundred."""
    live = np.ones(len(J), np.bool_)
    if rule.code != _TANH:
        for n in range(len(J)):
            most = math.sqrt(J[n, 0] ** 2 + J[n, 1] ** 2) + _ROUNDING
            excess = most + J[n, 2] * posture[0] + J[n, 3] * posture[1] - thresholds[n]
            live[n] = _threshold_rate(rule, excess) > 0
    return np.flatnonzero(live)


@kernel
def _code(
    J: np.ndarray, thresholds: np.ndarray, given: np.ndarray, rule: ReachRule, h: np.ndarray
) -> None:
    if rule.code == _TANH:
        _respond(J, given, h)
        return
    a, b, c, d = given[0], given[1], given[2], given[3]
    for n in range(h.size):
        h[n] = J[0, n] * a + J[1, n] * b + J[2, n] * c + J[3, n] * d - thresholds[n]
    if rule.code == _SIGMOID:
        for n in range(h.size):
            h[n] = _threshold_rate(rule, h[n])
    else:
        for n in range(h.size):
            h[n] = max(h[n], 0.0)


@kernel
def learn_reaches(
    weights: np.ndarray,
    input_weights: np.ndarray,
    thresholds: np.ndarray,
    posture: np.ndarray,
    pulls: np.ndarray,
    rule: ReachRule,
    share: Share,
) -> None:
    """Every code, in one posture, with the goals of the reaching experiment."""
    muscles = weights.shape[1]
    given, drives = np.array([0.0, 0.0, posture[0], posture[1]]), np.empty(muscles)
    for run in range(len(weights)):
        live = _live_units(input_weights[run], thresholds[run], posture, rule)
        W, J = (
            np.empty((muscles, live.size), weights.dtype),
            np.empty((4, live.size), weights.dtype),
        )
        h, q, theta = np.empty(live.size), np.empty(live.size), np.empty(live.size)
        _move_units(weights[run], input_weights[run], W, J, live, True)
        for n, unit in enumerate(live):
            theta[n] = thresholds[run, unit]
        for trial in range(share.block.along.shape[1]):
            target = share.targets[slot_of(share, run, trial)]
            given[0], given[1] = target.real, target.imag
            _code(J, theta, given, rule, h)
            scale, x, y = _drive(W, h, drives), 0.0, 0.0
            for m in range(muscles):
                x += pulls[0, m] * max(drives[m], 0.0)
                y += pulls[1, m] * max(drives[m], 0.0)
            miss = reach_error(share, run, trial, complex(x, y))
            if share.block.trials.feedback[trial] == NO_FEEDBACK:
                continue
            along = 0.0
            if rule.trains_input:
                q[:] = 0.0
            for m in range(muscles):
                if drives[m] >= rule.least_drive:
                    wanted = pulls[0, m] * miss.real + pulls[1, m] * miss.imag
                    step = rule.rate * (wanted - rule.effort * max(drives[m], 0.0))
                    if rule.trains_input:
                        _add_scaled(q, step, W[m])
                        along += step * drives[m]
                    if rule.trains_output:
                        _add_scaled(W[m], step * scale, h)
            if rule.trains_input:
                _step_inputs(J, given, h, q, along, scale)
        _move_units(weights[run], input_weights[run], W, J, live, False)


@kernel
def _move_units(
    weights: np.ndarray,
    input_weights: np.ndarray,
    W: np.ndarray,
    J: np.ndarray,
    live: np.ndarray,
    gather: bool,
) -> None:
    """Between all the units and the live ones, whose J is transposed."""
    for n, unit in enumerate(live):
        for m in range(len(W)):
            W[m, n] = weights[m, unit] = weights[m, unit] if gather else W[m, n]
        for axis in range(4):
            value = input_weights[unit, axis] if gather else J[axis, n]
            J[axis, n] = input_weights[unit, axis] = value
