"""Differences along conjugate directions, which BFGS takes under noise, after Coope (1989).

In a narrow valley, a difference in one variable is too short to show the slope along the floor.
With H = Σ d·dᵀ over the rows d of its Cholesky factor, the function bends alike along each d, and
the floor gets a long difference of its own. Second differences then correct the length of each d.
"""

import math
from typing import Any

import numpy as np

from ...._compiled.jit import inline, routine
from ...._compiled.linalg import assign, cholesky, clear, mix, set_diagonal
from ...._engine.state import HIGH, LOW, State
from ..curvature import Curvature
from ..state import Descent

_LEAST_ROOM = 0.03  # of a difference: a variable with less before its bound is left out


@routine
def follow(descent: Descent[Any], h: Curvature, bend: float) -> None:
    """Set the next differences, along each of which H expects this second difference."""
    n, rows = descent.progress.n, descent.tilt
    descent.noise.is_tilted = cholesky(rows, h.matrix, n)
    for c in range(n if descent.noise.is_tilted else 0):
        for i in range(c, n):
            rows[c, i] *= descent.scale[i]
        descent.interval[c] = math.sqrt(bend) * rows[c, c]
        assign(rows[c], rows[c], 1 / rows[c, c], n)


@routine
def keep_in_box(state: State, descent: Descent[Any], centre: np.ndarray, c: int, h: float) -> float:
    """Return the offset h of difference c, shortened for the other variables that it moves."""
    box, share = state.work.box, 1.0
    for i in range(c + 1, descent.progress.n):
        j, move = descent.variables[i], abs(h * descent.tilt[c, i])
        room = min(centre[j] - box[LOW, j], box[HIGH, j] - centre[j]) / 2
        if room < _LEAST_ROOM * move:
            descent.tilt[c, i] = 0.0
        elif room < share * move:
            share = room / move
    return share * h


@inline
def untilt_slopes(descent: Descent[Any]) -> None:
    """Turn the slopes along the differences into those of the variables."""
    n = descent.progress.n
    for c in range(n - 1, -1, -1):
        for i in range(c + 1, n):
            descent.slope[c] -= descent.tilt[c, i] * descent.slope[i]


@routine
def rebuild(descent: Descent[Any], h: Curvature, bends: np.ndarray, unit: float) -> None:
    """Make H from the directions of the last differences, and the curvature along each."""
    n, d = descent.progress.n, h.work.vector
    set_diagonal(h.matrix, 0.0, n)
    for c in range(n):
        clear(d, n)
        d[c] = 1 / descent.scale[c]
        for i in range(c + 1, n if descent.noise.is_tilted else 0):
            d[i] = descent.tilt[c, i] / descent.scale[i]
        for i in range(c, n):
            mix(h.matrix[i], 1.0, d, d[i] * unit / bends[c], n)
