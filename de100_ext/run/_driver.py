"""What a front end needs from a run, beyond what its users do."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

import numpy as np

from .._checks import NO_LIMIT
from .._engine import attribution
from .._engine.box import Box
from .._engine.engine import Engine
from .._engine.metadata import Evaluation
from .._engine.ranking import INFEASIBLE, sort_key
from .._engine.state import CR, UNEVALUATED, F, RowShape
from . import _extending, _seeding
from ._rows import broken_constraints
from ._stops import StopCriteria, Stops
from ._witnesses import Probe, note_witnesses, run_has_changed


class Driver:
    """An adapter's interface to a run, as `Optimizer.driver`.

    Evaluations are numbered from 0, in the order in which they are told. A member is always one of
    the members before the last batch, or a point of that batch. So an adapter can keep its
    framework's individuals under those numbers, and drop the others.

    Attributes:
        stops: The limits, the target and the tolerances.

    Example:
        >>> import de100_ext as de
        >>> driver = de.optimizer("lshade", [(-5, 5)] * 2, max_evals=3000, seed=1).driver
        >>> while not driver.tell(((driver.ask() - 1) ** 2).sum(axis=1)):
        ...     pass
        >>> print(driver.best_point().round(3))
        [1. 1.]
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.stops = Stops(engine)

    @property
    def box(self) -> Box:
        """The bounds, and which variables are integers or categories."""
        return self._engine.box

    @property
    def constrained(self) -> bool:
        """Whether the run has been told violations."""
        return self._engine.constrained

    @property
    def uses_rows(self) -> bool:
        """Whether the algorithm gains from each constraint or residual, in `tell`."""
        return self._engine.algorithm.plan_rows is not None

    @property
    def waiting(self) -> bool:
        """Whether a batch has been asked and not yet told."""
        return bool(self._engine.run["pending"])

    @property
    def best_evaluation(self) -> int:
        """The number of the best point."""
        return int(self._engine.state.best.eval_index[0])

    @property
    def shortcoming(self) -> str | None:
        """Why the best point is of no use, if so."""
        return self.describe_shortcoming()

    def describe_shortcoming(
        self, names: Sequence[str] = (), row: np.ndarray | None = None
    ) -> str | None:
        """Word `shortcoming` with the constraints' `names`. Give their `row` if `tell` had none."""
        best, n_evals = self._engine.state.best, self._engine.run["n_evals"]
        if best.rank[0] < INFEASIBLE:
            return None
        if not (best.f[0] < math.inf or best.violation[0] > 0):
            return f"found no finite value in {n_evals} evaluations"
        message = f"found no feasible point with a finite value in {n_evals} evaluations"
        broken = broken_constraints(self.best().row if row is None else row, names)
        return f"{message}; the best point breaks {broken}" if broken else message

    def best(self) -> Evaluation:
        """What the best point gave. Those that `keep` holds count too."""
        return self._leader()[1]

    def best_point(self) -> np.ndarray | None:
        """The point that `best` speaks of, if there is one."""
        engine = self._engine
        place = self._leader()[0] if engine.metadata.finished else None
        if place is not None:
            return engine.widened(engine.points[place : place + 1])[0]
        if not engine.run["n_gen"]:
            return None
        return engine.as_evaluated(engine.state.best, slice(1))[0]

    @property
    def is_random(self) -> bool:
        """Whether `auto` has seen one point give different results. `best` is then an estimate."""
        return bool(self._engine.run["is_random"])

    def evals_by_searcher(self) -> dict[str, int]:
        """Count each searcher's evaluations, for `Optimizer.evals_by_searcher`."""
        engine = self._engine
        n_evals = int(engine.run["n_evals"])
        return attribution.evals_by_searcher(engine.accounts, n_evals, self._unclaimed)

    def found_by(self) -> str | None:
        """The name of the searcher that found the point that `best` speaks of, if there is one."""
        accounts, place = self._engine.accounts, self._leader()[0]
        if place is not None:
            return attribution.asker_of(accounts, place, self._unclaimed)
        if not self._engine.run["n_gen"]:
            return None
        return attribution.finder_of(accounts, self.best_evaluation, self._unclaimed)

    def start_from(self, points: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Draw the initial population again, before the first batch, with these points first.

        Returns the places of the points taken. That is all of them, unless they are so alike that
        the search could not move without random points in place of some.
        """
        engine, points = self._engine, self.box.check_points(points, "points")
        kept = _seeding.places_to_keep(points, engine)
        engine.start_from(generator, points[kept])
        engine.metadata.sweeping = False
        return kept

    def reseed(self, generator: np.random.Generator) -> None:
        """Go on with other random numbers, as when several runs fork from one."""
        self._engine.state.rng[:] = generator.integers(-(2**63), 2**63)

    def expect_rows(self, kind: Literal["constraints", "residuals"]) -> None:
        """Say before `compile` or `ask` what `tell` will get, to compile nothing in vain."""
        if not self._engine.row_shape.kind and not self.waiting:
            self._engine.expect_rows(RowShape(kind))

    def points_at(self, shares: np.ndarray) -> np.ndarray:
        """Turn shares of the free variables' ranges into points. A log scale is followed."""
        low, high = self._engine.search_bounds()
        points = low + shares * (high - low)
        if self._engine.has_logs:
            return self._engine.in_user_units(points)
        return self._engine.widened(points).clip(self.box.low, self.box.high)

    def compile(self) -> None:
        """Compile the algorithm now, so that a framework's clock need not count it."""
        self._engine.compile()

    def replace_batch(self, points: np.ndarray) -> None:
        """Take these points for the waiting batch, as `Optimizer.tell` does with its `points`."""
        self._engine.replace_batch(points)

    def set_tolerance(self, tolerance: float) -> None:
        """Set the violation that selection lets pass from now on, as in `Optimizer.tell`."""
        if tolerance != self._engine.run["tolerance"]:
            self._engine.set_tolerance(tolerance)

    def ask(self) -> np.ndarray:
        """Return the next batch, even past a stop. The budget, though, must not be spent."""
        self.stops.start_watch()
        return self._engine.ask()

    def tell(
        self,
        values: np.ndarray,
        violations: np.ndarray | None = None,
        largest_violations: np.ndarray | None = None,
        *,
        constraints: np.ndarray | list[np.ndarray] | None = None,
        residuals: np.ndarray | list[np.ndarray] | None = None,
    ) -> bool:
        """Report on the batch quickly, in float arrays. Returns whether the run is done.

        `constraints` or `residuals` has a row for each point. A constraint is met up to zero.
        In a list, a row of m numbers that is not read may be an empty array of shape (0, m).
        """
        engine = self._engine
        trials, count = engine.state.trials, len(values)
        if not 0 < count == engine.run["pending"]:
            raise ValueError(f"got {count} values for a batch of {engine.run['pending']} points")
        stops = self.stops
        stops.read_watch()
        if engine.algorithm.plan_rows and not engine.metadata.rows_vary:
            self._take_rows(constraints, residuals)
        trials.f[:count] = values
        if violations is not None:
            engine.constrained = True
            trials.violation[:count] = violations
        elif engine.constrained:
            trials.violation[:count] = 0.0
        try:
            is_done = engine.tell()
        finally:  # Ctrl-C is heard as the kernel returns
            if largest_violations is not None or constraints is not None:
                self._note_best(count, largest_violations, constraints)
        engine.metadata.finished.clear()
        if residuals is not None and engine.has_large_rows:
            engine.free_rows()
        if "witnesses" not in engine.metadata.origin:
            note_witnesses(engine)
        return is_done or stops.ended_early

    def keep(self, evaluations: Iterable[tuple[int, Evaluation]]) -> None:
        """Hold evaluations by their places in the waiting batch, so that no error loses them."""
        first = int(self._engine.run["n_evals"])
        if self.waiting:
            self._held().update((first + place, each) for place, each in evaluations)

    def kept(self) -> dict[int, Evaluation]:
        """Return what `keep` holds for the waiting batch, by place."""
        if not self._engine.metadata.finished:
            return {}
        first = int(self._engine.run["n_evals"])
        return {number - first: each for number, each in self._held().items()}

    def member_evaluations(self) -> np.ndarray:
        """The members' numbers: `Optimizer.population.evaluation`, without the cost of the rest."""
        return self._engine.state.pop.eval_index[self._engine.evaluated_places()].copy()

    def last_batch(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The points and values last told, and the best value before them.

        The arrays are views, which hold until the next `ask`. Do not write to them.
        """
        engine, run = self._engine, self._engine.run
        best_before = float(run["previous_best"]) if run["n_gen"] > 1 else math.inf
        points = engine.points[: run["told"]]
        if engine.has_fixed:
            points = engine.widened(points)
        return points, engine.state.trials.f[: run["told"]], best_before

    def mean_controls(self) -> tuple[float, float]:
        """The mean F and CR of the last batch."""
        means = self._engine.state.trials.controls[:, : self._engine.run["told"]].mean(axis=1)
        return means[F], means[CR]

    def start_lap(
        self, max_evals: int | None = None, max_gens: int = NO_LIMIT, max_time: float | None = None
    ) -> None:
        """Go on to these new totals with a new schedule, for loops that outlast the budget.

        With no limit given, the lap is twice as long as the last. It starts afresh with the best
        point. With a limit, a population that has shrunk or settled grows again: over the whole
        box for a long lap, round the best point for a short one. Many small steps share one lap.
        Without `max_time`, a limit on seconds stays unless it is spent.
        """
        if max_time is None:
            max_time = math.inf if self.stops.out_of_time else self.stops.max_time
        _extending.start_lap(self._engine, max_evals, max_gens, max_time)

    def extend(self, **stops: float | None) -> None:
        """Change the stops named, between two batches, as the keywords of `resume` do."""
        criteria = StopCriteria.checked(**stops)
        if self.waiting:
            raise RuntimeError("the stops can change only between two batches; finish this one")
        _extending.check_ahead(self._engine, criteria)
        self.stops.stop_watch()
        _extending.change_stops(self._engine, criteria)

    def has_problem_changed(
        self,
        problem: Any,
        evaluate: Callable[[np.ndarray], Evaluation],
        best_row: np.ndarray | None = None,
    ) -> bool:
        """Whether known points now give other values, beyond noise. The budget is not charged.

        Args:
            problem: The user's objects. Their random generators are put back as they were.
            evaluate: Gives what one point gives now.
            best_row: The best point's constraints, if `tell` was not given them.
        """
        from ._noise import NoiseSources  # most runs need not wait for cloudpickle to load

        if (point := self.best_point()) is None:
            return False
        best = self.best() if best_row is None else Evaluation(*self.best(), best_row)
        with NoiseSources(problem).restored():
            return run_has_changed(self._engine, Probe(point, best), evaluate)

    @property
    def _unclaimed(self) -> str:
        return self._engine.algorithm.unclaimed or self._engine.algorithm.name

    def _held(self) -> dict[int, Evaluation]:
        held = self._engine.metadata.finished
        if held and next(iter(held)) < self._engine.run["n_evals"]:  # told since
            held.clear()
        return held

    def _leader(self) -> tuple[int | None, Evaluation]:
        """Return the best evaluation, after its place if it is in the waiting batch."""
        engine, best = self._engine, self._engine.state.best
        rivals: list[tuple[int | None, Evaluation]] = []
        if best.rank.item(0) != UNEVALUATED:
            violation = best.violation.item(0)
            told = Evaluation(best.f.item(0), violation, violation)
            known = engine.metadata.best.get(self.best_evaluation, told)
            rivals.append(
                (None, Evaluation(told.value, violation, known.largest_violation, known.row))
            )
        if engine.metadata.finished and not self.is_random:
            rivals += self.kept().items()
            rivals.sort(key=lambda rival: sort_key(*rival[1][:2]))
        return rivals[0] if rivals else (None, Evaluation(math.inf))

    def _take_rows(self, constraints: Any, residuals: Any) -> None:
        engine, rows = self._engine, residuals if constraints is None else constraints
        if rows is None and not engine.row_shape.kind:
            return
        shape = RowShape()
        if rows is not None and (length := rows[0].shape[-1]):
            shape = RowShape("residuals" if constraints is None else "constraints", length)
        if shape != engine.row_shape:
            self.stops.stop_watch()  # this may compile
            engine.expect_rows(shape)
            self.stops.start_watch()
        if rows is None or not engine.reads_rows:
            return
        room, length = engine.state.work.rows, shape.length
        # The padding is cleared too, as a batch that the budget has cut leaves NaN there.
        if not isinstance(rows, list):
            room[: len(rows), :length], room[: len(rows), length:] = rows, 0.0
            return
        for place, row in enumerate(rows):
            if row.size:  # room that is never written takes no memory
                room[place, :length], room[place, length:] = row, 0.0

    def _note_best(self, count: int, largest: Any, constraints: Any) -> None:
        """Keep a new best point's row and largest violation, which the state does not hold."""
        engine, number = self._engine, self.best_evaluation
        place = number - (engine.run["n_evals"] - count)
        best = engine.state.best
        if self.is_random and not self.waiting:
            self._note_mean_row(constraints)
        elif place >= 0 and not self.waiting:
            has_row = constraints is not None and constraints[place].ndim == 1
            row = constraints[place].copy() if has_row else None
            worst = constraints[place].max(initial=0.0) if largest is None else largest[place]
            evaluation = Evaluation(best.f.item(0), best.violation.item(0), float(worst), row)
            engine.metadata.best = {number: evaluation}

    def _note_mean_row(self, constraints: Any) -> None:
        """`auto` leaves its best point's mean constraints in the first row, if it reads them."""
        engine, best = self._engine, self._engine.state.best
        if engine.reads_rows and engine.run["has_mean_row"] and constraints is not None:
            row = engine.state.work.rows[0, : engine.row_shape.length].copy()
            numbers = best.f.item(0), best.violation.item(0), float(row.max(initial=0.0))
            engine.metadata.best = {self.best_evaluation: Evaluation(*numbers, row)}
        elif engine.run["improved"] or not best.violation.item(0):
            engine.metadata.best = {}
