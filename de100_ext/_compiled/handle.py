"""Pass a whole tuple of arrays to a kernel as one small buffer.

Numba unpacks every array on every call from Python, which costs more than a small generation.
A handle holds the unpacked form. It borrows the arrays: whoever keeps it must keep them too.

In compiled code, a named tuple from a handle is one pointer into it. Its fields are read as
attributes, and passing it on costs nothing, however many arrays it holds.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

HANDLE_TYPE = types.int64[::1]
WORD = ir.IntType(64)


def pin(value: tuple[Any, ...]) -> np.ndarray:
    """The handle of a tuple of arrays, records, numbers and further tuples."""
    words: list[int] = []
    _add_words(words, value)
    return np.array(words, np.int64)


def type_when_pinned(value: tuple[Any, ...]) -> Any:
    return _as_read(numba.typeof(value))


def reader(example: tuple[Any, ...]) -> Any:
    """A compiled function that gives back the pinned tuple, for tuples typed like `example`."""
    value_type = type_when_pinned(example)

    @intrinsic
    def read(typing_context: Any, handle: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            words = context.make_array(HANDLE_TYPE)(context, builder, values[0]).data
            return _read(context, builder, value_type, words, 0)

        return value_type(HANDLE_TYPE), emit

    return read


def field_reader(name: str) -> Any:
    """A compiled function that gives this field of a pinned named tuple."""

    @intrinsic
    def read(typing_context: Any, pinned: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _read_field(context, builder, pinned, values[0], name)

        return pinned.fields[name][0](pinned), emit

    return read


def module_finder(modules: Sequence[Any]) -> Any:
    """A compiled function that gives the one of these modules that has a named tuple's class.

    The choice is made when compiling, so it costs nothing, and the others are not compiled.
    """

    @intrinsic
    def find(typing_context: Any, pinned: Any) -> Any:
        cls = pinned.named.instance_class
        (module,) = (each for each in modules if getattr(each, cls.__name__, None) is cls)
        return types.Module(module)(pinned), lambda context, *rest: context.get_dummy_value()

    return find


def _add_words(words: list[int], values: tuple[Any, ...]) -> None:
    for value in values:
        if isinstance(value, np.ndarray):
            words += value.ctypes.data, value.size, value.itemsize, *value.shape, *value.strides
        elif isinstance(value, tuple):
            _add_words(words, value)
        elif isinstance(value, np.void):
            words.append(np.frombuffer(value, np.uint8).ctypes.data)
        else:
            words.append(
                int(np.float64(value).view(np.int64) if isinstance(value, float) else value)
            )


def _word_count(kind: Any) -> int:
    if isinstance(kind, types.BaseTuple):
        return sum(map(_word_count, kind))
    if isinstance(kind, _Pinned):
        return kind.word_count
    return 3 + 2 * kind.ndim if isinstance(kind, types.Array) else 1


class Pointer(types.Type):
    """A value that is the address of some words. In Python, `int` of such a value gives that."""


class PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Pointer) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


class _Pinned(Pointer):
    """A named tuple that stays in its handle."""

    def __init__(self, named: Any) -> None:
        self.named, self.word_count = named, 0
        self.fields = {}  # name: type, first word
        for name, kind in zip(named.fields, map(_as_read, named), strict=True):
            self.fields[name] = kind, self.word_count
            self.word_count += _word_count(kind)
        layout = hashlib.sha256(repr(self.fields).encode()).hexdigest()[:12]
        super().__init__(name=f"Pinned({named.instance_class.__name__}, {layout})")

    @property
    def key(self) -> Any:
        return self.named

    def __hash__(self) -> int:
        return hash(self.name)  # Numba asks for it very often, and the key is a deep tree


def _as_read(kind: Any) -> Any:
    if isinstance(kind, types.BaseNamedTuple):
        return _Pinned(kind)
    if isinstance(kind, types.BaseTuple):
        return types.BaseTuple.from_types([_as_read(part) for part in kind])
    if isinstance(kind, types.Array | types.Record | types.Integer | types.Boolean | Pointer):
        return kind
    if kind == types.float64:
        return kind
    raise TypeError(f"a handle cannot hold a value of type {kind}")


register_model(_Pinned)(PointerModel)


@infer_getattr
class _PinnedFields(AttributeTemplate):
    key = _Pinned

    def generic_resolve(self, pinned: _Pinned, name: str) -> Any:
        return pinned.fields[name][0] if name in pinned.fields else None


@lower_getattr_generic(_Pinned)
def _read_field(context: Any, builder: Any, pinned: _Pinned, words: Any, name: str) -> Any:
    kind, first = pinned.fields[name]
    return _read(context, builder, kind, words, first)


def _read(context: Any, builder: Any, kind: Any, words: Any, first: int) -> Any:
    """The value whose words start at `first`, as `pin` wrote them."""

    def load(offset: int, held: Any = WORD) -> Any:
        place = builder.gep(words, [WORD(first + offset)], inbounds=True)
        word = builder.load(builder.bitcast(place, held.as_pointer()))
        word.set_metadata("invariant.load", builder.module.add_metadata([]))  # no store changes it
        return word

    if isinstance(kind, _Pinned):
        return builder.gep(words, [WORD(first)], inbounds=True)
    if isinstance(kind, types.BaseTuple):
        parts = []
        for part in kind:
            parts.append(_read(context, builder, part, words, first))
            first += _word_count(part)
        return context.make_tuple(builder, kind, parts)
    if isinstance(kind, types.Array):
        element = context.get_data_type(kind.dtype)
        sizes = [load(offset) for offset in range(3, _word_count(kind))]
        fields = {
            "data": load(0, element.as_pointer()),
            "nitems": load(1),
            "itemsize": load(2),
            "shape": cgutils.pack_array(builder, sizes[: kind.ndim], WORD),
            "strides": cgutils.pack_array(builder, sizes[kind.ndim :], WORD),
        }
        model, array = context.data_model_manager[kind], context.get_constant_null(kind)
        for name, value in fields.items():
            array = model.set(builder, array, value, name)
        return array
    if isinstance(kind, types.Integer | types.Boolean):
        return context.cast(builder, load(0), types.int64, kind)
    return load(0, context.get_value_type(kind))
