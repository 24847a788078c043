"""Many copies of one named tuple of arrays and records, for kernels to index like a list.

`copies[k]` has the type of a single such tuple in a handle, so the same compiled code serves both.
Each field of all the copies lies in one array, which keeps a run quick to set up and to save.
"""

import operator
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, register_model, typeof_impl

from .handle import WORD, Pointer, PointerModel, pin, type_when_pinned

_Item = TypeVar("_Item", bound=tuple[Any, ...])


class Copies(Generic[_Item]):
    """A field named `work` is scratch space, and all the copies share it."""

    def __init__(self, original: _Item, count: int) -> None:
        self.stacked, self._count = _mapped(lambda part: _stacked(part, count), original), count
        first = pin(self[0])
        stride = pin(self[min(1, count - 1)]) - first  # only the addresses differ, and evenly
        self._words = np.append(count, first + np.arange(count)[:, None] * stride)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, k: int) -> _Item:
        return _mapped(operator.itemgetter(k), self.stacked)

    def __int__(self) -> int:
        """The address of the count, which the copies' handles follow."""
        return self._words.ctypes.data


def _mapped(change: Callable[[Any], Any], value: Any) -> Any:
    if not isinstance(value, tuple):
        return change(value)
    named: Any = value
    parts = zip(named._fields, named, strict=True)
    return named._make([part if name == "work" else _mapped(change, part) for name, part in parts])


def _stacked(part: np.ndarray | np.void, count: int) -> np.ndarray:
    stack = np.zeros((count, *part.shape), part.dtype)
    if isinstance(part, np.void) or np.count_nonzero(part):  # untouched zeros take no memory
        stack[...] = part
    return stack


class _CopiesType(Pointer):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(name=f"Copies({item})")

    @property
    def key(self) -> Any:
        return self.item


register_model(_CopiesType)(PointerModel)


@typeof_impl.register(Copies)
def _type_of(copies: Copies[Any], context: Any) -> _CopiesType:
    return _CopiesType(type_when_pinned(copies[0]))


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return types.intp(*args) if isinstance(args[0], _CopiesType) else None


@infer_global(operator.getitem)
class _Indexing(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return args[0].item(args[0], types.intp) if isinstance(args[0], _CopiesType) else None


@lower_builtin(len, _CopiesType)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(values[0])


@lower_builtin(operator.getitem, _CopiesType, types.intp)
def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    words, k = values
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, k, builder.load(words))
    offset = builder.add(WORD(1), builder.mul(k, WORD(signature.return_type.word_count)))
    return builder.gep(words, [offset], inbounds=True)
