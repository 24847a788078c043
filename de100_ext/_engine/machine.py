"""One algorithm's state and kernels, put together."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import as_floats
from .._compiled import handle
from . import ranking
from .algorithm import Algorithm, kernels
from .box import Box
from .state import UNEVALUATED, allocate, bytes_needed

_MEMORY_VARIABLE = "DE100_MAX_MEMORY_GIB"
_DEFAULT_MEMORY_GIB = 4


class Machine:
    """All that a run holds. Its arrays are sized for `planned_evals` evaluations."""

    def __init__(
        self, algorithm: Algorithm, options: Mapping[str, Any], box: Box, planned_evals: int
    ) -> None:
        self.algorithm, self.options = algorithm, algorithm.parse(options)
        self.box, self.dim, self.planned_evals = box, len(box.low), planned_evals
        shape = algorithm.plan(self.options, self.dim, planned_evals)
        _check_memory(bytes_needed(shape, self.dim), shape.size, self.dim)
        self.state = allocate(shape, *box.searched(), box.integer)
        self.own = algorithm.start(self.options, shape, self.dim)
        self.kernels = kernels(algorithm, self.state, self.own)
        self.handle = handle.pin((self.state, self.own))
        self.run = self.state.run
        self.points = self.state.shown[:, : self.dim]  # the batch, as the objective sees it
        self.constrained = False  # whether violations have been told

    def scatter(self, generator: np.random.Generator, given: np.ndarray | None) -> None:
        """Seed the kernels' generator and draw the initial population."""
        state, size = self.state, int(self.run["size"])
        state.rng[:] = generator.integers(-(2**63), 2**63)
        low, high = self.box.searched()
        points = np.minimum(low + generator.random((size, self.dim)) * (high - low), high)
        if given is not None:
            if len(given) > size:
                raise ValueError(f"{len(given)} initial points do not fit a pop_size of {size}")
            points[: len(given)] = given
        state.trials.x[:size, : self.dim] = state.pop.x[:size, : self.dim] = points

    def replace_batch(self, points: ArrayLike) -> None:
        """Keep these points in place of the pending ones."""
        count = int(self.run["pending"])
        rows = as_floats(points, "points")
        if rows.shape != (count, self.dim):
            raise ValueError(f"points must have shape {(count, self.dim)}, got {rows.shape}")
        if rows.tobytes() == self.points[:count].tobytes():
            return
        changed = rows != self.points[:count]
        self.box.check_repaired(rows)
        self.run["strayed"] |= ((rows < self.box.low) | (rows > self.box.high)).any()
        np.copyto(self.state.trials.x[:count, : self.dim], rows, where=changed)

    def set_tolerance(self, tolerance: float) -> None:
        """Rank the members anew, letting this much violation pass."""
        pop, size = self.state.pop, int(self.run["size"])
        unevaluated = pop.rank[:size] == UNEVALUATED
        ranking.rank_again(pop, size, tolerance)
        pop.rank[:size][unevaluated] = UNEVALUATED
        self.run["tolerance"] = tolerance

    def become(self, other: "Machine") -> None:
        """In one step, so that Ctrl-C leaves either the old run or the new."""
        vars(self).update(vars(other))


def _check_memory(needed: int, size: int, dim: int) -> None:
    setting = os.environ.get(_MEMORY_VARIABLE, _DEFAULT_MEMORY_GIB)
    try:
        limit = float(setting)
    except ValueError:
        raise ValueError(f"{_MEMORY_VARIABLE} must be a number, got {setting!r}") from None
    if needed > limit * 2**30:
        raise ValueError(
            f"a population of {size} in {dim} variables needs {needed / 2**30:.3g} GiB with these "
            f"options, over the limit of {limit:g} GiB; lower pop_size, or set {_MEMORY_VARIABLE}"
        )
