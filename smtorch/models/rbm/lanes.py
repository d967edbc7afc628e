"""Vectors that stay in the processor's registers, for numba kernels.

numba vectorises a plain loop, but cannot keep a tile of sums in registers across one, and that is
what makes a matrix product fast. A vector here is two registers wide, and its lanes are
independent, so results are the same at any width. Indices are not checked.
"""

import math
import operator
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model


def instruction_set() -> str:
    """The widest that numba compiles for."""
    features = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    names = {"+avx512f": "AVX-512", "+avx2": "AVX2"}
    return next(
        (name for flag, name in names.items() if flag in features), "Neither AVX2 nor AVX-512"
    )


VECTOR_BYTES = 128 if instruction_set() == "AVX-512" else 64
_SHUFFLE_BYTES = 16  # Processors shuffle fastest within this span.
_CACHE_LINE_BYTES = 64
_INDEX = ir.IntType(32)
# Whole multiples of the first part are exact.
_MOST_OF_LOG_2 = 355 / 512
_REST_OF_LOG_2 = float(Decimal(2).ln() - Decimal(_MOST_OF_LOG_2))
# numba drops the first argument of what this decorates, which mypy cannot follow.
intrinsic: Any = extending.intrinsic


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.lanes = dtype, 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"{self.lanes} x {dtype}")


@register_model(_Vector)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.lanes))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Sequence[Any]) -> Any:
    """Of `array[index]`, where the indices that are left out are 0."""
    index = [*index, *[context.get_constant(types.intp, 0)] * (kind.ndim - len(index))]
    parts = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, parts, index)


def _read(builder: Any, address: Any, vector: Any) -> Any:
    return builder.load(builder.bitcast(address, vector.as_pointer()), align=1, typ=vector)


def _write(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(address, value.type.as_pointer()), align=1)


def _shuffle(builder: Any, first: Any, second: Any, places: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(places)), list(places))
    return builder.shuffle_vector(first, second, mask)


def _repeat(builder: Any, value: Any, vector: Any) -> Any:
    one = builder.insert_element(ir.Constant(vector, None), value, _INDEX(0))
    return _shuffle(builder, one, one, [0] * vector.count)


def _multiply_add(builder: Any, *operands: Any) -> Any:
    vector = operands[0].type
    name = f"llvm.fmuladd.v{vector.count}{vector.element.intrinsic_name}"
    signature = ir.FunctionType(vector, [vector] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), operands)


