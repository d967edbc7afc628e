"""The compiled trials: the full network, and the reduced form of the noiseless linear one.

A rotation keeps lengths, so both work with q = R^T e = R^T v - force, where R^T v is the `goal`.
"""

import math
from typing import NamedTuple

import numpy as np

from smtorch.draws import fill_normal
from smtorch.models.redundant.settings import RedundantSettings
from smtorch.models.visuomotor.kernel import Share, reach_error, slot_of
from smtorch.parallel import kernel
from smtorch.tasks.reach_schedule import NO_FEEDBACK

# The reduced form starts afresh from the full weights at each multiple of this many trials.
REDUCED_SPAN = 2000
RULES = ("gradient", "weight_perturbation", "node_perturbation")
_GRADIENT, _WEIGHT_PERTURBATION, _ = range(len(RULES))
# Lets sums use vector registers, and keeps inf and NaN as they are.
_vectorised = kernel(fastmath={"reassoc", "contract"})


class Constants(NamedTuple):
    """A zero turns its variant off."""

    rate: float  # N B
    decoder_rate: float  # B_Z / N
    recurrent_rate: float
    decay: float
    activity_noise: float
    plasticity_noise: float
    saturation: float
    search_sd: float
    rule: int


def constants_of(settings: RedundantSettings) -> Constants:
    return Constants(
        rate=settings.neurons * settings.learning_rate,
        decoder_rate=settings.decoder_rate / settings.neurons,
        recurrent_rate=settings.recurrent_learning_rate,
        decay=settings.decay,
        activity_noise=settings.activity_noise,
        plasticity_noise=settings.plasticity_noise,
        saturation=settings.saturation or 0.0,
        search_sd=settings.search_sd,
        rule=RULES.index(settings.rule),
    )


class Span(NamedTuple):
    """Each run's unfinished span of the reduced form. With it, a block may end on any trial and
    change no rounding. It counts only while it still adds up to the weights."""

    first_weights: np.ndarray  # Not written while they are zero, so that they take no memory.
    H: np.ndarray
    C: np.ndarray


# These three take rows in pairs, which halves the passes over the long vector.


