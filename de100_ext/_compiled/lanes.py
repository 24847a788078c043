"""Eight numbers that compiled code treats as one, with Python's operators.

Each operation is one LLVM vector instruction, so speed does not hang on the auto-vectoriser.
LLVM splits it where registers are narrower. All are exactly rounded, so every lane and every
processor gives the same bits. Lanes hold float64, int64 or, from a comparison, booleans.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

Lanes: TypeAlias = Any  # exists only inside compiled code
_Lowering: TypeAlias = Callable[..., Any]


class _LanesType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"Lanes({element})")


_FLOATS, _INTS, _MASK = map(_LanesType, (types.float64, types.int64, types.boolean))
_LLVM = {
    _FLOATS: ir.VectorType(ir.DoubleType(), LANES),
    _INTS: ir.VectorType(ir.IntType(64), LANES),
    _MASK: ir.VectorType(ir.IntType(1), LANES),
}


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, _LLVM[lanes_type])


def _kind(*operands: Any) -> _LanesType | None:
    return next((each for each in operands if isinstance(each, _LanesType)), None)


def _spread(context: Any, builder: Any, kind: Any, operands: Any, values: Any) -> list[Any]:
    """The values as lanes of one kind; a scalar goes into every lane."""
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    spread = []
    for operand, value in zip(operands, values, strict=True):
        if not isinstance(operand, _LanesType):
            scalar = context.cast(builder, value, operand, kind.element)
            one = builder.insert_element(_LLVM[kind](ir.Undefined), scalar, ir.IntType(32)(0))
            value = builder.shuffle_vector(one, one, first_lane)
        spread.append(value)
    return spread


def _define_operator(function: Any, emit: _Lowering, result: _LanesType | None = None) -> None:
    @type_callable(function)
    def infer(context: Any) -> Any:
        def typer(left, right):  # type: ignore[no-untyped-def]  # Numba compares signatures
            kind = _kind(left, right)
            if kind and all(x == kind or isinstance(x, types.Number) for x in (left, right)):
                return result or kind
            return None

        return typer

    @lower_builtin(function, _LanesType, _LanesType)
    @lower_builtin(function, _LanesType, types.Number)
    @lower_builtin(function, types.Number, _LanesType)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _kind(*signature.args)
        return emit(builder, kind, *_spread(context, builder, kind, signature.args, values))


def _arithmetic(on_floats: str, on_ints: str) -> _Lowering:
    return lambda builder, kind, left, right: getattr(
        builder, on_floats if kind == _FLOATS else on_ints
    )(left, right)


def _comparison(symbol: str) -> _Lowering:
    return lambda builder, kind, left, right: (
        builder.fcmp_ordered if kind == _FLOATS else builder.icmp_signed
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
    _define_operator(getattr(operator, _name), _comparison(_symbol), _MASK)


def _call_llvm(builder: Any, name: str, values: list[Any]) -> Any:
    signature = ir.FunctionType(_LLVM[_FLOATS], [_LLVM[_FLOATS]] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8f64")
    return builder.call(function, values)


def _unary(name: str) -> Any:
    def infer(typing_context: Any, x: Any) -> Any:
        return _FLOATS(_FLOATS), lambda _, builder, __, values: _call_llvm(builder, name, values)

    infer.__name__ = name
    return intrinsic(infer)


sqrt, floor, rint, fabs = map(_unary, ("sqrt", "floor", "rint", "fabs"))


@intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call_llvm(builder, "fma", _spread(context, builder, _FLOATS, (a, b, c), values))

    return _FLOATS(a, b, c), emit


@intrinsic
def polynomial(typing_context: Any, coefficients: Any, x: Any) -> Any:
    """By Horner's rule, for a tuple of coefficients that starts with the highest power's."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = cgutils.unpack_tuple(builder, values[0])
        value, *others = _spread(context, builder, _FLOATS, coefficients, numbers)
        for coefficient in others:
            value = _call_llvm(builder, "fma", [value, values[1], coefficient])
        return value

    return _FLOATS(coefficients, _FLOATS), emit


@intrinsic
def splat(typing_context: Any, scalar: Any) -> Any:
    """The same number in every lane."""
    kind = _INTS if isinstance(scalar, types.Integer) else _FLOATS

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, kind, [scalar], values)[0]

    return kind(scalar), emit


@intrinsic
def count_from(typing_context: Any, start: Any) -> Any:
    """start, start + 1, ... as integers or floats, like `start`."""
    kind = _INTS if isinstance(start, types.Integer) else _FLOATS

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (first,) = _spread(context, builder, kind, [start], values)
        return _arithmetic("fadd", "add")(builder, kind, first, _LLVM[kind](list(range(LANES))))

    return kind(start), emit


@intrinsic
def where(typing_context: Any, mask: Any, yes: Any, no: Any) -> Any:
    kind = _kind(yes, no) or (_INTS if isinstance(yes, types.Integer) else _FLOATS)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_spread(context, builder, kind, (yes, no), values[1:]))

    return kind(_MASK, yes, no), emit


