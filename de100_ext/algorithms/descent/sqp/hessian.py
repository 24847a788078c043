"""B, the estimate of the Lagrangian's Hessian, by Powell's damped BFGS."""

import math

import numpy as np

from ...._compiled.jit import inline
from ...._compiled.linalg import assign, combine, dot, mix
from ..state import Descent
from .state import Sqp

# Of B in one iteration. Chosen on the odd-numbered G problems and functions of bbob-constrained.
_MOST_FLATTENING, _FLATTENING_IF_CONCAVE = 0.05, 0.3


@inline
def lagrangian_gradient(descent: Descent[Sqp], out: np.ndarray) -> None:
    own, multiplier = descent.method, descent.method.constraints.multiplier
    for c in range(descent.progress.n):
        pull = dot(own.jacobian.slopes[c], multiplier, len(multiplier))
        out[c] = (descent.slope[c] / own.search.unit + pull) * descent.scale[c]


@inline
def learn(descent: Descent[Sqp]) -> None:
    """Procedure 18.2. First all of B is flattened to fit the step, as BFGS is slow to do that."""
    own, n = descent.method, descent.progress.n
    s, y, bs = descent.step, own.change, own.work.vector
    lagrangian_gradient(descent, y)
    mix(y, 1.0, own.gradient, -1.0, n)
    combine(bs, s, own.hessian, n, n)
    s_bs, s_y = dot(s, bs, n), dot(s, y, n)
    if not (0.0 < s_bs < math.inf and abs(s_y) < math.inf):
        return
    factor = min(max(s_y / s_bs, _MOST_FLATTENING), 1.0) if s_y > 0.0 else _FLATTENING_IF_CONCAVE
    assign(bs, bs, factor, n)
    s_bs *= factor
    if s_y < 0.2 * s_bs:
        theta = 0.8 * s_bs / (s_bs - s_y)  # Eq. (18.15)
        mix(y, theta, bs, 1 - theta, n)
        s_y = 0.2 * s_bs
    for i in range(n):  # Eq. (18.16)
        b_i = own.hessian[i]
        mix(b_i, factor, bs, -bs[i] / s_bs, n)
        mix(b_i, 1.0, y, y[i] / s_y, n)
