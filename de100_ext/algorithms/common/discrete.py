"""Integers and categories: their values as the objective sees them, and their neighbours."""

import numpy as np

from ..._compiled.jit import inline, routine
from ..._compiled.lanes import lane, rint, splat
from ..._compiled.random import index_below
from ..._engine.state import FIRST_VALUE, INTEGER_STEP, IS_CATEGORY, IS_LOG, LAST_VALUE, State
from .scalars import chance, scalar_exp, scalar_log

_STRIDE = 3.0  # an integer's neighbours are 1, 3, 9 and so on away, so that a wide range has few


@inline
def is_discrete(box: np.ndarray, j: int) -> bool:
    return box[INTEGER_STEP, j] > 0.0


@inline
def is_category(box: np.ndarray, j: int) -> bool:
    return box[IS_CATEGORY, j] > 0.0


@inline
def count_options(state: State) -> float:
    """Of all the categories together."""
    box, count = state.work.box, 0.0
    for j in range(state.run.dim if state.run.has_integers else 0):
        count += box[IS_CATEGORY, j] * (box[LAST_VALUE, j] - box[FIRST_VALUE, j] + 1)
    return count


@inline
def has_continuous(box: np.ndarray, variables: np.ndarray) -> bool:
    found = False
    for j in variables:
        found |= not is_discrete(box, j)
    return found


@routine
def value_of(box: np.ndarray, x: np.ndarray, j: int) -> float:
    """The whole number that the objective sees for the discrete variable j of x."""
    value = scalar_exp(x[j]) if box[IS_LOG, j] else x[j]
    return min(max(lane(rint(splat(value)), 0), box[FIRST_VALUE, j]), box[LAST_VALUE, j]) + 0.0


@routine
def set_value(box: np.ndarray, x: np.ndarray, j: int, value: float) -> None:
    x[j] = scalar_log(value) if box[IS_LOG, j] else value


@inline
def count_strides(box: np.ndarray, j: int) -> int:
    count, stride = 1, _STRIDE
    while 2 * stride <= box[LAST_VALUE, j] - box[FIRST_VALUE, j]:
        count, stride = count + 1, stride * _STRIDE
    return count


@inline
def count_neighbours(box: np.ndarray, j: int) -> int:
    """How many values `neighbour` chooses from, at most."""
    others = int(box[LAST_VALUE, j] - box[FIRST_VALUE, j])
    return others if is_category(box, j) else min(2 * count_strides(box, j), others)


@routine
def neighbour(state: State, j: int, value: float, strides: int) -> float:
    """Draw any other option of a category. An integer moves by one of so many shortest strides."""
    box = state.work.box
    first, last = box[FIRST_VALUE, j], box[LAST_VALUE, j]
    if is_category(box, j):
        other = first + index_below(state.rng, int(last - first))
        return min(other + (other >= value), last)
    stride = 1.0 if chance(state.rng) < 0.5 else -1.0
    for _ in range(index_below(state.rng, strides)):
        stride *= _STRIDE
    other = value + stride if first <= value + stride <= last else value - stride
    return min(max(other, first), last)


@inline
def pick(state: State) -> int:
    """Draw one of the discrete variables, of which there must be some."""
    j = index_below(state.rng, state.run.dim)
    while not is_discrete(state.work.box, j):
        j = index_below(state.rng, state.run.dim)
    return j


@routine
def nudge(state: State, x: np.ndarray, j: int) -> None:
    """Give a category any other option, or move an integer by one."""
    box = state.work.box
    set_value(box, x, j, neighbour(state, j, value_of(box, x, j), 1))
