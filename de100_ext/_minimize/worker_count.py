"""How many workers a call gets, and whether it keeps them busy."""

import math
import warnings
from collections.abc import Callable
from typing import Any

from .. import _processes
from .._checks import whole_number
from ..run import Optimizer

_BATCHES_TO_JUDGE = 5


def count_or_map(workers: Any) -> int | Callable[..., Any]:
    if callable(workers):
        return workers
    count = _processes.core_count() if workers == -1 else whole_number(workers, "workers", 1, 4096)
    if count > 1 and _processes.is_daemonic():
        warnings.warn("a daemonic process may start no workers, so it works alone", stacklevel=4)
        return 1
    return count


class Idleness:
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
