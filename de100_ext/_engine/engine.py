"""One algorithm's state and kernels, put together."""

import copy
import dataclasses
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
from .metadata import RunMetadata
from .state import UNEVALUATED, Points, allocate, bytes_needed

_MEMORY_VARIABLE = "DE100_MAX_MEMORY_GIB"
_DEFAULT_MEMORY_GIB = 4
_OUTLASTS_A_POPULATION = "n_evals", "n_gen", "max_evals", "max_gens", "target", "strayed"


class Engine:
    """All that a run holds. Its arrays are sized for `planned_evals` evaluations.

    The state and the algorithm know only the `searched` variables, of which there are `dim`.
    `widened` fills in the fixed ones.
    """

    def __init__(
        self,
        algorithm: Algorithm,
        options: Mapping[str, Any],
        box: Box,
        planned_evals: int,
        searched: np.ndarray | None = None,
    ) -> None:
        self.options = algorithm.parse(options)
        self.algorithm = algorithm = (self.options.polish and algorithm.polished) or algorithm
        self.box, self.planned_evals = box, planned_evals
        self.searched = box.free() if searched is None else searched
        self.searched_box = Box(*(part[self.searched] for part in box))
        self.dim = len(self.searched)
        self.has_fixed, self.has_integers = self.dim < len(box.low), bool(box.integer.any())
        self.corner = box.rounded(box.low)  # a point, with each fixed variable at its value
        shape = algorithm.plan(self.options, self.dim, planned_evals)
        _check_memory(bytes_needed(shape, self.dim), shape.size, self.dim)
        self.state = allocate(shape, *self.searched_box.searched(), self.searched_box.integer)
        self.own = algorithm.start(self.options, shape, self.dim)
        self.kernels = kernels(algorithm, self.state, self.own)
        self.handle = handle.pin((self.state, self.own))
        self.run = self.state.run
        self.points = self.state.shown[:, : self.dim]  # the batch, with integers rounded
        self.constrained = False  # whether violations have been told
        self.metadata = RunMetadata()

    def size_for(self, planned_evals: int) -> int:
        """The initial population of a run of this length."""
        return self.algorithm.plan(self.options, self.dim, planned_evals).size

    def resized(self, planned_evals: int) -> "Engine":
        """A new one for a run of this length, with these counts and stops but no points yet."""
        options = dataclasses.asdict(self.options)
        if self.metadata.sweeping and self.run["n_gen"] and "pop_size" in options:
            options["pop_size"] = None  # it was the number of points in the grid
        new = Engine(self.algorithm, options, self.box, planned_evals, self.searched)
        for field in _OUTLASTS_A_POPULATION:
            new.run[field] = self.run[field]
        new.constrained, new.metadata = self.constrained, copy.deepcopy(self.metadata)
        return new

    def compile(self) -> None:
        """Now, and not in the first batch."""
        for each in self.kernels:
            each.compile((handle.HANDLE_TYPE,))

    def widened(self, rows: np.ndarray) -> np.ndarray:
        """A copy of these rows of searched variables, with the fixed ones filled in."""
        if not self.has_fixed:
            return rows.copy()
        points = np.tile(self.corner, (len(rows), 1))
        points[:, self.searched] = rows
        return points

    def evaluated_rows(self) -> slice | np.ndarray:
        """The members that have a value. Mostly that is all of them, and a slice is quicker."""
        rank = self.state.pop.rank[: self.run["size"]]
        if rank.item(rank.argmax()) != UNEVALUATED:
            return slice(len(rank))
        return np.flatnonzero(rank != UNEVALUATED)

    def as_evaluated(self, group: Points, rows: Any) -> np.ndarray:
        """A copy of some members, or of the best point, as the objective saw them."""
        points = group.x[rows, : self.dim]
        points = self.searched_box.rounded(points) if self.has_integers else points.copy()
        if self.has_fixed:
            points = self.widened(points)
            for row, number in enumerate(
                group.eval_index[rows].tolist() if self.metadata.moved else ()
            ):
                points[row] = self.metadata.moved.get(number, points[row])
        return points

    def scatter(self, generator: np.random.Generator, given: np.ndarray | None) -> None:
        """Seed the kernels' generator, and draw the initial population after the `given` rows."""
        state, size = self.state, int(self.run["size"])
        state.rng[:] = generator.integers(-(2**63), 2**63)
        low, high = self.searched_box.searched()
        points = np.minimum(low + generator.random((size, self.dim)) * (high - low), high)
        if given is not None:
            points[: len(given)] = given
        state.trials.x[:size, : self.dim] = state.pop.x[:size, : self.dim] = points

    def replace_batch(self, points: ArrayLike) -> None:
        """Keep these points in place of the pending ones."""
        count = int(self.run["pending"])
        rows, asked = as_floats(points, "points"), self.widened(self.points[:count])
        if rows.shape != asked.shape:
            raise ValueError(f"points must have shape {asked.shape}, got {rows.shape}")
        if rows.tobytes() == asked.tobytes():
            return
        self.box.check_repaired(rows)
        changed, inner, box = rows != asked, rows[:, self.searched], self.searched_box
        if self.has_fixed:
            self._note_moved(rows, np.delete(changed, self.searched, axis=1).any(axis=1))
        self.run["strayed"] |= ((inner < box.low) | (inner > box.high)).any()
        np.copyto(self.state.trials.x[:count, : self.dim], inner, where=changed[:, self.searched])

    def _note_moved(self, rows: np.ndarray, moved: np.ndarray) -> None:
        """The state has no room for a fixed variable that a repair has changed."""
        state, first = self.state, int(self.run["n_evals"])
        alive = {*state.pop.eval_index[: self.run["size"]].tolist(), int(state.best.eval_index[0])}
        kept = {number: row for number, row in self.metadata.moved.items() if number in alive}
        self.metadata.moved = kept | {
            first + int(i): rows[i].tolist() for i in np.flatnonzero(moved)
        }

    def set_tolerance(self, tolerance: float) -> None:
        """Rank the members anew, letting this much violation pass."""
        pop, size = self.state.pop, int(self.run["size"])
        unevaluated = pop.rank[:size] == UNEVALUATED
        ranking.rank_again(pop, size, tolerance)
        pop.rank[:size][unevaluated] = UNEVALUATED
        self.run["tolerance"] = tolerance

    def become(self, other: "Engine") -> None:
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
