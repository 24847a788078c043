"""The compiled loop's steps between two batches, and the whole loop for a CEC2019 function."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._compiled.jit import inline
from .._compiled.library import Library
from .._engine import kernels
from .._engine.convergence import call_finish, has_converged
from .._engine.kernels import Parts
from .._engine.records import Record
from ..functions._batch import kernels_of

BEATS_TO_PAUSE = 3


class Cursor(Record):
    """Where a slice stands, and what ends it."""

    evals_left: int = 0  # if it is zero from the start, one batch is evaluated and not told
    watch: float = math.nan  # a best value that ends it
    has_tolerance: bool = False
    evaluated: int = 0  # values written and not yet told
    beats: int = 0  # counted up by another thread


class Slice(NamedTuple):
    cursor: Cursor
    points: np.ndarray  # the batch for the objective: `state.shown`, unless variables are fixed
    searched: np.ndarray  # the places of the others in such points; empty if none is fixed


class Callee(NamedTuple):
    kernels: Library


@inline
def first_batch(parts: Parts, now: Slice) -> int:
    """Put a batch into `points`, and return its size."""
    state = parts.state
    if now.cursor.has_tolerance:
        call_finish(state.run, state.pop.f, state.pop.rank)
    count = kernels.ask(parts)
    for j, place in enumerate(now.searched):
        for i in range(count):
            now.points[i, place] = state.shown[i, j]
    return count


@inline
def next_batch(parts: Parts, now: Slice, count: int) -> int:
    """Tell the batch that has been evaluated, and return the size of the next or, to end, zero."""
    state, cursor = parts.state, now.cursor
    if cursor.evals_left == 0 or 0 < cursor.evaluated < count:
        return 0
    cursor.evals_left, cursor.evaluated = cursor.evals_left - count, 0
    if kernels.tell(parts) or state.best.f[0] <= cursor.watch:
        return 0
    if cursor.evals_left <= 0 or cursor.beats >= BEATS_TO_PAUSE:
        return 0
    may_converge = cursor.has_tolerance and state.run.n_gen > 1
    if may_converge and has_converged(state.run, state.pop.f, state.pop.rank):
        return 0
    return first_batch(parts, now)


def run_function(function: Callee, parts: Parts, now: Slice, count: int) -> None:
    while count:
        function.kernels.evaluate(now.points, count, parts.state.trials.f)
        count = next_batch(parts, now, count)


def examples() -> dict[str, Any]:
    now = Slice(Cursor(), np.zeros((0, 0)), np.zeros(0, np.int64))
    return kernels.examples() | {"now": now, "function": Callee(kernels_of(None, "", 0))}


KERNELS = Library("loop", [first_batch, next_batch, run_function], examples)
