"""``Lanes``: a Numba number type that holds one float64 for each of several points.

A formula written for one point then evaluates ``WIDTH`` points with SIMD instructions. Every point
goes through the same instructions in any lane, so its value cannot depend on its batch.
"""

import operator
from functools import partial
from typing import Any, TypeAlias

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

from skmeta.problems.vector._intrinsics import Emitter, as_codegen, intrinsic, llvm_function


def _has_avx512() -> bool:
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot tell on some platforms.
        return False


# Two registers of AVX-512. With fewer and narrower registers, sums of that width would spill.
WIDTH = 16 if _has_avx512() else 8
# The longest vector: the largest dimension, and twice that of CEC2005, as its F12 needs.
CAPACITY = 100

# For annotations. A Vector is an array of Lanes: entry i holds coordinate i of each point.
Lanes: TypeAlias = Any
Vector: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    """A plain number converts to Lanes, and is then the same in every lane."""

    def can_convert_from(self, context: Any, other: types.Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None


_lanes = _LanesType("Lanes")


class _MaskType(types.Type):
    """The outcome of a comparison, which tells ``where`` to choose between Lanes."""

    compared = _lanes

    def unify(self, context: Any, other: types.Type) -> types.Type | None:
        # Inference takes a sum that starts as 0.0 for a float at first, and its tests for bools.
        return self if other == types.boolean else None


_mask = _MaskType("Mask")
register_model(_LanesType)(partial(models.PrimitiveModel, be_type=_DOUBLES))
register_model(_MaskType)(partial(models.PrimitiveModel, be_type=_FLAGS))


@lower_cast(types.Number, _LanesType)
def _broadcast(context: Any, builder: ir.IRBuilder, source: Any, _: Any, number: Any) -> ir.Value:
    number = context.cast(builder, number, source, types.float64)
    first = builder.insert_element(_DOUBLES(ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _define(function: Any, arity: int, emit: Emitter, result: Any = _lanes) -> None:
    """Teach Numba ``function`` for operands of which at least one is Lanes."""

    def unary(a: Any) -> Any:
        return result(_lanes) if a == _lanes else None

    def binary(a: Any, b: Any) -> Any:
        return result(_lanes, _lanes) if _lanes in (a, b) else None

    type_callable(function)(lambda typing_context: unary if arity == 1 else binary)
    lower_builtin(function, *[_LanesType] * arity)(as_codegen(emit))


def _define_operators() -> None:
    arithmetic = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
    for name, instruction in arithmetic.items():
        # "contract" lets LLVM fuse a product into a sum, which it does alike in every lane.
        emit = partial(getattr(ir.IRBuilder, instruction), flags=["contract"])
        _define(getattr(operator, name), 2, emit)
        _define(getattr(operator, f"i{name}"), 2, emit)
    for name, sign in {"lt": "<", "le": "<=", "eq": "==", "gt": ">"}.items():
        _define(getattr(operator, name), 2, partial(_compare, sign), _mask)
    _define(operator.neg, 1, ir.IRBuilder.fneg)
    _define(abs, 1, llvm_function("fabs"))


def _compare(sign: str, builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fcmp_ordered(sign, a, b)


_define_operators()


@intrinsic
def new_vector(typing_context: Any) -> Any:
    """``CAPACITY`` unset entries on the stack, which last until the caller returns."""
    kind = types.Array(_lanes, 1, "C")

    def emit(context: Any, builder: ir.IRBuilder, *_: Any) -> ir.Value:
        vector = context.make_array(kind)(context, builder)
        size, length = (context.get_constant(types.intp, n) for n in (8 * WIDTH, CAPACITY))
        with builder.goto_entry_block():
            data = builder.alloca(_DOUBLES, CAPACITY)
        context.populate_array(
            vector, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None
        )
        return vector._getvalue()

    return kind(), emit


@intrinsic
def gather(typing_context: Any, X: Any, first: Any, column: Any) -> Any:
    """``X[first : first + WIDTH, column]``. The last row fills the lanes that are left over."""

    def emit(context: Any, builder: ir.IRBuilder, _: Any, operands: Any) -> ir.Value:
        array = context.make_array(X)(context, builder, operands[0])
        first, column = operands[1:]
        last = builder.sub(builder.extract_value(array.shape, 0), first.type(1))
        lanes = _DOUBLES(ir.Undefined)
        for lane in range(WIDTH):
            row = builder.add(first, first.type(lane))
            row = builder.select(builder.icmp_signed("<", row, last), row, last)
            address = cgutils.get_item_pointer(context, builder, X, array, [row, column])
            lanes = builder.insert_element(lanes, builder.load(address, align=1), _INDEX(lane))
        return lanes

    return _lanes(X, types.intp, types.intp), emit


@intrinsic
def get_lane(typing_context: Any, lanes: Any, lane: Any) -> Any:
    """The number in one lane."""
    return types.float64(_lanes, types.intp), as_codegen(ir.IRBuilder.extract_element)
