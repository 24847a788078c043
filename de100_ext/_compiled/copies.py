"""Many copies of one named tuple of arrays and records, for kernels to index like a list.

`copies[k]` has the type of a single such tuple in a handle, so the same compiled code serves both.
Each field of all the copies lies in one array, which keeps a run quick to set up and to save.
"""

import operator
from collections.abc import Callable
from typing import Any, Generic, TypeVar, cast

import numpy as np

from .handle import Pointer, layout_of, pin
from .layout import Pinned, Repeated
from .library import Library

_Item = TypeVar("_Item", bound=tuple[Any, ...])


class Copies(Pointer, Generic[_Item]):
    """A field named `work` is scratch space, and all the copies share it."""

    def __init__(self, original: _Item, count: int) -> None:
        self.stacked, self._count = _mapped(lambda part: _stacked(part, count), original), count
        self.libraries = []
        first = pin(self[0], self.libraries)
        stride = pin(self[min(1, count - 1)], []) - first  # only the addresses differ, and evenly
        self._words = np.append([count, len(first)], first + np.arange(count)[:, None] * stride)
        self.address = self._words.ctypes.data

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, k: int) -> _Item:
        return _mapped(operator.itemgetter(k), self.stacked)

    def layout(self) -> Repeated:
        return Repeated(cast(Pinned, layout_of(self[0])))


def _mapped(change: Callable[[Any], Any], value: Any) -> Any:
    if isinstance(value, Library):
        return value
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
