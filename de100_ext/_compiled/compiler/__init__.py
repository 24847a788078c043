"""From Python's source to machine code, through Numba. It is imported only when needed."""

import contextlib
import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from .. import interrupts
from ..jit import CHECKED, Style
from ..layout import Signature
from . import entries, objects, pinned
from .lanes import arithmetic, memory  # noqa: F401  they register their operators

if numba.config.DISABLE_JIT:
    raise ImportError("de100-ext needs Numba's compiler for this: unset NUMBA_DISABLE_JIT")

# `pipeline` and `memo` reach into Numba, and are tested with these versions, as in pyproject.toml.
_OLDEST, _NEWEST = (0, 61), (0, 68)
IS_KNOWN_NUMBA = _OLDEST <= tuple(numba.version_info.short) <= _NEWEST
if IS_KNOWN_NUMBA:
    from . import pipeline
else:
    warnings.warn(
        "de100-ext supports Numba {}.{} to {}.{}. ".format(*_OLDEST, *_NEWEST)
        + f"With {numba.__version__} it compiles slowly, and again in each process.",
        stacklevel=1,
    )

# Kernels never allocate, so reference counting is off. No fastmath: it breaks NaN ranking and F9.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "boundscheck": CHECKED}

interrupts.protect_compiler()


def dispatcher(function: Callable[..., Any], style: Style) -> Any:
    """Make Numba's object for a function that only compiled code calls."""
    options = _OPTIONS | {"forceinline": style != "routine"}  # or it would inherit its caller's
    if IS_KNOWN_NUMBA:
        return pipeline.Helper(function, style == "unrolled", **options)
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)(function)


def type_of(function: Any) -> Any:
    """Return the type of a dispatcher or an intrinsic, which may be new since Numba last looked."""
    if not isinstance(function, numba.core.dispatcher.Dispatcher):
        cpu_target.typing_context.refresh()
        cpu_target.target_context.refresh()
    return cpu_target.typing_context.resolve_value_type(function)


def machine_code(
    functions: Mapping[str, Callable[..., Any]],
    signatures: Sequence[Signature],
    with_gil: Sequence[str],
    levels: Sequence[str],
) -> list[bytes]:
    """Compile a library's kernels, and return its object code for each level of processor."""
    shortcuts = pipeline.shortcuts if IS_KNOWN_NUMBA else contextlib.nullcontext
    with global_compiler_lock, shortcuts():
        results = {each.name: _compiled(functions[each.name], each) for each in signatures}
        module = objects.linked([each.library for each in results.values()])
        entries.export(module, results, with_gil)
    return [objects.for_level(module, level) for level in levels]


def _compiled(function: Callable[..., Any], signature: Signature) -> Any:
    names = inspect.signature(function).parameters
    for name, layout in zip(names, signature.arguments, strict=True):
        if layout is None:
            raise TypeError(f"the kernel {signature.name} needs an example of its {name}")
    kernel = dispatcher(function, "routine")
    kernel.compile(pinned.type_of(signature.result)(*map(pinned.type_of, signature.arguments)))
    (result,) = kernel.overloads.values()
    return result
