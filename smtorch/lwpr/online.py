"""One sample at a time, as a controller calls: the same kernels, with little Python round them.

Each method returns None for anything but a plain, valid sample. The estimator's general path then
takes the call, and explains what is wrong with it.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from smtorch.lwpr import prediction
from smtorch.lwpr.kernel import ESTIMATE, FIELD_COUNT, FIELDS, learn, learn_on_plane
from smtorch.lwpr.layout import NO_CONFIDENCE
from smtorch.lwpr.rule import Floats, Rule
from smtorch.lwpr.samples import LARGEST
from smtorch.lwpr.state import State
from smtorch.parallel import kernel

# Not a data frame, whose column names need checking, nor any other subclass.
_PLAIN = frozenset({np.ndarray, list, tuple, float, int, np.float64, np.float32})
_FLOAT = np.dtype(np.float64)


@kernel
def _normalise(sample: Floats, divisors: Floats, out: Floats) -> bool:
    """False if a value is not finite, or too large."""
    squares = 0.0
    for i in range(sample.size):
        squares += sample[i] * sample[i]
        out[i] = sample[i] / divisors[i]
    return squares < LARGEST * LARGEST


@kernel
def _restore_units(results: Floats, norm_in: Floats, norm_out: Floats) -> bool:
    """Scale a row per output in place; False if some output had no active field."""
    covered = True
    for output in range(results.shape[0]):
        covered &= results[output, 1] != NO_CONFIDENCE
        for column in range(results.shape[1]):
            results[output, column] *= norm_out[output]
            if column >= 2:
                results[output, column] /= norm_in[column - 2]
    return covered


def _build_for(compiled: Any, *arguments: Any) -> Callable[..., Any]:
    """The build for these arguments' types. Finding it at each call costs more than the kernel."""
    return compiled.compile(tuple(map(numba.typeof, arguments)))


def _copy(values: Any, shape: tuple[int, ...], least_axes: int) -> Floats | None:
    if type(values) not in _PLAIN:
        return None
    try:
        array = np.array(values, ndmin=least_axes)
    except (TypeError, ValueError):
        return None
    if array.shape != shape:
        return None
    if array.dtype is _FLOAT:
        return array
    return array.astype(_FLOAT) if array.dtype.kind in "fiub" else None


class Online:
    """Serves one state under one set of checked settings."""

    def __init__(self, state: State, rule: Rule, fresh: Floats) -> None:
        self.state, self._rule, self._fresh = state, rule, fresh[None]
        self._n_in, self._n_out = len(state.norm_in), len(state.norm_out)
        self._norm_in, self._norm_out = np.array(state.norm_in), np.array(state.norm_out)
        self.events = state.events()  # as last reported
        # Making a view costs as much as calling a kernel, so `update` has its own ready.
        self._X, self._y = np.empty((1, self._n_in)), np.empty(self._n_out)
        records = np.empty((self._n_out, 1, FIELD_COUNT + 1))
        self._x, self._estimates = self._X[0], records[:, 0, ESTIMATE]
        self._outputs = list(zip(state.populations, self._y.reshape(-1, 1), records, strict=True))
        first, vector, matrix = state.populations[0], self._x, self._X
        self._normalise = _build_for(_normalise, vector, vector, vector)
        self._restore_units = _build_for(_restore_units, matrix, vector, vector)
        self._learn = _build_for(
            learn_on_plane if self._n_in == 2 else learn,
            first.room, first.table, first.tally, matrix, rule, matrix, vector, matrix, False,
        )  # fmt: skip
        self._predict = _build_for(
            prediction.predict, first.room, first.table, 0, rule, matrix, 0.0, matrix
        )

    def update(self, x: Any, y: Any) -> Floats | None:
        """Learn from one sample, and return each output's estimate of it."""
        inputs, outputs = _copy(x, (self._n_in,), 1), _copy(y, (self._n_out,), 1)
        if inputs is None or not self._normalise(inputs, self._norm_in, self._x):
            return None
        if outputs is None or not self._normalise(outputs, self._norm_out, self._y):
            return None
        X, rule, fresh = self._X, self._rule, self._fresh
        for fields, y, record in self._outputs:
            if not self._learn(
                fields.room, fields.table, fields.tally, fresh, rule, X, y, record, False
            ):
                record[:] = fields.learn(fresh[0], rule, X, y)  # It makes more room first.
        self.state.samples_seen += 1
        return self._norm_out * self._estimates

    def evaluate(self, X: Any, cutoff: Any, gradient: bool) -> tuple[Floats, bool] | None:
        """A row of results per output, and whether each had an active field."""
        inputs = _copy(X, (1, self._n_in), 0)
        if inputs is None or type(cutoff) is not float or not 0.0 <= cutoff <= 1.0:
            return None
        x = inputs[0]
        if not self._normalise(x, self._norm_in, x):
            return None
        results = np.empty((self._n_out, 2 + gradient * self._n_in))
        for output, fields in enumerate(self.state.populations):
            count, row = fields.tally.item(FIELDS), results[output : output + 1]
            self._predict(fields.room, fields.table, count, self._rule, inputs, cutoff, row)
        return results, self._restore_units(results, self._norm_in, self._norm_out)
