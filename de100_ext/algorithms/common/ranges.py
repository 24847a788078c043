"""The variables' ranges: lengths within them, and which of them span decades."""

import numpy as np

from ..._compiled.jit import inline, routine
from ..._engine.state import HIGH, IS_LOG, LOW, State
from .discrete import is_discrete
from .scalars import ROUNDING, chance

# Chosen on NIST's fits.
_WIDE_RATIO = 30.0  # of the far bound to the near one
_LOW_DECADES, _FAR_DOWN = 0.15, 1e-3  # of a range

_LAST_BITS = 4 * ROUNDING


@inline
def width(box: np.ndarray, j: int) -> float:
    """The length of a variable's range, which is the unit of most steps."""
    return box[HIGH, j] - box[LOW, j]


@inline
def gap(box: np.ndarray, variables: np.ndarray, a: np.ndarray, b: np.ndarray) -> float:
    """The largest distance between two points in any of these variables, in widths."""
    largest = 0.0
    for j in variables:
        largest = max(largest, abs(a[j] - b[j]) / width(box, j))
    return largest


@inline
def redraw(state: State, x: np.ndarray, j: int) -> None:
    x[j] = state.work.box[LOW, j] + chance(state.rng) * width(state.work.box, j)


@inline
def scatter(state: State, x: np.ndarray, variables: np.ndarray) -> None:
    """Give these variables of x uniform random values."""
    for j in variables:
        redraw(state, x, j)


@routine
def avoid_given_point(state: State, x: np.ndarray) -> None:
    """Move x by its last bits if it may be one of the user's, which is not evaluated twice."""
    box = state.work.box
    for j in range(state.run.dim if state.run.given and state.run.n_gen == 1 else 0):
        step = _LAST_BITS * max(abs(x[j]), _LAST_BITS * width(box, j))
        if not is_discrete(box, j):
            x[j] += step if x[j] + step <= box[HIGH, j] else -step


@inline
def spans_decades(box: np.ndarray, j: int) -> bool:
    """Whether a variable lies on one side of zero, and its far bound is many times its near one."""
    low, high = box[LOW, j], box[HIGH, j]
    on_one_side = (low >= 0.0 or high <= 0.0) and not (box[IS_LOG, j] or is_discrete(box, j))
    return on_one_side and max(high, -low) > _WIDE_RATIO * max(low, -high)


@routine
def is_best_in_low_decades(state: State) -> bool:
    """Whether the best point is low in most variables that span decades, or far down in one.

    A variable on its bound does not count as far down.
    """
    box, votes = state.work.box, 0
    for j in range(state.run.dim):
        if spans_decades(box, j):
            share = abs(state.best.x[0, j]) / width(box, j)
            votes += state.run.dim if 0.0 < share < _FAR_DOWN else 1 if share < _LOW_DECADES else -1
    return votes > 0
