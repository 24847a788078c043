"""A worker's part: take one run further. Everything it needs comes in the task."""

import contextlib
import functools
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._checks import NO_LIMIT
from .._version import __version__
from ..functions import cec2019
from ..run import Optimizer, constraint_rows, restore
from ..run._loop import Loop, compile_objective
from . import suites
from .entries import Settings
from .objective import Objective, RunOver
from .problems import EQUALITY_TOLERANCE
from .record import RunRecord, Tally

TASK_SECONDS = 10.0
_SEED_STRIDE = 2654435761  # Knuth's multiplier, which keeps the batches of two runs apart
ONE_AT_A_TIME = threading.RLock()  # for all that may draw from the global generators


class Task(NamedTuple):
    settings: Settings
    seed: int
    record: RunRecord
    checkpoint: bytes | None = None
    until: int = NO_LIMIT  # pause with the batch that reaches this many evaluations
    seconds: float = TASK_SECONDS  # pause after this long; a baseline cannot pause
    version: str = __version__

    @property
    def is_compiled(self) -> bool:
        """Whether it runs without Python or the GIL."""
        problem = self.settings.problem
        return self.settings.is_ours and problem.suite is not None and not problem.rules.library


class Outcome(NamedTuple):
    record: RunRecord
    checkpoint: bytes | None = None


def advance(task: Task, go_on: Callable[[RunRecord], bool] = lambda record: True) -> Outcome:
    """`go_on` is asked several times a second. A failure comes back in the record."""
    work = functools.partial(_advance, task, go_on)
    if task.is_compiled:
        return work()
    with ONE_AT_A_TIME:
        from_minionpy = task.settings.problem.rules.library == "minionpy"
        return suites.in_own_thread(work) if from_minionpy else work()


def failure(task: Task, error: BaseException) -> Outcome:
    """The run as it was before this task, so that the next command can try again."""
    record = task.record.copy()
    record.error = f"{type(error).__name__}: {error}"
    if frames := traceback.extract_tb(error.__traceback__):
        record.error += f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
    return Outcome(record, task.checkpoint)


def _advance(task: Task, go_on: Callable[[RunRecord], bool]) -> Outcome:
    tally = Tally(task.record.copy(), task.settings.problem, task.settings.max_evals)
    started, checkpoint = time.thread_time(), None
    try:
        if task.version != __version__:
            raise RuntimeError(f"a worker has de100-ext {__version__}, not {task.version}")
        tally.record.revisions = sorted({*task.record.revisions, task.settings.revision})
        if task.settings.is_ours:
            checkpoint = _advance_ours(task, tally, go_on)
        else:
            _run_baseline(task, tally, go_on)
    except (Exception, SystemExit) as error:
        return failure(task, error)
    tally.record.cpu_seconds += time.thread_time() - started
    return Outcome(tally.record, checkpoint)


def _advance_ours(task: Task, tally: Tally, go_on: Callable[[RunRecord], bool]) -> bytes | None:
    run = restore(task.checkpoint) if task.checkpoint else task.settings.start(task.seed)
    record, deadline = tally.record, time.monotonic() + task.seconds
    with (_slices if task.is_compiled else _batches)(task, run, tally) as step:
        while True:
            step()
            record.finished |= run.done
            pause = not go_on(record) or record.evals >= task.until or time.monotonic() > deadline
            if record.finished:
                return None
            if pause:
                return run.to_bytes()


@contextlib.contextmanager
def _slices(task: Task, run: Optimizer, tally: Tally) -> Iterator[Callable[[], None]]:
    """A slice ends with any batch that the record must see, so the record can skip the others."""
    problem, record = task.settings.problem, tally.record
    objective = compile_objective(cec2019(int(problem.key)), problem.dim, (), vectorized=True)
    assert objective is not None
    loop = Loop(run._engine, run.driver.stops, objective)  # noqa: SLF001  for our kernels only

    def step() -> None:
        next_target = problem.targets[len(record.hit_evals)]
        loop.advance(min(task.until, record.next_curve_evals), next_target)
        points, values, best_before = run.driver.last_batch()
        record.evals, record.f = run.n_evals - len(values), best_before
        tally.add(points, values, None)
        if not record.solved:
            record.x = np.asarray(run.best_x).tolist()

    yield step


@contextlib.contextmanager
def _batches(task: Task, run: Optimizer, tally: Tally) -> Iterator[Callable[[], None]]:
    problem, driver = task.settings.problem, run.driver
    evaluator = problem.evaluator()

    def on_plain_function() -> None:
        points = driver.ask()
        values = evaluator.source(points)
        driver.tell(values)
        tally.add(points, values, None)

    def on_any_problem() -> None:
        points = run.ask()
        # So that a pause changes no noise.
        evaluator.noise.reseed(task.seed * _SEED_STRIDE + run.n_evals)
        values = evaluator(points)
        if values.x is not None:
            driver.replace_batch(values.x)
        rows = constraint_rows(values.g, values.h, EQUALITY_TOLERANCE) if driver.uses_rows else None
        driver.tell(values.f, values.violation, constraints=rows)
        tally.add(points if values.x is None else values.x, values.f, values.violation)

    if problem.constrained:
        driver.expect_rows("constraints")
    if problem.is_plain:
        yield on_plain_function
    else:
        with evaluator.seeded(task.seed):
            yield on_any_problem


def _run_baseline(task: Task, tally: Tally, go_on: Callable[[RunRecord], bool]) -> None:
    settings, problem = task.settings, task.settings.problem
    solver, evaluator = settings.solver(), problem.evaluator()
    shown = problem.free if getattr(solver, "hides_fixed", False) else np.full(problem.dim, True)
    objective = Objective(problem, evaluator, tally, go_on, shown)
    bounds = np.array(problem.bounds)[shown]
    try:
        with evaluator.seeded(task.seed):
            if problem.free.any():
                solver(objective, bounds, settings.max_evals, task.seed)
            else:
                objective(bounds[:, 0])
    except (Exception, RunOver):
        if objective.ending is None:
            raise
    if objective.ending is None:
        if tally.record.evals == 0:
            raise RuntimeError("the algorithm returned without evaluating a point")
        tally.record.finished = True  # it gave up before its budget
    elif not isinstance(objective.ending, RunOver):
        raise objective.ending
