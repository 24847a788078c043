"""Levenberg-Marquardt steps for a sum of squares, as a method of `descent.py`.

The variables are scaled as by Moré (1978), and the damping follows Nielsen (1999). The step comes
from the normal equations: their rounding is no more than what differences leave in the Jacobian.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._compiled.linalg import assign, clear, combine, dot
from ..._engine.records import Record, repeated
from ..._engine.state import HIGH, LOW, State, padded
from . import jacobian, quadratic_program
from .basics import ROUNDING, EvaluatedPoints, feasible_value, keep, width
from .curvature import DIRECTION, GRADIENT, SPARE, Y
from .descent import LENGTH, ORIGIN, SCALE, USUAL_LENGTH, Descents, Stencil
from .jacobian import read_base
from .quadratic_program import G, X

__all__ = ["allocate", "choose_step", "judge_step", "read_base", "read_column"]

_BLOCK = 1024  # residuals whose slopes stay in the cache while they are multiplied
_STEEPEST = Y  # a row of the vectors: the largest norm that each variable's slopes lately had

# Chosen on some of NIST's fits.
_FIRST_DAMPING, _RENEWED_DAMPING, _LEAST_DAMPING, _FASTEST_FALL = 0.1, 1e-6, 1e-14, 0.1
_MEMORY = 0.5  # of a variable's steepest slope, from one iteration to the next
_WIDEST_SCALE = 0.3  # of a range, so that a variable with no say is not sent far away
_TO_A_BOUND, _CAREFUL_ITERATIONS = 0.5, 20  # a term whose factor is sent to zero seldom returns
_MOST_LENGTHENING = 100.0
_LEAST_GAIN = 1e-14  # relative
_MOST_TRIES = 12


class Progress(Record):
    damping: float = 0.0
    growth: float = 0.0  # of the damping, if the next try fails


class Work(NamedTuple):
    damped: np.ndarray
    program: quadratic_program.Program


class LevenbergMarquardt(NamedTuple):
    p: Sequence[Progress]
    jacobians: jacobian.Jacobians
    products: np.ndarray  # JᵀJ
    work: Work


def allocate(count: int, dim: int, residuals: int) -> LevenbergMarquardt:
    return LevenbergMarquardt(
        repeated(Progress(), count),
        jacobian.allocate(count, dim, residuals),
        np.zeros((count, dim, padded(dim))),
        Work(np.zeros((dim, padded(dim))), quadratic_program.allocate(dim, 0)),
    )


@inline
def read_column(
    state: State,
    descents: Descents,
    at: EvaluatedPoints,
    k: int,
    c: int,
    a: int,
    b: int,
    stencil: Stencil,
) -> float:
    jacobian.read_slopes(state.work.rows, descents.method.jacobians, k, c, a, b, stencil)
    return 0.0


@routine
def choose_step(state: State, descents: Descents, at: EvaluatedPoints, k: int) -> bool:
    p, own, v = descents.p[k], descents.method.p[k], descents.vectors[k]
    n, products, norm = p.n, descents.method.products[k], math.sqrt(at.f[k])
    multiply_out(descents.method.jacobians, k, products, v, n)
    set_scales(state, descents, k, norm)
    for c in range(n):
        v[GRADIENT, c] *= v[SCALE, c] / at.f[k]
        for i in range(n):
            products[c, i] *= (v[SCALE, c] / norm) * (v[SCALE, i] / norm)
    if p.iterations == 0 or p.gain == 0.0:
        own.damping = min(own.damping, _RENEWED_DAMPING) if p.iterations else _FIRST_DAMPING
    own.growth, p.gain = 2.0, 0.0
    p.roughness = 1.0 if p.iterations == 0 and dot(v, GRADIENT, v, GRADIENT, n) == 0.0 else 0.0
    return 0.0 < norm < math.inf and solve_damped(state, descents, k)


@inline
def set_scales(state: State, descents: Descents, k: int, norm: float) -> None:
    """A difference is to move the residuals by a fixed share of the terms that cancel in them."""
    p, v, products = descents.p[k], descents.vectors[k], descents.method.products[k]
    terms, p.measured_size = norm, 0.0  # LENGTH needs no shrinking, as it is always new
    for c in range(p.n):
        terms = max(terms, math.sqrt(products[c, c]) * abs(v[ORIGIN, c]))
    for c in range(p.n):
        slope, span = math.sqrt(products[c, c]), width(state.work.box, descents.variables[k, c])
        longest = _MOST_LENGTHENING * (v[LENGTH, c] + abs(v[ORIGIN, c]))
        if slope > 0.0:
            v[LENGTH, c] = min(terms / slope, USUAL_LENGTH * span, longest)
        v[_STEEPEST, c] = max(slope, _MEMORY * v[_STEEPEST, c])
        v[SCALE, c] = min(norm / v[_STEEPEST, c], _WIDEST_SCALE * span)


@inline
def multiply_out(
    jacobians: jacobian.Jacobians, k: int, products: np.ndarray, v: np.ndarray, n: int
) -> None:
    """JᵀJ and Jᵀr. J is then cleared, as it would make a saved run large."""
    length = jacobians.values.shape[1]
    clear(v, GRADIENT, n)
    for c in range(n):
        clear(products, c, n)
    for start in range(0, length, _BLOCK):
        slopes, count = jacobians.slopes[k, :, start:], min(_BLOCK, length - start)
        for c in range(n):
            v[GRADIENT, c] += dot(slopes, c, jacobians.values[:, start:], k, count)
            for i in range(c, n):
                products[i, c] = products[c, i] = products[c, i] + dot(slopes, c, slopes, i, count)
            clear(slopes, c, count)


@routine
def solve_damped(state: State, descents: Descents, k: int) -> bool:
    """(JᵀJ + λI)·d = −Jᵀr, within the bounds. Returns whether d promises a gain."""
    p, own, v, box = descents.p[k], descents.method.p[k], descents.vectors[k], state.work.box
    n, products, work = p.n, descents.method.products[k], descents.method.work
    qp, share = work.program, _TO_A_BOUND if p.iterations < _CAREFUL_ITERATIONS else 1.0
    assign(qp.vectors, G, v, GRADIENT, 1.0, n)
    for c in range(n):
        assign(work.damped, c, products, c, 1.0, n)
        work.damped[c, c] += own.damping
        j, here, scale = descents.variables[k, c], v[ORIGIN, c], v[SCALE, c] / share
        quadratic_program.set_bounds(
            qp, 0, c, n, (box[LOW, j] - here) / scale, (box[HIGH, j] - here) / scale
        )
    if not (
        quadratic_program.factorise(qp, work.damped, n) and quadratic_program.solve(qp, n, 2 * n)
    ):
        return False
    assign(v, DIRECTION, qp.vectors, X, 1.0, n)
    combine(v, SPARE, v[DIRECTION], products, n, n)
    p.slope = 2 * dot(v, GRADIENT, v, DIRECTION, n) + dot(v, DIRECTION, v, SPARE, n)
    return p.slope < -ROUNDING


@routine
def judge_step(state: State, descents: Descents, at: EvaluatedPoints, k: int, row: int) -> bool:
    p, own, f = descents.p[k], descents.method.p[k], feasible_value(state.trials, row)
    if f < at.f[k]:
        keep(at, k, state.trials, row)
        read_base(state, descents, k, row)
        agreement = 2 * (f / p.origin_f - 1) / p.slope - 1
        factor = max(_FASTEST_FALL, 1 - agreement * agreement * agreement)
        own.damping = max(factor * own.damping, _LEAST_DAMPING)
        p.gain = p.origin_f - f if p.origin_f - f > _LEAST_GAIN * f else 0.0
        return False
    own.damping, own.growth = own.damping * own.growth, 2 * own.growth
    return p.tries < _MOST_TRIES and solve_damped(state, descents, k)