@_vectorised
def _rows_dot(matrix: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    """out = matrix @ vector"""
    for row in range(0, len(matrix), 2):
        partner = min(row + 1, len(matrix) - 1)
        first = second = 0.0
        for column in range(vector.size):
            first += matrix[row, column] * vector[column]
            second += matrix[partner, column] * vector[column]
        out[row], out[partner] = first, second


@_vectorised
def _mix_rows(shares: np.ndarray, matrix: np.ndarray, out: np.ndarray) -> None:
    """out = shares @ matrix"""
    for row in range(0, len(matrix), 2):
        partner = min(row + 1, len(matrix) - 1)
        first, second = shares[row], shares[partner] if partner > row else 0.0
        if row == 0:
            for column in range(out.size):
                out[column] = first * matrix[row, column] + second * matrix[partner, column]
        else:
            for column in range(out.size):
                out[column] += first * matrix[row, column] + second * matrix[partner, column]


@_vectorised
def _add_outer(matrix: np.ndarray, scale: float, left: np.ndarray, right: np.ndarray) -> None:
    for row in range(0, len(matrix) - 1, 2):
        first, second = scale * left[row], scale * left[row + 1]
        for column in range(right.size):
            value = right[column]
            matrix[row, column] += first * value
            matrix[row + 1, column] += second * value
    if len(matrix) % 2:
        _add(matrix[-1], scale * left[-1], right)


@_vectorised
def _add(total: np.ndarray, scale: float, values: np.ndarray) -> None:
    for index in range(total.size):
        total[index] += scale * values[index]


@kernel
def _respond(h: np.ndarray, M: np.ndarray, saturation: float, activity: np.ndarray) -> None:
    if M.size:
        _rows_dot(M, h, activity)
        _add(activity, 1.0, h)
    else:
        for neuron in range(h.size):
            activity[neuron] = h[neuron]
    if saturation:
        for neuron in range(h.size):
            activity[neuron] = saturation * math.tanh(activity[neuron] / saturation)


@kernel
def _miss(
    activity: np.ndarray, Z: np.ndarray, P: np.ndarray, goal: np.ndarray, at_command: np.ndarray
) -> float:
    """Returns E, and leaves its descent with respect to the command Z A in `at_command`."""
    _rows_dot(Z, activity, at_command)
    if not P.size:
        total = 0.0
        for output in range(goal.size):
            at_command[output] = goal[output] - at_command[output]
            total += at_command[output] ** 2
        return total / 2
    x, y = goal[0], goal[1]
    for muscle in range(at_command.size):
        x -= P[0, muscle] * max(at_command[muscle], 0.0)
        y -= P[1, muscle] * max(at_command[muscle], 0.0)
    for muscle in range(at_command.size):
        at_command[muscle] = (at_command[muscle] >= 0) * (P[0, muscle] * x + P[1, muscle] * y)
    return (x * x + y * y) / 2


@kernel
def _aim(
    activity: np.ndarray,
    Z: np.ndarray,
    P: np.ndarray,
    command: np.ndarray,
    share: Share,
    run: int,
    trial: int,
    goal: np.ndarray,
) -> None:
    """Make the experiment's reach, and leave its goal in `goal`."""
    _rows_dot(Z, activity, command)
    force = 0j if P.size else complex(command[0], command[1])
    for muscle in range(P.shape[1]):
        pull = max(command[muscle], 0.0)
        force += complex(P[0, muscle] * pull, P[1, muscle] * pull)
    wanted = force + reach_error(share, run, trial, force)
    goal[0], goal[1] = wanted.real, wanted.imag


@kernel
def learn_full(
    weights: np.ndarray,
    decoders: np.ndarray,
    recurrences: np.ndarray,
    keys: np.ndarray,
    errors: np.ndarray,
    P: np.ndarray,
    inputs: np.ndarray,
    goals: np.ndarray,
    order: np.ndarray,
    first_trial: int,
    c: Constants,
    share: Share | None,
) -> None:
    """`keys` holds each run's activity, plasticity and search streams.

    With a `share` of the reaching experiment, that picks the input and writes the goal.
    """
    units, neurons = weights.shape[1:]
    real = weights.dtype
    h, response, xi = np.empty(neurons, real), np.empty(neurons, real), np.zeros(neurons, real)
    at_neurons, descent = np.empty(neurons, real), np.empty(neurons, real)
    probe, probed = np.empty(neurons, real), np.empty(neurons, real)
    at_command, unused = np.empty(decoders.shape[1], real), np.empty(decoders.shape[1], real)
    X = np.empty((units, neurons), real)
    flat_X = X.reshape(-1)
    plain = not (recurrences.size or c.saturation or c.activity_noise)
    A = h if plain else response
    for run in range(len(weights)):
        W, Z, M = weights[run], decoders[run], recurrences[run]
        flat_W = W.reshape(-1)
        for step in range(order.size):
            trial, s, goal = first_trial + step, inputs[order[step]], goals[order[step]]
            shown = True
            if share is not None:
                s = inputs[slot_of(share, run, step)]
                shown = share.block.trials.feedback[step] != NO_FEEDBACK
            _mix_rows(s, W, h)
            if not plain:
                _respond(h, M, c.saturation, A)
            if c.activity_noise:
                fill_normal(keys[run, 0], trial * neurons, xi)
                _add(A, c.activity_noise, xi)
            if share is not None:
                _aim(A, Z, P, unused, share, run, step, goal)
            error = errors[run, step] = _miss(A, Z, P, goal, at_command)
            _mix_rows(at_command, Z, at_neurons)
            if c.saturation:
                for neuron in range(neurons):
                    clean = A[neuron] - c.activity_noise * xi[neuron]
                    at_neurons[neuron] *= 1 - (clean / c.saturation) ** 2

            if c.decay:
                for index in range(flat_W.size):
                    flat_W[index] *= 1 - c.decay
            if not shown:
                pass
            elif c.rule != _GRADIENT:
                if c.rule == _WEIGHT_PERTURBATION:
                    fill_normal(keys[run, 2], trial * flat_X.size, flat_X)
                    _mix_rows(s, X, descent)
                else:
                    fill_normal(keys[run, 2], trial * neurons, descent)
                for neuron in range(neurons):
                    probe[neuron] = h[neuron] + c.search_sd * descent[neuron]
                _respond(probe, M, c.saturation, probed)
                _add(probed, c.activity_noise, xi)
                scale = c.rate * (error - _miss(probed, Z, P, goal, unused)) / c.search_sd
                if c.rule == _WEIGHT_PERTURBATION:
                    _add(flat_W, scale, flat_X)
                else:
                    _add_outer(W, scale, s, descent)
            elif M.size:
                _mix_rows(at_neurons, M, descent)
                _add(descent, 1.0, at_neurons)
                _add_outer(W, c.rate, s, descent)
            else:
                _add_outer(W, c.rate, s, at_neurons)

            if c.plasticity_noise:
                fill_normal(keys[run, 1], trial * flat_X.size, flat_X)
                _add(flat_W, c.plasticity_noise, flat_X)
            if c.decoder_rate and shown:
                _add_outer(Z, c.decoder_rate, at_command, A)
            if M.size and shown:
                _add_outer(M, c.recurrent_rate, at_neurons, h)


@kernel
def _reduced_trials(
    H: np.ndarray,
    S: np.ndarray,
    C: np.ndarray,
    errors: np.ndarray,
    inputs: np.ndarray,
    goals: np.ndarray,
    order: np.ndarray,
    rate: float,
) -> None:
    q, change = np.empty(len(S), H.dtype), np.empty(len(S), H.dtype)
    no_muscles = np.empty((2, 0), H.dtype)
    for step in range(order.size):
        s = inputs[order[step]]
        errors[step] = _miss(s, H, no_muscles, goals[order[step]], q)
        _rows_dot(S, q, change)
        _add_outer(H, rate, change, s)
        _add_outer(C, rate, q, s)


@kernel
def _planar_trials(
    H: np.ndarray,
    S: np.ndarray,
    C: np.ndarray,
    errors: np.ndarray,
    inputs: np.ndarray,
    goals: np.ndarray,
    order: np.ndarray,
    rate: float,
) -> None:
    """The same for 2 x 2 matrices, held in registers, which is several times faster. Here C
    still lacks the factor `rate`."""
    h00, h01, h10, h11 = H[0, 0], H[0, 1], H[1, 0], H[1, 1]
    l00, l01, l11 = rate * S[0, 0], rate * S[0, 1], rate * S[1, 1]
    c00, c01, c10, c11 = C[0, 0], C[0, 1], C[1, 0], C[1, 1]
    for step in range(order.size):
        s0, s1 = inputs[order[step], 0], inputs[order[step], 1]
        q0 = goals[order[step], 0] - (h00 * s0 + h01 * s1)
        q1 = goals[order[step], 1] - (h10 * s0 + h11 * s1)
        errors[step] = (q0 * q0 + q1 * q1) / 2
        d0, d1 = l00 * q0 + l01 * q1, l01 * q0 + l11 * q1
        h00, h01, h10, h11 = h00 + d0 * s0, h01 + d0 * s1, h10 + d1 * s0, h11 + d1 * s1
        c00, c01, c10, c11 = c00 + q0 * s0, c01 + q0 * s1, c10 + q1 * s0, c11 + q1 * s1
    H[0, 0], H[0, 1], H[1, 0], H[1, 1] = h00, h01, h10, h11
    C[0, 0], C[0, 1], C[1, 0], C[1, 1] = c00, c01, c10, c11


@kernel
def _settle(W: np.ndarray, Z: np.ndarray, C: np.ndarray, scale: float, row: np.ndarray) -> None:
    """W += scale Z^T C"""
    for output in range(len(Z)):
        for unit in range(row.size):
            row[unit] = scale * C[output, unit]
        _add_outer(W, 1.0, row, Z[output])


@kernel
def _copy(source: np.ndarray, to: np.ndarray) -> None:
    for row in range(to.shape[0]):
        for column in range(to.shape[1]):
            to[row, column] = source[row, column]


@kernel
def _differ(first: np.ndarray, second: np.ndarray) -> bool:
    count = 0
    for row in range(first.shape[0]):
        for column in range(first.shape[1]):
            count += first[row, column] != second[row, column]
    return count > 0


def new_span(weights: tuple[int, ...], dtype: str, outputs: int) -> Span:
    runs, units, _ = weights
    real = "float64" if outputs == units == 2 else dtype
    H, C = np.zeros((2, runs, outputs, units), real)
    return Span(np.zeros(weights, dtype), H, C)


@kernel
def learn_reduced(
    weights: np.ndarray,
    decoders: np.ndarray,
    errors: np.ndarray,
    inputs: np.ndarray,
    goals: np.ndarray,
    order: np.ndarray,
    rate: float,
    first_trial: int,
    span: Span,
) -> None:
    """Trials see W only through H = Z W, and change it by Z^T C. Neither H nor C grows with N."""
    outputs, units, real = decoders.shape[1], weights.shape[1], weights.dtype
    S, row = np.empty((outputs, outputs), real), np.empty(units, real)
    planar, rebuilt = outputs == units == 2, np.empty(weights.shape[1:], real)
    scale = rate if planar else 1.0
    for run in range(len(weights)):
        W, Z, H, C = weights[run], decoders[run], span.H[run], span.C[run]
        for output in range(outputs):
            _rows_dot(Z, Z[output], S[output])
        resumed = False
        if first_trial % REDUCED_SPAN and C.any():
            _copy(span.first_weights[run], rebuilt)
            _settle(rebuilt, Z, C, scale, row)
            resumed = not _differ(rebuilt, W)
        start = 0
        while start < order.size:
            end = start + REDUCED_SPAN - (first_trial + start) % REDUCED_SPAN
            if resumed:
                _copy(span.first_weights[run], W)
            else:
                for output in range(outputs):
                    _rows_dot(W, Z[output], row)
                    for unit in range(units):
                        H[output, unit] = row[unit]
                C.fill(0)
                if end > order.size and H.any():
                    _copy(W, span.first_weights[run])
            part = slice(start, end)
            if planar:
                _planar_trials(H, S, C, errors[run][part], inputs, goals, order[part], rate)
            else:
                _reduced_trials(H, S, C, errors[run][part], inputs, goals, order[part], rate)
            _settle(W, Z, C, scale, row)
            start, resumed = end, False


@kernel
def add_changes(errors: np.ndarray, skip: int, latest: np.ndarray, totals: np.ndarray) -> None:
    """Add up the squared changes of E from trial to trial, but for the first `skip` of them."""
    for run in range(len(errors)):
        previous, total = latest[run], totals[run]
        for step in range(errors.shape[1]):
            if step >= skip:
                total += (errors[run, step] - previous) ** 2
            previous = errors[run, step]
        latest[run], totals[run] = previous, total
