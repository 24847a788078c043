"""From the points that the search moves to those that the objective sees.

The search stays continuous, which keeps it moving; only the objective sees whole numbers. A
variable on a log scale is searched as its natural logarithm.
"""

import numpy as np

from .._compiled.elementary import clip, exp, log
from .._compiled.jit import inline
from .._compiled.lanes import LANES, load, rint, store, where
from .._compiled.library import Library
from .box import Box
from .state import (
    FIRST_VALUE,
    HIGH,
    INTEGER_STEP,
    INVERSE_WIDTH,
    IS_CATEGORY,
    IS_LOG,
    LAST_VALUE,
    LOW,
    bounds_at,
    padded,
)


def fill_box(table: np.ndarray, box: Box, is_log: np.ndarray) -> None:
    """Write the bounds of the searched variables into the table that kernels read as `work.box`."""
    table, (low, high) = table[:, : len(is_log)], box.searched()
    table[LOW], table[HIGH] = logarithms(np.array([low, high]), is_log)
    table[INVERSE_WIDTH] = 1 / np.maximum(table[HIGH] - table[LOW], 1e-300)
    table[INTEGER_STEP] = box.integer * np.where(is_log, 1 / np.maximum(high, 1.0), 1.0)
    table[IS_LOG], table[IS_CATEGORY] = is_log, box.categorical
    table[FIRST_VALUE], table[LAST_VALUE] = box.rounded(box.low), box.rounded(box.high)


@inline
def present(box: np.ndarray, x: np.ndarray, shown: np.ndarray, count: int, has_logs: bool) -> None:
    """Clip what came from a stray parent, undo logarithms and round integers."""
    for i in range(count):
        for j in range(0, box.shape[1], LANES):
            low, high = bounds_at(box, j)
            first, last = load(box, (FIRST_VALUE, j)), load(box, (LAST_VALUE, j))
            value = clip(load(x, (i, j)), low, high)
            if has_logs:  # a bound is met exactly, which exp(log(bound)) might not do
                power = where(value > low, where(value < high, exp(value), last), first)
                value = where(load(box, (IS_LOG, j)) > 0.0, clip(power, first, last), value)
            whole = clip(rint(value), first, last) + 0.0
            store(shown, (i, j), where(load(box, (INTEGER_STEP, j)) > 0.0, whole, value))


def presented(box: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return points as the objective sees them, in a run that has variables on a log scale."""
    wide = _padded_copy(points)
    KERNELS.present_in_place(box, wide)
    return wide[:, : points.shape[1]].copy()


def logarithms(points: np.ndarray, is_log: np.ndarray) -> np.ndarray:
    """Take logarithms of the flagged variables. Unlike numpy's, they agree on every processor."""
    if not is_log.any():
        return points
    wide = _padded_copy(np.maximum(points, 1e-300))  # a user's repair may leave the bounds
    KERNELS.log_in_place(wide)
    return np.where(is_log, wide[:, : points.shape[1]], points)


def _padded_copy(points: np.ndarray) -> np.ndarray:
    wide = np.zeros((len(points), padded(points.shape[1])))
    wide[:, : points.shape[1]] = points
    return wide


def present_in_place(box: np.ndarray, points: np.ndarray) -> None:
    present(box, points, points, len(points), True)


def log_in_place(points: np.ndarray) -> None:
    for i in range(len(points)):
        for j in range(0, points.shape[1], LANES):
            store(points, (i, j), log(load(points, (i, j))))


KERNELS = Library(
    "log_scale",
    [present_in_place, log_in_place],
    lambda: dict.fromkeys(["box", "points"], np.zeros((0, 0))),
)
