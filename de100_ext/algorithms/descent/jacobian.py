"""The constraints or residuals at a descent's point, and their slopes.

The differences that give the gradient give these too, at no further cost.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.lanes import LANES, fabs, fma, load, store, where
from ..._engine.state import padded
from .stencil import Stencil


class Jacobian(NamedTuple):
    values: np.ndarray
    slopes: np.ndarray  # slopes[c, j] is that of value j in variable c


def allocate(dim: int, row_length: int) -> Jacobian:
    return Jacobian(np.zeros(padded(row_length)), np.zeros((dim, padded(row_length))))


@inline
def read_slopes(rows: np.ndarray, jacobian: Jacobian, c: int, stencil: Stencil) -> None:
    """Take the slopes in variable c from the batch's rows. One that is not finite counts as 0."""
    for j in range(0, rows.shape[1], LANES):
        base = load(jacobian.values, j)
        change_a, change_b = load(rows, (stencil.a, j)) - base, load(rows, (stencil.b, j)) - base
        slope = fma(change_a, stencil.slope_a, change_b * stencil.slope_b)
        store(jacobian.slopes, (c, j), where(fabs(slope) < math.inf, slope, 0.0))
