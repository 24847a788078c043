"""The compiled loop: ask, evaluate and tell without Python or the GIL, in short slices."""

import functools
import math
import time
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from .._checks import NO_LIMIT
from .._compiled.handle import HANDLE_TYPE
from .._compiled.jit import kernel
from .._engine.machine import Machine
from ..functions import CEC2019Function

_SLICE_SECONDS = 0.05
_CACHED_FLOATS = 1024  # a copy this small is still in the first cache when it is read
_POINTS, _VALUES = types.float64[:, ::1], types.float64[::1]


class CompiledObjective(NamedTuple):
    evaluate: Any  # (points, count, out, args), where rows of `points` may be padded
    args: tuple[Any, ...] = ()

    def values(self, points: np.ndarray) -> np.ndarray:
        out = np.empty(len(points))
        self.evaluate(points, len(points), out, self.args)
        return out


def compile_objective(
    function: Any, dim: int, args: tuple[Any, ...], vectorized: bool
) -> CompiledObjective | None:
    """None if the function has to be called from Python."""
    if isinstance(function, CEC2019Function):
        return CompiledObjective(function._batch_kernel)  # noqa: SLF001  takes unchecked arrays
    if not is_jitted(function):
        return None
    evaluate = _wrap(function, dim, vectorized)
    try:
        evaluate.compile(_objective_signature(numba.typeof(args)))
    except (NumbaError, ValueError):  # Python will take what we cannot type, or name the fault
        return None
    return CompiledObjective(evaluate, args)


@functools.lru_cache(maxsize=32)
def _wrap(function: Any, dim: int, vectorized: bool) -> Any:
    """The user's function gets a copy of the points, so that it cannot disturb the run."""
    block = max(1, _CACHED_FLOATS // dim)

    def one_by_one(points: np.ndarray, count: int, out: np.ndarray, args: Any) -> None:
        for first in range(0, count, block):
            rows = _copy_rows(points[first:], min(block, count - first), dim)
            for i in range(len(rows)):
                out[first + i] = function(rows[i], *args)

    def all_at_once(points: np.ndarray, count: int, out: np.ndarray, args: Any) -> None:
        values = function(_copy_rows(points, count, dim), *args)
        if len(values) != count:
            raise _WrongLength(count, len(values))
        for i in range(count):
            out[i] = values[i]

    return numba.njit(nogil=True)(all_at_once if vectorized else one_by_one)


@numba.njit
def _copy_rows(points: np.ndarray, count: int, dim: int) -> np.ndarray:
    rows = np.empty((count, dim))
    for i in range(count):
        for j in range(dim):
            rows[i, j] = points[i, j]
    return rows


class _WrongLength(ValueError):
    def __str__(self) -> str:
        return "objective values: expected {}, one for each point, but got {}".format(*self.args)


def _objective_signature(args_type: Any) -> Any:
    return types.none(_POINTS, types.intp, _VALUES, args_type)


@functools.partial(kernel, _nrt=True)  # `args` may hold reference-counted objects
def _drive(
    ask: Any,
    tell: Any,
    evaluate: Any,
    args: Any,
    pinned: np.ndarray,
    points: np.ndarray,
    values: np.ndarray,
    best: np.ndarray,
    evals: int,
    watch: float,
) -> None:
    while evals > 0:
        count = ask(pinned)
        evaluate(points, count, values, args)
        evals -= count
        if tell(pinned) or best[0] <= watch:
            break


@functools.cache
def _driver(args_type: Any) -> Any:
    """Kernels go in as function pointers, so all front ends run the same machine code."""
    steps = types.int64(HANDLE_TYPE), types.boolean(HANDLE_TYPE), _objective_signature(args_type)
    arrays = HANDLE_TYPE, _POINTS, _VALUES, _VALUES
    return _drive.compile(
        (*map(types.FunctionType, steps), args_type, *arrays, types.int64, types.float64)
    )


class Loop:
    def __init__(self, machine: Machine, objective: CompiledObjective) -> None:
        state = machine.state
        self._run = machine.run
        self._call = functools.partial(
            _driver(numba.typeof(objective.args)),
            *machine.kernels,
            *objective,
            machine.handle,
            state.shown,
            state.trials.f,
            state.best.f,
        )
        self._slice = 1
        state.trials.violation[:] = 0.0

    def advance(self, until: int = NO_LIMIT, watch: float = math.nan) -> None:
        """Run one slice of whole batches.

        It ends early with the batch that reaches `until` evaluations, or a value down to `watch`.
        """
        before, started = int(self._run["n_evals"]), time.perf_counter()
        self._call(min(self._slice, until - before), watch)
        rate = (self._run["n_evals"] - before) / max(time.perf_counter() - started, 1e-6)
        self._slice = max(1, int(rate * _SLICE_SECONDS))
