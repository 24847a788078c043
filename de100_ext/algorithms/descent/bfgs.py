"""Projected BFGS, after Algorithm 6.1 of Nocedal and Wright (2006), as a descent's `Method`.

It only ever moves to a point of a better rank. Values are in units of the first gradient, so that
their scale does not matter.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import CHECKED, inline
from ..._compiled.linalg import assign, clear, dot
from ..._engine.ranking import INFEASIBLE
from ..._engine.records import Record
from ..._engine.state import HIGH, LOW, State, padded
from ..common.points import feasible_value, keep
from ..common.ranges import width
from ..common.scalars import ROUNDING
from . import curvature
from .interface import Verdict
from .state import Descent
from .stencil import Stencil

# Chosen on the odd-numbered functions of BBOB. Steps are in widths of the box.
_BLIND_STEP, _LONGEST_FIRST_STEP, _LONGEST_STEP = 0.02, 0.1, 0.3
_FIRST_OVERSHOOT = 2.0  # of the Newton step on the measured diagonal
_ILL_SCALED = 30.0  # the spread of the variables' lengths from which each gets its own
_GOOD_ENOUGH = 0.7, 2.0  # a try, if the parabola's lowest point is within these factors of it
_MOST_FACTOR, _LEAST_FACTOR, _FACTOR_WITHOUT_VALUE = 5.0, 0.05, 0.3  # from one try to the next
_MOST_TRIES = 10


class Learnt(Record):
    unit: float = 0.0  # of values
    pairs: int = 0  # that the curvature has taken in


class Bfgs(NamedTuple):
    learnt: Learnt
    gradient: np.ndarray  # zero for a variable that presses against a bound
    change: np.ndarray  # y, of the gradient over the last step
    curvature: curvature.Curvature


def allocate(dim: int, row_length: int) -> Bfgs:
    return Bfgs(Learnt(), np.zeros(padded(dim)), np.zeros(padded(dim)), curvature.allocate(dim))


@inline
def begin(descent: Descent[Bfgs], dim: int) -> None:
    clear(descent.method.gradient, dim)
    clear(descent.method.change, dim)


@inline
def read_base(state: State, descent: Descent[Bfgs], place: int) -> None:
    """BFGS uses no rows."""


@inline
def read_column(state: State, descent: Descent[Bfgs], c: int, stencil: Stencil) -> float:
    return 0.0


@inline
def choose_step(state: State, descent: Descent[Bfgs]) -> bool:
    """Variables that press against a bound stay there."""
    progress, own, box, n = descent.progress, descent.method, state.work.box, descent.progress.n
    learnt, gradient, direction, scale = own.learnt, own.gradient, descent.direction, descent.scale
    if progress.measuring:
        rescale(descent)
    if progress.iterations == 0:
        learnt.unit, learnt.pairs = 0.0, 0
        for c in range(n):
            learnt.unit, descent.step[c] = max(learnt.unit, abs(descent.slope[c] * scale[c])), 0.0
    for c in range(n):
        j, g = descent.variables[c], descent.slope[c] * scale[c] / learnt.unit
        held = descent.origin[c] <= box[LOW, j] if g > 0.0 else descent.origin[c] >= box[HIGH, j]
        own.change[c], gradient[c] = (0.0, 0.0) if held else (g - gradient[c], g)
    learnt.pairs += curvature.learn(own.curvature, descent.step, own.change, n, learnt.pairs)
    if learnt.pairs:
        curvature.newton_direction(own.curvature, direction, gradient, n, learnt.pairs)
        for c in range(n):
            direction[c] = direction[c] if gradient[c] else 0.0
    longest = _LONGEST_STEP
    if not (learnt.pairs and dot(gradient, direction, n) < 0.0):
        factor, longest = 1 / math.sqrt(dot(gradient, gradient, n)), _BLIND_STEP
        if progress.measuring:
            factor, longest = _FIRST_OVERSHOOT * learnt.unit / progress.size, _LONGEST_FIRST_STEP
        assign(direction, gradient, -factor, n)
        learnt.pairs = 0
    squares = 0.0
    for c in range(n):
        share = direction[c] * scale[c] / width(box, descent.variables[c])
        squares += share * share
    progress.t = min(1.0, longest / math.sqrt(squares))
    progress.promise = dot(gradient, direction, n) * learnt.unit
    return -math.inf < progress.promise < 0.0 and descent.at.rank[0] < INFEASIBLE


@inline
def rescale(descent: Descent[Bfgs]) -> None:
    """Start again in units of the measured lengths, unless the scales are nearly in proportion."""
    progress, length, scale = descent.progress, descent.length, descent.scale
    least, most = math.inf, 0.0
    for c in range(progress.n):
        ratio = length[c] / scale[c]
        least, most = min(least, ratio), max(most, ratio)
    is_ill_scaled = most > _ILL_SCALED * least
    if progress.iterations == 0 or is_ill_scaled:
        progress.iterations = 0
        if progress.size < progress.measured_size / 2:  # it stalled only for its old scales
            progress.stage = 0
        for c in range(progress.n):
            scale[c] = length[c] if is_ill_scaled else least * scale[c]


@inline
def judge_step(state: State, descent: Descent[Bfgs], place: int) -> Verdict:
    """Go to the lowest point of a parabola, as a gradient costs far more than another try."""
    progress, at, origin_f = descent.progress, descent.at, descent.progress.origin_f
    f, had_gained = feasible_value(state.trials, place), at.f[0] < origin_f
    promised_gain = -progress.promise * progress.t
    bend = (f - origin_f) / promised_gain + 1.0
    factor = 0.5 / max(bend, 0.5 / _MOST_FACTOR)
    if f < at.f[0]:
        keep(at, 0, state.trials, place)
        worthwhile = factor > _GOOD_ENOUGH[1] or (factor < _GOOD_ENOUGH[0] and progress.tries == 1)
    else:
        worthwhile = not had_gained and promised_gain > ROUNDING * abs(origin_f)
        factor = min(max(factor, _LEAST_FACTOR), 0.5) if f < math.inf else _FACTOR_WITHOUT_VALUE
    if CHECKED:
        assert at.f[0] <= origin_f and at.rank[0] < INFEASIBLE, "BFGS has moved to a worse point"
    progress.t *= factor
    gain = origin_f - at.f[0]
    progress.gain = gain if gain > 4 * ROUNDING * abs(at.f[0]) else 0.0
    tries_again = worthwhile and progress.tries < _MOST_TRIES
    return Verdict.TRY_AGAIN if tries_again else Verdict.END_ITERATION
