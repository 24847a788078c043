"""Lanes to and from arrays."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ...lanes import LANES
from .kinds import FLOATS, INTS, LLVM


@intrinsic(prefer_literal=True)
def stack_lanes(typing_context: Any, count: Any) -> Any:
    """Room on the stack for a constant number of float lanes, indexed like a list."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, LLVM[FLOATS], size=count.literal_value)

    return types.CPointer(FLOATS)(count), emit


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
    kind = INTS if array.dtype == types.int64 else FLOATS

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, stored = _lanes_pointer(context, builder, signature, values)
        lanes = builder.load(pointer, align=1)
        return lanes if stored == LLVM[kind] else builder.sitofp(lanes, LLVM[kind])

    return kind(array, index), emit


@intrinsic
def store(typing_context: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load`. Floats that go into an integer array must be whole and fit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, stored = _lanes_pointer(context, builder, signature, values)
        value = values[2] if stored == LLVM[lanes] else builder.fptosi(values[2], stored)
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

    return types.none(array, index, FLOATS), emit


@intrinsic
def lookup(typing_context: Any, table: Any, positions: Any) -> Any:
    """table[positions] as floats, for positions held as whole floats."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole, lanes = builder.fptosi(values[1], LLVM[INTS]), LLVM[FLOATS](ir.Undefined)
        for k in map(ir.IntType(32), range(LANES)):  # on AMD processors, faster than a gather
            index = [builder.extract_element(whole, k)]
            element = builder.load(_element_pointer(context, builder, table, values[0], index, 1))
            element = context.cast(builder, element, table.dtype, types.float64)
            lanes = builder.insert_element(lanes, element, k)
        return lanes

    return FLOATS(table, FLOATS), emit


@intrinsic
def load_columns(typing_context: Any, array: Any, first: Any, last: Any, column: Any) -> Any:
    """Two adjacent columns of eight rows from `first`. Row `last` stands in for those past it."""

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

    return types.UniTuple(FLOATS, 2)(array, types.intp, types.intp, types.intp), emit


def _shuffle(builder: Any, left: Any, right: Any, picks: Any) -> Any:
    """These elements of two vectors, counted through both."""
    return builder.shuffle_vector(
        left, right, ir.VectorType(ir.IntType(32), len(picks))(list(picks))
    )
