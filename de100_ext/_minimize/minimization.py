"""The loop behind `minimize` and `resume`, which never loses a finished evaluation."""

import contextlib
import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import _processes
from .._checks import whole_number
from .._engine.metadata import Evaluation
from ..run import Optimizer, _seeding
from ..run._loop import Loop, compile_objective
from ..run._optimizer import engine_of
from .checkpoint import Checkpoint
from .constraints import entry_names
from .fit import FitProblem, add_fit
from .problem import BatchResults, Keep, UserProblem
from .results import final_result, stop_test

_SLOW_BATCH_SECONDS = 0.2  # a longer one is taken point by point, to save and show progress within
_BATCHES_TO_JUDGE = 5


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
        self._wants_to_stop = None if callback is None else stop_test(callback)
        self._workers = _count_or_map(workers)
        self._evaluate = self._evaluator(problem)
        problem.learn_sizes(self._engine.metadata.origin.get("sizes", {}))
        self._show: Callable[[], None] | None = None
        self._is_slow = False  # whether the last batch took long, and someone attends to the run

    def has_problem_changed(self) -> bool:
        """Since the run's points were evaluated."""

        def evaluate(point: np.ndarray) -> Evaluation:
            return next(self._evaluate(point[None], lambda finished: None).by_row())[1]

        with self._attaching_run():
            return self._driver.has_problem_changed(self._problem, evaluate)

    def run(self, progress: bool, change_stops: Callable[[], None] | None) -> None:
        """Until a stop or the callback ends it. `change_stops` is called once no batch waits."""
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
            with self._attaching_run():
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
        result = final_result(self._run, entry_names(problem.constraints, problem.constraint_sizes))
        if isinstance(problem, FitProblem):
            bare = FitProblem(problem.objective, [])
            evaluate = self._evaluator(bare) if problem.constraints else self._evaluate
            with self._attaching_run():
                add_fit(result, problem, evaluate, self._driver.box)
        return result

    def _evaluator(self, problem: UserProblem) -> Callable[[np.ndarray, Keep], BatchResults]:
        if self._workers == 1:
            return problem.evaluate
        from .workers import Workers  # most runs need not wait for these to load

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
        idleness = _Idleness(self._run, self._workers)
        while not done:
            started = time.monotonic() if attended else 0.0
            # A checkpoint's first batch goes through `tell`, which notes a point to probe.
            is_plain = objective.proven and not (self._checkpoint and self._run.n_gen == 0)
            done = self._slice(loop) if loop and is_plain else self._batch()
            if idleness.is_watching:
                idleness.note_batch()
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
            if self._is_slow or (self._engine.metadata.finished and driver.kept()):
                self._evaluate_rows(points, self._rows_left(points))
                kept = driver.kept()
                return BatchResults.of([kept[row] for row in sorted(kept)], self._problem).tell(
                    driver
                )
            results = self._evaluate(points, self._keep)
            return results.tell(driver)
        except BaseException:
            if results is not None:
                driver.keep(results.by_row())
            raise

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

    def _rows_left(self, points: np.ndarray) -> list[int]:
        kept = self._driver.kept()
        return [row for row in range(len(points)) if row not in kept]

    def _evaluate_rows(self, points: np.ndarray, rows: Sequence[int]) -> None:
        """Into the run's keeping: one by one, if that is how they are evaluated."""
        if len(rows) != 1 and (
            not rows or (self._workers == 1 and not self._problem.takes_batches)
        ):
            for row in rows:
                self._evaluate_rows(points, [row])
            return

        def keep(evaluations: Iterable[tuple[int, Evaluation]]) -> None:
            self._keep((rows[i], each) for i, each in evaluations)

        results = self._evaluate(points[rows], keep)
        try:
            keep(results.by_row())
        except BaseException:
            self._driver.keep((rows[i], each) for i, each in results.by_row())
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
        if self._checkpoint and self._checkpoint.is_due:
            self._save()

    def _save(self) -> None:
        """Bring the run up to date, and its checkpoint if there is one."""
        if self._driver.waiting:  # between two, this could end a run that the loop takes to go on
            self._driver.stops.read_watch()
        self._engine.metadata.origin["sizes"] = self._problem.sizes
        if self._checkpoint:
            self._checkpoint.save(self._run)

    @contextlib.contextmanager
    def _attaching_run(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            with contextlib.suppress(AttributeError):  # a frozen exception class
                error.de100_optimizer = self._run  # type: ignore[attr-defined]
                error.add_note(
                    f"{self._run!r} is kept as this error's de100_optimizer; see de100_ext.resume"
                )
            raise


class _Idleness:
    """Says once if an algorithm that could fill the workers leaves them mostly idle."""

    def __init__(self, run: Optimizer, workers: Any) -> None:
        self._run, self._workers = run, workers
        self._batches = self._evaluations = self._places = 0
        is_pool = not callable(workers) and workers > 1
        self.is_watching = is_pool and run.options.get("batch_size", 0) in (None, 1)

    def note_batch(self) -> None:
        count = len(self._run.driver.last_batch()[1])
        self._batches, self._evaluations = self._batches + 1, self._evaluations + count
        self._places += math.ceil(count / self._workers) * self._workers
        if self._batches >= _BATCHES_TO_JUDGE and 2 * self._evaluations < self._places:
            self.is_watching = False
            warnings.warn(
                f"{self._run.algorithm}'s batches have kept the {self._workers} workers only "
                f"{self._evaluations / self._places:.0%} busy; pass batch_size={self._workers}",
                stacklevel=5,
            )


def _count_or_map(workers: Any) -> int | Callable[..., Any]:
    if callable(workers):
        return workers
    count = _processes.core_count() if workers == -1 else whole_number(workers, "workers", 1, 4096)
    if count > 1 and _processes.is_daemonic():
        warnings.warn("a daemonic process may start no workers, so it works alone", stacklevel=4)
        return 1
    return count
