"""Sequential quadratic programming, as a method of `descent.py`.

It is Algorithm 18.3 of Nocedal and Wright (2006), whose equation numbers these are, with Powell's
damped BFGS and his merit function, as in Kraft's SLSQP (1988). Every constraint is an inequality,
c ≤ 0: an equality comes as the two sides of its tolerance. The path may leave the feasible region,
and aims at a point just inside it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._compiled.linalg import assign, clear, combine, dot, mix, set_diagonal
from ..._engine.records import Record, repeated
from ..._engine.state import HIGH, LOW, State, padded
from . import jacobian, quadratic_program
from .basics import ROUNDING, EvaluatedPoints, keep, width
from .curvature import DIRECTION, GRADIENT, SPARE, S, Y
from .descent import LENGTH, ORIGIN, SCALE, SLOPE, Descents, Stencil, relative_bend
from .jacobian import read_base
from .quadratic_program import G, X

__all__ = ["allocate", "choose_step", "judge_step", "read_base", "read_column"]

# Rows of `constraints`. The subproblem takes _TARGET for their values at the origin.
_MULTIPLIER, _WEIGHT, _MARGIN, _NORM, _AT_ORIGIN, _TARGET = _ROWS = range(6)
_PLAIN, _CORRECTED = range(2)  # rows of `steps`

# Chosen on the odd-numbered G problems and functions of bbob-constrained.
_LENGTHS_IN_SCALE = 30.0  # a variable's unit, unless its range is shorter
_FIRST_STEP = 0.3  # in those units
_MOST_FLATTENING, _FLATTENING_IF_CONCAVE = 0.05, 0.3  # of B in one iteration
_WEIGHT_OVER_MULTIPLIER = 1.1
_SHARES = 1.0, 1.0, 0.5, 0.1, 0.01, 0.0  # of each violation, that a step is asked to remove
_SUFFICIENT_DECREASE = 0.01  # η
_MOST_CORRECTIONS, _LONGEST_CORRECTION, _OVERCORRECTION = 2, 0.5, 0.1
_MARGIN_GROWTH, _WIDEST_MARGIN = 30.0, 1e-9
_MOST_TRIES = 10
_STEPS_IN_A_TERM = 1e3  # a variable at zero still has terms of this many differences' size
# A step that is cut to below _SHORT and still bends as before has met a kink. A sharp bend looks
# the same, so `roughness` only rises by _KINK, and falls by _NO_KINK after a longer step.
_SHORT, _SAME_BEND, _KINK, _NO_KINK = 0.03, 0.7, 0.15, 0.15
_SLIGHT_PROMISE = 1e-6  # of the value: the error of differences would look like a kink too


class Progress(Record):
    unit: float = 0.0  # of values
    margin: float = 0.0  # how far inside to aim, relative to a constraint's terms
    origin_merit: float = 0.0
    merit: float = 0.0
    corrections: int = 0
    bend: float = 0.0  # of the merit, at the last try


class Sqp(NamedTuple):
    p: Sequence[Progress]
    jacobians: jacobian.Jacobians
    hessians: np.ndarray  # B, of the Lagrangian
    constraints: np.ndarray
    steps: np.ndarray
    work: quadratic_program.Program


def allocate(count: int, dim: int, constraints: int) -> Sqp:
    return Sqp(
        repeated(Progress(), count),
        jacobian.allocate(count, dim, constraints),
        np.zeros((count, dim, padded(dim))),
        np.zeros((count, len(_ROWS), padded(constraints))),
        np.zeros((count, 2, padded(dim))),
        quadratic_program.allocate(dim, padded(constraints)),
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
    p, jacobians, rows = descents.p[k], descents.method.jacobians, state.work.rows
    jacobian.read_slopes(rows, jacobians, k, c, a, b, stencil)
    bend, i = 0.0, descents.variables[k, c]
    lever = abs(at.x[k, i]) + _STEPS_IN_A_TERM * abs(state.trials.x[a, i] - at.x[k, i])
    for j in range(rows.shape[1] if p.measuring else 0):
        value = jacobians.values[k, j]
        size = abs(value) + abs(jacobians.slopes[k, c, j]) * lever
        bend = max(bend, relative_bend(p, stencil, rows[a, j] - value, rows[b, j] - value, size))
    return bend


@routine
def choose_step(state: State, descents: Descents, at: EvaluatedPoints, k: int) -> bool:
    p, sqp, v = descents.p[k], descents.method, descents.vectors[k]
    own, table, values = sqp.p[k], sqp.constraints[k], sqp.jacobians.values[k]
    if p.iterations == 0 and p.stage == 0:
        start(state, descents, k)
    lagrangian_gradient(descents, k, Y)
    mix(v, Y, 1.0, v, GRADIENT, -1.0, p.n)
    learn_curvature(sqp.hessians[k], v, p.n)
    set_targets(descents, k)
    if not solve_subproblem(state, descents, k, _PLAIN):
        return False
    for j in range(len(values)):
        multiplier = sqp.work.multipliers[j]
        table[_MULTIPLIER, j] = multiplier / table[_NORM, j] if multiplier else 0.0
        weight = _WEIGHT_OVER_MULTIPLIER * table[_MULTIPLIER, j]
        table[_WEIGHT, j] = max(weight, (table[_WEIGHT, j] + weight) / 2)  # Powell's rule
    lagrangian_gradient(descents, k, GRADIENT)
    assign(v, DIRECTION, sqp.steps[k], _PLAIN, 1.0, p.n)
    assign(sqp.steps[k], _CORRECTED, v, DIRECTION, 1.0, p.n)
    own.merit = own.origin_merit = merit(descents, k, at.f[k], values)
    own.corrections, own.bend, p.gain, p.slope = 0, math.inf, 0.0, predicted_change(descents, k)
    return p.slope < (0.0 if is_outside(values) else -ROUNDING * abs(own.merit))


@routine
def judge_step(state: State, descents: Descents, at: EvaluatedPoints, k: int, row: int) -> bool:
    """A full step that breaks a constraint is corrected. One that gains too little is cut."""
    p, own, values = descents.p[k], descents.method.p[k], state.work.rows[row]
    f, outside = state.trials.f[row], is_outside(values)
    new, rounding = merit(descents, k, f, values), 4 * ROUNDING * abs(own.origin_merit)
    look_for_steps(descents, k, values)
    is_settled = -p.slope <= 10 * rounding  # then the merit is no guide, and only feasibility is
    enough = new <= min(own.merit, own.origin_merit + _SUFFICIENT_DECREASE * p.t * p.slope)
    if enough or (is_settled and not outside and new <= own.merit + 10 * rounding):
        keep(at, k, state.trials, row)
        read_base(state, descents, k, row)
        own.merit, p.gain = new, max((own.origin_merit - new) * own.unit, 0.0)
        if math.isfinite(f) and not math.isfinite(p.origin_f):  # start again, with an objective
            p.iterations, p.gain = -1, math.inf
            return False
    is_promising = own.corrections == 0 or enough or not math.isfinite(f)
    may_correct = outside and p.t == 1.0 and own.corrections < _MOST_CORRECTIONS and is_promising
    if may_correct and correct_step(state, descents, k, values, is_settled):
        return True
    if p.gain == 0.0 and not is_settled and p.tries < _MOST_TRIES:
        cut_step(descents, k, f, new)
        return True
    if p.t >= _SHORT and p.roughness < 1.0:
        p.roughness = max(p.roughness - _NO_KINK, 0.0)
    if p.gain <= rounding * own.unit:
        p.gain = 0.0
        if is_outside(descents.method.jacobians.values[k]) and own.margin < _WIDEST_MARGIN:
            own.margin, p.gain = _MARGIN_GROWTH * own.margin, math.inf  # aim further inside
    return False


@inline
def start(state: State, descents: Descents, k: int) -> None:
    p, sqp, v, own = descents.p[k], descents.method, descents.vectors[k], descents.method.p[k]
    steepest = 0.0
    for c in range(p.n):
        span = width(state.work.box, descents.variables[k, c])
        v[SCALE, c], v[S, c] = min(_LENGTHS_IN_SCALE * v[LENGTH, c], span), 0.0
        steepest = max(steepest, abs(v[SLOPE, c]) * v[SCALE, c])
    own.unit, own.margin = steepest if steepest > 0.0 else 1.0, ROUNDING
    set_diagonal(sqp.hessians[k], 1 / _FIRST_STEP, p.n)
    for row in _MULTIPLIER, _WEIGHT:
        clear(sqp.constraints[k], row, sqp.constraints.shape[2])


@inline
def lagrangian_gradient(descents: Descents, k: int, row: int) -> None:
    sqp, v, m = descents.method, descents.vectors[k], descents.method.constraints.shape[2]
    for c in range(descents.p[k].n):
        pull = dot(sqp.jacobians.slopes[k], c, sqp.constraints[k], _MULTIPLIER, m)
        v[row, c] = (v[SLOPE, c] / sqp.p[k].unit + pull) * v[SCALE, c]


@inline
def learn_curvature(hessian: np.ndarray, v: np.ndarray, n: int) -> None:
    """Procedure 18.2. First all of B is flattened to fit the step, as BFGS is slow to do that."""
    combine(v, SPARE, v[S], hessian, n, n)
    s_bs, s_y = dot(v, S, v, SPARE, n), dot(v, S, v, Y, n)
    if not (0.0 < s_bs < math.inf and abs(s_y) < math.inf):
        return
    factor = min(max(s_y / s_bs, _MOST_FLATTENING), 1.0) if s_y > 0.0 else _FLATTENING_IF_CONCAVE
    assign(v, SPARE, v, SPARE, factor, n)
    s_bs *= factor
    if s_y < 0.2 * s_bs:
        theta = 0.8 * s_bs / (s_bs - s_y)  # Eq. (18.15)
        mix(v, Y, theta, v, SPARE, 1 - theta, n)
        s_y = 0.2 * s_bs
    for i in range(n):  # Eq. (18.16)
        mix(hessian, i, factor, v, SPARE, -v[SPARE, i] / s_bs, n)
        mix(hessian, i, 1.0, v, Y, v[Y, i] / s_y, n)


@inline
def set_targets(descents: Descents, k: int) -> None:
    """And for each constraint a margin, in proportion to the terms that it is rounded by."""
    sqp, v, table = descents.method, descents.vectors[k], descents.method.constraints[k]
    m = table.shape[1]
    for row in _AT_ORIGIN, _TARGET:
        assign(table, row, sqp.jacobians.values, k, 1.0, m)
    clear(table, _MARGIN, m)
    for c in range(descents.p[k].n):
        lever = sqp.p[k].margin * (abs(v[ORIGIN, c]) + v[SCALE, c] / _STEPS_IN_A_TERM)
        for j in range(m):
            table[_MARGIN, j] += abs(sqp.jacobians.slopes[k, c, j]) * lever


@routine
def solve_subproblem(state: State, descents: Descents, k: int, step: int) -> bool:
    """Eq. (18.11). If it has no solution, the margins are dropped, and then less is asked of it."""
    sqp, n = descents.method, descents.p[k].n
    qp, table, m = sqp.work, sqp.constraints[k], sqp.constraints.shape[2]
    linearise(state, descents, k)
    for attempt in range(2 if step == _CORRECTED else len(_SHARES)):
        for j in range(m):
            value = table[_TARGET, j]
            if attempt == 0:
                value += table[_MARGIN, j] + _OVERCORRECTION * max(value - table[_AT_ORIGIN, j], 0)
            limit = -(_SHARES[attempt] * value if value > 0.0 else value) / table[_NORM, j]
            qp.limits[j] = limit if math.isfinite(limit) else math.inf  # no step can change it
        if quadratic_program.solve(qp, n, m + 2 * n):
            assign(sqp.steps[k], step, qp.vectors, X, 1.0, n)
            return True
    return False


@inline
def linearise(state: State, descents: Descents, k: int) -> None:
    """Fill the program, but for its limits. Unit normals take out each constraint's scale."""
    sqp, v, box, n = descents.method, descents.vectors[k], state.work.box, descents.p[k].n
    qp, m = sqp.work, sqp.constraints.shape[2]
    while not quadratic_program.factorise(qp, sqp.hessians[k], n):
        set_diagonal(sqp.hessians[k], 1.0, n)
    clear(qp.vectors, G, n)
    for c in range(n):
        j, here, scale = descents.variables[k, c], v[ORIGIN, c], v[SCALE, c]
        qp.vectors[G, c] = v[SLOPE, c] * scale / sqp.p[k].unit
        low, high = (box[LOW, j] - here) / scale, (box[HIGH, j] - here) / scale
        quadratic_program.set_bounds(qp, m, c, n, low, high)
    for j in range(m):
        clear(qp.normals, j, n)
        for c in range(n):
            qp.normals[j, c] = sqp.jacobians.slopes[k, c, j] * v[SCALE, c]
        norm = sqp.constraints[k, _NORM, j] = math.sqrt(dot(qp.normals, j, qp.normals, j, n))
        assign(qp.normals, j, qp.normals, j, 1 / norm if 0.0 < norm < math.inf else 0.0, n)


