"""Spread each batch over processes of our own, or over a user's map."""

import concurrent.futures
import contextlib
import itertools
import os
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cloudpickle
import numpy as np

from .. import _processes
from .board import Board
from .problem import Keep, Problem, Results
from .tasks import Job, Reply, Task

_JOBS_PER_WORKER = 4  # evens out points that take longer than others
_REPORT_SECONDS = 0.25  # between two looks at the board, during a slow batch
_PATIENCE_SECONDS = 0.5  # for the evaluations under way at an error or Ctrl-C


class Workers(contextlib.ExitStack):
    """Evaluates as `Problem` does. `spread` is a function like `map`, or a number of processes."""

    def __init__(self, problem: Problem, spread: int | Callable[..., Any]) -> None:
        super().__init__()
        self._problem, self._token, self._sent = problem, uuid.uuid4().hex, False
        self._parcel: Problem | bytes = problem  # a user's map pickles it in its own way
        self._map: Callable[[Task, list[Job]], Iterable[Reply | None]] = self._map_on_processes
        self._count, self._pool = 0, None
        if callable(spread):
            self._map = spread
        else:
            self._count, self._parcel = spread, cloudpickle.dumps(problem)
        self._folder = self.enter_context(
            tempfile.TemporaryDirectory(prefix="de100-", ignore_cleanup_errors=True)
        )
        self._new_board(1)

    def evaluate(self, points: np.ndarray, keep: Keep) -> Results:
        """`keep` gets the finished evaluations now and then, and at an error or Ctrl-C."""
        if len(points) > self._board.capacity:
            self._new_board(2 * len(points))
        board = self._board
        board.clear()
        parts = np.array_split(
            points, min(len(points), self._count * _JOBS_PER_WORKER or len(points))
        )
        firsts = np.cumsum([0, *map(len, parts)]).tolist()
        try:
            jobs = list(map(Job, firsts, parts))
            if jobs := self._hand_out(jobs, None if self._sent else self._parcel, keep):
                self._hand_out(jobs, self._parcel, keep)
            self._sent = True
            return Results.from_table(board.table(len(points)), bool(self._problem.constraints))
        except BaseException:
            try:
                board.halt(_PATIENCE_SECONDS)
            finally:
                keep(board.finished())
            raise

    def _hand_out(self, jobs: list[Job], parcel: Problem | bytes | None, keep: Keep) -> list[Job]:
        """Returns the jobs that went to workers without the problem."""
        answered, reported = {}, time.monotonic()
        for reply in self._map(Task(self._problem, self._token, self._address, parcel), jobs):
            if reply is not None:
                self._board.finish(reply.first, reply.evaluations)
                if reply.error is not None:
                    raise reply.error
                answered[reply.first] = len(reply.evaluations)
            if time.monotonic() - reported > _REPORT_SECONDS:
                keep(self._board.finished())
                reported = time.monotonic()
        left = [job for job in jobs if answered.get(job.first) != len(job.points)]
        if len(answered) != len(jobs) or (left and parcel is not None):
            raise ValueError(f"workers gave {len(jobs) - len(left)} results for {len(jobs)} tasks")
        return left

    def _map_on_processes(self, task: Task, jobs: list[Job]) -> Iterator[Reply | None]:
        """Replies as they come, and None while there are none."""
        pool: Any = self._pool
        if pool is None:
            pool = self._pool = _processes.pool(self._count)
            self.callback(pool.shutdown, kill_workers=True)
        # Futures that are cancelled, or beyond the room of loky's queue, make its shutdown print
        # an error of its own. So there is no `pool.map`, and two jobs for each worker at a time.
        unsent = iter(jobs)
        waiting: set[concurrent.futures.Future[Reply | None]] = set()
        while True:
            more = itertools.islice(unsent, 2 * self._count - len(waiting))
            waiting |= {pool.submit(task, job) for job in more}
            if not waiting:
                return
            done, waiting = concurrent.futures.wait(waiting, _REPORT_SECONDS, "FIRST_COMPLETED")
            yield from [future.result() for future in done] or [None]

    def _new_board(self, capacity: int) -> None:
        self._board, self._address = Board.create(
            os.path.join(self._folder, str(capacity)), capacity
        )
