"""Evaluated points that a searcher keeps, and how they compare."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._compiled.jit import inline
from ..._engine.convergence import tolerance_at
from ..._engine.ranking import INFEASIBLE
from ..._engine.selection import copy_coordinates
from ..._engine.state import UNEVALUATED, Points, State, padded

LAST_BITS = 100  # ranks this close differ only by rounding, as a rank counts a value's last bits
_FAR_BEHIND = 1e-3  # chosen on the odd-numbered functions of BBOB


class KeptPoints(NamedTuple):
    x: np.ndarray
    f: np.ndarray
    rank: np.ndarray


AnyPoints: TypeAlias = KeptPoints | Points  # a searcher's, or the engine's


def allocate_points(count: int, dim: int) -> KeptPoints:
    return KeptPoints(np.zeros((count, padded(dim))), np.zeros(count), np.full(count, UNEVALUATED))


@inline
def keep(points: KeptPoints, i: int, source: AnyPoints, k: int) -> None:
    """Copy point k of the source, with its value and rank, to place i."""
    copy_coordinates(points.x, i, source.x, k)
    points.f[i], points.rank[i] = source.f[k], source.rank[k]


@inline
def feasible_value(source: AnyPoints, k: int) -> float:
    """The value of point k if that means something, and else infinity."""
    return source.f[k] if source.rank[k] < INFEASIBLE else math.inf


@inline
def is_far_behind(state: State, lowest: float, highest: float) -> bool:
    """Whether a search whose values have drawn together like this cannot catch up with the best."""
    return highest - lowest < _FAR_BEHIND * (lowest - feasible_value(state.best, 0))


@inline
def is_as_good_as_best(state: State, value: float) -> bool:
    """As far as the user's tolerances ask."""
    least = feasible_value(state.best, 0)
    return value - least <= tolerance_at(state.run, least)


@inline
def is_same_point(a: np.ndarray, b: np.ndarray) -> bool:
    same = True
    for j in range(len(a)):
        same &= a[j] == b[j]
    return same
