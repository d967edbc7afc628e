"""CD-1 on the CPU, for small batches, where BLAS spends as long on copying as on multiplying.

The weights are held in panels, each a vector of hidden units wide, which fit the fastest cache.
Only two of the five products are taken in full, and the other three are still exact:

- A pattern is a retinal bump, which is a row times a column, and four postural codes. So both
  products of the positive phase run over 7 + 7 + 4 x 13 codes, and not over the batch.
- The sampled hidden state is binary and mostly 0, so the reconstruction only adds a few columns.

The gradient never reaches memory: it updates the momentum and the weights from the registers.
"""

from typing import Any, NamedTuple

import numpy as np

from smtorch.draws import uniform_at
from smtorch.models.rbm.lanes import (
    VECTOR_BYTES,
    add_outer,
    filled,
    lanes_of,
    load,
    multiply_add,
    prefetch,
    sigmoid,
    store,
    transpose_square,
)
from smtorch.models.rbm.settings import RBMSettings
from smtorch.parallel import kernel
from smtorch.tasks.gain_field import (
    POSTURES,
    RETINAL_POSITIONS,
    RETINAL_UNITS,
    UNITS_PER_AXIS,
    VISIBLE_UNITS,
    GainField,
)

# A product takes 4, 5 or 6 rows at a time, so each axis is padded with zeros to a multiple.
_SIDE, _UNITS, _POSTURES = RETINAL_POSITIONS.size, UNITS_PER_AXIS, POSTURES.size
_SIDE_ROWS, _POSTURE_ROWS, _UNIT_ROWS = 8, 15, 18
_BATCH_TILE = 5
# A table has a row for each target on the retina, and then for each value of each posture.
_FIRST_POSTURE = _SIDE * _SIDE_ROWS
_TABLE_ROWS = _FIRST_POSTURE + 4 * _POSTURE_ROWS

# These allocate nothing, so they are spared numba's counting of references to arrays.
_kernel = kernel(_nrt=False)
_inlined = kernel(_nrt=False, forceinline=True)


class _Layer(NamedTuple):
    values: np.ndarray
    velocity: np.ndarray


class _Codes(NamedTuple):
    """Each is (value, unit), or its transpose. `rows` are each pattern's five in a table."""

    retina: np.ndarray
    posture: np.ndarray
    retina_by_unit: np.ndarray
    posture_by_unit: np.ndarray
    rows: np.ndarray
    data: np.ndarray


class _Scratch(NamedTuple):
    h0: np.ndarray  # (batch, neurons)
    on: np.ndarray  # (batch, neurons): the sampled units of each pattern, listed
    counts: np.ndarray  # (batch,): the length of each list
    v1: np.ndarray  # (batch, visible)
    squares: np.ndarray  # (1, visible): squared errors so far
    # The rest are one vector wide.
    minus_h1: np.ndarray
    table: np.ndarray
    half: np.ndarray  # Over retinal y as a position, and retinal x as a unit.
    positive: np.ndarray
    turned: np.ndarray  # Some visible units' weights, a row for each hidden unit.


class _Rule(NamedTuple):
    rate: float
    momentum: float
    decay: float
    sparsity_cost: float
    sparsity_target: float
    sample_visible: bool
    neurons: int


@_inlined
def _tile(sums: Any, left: np.ndarray, row: int, right: Any, at: int, step: int, depth: int) -> Any:
    """`sums` plus as many rows of `left`, from `row`, times `right[at::step][:depth]`."""
    for k in range(depth):
        sums = add_outer(sums, left, row, k, load(right, at + k * step, 0))
    return sums


@_inlined
def _product(
    zeros: Any, left: Any, right: Any, at: int, step: int, out: Any, out_at: int, out_step: int
) -> None:
    """`out[out_at::out_step] = left @ right[at::step]`, in tiles of the height of `zeros`."""
    for row in range(0, len(left), len(zeros)):
        sums = _tile(zeros, left, row, right, at, step, left.shape[1])
        for i in range(len(zeros)):
            store(out, out_at + (row + i) * out_step, 0, sums[i])


