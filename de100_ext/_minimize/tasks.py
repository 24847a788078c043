"""What a worker is given, and what it does with it."""

import contextlib
import pickle
import traceback
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from .._engine.metadata import Evaluation
from .board import Address, Board
from .noise import CopiedGenerators
from .problem import Problem

_MOST_RESIDENTS = 4  # a user's pool may outlive many runs
_residents: dict[str, tuple[Problem, CopiedGenerators]] = {}  # in a worker, by token


class Job(NamedTuple):
    first: int  # the row of the batch at which `points` begin
    points: np.ndarray


class Reply(NamedTuple):
    first: int
    evaluations: list[Evaluation]  # none, from a worker that has yet to be sent the problem
    error: BaseException | None = None  # not raised: a map would drop the other replies, or end


class Task:
    """A function of a job. A pickle of it holds only the `parcel`, which a worker unpacks once."""

    def __init__(
        self, problem: Problem | None, token: str, address: Address, parcel: Problem | bytes | None
    ) -> None:
        self._problem, self._token, self._address, self._parcel = problem, token, address, parcel

    def __reduce__(self) -> tuple[Any, ...]:
        return Task, (None, self._token, self._address, self._parcel)

    def __call__(self, job: Job) -> Reply:
        board, done = Board.at(self._address), list[Evaluation]()
        rows = slice(0)
        try:
            problem, generators = (self._problem, None) if self._problem else self._resident()
            if problem is None:
                return Reply(job.first, done)
            for points in [job.points] if problem.takes_batches else job.points[:, None]:
                rows = slice(job.first + len(done), job.first + len(done) + len(points))
                if not board.begin(rows):
                    break
                evaluations = [each for _, each in problem.evaluate(points).by_row()]
                board.finish(rows.start, evaluations)
                done, rows = done + evaluations, slice(0)
                if generators:
                    generators.part_ways()
        except BaseException as error:
            board.fail(rows)
            return Reply(job.first, done, error if self._problem else _fit_to_travel(error))
        return Reply(job.first, done)

    def _resident(self) -> tuple[Problem | None, CopiedGenerators | None]:
        if self._token not in _residents and (parcel := self._parcel) is not None:
            problem = pickle.loads(parcel) if isinstance(parcel, bytes) else parcel
            for token in list(_residents)[: 1 - _MOST_RESIDENTS]:
                _residents.pop(token, None)
            _residents[self._token] = problem, CopiedGenerators(problem)
        return _residents.get(self._token, (None, None))


def _fit_to_travel(error: BaseException) -> BaseException:
    """A pickle drops the traceback, and some exceptions cannot be loaded from one at all."""
    story = "".join(traceback.format_exception(error)).rstrip()
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    with contextlib.suppress(AttributeError):  # a frozen exception class
        error.add_note(f"In a worker:\n{story}")
    return error
