"""Golden-section search (Kiefer, 1953) along one line, down to the last bits.

It needs no smoothness, so it finds the floor of a sharp valley, where differences fail.
"""

from typing import NamedTuple

import numpy as np

from ....._compiled.jit import inline
from ....._compiled.lanes import LANES, fma, load, store
from ....._compiled.linalg import copy
from ....._engine.records import Record
from ....._engine.state import State, padded
from ....common.points import KeptPoints, feasible_value, keep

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


class Line(NamedTuple):
    bracket: Bracket
    origin: np.ndarray
    direction: np.ndarray  # the caller's to fill


def allocate(dim: int) -> Line:
    return Line(Bracket(), np.zeros(padded(dim)), np.zeros(padded(dim)))


@inline
def begin(line: Line, at: KeptPoints, rival: float) -> None:
    bracket = line.bracket
    bracket.a, bracket.b, bracket.c, bracket.f_a, bracket.f_c = -1.0, 0.0, 1.0, np.inf, np.inf
    bracket.rival, bracket.tries = rival, 0
    copy(line.origin, at.x[0])


@inline
def ask(state: State, line: Line, place: int) -> None:
    """Write the next point on the line to this place of the batch."""
    a, b, c = line.bracket.a, line.bracket.b, line.bracket.c
    t = line.bracket.t = b + _SECTION * (c - b if c - b > b - a else a - b)
    for j in range(0, len(line.origin), LANES):
        store(state.trials.x, (place, j), fma(load(line.direction, j), t, load(line.origin, j)))


@inline
def tell(state: State, line: Line, at: KeptPoints, place: int) -> bool:
    """Return whether to go on: not if the bracket is too shallow to hold a value below `rival`."""
    bracket = line.bracket
    end, f_end = bracket.t, feasible_value(state.trials, place)
    if state.trials.rank[place] < at.rank[0]:
        end, f_end, bracket.b = bracket.b, feasible_value(at, 0), bracket.t
        keep(at, 0, state.trials, place)
    if end < bracket.b:
        bracket.a, bracket.f_a = end, f_end
    else:
        bracket.c, bracket.f_c = end, f_end
    bracket.tries += 1
    depth = max(bracket.f_a, bracket.f_c) - feasible_value(at, 0)
    return bracket.tries < _MOST_TRIES and depth > 0.0 and at.f[0] - bracket.rival <= 10 * depth
