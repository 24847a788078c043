"""One algorithm's state and kernels, put together."""

import copy
import dataclasses
import math
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import as_floats
from .._compiled import interrupts
from .._compiled.handle import Handle
from . import convergence, history, presentation
from .algorithm import Algorithm
from .attribution import Accounts
from .box import Box
from .kernels import KERNELS, Parts
from .linking import Linked, library_of
from .metadata import RunMetadata
from .state import (
    HIGH,
    LOW,
    UNEVALUATED,
    Points,
    RowShape,
    Shape,
    State,
    allocate,
    bytes_needed,
    padded,
)

_MEMORY_VARIABLE = "DE100_MAX_MEMORY_GIB"
_DEFAULT_MEMORY_GIB = 4
_LARGE_ROWS_BYTES = 2**28  # a quarter of the 1 GiB within which a fit should stay
_OUTLASTS_A_POPULATION = (
    *("n_evals", "n_gen", "max_evals", "max_gens", "target", "strayed", "given"),
    *("is_random", "noise", "doubt", "outer_target", "row_noise"),
    *("tol", "atol", "contrast"),
)


class Inherited(NamedTuple):
    """What a run that has begun needs of a new engine, whatever its algorithm would plan now."""

    searchers: tuple[str, ...] = ()  # the names of its accounts
    size: int = 0  # members of its initial population, or zero for a new population
    archive: int = 0
    trials: int = 0

    def applied_to(self, planned: Shape) -> Shape:
        size = self.size or planned.size
        trials = max(max(planned.size, size) + planned.extra_trials, self.trials)
        return planned._replace(
            size=size, archive=max(planned.archive, self.archive), extra_trials=trials - size
        )


