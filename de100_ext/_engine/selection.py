"""Move points between the batch and the population."""

import math

import numpy as np

from .._compiled.elementary import minimum
from .._compiled.jit import inline
from .._compiled.lanes import LANES, fma, load, store
from .._compiled.random import uniform
from .ranking import best_of
from .state import UNEVALUATED, Points, State, bounds_at


@inline
def copy_coordinates(target: np.ndarray, i: int, source: np.ndarray, k: int) -> None:
    for j in range(0, target.shape[1], LANES):
        store(target, (i, j), load(source, (k, j)))


@inline
def copy_solution(target: Points, i: int, source: Points, k: int) -> None:
    """Copy a point with its value. The place that receives it keeps its control parameters."""
    copy_coordinates(target.x, i, source.x, k)
    target.f[i], target.violation[i] = source.f[k], source.violation[k]
    target.rank[i], target.eval_index[i] = source.rank[k], source.eval_index[k]


@inline
def copy_point(target: Points, i: int, source: Points, k: int) -> None:
    """Copy a point with its value and its control parameters."""
    copy_solution(target, i, source, k)
    target.controls[0, i], target.controls[1, i] = source.controls[0, k], source.controls[1, k]
    for control in range(2, len(target.controls)):
        target.controls[control, i] = source.controls[control, k]


@inline
def find_winners(state: State, first: int, count: int, strictly: bool) -> int:
    """List in `work.order` the trials that beat, or tie with, members `first` on; count them."""
    winners = np.uint64(0)
    for i in range(count):
        state.work.order[winners] = i
        winners += np.uint64(
            state.trials.rank[i] + strictly <= state.pop.rank[np.uint64(first + i)]
        )
    return np.int64(winners)  # type: ignore[return-value]


@inline
def select(state: State, first: int, count: int, strictly: bool) -> int:
    """Let the winning trials replace their parents, and count them."""
    winners = find_winners(state, first, count, strictly)
    for k in range(winners):
        i = state.work.order[k]
        copy_point(state.pop, np.uint32(first + i), state.trials, i)  # type: ignore[arg-type]
    return winners


@inline
def replace_best_member(state: State) -> None:
    """Put a new best point, found outside the population's own search, over the best member."""
    if state.run.improved:
        copy_solution(state.pop, best_of(state.pop.rank, 0, state.run.size), state.best, 0)


@inline
def forget(state: State, member: int) -> None:
    """Move a member to a uniform random point. It counts as worst until it is replaced."""
    for j in range(0, state.pop.x.shape[1], LANES):
        low, high = bounds_at(state.work.box, j)
        store(state.pop.x, (member, j), minimum(fma(uniform(state.rng), high - low, low), high))
    state.pop.f[member], state.pop.rank[member] = math.nan, UNEVALUATED
