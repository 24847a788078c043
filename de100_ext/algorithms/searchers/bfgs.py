"""Projected BFGS, after Algorithm 6.1 of Nocedal and Wright (2006), as a method of `descent.py`.

It only ever moves to a point of a better rank. Values are in units of the first gradient, so that
their scale does not matter.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.linalg import assign, dot
from ..._engine.ranking import INFEASIBLE
from ..._engine.records import Record, repeated
from ..._engine.state import HIGH, LOW, State, padded
from . import curvature
from .basics import ROUNDING, EvaluatedPoints, feasible_value, keep, width
from .curvature import DIRECTION, GRADIENT, S, Y
from .descent import LENGTH, ORIGIN, SCALE, SLOPE, Descent, Descents, Stencil

# Chosen on the odd-numbered functions of BBOB. Steps are in widths of the box.
_BLIND_STEP, _LONGEST_FIRST_STEP, _LONGEST_STEP = 0.02, 0.1, 0.3
_FIRST_OVERSHOOT = 2.0  # of the Newton step on the measured diagonal
_ILL_SCALED = 30.0  # the spread of the variables' lengths from which each gets its own
_GOOD_ENOUGH = 0.7, 2.0  # a try, if the parabola's lowest point is within these factors of it
_MOST_FACTOR, _LEAST_FACTOR, _FACTOR_WITHOUT_VALUE = 5.0, 0.05, 0.3  # from one try to the next
_MOST_TRIES = 10


class Progress(Record):
    unit: float = 0.0
    pairs: int = 0  # that the curvature has taken in


class Bfgs(NamedTuple):
    p: Sequence[Progress]
    memory: np.ndarray


def allocate(count: int, dim: int) -> Bfgs:
    memory = np.zeros((count, min(dim, curvature.MOST_ROWS), padded(dim)))
    return Bfgs(repeated(Progress(), count), memory)


@inline
def read_base(state: State, descents: Descents, k: int, row: int) -> None:
    """It uses no rows."""


@inline
def read_column(
    state: State,
    descents: Descents,
    at: EvaluatedPoints,
    k: int,
    c: int,
    a: int,
    b: int,
    _: Stencil,
) -> float:
    return 0.0


@inline
def choose_step(state: State, descents: Descents, at: EvaluatedPoints, k: int) -> bool:
    """Variables that press against a bound stay there."""
    p, own, v, box = descents.p[k], descents.method.p[k], descents.vectors[k], state.work.box
    n, memory = p.n, descents.method.memory[k]
    if p.measuring:
        rescale(p, v)
    if p.iterations == 0:
        own.unit, own.pairs = 0.0, 0
        for c in range(n):
            own.unit, v[S, c] = max(own.unit, abs(v[SLOPE, c] * v[SCALE, c])), 0.0
    for c in range(n):
        j, g = descents.variables[k, c], v[SLOPE, c] * v[SCALE, c] / own.unit
        held = v[ORIGIN, c] <= box[LOW, j] if g > 0.0 else v[ORIGIN, c] >= box[HIGH, j]
        v[Y, c], v[GRADIENT, c] = (0.0, 0.0) if held else (g - v[GRADIENT, c], g)
    own.pairs += curvature.learn(memory, v, n, own.pairs)
    if own.pairs:
        curvature.newton_direction(memory, v, n, own.pairs)
        for c in range(n):
            v[DIRECTION, c] = v[DIRECTION, c] if v[GRADIENT, c] else 0.0
    longest = _LONGEST_STEP
    if not (own.pairs and dot(v, GRADIENT, v, DIRECTION, n) < 0.0):
        factor, longest = 1 / math.sqrt(dot(v, GRADIENT, v, GRADIENT, n)), _BLIND_STEP
        if p.measuring:
            factor, longest = _FIRST_OVERSHOOT * own.unit / p.size, _LONGEST_FIRST_STEP
        assign(v, DIRECTION, v, GRADIENT, -factor, n)
        own.pairs = 0
    squares = 0.0
    for c in range(n):
        share = v[DIRECTION, c] * v[SCALE, c] / width(box, descents.variables[k, c])
        squares += share * share
    p.t = min(1.0, longest / math.sqrt(squares))
    p.slope = dot(v, GRADIENT, v, DIRECTION, n) * own.unit
    return -math.inf < p.slope < 0.0 and at.rank[k] < INFEASIBLE


@inline
def rescale(p: Descent, v: np.ndarray) -> None:
    """Start again in units of the measured lengths, unless the scales are nearly in proportion."""
    least, most = math.inf, 0.0
    for c in range(p.n):
        ratio = v[LENGTH, c] / v[SCALE, c]
        least, most = min(least, ratio), max(most, ratio)
    is_ill_scaled = most > _ILL_SCALED * least
    if p.iterations == 0 or is_ill_scaled:
        p.iterations = 0
        if p.size < p.measured_size / 2:  # it has come far, and stalled only for its old scales
            p.stage = 0
        for c in range(p.n):
            v[SCALE, c] = v[LENGTH, c] if is_ill_scaled else least * v[SCALE, c]


@inline
def judge_step(state: State, descents: Descents, at: EvaluatedPoints, k: int, row: int) -> bool:
    """Go to the lowest point of a parabola, as a gradient costs far more than another try."""
    p = descents.p[k]
    f, had_gained = feasible_value(state.trials, row), at.f[k] < p.origin_f
    bend = (f - p.origin_f) / (-p.slope * p.t) + 1.0
    factor = 0.5 / max(bend, 0.5 / _MOST_FACTOR)
    if f < at.f[k]:
        keep(at, k, state.trials, row)
        worthwhile = factor > _GOOD_ENOUGH[1] or (factor < _GOOD_ENOUGH[0] and p.tries == 1)
    else:
        worthwhile = not had_gained and -p.slope * p.t > ROUNDING * abs(p.origin_f)
        factor = min(max(factor, _LEAST_FACTOR), 0.5) if f < math.inf else _FACTOR_WITHOUT_VALUE
    p.t *= factor
    gain = p.origin_f - at.f[k]
    p.gain = gain if gain > 4 * ROUNDING * abs(at.f[k]) else 0.0
    return worthwhile and p.tries < _MOST_TRIES
