"""Kernels: the compiled functions that Python, or the code of another library, can call."""

import functools
import inspect
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from . import interrupts, loader, processor, store
from .layout import Interface, Layout, Signature
from .notice import announced

_compiling = threading.RLock()


class Library:
    """Kernels that are compiled together, into one file of machine code.

    Each is an attribute under its own name, and the first use of one loads them all. A kernel's
    annotations give the types of its numbers and of its result. A named tuple of arrays is passed
    as `Handle.words`. Python's calls are checked for little more than the number of arguments.

    Args:
        name: For the file.
        kernels: Plain functions, or helpers from `jit.py`.
        examples: Gives a value for each array, record and named tuple of arrays that a kernel
            takes, under the name of the argument.
        seconds: About how long they take to compile, for the line that explains the wait.
        with_gil: The names of kernels that are too short to be worth releasing the GIL.
    """

    def __init__(
        self,
        name: str,
        kernels: Iterable[Callable[..., Any]],
        examples: Callable[[], Mapping[str, Any]],
        seconds: float = 1,
        with_gil: Sequence[str] = (),
    ) -> None:
        self.name, self.examples, self.seconds, self.with_gil = name, examples, seconds, with_gil
        self.functions = {each.__name__: inspect.unwrap(each) for each in kernels}
        self._addresses = np.zeros(len(self.functions), np.int64)  # compiled callers look here
        self.address, self.is_loaded = self._addresses.ctypes.data, False

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("functions", ()):
            load_all([self])
        return object.__getattribute__(self, name)

    @functools.cached_property
    def interface(self) -> Interface:
        return Interface(self._signatures({}))

    @functools.cached_property
    def signatures(self) -> tuple[Signature, ...]:
        from .handle import layout_of

        return self._signatures({k: layout_of(v, self) for k, v in self.examples().items()})

    def load(self) -> bool:
        """Load the machine code if it is in the store, and say whether it is loaded now."""
        if not self.is_loaded and (code := self._file(processor.level()).read()):
            self._take(code)
        return self.is_loaded

    def compile(self) -> None:
        """Make the machine code for this processor, keep it in the cache, and load it."""
        ((file, code),) = self.build([processor.level()])
        if import_compiler().IS_KNOWN_NUMBA:
            file.keep(code)
        self._take(code)

    def build(self, levels: Sequence[str]) -> list[tuple[store.File, bytes]]:
        compiler = import_compiler()
        codes = compiler.machine_code(self.functions, self.signatures, self.with_gil, levels)
        return list(zip(map(self._file, levels), codes, strict=True))

    def _signatures(self, layouts: Mapping[str, Layout]) -> tuple[Signature, ...]:
        signatures = []
        for name, function in self.functions.items():
            kinds = dict(function.__annotations__)
            result = kinds.pop("return")
            arguments = (kind if _is_plain(kind) else layouts.get(k) for k, kind in kinds.items())
            signatures.append(Signature(name, tuple(arguments), result))
        return tuple(signatures)

    def _file(self, level: str) -> store.File:
        return store.File(self.name, level, tuple(self.functions.values()), self.signatures)

    def _take(self, code: bytes) -> None:
        self._addresses[:], for_python = loader.load(code, list(self.functions))
        vars(self).update(for_python, is_loaded=True)


def load_all(libraries: Iterable[Library]) -> None:
    """Load them from the store, and compile those that it lacks."""
    missing = [each for each in dict.fromkeys(libraries) if not each.load()]
    if missing:
        with announced(sum(each.seconds for each in missing)), _compiling:
            for each in missing:
                if not each.load():  # another thread or process may have been quicker
                    each.compile()


def import_compiler() -> Any:
    with interrupts.put_off():
        from . import compiler
    return compiler


def _is_plain(kind: Any) -> bool:
    """Whether this annotation is of a number, or of a named tuple of numbers."""
    if not isinstance(kind, type):
        return False
    if hasattr(kind, "_fields"):
        return all(map(_is_plain, kind.__annotations__.values()))
    return issubclass(kind, int | float)
