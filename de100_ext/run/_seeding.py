"""The initial population: its size, and the given points that come before the random ones."""

from typing import Any

import numpy as np

from .._engine.box import Box
from .._engine.engine import Engine
from .._engine.options import SMALLEST_USEFUL_SIZE
from .._engine.presentation import logarithms

_NARROW = 1e-3  # of a variable's range; a wider cloud is a warm start, and can travel
_GROWTH_DIVISOR = 20  # steps of 5%, in search of the least budget with a large enough population


def size_for(points: np.ndarray, box: Box, log_scale: Any, usual: int) -> int | None:
    """The `pop_size` that these points ask for. None leaves it at the `usual` one."""
    if len(points) < SMALLEST_USEFUL_SIZE:
        return None
    if not _is_clustered(points, box, log_scale):
        return len(points)
    needed = max(len(points), 2 * len(_first_copies(points)))
    return needed if needed > usual else None


def places_to_keep(points: np.ndarray, engine: Engine) -> np.ndarray:
    """Keep all points, but fill only half the population if they cluster and a search follows."""
    size, box, log_scale = int(engine.run["size"]), engine.box, engine.options.log_scale
    if len(points) > size:
        raise ValueError(f"{len(points)} initial points do not fit a pop_size of {size}")
    if size // 2 < len(points) < engine.run["max_evals"] and _is_clustered(points, box, log_scale):
        return _first_copies(points)[: size // 2]
    return np.arange(len(points))


def whole_grid(box: Box, first: np.ndarray | None) -> np.ndarray:
    """List each point of a box of integers and fixed variables once, those in `first` first."""
    steps = np.indices(box.counts().astype(int)[box.free()]).reshape(len(box.free()), -1).T
    grid = np.tile(box.rounded(box.low), (len(steps), 1))
    grid[:, box.free()] += steps
    if first is not None:
        grid = np.vstack([box.rounded(first), grid])
    return grid[_first_copies(grid)]


def plan_first_batch(engine: Engine, expected_evals: float) -> bool:
    """Cut the population, before the first tell, to what a run of this length would have.

    Returns False, and waits for a better estimate, if more of that batch is to be evaluated anyway.
    """
    planned = int(min(max(expected_evals, 1), engine.planned_evals))
    size, needed = engine.size_for(planned), max(engine.metadata.finished, default=0) + 1
    if size > needed:
        return size >= engine.run["size"]
    while (size := engine.size_for(planned)) < needed:
        planned += planned // _GROWTH_DIVISOR + 1
    if size < engine.run["size"]:
        new = engine.resized(planned)
        new.state.rng[:] = engine.state.rng
        new.state.trials.x[:size] = new.state.pop.x[:size] = engine.state.trials.x[:size]
        new.draw_batch()
        engine.become(new)
    return True


def _is_clustered(points: np.ndarray, box: Box, log_scale: Any) -> bool:
    """Steps are differences between members, so members that agree in a variable stay there."""
    free, is_log = box.counts() > 1, box.check_log_scale(log_scale)
    low, high = logarithms(np.array([box.low, box.high]), is_log)
    scaled, narrow = logarithms(points, is_log)[:, free], _NARROW * (high - low)[free]
    if scaled.size == 0:
        return False
    lower, upper = np.quantile(scaled, [0.25, 0.75], axis=0)
    return bool(
        (np.ptp(scaled, axis=0) <= narrow).any()
        or (upper - lower <= narrow).all()  # all but a few
        or len(_first_copies(scaled)) < min(len(scaled) / 2, SMALLEST_USEFUL_SIZE)
    )


def _first_copies(points: np.ndarray) -> np.ndarray:
    return np.sort(np.unique(points, axis=0, return_index=True)[1])
