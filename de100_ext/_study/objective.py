"""The problem as a baseline sees it: a black box that counts, and ends the run."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import as_floats
from .problems import Evaluator, ProblemSpec, Values
from .record import RunRecord, Tally


class RunOver(BaseException):
    """Not an Exception, so that the algorithm's own handlers let it pass."""


class Objective:
    """Every point that it is given costs one evaluation.

    Integer variables are rounded first, and fixed ones are set to their values.

    Attributes:
        integer: Whether all variables are integers.
        integrality: For each variable, whether it is one.
        categorical: For each variable, whether its whole numbers only label options.
        variables: For the pymoo adapter, its account of the problem's `vars`, or None.
        inequalities: How many columns `evaluate` gives in `g`.
        equalities: Likewise in `h`.
        ending: What it raised to end the run. Some solvers turn that into an error of their own.
    """

    def __init__(
        self,
        problem: ProblemSpec,
        evaluator: Evaluator,
        tally: Tally,
        go_on: Callable[[RunRecord], bool],
        shown: np.ndarray,  # for each variable, whether the solver's points have it
    ) -> None:
        self.integrality = np.full(problem.dim, problem.integer)[shown]
        self.integer = bool(self.integrality.all())
        self.categorical = np.full(problem.dim, problem.categorical)[shown]
        self.variables = evaluator.source.variables if problem.variables else None
        self.inequalities, self.equalities = problem.inequalities, problem.equalities
        self.ending: BaseException | None = None
        self._evaluator, self._tally, self._go_on = evaluator, tally, go_on
        self._dim, self._max_evals = len(self.integrality), tally.max_evals
        self._shown, self._free, self._low = shown, problem.free, np.array(problem.bounds)[:, 0]
        self._has_fixed = not self._free.all()
        self._is_plain = problem.is_plain and not self._has_fixed
        self._rounded = problem.rounded

    @property
    def evals(self) -> int:
        """How many have been spent."""
        return self._tally.record.evals

    def __call__(self, x: ArrayLike) -> Any:
        """A float for one point, or an array for rows. An infeasible point's value is inf."""
        points = as_floats(x, "the points")
        if self._is_plain and points.shape == (self._dim,):
            return self._value_of_one(points)
        values = self.evaluate(np.atleast_2d(points))
        f = values.f
        if values.violation is not None:
            f = np.where(values.violation == 0, f, math.inf)
        return float(f[0]) if points.ndim == 1 else f

    def evaluate(self, rows: ArrayLike) -> Values:
        """For a solver that handles constraints: `f`, `g`, `h` and the total `violation`."""
        points = as_floats(rows, "the points")
        if points.ndim != 2 or points.shape[1] != self._dim:
            raise ValueError(f"expected rows of {self._dim} numbers, got shape {points.shape}")
        if self.ending:
            raise self.ending
        if len(points) == 0:
            return Values(np.empty(0))
        points = self._rounded(self._with_fixed(points[: self._max_evals - self.evals]))
        try:
            values = self._evaluator(points)
        except Exception as error:
            self.ending = error
            raise
        self._tally.add(points if values.x is None else values.x, values.f, values.violation)
        self._end_if_over()
        return values if values.x is None else values._replace(x=values.x[:, self._shown])

    def _with_fixed(self, points: np.ndarray) -> np.ndarray:
        if not self._has_fixed:
            return points
        whole = np.tile(self._low, (len(points), 1))
        whole[:, self._free] = points[:, self._free[self._shown]]
        return whole

    def _value_of_one(self, point: np.ndarray) -> float:
        if self.ending:
            raise self.ending
        value = self._evaluator.source(point)
        self._tally.add_one(point, value)
        self._end_if_over()
        return value

    def _end_if_over(self) -> None:
        record = self._tally.record
        if not self._go_on(record) or record.finished:
            self.ending = RunOver()
            raise self.ending
