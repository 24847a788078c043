"""A problem whose function gives residuals, and the result of a fit."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._engine.box import Box
from ..run._rows import check_residual_count, residual_rows, sum_of_squares
from .functions import Function
from .jacobian import Differences
from .problem import BatchResults, Keep, UserProblem, keep_nothing


class Residuals(NamedTuple):
    """Tells `minimize` that this function gives residuals."""

    function: Callable[..., Any]


class ResidualFunction(Function):
    """As an objective, it gives the sum of squares."""

    count: int | None = None  # of residuals, once it is known

    def value(self, point: np.ndarray) -> float:
        return sum_of_squares(self.row(point)[None]).item()

    def row(self, point: np.ndarray) -> np.ndarray:
        return self._checked(self.function(point, *self.args), None)[0]

    def values(self, points: np.ndarray) -> np.ndarray:
        return sum_of_squares(self.rows(points))

    def _rows(self, points: np.ndarray) -> np.ndarray:
        given = self._call(points)
        if self.layout == "columns" and np.ndim(given):
            given = np.moveaxis(np.asanyarray(given), -1, 0)
        return self._checked(given, len(points)).copy()  # the function may use its array again

    def _checked(self, given: Any, count: int | None) -> np.ndarray:
        rows = residual_rows(given, count, self.count)
        self.count = rows.shape[1]
        return rows


@dataclasses.dataclass
class FitProblem(UserProblem):
    """An evaluation has one row. With constraints it is theirs, and the residuals are summed."""

    objective: ResidualFunction

    @classmethod
    def of(cls, problem: UserProblem) -> "FitProblem":
        given = problem.objective
        return cls(ResidualFunction(given.function, given.args, given.layout), problem.constraints)

    @property
    def sizes(self) -> dict[str, Any]:
        return super().sizes | {"residuals": self.objective.count}

    def learn_sizes(self, sizes: dict[str, Any]) -> None:
        super().learn_sizes(sizes)
        if count := sizes.get("residuals"):
            check_residual_count(count, self.objective.count)
            self.objective.count = count

    def evaluate(self, points: np.ndarray, keep: Keep = keep_nothing) -> BatchResults:
        if self.constraints:
            return super().evaluate(points, keep)
        if self.takes_batches:
            return _summed(self.objective.rows(points))
        rows, done = np.empty((0, 0)), 0
        try:
            for point in points:
                row = self.objective.row(point)
                rows = rows if done else np.empty((len(points), len(row)))
                rows[done] = row
                done += 1
            return _summed(rows)
        except BaseException:
            if done:
                keep(_summed(rows[:done]).by_row())
            raise


def add_fit(result: Any, problem: FitProblem, evaluate: Any, box: Box, noise: float) -> None:
    """Give a result scipy's meanings. `evaluate` is that of the problem without constraints.

    `noise` is the norm of the residuals' noise, as far as the run has measured it.
    """

    def residuals_at(points: np.ndarray) -> np.ndarray:
        allowed = problem.allows(points)
        if allowed.all():
            return evaluate(points, keep_nothing).rows
        rows = np.full((len(points), problem.objective.count or 1), math.nan)
        if allowed.any():
            rows[allowed] = residuals_at(points[allowed])
        return rows

    differences = Differences(residuals_at, result.x, box, math.isfinite(result.fun))
    fun, jac = differences.residuals, differences.jacobian(noise)
    total = sum_of_squares(fun[None]).item()
    if result.noise or (math.isfinite(result.fun) and not math.isfinite(total)):
        total = result.fun  # a mean says more than one sample, or one failure
    with np.errstate(all="ignore"):
        result.update(fun=fun, cost=total / 2, jac=jac, grad=fun @ jac)


def _summed(rows: np.ndarray) -> BatchResults:
    return BatchResults(sum_of_squares(rows), rows=rows)
