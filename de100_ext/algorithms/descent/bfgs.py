"""Projected BFGS, after Algorithm 6.1 of Nocedal and Wright (2006), as a descent's `Method`.

But for steps on trust, it only moves to a point of a better rank. Values are in units of the first
gradient, so that their scale does not matter.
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
from .noise import intervals, tilt, trust
from .state import Descent, is_noisy
from .stencil import Signal, Stencil, signal_of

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
    bends: np.ndarray  # under noise, the size of the second derivative along each difference
    curvature: curvature.Curvature


def allocate(dim: int, row_length: int) -> Bfgs:
    gradient, change, bends = (np.zeros(padded(dim)) for _ in range(3))
    return Bfgs(Learnt(), gradient, change, bends, curvature.allocate(dim))


@inline
def begin(descent: Descent[Bfgs], dim: int) -> None:
    clear(descent.method.gradient, dim)
    clear(descent.method.change, dim)
    descent.method.bends[:], descent.noise.first_bend = math.inf, intervals.BEND_FOR_CURVATURE


@inline
def read_base(state: State, descent: Descent[Bfgs], place: int) -> None:
    """BFGS uses no rows."""


@inline
def read_noise(descent: Descent[Bfgs]) -> None:
    """The value's level is right as it was measured."""


@inline
def read_column(state: State, descent: Descent[Bfgs], c: int, stencil: Stencil) -> float:
    return 0.0


@inline
def read_signal(state: State, descent: Descent[Bfgs], c: int, stencil: Stencil) -> Signal:
    f, f0, noise = state.trials.f, descent.at.f[0], descent.noise.value
    signal = signal_of(stencil, f[stencil.a] - f0, f[stencil.b] - f0, noise)
    descent.method.bends[c] = max(signal.bend, intervals.FAINT) * noise / stencil.h / stencil.h
    return signal


@inline
def forecast(state: State, descent: Descent[Bfgs], place: int, x: np.ndarray) -> float:
    return feasible_value(state.trials, place)


@inline
def noise_of_gain(descent: Descent[Bfgs]) -> float:
    return descent.noise.value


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
    learn_curvature(descent)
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
    trust.weigh_try(descent, -progress.promise * progress.t / 2, descent.noise.value)
    return -math.inf < progress.promise < 0.0 and descent.at.rank[0] < INFEASIBLE


@inline
def learn_curvature(descent: Descent[Bfgs]) -> None:
    """Under noise, central differences size H, and a step counts only if it stands out."""
    own, noise, n, learnt = descent.method, descent.noise, descent.progress.n, descent.method.learnt
    can_tilt = is_noisy(descent) and n <= curvature.MOST_FULL
    if can_tilt and not noise.is_forward:
        tilt.rebuild(descent, own.curvature, own.bends, learnt.unit)
        learnt.pairs = max(learnt.pairs, 1)
    s, y = descent.step, own.change
    if not is_noisy(descent) or dot(s, y, n) * learnt.unit > noise.value:
        learnt.pairs += curvature.learn(own.curvature, s, y, n, learnt.pairs, can_tilt)
    if can_tilt and learnt.pairs:
        tilt.follow(descent, own.curvature, noise.bend * noise.value / learnt.unit)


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
    if progress.slack and f < origin_f + progress.slack:
        keep(at, 0, state.trials, place)
        progress.gain = max(origin_f - f, 0.0)
        return Verdict.END_ITERATION
    if f < at.f[0]:
        keep(at, 0, state.trials, place)
        worthwhile = factor > _GOOD_ENOUGH[1] or (factor < _GOOD_ENOUGH[0] and progress.tries == 1)
    else:
        worthwhile = (
            not had_gained and promised_gain > ROUNDING * abs(origin_f) + descent.noise.value
        )
        factor = min(max(factor, _LEAST_FACTOR), 0.5) if f < math.inf else _FACTOR_WITHOUT_VALUE
    if CHECKED:
        assert at.f[0] <= origin_f and at.rank[0] < INFEASIBLE, "BFGS has moved to a worse point"
    progress.t *= factor
    gain = origin_f - at.f[0]
    progress.gain = gain if gain > 4 * ROUNDING * abs(at.f[0]) else 0.0
    tries_again = worthwhile and progress.tries < _MOST_TRIES
    return Verdict.TRY_AGAIN if tries_again else Verdict.END_ITERATION
