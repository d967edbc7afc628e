"""Where a receptive field keeps its state: one row of float64 per field.

One flat row gives the compiler fixed offsets from a single address, and lets NumPy, torch and a
saved file share the same memory. Stored models depend on this order.
"""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar

from numba import types
from numba.extending import intrinsic, overload

_Function = TypeVar("_Function", bound=Callable[..., Any])

Row = Any  # a NumPy vector in Python, a bare pointer once compiled

ACTIVE = 0.001  # a field learns from the samples that activate it more than this
TINY = 1e-10
LEAST_ENERGY = 1e-100  # or an input that stands still would decay to 0 / 0
LEAST_VOLUME = 1e-100  # of M, which keeps the radius of a singular field finite
NO_CONFIDENCE = 1e20  # the bound where no field is active
# A diagonal element of M outside this range, relative to its first value, marks a singular metric.
FLATTEST, SHARPEST = 1e-3, 1e6
_INLINE: Any = {"forceinline": True, "_nrt": False}  # without reference counting


def inlined(function: _Function) -> _Function:
    """Leave `function` as Python, and build it into every kernel that calls it.

    A constant argument stays a constant inside, so that loops over it are unrolled.
    """
    options = _INLINE | {"error_model": "numpy", "fastmath": {"contract"}}
    overload(function, jit_options=options, strict=False, prefer_literal=True)(
        lambda *arguments: function
    )
    return function


class Layout(NamedTuple):
    """The first column of each quantity in a row, beside its usual symbol."""

    centre: int  # c
    D: int
    M: int  # upper triangular, D = M'M
    rate: int  # alpha
    log_rate: int  # b
    meta_trace: int  # h
    direction: int  # u, one vector per projection, like the next three
    loading: int  # p
    direction_sum: int  # A
    loading_sum: int  # B
    mean: int  # of the inputs
    slope: int  # beta, one number per projection, like the next eight
    forgetting: int  # lambda
    weight: int  # W
    samples: int  # n
    energy: int  # S
    cv_error: int  # E
    slope_sum: int  # C
    trace_h: int  # H
    trace_g: int  # G
    offset: int  # beta_0
    fit_error: int  # F
    freedom: int  # Q
    projections: int  # R
    trusted: int
    singular: int
    radius: int
    local_error: int  # e_cv of the last sample that the field learnt from
    size: int


@inlined
def layout(n: int) -> Layout:
    """The layout for `n` inputs: the centre, nine matrices, ten vectors and eight numbers."""
    square = n * n
    vectors = n + 9 * square
    numbers = vectors + 10 * n
    return Layout(
        0,
        n, n + square, n + 2 * square, n + 3 * square, n + 4 * square,
        n + 5 * square, n + 6 * square, n + 7 * square, n + 8 * square,
        vectors, vectors + n, vectors + 2 * n, vectors + 3 * n, vectors + 4 * n,
        vectors + 5 * n, vectors + 6 * n, vectors + 7 * n, vectors + 8 * n, vectors + 9 * n,
        numbers, numbers + 1, numbers + 2, numbers + 3,
        numbers + 4, numbers + 5, numbers + 6, numbers + 7,
        numbers + 8,
    )  # fmt: skip


def inputs_of(rows: Any) -> int:
    """The number of inputs, from the length of a row."""
    return math.isqrt(rows.shape[-1] // 9)


def named(rows: Any) -> SimpleNamespace:
    """Writable views of every quantity in an array or tensor of rows."""
    n = inputs_of(rows)
    at = layout(n)
    views = {}
    for name, start, stop in zip(at._fields, at, at[1:], strict=False):
        if start >= at.offset:
            views[name] = rows[..., start]
        elif at.D <= start < at.mean:
            views[name] = rows[..., start:stop].reshape(*rows.shape[:-1], n, n)
        else:
            views[name] = rows[..., start:stop]
    return SimpleNamespace(**views)


def row(rows: Any, index: int) -> Row:
    """`rows[index]`. Compiled, it is a pointer, which spares a test for negative indices."""
    return rows[index]


@intrinsic
def _address_of_row(_context: Any, rows: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        start = builder.mul(arguments[1], builder.extract_value(array.shape, 1))
        return builder.gep(array.data, [start], inbounds=True)

    return types.CPointer(rows.dtype)(rows, types.intp), generate


@overload(row, jit_options=_INLINE)
def _compiled_row(rows, index):  # type: ignore[no-untyped-def]  # numba compares the signatures
    if rows.ndim == 2 and rows.layout == "C":
        return lambda rows, index: _address_of_row(rows, index)
    return None
