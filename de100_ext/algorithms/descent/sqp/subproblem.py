"""The quadratic program that gives a step: B, the gradient, and the constraints made linear."""

import math

import numpy as np

from ...._compiled.jit import CHECKED, inline, routine
from ...._compiled.linalg import assign, clear, copy, dot, set_diagonal
from ...._engine.state import State
from .. import coordinates, quadratic_program
from ..state import Descent
from .state import STEPS_IN_A_TERM, Constraints, Sqp

# Chosen on the odd-numbered G problems and functions of bbob-constrained.
_SHARES = 1.0, 1.0, 0.5, 0.1, 0.01, 0.0  # of each violation, that a step is asked to remove
_OVERCORRECTION = 0.1

_OPPOSITE = 1e-6  # two gradients, if their sum is this small against either


@inline
def set_targets(descent: Descent[Sqp]) -> None:
    """Start from the constraints' values, with margins in proportion to their rounding."""
    own, table, m = descent.method, descent.method.constraints, len(descent.method.jacobian.values)
    copy(table.at_origin, own.jacobian.values)
    copy(table.target, own.jacobian.values)
    clear(table.margin, m)
    for c in range(descent.progress.n):
        lever = own.search.margin * (abs(descent.origin[c]) + descent.scale[c] / STEPS_IN_A_TERM)
        for j in range(m):
            table.margin[j] += abs(own.jacobian.slopes[c, j]) * lever


@routine
def find_gaps(descent: Descent[Sqp]) -> None:
    """Two neighbouring constraints with opposite gradients are the sides of an equality."""
    jacobian, gap = descent.method.jacobian, descent.method.constraints.gap
    gap[:] = math.inf
    for j in range(len(descent.levels) - 2):
        size = rest = 0.0
        for slopes in jacobian.slopes[: descent.progress.n]:
            size, rest = size + abs(slopes[j]), rest + abs(slopes[j] + slopes[j + 1])
        if rest < _OPPOSITE * size:
            gap[j + 1] = max(-(jacobian.values[j] + jacobian.values[j + 1]), 0.0)
            gap[j] = min(gap[j], gap[j + 1])


@routine
def solve(state: State, descent: Descent[Sqp], step: np.ndarray, is_correction: bool) -> bool:
    """Solve Eq. (18.11) into `step`. Failing that, drop the margins, and then ask less of it."""
    n, qp, table = descent.progress.n, descent.method.work.program, descent.method.constraints
    m = len(table.target)
    linearise(state, descent)
    for attempt in range(2 if is_correction else len(_SHARES)):
        for j in range(m):
            value = table.target[j]
            if attempt == 0:
                value += depth(table, j, value - table.at_origin[j])
            limit = -(_SHARES[attempt] * value if value > 0.0 else value) / table.norm[j]
            qp.limits[j] = limit if math.isfinite(limit) else math.inf  # no step can change it
        if quadratic_program.solve(qp, n, m + 2 * n):
            assign(step, qp.x, 1.0, n)
            descent.method.search.share = _SHARES[attempt]
            return True
    descent.method.search.share = 0.0
    return False


@inline
def is_blocked(own: Sqp) -> bool:
    """Whether the last program found no step that mends every constraint."""
    is_blocked = own.search.share < 1.0
    for j, value in enumerate(own.jacobian.values):
        is_blocked |= not (value <= 0.0 or (value < math.inf and own.constraints.norm[j] > 0.0))
    return is_blocked


@routine
def project(state: State, descent: Descent[Sqp], step: np.ndarray, move: np.ndarray) -> bool:
    """Find the shortest move from the end of this step, where the constraints are `target`."""
    n, qp, table = descent.progress.n, descent.method.work.program, descent.method.constraints
    m = len(table.target)
    linearise(state, descent)
    set_diagonal(qp.inverse_factor, 1.0, n)
    clear(qp.gradient, n)
    for j in range(m):
        limit = -(table.target[j] + depth(table, j, table.target[j])) / table.norm[j]
        qp.limits[j] = limit if math.isfinite(limit) else math.inf
    for j in range(m, m + 2 * n):
        qp.limits[j] -= dot(qp.normals[j], step, n)
    is_solved = quadratic_program.solve(qp, n, m + 2 * n)
    assign(move, qp.x, 1.0, n)
    return is_solved


@inline
def depth(table: Constraints, j: int, surprise: float) -> float:
    """How far inside to aim, after a try has missed by so much. An equality has little room."""
    return min(table.margin[j] + _OVERCORRECTION * max(surprise, 0.0), table.gap[j] / 2)


@routine
def linearise(state: State, descent: Descent[Sqp]) -> None:
    """Fill the program, but for its limits. Unit normals take out each constraint's scale."""
    own, n = descent.method, descent.progress.n
    qp, norms = own.work.program, own.constraints.norm
    if CHECKED:
        assert own.search.unit > 0.0 and own.search.margin > 0.0, "SQP has lost its units"
    while not quadratic_program.factorise(qp, own.hessian, n):
        set_diagonal(own.hessian, 1.0, n)
    clear(qp.gradient, n)
    for c in range(n):
        here, scale = descent.origin[c], descent.scale[c]
        qp.gradient[c] = descent.slope[c] * scale / own.search.unit
        low, high = coordinates.bounds(state, descent, c)
        low, high = (low - here) / scale, (high - here) / scale
        quadratic_program.set_bounds(qp, len(norms), c, n, low, high)
    for j in range(len(norms)):
        normal = qp.normals[j]
        clear(normal, n)
        for c in range(n):
            normal[c] = own.jacobian.slopes[c, j] * descent.scale[c]
        norm = norms[j] = math.sqrt(dot(normal, normal, n))
        assign(normal, normal, 1 / norm if 0.0 < norm < math.inf else 0.0, n)


@inline
def linear_change(descent: Descent[Sqp], step: np.ndarray, j: int) -> float:
    """How much this step changes constraint j, by the linear model."""
    change = 0.0
    for c in range(descent.progress.n):
        change += descent.method.jacobian.slopes[c, j] * descent.scale[c] * step[c]
    return change
