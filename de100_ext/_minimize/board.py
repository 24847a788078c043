"""A small mapped file, on which workers note each evaluation as it finishes.

A worker answers only when its task ends, and a map may answer only when all have. What is on the
board survives Ctrl-C, an error elsewhere in the batch, and a worker's death.
"""

import functools
import platform
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._engine.metadata import Evaluation

_WAITING, _RUNNING, _FINISHED = range(3)
_STAGE = len(Evaluation._fields)  # the column after those of an evaluation


class Address(NamedTuple):
    host: str
    path: str


class Board:
    """One row for each point of a batch, and a last one that says whether to halt."""

    def __init__(self, cells: np.ndarray) -> None:
        self._cells = np.asarray(cells)
        self._stages = self._cells[:-1, _STAGE]
        self.capacity = len(self._stages)

    @classmethod
    def create(cls, path: str, capacity: int) -> tuple["Board", Address]:
        cells = np.memmap(path, np.float64, "w+", shape=(capacity + 1, _STAGE + 1))
        return cls(cells), Address(platform.node(), path)

    @staticmethod
    @functools.lru_cache(maxsize=4)
    def at(address: Address) -> "Board":
        """Where the file is out of reach, as on another machine, a board without rows."""
        try:
            if address.host == platform.node():
                return Board(np.memmap(address.path, np.float64, "r+").reshape(-1, _STAGE + 1))
        except OSError:
            pass
        return Board(np.zeros((1, _STAGE + 1)))

    def clear(self) -> None:
        self._cells[:] = 0.0

    def begin(self, rows: slice) -> bool:
        """Whether these rows are still wanted."""
        self._stages[rows] = _RUNNING  # first, so that whoever halts sees it and waits
        if halted := self.capacity and self._cells[-1, 0]:
            self._stages[rows] = _WAITING
        return not halted

    def finish(self, first: int, evaluations: list[Evaluation]) -> None:
        if self.capacity and evaluations:
            rows = slice(first, first + len(evaluations))
            self._cells[rows, :_STAGE] = evaluations
            self._stages[rows] = _FINISHED

    def fail(self, rows: slice) -> None:
        self._stages[rows], self._cells[-1, 0] = _WAITING, True

    def halt(self, patience: float) -> None:
        """Start no more evaluations, and give those under way so many seconds to finish."""
        self._cells[-1, 0], deadline = True, time.monotonic() + patience
        while (self._stages == _RUNNING).any() and time.monotonic() < deadline:
            time.sleep(0.002)

    def finished(self) -> Iterator[tuple[int, Evaluation]]:
        for row in np.flatnonzero(self._stages == _FINISHED).tolist():
            yield row, Evaluation(*self._cells[row, :_STAGE].tolist())

    def table(self, count: int) -> np.ndarray:
        return self._cells[:count, :_STAGE].copy()