class Engine:
    """All that a run holds. Its arrays are sized for `planned_evals` evaluations.

    The state and the algorithm know only the `searched` variables, of which there are `dim`.
    `widened` fills in the fixed ones. The state cannot hold every point that a user gives: a repair
    may change a fixed variable, and a logarithm is rounded. `metadata.exact_points` has those.
    """

    def __init__(
        self,
        algorithm: Algorithm,
        options: Mapping[str, Any],
        box: Box,
        planned_evals: int,
        searched: np.ndarray | None = None,
        inherited: Inherited | None = None,
    ) -> None:
        interrupts.protect_compiler()
        inherited = inherited or Inherited()
        self.options = algorithm.parse(options)
        self.algorithm = algorithm = algorithm.as_run(self.options.polish)
        self.box, self.planned_evals = box, planned_evals
        self.searched = box.free() if searched is None else searched
        self.searched_box = box.only(self.searched)
        self.dim = len(self.searched)
        self.has_fixed = self.dim < len(box.low)
        self.has_integers = bool(self.searched_box.integer.any())
        self.corner = box.rounded(box.low)  # a point, with each fixed variable at its value
        self.is_log = box.check_log_scale(self.options.log_scale)[self.searched]
        self.has_logs = bool(self.is_log.any())
        shape = algorithm.plan(self.options, self.dim, planned_evals)
        self._shape = shape = inherited.applied_to(shape)._replace(has_integers=self.has_integers)
        _check_memory(bytes_needed(shape, self.dim), shape.size, self.dim)
        names = dict.fromkeys(algorithm.searchers + inherited.searchers)
        self.state = allocate(shape, self.dim, self.has_integers or self.has_logs, len(names))
        self.accounts: Accounts = dict(zip(names, self.state.accounts, strict=True))
        presentation.fill_box(self.state.work.box, self.searched_box, self.is_log)
        self.history = history.allocate()
        self.row_shape = RowShape()  # as they are told; `reads_rows` says whether they are used
        self._start_algorithm(None)
        self.run = self.state.run
        self.run["has_integers"], self.run["has_logs"] = self.has_integers, self.has_logs
        self.run["doubt"] = math.inf if algorithm.looks_for_noise else 0.0
        self.points = self.state.shown[:, : self.dim]  # the batch, in the user's units
        self.constrained = False  # whether violations have been told
        self.metadata = RunMetadata()

    def _start_algorithm(self, old: Any) -> None:
        """Make the algorithm's state for the present `row_shape`."""
        algorithm, shape = self.algorithm, None
        if algorithm.plan_rows and self.row_shape.kind:
            with_rows = self._shape._replace(rows=self.row_shape)
            shape = algorithm.plan_rows(self.options, with_rows, self.dim)
        self.reads_rows, shape = shape is not None, shape or self._shape
        capacity = max(shape.size + shape.extra_trials, self.state.run["pending"])
        if capacity > len(self.state.trials.x):
            raise RuntimeError(f"{algorithm.name} plans larger batches with rows than without")
        rows = np.zeros((capacity, padded(shape.rows.length)))
        self.state = self.state._replace(work=self.state.work._replace(rows=rows))
        self.own = algorithm.start(self.options, shape, self.dim)
        if old is not None and algorithm.lasting:
            self.own = self.own._replace(**{name: getattr(old, name) for name in algorithm.lasting})
        self.handle = self._pinned(self.state)

    def _pinned(self, state: State) -> Handle:
        linked = Linked(library_of(self.algorithm), self.own)
        return Handle(Parts(state, linked, self.history), KERNELS)

    def expect_rows(self, rows: RowShape) -> None:
        """Start the searchers that read rows afresh. Once their length has changed, none does."""
        if self.algorithm.plan_rows and rows != self.row_shape and not self.metadata.rows_vary:
            self.metadata.rows_vary = self.row_shape.length > 0
            new = copy.copy(self)
            new.row_shape = RowShape() if self.metadata.rows_vary else rows
            new._start_algorithm(self.own)  # noqa: SLF001  a copy of itself
            self.become(new)

    def row_slots(self) -> list[np.ndarray | None]:
        """Return where each pending point's row goes, or None if the algorithm will not read it."""
        algorithm, rows = self.algorithm, self.state.work.rows[:, : self.row_shape.length]
        is_fit, is_read = self.row_shape.kind == "residuals", np.full(self.run["pending"], False)
        readers = algorithm.residual_readers if is_fit else algorithm.searchers
        for name in readers if self.reads_rows else ():
            first, count = self.accounts[name]["first"], self.accounts[name]["count"]
            is_read[first : first + count] = True
        return [rows[place] if flag else None for place, flag in enumerate(is_read)]

    @property
    def has_large_rows(self) -> bool:
        """Whether the memory for a batch's rows counts for more than time."""
        return self.state.work.rows.nbytes > _LARGE_ROWS_BYTES

    def free_rows(self) -> None:
        """Give back the memory of the rows. New zeros take none until they are written."""
        work = self.state.work._replace(rows=np.zeros(self.state.work.rows.shape))
        state = self.state._replace(work=work)
        vars(self).update(state=state, handle=self._pinned(state))

    def search_bounds(self) -> np.ndarray:
        """Return the lower and the upper bounds, in the search's units."""
        return self.state.work.box[[LOW, HIGH], : self.dim]

    def size_for(self, planned_evals: int) -> int:
        """Return the size of the initial population for a run of this length."""
        return self.algorithm.plan(self.options, self.dim, planned_evals).size

    def resized(self, planned_evals: int) -> "Engine":
        """Make an engine for a run of this length, with these counts and stops but no points."""
        options = dataclasses.asdict(self.options)
        if self.metadata.sweeping and self.run["n_gen"] and "pop_size" in options:
            options["pop_size"] = None  # it was the number of points in the grid
        inherited = Inherited(tuple(self.accounts))
        new = Engine(self.algorithm, options, self.box, planned_evals, self.searched, inherited)
        for name, account in new.accounts.items():
            for field in "evals", "found":
                account[field] = self.accounts[name][field]
        for field in _OUTLASTS_A_POPULATION:
            new.run[field] = self.run[field]
        new.expect_rows(self.row_shape)
        new.history[:] = self.history
        new.constrained, new.metadata = self.constrained, copy.deepcopy(self.metadata)
        return new

    def compile(self) -> None:
        """Load or compile the kernels now, so that the first batch does not wait for it."""
        self.handle.load()

    def widened(self, points: np.ndarray) -> np.ndarray:
        """Copy points that hold only the searched variables, and fill in the fixed ones."""
        if not self.has_fixed:
            return points.copy()
        whole = np.tile(self.corner, (len(points), 1))
        whole[:, self.searched] = points
        return whole

    def evaluated_places(self) -> slice | np.ndarray:
        """Return the places of the members that have a value: a slice, for speed, if all do."""
        rank = self.state.pop.rank[: self.run["size"]]
        if rank.item(rank.argmax()) != UNEVALUATED:
            return slice(len(rank))
        return np.flatnonzero(rank != UNEVALUATED)

    def as_evaluated(self, group: Points, places: Any) -> np.ndarray:
        """Copy some members, or the best point, as the objective saw them."""
        points, exact = self.in_user_units(group.x[places, : self.dim]), self.metadata.exact_points
        for i, number in enumerate(group.eval_index[places].tolist() if exact else ()):
            points[i] = exact.get(number, points[i])
        return points

    def in_user_units(self, points: np.ndarray) -> np.ndarray:
        """Copy these points of the search, as the objective would see them."""
        if self.has_logs:
            points = presentation.presented(self.state.work.box, points)
        elif self.has_integers:
            points = self.searched_box.rounded(points)
        return self.widened(points)

    def draw_batch(self) -> int:
        """Make a batch unless one is pending, and return its size."""
        parts = self.handle.words
        if self.metadata.tolerances and self.run["finish"] == convergence.OWED:
            KERNELS.call_finish(self.run, self.state.pop.f, self.state.pop.rank)
        return KERNELS.ask(parts)

    def tell(self) -> bool:
        """Take in the values of the pending batch, and return whether the run is done."""
        parts = self.handle.words
        return KERNELS.tell(parts)

    def has_converged(self) -> bool:
        return KERNELS.has_converged(self.run, self.state.pop.f, self.state.pop.rank)

    def ask(self) -> np.ndarray:
        """Return the pending batch, or else a new one."""
        count = self.draw_batch()
        if self.has_logs:
            for number, point in self.metadata.exact_points.items():
                if 0 <= (place := number - self.run["n_evals"]) < count:
                    self.points[place] = np.take(point, self.searched)
        return self.widened(self.points[:count])

    def start_from(self, generator: np.random.Generator, points: np.ndarray) -> None:
        """Draw the initial population after these points, which are as the user gave them."""
        self.scatter(generator, presentation.logarithms(points[:, self.searched], self.is_log))
        if self.has_logs:
            self.metadata.exact_points.clear()
            self._note_exact(self.box.rounded(points), np.full(len(points), True))

    def scatter(self, generator: np.random.Generator, given: np.ndarray) -> None:
        """Seed the kernels' generator, and draw the initial population after the points `given`."""
        state, size = self.state, int(self.run["size"])
        state.rng[:] = generator.integers(-(2**63), 2**63)
        low, high = self.search_bounds()
        points = np.minimum(low + generator.random((size, self.dim)) * (high - low), high)
        points[: len(given)], self.run["given"] = given, len(given)
        state.trials.x[:size, : self.dim] = state.pop.x[:size, : self.dim] = points

    def replace_batch(self, points: ArrayLike) -> None:
        """Keep these points in place of the pending ones."""
        count = int(self.run["pending"])
        batch, asked = as_floats(points, "points"), self.widened(self.points[:count])
        if batch.shape != asked.shape:
            raise ValueError(f"points must have shape {asked.shape}, got {batch.shape}")
        if batch.tobytes() == asked.tobytes():
            return
        self.box.check_repaired(batch)
        changed, searched, box = batch != asked, batch[:, self.searched], self.searched_box
        is_inexact = np.full(batch.shape[1], True)
        is_inexact[self.searched] = self.has_logs
        if is_inexact.any():
            self._note_exact(batch, changed[:, is_inexact].any(axis=1))
        self.run["strayed"] |= ((searched < box.low) | (searched > box.high)).any()
        searched = presentation.logarithms(searched, self.is_log)
        trials = self.state.trials.x[:count, : self.dim]
        np.copyto(trials, searched, where=changed[:, self.searched])

    def _note_exact(self, batch: np.ndarray, chosen: np.ndarray) -> None:
        """Remember the chosen points of the batch exactly, and forget points that are gone."""
        state, first = self.state, int(self.run["n_evals"])
        members = state.pop.eval_index[: self.run["size"]].tolist()
        alive = {
            *members,
            int(state.best.eval_index[0]),
            *range(first, first + self.run["pending"]),
        }
        kept = {k: point for k, point in self.metadata.exact_points.items() if k in alive}
        new = {first + int(i): batch[i].tolist() for i in np.flatnonzero(chosen)}
        self.metadata.exact_points = kept | new

    def set_tolerance(self, tolerance: float) -> None:
        """Rank the members anew, letting this much violation pass."""
        pop, size = self.state.pop, int(self.run["size"])
        unevaluated = pop.rank[:size] == UNEVALUATED
        KERNELS.rank_members(self.handle.words, tolerance)
        pop.rank[:size][unevaluated] = UNEVALUATED
        self.run["tolerance"] = tolerance

    def become(self, other: "Engine") -> None:
        """Take over another engine in one step, so that Ctrl-C leaves the old run or the new."""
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
