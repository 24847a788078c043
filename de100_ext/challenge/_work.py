"""A worker's part: take one run further. Everything it needs comes in the job."""

import copy
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._checks import NO_LIMIT
from .._version import __version__
from ..functions import cec2019
from ..functions._scoring import THRESHOLDS
from ..run import restore
from ..run._loop import compile_objective
from ._entries import Settings, load_solver
from ._record import Record

JOB_SECONDS = 10.0
_ONE_BASELINE_AT_A_TIME = threading.Lock()  # CMAES draws from numpy's global generator


class Job(NamedTuple):
    settings: Settings
    seed: int
    record: Record
    checkpoint: bytes | None = None
    until: int = NO_LIMIT  # pause with the batch that reaches this many evaluations
    seconds: float = JOB_SECONDS  # pause after this long; a baseline cannot pause
    version: str = __version__


class Outcome(NamedTuple):
    record: Record
    checkpoint: bytes | None = None


def advance(job: Job, go_on: Callable[[Record], bool] = lambda record: True) -> Outcome:
    """`go_on` is asked several times a second. A failure comes back in the record."""
    record, checkpoint = copy.deepcopy(job.record), None
    started = time.thread_time()
    try:
        if job.version != __version__:
            raise RuntimeError(f"a worker has de100-ext {__version__}, not {job.version}")
        if job.settings.is_ours:
            checkpoint = _advance_ours(job, record, go_on)
        else:
            _run_baseline(job, record, go_on)
    except (Exception, SystemExit) as error:
        return failure(job, error)
    record.cpu_seconds += time.thread_time() - started
    return Outcome(record, checkpoint)


def failure(job: Job, error: BaseException) -> Outcome:
    """The run as it was before this job, so that the next command can try again."""
    record = copy.deepcopy(job.record)
    record.error = f"{type(error).__name__}: {error}"
    if frames := traceback.extract_tb(error.__traceback__):
        record.error += f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
    return Outcome(record, job.checkpoint)


def _advance_ours(job: Job, record: Record, go_on: Callable[[Record], bool]) -> bytes | None:
    run = restore(job.checkpoint) if job.checkpoint else job.settings.start(job.seed)
    function = cec2019(job.settings.function)
    objective = compile_objective(function, function.dim, (), vectorized=True)
    assert objective is not None
    loop = run.driver._compiled_loop(objective)  # noqa: SLF001  for our kernels only
    deadline = time.monotonic() + job.seconds
    while True:
        # A slice ends with any batch that the record must see, so it can skip the others.
        loop.advance(min(job.until, record.next_curve_evals), THRESHOLDS[record.digits])
        points, values, best_before = run.driver.last_batch()
        record.evals, record.f = run.n_evals - len(values), best_before
        record.add(points, values, job.settings.max_evals)
        if not record.solved:
            record.x = np.asarray(run.best_x).tolist()
        pause = not go_on(record) or record.evals >= job.until or time.monotonic() > deadline
        if record.finished:
            return None
        if pause:
            return run.to_bytes()


class _RunOver(BaseException):
    """Not an Exception, so that the algorithm's own handlers let it pass."""


def _run_baseline(job: Job, record: Record, go_on: Callable[[Record], bool]) -> None:
    settings = job.settings
    function = cec2019(settings.function)
    low, high = function.bounds.T

    def objective(points: np.ndarray) -> np.ndarray:
        values = function(points)
        if len(values) and not record.finished:
            inside = ((low <= points) & (points <= high)).all(axis=1)
            record.add(points, np.where(inside, values, np.nan), settings.max_evals)
        if not go_on(record) or record.finished:
            raise _RunOver
        return values

    solver = load_solver(settings.algorithm, settings.options)
    with _ONE_BASELINE_AT_A_TIME:
        try:
            solver(objective, function.bounds, settings.max_evals, job.seed)
            record.finished = True  # it gave up before its budget
        except _RunOver:
            pass