@intrinsic
def lanes_of(_: Any, array: Any) -> Any:
    """How many of the array's numbers a vector holds, as a constant."""
    count = _Vector(array.dtype).lanes
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """The vector that starts at `array[row, column]`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], values[1:])
        return _read(builder, address, context.get_value_type(signature.return_type))

    return _Vector(array.dtype)(array, types.intp, types.intp), build


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        _write(builder, _address(context, builder, array, values[0], values[1:3]), values[3])

    return types.void(array, types.intp, types.intp, _Vector(array.dtype)), build


@intrinsic
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """Start to bring a row, one vector wide, into the second-level cache."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        start = _address(context, builder, array, values[0], values[1:])
        start = builder.bitcast(start, cgutils.voidptr_t)
        signature = ir.FunctionType(ir.VoidType(), [start.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        for offset in range(0, VECTOR_BYTES, _CACHE_LINE_BYTES):
            line = builder.gep(start, [_INDEX(offset)])
            builder.call(function, [line, _INDEX(0), _INDEX(2), _INDEX(1)])

    return types.void(array, types.intp), build


@intrinsic
def filled(_: Any, array: Any, value: Any) -> Any:
    """`value` in every lane, in the array's precision."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeat(builder, values[1], context.get_value_type(signature.return_type))

    return _Vector(array.dtype)(array, array.dtype), build


@intrinsic
def multiply_add(_: Any, first: Any, second: Any, third: Any) -> Any:
    return first(first, first, first), lambda _, builder, __, values: _multiply_add(
        builder, *values
    )


@intrinsic
def add_outer(_: Any, sums: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """A tuple of vectors, each `sums[i] + matrix[row + i, column] * vector`."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        before, array, first, at, lanes = values
        after = []
        for offset, total in enumerate(cgutils.unpack_tuple(builder, before)):
            index = builder.add(first, first.type(offset)), at
            number = builder.load(_address(context, builder, matrix, array, index))
            after.append(_multiply_add(builder, _repeat(builder, number, lanes.type), lanes, total))
        return context.make_tuple(builder, sums, after)

    return sums(sums, matrix, types.intp, types.intp, vector), build


@intrinsic
def transpose_square(_: Any, source: Any, row: Any, out: Any, out_row: Any) -> Any:
    """Of two arrays one vector wide, the square from `out_row` becomes that from `row`, turned."""
    lanes, span = _Vector(source.dtype).lanes, 8 * _SHUFFLE_BYTES // source.dtype.bitwidth
    low = [
        start + place + side
        for start in range(0, lanes, span)
        for place in range(span // 2)
        for side in (0, lanes)
    ]
    high = [place + span // 2 for place in low]

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        piece, number = ir.VectorType(context.get_value_type(source.dtype), span), values[1].type

        def gather(first: int, column: int) -> Any:
            rows = (builder.add(values[1], number(at)) for at in range(first, lanes, span))
            places = (
                _address(context, builder, source, values[0], (at, number(column))) for at in rows
            )
            parts = [_read(builder, place, piece) for place in places]
            while len(parts) > 1:
                pairs = zip(parts[::2], parts[1::2], strict=True)
                parts = [_shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
            return parts[0]

        for column in range(0, lanes, span):
            vectors = [gather(first, column) for first in range(span)]
            for _round in range(span.bit_length() - 1):  # Interleaving log2(span) times transposes.
                pairs = zip(vectors[: span // 2], vectors[span // 2 :], strict=True)
                vectors = [_shuffle(builder, *pair, half) for pair in pairs for half in (low, high)]
            for offset, vector in enumerate(vectors):
                at = builder.add(values[3], number(column + offset))
                _write(builder, _address(context, builder, out, values[2], [at]), vector)

    return types.void(source, types.intp, out, types.intp), build


@intrinsic
def sigmoid(_: Any, vector: Any) -> Any:
    """Within a few roundings. It levels off far down, short of numbers whose products are slow."""
    bits, mantissa = vector.dtype.bitwidth, np.finfo(str(vector.dtype)).nmant
    limit, degree = (40.0, 6) if bits == 32 else (300.0, 13)

    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        (x,) = values
        integers = ir.VectorType(ir.IntType(bits), vector.lanes)

        def each(value: float, kind: Any = x.type) -> Any:
            return ir.Constant(kind, [value] * vector.lanes)

        for comparison, bound in ((">", each(limit)), ("<", each(-limit))):
            x = builder.select(builder.fcmp_ordered(comparison, x, bound), bound, x)
        # exp(-x) = 2^n exp(-rest). Adding `shift` rounds n, and leaves it in the lowest bits.
        shift = each(1.5 * 2**mantissa)
        shifted = _multiply_add(builder, x, each(-1 / math.log(2)), shift)
        n = builder.fsub(shifted, shift)
        rest = _multiply_add(builder, n, each(_MOST_OF_LOG_2), x)
        rest = _multiply_add(builder, n, each(_REST_OF_LOG_2), rest)
        series, *terms = (each((-1) ** k / math.factorial(k)) for k in range(degree, -1, -1))
        for term in terms:
            series = _multiply_add(builder, series, rest, term)
        exponent = builder.shl(builder.bitcast(shifted, integers), each(mantissa, integers))
        power = builder.bitcast(builder.add(exponent, builder.bitcast(each(1.0), integers)), x.type)
        return builder.fdiv(each(1.0), _multiply_add(builder, series, power, each(1.0)))

    return vector(vector), build


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda _, builder, __, pair: getattr(builder, instruction)(*pair)

    @overload(symbol)
    def on_vectors(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures.
        return (lambda left, right: apply(left, right)) if isinstance(left, _Vector) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
