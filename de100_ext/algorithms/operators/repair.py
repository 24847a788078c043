"""Bring eight coordinates of a mutant, from j on, back into the box."""

import numpy as np

from ..._compiled.elementary import clip, minimum
from ..._compiled.jit import inline
from ..._compiled.lanes import Lanes, any_lane, fabs, floor, fma, load, where
from ..._compiled.random import uniform
from ..._engine.state import INVERSE_WIDTH, bounds_at


@inline
def repair_midpoint(box: np.ndarray, j: int, v: Lanes, parent: Lanes) -> Lanes:
    """Move a coordinate that breaks a bound to halfway between that bound and the parent."""
    low, high = bounds_at(box, j)
    return where(v < low, (low + parent) * 0.5, where(v > high, (high + parent) * 0.5, v))


@inline
def repair_periodic(box: np.ndarray, j: int, v: Lanes, reflect: bool) -> Lanes:
    """Wrap round to the other side of the box, or reflect off its wall."""
    low, high = bounds_at(box, j)
    widths = (v - low) * load(box, (INVERSE_WIDTH, j))
    share = (
        1.0 - fabs(widths - 2.0 * floor(widths * 0.5) - 1.0) if reflect else widths - floor(widths)
    )
    return where((v < low) | (v > high), clip(fma(share, high - low, low), low, high), v)


@inline
def repair_uniform(rng: np.ndarray, box: np.ndarray, j: int, v: Lanes) -> Lanes:
    """Draw a coordinate that breaks a bound again, anywhere between the bounds."""
    low, high = bounds_at(box, j)
    outside = (v < low) | (v > high)
    if any_lane(outside):
        v = where(outside, minimum(fma(uniform(rng), high - low, low), high), v)
    return v
