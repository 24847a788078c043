"""What SQP's last model says of a point at which the discrete variables have other values."""

import math

import numpy as np

from ...._compiled.jit import routine
from ...._compiled.linalg import combine, dot
from ...._engine.state import State
from .. import coordinates
from ..state import Descent
from . import subproblem
from .state import Sqp, read_base


@routine
def forecast(state: State, descent: Descent[Sqp], place: int, x: np.ndarray) -> float:
    """Solve the subproblem with the point's own constraints, but the old slopes and curvature.

    So does outer approximation (Duran and Grossmann, 1986), with the slopes of every visit.
    """
    own, n, step = descent.method, descent.progress.n, descent.method.plain_step
    for c in range(n):
        descent.origin[c] = coordinates.read(state, descent, x, c)
    read_base(state, descent, place)
    subproblem.set_targets(descent)
    subproblem.find_gaps(descent)
    if not subproblem.solve(state, descent, step, True) or subproblem.is_blocked(own):
        return math.inf
    for c in range(n):
        low, high = coordinates.bounds(state, descent, c)
        there = descent.origin[c] + step[c] * descent.scale[c]
        coordinates.write(state, descent, x, c, min(max(low, there), high))
    combine(own.work.vector, step, own.hessian, n, n)
    change = dot(own.work.program.gradient, step, n) + dot(step, own.work.vector, n) / 2
    return state.trials.f[place] + own.search.unit * change
