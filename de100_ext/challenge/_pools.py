"""Where jobs run: on this machine, or on a Dask cluster."""

import concurrent.futures
import contextlib
import sys
import threading
import time
from concurrent.futures import Future
from typing import Any, Protocol

from .. import _processes
from ._store import StudyError
from ._work import Job, Outcome, advance, failure


class Pool(Protocol):
    def slots(self) -> int:
        """How many jobs can run at once, just now."""

    def submit(self, job: Job) -> Future[Outcome]: ...

    def outcome(self, job: Job, future: Future[Outcome]) -> Outcome: ...

    def close(self) -> None:
        """End the jobs. Those that can hand in their progress have done so on return."""


class LocalPool:
    """Our runs release the GIL, so they run in threads.

    A baseline gets its thread's own process, where a crash takes no other run with it.
    """

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._threads = concurrent.futures.ThreadPoolExecutor(jobs)
        self._closing = threading.Event()
        self._processes: dict[int, Any] = {}

    def slots(self) -> int:
        return self._jobs

    def submit(self, job: Job) -> Future[Outcome]:
        if job.settings.is_ours:
            return self._threads.submit(advance, job, lambda _: not self._closing.is_set())
        return self._threads.submit(self._advance_in_process, job)

    def outcome(self, job: Job, future: Future[Outcome]) -> Outcome:
        return future.result()

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown()
        for process in self._processes.values():
            process.shutdown(kill_workers=True)

    def _advance_in_process(self, job: Job, tries: int = 2) -> Outcome:
        thread = threading.get_ident()
        if thread not in self._processes:
            self._processes[thread] = _processes.pool(1, single_threaded=True)
        try:
            future = self._processes[thread].submit(_advance_aside, job)
            while not self._closing.is_set():
                with contextlib.suppress(TimeoutError):
                    return future.result(timeout=0.1)
        except concurrent.futures.BrokenExecutor:
            self._processes.pop(thread).shutdown(kill_workers=True)
            if tries > 1:
                return self._advance_in_process(job, tries - 1)
            if not self._closing.is_set():
                return failure(job, RuntimeError("its process died twice"))
        return Outcome(job.record)


def _advance_aside(job: Job) -> Outcome:
    """What an algorithm prints must not mix with results on standard output."""
    with contextlib.redirect_stdout(sys.stderr):
        return advance(job)


class DaskPool:
    """Jobs carry their checkpoints, so workers need no shared disk. Dask repeats a lost job."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise StudyError('a scheduler needs Dask: pip install ".[dask]"') from None
        self._address = address
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise StudyError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._counted = 0, -float("inf")

    def slots(self) -> int:
        if time.monotonic() - self._counted > 1:
            self._check_connection()
            try:
                self._threads = sum(self._client.nthreads().values())
            except OSError:
                raise self._lost() from None
            self._counted = time.monotonic()
        return self._threads

    def submit(self, job: Job) -> Future[Outcome]:
        self._check_connection()
        return self._executor.submit(_Errand(job))

    def outcome(self, job: Job, future: Future[Outcome]) -> Outcome:
        try:
            return future.result()
        except concurrent.futures.CancelledError:
            raise self._lost() from None
        except Exception as error:  # it killed several workers, or they lack this package
            self._check_connection()
            return failure(job, error)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._client.close(timeout=5)

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> StudyError:
        return StudyError(f"lost the Dask scheduler at {self._address}; the same command goes on")


class _Errand:
    """Keeps Dask from searching a job's tuples and strings for tasks."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.__name__ = f"de100_F{job.settings.function}"  # for Dask's messages and dashboard

    def __call__(self) -> Outcome:
        import distributed

        worker = distributed.get_worker()
        task = worker.state.tasks[worker.get_current_task()]
        outcome = advance(self._job, lambda _: task.state != "cancelled")  # as after Ctrl-C
        halted = outcome.record.is_open and not self._job.settings.is_ours
        return Outcome(self._job.record) if halted else outcome
