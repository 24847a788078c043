"""The quadratic program that gives a step: B, the gradient, and the constraints made linear."""

import math

import numpy as np

from ...._compiled.jit import CHECKED, inline, routine
from ...._compiled.linalg import assign, clear, copy, dot, set_diagonal
from ...._engine.state import HIGH, LOW, State
from .. import quadratic_program
from ..state import Descent
from .state import STEPS_IN_A_TERM, Sqp

# Chosen on the odd-numbered G problems and functions of bbob-constrained.
_SHARES = 1.0, 1.0, 0.5, 0.1, 0.01, 0.0  # of each violation, that a step is asked to remove
_OVERCORRECTION = 0.1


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
def solve(state: State, descent: Descent[Sqp], step: np.ndarray, is_correction: bool) -> bool:
    """Solve Eq. (18.11) into `step`. Failing that, drop the margins, and then ask less of it."""
    n, qp, table = descent.progress.n, descent.method.work.program, descent.method.constraints
    m = len(table.target)
    linearise(state, descent)
    for attempt in range(2 if is_correction else len(_SHARES)):
        for j in range(m):
            value = table.target[j]
            if attempt == 0:
                value += table.margin[j] + _OVERCORRECTION * max(value - table.at_origin[j], 0)
            limit = -(_SHARES[attempt] * value if value > 0.0 else value) / table.norm[j]
            qp.limits[j] = limit if math.isfinite(limit) else math.inf  # no step can change it
        if quadratic_program.solve(qp, n, m + 2 * n):
            assign(step, qp.x, 1.0, n)
            return True
    return False


@inline
def linearise(state: State, descent: Descent[Sqp]) -> None:
    """Fill the program, but for its limits. Unit normals take out each constraint's scale."""
    own, box, n = descent.method, state.work.box, descent.progress.n
    qp, norms = own.work.program, own.constraints.norm
    if CHECKED:
        assert own.search.unit > 0.0 and own.search.margin > 0.0, "SQP has lost its units"
    while not quadratic_program.factorise(qp, own.hessian, n):
        set_diagonal(own.hessian, 1.0, n)
    clear(qp.gradient, n)
    for c in range(n):
        j, here, scale = descent.variables[c], descent.origin[c], descent.scale[c]
        qp.gradient[c] = descent.slope[c] * scale / own.search.unit
        low, high = (box[LOW, j] - here) / scale, (box[HIGH, j] - here) / scale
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
