"""The constraints or residuals at each descent's point, and their slopes.

The differences that give the gradient give these too, at no further cost.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.lanes import LANES, fabs, fma, load, store, where
from ..._engine.selection import copy_coordinates
from ..._engine.state import State, padded
from .descent import Descents, Stencil


class Jacobians(NamedTuple):
    values: np.ndarray  # a row for each descent
    slopes: np.ndarray  # for each descent, a row for each variable


def allocate(count: int, dim: int, length: int) -> Jacobians:
    return Jacobians(np.zeros((count, padded(length))), np.zeros((count, dim, padded(length))))


@inline
def read_base(state: State, descents: Descents, k: int, row: int) -> None:
    copy_coordinates(descents.method.jacobians.values, k, state.work.rows, row)


@inline
def read_slopes(
    rows: np.ndarray, jacobians: Jacobians, k: int, c: int, a: int, b: int, stencil: Stencil
) -> None:
    """Of variable c, from rows a and b of the batch. One that is not finite counts as zero."""
    for j in range(0, rows.shape[1], LANES):
        base = load(jacobians.values, (k, j))
        slope = fma(load(rows, (a, j)) - base, stencil[0], (load(rows, (b, j)) - base) * stencil[1])
        store(jacobians.slopes, (k, c, j), where(fabs(slope) < math.inf, slope, 0.0))
