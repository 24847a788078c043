"""The objective in the shapes that the libraries take."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..objective import Objective
from ..problems import Values

_HUGE = 1e50
_REMEMBERED_POINTS = 10_000


def finite(values: Any) -> Any:
    """For methods that subtract values, or fit a model to them."""
    if np.isfinite(values).all():  # far quicker
        return values
    return np.nan_to_num(values, nan=_HUGE, posinf=_HUGE, neginf=-_HUGE)


def counted_once(objective: Objective) -> Callable[[np.ndarray], Values]:
    """scipy asks for a point's value and its constraints apart, and for some points again."""

    @functools.lru_cache(_REMEMBERED_POINTS)
    def evaluate(point: bytes) -> Values:
        return objective.evaluate(np.frombuffer(point)[None])

    return lambda x: evaluate(x.tobytes())


def of_free_variables(
    objective: Objective, bounds: np.ndarray
) -> tuple[Callable[[np.ndarray], float], np.ndarray, np.ndarray]:
    """A finite function, its bounds and its integrality, for a method that needs low < high.

    The bounds give each value of an integer variable the same width.
    """
    free = bounds[:, 0] < bounds[:, 1]
    whole = np.column_stack([np.ceil(bounds[:, 0]) - 0.5, np.floor(bounds[:, 1]) + 0.5])
    searched = np.where(objective.integrality[:, None], whole, bounds)

    def function(x: np.ndarray) -> float:
        point = bounds[:, 0].copy()
        point[free] = x
        return float(finite(objective(point)))

    return function, searched[free], objective.integrality[free]
