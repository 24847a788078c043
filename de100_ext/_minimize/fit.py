"""A problem whose function gives residuals."""

import copy
import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..run._functions import Function
from ..run._problem import BatchResults, Keep, UserProblem
from ..run._rows import check_residual_count, residual_rows, sum_of_squares
from .gaps import Gaps, with_masks
from .loss import Loss


class Residuals(NamedTuple):
    """Tells `minimize` that this function gives residuals."""

    function: Callable[..., Any]
    loss: Loss


class ResidualFunction(Function):
    """Its rows are softened by the loss. As an objective, it gives their sum of squares."""

    def __init__(self, given: Function, loss: Loss) -> None:
        super().__init__(given.function, given.args, given.layout)
        self.loss, self.gaps = loss, Gaps()
        self.count: int | None = None  # of residuals, once it is known

    def value(self, point: np.ndarray) -> float:
        return sum_of_squares(self.row(point)[None]).item()

    def row(self, point: np.ndarray) -> np.ndarray:
        return self._checked(with_masks(self.function(point, *self.args)), None)[0]

    def values(self, points: np.ndarray) -> np.ndarray:
        return sum_of_squares(np.asarray(self.rows(points)))

    def _rows(self, points: np.ndarray) -> np.ndarray:
        given = with_masks(self._call(points))
        if self.layout == "columns" and np.ndim(given):
            given = np.moveaxis(np.asanyarray(given), -1, 0)
        return self._checked(given, len(points)).copy()  # the function may use its array again

    def _checked(self, given: Any, count: int | None) -> np.ndarray:
        rows = residual_rows(given, count, self.count)
        self.count = rows.shape[1]
        self.gaps.fill(rows, given)
        return self.loss.softened(rows)


@dataclasses.dataclass
class FitProblem(UserProblem):
    """An evaluation has one row. With constraints it is theirs, and the residuals are summed."""

    objective: ResidualFunction

    @classmethod
    def of(cls, problem: UserProblem, loss: Loss) -> "FitProblem":
        return cls(ResidualFunction(problem.objective, loss), problem.constraints)

    def bare(self) -> "FitProblem":
        """The problem whose rows are the residuals as they are given."""
        if self.objective.loss.is_linear and not self.constraints:
            return self
        objective = copy.copy(self.objective)
        objective.loss = Loss()
        return FitProblem(objective, [])

    @property
    def sizes(self) -> dict[str, Any]:
        return super().sizes | {
            "residuals": self.objective.count,
            "gaps": self.objective.gaps.saved,
        }

    def learn_sizes(self, sizes: dict[str, Any]) -> None:
        super().learn_sizes(sizes)
        if count := sizes.get("residuals"):
            check_residual_count(count, self.objective.count)
            self.objective.count = count
        if "gaps" in sizes:
            self.objective.gaps.merge(Gaps.restored(sizes["gaps"]))

    def follow(self, sizes: dict[str, Any]) -> None:
        self.objective.gaps.follow(Gaps.restored(sizes["gaps"]))

    @property
    def numbers_per_point(self) -> int | None:
        if self.objective.count is None or (of_constraints := super().numbers_per_point) is None:
            return None
        return self.objective.count + of_constraints

    def _evaluate_piece(self, points: np.ndarray, keep: Keep) -> BatchResults:
        if self.constraints:
            return super()._evaluate_piece(points, keep)
        if self.takes_batches:
            return _summed(np.asarray(self.objective.rows(points)))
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


def _summed(rows: np.ndarray) -> BatchResults:
    return BatchResults(sum_of_squares(rows), rows=rows)
