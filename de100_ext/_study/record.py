"""What is measured of a run, by the same code for every algorithm."""

import copy
import dataclasses
import math

import numpy as np

from .problems import ProblemSpec

# The evaluations at which a run's best value is kept for plots: twenty in each decade.
# Stored curves depend on this list.
CURVE_EVALS = tuple(sorted({round(10 ** (k / 20)) for k in range(20 * 19)}))


@dataclasses.dataclass
class RunRecord:
    """A run so far. It ends with its budget, or in a suite with the evaluation that solves it."""

    evals: int = 0
    x: list[float] | None = None  # the best point; any feasible one beats all others
    f: float = math.inf
    violation: float = 0.0
    hit_evals: list[int] = dataclasses.field(default_factory=list)  # for each target reached
    hit_values: list[float] = dataclasses.field(default_factory=list)
    curve: list[float] = dataclasses.field(default_factory=list)  # feasible, at CURVE_EVALS
    cpu_seconds: float = 0.0
    revisions: list[int] = dataclasses.field(default_factory=list)  # of the algorithm that ran it
    solved: bool = False
    finished: bool = False
    error: str | None = None

    @property
    def is_open(self) -> bool:
        return not self.finished and self.error is None

    @property
    def next_curve_evals(self) -> int:
        return CURVE_EVALS[len(self.curve)]

    @property
    def standing(self) -> tuple[float, float]:
        """Lower is better."""
        return self.violation if self.f < math.inf else math.inf, self.f

    @property
    def feasible_f(self) -> float:
        return math.inf if self.violation else self.f

    def feasible_f_at(self, evals: int) -> float:
        """`evals` is one of CURVE_EVALS, or lies past the run's end."""
        return self.feasible_f if evals >= self.evals else self.curve[CURVE_EVALS.index(evals)]

    def copy(self) -> "RunRecord":
        return RunRecord(**{name: copy.copy(value) for name, value in vars(self).items()})


class Tally:
    """Counts evaluations into a record, in order. Only those that improve on it take time."""

    def __init__(self, record: RunRecord, problem: ProblemSpec, max_evals: int) -> None:
        self.record, self._problem, self.max_evals = record, problem, max_evals

    def add(self, points: np.ndarray, values: np.ndarray, violations: np.ndarray | None) -> None:
        record, before = self.record, self.record.evals
        count = min(len(values), self.max_evals - before)
        if violations is None:
            promising = values < record.f
        else:
            least = record.standing[0]
            promising = (violations < least) | ((violations == least) & (values < record.f))
        for i in promising[:count].nonzero()[0].tolist():
            violation = 0.0 if violations is None else float(violations[i])
            self._consider(before + i + 1, points[i], float(values[i]), violation)
            if record.solved:
                return
        self._count_to(before + count)

    def add_one(self, point: np.ndarray, value: float) -> None:
        """`add` for one point of a problem without constraints, at a fraction of the cost."""
        evals = self.record.evals + 1
        if value < self.record.f:
            self._consider(evals, point, value, 0.0)
        self._count_to(evals)

    def _consider(self, evals: int, point: np.ndarray, value: float, violation: float) -> None:
        record, problem = self.record, self._problem
        if not (value < math.inf and (violation, value) < record.standing):
            return
        x = point.tolist()
        if not all(low <= v <= high for v, (low, high) in zip(x, problem.bounds, strict=True)):
            return
        self._count_to(evals - 1)
        record.x, record.f, record.violation = x, value, violation
        for target in () if violation else problem.targets[len(record.hit_evals) :]:
            if value > target:
                break
            record.hit_evals.append(evals)
            record.hit_values.append(value)
        if problem.suite and len(record.hit_evals) == len(problem.targets):
            record.solved = True
            self._count_to(evals)

    def _count_to(self, evals: int) -> None:
        record = self.record
        while CURVE_EVALS[len(record.curve)] <= evals:
            record.curve.append(record.feasible_f)
        record.evals, record.finished = evals, record.solved or evals >= self.max_evals
