"""Where tasks run: on this machine, or on a Dask cluster."""

import concurrent.futures
import contextlib
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any, Protocol

from .. import _processes
from .._checks import NO_LIMIT
from .._compiled.interrupts import left_if_compiling
from .errors import StudyError
from .work import Outcome, Task, advance, failure


class Pool(Protocol):
    def slots(self) -> int:
        """How many tasks can run at once, just now."""

    def room(self) -> int:
        """How many to submit: one more, if it would wait in hand."""

    def submit(self, task: Task) -> Future[Outcome]: ...

    def outcome(self, task: Task, future: Future[Outcome]) -> Outcome: ...

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """In a worker, before any task. Raises BrokenExecutor if the worker dies of it."""

    def close(self) -> None:
        """End the tasks. Those that can hand in their progress have done so on return."""


class LocalPool:
    """Compiled runs release the GIL, so they run in threads.

    Any other gets a process to itself, where a crash takes no other run with it. The processes
    serve one task after another. A daemonic process may start none, so there such runs take turns.
    """

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._threads = concurrent.futures.ThreadPoolExecutor(jobs)
        self._closing = threading.Event()
        self._idle: list[Any] = []
        self._is_daemonic = _processes.is_daemonic()

    def slots(self) -> int:
        return self._jobs

    def room(self) -> int:
        return self._jobs + 1

    def submit(self, task: Task) -> Future[Outcome]:
        must_stay = self._is_daemonic or any(each.obstacle for each in task.settings.sources)
        if task.is_compiled or must_stay:
            return self._threads.submit(self._advance_here, task)
        return self._threads.submit(self._advance_in_process, task)

    def outcome(self, task: Task, future: Future[Outcome]) -> Outcome:
        return future.result()

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._is_daemonic:
            return function(*arguments)
        try:
            process = self._idle.pop()
        except IndexError:
            process = _processes.pool(1, single_threaded=True)
        try:
            future = process.submit(_aside, function, *arguments)
            while not concurrent.futures.wait([future], timeout=0.1).done:
                if self._closing.is_set():
                    raise CancelledError
            result = future.result()
        except BaseException:
            process.shutdown(kill_workers=True)
            raise
        self._idle.append(process)
        return result

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown()
        while self._idle:
            self._idle.pop().shutdown(kill_workers=True)

    def _advance_here(self, task: Task) -> Outcome:
        with left_if_compiling(self._closing):
            return _resumable(task, advance(task, lambda _: not self._closing.is_set()))
        return Outcome(task.record, task.checkpoint)

    def _advance_in_process(self, task: Task) -> Outcome:
        for _ in range(2):
            if self._closing.is_set():
                break
            with contextlib.suppress(BrokenExecutor, CancelledError):
                return self.call(advance, task)
        if self._closing.is_set():
            return Outcome(task.record, task.checkpoint)
        return failure(task, RuntimeError("its process died twice"))


def _aside(function: Callable[..., Any], *arguments: Any) -> Any:
    """What users' code prints must not mix with results on standard output."""
    with contextlib.redirect_stdout(sys.stderr):
        return function(*arguments)


def _resumable(task: Task, outcome: Outcome) -> Outcome:
    """A baseline that was halted has no checkpoint, and must start again."""
    return Outcome(task.record) if outcome.record.is_open and not task.settings.is_ours else outcome


class DaskPool:
    """Tasks carry their checkpoints, so workers need no shared disk. Dask repeats a lost task."""

    def __init__(self, address: str, jobs: int | None) -> None:
        try:
            import distributed
        except ImportError:
            raise StudyError('a scheduler needs Dask: pip install ".[dask]"') from None
        self._address, self._jobs = address, jobs or NO_LIMIT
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
        return min(self._threads, self._jobs)

    def room(self) -> int:
        return min(self.slots() + 1, self._jobs)  # Dask starts all that it has a thread for

    def submit(self, task: Task) -> Future[Outcome]:
        return self._send(_DaskCall(f"de100_{task.settings.problem.label}", _advance_on_dask, task))

    def outcome(self, task: Task, future: Future[Outcome]) -> Outcome:
        try:
            return future.result()
        except CancelledError:
            raise self._lost() from None
        except Exception as error:  # it killed several workers, or they lack this package
            self._check_connection()
            return failure(task, error)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        future = self._send(_DaskCall("de100_check", function, *arguments))
        try:
            return future.result()
        except Exception as error:
            self._check_connection()
            raise BrokenExecutor(error) from None

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._client.close(timeout=5)

    def _send(self, call: "_DaskCall") -> Future[Any]:
        self._check_connection()
        return self._executor.submit(call)

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> StudyError:
        return StudyError(f"lost the Dask scheduler at {self._address}; the same command goes on")


class _DaskCall:
    """Keeps Dask from searching the arguments' tuples and strings for its own tasks."""

    def __init__(self, name: str, function: Callable[..., Any], *arguments: Any) -> None:
        self.__name__ = name  # for Dask's messages and dashboard
        self._function, self._arguments = function, arguments

    def __call__(self) -> Any:
        return self._function(*self._arguments)


def _advance_on_dask(task: Task) -> Outcome:
    import distributed

    worker = distributed.get_worker()
    dask_task = worker.state.tasks[worker.get_current_task()]
    return _resumable(task, advance(task, lambda _: dask_task.state != "cancelled"))  # Ctrl-C