@intrinsic
def any_lane(typing_context: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(_MASK), emit


@intrinsic
def lane(typing_context: Any, lanes: Any, index: Any) -> Any:
    """One lane's number."""
    return lanes.element(lanes, types.intp), lambda _, builder, __, values: builder.extract_element(
        *values
    )


@intrinsic
def reinterpret(typing_context: Any, lanes: Any) -> Any:
    """The bits of floats as integers, or the reverse."""
    kind = _INTS if lanes == _FLOATS else _FLOATS
    return kind(lanes), lambda _, builder, __, values: builder.bitcast(values[0], _LLVM[kind])


@intrinsic(prefer_literal=True)
def stack_lanes(typing_context: Any, count: Any) -> Any:
    """Room on the stack for a constant number of float lanes, indexed like a list."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, _LLVM[_FLOATS], size=count.literal_value)

    return types.CPointer(_FLOATS)(count), emit


def _element_pointer(
    context: Any, builder: Any, array_type: Any, value: Any, index: list[Any], span: int
) -> Any:
    """Where `span` neighbouring elements start. Honours NUMBA_BOUNDSCHECK."""
    array = context.make_array(array_type)(context, builder, value)
    if context.enable_boundscheck:
        shape = cgutils.unpack_tuple(builder, array.shape)
        last = builder.add(index[-1], index[-1].type(span - 1))
        for position, length in [*zip(index, shape, strict=True), (last, shape[-1])]:
            cgutils.do_boundscheck(context, builder, position, length)
    return cgutils.get_item_pointer(context, builder, array_type, array, index)


def _lanes_pointer(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    array_type, index_type = signature.args[:2]
    if isinstance(index_type, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True))
    else:
        parts = [(values[1], index_type)]
    index = [context.cast(builder, part, part_type, types.intp) for part, part_type in parts]
    pointer = _element_pointer(context, builder, array_type, values[0], index, LANES)
    stored = ir.VectorType(context.get_data_type(array_type.dtype), LANES)
    return builder.bitcast(pointer, stored.as_pointer()), stored


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """Eight neighbours along the last axis. Integers narrower than int64 arrive as floats."""
    kind = _INTS if array.dtype == types.int64 else _FLOATS

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, stored = _lanes_pointer(context, builder, signature, values)
        lanes = builder.load(pointer, align=1)
        return lanes if stored == _LLVM[kind] else builder.sitofp(lanes, _LLVM[kind])

    return kind(array, index), emit


@intrinsic
def store(typing_context: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load`. Floats that go into an integer array must be whole and fit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, stored = _lanes_pointer(context, builder, signature, values)
        value = values[2] if stored == _LLVM[lanes] else builder.fptosi(values[2], stored)
        builder.store(value, pointer, align=1)
        return context.get_dummy_value()

    return types.none(array, index, lanes), emit


@intrinsic
def store_half(typing_context: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Only the first four floats, so that the work on the others is never done."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, _ = _lanes_pointer(context, builder, signature, values)
        half = _shuffle(builder, values[2], values[2], range(LANES // 2))
        builder.store(half, builder.bitcast(pointer, half.type.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(array, index, _FLOATS), emit


def _collect(context: Any, builder: Any, array_type: Any, array: Any, indices: Any) -> Any:
    """Floats from eight scalar loads, which beat the gather instruction on AMD processors."""
    lanes = _LLVM[_FLOATS](ir.Undefined)
    for position, index in enumerate(indices):
        element = builder.load(_element_pointer(context, builder, array_type, array, index, 1))
        element = context.cast(builder, element, array_type.dtype, types.float64)
        lanes = builder.insert_element(lanes, element, ir.IntType(32)(position))
    return lanes


@intrinsic
def lookup(typing_context: Any, table: Any, positions: Any) -> Any:
    """table[positions] as floats, for positions held as whole floats."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = builder.fptosi(values[1], _LLVM[_INTS])
        indices = [[builder.extract_element(whole, ir.IntType(32)(k))] for k in range(LANES)]
        return _collect(context, builder, table, values[0], indices)

    return _FLOATS(table, _FLOATS), emit


@intrinsic
def load_columns(typing_context: Any, array: Any, first: Any, last: Any, column: Any) -> Any:
    """Two neighbouring columns of eight rows from `first`. Row `last` stands in for those past it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        matrix, start, end, j = values

        def pair(k: int) -> Any:
            row = builder.add(start, start.type(k))
            row = builder.select(builder.icmp_signed("<", row, end), row, end)
            pointer = _element_pointer(context, builder, array, matrix, [row, j], 2)
            two = ir.VectorType(ir.DoubleType(), 2)
            return builder.load(builder.bitcast(pointer, two.as_pointer()), align=1)

        def joined(rows: range) -> Any:
            if len(rows) == 1:
                return pair(rows[0])
            half = len(rows) // 2
            return _shuffle(builder, joined(rows[:half]), joined(rows[half:]), range(2 * len(rows)))

        even, odd = joined(range(0, LANES, 2)), joined(range(1, LANES, 2))
        picks = [k + side for k in range(0, LANES, 2) for side in (0, LANES)]
        columns = [_shuffle(builder, even, odd, [k + shift for k in picks]) for shift in (0, 1)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_FLOATS, 2)(array, types.intp, types.intp, types.intp), emit


def _shuffle(builder: Any, left: Any, right: Any, picks: Any) -> Any:
    """These elements of two vectors, counted through both."""
    return builder.shuffle_vector(
        left, right, ir.VectorType(ir.IntType(32), len(picks))(list(picks))
    )
