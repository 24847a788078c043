"""The slope and the curvature of a function in one variable, from one or two points nearby."""

import math
from typing import NamedTuple

from ..._compiled.jit import inline

_ROUNDINGS = 30  # a bend that this many roundings could account for is none


class Stencil(NamedTuple):
    """Two points of the batch, and the weight of a function's change at each.

    A forward difference has one point, so that a and b are the same.
    """

    a: int
    b: int
    slope_a: float
    slope_b: float
    curvature_a: float
    curvature_b: float


@inline
def through(a: int, b: int, h_a: float, h_b: float) -> Stencil:
    """The stencil of the parabola through points a and b, which lie at the offsets h_a and h_b."""
    if h_a == 0.0 or h_b == 0.0 or h_a == h_b:
        return Stencil(a, b, 1 / h_a if h_a else 0.0, 0.0, 0.0, 0.0)
    slope_a, slope_b = h_b / h_a / (h_b - h_a), h_a / h_b / (h_a - h_b)
    return Stencil(a, b, slope_a, slope_b, 2 / h_a / (h_a - h_b), 2 / h_b / (h_b - h_a))


@inline
def relative_bend(
    stencil: Stencil, change_a: float, change_b: float, size: float, precision: float
) -> float:
    """A function's curvature over its size, or zero if rounding could account for it."""
    bend = abs(stencil.curvature_a * change_a + stencil.curvature_b * change_b) / size
    return bend if _ROUNDINGS * precision * abs(stencil.curvature_a) < bend < math.inf else 0.0
