"""Sixteen single-precision numbers as one value, for kernels that must vectorize.

LLVM vectorizes a loop only if it can prove that the arrays do not overlap, and it gives up on a
flux that reads fifty rows and writes fifteen. So the solver says what it means: `load` gives the
values of 16 neighbouring cells, `+ - * /` act on all of them at once, and `store` puts them back.
LLVM maps that onto the vector registers of any processor. These functions work only in a kernel,
and check no bounds.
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
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_FUSED = ("contract",)
# numba supplies the first argument of such a function, so a kernel calls it with the others.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Return lanes as they are, and a plain number repeated in every lane."""
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [_spread(context, builder, *pair) for pair in zip(values, signature.args, strict=True)]


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Teach numba an operator between lanes, or between lanes and a number."""

    @type_callable(operation)
    def _(context: Any) -> Any:
        return lambda a, b: _LANES if _LANES in (a, b) else None

    @lower_builtin(operation, _LANES, _LANES)
    @lower_builtin(operation, _LANES, types.Number)
    @lower_builtin(operation, types.Number, _LANES)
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

        return _LANES(a, b), emit

    return intrinsic(choose)


# Both give their second argument where either is NaN.
lesser, greater = _chooser("<"), _chooser(">")


@intrinsic
def root(typing: Any, a: Any) -> Any:
    """Return the square root."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f32")
        return builder.call(function, values)

    return _LANES(_LANES), emit


@intrinsic
def flip(typing: Any, a: Any, by: Any) -> Any:
    """Return `a` times the sign of `by`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.VectorType(ir.IntType(32), WIDTH)
        first, second = (builder.bitcast(value, bits) for value in values)
        return builder.bitcast(builder.xor(first, builder.and_(second, bits(-(2**31)))), _VECTOR)

    return _LANES(_LANES, _LANES), emit


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    item = cgutils.get_item_pointer(context, builder, kind, array, values[1:3])
    return builder.bitcast(item, _VECTOR.as_pointer())


def _is_table(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.ndim == 2 and array.layout == "C")


@intrinsic
def load(typing: Any, array: Any, row: Any, at: Any) -> Any:
    """Return `array[row, at : at + WIDTH]` of a C-contiguous float32 array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4, typ=_VECTOR)

    return (_LANES(array, types.intp, types.intp), emit) if _is_table(array) else None


@intrinsic
def store(typing: Any, array: Any, row: Any, at: Any, lanes: Any) -> Any:
    """Set `array[row, at : at + WIDTH]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.void(array, types.intp, types.intp, _LANES), emit) if _is_table(array) else None