@inline
def correct_step(
    state: State, descents: Descents, k: int, values: np.ndarray, is_settled: bool
) -> bool:
    """The second-order correction of section 18.3. Returns whether it is short enough to try."""
    v, steps, n = descents.vectors[k], descents.method.steps[k], descents.p[k].n
    descents.method.p[k].corrections += 1
    for j in range(len(values)):
        change = linear_change(descents, k, _CORRECTED, j)
        descents.method.constraints[k, _TARGET, j] = values[j] - change
    if solve_subproblem(state, descents, k, _CORRECTED):
        mix(v, DIRECTION, -1.0, steps, _CORRECTED, 1.0, n)
        ratio = dot(v, DIRECTION, v, DIRECTION, n) / dot(steps, _PLAIN, steps, _PLAIN, n)
        if math.sqrt(ratio) < _LONGEST_CORRECTION or is_settled:
            assign(v, DIRECTION, steps, _CORRECTED, 1.0, n)
            return True
    assign(steps, _CORRECTED, steps, _PLAIN, 1.0, n)
    return False


@inline
def cut_step(descents: Descents, k: int, f: float, new: float) -> None:
    """To the lowest point of a parabola, along the arc of the plain and the corrected step."""
    p, own, v = descents.p[k], descents.method.p[k], descents.vectors[k]
    bend = (new - own.origin_merit) / (-p.slope * p.t) + 1.0
    surprise = f - p.origin_f  # the objective's part in the bend: its kinks do not count
    for c in range(p.n):
        surprise -= p.t * v[SLOPE, c] * v[SCALE, c] * v[DIRECTION, c]
    promise = -p.slope * own.unit
    is_constraints = promise > _SLIGHT_PROMISE * p.size and abs(surprise) < bend * promise * p.t / 2
    if is_constraints and p.t < _SHORT and _SAME_BEND * own.bend < bend < math.inf:
        p.roughness = min(p.roughness + _KINK, 1.0)
    own.bend = bend
    p.t *= min(max(0.5 / bend, 0.1), 0.5) if bend < math.inf else 0.3
    assign(v, DIRECTION, descents.method.steps[k], _PLAIN, 1 - p.t, p.n)
    mix(v, DIRECTION, 1.0, descents.method.steps[k], _CORRECTED, p.t, p.n)