@_kernel
def _infer(
    weights: np.ndarray, c: _Layer, first: int, codes: _Codes, batch: np.ndarray, s: _Scratch
) -> None:
    """One panel of h0, from a table of the input that each code gives."""
    z, table, half = filled(weights, 0), s.table, s.half
    for x in range(_UNITS):
        _product((z, z, z, z), codes.retina, weights, x, _UNITS, half, x, _UNIT_ROWS)
    for y in range(_SIDE):
        _product((z, z, z, z), codes.retina, half, y * _UNIT_ROWS, 1, table, y * _SIDE_ROWS, 1)
    for v in range(4):
        at, out_at = RETINAL_UNITS + v * _UNITS, _FIRST_POSTURE + v * _POSTURE_ROWS
        _product((z, z, z, z, z), codes.posture, weights, at, 1, table, out_at, 1)
    for row in range(len(batch)):
        total = load(c.values, 0, first)
        for part in range(5):
            total = total + load(table, codes.rows[batch[row], part], 0)
        store(s.h0, row, first, total)
    for row in range(len(batch)):
        store(s.h0, row, first, sigmoid(load(s.h0, row, first)))


@_kernel
def _sample_hidden(n: int, neurons: int, key: np.uint64, shown: int, s: _Scratch) -> None:
    h0, on = s.h0, s.on
    for row in range(n):
        count, first = np.uint64(0), (shown + row) * neurons
        for j in range(neurons):
            on[row, count] = j
            count += np.uint64(h0.dtype.type(uniform_at(key, first + j)) < h0[row, j])
        on[row, count] = len(s.turned) - 1  # A row of zeros, since the list is read in pairs.
        s.counts[row] = count


