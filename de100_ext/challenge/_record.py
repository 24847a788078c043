"""What is measured of a run, by the same code for every algorithm."""

import dataclasses
import math

import numpy as np

from ..functions._scoring import MAX_DIGITS, THRESHOLDS

# The evaluations at which a run's best value is kept for plots: twenty in each decade.
# Stored curves depend on this list.
CURVE_EVALS = tuple(sorted({round(10 ** (k / 20)) for k in range(20 * 19)}))


@dataclasses.dataclass
class Record:
    """A run so far. It ends with its budget, or with the very evaluation that has ten digits."""

    evals: int = 0
    f: float = math.inf
    x: list[float] | None = None
    digit_evals: list[int] = dataclasses.field(default_factory=list)  # one for each digit reached
    curve: list[float] = dataclasses.field(default_factory=list)  # at CURVE_EVALS
    cpu_seconds: float = 0.0
    finished: bool = False
    error: str | None = None

    @property
    def digits(self) -> int:
        return len(self.digit_evals)

    @property
    def solved(self) -> bool:
        return self.digits == MAX_DIGITS

    @property
    def is_open(self) -> bool:
        return not self.finished and self.error is None

    @property
    def next_curve_evals(self) -> int:
        return CURVE_EVALS[len(self.curve)]

    def merit(self) -> tuple[int, float]:
        """Lower is better: more digits, then fewer evaluations if solved, else a lower value."""
        return -self.digits, self.evals if self.solved else self.f

    def add(self, points: np.ndarray, values: np.ndarray, max_evals: int) -> None:
        """Count the next evaluations, in order."""
        before = self.evals
        best = np.fmin(np.fmin.accumulate(values[: max_evals - before]), self.f)
        while not self.solved and best[-1] <= THRESHOLDS[self.digits]:
            self.digit_evals.append(before + 1 + int(np.argmax(best <= THRESHOLDS[self.digits])))
        self.evals = self.digit_evals[-1] if self.solved else before + len(best)
        while self.next_curve_evals <= self.evals:
            self.curve.append(float(best[self.next_curve_evals - before - 1]))
        f = float(best[self.evals - before - 1])
        if f < self.f:
            self.f, self.x = f, points[np.argmax(best == f)].tolist()
        self.finished = self.solved or self.evals >= max_evals
