"""Levenberg-Marquardt steps for a sum of squares, as a descent's `Method`.

The variables are scaled as by Moré (1978), and the damping follows Nielsen (1999). The step comes
from the normal equations: their rounding is no more than what differences leave in the Jacobian.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import CHECKED, inline, routine
from ..._compiled.linalg import assign, clear, combine, copy, dot
from ..._engine.records import Record
from ..._engine.state import HIGH, LOW, State, padded
from ..common.points import feasible_value, keep
from ..common.ranges import width
from ..common.scalars import ROUNDING
from . import jacobian, quadratic_program
from .interface import Verdict
from .noise import intervals, trust
from .state import USUAL_LENGTH, Descent
from .stencil import Signal, Stencil, signal_of

_BLOCK = 1024  # residuals whose slopes stay in the cache while they are multiplied

# Chosen on some of NIST's fits.
_FIRST_DAMPING, _RENEWED_DAMPING, _LEAST_DAMPING, _FASTEST_FALL = 0.1, 1e-6, 1e-14, 0.1
_MEMORY = 0.5  # of a variable's steepest slope, from one iteration to the next
_WIDEST_SCALE = 0.3  # of a range, so that a variable with no say is not sent far away
_TO_A_BOUND, _CAREFUL_ITERATIONS = 0.5, 20  # a term whose factor is sent to zero seldom returns
_MOST_LENGTHENING = 100.0
_LEAST_GAIN = 1e-14  # relative
_MOST_TRIES = 12
_HARMLESS_NOISE = 1e-10  # of the sum


class Damping(Record):
    value: float = 0.0  # λ
    growth: float = 0.0  # its factor, if the next try fails


class Work(NamedTuple):
    damped: np.ndarray  # JᵀJ + λI
    vector: np.ndarray
    program: quadratic_program.Program


class LevenbergMarquardt(NamedTuple):
    damping: Damping
    jacobian: jacobian.Jacobian
    products: np.ndarray  # JᵀJ
    gradient: np.ndarray  # Jᵀr
    steepest: np.ndarray  # the largest norm that each variable's slopes lately had
    work: Work


def allocate(dim: int, row_length: int) -> LevenbergMarquardt:
    length = padded(dim)
    return LevenbergMarquardt(
        Damping(),
        jacobian.allocate(dim, row_length),
        products=np.zeros((dim, length)),
        gradient=np.zeros(length),
        steepest=np.zeros(length),
        work=Work(np.zeros((dim, length)), np.zeros(length), quadratic_program.allocate(dim, 0)),
    )


@inline
def begin(descent: Descent[LevenbergMarquardt], dim: int) -> None:
    clear(descent.method.steepest, dim)
    descent.noise.first_bend = intervals.BEND
    descent.table.flat_rows = len(descent.levels) // 2  # such as the tails of a peak


@inline
def read_base(state: State, descent: Descent[LevenbergMarquardt], place: int) -> None:
    copy(descent.method.jacobian.values, state.work.rows[place])


@inline
def read_noise(descent: Descent[LevenbergMarquardt]) -> None:
    """The residuals show the sum's noise more exactly than the sum does, if any of them is noisy.

    In a residual near zero even rounding looks like noise, so they count only through the sum.
    """
    levels, values, squares = descent.levels, descent.method.jacobian.values, 0.0
    for j, level in enumerate(levels[1:]):
        share = level * math.sqrt(4 * values[j] * values[j] + 2 * level * level) / descent.at.f[0]
        squares += share * share
    if _HARMLESS_NOISE * _HARMLESS_NOISE < squares < math.inf:
        levels[0] = max(math.sqrt(squares) * descent.at.f[0], levels[0] / 3)
    else:
        levels[:] = 0.0


@inline
def read_column(
    state: State, descent: Descent[LevenbergMarquardt], c: int, stencil: Stencil
) -> float:
    jacobian.read_slopes(state.work.rows, descent.method.jacobian, c, stencil)
    return 0.0


@routine
def read_signal(
    state: State, descent: Descent[LevenbergMarquardt], c: int, stencil: Stencil
) -> Signal:
    """The residuals count as one vector."""
    rows, noise, changes, bends = state.work.rows, descent.noise.rows, 0.0, 0.0
    for j, value in enumerate(descent.method.jacobian.values):
        change, bend = signal_of(
            stencil, rows[stencil.a, j] - value, rows[stencil.b, j] - value, noise
        )
        changes, bends = changes + change * change, bends + bend * bend
    return Signal(math.sqrt(changes), math.sqrt(bends))


@inline
def forecast(
    state: State, descent: Descent[LevenbergMarquardt], place: int, x: np.ndarray
) -> float:
    return feasible_value(state.trials, place)


@inline
def noise_of_gain(descent: Descent[LevenbergMarquardt]) -> float:
    return descent.noise.value


@routine
def choose_step(state: State, descent: Descent[LevenbergMarquardt]) -> bool:
    progress, own, scale, f = descent.progress, descent.method, descent.scale, descent.at.f[0]
    n, damping, norm, is_first = progress.n, own.damping, math.sqrt(f), progress.iterations == 0
    multiply_out(own, n)
    set_scales(state, descent, norm)
    for c in range(n):
        own.gradient[c] *= scale[c] / f
        for i in range(n):
            own.products[c, i] *= (scale[c] / norm) * (scale[i] / norm)
    if is_first or progress.gain == 0.0:
        damping.value = _FIRST_DAMPING if is_first else min(damping.value, _RENEWED_DAMPING)
    damping.growth, progress.gain = 2.0, 0.0
    progress.roughness = 1.0 if is_first and dot(own.gradient, own.gradient, n) == 0.0 else 0.0
    return 0.0 < norm < math.inf and solve_damped(state, descent)


@routine
def judge_step(state: State, descent: Descent[LevenbergMarquardt], place: int) -> Verdict:
    progress, damping = descent.progress, descent.method.damping
    f, origin_f = feasible_value(state.trials, place), progress.origin_f
    if f < descent.at.f[0] + progress.slack:
        keep(descent.at, 0, state.trials, place)
        read_base(state, descent, place)
        agreement = 1.0 if progress.slack else 2 * (f / origin_f - 1) / progress.promise - 1
        factor = max(_FASTEST_FALL, 1 - agreement * agreement * agreement)
        damping.value = max(factor * damping.value, _LEAST_DAMPING)
        progress.gain = origin_f - f if origin_f - f > _LEAST_GAIN * f else 0.0
        return Verdict.END_ITERATION
    damping.value, damping.growth = damping.value * damping.growth, 2 * damping.growth
    tries_again = progress.tries < _MOST_TRIES and solve_damped(state, descent)
    return Verdict.TRY_AGAIN if tries_again else Verdict.END_ITERATION


@inline
def multiply_out(own: LevenbergMarquardt, n: int) -> None:
    """Form JᵀJ and Jᵀr. J is then cleared, as it would make a saved run large."""
    slopes, values, products = own.jacobian.slopes, own.jacobian.values, own.products
    clear(own.gradient, n)
    for c in range(n):
        clear(products[c], n)
    for start in range(0, len(values), _BLOCK):
        count = min(_BLOCK, len(values) - start)
        for c in range(n):
            block = slopes[c, start:]
            own.gradient[c] += dot(block, values[start:], count)
            for i in range(c, n):
                product = products[c, i] + dot(block, slopes[i, start:], count)
                products[i, c] = products[c, i] = product
            clear(block, count)


@inline
def set_scales(state: State, descent: Descent[LevenbergMarquardt], norm: float) -> None:
    """A difference is to move the residuals by a fixed share of the terms that cancel in them."""
    progress, products, steepest = (
        descent.progress,
        descent.method.products,
        descent.method.steepest,
    )
    terms, progress.measured_size = norm, 0.0  # `length` needs no shrinking, as it is always new
    for c in range(progress.n):
        terms = max(terms, math.sqrt(products[c, c]) * abs(descent.origin[c]))
    for c in range(progress.n):
        slope, span = math.sqrt(products[c, c]), width(state.work.box, descent.variables[c])
        longest = _MOST_LENGTHENING * (descent.length[c] + abs(descent.origin[c]))
        if slope > 0.0:
            descent.length[c] = min(terms / slope, USUAL_LENGTH * span, longest)
        steepest[c] = max(slope, _MEMORY * steepest[c])
        descent.scale[c] = min(norm / steepest[c], _WIDEST_SCALE * span)


@routine
def solve_damped(state: State, descent: Descent[LevenbergMarquardt]) -> bool:
    """Solve (JᵀJ + λI)·d = −Jᵀr within the bounds. Return whether d promises a gain."""
    progress, own, box, n = descent.progress, descent.method, state.work.box, descent.progress.n
    work, qp, d = own.work, own.work.program, descent.direction
    if CHECKED:
        assert own.damping.value > 0.0, "Levenberg-Marquardt has lost its damping"
    share = _TO_A_BOUND if progress.iterations < _CAREFUL_ITERATIONS else 1.0
    assign(qp.gradient, own.gradient, 1.0, n)
    for c in range(n):
        assign(work.damped[c], own.products[c], 1.0, n)
        work.damped[c, c] += own.damping.value
        j, here, scale = descent.variables[c], descent.origin[c], descent.scale[c] / share
        low, high = (box[LOW, j] - here) / scale, (box[HIGH, j] - here) / scale
        quadratic_program.set_bounds(qp, 0, c, n, low, high)
    if not (
        quadratic_program.factorise(qp, work.damped, n) and quadratic_program.solve(qp, n, 2 * n)
    ):
        return False
    assign(d, qp.x, 1.0, n)
    combine(work.vector, d, own.products, n, n)
    progress.promise = 2 * dot(own.gradient, d, n) + dot(d, work.vector, n)
    trust.weigh_try(descent, -progress.promise * progress.origin_f, descent.noise.value)
    return progress.promise < -ROUNDING