@_kernel
def _reconstruct(W: np.ndarray, b: np.ndarray, n: int, s: _Scratch) -> None:
    lanes, on, turned, v1 = lanes_of(W), s.on, s.turned, s.v1
    for first in range(0, VISIBLE_UNITS, lanes):
        for panel in range(len(W)):
            transpose_square(W[panel], first, turned, panel * lanes)
        for row in range(n):
            even, odd = load(b, 0, first), filled(W, 0)
            for pair in range((s.counts[row] + 1) // 2):
                even = even + load(turned, on[row, np.uint64(2 * pair)], 0)
                odd = odd + load(turned, on[row, np.uint64(2 * pair + 1)], 0)
            store(v1, row, first, even + odd)
        for row in range(n):
            store(v1, row, first, sigmoid(load(v1, row, first)))
    v1[:, VISIBLE_UNITS:] = 0


@_kernel
def _sample_visible(v1: np.ndarray, n: int, key: np.uint64, shown: int) -> None:
    for row in range(n):
        first = (shown + row) * VISIBLE_UNITS
        for i in range(VISIBLE_UNITS):
            v1[row, i] = v1.dtype.type(uniform_at(key, first + i)) < v1[row, i]


@_inlined
def _move(values: Any, velocity: Any, row: int, column: int, momentum: Any, push: Any) -> None:
    change = multiply_add(momentum, load(velocity, row, column), push)
    store(velocity, row, column, change)
    store(values, row, column, load(values, row, column) + change)


@_kernel
def _learn_visible_bias(
    b: _Layer, data: np.ndarray, batch: np.ndarray, rule: _Rule, s: _Scratch
) -> None:
    momentum, rate = filled(data, rule.momentum), filled(data, rule.rate / len(batch))
    for first in range(0, VISIBLE_UNITS, lanes_of(data)):
        total, squares = filled(data, 0), load(s.squares, 0, first)
        for row in range(len(batch)):
            residual = load(data, batch[row], first) - load(s.v1, row, first)
            total, squares = total + residual, multiply_add(residual, residual, squares)
        store(s.squares, 0, first, squares)
        _move(b.values, b.velocity, 0, first, momentum, rate * total)


@_kernel
def _correlate_data(codes: _Codes, batch: np.ndarray, first: int, s: _Scratch) -> None:
    """One panel of v0' h0, from a table of the activity that each code meets."""
    z, table, half, rows = filled(s.h0, 0), s.table, s.half, codes.rows
    for row in range(_TABLE_ROWS):
        store(table, row, 0, z)
    for row in range(len(batch)):
        h0 = load(s.h0, row, first)
        for part in range(5):
            at = rows[batch[row], part]
            store(table, at, 0, load(table, at, 0) + h0)
    zeros, retina = (z, z, z, z, z, z), codes.retina_by_unit
    for y in range(_SIDE):
        _product(zeros, retina, table, y * _SIDE_ROWS, 1, half, y * _UNIT_ROWS, 1)
    # In this order, each product's row of padding is overwritten by a later one.
    for x in range(_UNITS):
        _product(zeros, retina, half, x, _UNIT_ROWS, s.positive, x, _UNITS)
    for v in range(4):
        at, out_at = _FIRST_POSTURE + v * _POSTURE_ROWS, RETINAL_UNITS + v * _UNITS
        _product(zeros, codes.posture_by_unit, table, at, 1, s.positive, out_at, 1)


@_kernel
def _infer_again(
    weights: np.ndarray, c: _Layer, first: int, n: int, rule: _Rule, s: _Scratch
) -> None:
    """One panel of h1, and with it the step of the hidden biases."""
    bias, z, minus_h1 = load(c.values, 0, first), filled(weights, 0), s.minus_h1
    for row in range(0, n, _BATCH_TILE):
        sums = _tile((bias, bias, bias, bias, bias), s.v1, row, weights, 0, 1, VISIBLE_UNITS)
        for i in range(_BATCH_TILE):
            store(minus_h1, row + i, 0, sums[i])
    total, kept = z, filled(weights, 1 - rule.sparsity_cost)
    for row in range(n):
        minus = z - sigmoid(load(minus_h1, row, 0))
        store(minus_h1, row, 0, minus)
        total = total + multiply_add(kept, load(s.h0, row, first), minus)
    pull = filled(weights, rule.rate * rule.sparsity_cost * rule.sparsity_target)
    push = multiply_add(filled(weights, rule.rate / n), total, pull)
    _move(c.values, c.velocity, 0, first, filled(weights, rule.momentum), push)


@_kernel
def _learn_weights(
    weights: np.ndarray,
    velocity: np.ndarray,
    following: np.ndarray,
    n: int,
    rule: _Rule,
    s: _Scratch,
) -> None:
    """Gradient, decay and momentum in one pass over one panel."""
    z, v1, positive = filled(weights, 0), s.v1.T, s.positive
    for row in range(0, VISIBLE_UNITS, 5):
        for i in range(5):
            prefetch(velocity, row + i)
            prefetch(following, row + i)
        sums = _tile((z, z, z, z, z), v1, row, s.minus_h1, 0, 1, n)
        rate, momentum = filled(weights, rule.rate / n), filled(weights, rule.momentum)
        decay = filled(weights, -rule.rate * rule.decay)
        for i in range(5):
            gradient = sums[i] + load(positive, row + i, 0)
            push = multiply_add(rate, gradient, decay * load(weights, row + i, 0))
            _move(weights, velocity, row + i, 0, momentum, push)


@_kernel
def _epoch(
    W: _Layer,
    b: _Layer,
    c: _Layer,
    codes: _Codes,
    order: np.ndarray,
    size: int,
    keys: np.ndarray,
    shown: int,
    rule: _Rule,
    s: _Scratch,
) -> None:
    panels, lanes = len(W.values), lanes_of(W.values)
    for panel in range(panels):
        _infer(W.values[panel], c, panel * lanes, codes, order[:size], s)
    for start in range(0, len(order), size):
        batch, upcoming = order[start : start + size], order[start + size : start + 2 * size]
        n = len(batch)
        _sample_hidden(n, rule.neurons, keys[0], shown + start, s)
        _reconstruct(W.values, b.values, n, s)
        if rule.sample_visible:
            _sample_visible(s.v1, n, keys[1], shown + start)
        _learn_visible_bias(b, codes.data, batch, rule, s)
        for panel in range(panels):
            weights, first = W.values[panel], panel * lanes
            _infer_again(weights, c, first, n, rule, s)
            _correlate_data(codes, batch, first, s)
            _learn_weights(weights, W.velocity[panel], W.values[(panel + 1) % panels], n, rule, s)
            if len(upcoming):  # While the panel is still in the cache.
                _infer(weights, c, first, codes, upcoming, s)


def _round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def _zeros(dtype: np.dtype, *shape: int) -> np.ndarray:
    """Aligned, so that no vector straddles two cache lines."""
    size = int(np.prod(shape)) * dtype.itemsize
    memory = np.zeros(size + VECTOR_BYTES, np.uint8)
    return memory[-memory.ctypes.data % VECTOR_BYTES :][:size].view(dtype).reshape(shape)


def _padded(values: np.ndarray, rows: int, columns: int) -> np.ndarray:
    out = _zeros(values.dtype, rows, columns)
    out[: len(values), : values.shape[1]] = values
    return out


class Epochs:
    """Trains one run's state in place: W, b and c, and then their velocities."""

    def __init__(
        self,
        settings: RBMSettings,
        task: GainField,
        state: list[np.ndarray],
        data: np.ndarray,
        codes: np.ndarray,
    ) -> None:
        self.settings, self.state, dtype = settings, state, data.dtype
        self.lanes = lanes = VECTOR_BYTES // dtype.itemsize
        self.visible = visible = _round_up(VISIBLE_UNITS, max(lanes, 8))
        self.hidden = hidden = _round_up(settings.neurons, lanes)
        # A bump at (p, p) is the outer product of one profile, so its diagonal is the square.
        bumps = task.retina_code(np.column_stack([RETINAL_POSITIONS] * 2))
        retina = np.sqrt(bumps[:, :: _UNITS + 1]).astype(dtype)
        posture = task.posture_code(POSTURES).astype(dtype)
        rows = codes + _FIRST_POSTURE + _POSTURE_ROWS * np.arange(-1, 4)
        rows[:, 0] = codes[:, 0] // _SIDE * _SIDE_ROWS + codes[:, 0] % _SIDE
        self.codes = _Codes(
            _padded(retina, _SIDE_ROWS, _UNITS),
            _padded(posture, _POSTURE_ROWS, _UNITS),
            _padded(retina.T, _UNIT_ROWS, _SIDE),
            _padded(posture.T, _UNIT_ROWS, _POSTURES),
            rows,
            _padded(data, len(data), visible),
        )
        batch = _round_up(min(settings.batch_size, len(data)), _BATCH_TILE)
        heights = batch, _TABLE_ROWS, _SIDE_ROWS * _UNIT_ROWS, visible, hidden + 1
        self.scratch = _Scratch(
            _zeros(dtype, batch, hidden),
            np.zeros((batch, settings.neurons + 1), np.uint32),
            np.zeros(batch, np.int64),
            _zeros(dtype, batch, visible),
            _zeros(dtype, 1, visible),
            *(_zeros(dtype, height, lanes) for height in heights),
        )

    def learn(self, epochs: range, orders: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """Returns each epoch's mean squared reconstruction error."""
        settings, squares, errors = self.settings, self.scratch.squares, []
        W = _Layer(*map(self._panels, self.state[0::3]))
        b = _Layer(*(_padded(part, 1, self.visible) for part in self.state[1::3]))
        c = _Layer(*(_padded(part, 1, self.hidden) for part in self.state[2::3]))
        for epoch, order in zip(epochs, orders, strict=True):
            rule = _Rule(
                settings.learning_rate,
                settings.momentum_at(epoch),
                settings.weight_decay,
                settings.sparsity_cost,
                settings.sparsity_target,
                settings.sample_visible,
                settings.neurons,
            )
            squares[:] = 0
            size, shown = min(settings.batch_size, len(order)), epoch * len(order)
            _epoch(W, b, c, self.codes, order, size, keys, shown, rule, self.scratch)
            errors.append(squares.sum(dtype=np.float64) / (len(order) * VISIBLE_UNITS))
        for panels, *biases, part in zip(W, b, c, (self.state[:3], self.state[3:]), strict=True):
            whole = panels.swapaxes(0, 1).reshape(self.visible, self.hidden)
            for padded, values in zip((whole, *biases), part, strict=True):
                values[:] = padded[: len(values), : values.shape[1]]
        return np.array(errors)

    def _panels(self, matrix: np.ndarray) -> np.ndarray:
        split = _padded(matrix, self.visible, self.hidden).reshape(self.visible, -1, self.lanes)
        panels = _zeros(matrix.dtype, split.shape[1], self.visible, self.lanes)
        panels[:] = split.swapaxes(0, 1)
        return panels
