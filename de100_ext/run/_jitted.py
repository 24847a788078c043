"""The compiled loop round a user's `@njit` function. Numba compiles it, in each process."""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError

from .._compiled.handle import Handle, reader
from .._compiled.notice import announced
from ._loop_kernels import BEATS_TO_PAUSE, KERNELS, Callee, examples

_WORDS = types.int64[::1]
_CACHED_FLOATS = 1024  # a copy this small is still in the first cache when it is read

_LOOP = Handle(Callee(KERNELS))
_read_loop = reader(_LOOP.value)
_read_parts, _read_slice = (reader(examples()[name]) for name in ("parts", "now"))


def loop_round(
    function: Any, dim: int, args: tuple[Any, ...], vectorized: bool
) -> Callable[[np.ndarray, np.ndarray, int], None] | None:
    """Return the like of `run_function`, or None if the function has to be called from Python."""
    try:
        signature = numba.typeof(args), _WORDS, _WORDS, _WORDS, types.intp
        with announced(0):
            run = _loop(function, dim, vectorized).compile(signature)
    except (NumbaError, ValueError):  # Python will take what we cannot type, or name the fault
        return None
    return lambda parts, now, count: run(args, _LOOP.words, parts, now, count)


@functools.lru_cache(maxsize=32)
def _loop(function: Any, dim: int, vectorized: bool) -> Any:
    """The user's function gets a copy of the points, so that it cannot disturb the run."""
    block = max(1, _CACHED_FLOATS // dim)

    def one_by_one(now: Any, count: int, out: np.ndarray, args: Any) -> None:
        for first in range(0, count, block):
            copies = _copy_points(now.points[first:], min(block, count - first), dim)
            for i in range(len(copies)):
                out[first + i] = function(copies[i], *args)
                now.cursor.evaluated = first + i + 1
                if now.cursor.beats >= BEATS_TO_PAUSE:
                    return

    def all_at_once(now: Any, count: int, out: np.ndarray, args: Any) -> None:
        values = function(_copy_points(now.points, count, dim), *args)
        if len(values) != count:
            raise _WrongLength(count, len(values))
        for i in range(count):
            out[i] = values[i]
        now.cursor.evaluated = count

    evaluate = numba.njit(inline="always")(all_at_once if vectorized else one_by_one)

    def run(args: Any, loop: np.ndarray, parts: np.ndarray, now: np.ndarray, count: int) -> None:
        while count:
            evaluate(_read_slice(now), count, _read_parts(parts).state.trials.f, args)
            count = _read_loop(loop).kernels.next_batch(_read_parts(parts), _read_slice(now), count)

    return numba.njit(nogil=True)(run)


@numba.njit
def _copy_points(points: np.ndarray, count: int, dim: int) -> np.ndarray:
    copies = np.empty((count, dim))
    for i in range(count):
        for j in range(dim):
            copies[i, j] = points[i, j]
    return copies


class _WrongLength(ValueError):
    def __str__(self) -> str:
        return "objective values: expected {}, one for each point, but got {}".format(*self.args)
