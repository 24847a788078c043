"""What all of the searchers use: kept points, the box's scale, the batch and single numbers."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._compiled.elementary import clip, exp, log
from ..._compiled.jit import inline
from ..._compiled.lanes import LANES, lane, load, splat, store
from ..._compiled.random import uniform
from ..._engine.ranking import INFEASIBLE, NOT_A_NUMBER
from ..._engine.selection import copy_coordinates
from ..._engine.state import HIGH, LOW, UNEVALUATED, State, bounds_at, padded

ROUNDING = 2.0**-52
LAST_BITS = 100  # ranks this close differ only by rounding, as a rank counts a value's last bits
_FAR_BEHIND = 1e-3  # chosen on the odd-numbered functions of BBOB


class EvaluatedPoints(NamedTuple):
    """Evaluated points that a searcher keeps."""

    x: np.ndarray
    f: np.ndarray
    rank: np.ndarray


def allocate_points(count: int, dim: int) -> EvaluatedPoints:
    return EvaluatedPoints(
        np.zeros((count, padded(dim))), np.zeros(count), np.full(count, UNEVALUATED)
    )


@inline
def keep(points: EvaluatedPoints, i: int, source: Any, k: int) -> None:
    """Row k of other kept points, or of the engine's points."""
    copy_coordinates(points.x, i, source.x, k)
    points.f[i], points.rank[i] = source.f[k], source.rank[k]


@inline
def feasible_value(source: Any, k: int) -> float:
    """The value where it means something, and else infinity."""
    return source.f[k] if source.rank[k] < INFEASIBLE else math.inf


@inline
def width(box: np.ndarray, j: int) -> float:
    """Every step is measured in this unit."""
    return box[HIGH, j] - box[LOW, j]


@inline
def gap(box: np.ndarray, variables: np.ndarray, a: np.ndarray, b: np.ndarray) -> float:
    """The largest distance between two points in any of these variables."""
    largest = 0.0
    for j in variables:
        largest = max(largest, abs(a[j] - b[j]) / width(box, j))
    return largest


@inline
def is_far_behind(state: State, lowest: float, highest: float) -> bool:
    """Whether a search whose values have drawn together like this cannot catch up with the best."""
    return highest - lowest < _FAR_BEHIND * (lowest - feasible_value(state.best, 0))


@inline
def keep_in_box(state: State, rows: int) -> None:
    """The searchers leave this to the end of `ask`."""
    x = state.trials.x
    for i in range(rows):
        for j in range(0, x.shape[1], LANES):
            low, high = bounds_at(state.work.box, j)
            store(x, (i, j), clip(load(x, (i, j)), low, high))


@inline
def complete_batch(state: State, told: int, asked: int) -> None:
    """What the budget has cut off counts as failed, so that a longer run can go on from here."""
    trials = state.trials
    for i in range(told, asked):
        trials.f[i], trials.violation[i], trials.rank[i] = math.nan, 0.0, NOT_A_NUMBER
        for j in range(state.work.rows.shape[1]):
            state.work.rows[i, j] = math.nan


@inline
def chance(rng: np.ndarray) -> float:
    return lane(uniform(rng), 0)


@inline
def scalar_exp(x: float) -> float:
    return lane(exp(splat(x)), 0)


@inline
def scalar_log(x: float) -> float:
    return lane(log(splat(x)), 0)


@inline
def log_uniform(rng: np.ndarray, low: float, high: float) -> float:
    return low * scalar_exp(chance(rng) * scalar_log(high / low))
