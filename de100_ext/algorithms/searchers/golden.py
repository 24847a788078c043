"""Golden-section search (Kiefer, 1953) along one line, down to the last bits.

It needs no smoothness, so it finds the floor of a sharp valley, where differences fail. Several
searches run side by side, and search k moves site k.
"""

from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.lanes import LANES, fma, load, store
from ..._engine.selection import copy_row
from ..._engine.state import State, padded, record
from .basics import Sites, feasible_value, keep, records

_SECTION = 0.382
_MOST_TRIES = 80


class Lines(NamedTuple):
    p: np.ndarray
    origin: np.ndarray
    direction: np.ndarray  # the caller's to fill


def allocate(count: int, dim: int) -> Lines:
    """The site is at b, within the bracket from a to c. The next try is at t."""
    p = record(a=0.0, b=0.0, c=0.0, t=0.0, f_a=0.0, f_c=0.0, rival=0.0, tries=0)
    return Lines(records(count, p), *np.zeros((2, count, padded(dim))))


@inline
def begin(lines: Lines, at: Sites, k: int, rival: float) -> None:
    p = lines.p[k]
    p.a, p.b, p.c, p.f_a, p.f_c, p.rival, p.tries = -1.0, 0.0, 1.0, np.inf, np.inf, rival, 0
    copy_row(lines.origin, k, at.x, k)


@inline
def ask(state: State, lines: Lines, k: int, row: int) -> int:
    p = lines.p[k]
    p.t = p.b + _SECTION * (p.c - p.b if p.c - p.b > p.b - p.a else p.a - p.b)
    for j in range(0, lines.origin.shape[1], LANES):
        point = fma(load(lines.direction, (k, j)), p.t, load(lines.origin, (k, j)))
        store(state.trials.x, (row, j), point)
    return 1


@inline
def tell(state: State, lines: Lines, at: Sites, k: int, row: int) -> bool:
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
