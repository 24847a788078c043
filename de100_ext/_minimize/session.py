"""The loop behind `minimize` and `resume`, which never loses a finished evaluation."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .. import _processes
from .._checks import whole_number
from .._engine.metadata import Evaluation
from ..run import Optimizer, _seeding
from ..run._loop import Loop, compile_objective
from ..run._optimizer import engine_of
from . import identity
from .checkpoint import Checkpoint
from .problem import Keep, Problem, Results
from .results import stop_test

_SLOW_BATCH_SECONDS = 0.2  # a longer one is taken point by point, to save and show progress within


class Session:
    """One call of `minimize` or `resume`, on a run that may have begun in another."""

    def __init__(
        self,
        run: Optimizer,
        problem: Problem,
        workers: Any,
        callback: Any,
        checkpoint: Checkpoint | None,
    ) -> None:
        if run.driver.constrained and not problem.constraints:
            raise ValueError("this run has constraints: pass them to resume again")
        self._run, self._driver, self._engine = run, run.driver, engine_of(run)
        self._problem, self._checkpoint = problem, checkpoint
        self._wants_to_stop = None if callback is None else stop_test(callback)
        self._workers = _count_or_map(workers)
        self._evaluate: Callable[[np.ndarray, Keep], Results] = problem.evaluate
        self._show: Callable[[], None] | None = None
        self._stack = contextlib.ExitStack()
        self._slow = True  # until a batch has shown otherwise

    def run(self, progress: bool, change_stops: Callable[[], None] | None) -> None:
        """Until a stop or the callback ends it. `change_stops` is called once no batch waits."""
        is_saved = self._checkpoint is None or self._checkpoint.path.exists()
        if self._run.done and change_stops is None and is_saved:
            return
        with self._stack:
            self._prepare(progress)
            try:
                if change_stops is not None:
                    if self._driver.waiting:
                        self._finish_batch(self._driver.ask())
                    change_stops()
                if not self._run.done:
                    self._loop()
            except BaseException as error:
                self._attach_run(error)
                self._close(interrupted=True)
                raise
            self._close(interrupted=False)

    def _prepare(self, progress: bool) -> None:
        if self._workers != 1:
            from .workers import Workers  # most runs need not wait for these to load

            workers = self._stack.enter_context(Workers(self._problem, self._workers))
            self._evaluate = workers.evaluate
        if self._checkpoint:
            self._note_problem(interrupted=False)
            self._checkpoint.claim(self._run)
        if progress:
            from .progress import run_progress

            self._show = self._stack.enter_context(run_progress(self._run))

    def _loop(self) -> None:
        objective, compiled = self._problem.objective, None
        if self._workers == 1 and not self._problem.constraints and objective.layout != "columns":
            dim, vectorized = len(self._driver.box.low), self._problem.takes_batches
            compiled = compile_objective(objective.function, dim, objective.args, vectorized)
        if self._driver.stops.max_time < math.inf and self._run.n_gen == 0:
            self._fit_population_to_time()
        loop = None
        if compiled:
            loop = self._stack.enter_context(Loop(self._engine, self._driver.stops, compiled))
        attended, done = self._checkpoint or self._show, False
        step = self._attended_batch if attended else self._batch
        while not done:
            done = self._slice(loop) if loop and objective.proven else step()
            if attended:
                self._attend()
            if self._wants_to_stop is not None and self._wants_to_stop(self._run):
                break

    def _batch(self) -> bool:
        """Like the other steps, it returns whether the run is done."""
        driver, results = self._driver, None
        points = driver.ask()
        if self._engine.metadata.finished and driver.kept():
            return self._finish_batch(points)
        try:
            results = self._evaluate(points, self._keep)
            return driver.tell(*results)
        except BaseException:
            if results is not None:
                driver.keep(results.by_row())
            raise

    def _attended_batch(self) -> bool:
        started = time.monotonic()
        done = self._finish_batch(self._driver.ask()) if self._slow else self._batch()
        self._slow = time.monotonic() - started > _SLOW_BATCH_SECONDS
        return done

    def _slice(self, loop: Loop) -> bool:
        """Python takes over a batch that the compiled loop has begun and left."""
        if not self._driver.kept():
            try:
                done = loop.advance() if self._wants_to_stop is None else loop.advance_one_batch()
                if not self._driver.waiting:
                    return done
                self._driver.keep(loop.unfinished_batch())
            except BaseException:
                self._driver.keep(loop.unfinished_batch())
                raise
        return self._finish_batch(self._driver.ask())

    def _finish_batch(self, points: np.ndarray) -> bool:
        """Evaluate the rows that have no result yet, and tell."""
        kept = self._driver.kept()
        rows = [row for row in range(len(points)) if row not in kept]
        if self._workers == 1 and not self._problem.takes_batches:
            for row in rows:
                self._evaluate_rows(points, [row])
        elif rows:
            self._evaluate_rows(points, rows)
        kept = self._driver.kept()
        table = np.array([kept[row] for row in range(len(points))])
        return self._driver.tell(*Results.from_table(table, bool(self._problem.constraints)))

    def _evaluate_rows(self, points: np.ndarray, rows: Sequence[int]) -> None:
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
        rows = [row for row in range(len(points)) if row not in self._driver.kept()]
        width = self._workers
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
            self._count_time_in_batch()
            self._checkpoint.save(self._run)

    def _close(self, interrupted: bool) -> None:
        self._count_time_in_batch()
        self._driver.stops.stop_watch()
        if self._checkpoint:
            self._note_problem(interrupted)
            self._checkpoint.save(self._run)

    def _count_time_in_batch(self) -> None:
        if self._driver.waiting:  # between two, this could end a run that the loop takes to go on
            self._driver.stops.read_watch()

    def _note_problem(self, interrupted: bool) -> None:
        origin = self._engine.metadata.origin
        identity.note_problem(origin, self._problem)
        origin["interrupted"] = interrupted

    def _attach_run(self, error: BaseException) -> None:
        with contextlib.suppress(AttributeError):  # a frozen exception class
            error.de100_optimizer = self._run  # type: ignore[attr-defined]
            error.add_note(
                f"{self._run!r} is kept as this error's de100_optimizer; see de100_ext.resume"
            )


def _count_or_map(workers: Any) -> int | Callable[..., Any]:
    if callable(workers):
        return workers
    return _processes.core_count() if workers == -1 else whole_number(workers, "workers", 1, 4096)
