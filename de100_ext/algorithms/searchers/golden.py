"""Golden-section search (Kiefer, 1953) along one line, down to the last bits.

It needs no smoothness, so it finds the floor of a sharp valley, where differences fail. Several
searches run side by side, and search k moves point k.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.lanes import LANES, fma, load, store
from ..._engine.records import Record, repeated
from ..._engine.selection import copy_coordinates
from ..._engine.state import State, padded
from .basics import EvaluatedPoints, feasible_value, keep

_SECTION = 0.382
_MOST_TRIES = 80


class Bracket(Record):
    """The point is at b, within the bracket from a to c. The next try is at t."""

    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    t: float = 0.0
    f_a: float = 0.0
    f_c: float = 0.0
    rival: float = 0.0
    tries: int = 0


class Lines(NamedTuple):
    p: Sequence[Bracket]
    origin: np.ndarray
    direction: np.ndarray  # the caller's to fill


def allocate(count: int, dim: int) -> Lines:
    return Lines(repeated(Bracket(), count), *np.zeros((2, count, padded(dim))))


@inline
def begin(lines: Lines, at: EvaluatedPoints, k: int, rival: float) -> None:
    p = lines.p[k]
    p.a, p.b, p.c, p.f_a, p.f_c, p.rival, p.tries = -1.0, 0.0, 1.0, np.inf, np.inf, rival, 0
    copy_coordinates(lines.origin, k, at.x, k)


@inline
def ask(state: State, lines: Lines, k: int, row: int) -> int:
    p = lines.p[k]
    p.t = p.b + _SECTION * (p.c - p.b if p.c - p.b > p.b - p.a else p.a - p.b)
    for j in range(0, lines.origin.shape[1], LANES):
        point = fma(load(lines.direction, (k, j)), p.t, load(lines.origin, (k, j)))
        store(state.trials.x, (row, j), point)
    return 1


@inline
def tell(state: State, lines: Lines, at: EvaluatedPoints, k: int, row: int) -> bool:
    """Returns whether to go on: not if the bracket is too shallow to hold a value below `rival`."""
    p = lines.p[k]
    end, f_end = p.t, feasible_value(state.trials, row)
    if state.trials.rank[row] < at.rank[k]:
        end, f_end, p.b = p.b, feasible_value(at, k), p.t
        keep(at, k, state.trials, row)
    if end < p.b:
        p.a, p.f_a = end, f_end
    else:
        p.c, p.f_c = end, f_end
    p.tries += 1
    depth = max(p.f_a, p.f_c) - feasible_value(at, k)
    return p.tries < _MOST_TRIES and depth > 0.0 and at.f[k] - p.rival <= 10 * depth
