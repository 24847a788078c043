"""One column of a Jacobian, from a polynomial that is fitted to many points along its variable.

Under strong noise every difference is poor: a short step drowns, and a long one bends. A fit
averages the noise out and follows the bend. Its points all differ, so it averages rounding too.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .step_ladder import norm

# These were chosen on eleven small models, with noise or rounding of 0.2% to 4% of their output.
_POINTS = 32  # in each interval
_HIGHEST_DEGREE = 12
_LOW_DEGREE = 4  # up to here, a wider interval is likely to give a better slope
_FIRST_REACH = 3.0  # steps of the best difference, to either side
_WIDENING = 3.0
_MOST_INTERVALS = 3
_CHANGES_PER_TERM = 1.0  # with fewer, the polynomial follows the steps of a rounded output
GOOD_ENOUGH = 0.01  # a relative error


class Smoothed(NamedTuple):
    column: np.ndarray
    error: float  # relative to the column
    degree: int


def smoothed_slope(
    rows_at: Callable[[np.ndarray], np.ndarray], step: float, low: float, high: float
) -> Smoothed | None:
    """`rows_at` gives a row for each offset from the point; `low` and `high` limit the offsets.

    Returns None if no polynomial follows the rows, as where they jump or mostly fail.
    """
    best, reach, has_narrowed = None, _FIRST_REACH * step, False
    for _ in range(_MOST_INTERVALS):
        start, end = max(-reach, low), min(reach, high)
        found = _on_interval(rows_at, start, end)
        if found is None and best is None:
            reach, has_narrowed = reach / _WIDENING, True
            continue
        if found is None or (best is not None and found.error >= best.error):
            break
        best, reach = found, reach * _WIDENING
        can_widen = not has_narrowed and (start, end) != (low, high)
        if best.error <= GOOD_ENOUGH or best.degree > _LOW_DEGREE or not can_widen:
            break
    return best


def _on_interval(
    rows_at: Callable[[np.ndarray], np.ndarray], start: float, end: float
) -> Smoothed | None:
    """Generalised cross-validation (Craven and Wahba, 1979) chooses the degree."""
    middle, half = (start + end) / 2, (end - start) / 2
    nodes = chebyshev.chebpts1(_POINTS)
    rows = rows_at(middle + half * nodes)
    has_value = np.isfinite(rows).all(axis=1)
    size = float(np.abs(rows[has_value]).max(initial=0.0))
    if has_value.sum() < 2 * _HIGHEST_DEGREE or size == 0:
        return None
    nodes, rows = nodes[has_value], rows[has_value] / size
    basis, triangle = np.linalg.qr(chebyshev.chebvander(nodes, _HIGHEST_DEGREE), "complete")
    terms = basis.T @ rows  # of orthogonal polynomials, so a lower degree keeps the first ones
    freedom = len(nodes) - np.arange(len(nodes))
    variances = np.cumsum(np.square(terms).sum(axis=1)[::-1])[::-1] / freedom
    count = 2 + int((variances / freedom)[2 : _HIGHEST_DEGREE + 2].argmin())
    if count >= _HIGHEST_DEGREE or _changes(rows) < _CHANGES_PER_TERM * count:
        return None
    slopes = chebyshev.chebval(-middle / half, chebyshev.chebder(np.eye(count)))
    weights = np.linalg.solve(triangle[:count, :count].T, slopes)
    column = weights @ terms[:count]
    error = norm(weights) * math.sqrt(variances[count]) / norm(column) if column.any() else math.inf
    return Smoothed(column * (size / half), error, count - 1)


def _changes(rows: np.ndarray) -> float:
    """How often a residual differs from one point to the next. Those that move far weigh most."""
    weights = np.square(np.ptp(rows, axis=0))
    counts = np.count_nonzero(rows[1:] != rows[:-1], axis=0)
    return float(counts @ weights / weights.sum()) if weights.any() else 0.0