@inline
def look_for_steps(descents: Descents, k: int, values: np.ndarray) -> None:
    """A broken constraint that has changed, though it had no slope, ends the descent."""
    table = descents.method.constraints[k]
    for j, value in enumerate(values):
        if value > 0.0 and value != table[_AT_ORIGIN, j] and table[_NORM, j] == 0.0:
            descents.p[k].roughness = 1.0


@inline
def is_outside(values: np.ndarray) -> bool:
    outside = False
    for value in values:
        outside |= not value <= 0.0
    return outside


@inline
def merit(descents: Descents, k: int, f: float, values: np.ndarray) -> float:
    """Eq. (18.27), with a weight for each constraint. From a point with no value, only those."""
    table = descents.method.constraints[k]
    total = f / descents.method.p[k].unit if math.isfinite(descents.p[k].origin_f) else 0.0
    for j, value in enumerate(values):
        if not value + table[_MARGIN, j] <= 0.0:
            total += table[_WEIGHT, j] * (value + table[_MARGIN, j])
    return total


@inline
def predicted_change(descents: Descents, k: int) -> float:
    """Of the merit, by the linear models."""
    sqp, table = descents.method, descents.method.constraints[k]
    change = dot(sqp.work.vectors, G, sqp.steps[k], _PLAIN, descents.p[k].n)
    for j in range(table.shape[1]):
        if table[_WEIGHT, j]:
            before = table[_AT_ORIGIN, j] + table[_MARGIN, j]
            after = before + linear_change(descents, k, _PLAIN, j)
            change += table[_WEIGHT, j] * (max(after, 0.0) - max(before, 0.0))
    return change


@inline
def linear_change(descents: Descents, k: int, step: int, j: int) -> float:
    """Of constraint j."""
    sqp, scale, change = descents.method, descents.vectors[k, SCALE], 0.0
    for c in range(descents.p[k].n):
        change += sqp.jacobians.slopes[k, c, j] * scale[c] * sqp.steps[k, step, c]
    return change
