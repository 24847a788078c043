"""The decorators that every compiled function uses."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numba.extending

from . import interrupts

if numba.config.DISABLE_JIT:
    raise ImportError("de100-ext needs Numba's compiler: unset NUMBA_DISABLE_JIT")

# `cache` and `pipeline` reach into Numba, and are tested with these versions, as in pyproject.toml.
_OLDEST, _NEWEST = (0, 61), (0, 68)
_KNOWN_NUMBA = _OLDEST <= tuple(numba.version_info.short) <= _NEWEST
if _KNOWN_NUMBA:
    from . import cache, pipeline
else:
    warnings.warn(
        "de100-ext supports Numba {}.{} to {}.{}. ".format(*_OLDEST, *_NEWEST)
        + f"With {numba.__version__} it compiles slowly, and again in each process.",
        stacklevel=1,
    )

# Kernels never allocate, so reference counting is off. No fastmath: it breaks NaN ranking and F9.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}

# With NUMBA_BOUNDSCHECK=1, kernels check every index, and their contracts: the assertions that
# stand under `if CHECKED:`. In any other build the compiler drops those.
CHECKED = bool(numba.config.BOUNDSCHECK)

_Function = TypeVar("_Function", bound=Callable[..., Any])

interrupts.protect_compiler()


def inline(function: _Function) -> _Function:
    """Compile a helper that only other compiled functions call, into each of them."""
    return _helper(function, forceinline=True)


def unrolled(function: _Function) -> _Function:
    """Like `inline`, for a helper whose own loops have a fixed length: they are written out."""
    return _helper(function, unroll=True, forceinline=True)


def routine(function: _Function) -> _Function:
    """Like `inline`, for a large or seldom used helper: each kernel has one copy, and calls it."""
    return _helper(function, forceinline=False)  # or it would inherit that from its caller


def plain(function: _Function) -> _Function:
    """Like `inline`, for a helper that Python may call too: it then runs as it is written."""
    if _KNOWN_NUMBA:
        return pipeline.PlainHelper(function, False, **_OPTIONS, forceinline=True)
    return numba.extending.register_jitable(**_OPTIONS)(function)


def kernel(function: Callable[..., Any], name: str | None = None, **options: Any) -> Any:
    """Compile an entry point on its first call, and keep the machine code on disk.

    A closure takes a `name`, for its files and for profilers.
    """
    options = _OPTIONS | options
    if not _KNOWN_NUMBA:
        return numba.njit(**options)(function)
    if name is not None:
        function.__name__ = function.__qualname__ = f"{name}_{cache.fingerprint(function)}"
    dispatcher = numba.njit(pipeline_class=pipeline.KernelCompiler, **options)(function)
    with contextlib.suppress(RuntimeError, OSError):  # no writable folder: compile in each process
        dispatcher._cache = cache.KernelCache(function)  # noqa: SLF001  Numba has no public hook
    return dispatcher


def _helper(function: Callable[..., Any], unroll: bool = False, **options: Any) -> Any:
    if _KNOWN_NUMBA:
        return pipeline.Helper(function, unroll, **_OPTIONS, **options)
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**wrappers, **_OPTIONS, **options)(function)
