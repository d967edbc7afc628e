"""Eight floats that kernels treat as one, so that each operation is one vector instruction.

numba vectorises only long loops, and the recurrences here have none. `Lanes` takes + - * /,
`math.exp`, `math.sqrt` and `math.tanh`, mixed freely with floats, so a formula serves both.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
Lanes: TypeAlias = Any

_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)
_intrinsic: Any = intrinsic  # Its types would have callers pass the typing context.
_FUSE = ("contract",)
_LARGEST_EXPONENT = 300.0  # Products of what lies beyond would be subnormal, and slow.


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _all(value: float) -> Any:
    return ir.Constant(_FLOATS, [value] * LANES)


def _widened(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_all(0.0), number, ir.IntType(32)(0))
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    return builder.shuffle_vector(first, first, everywhere)


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    if kind.layout != "C" or kind.dtype != types.float64:
        raise TypeError("Lanes live in C-contiguous arrays of float64.")
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _FLOATS.as_pointer()), [row])


@_intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """A row of an array whose last axis is the lanes; rows count through all other axes."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=8)

    return _LANES(array, types.intp), write


@_intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, *arguments[:2])
        builder.store(_widened(context, builder, value, arguments[2]), address, align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), write


@_intrinsic
def lanes(typing: Any, value: Any) -> Any:
    """A number in every lane."""
    return _LANES(value), lambda context, builder, _, own: _widened(context, builder, value, *own)


def _call(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, [value])


def _exp(builder: Any, x: Any) -> Any:
    """2^k exp(r), with exp(r) as its Taylor series; right to a few units of the last place."""

    def times_plus(first: Any, second: Any, third: Any) -> Any:
        return builder.fadd(builder.fmul(first, second, flags=_FUSE), third, flags=_FUSE)

    for comparison, limit in (("<", -_LARGEST_EXPONENT), (">", _LARGEST_EXPONENT)):
        x = builder.select(builder.fcmp_ordered(comparison, x, _all(limit)), _all(limit), x)
    # Adding this rounds to a whole number, and leaves k + 1023 in the lowest bits.
    shift = 1.5 * 2.0**52 + 1023
    shifted = times_plus(x, _all(1 / math.log(2)), _all(shift))
    k = builder.fsub(shifted, _all(shift))
    for piece in (0.6931471803691238, 1.9082149292705877e-10):  # of ln 2
        x = times_plus(k, _all(-piece), x)
    terms = [_all(1 / math.factorial(power)) for power in range(14)]
    while len(terms) > 1:  # In pairs, so that few steps wait for each other.
        pairs = [
            times_plus(odd, x, even) for even, odd in zip(terms[::2], terms[1::2], strict=False)
        ]
        terms, x = pairs + terms[2 * len(pairs) :], builder.fmul(x, x)
    exponent = builder.shl(builder.bitcast(shifted, _BITS), ir.Constant(_BITS, [52] * LANES))
    return builder.fmul(terms[0], builder.bitcast(exponent, _FLOATS))


def _tanh(builder: Any, x: Any) -> Any:
    above_one = builder.fadd(_exp(builder, builder.fadd(x, x)), _all(1.0))
    return builder.fsub(_all(1.0), builder.fdiv(_all(2.0), above_one))


def _floor(builder: Any, x: Any) -> Any:
    return _call(builder, "floor", x)


def _teach_unary(function: Callable[..., Any], write: Callable[[Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda x: _LANES if x == _LANES else None)
    lower_builtin(function, _LanesType)(lambda _, builder, __, own: write(builder, *own))


def _teach_binary(function: Callable[..., Any], instruction: str) -> None:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        both = map(partial(_widened, context, builder), signature.args, arguments)
        return getattr(builder, instruction)(*both, flags=_FUSE)

    type_callable(function)(lambda _: lambda x, y: _LANES if _LANES in (x, y) else None)
    for kinds in ((_LanesType,) * 2, (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(write)


_teach_unary(math.exp, _exp)
_teach_unary(math.tanh, _tanh)
_teach_unary(math.floor, _floor)
_teach_unary(math.sqrt, lambda builder, x: _call(builder, "sqrt", x))
_teach_unary(operator.neg, lambda builder, x: builder.fneg(x))
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _teach_binary(getattr(operator, _name), _instruction)
    _teach_binary(getattr(operator, f"i{_name}"), _instruction)
