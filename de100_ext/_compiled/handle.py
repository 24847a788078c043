"""Pass a whole named tuple of arrays to a kernel as one small buffer of words.

Unpacking every array on every call from Python would cost more than a small generation. In compiled
code, a named tuple from a handle is one pointer into it. Its fields are read as attributes, and
passing it on costs nothing, however many arrays it holds. `compiler/pinned.py` reads the words.

A named tuple may hold a `Library`, whose kernels compiled code then calls as `held.kernels.ask(…)`.
The fields after the library are its own, and no other code sees them. So the caller is compiled
once, whichever library it meets.
"""

import functools
from typing import Any, cast

import numpy as np

from . import library
from .jit import intrinsic
from .layout import Array, Fields, Layout, Pinned
from .library import Library


class Handle:
    """Keeps a named tuple, and the `libraries` that will be called with it or through it."""

    def __init__(self, value: tuple[Any, ...], *libraries: Library) -> None:
        self.value, self.libraries = value, list(libraries)
        self._words, self._is_loaded = pin(value, self.libraries), False

    def load(self) -> None:
        """Load the libraries, which may compile them."""
        library.load_all(self.libraries)
        self._is_loaded = True

    @property  # Python 3.11 would hold one lock for all handles while a cached property compiles
    def words(self) -> np.ndarray:
        """What a kernel takes. The libraries are loaded first."""
        if not self._is_loaded:
            self.load()
        return self._words


class Pointer:
    """A value that is pinned as the address of some words of its own."""

    address: int
    libraries: list[Library]

    def layout(self) -> Layout:
        raise NotImplementedError


def pin(value: tuple[Any, ...], libraries: list[Library]) -> np.ndarray:
    """Return the words, which only borrow the arrays, and add the libraries held to the list."""
    words: list[int] = []
    waiting = [(-1, value)]
    for place, part in waiting:  # it grows
        if place >= 0:
            words[place] = len(words) - place
        _add_words(words, part, waiting, libraries)
    return np.array(words, np.int64)


def _add_words(
    words: list[int], values: Any, waiting: list[tuple[int, Any]], libraries: list[Library]
) -> None:
    for value in values:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise TypeError("a handle cannot hold an array that is not in C's order")
            words += value.ctypes.data, *value.shape
        elif isinstance(value, tuple):
            if Library in map(type, value):  # its length varies, so only its distance stands here
                waiting.append((len(words), value))
                words.append(0)
            else:
                _add_words(words, value, waiting, libraries)
        elif isinstance(value, np.void):
            words.append(np.frombuffer(value, np.uint8).ctypes.data)
        elif isinstance(value, Library | Pointer):
            words.append(value.address)
            libraries += [value] if isinstance(value, Library) else value.libraries
        elif isinstance(value, float):
            words.append(int(np.float64(value).view(np.int64)))
        else:
            words.append(int(value))


def layout_of(value: Any, reader: Library | None = None) -> Layout:
    """Describe a value as the kernels of `reader` see it."""
    if isinstance(value, np.ndarray):
        return Array(_element(value.dtype), value.ndim)
    if isinstance(value, np.void):
        return cast(Fields, _element(value.dtype))
    if isinstance(value, Library):
        return value.interface
    if isinstance(value, Pointer):
        return value.layout()
    if hasattr(value, "_fields"):
        fields = []
        for name, part in zip(value._fields, value, strict=True):
            fields.append((name, layout_of(part, reader)))
            if isinstance(part, Library) and part is not reader:
                break
        return Pinned(type(value).__name__, tuple(fields))
    for kind in bool, int, float:
        if isinstance(value, kind):
            return kind
    raise TypeError(f"a handle cannot hold a value of type {type(value).__name__}")


@functools.cache
def _element(dtype: np.dtype) -> str | Fields:
    """numpy's own text for a record takes long to make, and changes between its versions."""
    if dtype.names is None:
        return dtype.str
    return Fields(tuple((name, dtype[name].str) for name in dtype.names))


def reader(example: tuple[Any, ...]) -> Any:
    """For code that is no kernel: a compiled function from words to a tuple like `example`."""
    return intrinsic("pinned", "reader", layout_of(example))


def field_reader(name: str) -> Any:
    """A compiled function that gives this field of a pinned named tuple."""
    return intrinsic("pinned", "field_reader", name)
