"""Notice, from a run's own evaluations, an equality that pymoo's absolute tolerance swallows.

`reach` has two rows: how far each equality is known to go below zero within the box, and how far
above. The smaller is its size.
"""

import numpy as np
from pymoo.core.individual import Individual, default_config

from de100_ext.run import Box

_TOLERANCE = default_config()["cv_eq"]["eps"]
_MOST_MISS = 0.01  # of an equality's size
_ROUNDING = 1e-14  # an equality that reaches less far has no size that can be told
# Chosen on pymoo's G problems and on small designs like those of the tests:
_TRUSTED_WAY = 0.2  # of the way to the box's edge, as a curved equality may flatten before it
_FEWEST_STEPS, _MOST_STEPS = 2, 1e10  # to that edge; other steps show curvature, or rounding


def may_be_small(reach: np.ndarray | None) -> bool:
    return reach is None or bool((_MOST_MISS * reach < _TOLERANCE).any())


def extended(
    reach: np.ndarray | None,
    x: np.ndarray,
    h: np.ndarray,
    best_x: np.ndarray,
    best_h: np.ndarray,
    box: Box,
) -> np.ndarray:
    """The reach, with what this batch shows.

    A search may close in on an equality from one side and never see the other. So the lines from
    the best point to its neighbours are continued, in both directions. No line leads to another
    category.
    """
    with np.errstate(all="ignore"):
        steps, changes = np.vstack([x - best_x, best_x - x]), np.vstack([h - best_h, best_h - h])
        room = np.where(steps > 0, box.high - best_x, best_x - box.low) * ~box.categorical
        counts = np.where(steps == 0, np.inf, room / np.abs(steps)).min(axis=1)
        further = best_h + _TRUSTED_WAY * counts[:, None] * changes
    values = np.vstack([h, further[(counts >= _FEWEST_STEPS) & (counts <= _MOST_STEPS)]])
    found = np.max([-values, values], axis=1, where=np.isfinite(values), initial=0.0)
    return found if reach is None else np.maximum(reach, found)


def swallowed(reach: np.ndarray, best: Individual, is_repaired: bool) -> str | None:
    """A warning, if the best point passes an equality that it misses by much of its size."""
    size, miss, tolerance = reach.min(axis=0), np.abs(best.H), best.config["cv_eq"]["eps"]
    passes = miss <= min(tolerance, _TOLERANCE)  # a looser tolerance is the user's choice
    is_swallowed = passes & (size > _ROUNDING) & (miss > _MOST_MISS * size)
    if is_repaired:  # then it may be the repair that keeps every point so near to zero
        is_swallowed &= reach.max(axis=0) > tolerance
    if not is_swallowed.any():
        return None
    misses = "; ".join(
        f"H[{k}] is {best.H[k]:.3g} at the best point, and its own size is about {size[k]:.1g}"
        for k in np.flatnonzero(is_swallowed)
    )
    return (
        f"pymoo's tolerance lets an equality be off by {tolerance:g}, which is too much here: "
        f"{misses}. Divide the equality by its size"
    )
