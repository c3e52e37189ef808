"""Sixteen numbers as one value, for kernels that must vectorize.

LLVM vectorizes a loop only if it can prove that the arrays do not overlap, and it gives up on a
flux that reads fifty rows and writes fifteen. So a kernel says what it means: `load` gives the
values of 16 neighbouring cells or field lines, `+ - * /` act on all of them at once, and `store`
puts them back. LLVM maps that onto the vector registers of any processor.

Lanes have the precision of the array that they came from. Single and double lanes together give
double ones, and a plain number takes the precision of the lanes that it meets. These functions work
only in a kernel, and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

Lanes: TypeAlias = Any

WIDTH = 16
_FUSED = ("contract",)
_PLACES = ir.VectorType(ir.IntType(32), WIDTH)
# numba supplies the first argument of such a function, so a kernel calls it with the others.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


class _LanesType(types.Type):
    def __init__(self, number: Any) -> None:
        self.number = number
        super().__init__(name=f"Lanes of {number}")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self == _SINGLE else ir.DoubleType(), WIDTH)


_SINGLE, _DOUBLE = _LanesType(types.float32), _LanesType(types.float64)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def _widest(*kinds: Any) -> Any:
    return _DOUBLE if _DOUBLE in kinds else _SINGLE if _SINGLE in kinds else None


def _spread(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    """Return lanes in the `wanted` precision, and a plain number repeated in every lane."""
    if kind == wanted:
        return value
    if isinstance(kind, _LanesType):
        return (builder.fpext if wanted == _DOUBLE else builder.fptrunc)(value, wanted.vector)
    number = context.cast(builder, value, kind, wanted.number)
    first = builder.insert_element(wanted.vector(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _PLACES(None))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    pairs = zip(values, signature.args, strict=True)
    return [_spread(context, builder, *pair, signature.return_type) for pair in pairs]


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Teach numba an operator between lanes, or between lanes and a number."""

    @type_callable(operation)
    def _(context: Any) -> Any:
        return lambda a, b: _widest(a, b)

    @lower_builtin(operation, _LanesType, _LanesType)
    @lower_builtin(operation, _LanesType, types.Number)
    @lower_builtin(operation, types.Number, _LanesType)
    def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=_FUSED)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _chooser(comparison: str) -> Any:
    def choose(typing: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            first, second = _operands(context, builder, signature, values)
            return builder.select(builder.fcmp_ordered(comparison, first, second), first, second)

        return _widest(a, b)(a, b), emit

    return intrinsic(choose)


# Both give their second argument where either is NaN.
lesser, greater = _chooser("<"), _chooser(">")


@intrinsic
def if_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` where a < b, and `otherwise` where it is not or where either is NaN."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, second, *choices = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered("<", first, second), *choices)

    return _widest(a, b, then, otherwise)(a, b, then, otherwise), emit


def _function(name: str) -> Any:
    def apply(typing: Any, a: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = ir.FunctionType(a.vector, [a.vector])
            full_name = f"llvm.{name}.v{WIDTH}f{a.number.bitwidth}"
            function = cgutils.get_or_insert_function(builder.module, kind, full_name)
            return builder.call(function, values)

        return a(a), emit

    return intrinsic(apply)


root, floor, magnitude = _function("sqrt"), _function("floor"), _function("fabs")


@intrinsic
def flip(typing: Any, a: Any, by: Any) -> Any:
    """Return `a` times the sign of `by`."""
    kind = _widest(a, by)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.VectorType(ir.IntType(kind.number.bitwidth), WIDTH)
        operands = _operands(context, builder, signature, values)
        first, second = (builder.bitcast(value, bits) for value in operands)
        sign = builder.and_(second, bits(-(2 ** (kind.number.bitwidth - 1))))
        return builder.bitcast(builder.xor(first, sign), kind.vector)

    return kind(a, by), emit


def _lanes_of(array: Any) -> Any:
    """Return the type of a table's lanes, or None if the array is no table."""
    if array.ndim == 2 and array.layout == "C":
        return {types.float32: _SINGLE, types.float64: _DOUBLE}.get(array.dtype)
    return None


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, at: Any) -> Any:
    table = context.make_array(kind)(context, builder, array)
    item = cgutils.get_item_pointer(context, builder, kind, table, [row, at])
    return builder.bitcast(item, _lanes_of(kind).vector.as_pointer())


@intrinsic
def load(typing: Any, array: Any, row: Any, at: Any) -> Any:
    """Return `array[row, at : at + WIDTH]` of a C-contiguous array of floats."""
    kind = _lanes_of(array)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4, typ=kind.vector)

    return None if kind is None else (kind(array, types.intp, types.intp), emit)


@intrinsic
def store(typing: Any, array: Any, row: Any, at: Any, lanes: Any) -> Any:
    """Set `array[row, at : at + WIDTH]`."""
    kind = _lanes_of(array)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = _spread(context, builder, values[3], lanes, kind)
        builder.store(value, _address(context, builder, array, *values[:3]), align=4)
        return context.get_dummy_value()

    return None if kind is None else (types.void(array, types.intp, types.intp, lanes), emit)


@intrinsic
def transpose(typing: Any, array: Any, row: Any) -> Any:
    """Transpose the square `array[row : row + WIDTH, :WIDTH]` in place."""
    kind, half = _lanes_of(array), WIDTH // 2

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        index = values[1].type
        places = [
            _address(context, builder, array, values[0], builder.add(values[1], index(k)), index(0))
            for k in range(WIDTH)
        ]
        rows = [builder.load(place, align=4, typ=kind.vector) for place in places]
        # Each round interleaves the upper rows with the lower ones, as in shuffling cards.
        orders = [[first + k // 2 + k % 2 * WIDTH for k in range(WIDTH)] for first in (0, half)]
        for _ in range(half.bit_length()):
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [builder.shuffle_vector(*two, _PLACES(o)) for two in pairs for o in orders]
        for value, place in zip(rows, places, strict=True):
            builder.store(value, place, align=4)
        return context.get_dummy_value()

    return None if kind is None else (types.void(array, types.intp), emit)
