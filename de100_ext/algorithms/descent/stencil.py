"""The slope and the curvature of a function in one variable, from one or two points nearby."""

import math
from typing import NamedTuple

from ..._compiled.jit import inline
from ..common.scalars import ROUNDING

_ROUNDINGS, _DEVIATIONS = 30, 5  # a bend that so many could account for is none


class Stencil(NamedTuple):
    """Two points of the batch, and the weight of a function's change at each.

    A forward difference has one point, so that a and b are the same.
    """

    a: int
    b: int
    h: float  # the distance to a
    slope_a: float
    slope_b: float
    curvature_a: float
    curvature_b: float


class Signal(NamedTuple):
    """What a central difference shows, in multiples of the noise."""

    change: float  # by the slope
    bend: float  # the second difference


@inline
def signal_of(stencil: Stencil, change_a: float, change_b: float, noise: float) -> Signal:
    if not (noise > 0.0 and math.isfinite(change_a + change_b)):
        return Signal(0.0, 0.0)
    slope = stencil.slope_a * change_a + stencil.slope_b * change_b
    curvature = stencil.curvature_a * change_a + stencil.curvature_b * change_b
    return Signal(abs(slope) * stencil.h / noise, abs(curvature) * stencil.h * stencil.h / noise)


@inline
def through(a: int, b: int, h_a: float, h_b: float) -> Stencil:
    """The stencil of the parabola through points a and b, which lie at the offsets h_a and h_b."""
    if h_a == 0.0 or h_b == 0.0 or h_a == h_b:
        return Stencil(a, b, abs(h_a), 1 / h_a if h_a else 0.0, 0.0, 0.0, 0.0)
    slope_a, slope_b = h_b / h_a / (h_b - h_a), h_a / h_b / (h_a - h_b)
    curvature_a, curvature_b = 2 / h_a / (h_a - h_b), 2 / h_b / (h_b - h_a)
    return Stencil(a, b, abs(h_a), slope_a, slope_b, curvature_a, curvature_b)


@inline
def relative_bend(
    stencil: Stencil, change_a: float, change_b: float, size: float, noise: float
) -> float:
    """A function's curvature over its size, or zero if rounding or noise could account for it."""
    bend = abs(stencil.curvature_a * change_a + stencil.curvature_b * change_b) / size
    error = _ROUNDINGS * ROUNDING + _DEVIATIONS * noise / size
    return bend if error * abs(stencil.curvature_a) < bend < math.inf else 0.0
