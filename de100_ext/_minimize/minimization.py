"""The loop behind `minimize` and `resume`, which never loses a finished evaluation."""

import contextlib
import copy
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._engine.metadata import Evaluation
from .._engine.ranking import sort_key
from ..run import Optimizer, _extending, _seeding
from ..run._constraints import Constraint
from ..run._loop import Loop, compile_objective
from ..run._optimizer import engine_of
from ..run._problem import BatchResults, Slots, UserProblem, keep_nothing
from .checkpoint import Checkpoint
from .fit import FitProblem
from .fit_result import add_fit
from .gap_alarm import GapAlarm
from .gaps import Gaps
from .results import final_result, stop_test
from .worker_count import Idleness, count_or_map

_SLOW_BATCH_SECONDS = 0.2  # a longer one is taken point by point, to save and show progress within


class Minimization(contextlib.ExitStack):
    """One call of `minimize` or `resume`, on a run that may have begun in another."""

    def __init__(
        self,
        run: Optimizer,
        problem: UserProblem,
        workers: Any,
        callback: Any,
        checkpoint: Checkpoint | None,
    ) -> None:
        super().__init__()
        if run.driver.constrained and not problem.constraints:
            raise ValueError("this run has constraints: pass them to resume again")
        self._run, self._driver, self._engine = run, run.driver, engine_of(run)
        self._problem, self._checkpoint = problem, checkpoint
        self._earlier_evals = run.n_evals
        self._gaps = self._known_gaps(problem) if isinstance(problem, FitProblem) else None
        self._wants_to_stop = None if callback is None else stop_test(callback)
        self._workers = count_or_map(workers)
        self._evaluate = self._evaluator(problem)
        self._show: Callable[[], None] | None = None
        self._is_slow = False  # whether the last batch took long, and someone attends to the run

    def has_problem_changed(self) -> bool:
        """Since the run's points were evaluated."""

        def evaluate(point: np.ndarray) -> Evaluation:
            return dict(self._evaluate(point[None], keep_nothing).by_row())[0]

        if self._gaps and self._gaps.has_left_out_too_much:
            return False  # its values are about to be dropped
        with attaching_run(self._run):
            return self._driver.has_problem_changed(self._problem, evaluate)

    def run(self, progress: bool, change_stops: Callable[[], None] | None) -> None:
        """Until a stop or the callback ends it. `change_stops` is called once no batch waits."""
        self._problem.learn_sizes(self._engine.metadata.origin.get("sizes", {}))
        is_saved = self._checkpoint is None or self._checkpoint.path.exists()
        if self._run.done and change_stops is None and is_saved:
            return
        if self._checkpoint:
            self._engine.metadata.origin["constraints"] = self._problem.constraint_bounds
            self._checkpoint.claim(self._run)
        if progress:
            from .progress import run_progress

            self._show = self.enter_context(run_progress(self._run))
        self._is_slow = bool(self._checkpoint or self._show)  # until a batch has shown otherwise
        try:
            with attaching_run(self._run):
                if change_stops is not None:
                    if self._driver.waiting:
                        self._batch()
                    change_stops()
                if not self._run.done:
                    self._loop()
        finally:
            self._save()
            self._driver.stops.stop_watch()

    def result(self) -> Any:
        problem = self._problem
        with attaching_run(self._run):
            result = final_result(self._run, problem.constraints, *self._best_with_row())
        if isinstance(problem, FitProblem):
            bare = problem.bare()
            evaluate = self._evaluate if bare is problem else self._evaluator(bare)
            # With constraints, the run's rows are theirs.
            noise = 0.0 if problem.constraints else float(self._engine.run["row_noise"])
            is_inherited = self._engine.state.best.eval_index[0] < self._earlier_evals
            with attaching_run(self._run):
                add_fit(result, problem, evaluate, self._driver.box, noise, is_inherited)
        return result

    def _best_with_row(self) -> tuple[Evaluation, list[int]]:
        """And each constraint's size there. A long or uneven row must be evaluated again."""
        best, constraints = self._driver.best(), self._problem.constraints
        sizes, point = self._problem.constraint_sizes, self._driver.best_point()
        sides = [len(each.sides(n).places) for each, n in zip(constraints, sizes, strict=False)]
        is_known = best.row is not None and best.row.shape == (sum(sides),)
        if is_known or not constraints or point is None or self._driver.is_random:
            return best, sizes
        readings = [np.asarray(each.rows(point[None])) for each in constraints]
        with np.errstate(invalid="ignore", over="ignore"):
            row = np.hstack([*map(Constraint.signed, constraints, readings)])[0]
        return Evaluation(*best, row), [rows.shape[1] for rows in readings]

    def _known_gaps(self, problem: FitProblem) -> Gaps:
        """An earlier release saved none, and its points with a value had none."""
        gaps, sizes = problem.objective.gaps, self._engine.metadata.origin.get("sizes", {})
        if "gaps" in sizes:
            gaps.merge(Gaps.restored(sizes["gaps"]))
        elif self._run.best_f < math.inf:
            gaps.never_given = 0
        return gaps

    def _evaluator(self, problem: UserProblem) -> Callable[..., BatchResults]:
        if self._workers == 1:
            return problem.evaluate
        from ..run._workers import Workers  # most runs need not wait for these to load

        return self.enter_context(Workers(problem, self._workers)).evaluate

    def _loop(self) -> None:
        objective, compiled = self._problem.objective, None
        if self._problem.constraints:
            self._driver.expect_rows("constraints")
        elif isinstance(self._problem, FitProblem):
            self._driver.expect_rows("residuals")
        elif self._workers == 1 and objective.layout != "columns":
            dim, vectorized = len(self._driver.box.low), self._problem.takes_batches
            compiled = compile_objective(objective.function, dim, objective.args, vectorized)
        if self._driver.stops.max_time < math.inf and self._run.n_gen == 0:
            self._fit_population_to_time()
        loop = compiled and self.enter_context(Loop(self._engine, self._driver.stops, compiled))
        attended, done = self._checkpoint or self._show, False
        # Only Python's `tell` notes witnesses, and only its `ask` gives x0 exactly on a log scale.
        starts_in_python = self._checkpoint or self._engine.has_logs
        idleness = Idleness(self._run, self._workers)
        alarm = None
        if isinstance(self._problem, FitProblem):
            alarm = GapAlarm(self._run, self._problem, self._evaluator)
        while not done:
            started = time.monotonic() if attended else 0.0
            is_plain = objective.proven and not (starts_in_python and self._run.n_gen == 0)
            done = self._slice(loop) if loop and is_plain else self._batch()
            if idleness.is_watching:
                idleness.note_batch()
            if alarm and alarm.is_watching:
                alarm.note_batch()
            if attended:
                self._is_slow = time.monotonic() - started > _SLOW_BATCH_SECONDS
                self._attend()
            if self._wants_to_stop is not None and self._wants_to_stop(self._run):
                break

    def _batch(self) -> bool:
        """Evaluate the points without a result, and tell. Returns whether the run is done."""
        driver, results = self._driver, None
        points = driver.ask()
        try:
            if self._is_slow or driver.kept():
                results = self._complete(points)
            else:
                results = self._evaluate(points, self._keep, self._slots())
            if self._gaps and self._gaps.has_left_out_too_much:
                results = None  # of no use to keep
                results = self._evaluate_anew(self._gaps)
            return results.tell(driver)
        except BaseException:
            if results is not None:
                driver.keep(results.by_row())
            raise

    def _evaluate_anew(self, gaps: Gaps) -> BatchResults:
        """Masked residuals have proved to be no gap in the data, so values without them are void.

        If the run has been told any, it starts afresh from the best point of this batch.
        """
        engine = self._engine
        while gaps.has_left_out_too_much:
            known = copy.copy(gaps)
            results = self._evaluate(self._driver.ask(), keep_nothing, self._slots())
            if engine.run["n_gen"] and engine.state.best.f[0] < math.inf:
                place, _ = min(results.by_row(), key=lambda each: sort_key(*each[1][:2]))
                _extending.start_afresh(engine, self._driver.ask()[place])
                results = self._evaluate(self._driver.ask(), keep_nothing, self._slots())
            engine.metadata.finished.clear()
            gaps.follow(known)
        return results

    def _slots(self) -> Slots | None:
        return None if self._problem.has_short_rows else self._engine.row_slots()

    def _slice(self, loop: Loop) -> bool:
        """Python takes over a batch that the compiled loop has begun and left."""
        if not self._driver.kept():
            try:
                done = loop.advance() if self._wants_to_stop is None else loop.advance_one_batch()
                if not self._driver.waiting:
                    return done
            finally:
                if self._driver.waiting:
                    self._driver.keep(loop.unfinished_batch())
        return self._batch()

    def _complete(self, points: np.ndarray) -> BatchResults:
        """What the run has kept of this batch, and the rest: one by one, if they come that way."""
        rows = self._rows_left(points)
        if self._workers == 1 and not self._problem.takes_batches:
            for row in rows:
                self._evaluate_rows(points, [row])
        elif rows:
            self._evaluate_rows(points, rows)
        kept = self._driver.kept()
        return BatchResults.of([kept[row] for row in range(len(points))], self._problem)

    def _rows_left(self, points: np.ndarray) -> list[int]:
        kept = self._driver.kept()
        return [row for row in range(len(points)) if row not in kept]

    def _evaluate_rows(self, points: np.ndarray, rows: Sequence[int]) -> None:
        """Their results go to `Driver.keep`, under their rows in the whole batch."""

        def keep(evaluations: Iterable[tuple[int, Evaluation]]) -> None:
            self._keep((rows[i], each) for i, each in evaluations)

        slots = self._slots()
        results = self._evaluate(points[rows], keep, slots and [slots[row] for row in rows])
        try:
            keep(results.by_row())
        except KeyboardInterrupt:  # it may have come when only some were kept
            keep(results.by_row())
            raise

    def _fit_population_to_time(self) -> None:
        """Time the first few evaluations, and plan for as many as there is time for."""
        if callable(self._workers) or self._problem.takes_batches:
            return  # a few points say nothing about the time for many
        points, stops = self._driver.ask(), self._driver.stops
        rows, width = self._rows_left(points), self._workers
        for end in range(width, len(rows), width):
            self._evaluate_rows(points, rows[end - width : end])
            stops.read_watch()
            if end == width:  # these had to wait for workers to start, or for imports
                warm = stops.seconds
                continue
            rate = (end - width) / max(stops.seconds - warm, 1e-9)
            expected = end + rate * (stops.max_time - stops.seconds)
            if _seeding.plan_first_batch(self._engine, expected):
                return

    def _keep(self, evaluations: Iterable[tuple[int, Evaluation]]) -> None:
        self._driver.keep(evaluations)
        self._attend()

    def _attend(self) -> None:
        if self._show:
            self._show()
        would_copy_much = self._engine.has_large_rows and self._driver.waiting
        if self._checkpoint and self._checkpoint.is_due and not would_copy_much:
            self._save()

    def _save(self) -> None:
        """Bring the run up to date, and its checkpoint if there is one."""
        if self._driver.waiting:  # between two, this could end a run that the loop takes to go on
            self._driver.stops.read_watch()
        self._engine.metadata.origin["sizes"] = self._problem.sizes
        if self._checkpoint:
            self._checkpoint.save(self._run)


@contextlib.contextmanager
def attaching_run(run: Optimizer) -> Iterator[None]:
    """Any error carries the run, so that the caller can go on with it."""
    try:
        yield
    except BaseException as error:
        with contextlib.suppress(AttributeError):  # a frozen exception class
            error.de100_optimizer = run  # type: ignore[attr-defined]
            error.add_note(f"{run!r} is kept as this error's de100_optimizer; see de100_ext.resume")
        raise
