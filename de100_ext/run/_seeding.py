"""Which given points the initial population begins with. Random points fill the rest of it."""

import numpy as np

from .._engine.box import Box
from .._engine.options import SMALLEST_USEFUL_SIZE

_NARROW = 0.01  # of a variable's range


def size_for(points: np.ndarray, box: Box) -> int | None:
    """The `pop_size` that these points ask for, if they are enough to."""
    if len(points) < SMALLEST_USEFUL_SIZE:
        return None
    if _huddle(points, box):
        return max(len(points), 2 * len(_first_copies(points)))
    return len(points)


def rows_to_keep(points: np.ndarray, box: Box, size: int, max_evals: int) -> np.ndarray:
    """All rows, unless a search is to follow and they huddle: then half is left to chance."""
    if len(points) > size:
        raise ValueError(f"{len(points)} initial points do not fit a pop_size of {size}")
    if size // 2 < len(points) < max_evals and _huddle(points, box):
        return _first_copies(points)[: size // 2]
    return np.arange(len(points))


def whole_grid(box: Box, first: np.ndarray | None) -> np.ndarray:
    """Each point of a box of integers and fixed variables once, beginning with those in `first`."""
    steps = np.indices(box.counts().astype(int)[box.free()]).reshape(len(box.free()), -1).T
    grid = np.tile(box.rounded(box.low), (len(steps), 1))
    grid[:, box.free()] += steps
    if first is not None:
        grid = np.vstack([box.rounded(first), grid])
    return grid[_first_copies(grid)]


def _huddle(points: np.ndarray, box: Box) -> bool:
    """Steps are differences between members, so members that agree in a variable stay there."""
    free = box.counts() > 1
    rows, narrow = points[:, free], _NARROW * (box.high - box.low)[free]
    if rows.size == 0:
        return False
    lower, upper = np.quantile(rows, [0.25, 0.75], axis=0)
    return bool(
        (np.ptp(rows, axis=0) <= narrow).any()
        or (upper - lower <= narrow).all()  # all but a few
        or len(_first_copies(rows)) < min(len(rows) / 2, SMALLEST_USEFUL_SIZE)
    )


def _first_copies(points: np.ndarray) -> np.ndarray:
    return np.sort(np.unique(points, axis=0, return_index=True)[1])
