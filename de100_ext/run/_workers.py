"""Spread each batch over processes of our own, or over a user's map."""

import concurrent.futures
import contextlib
import itertools
import pickle
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from .. import _processes
from .._engine.metadata import Evaluation
from ._mapping import COLLECT_SECONDS, NOT_YET, ObjectiveStopped, map_keeping
from ._noise import NoiseSources
from ._problem import BatchResults, Keep, Slots, UserProblem, keep_nothing, stowed

_CHUNKS_PER_WORKER = 4  # evens out points that take longer than others
_MOST_RESIDENTS = 4  # a user's pool may outlive many runs
_residents: dict[str, tuple[UserProblem, NoiseSources]] = {}  # in a worker, by token


class Workers(contextlib.ExitStack):
    """Evaluates as `UserProblem` does. `spread` is a `map`, or a number of processes.

    A `payload` is what goes to other processes: the problem, or its pickle.
    """

    def __init__(
        self,
        problem: UserProblem,
        spread: int | Callable[..., Any],
        payload: UserProblem | bytes | None = None,
    ) -> None:
        super().__init__()
        self._problem, self._token, self._sent = problem, uuid.uuid4().hex, False
        self._map = spread if callable(spread) else self._map_on_processes
        self._count = 0 if callable(spread) else spread
        # A user's map pickles the problem in its own way.
        self._payload = payload or (problem if callable(spread) else cloudpickle.dumps(problem))
        self._pool: Any = None

    def evaluate(
        self, points: np.ndarray, keep: Keep = keep_nothing, slots: Slots | None = None
    ) -> BatchResults:
        """`keep` gets the finished evaluations now and then, and at an error or Ctrl-C."""
        finished: dict[int, Evaluation] = {}
        slots = list(slots or ())
        # Each point leads with its place, as a map may reorder them, and whether its row is read.
        is_wanted = [not slots or slots[place] is not None for place in range(len(points))]
        numbered = np.column_stack([np.arange(len(points)), is_wanted, points])
        try:
            # The problem goes with the first batch, and again if a worker turns out to lack it.
            for payload in [None, self._payload] if self._sent else [self._payload]:
                if left := [row for row in range(len(points)) if row not in finished]:
                    task = _Task(self._problem, self._token, payload, self._problem.sizes)
                    self._hand_out(task, numbered[left], finished, keep, slots)
            self._sent = True
            if len(finished) < len(points):
                raise ValueError(f"the map gave {len(finished)} results for {len(points)} points")
            return BatchResults.of([finished[row] for row in range(len(points))], self._problem)
        except BaseException as error:
            slots.clear()  # a thread that is late must not write into a later batch
            keep(finished.copy().items())
            if isinstance(error, ObjectiveStopped) and error.__cause__:
                raise error.__cause__ from None
            raise

    def _hand_out(
        self,
        task: "_Task",
        numbered: np.ndarray,
        finished: dict[int, Evaluation],
        keep: Keep,
        slots: Slots,
    ) -> None:
        def take(place: int, reply: _Reply | None) -> None:
            if reply is not None:
                self._problem.learn_sizes(reply.sizes)
                for k, each in reply.evaluations.items():
                    if k not in finished:  # it may come twice
                        finished[k] = stowed(each, slots[k]) if slots else each
                    reply.evaluations[k] = finished[k]  # a map may hold on to its replies

        def reporting(function: Any, items: Any) -> Iterator[Any]:
            reported = time.monotonic()
            for result in self._map(function, items):
                yield result
                if time.monotonic() - reported > COLLECT_SECONDS:
                    keep(finished.copy().items())  # a copy, as threads may be adding to it
                    reported = time.monotonic()

        items = self._chunks(numbered) if self._problem.takes_batches else list(numbered[:, None])
        map_keeping(reporting, task, items, take, halt_on_error=True)

    def _chunks(self, items: Any) -> list[Any]:
        count = min(len(items), self._count * _CHUNKS_PER_WORKER or len(items))
        ends = [k * len(items) // count for k in range(count + 1)]
        return [items[start:end] for start, end in itertools.pairwise(ends)]

    def _map_on_processes(self, function: Any, items: list[Any]) -> Iterator[Any]:
        """Results as they come."""
        if self._pool is None:
            self._pool = _processes.pool(self._count)
            self.callback(self._pool.shutdown, kill_workers=True)
        # Futures that are cancelled, or beyond the room of loky's queue, make its shutdown print
        # an error of its own. So there is no `pool.map`, and two chunks for each worker at a time.
        unsent = iter(self._chunks(items))
        waiting: set[concurrent.futures.Future[list[Any]]] = set()
        while True:
            more = itertools.islice(unsent, 2 * self._count - len(waiting))
            waiting |= {self._pool.submit(list, map(function, chunk)) for chunk in more}
            if not waiting:
                return
            done, waiting = concurrent.futures.wait(waiting, COLLECT_SECONDS, "FIRST_COMPLETED")
            yield from [result for future in done for result in future.result()] or [NOT_YET]


class _Reply(NamedTuple):
    evaluations: dict[int, Evaluation]  # by their rows in the batch
    sizes: dict[str, Any]


class _Task:
    """A function of numbered points. Its pickle holds only the payload, which a worker keeps."""

    def __init__(
        self,
        problem: UserProblem | None,
        token: str,
        payload: UserProblem | bytes | None,
        sizes: dict[str, Any],
    ) -> None:
        self._problem, self._token, self._payload, self._sizes = problem, token, payload, sizes

    def __reduce__(self) -> tuple[Any, ...]:
        return _Task, (None, self._token, self._payload, self._sizes)

    def __call__(self, numbered: np.ndarray) -> _Reply | None:
        """None, from a worker that has yet to be sent the problem."""
        problem, noise = (self._problem, None) if self._problem else self._resident()
        if problem is None:
            return None
        if problem is not self._problem:
            problem.follow(self._sizes)
        slots = [np.empty(0) if is_wanted else None for is_wanted in numbered[:, 1]]  # none fits
        results = problem.evaluate(numbered[:, 2:].copy(), slots=slots)
        if noise:
            noise.reseed_if_used()
        evaluations = {int(numbered[i, 0]): each for i, each in results.by_row()}
        return _Reply(evaluations, problem.sizes)

    def _resident(self) -> tuple[UserProblem | None, NoiseSources | None]:
        if self._token not in _residents and (payload := self._payload) is not None:
            problem = pickle.loads(payload) if isinstance(payload, bytes) else payload
            for token in list(_residents)[: 1 - _MOST_RESIDENTS]:
                _residents.pop(token, None)
            _residents[self._token] = problem, NoiseSources(problem)
        return _residents.get(self._token, (None, None))
