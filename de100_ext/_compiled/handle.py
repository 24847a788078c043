"""Pass a whole tuple of arrays to a kernel as one small buffer.

Numba unpacks every array on every call from Python, which costs more than a small generation.
A handle holds the unpacked form. It borrows the arrays: whoever keeps it must keep them too.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from .jit import kernel

HANDLE_TYPE = types.int64[::1]
_WORDS = 512


def pin(value: tuple[Any, ...]) -> np.ndarray:
    handle = np.zeros(_WORDS, np.int64)
    _pin(handle, value)
    return handle


def reader(example: tuple[Any, ...]) -> Any:
    """A compiled function that gives back the pinned tuple, for tuples typed like `example`."""
    value_type = numba.typeof(example)

    @intrinsic
    def read(typing_context: Any, handle: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(_slot(context, builder, values[0], value_type))

        return value_type(HANDLE_TYPE), emit

    return read


def _slot(context: Any, builder: Any, handle: Any, value_type: Any) -> Any:
    layout = context.get_value_type(value_type)
    if context.get_abi_sizeof(layout) > 8 * _WORDS:
        raise TypeError("this state has too many arrays for a handle")
    data = context.make_array(HANDLE_TYPE)(context, builder, handle).data
    return builder.bitcast(data, layout.as_pointer())


@intrinsic
def _write(typing_context: Any, handle: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], _slot(context, builder, values[0], value))
        return context.get_dummy_value()

    return types.none(HANDLE_TYPE, value), emit


@kernel
def _pin(handle: np.ndarray, value: tuple[Any, ...]) -> None:
    _write(handle, value)
