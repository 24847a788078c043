"""Numba's types for layouts, and the code that reads the words of a handle."""

import enum
import functools
import hashlib
import operator
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
)

from .. import layout
from ..layout import Layout

WORD = ir.IntType(64)
_PLAIN: dict[Any, Any] = {
    None: types.none,
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
}


class Address(types.Type):
    """The type of a value that is the address of some words. Its name says all about them."""

    def __init__(self, label: str, described: object) -> None:
        super().__init__(f"{label}({hashlib.sha256(repr(described).encode()).hexdigest()[:12]})")


class _Pinned(Address):
    def __init__(self, described: layout.Pinned) -> None:
        super().__init__(described.name, described)
        self.word_count = 0
        self.fields = {}  # name: type, first word
        for name, part in described.fields:
            self.fields[name] = type_of(part), self.word_count
            self.word_count += _word_count(type_of(part))
        self.holds_library = any(isinstance(part, layout.Interface) for _, part in described.fields)


class _Copies(Address):
    """The words are the number of copies, the number of words in one, and then their handles."""

    def __init__(self, described: layout.Repeated) -> None:
        super().__init__("Copies", described)
        self.item = type_of(described.item)


class _Library(Address):
    """The words are the addresses of its kernels."""

    def __init__(self, described: layout.Interface) -> None:
        super().__init__("Library", described)
        self.fields = {each.name: (_Kernel(each), k) for k, each in enumerate(described.kernels)}


class _Kernel(Address, types.Callable):
    def __init__(self, described: layout.Signature) -> None:
        super().__init__(described.name, described)
        self.described = described

    def get_call_type(self, context: Any, given: Any, keywords: Any) -> Any:
        wanted = self.described.arguments
        if keywords or len(given) != len(wanted):
            return None
        kinds = [type_of(want) if want else have for want, have in zip(wanted, given, strict=True)]
        return type_of(self.described.result)(*kinds).replace(recvr=self)

    def get_call_signatures(self) -> tuple[tuple[()], bool]:
        return (), True

    def get_impl_key(self, signature: Any) -> type:
        return _Kernel


class _AddressModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Address) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


for _kind in _Pinned, _Copies, _Library, _Kernel:
    register_model(_kind)(_AddressModel)


@functools.lru_cache(maxsize=None, typed=True)  # layouts of two kinds may be equal as tuples
def type_of(described: Any) -> Any:
    match described:
        case layout.Pinned():
            return _Pinned(described)
        case layout.Repeated():
            return _Copies(described)
        case layout.Interface():
            return _Library(described)
        case layout.Array(element, ndim):
            dtype = element if isinstance(element, str) else list(element.fields)
            return numba.typeof(np.empty((0,) * ndim, dtype))
        case layout.Fields(fields):
            return numba.from_dtype(np.dtype(list(fields)))
        case enum.EnumType():
            return types.IntEnumMember(described, types.int64)
        case type() if issubclass(described, tuple):
            parts = list(map(type_of, described.__annotations__.values()))
            return types.BaseTuple.from_types(parts, described)
    return _PLAIN[described]


def reader(described: Layout) -> Any:
    @intrinsic
    def read(typing_context: Any, words: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return context.make_array(words)(context, builder, values[0]).data

        return type_of(described)(words), emit

    return read


def field_reader(name: str) -> Any:
    @intrinsic
    def read(typing_context: Any, pinned: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _read_field(context, builder, pinned, values[0], name)

        return pinned.fields[name][0](pinned), emit

    return read


def make_array(context: Any, builder: Any, kind: Any, data: Any, shape: Sequence[Any]) -> Any:
    """Return an array in C's order that borrows its data."""
    element = context.get_data_type(kind.dtype)
    itemsize = context.get_abi_sizeof(element)
    count = WORD(1)
    strides: list[Any] = []
    for length in reversed(shape):
        strides.insert(0, builder.mul(count, WORD(itemsize)))
        count = builder.mul(count, length)
    fields = {
        "data": builder.bitcast(data, element.as_pointer()),
        "nitems": count,
        "itemsize": WORD(itemsize),
        "shape": cgutils.pack_array(builder, shape, WORD),
        "strides": cgutils.pack_array(builder, strides, WORD),
    }
    model, array = context.data_model_manager[kind], context.get_constant_null(kind)
    for name, value in fields.items():
        array = model.set(builder, array, value, name)
    return array


def _word_count(kind: Any) -> int:
    if isinstance(kind, _Pinned) and not kind.holds_library:
        return kind.word_count
    return 1 + kind.ndim if isinstance(kind, types.Array) else 1


@infer_getattr
class _Fields(AttributeTemplate):
    key = Address

    def generic_resolve(self, owner: Any, name: str) -> Any:
        return owner.fields[name][0] if name in getattr(owner, "fields", ()) else None


@lower_getattr_generic(Address)
def _read_field(context: Any, builder: Any, owner: Any, words: Any, name: str) -> Any:
    """Read a value as `handle.pin` wrote it."""
    kind, first = owner.fields[name]
    if isinstance(kind, _Pinned):
        distance = _word(builder, words, first) if kind.holds_library else WORD(0)
        return builder.gep(words, [builder.add(WORD(first), distance)], inbounds=True)
    if isinstance(kind, types.Array):
        data = _word(builder, words, first, WORD.as_pointer())
        shape = [_word(builder, words, first + 1 + k) for k in range(kind.ndim)]
        return make_array(context, builder, kind, data, shape)
    if isinstance(kind, types.Integer | types.Boolean):
        return context.cast(builder, _word(builder, words, first), types.int64, kind)
    return _word(builder, words, first, context.get_value_type(kind))


def _word(builder: Any, words: Any, number: int, held: Any = WORD) -> Any:
    place = builder.gep(words, [WORD(number)], inbounds=True)
    word = builder.load(builder.bitcast(place, held.as_pointer()))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))  # no store changes it
    return word


@lower_builtin(_Kernel, _Kernel, types.VarArg(types.Any))
def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Call a kernel of another library, and pass on what it raises."""
    calls, returned, kinds = context.call_conv, signature.return_type, signature.args[1:]
    function = builder.bitcast(values[0], calls.get_function_type(returned, kinds).as_pointer())
    status, result = calls.call_function(builder, function, returned, kinds, values[1:])
    with cgutils.if_unlikely(builder, status.is_error):
        calls.return_status_propagate(builder, status)
    return result


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return types.intp(*args) if isinstance(args[0], _Copies) else None


@infer_global(operator.getitem)
class _Indexing(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return args[0].item(args[0], types.intp) if isinstance(args[0], _Copies) else None


@lower_builtin(len, _Copies)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _word(builder, values[0], 0)


@lower_builtin(operator.getitem, _Copies, types.intp)
def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    words, k = values
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, k, _word(builder, words, 0))
    offset = builder.add(WORD(2), builder.mul(k, _word(builder, words, 1)))
    return builder.gep(words, [offset], inbounds=True)
