"""Operators and functions on lanes."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

from ...lanes import LANES
from .kinds import FLOATS, INTS, LLVM, MASK, LanesType, kind_of, spread

_Lowering: TypeAlias = Callable[..., Any]


def _define_operator(function: Any, emit: _Lowering, result: LanesType | None = None) -> None:
    @type_callable(function)
    def infer(context: Any) -> Any:
        def typer(left, right):  # type: ignore[no-untyped-def]  # Numba compares signatures
            kind = kind_of(left, right)
            if kind and all(x == kind or isinstance(x, types.Number) for x in (left, right)):
                return result or kind
            return None

        return typer

    @lower_builtin(function, LanesType, LanesType)
    @lower_builtin(function, LanesType, types.Number)
    @lower_builtin(function, types.Number, LanesType)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = kind_of(*signature.args)
        return emit(builder, kind, *spread(context, builder, kind, signature.args, values))


def _arithmetic(on_floats: str, on_ints: str) -> _Lowering:
    return lambda builder, kind, left, right: getattr(
        builder, on_floats if kind == FLOATS else on_ints
    )(left, right)


def _comparison(symbol: str) -> _Lowering:
    return lambda builder, kind, left, right: (
        builder.fcmp_ordered if kind == FLOATS else builder.icmp_signed
    )(symbol, left, right)


for _name, _instructions in {
    "add": ("fadd", "add"),
    "sub": ("fsub", "sub"),
    "mul": ("fmul", "mul"),
    "truediv": ("fdiv", ""),
    "and": ("", "and_"),
    "or": ("", "or_"),
    "xor": ("", "xor"),
    "lshift": ("", "shl"),
    "rshift": ("", "lshr"),  # fills with zeros, unlike Python's
}.items():
    _define_operator(getattr(operator, f"__{_name}__"), _arithmetic(*_instructions))
    _define_operator(getattr(operator, f"__i{_name}__"), _arithmetic(*_instructions))

for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define_operator(getattr(operator, _name), _comparison(_symbol), MASK)


def _call_llvm(builder: Any, name: str, values: list[Any]) -> Any:
    signature = ir.FunctionType(LLVM[FLOATS], [LLVM[FLOATS]] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8f64")
    return builder.call(function, values)


def _unary(name: str) -> Any:
    def infer(typing_context: Any, x: Any) -> Any:
        return FLOATS(FLOATS), lambda _, builder, __, values: _call_llvm(builder, name, values)

    infer.__name__ = name
    return intrinsic(infer)


sqrt, floor, rint, fabs = map(_unary, ("sqrt", "floor", "rint", "fabs"))


@intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call_llvm(builder, "fma", spread(context, builder, FLOATS, (a, b, c), values))

    return FLOATS(a, b, c), emit


@intrinsic
def polynomial(typing_context: Any, coefficients: Any, x: Any) -> Any:
    """By Horner's rule, for a tuple of coefficients that starts with the highest power's."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = cgutils.unpack_tuple(builder, values[0])
        value, *others = spread(context, builder, FLOATS, coefficients, numbers)
        for coefficient in others:
            value = _call_llvm(builder, "fma", [value, values[1], coefficient])
        return value

    return FLOATS(coefficients, FLOATS), emit


@intrinsic
def splat(typing_context: Any, scalar: Any) -> Any:
    """The same number in every lane."""
    kind = INTS if isinstance(scalar, types.Integer) else FLOATS

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return spread(context, builder, kind, [scalar], values)[0]

    return kind(scalar), emit


@intrinsic
def count_from(typing_context: Any, start: Any) -> Any:
    """start, start + 1, ... as integers or floats, like `start`."""
    kind = INTS if isinstance(start, types.Integer) else FLOATS

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (first,) = spread(context, builder, kind, [start], values)
        return _arithmetic("fadd", "add")(builder, kind, first, LLVM[kind](list(range(LANES))))

    return kind(start), emit


@intrinsic
def where(typing_context: Any, mask: Any, yes: Any, no: Any) -> Any:
    kind = kind_of(yes, no) or (INTS if isinstance(yes, types.Integer) else FLOATS)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *spread(context, builder, kind, (yes, no), values[1:]))

    return kind(MASK, yes, no), emit


@intrinsic
def any_lane(typing_context: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(MASK), emit


@intrinsic
def count_lanes(typing_context: Any, mask: Any) -> Any:
    """How many are true."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.ctpop(builder.zext(packed, ir.IntType(64)))

    return types.int64(MASK), emit


@intrinsic
def lane(typing_context: Any, lanes: Any, index: Any) -> Any:
    """One lane's number."""
    return lanes.element(lanes, types.intp), lambda _, builder, __, values: builder.extract_element(
        *values
    )


@intrinsic
def reinterpret(typing_context: Any, lanes: Any) -> Any:
    """The bits of floats as integers, or the reverse."""
    kind = INTS if lanes == FLOATS else FLOATS
    return kind(lanes), lambda _, builder, __, values: builder.bitcast(values[0], LLVM[kind])
