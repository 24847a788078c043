"""A user's compiled function, in the form that the compiled loop calls."""

import functools
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from .._compiled.notice import announced
from .._engine.records import Record
from ..functions import CEC2019Function

POINTS, VALUES = types.float64[:, ::1], types.float64[::1]
_CACHED_FLOATS = 1024  # a copy this small is still in the first cache when it is read
BEATS_TO_PAUSE = 3


class Cursor(Record):
    evaluated: int = 0  # values written and not yet told
    beats: int = 0  # counted up by another thread


class CompiledObjective(NamedTuple):
    evaluate: Any  # (points, count, out, args), where each point may be padded
    args: tuple[Any, ...] = ()
    args_type: Any = numba.typeof(())
    cursor: Cursor | None = None  # for a function that may be slow

    def with_fixed(self, corner: np.ndarray, searched: np.ndarray) -> "CompiledObjective":
        """Adapt it to points that hold only the searched variables. `corner` has the others."""
        args = corner, searched, self.args
        return CompiledObjective(_widen(self.evaluate), args, numba.typeof(args), self.cursor)


CURSOR_TYPE = numba.typeof(Cursor())


def compile_objective(
    function: Any, dim: int, args: tuple[Any, ...], vectorized: bool
) -> CompiledObjective | None:
    """Compile a function for the loop, or return None if it has to be called from Python."""
    if isinstance(function, CEC2019Function):
        return CompiledObjective(function._batch_kernel)  # noqa: SLF001  takes unchecked arrays
    if not is_jitted(function):
        return None
    evaluate, cursor = _wrap(function, dim, vectorized), Cursor()
    try:
        args_type = types.Tuple((CURSOR_TYPE, numba.typeof(args)))
        with announced():
            evaluate.compile(objective_signature(args_type).args)
    except (NumbaError, ValueError):  # Python will take what we cannot type, or name the fault
        return None
    return CompiledObjective(evaluate, (cursor, args), args_type, cursor)


@functools.lru_cache(maxsize=32)
def _wrap(function: Any, dim: int, vectorized: bool) -> Any:
    """The user's function gets a copy of the points, so that it cannot disturb the run."""
    block = max(1, _CACHED_FLOATS // dim)

    def one_by_one(points: np.ndarray, count: int, out: np.ndarray, held: Any) -> None:
        cursor, args = held
        for first in range(0, count, block):
            copies = _copy_points(points[first:], min(block, count - first), dim)
            for i in range(len(copies)):
                out[first + i] = function(copies[i], *args)
                cursor.evaluated = first + i + 1
                if cursor.beats >= BEATS_TO_PAUSE:
                    return

    def all_at_once(points: np.ndarray, count: int, out: np.ndarray, held: Any) -> None:
        cursor, args = held
        values = function(_copy_points(points, count, dim), *args)
        if len(values) != count:
            raise _WrongLength(count, len(values))
        for i in range(count):
            out[i] = values[i]
        cursor.evaluated = count

    return numba.njit(nogil=True)(all_at_once if vectorized else one_by_one)


@functools.lru_cache(maxsize=32)
def _widen(evaluate: Any) -> Any:
    def on_whole_points(points: np.ndarray, count: int, out: np.ndarray, held: Any) -> None:
        corner, searched, args = held
        whole = np.empty((count, len(corner)))
        for i in range(count):
            for j in range(len(corner)):
                whole[i, j] = corner[j]
            for j in range(len(searched)):
                whole[i, searched[j]] = points[i, j]
        evaluate(whole, count, out, args)

    return numba.njit(nogil=True)(on_whole_points)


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


def objective_signature(args_type: Any) -> Any:
    return types.none(POINTS, types.intp, VALUES, args_type)
