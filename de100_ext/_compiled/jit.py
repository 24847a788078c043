"""The decorators that every compiled function uses. Numba is not imported until it is needed."""

import functools
import importlib
import os
from collections.abc import Callable
from typing import Any, Literal, TypeVar, cast

# With NUMBA_BOUNDSCHECK=1, kernels check every index, and their contracts: the assertions that
# stand under `if CHECKED:`. In any other build the compiler drops those.
CHECKED = os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")

Style = Literal["inline", "unrolled", "routine"]
_Function = TypeVar("_Function", bound=Callable[..., Any])


def inline(function: _Function) -> _Function:
    """Compile a helper that only other compiled functions call, into each of them."""
    return cast(_Function, _Helper(function, "inline"))


def unrolled(function: _Function) -> _Function:
    """Like `inline`, for a helper whose own loops have a fixed length: they are written out."""
    return cast(_Function, _Helper(function, "unrolled"))


def routine(function: _Function) -> _Function:
    """Like `inline`, for a large or seldom used helper: each library has one copy, and calls it."""
    return cast(_Function, _Helper(function, "routine"))


def plain(function: _Function) -> _Function:
    """Like `inline`, for a helper that Python may call too: it then runs as it is written."""
    return cast(_Function, _PlainHelper(function, "inline"))


def intrinsic(module: str, name: str, *arguments: Any) -> Any:
    """Name a function of `compiler/` that writes LLVM's instructions itself.

    With `arguments`, the name is that of a function which makes such a function from them.
    """
    return _Intrinsic(module, name, arguments)


class _StandIn:
    """Numba asks an object that it does not know for `_numba_type_`, when it compiles a use."""

    @functools.cached_property
    def _numba_type_(self) -> Any:
        from . import compiler

        self._real = self._make()  # the type holds only a weak reference
        return compiler.type_of(self._real)

    def _make(self) -> Any:
        raise NotImplementedError


class _Helper(_StandIn):
    def __init__(self, function: Callable[..., Any], style: Style) -> None:
        self.__wrapped__, self._style = function, style
        self.__name__, self.__doc__ = function.__name__, function.__doc__
        self.__module__ = function.__module__

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        raise TypeError(f"only compiled code can call {self.__name__}")

    def _make(self) -> Any:
        from . import compiler

        return compiler.dispatcher(self.__wrapped__, self._style)


class _PlainHelper(_Helper):
    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.__wrapped__(*args, **keywords)


class _Intrinsic(_StandIn):
    def __init__(self, module: str, name: str, arguments: tuple[Any, ...]) -> None:
        self._module, self._name, self._arguments = module, name, arguments

    def __repr__(self) -> str:
        return f"{self._module}.{self._name}{self._arguments}"

    def _make(self) -> Any:
        found = getattr(
            importlib.import_module(f"{__package__}.compiler.{self._module}"), self._name
        )
        return found(*self._arguments) if self._arguments else found
