"""A user's objective and constraints, as one function of a batch."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._checks import as_floats, one_value, real_number
from .._engine.notes import Evaluation
from ..functions import CEC2019Function
from .constraints import Constraint, parse_constraints
from .functions import Function, as_arguments, as_layout

Keep: TypeAlias = Callable[[Iterable[tuple[int, Evaluation]]], None]  # takes finished rows


class Results(NamedTuple):
    """The arguments of `Driver.tell`."""

    values: np.ndarray
    violations: np.ndarray | None = None
    largest_violations: np.ndarray | None = None

    @classmethod
    def from_table(cls, table: np.ndarray, constrained: bool) -> "Results":
        """From one row for each point, with the fields of an `Evaluation`."""
        return cls(*table.T[: 3 if constrained else 1])

    def by_row(self) -> Iterator[tuple[int, Evaluation]]:
        columns = [column.tolist() for column in self if column is not None]
        return enumerate(map(Evaluation, *columns))


class Problem(NamedTuple):
    objective: Function
    constraints: list[Constraint]

    @classmethod
    def parse(
        cls, fun: Any, args: Any, vectorized: Any, constraints: Any, eq_tolerance: float, dim: int
    ) -> "Problem":
        """From the arguments of `resume`."""
        if not callable(fun):
            raise TypeError(f"fun must be callable, got {fun!r}")
        layout, args = as_layout(vectorized), as_arguments(args)
        objective = Function(fun, args, layout)
        if isinstance(fun, CEC2019Function):
            fun(np.empty((0, dim)), *args)  # refuses a wrong dimension, as its kernel cannot
            objective = Function(fun, args, "rows", proven=True)
        tolerance = real_number(eq_tolerance, "eq_tolerance", 0)
        return cls(objective, parse_constraints(constraints, dim, layout, tolerance))

    @property
    def takes_batches(self) -> bool:
        return self.objective.layout != "point"

    def evaluate(self, points: np.ndarray, keep: Keep | None = None) -> Results:
        """The objective comes last, as it may change `points`.

        If an error or Ctrl-C cuts this short, `keep` gets the evaluations that had finished.
        """
        objective, constraints = self
        if objective.layout != "point":
            return self._all_at_once(points) if constraints else Results(objective.values(points))
        function, args = objective.function, objective.args
        values: list[float] = []
        readings: list[list[np.ndarray]] = [[] for _ in constraints]
        try:
            for point in points:
                if constraints and self._is_barred(point, readings):
                    values.append(math.inf)
                else:
                    value = function(point, *args)
                    values.append(value if isinstance(value, float) else one_value(value))
            return self._results(values, readings)
        except BaseException:
            if keep and values:
                with contextlib.suppress(TypeError):  # ragged constraint values are of no use
                    keep(self._results(values, readings).by_row())
            raise

    def _is_barred(self, point: np.ndarray, readings: list[list[np.ndarray]]) -> bool:
        """Adds each constraint's values to its readings."""
        barred = False
        for constraint, rows in zip(self.constraints, readings, strict=True):
            rows.append(constraint.read(point))
            barred |= constraint.bars(rows[-1])
        return barred

    def _all_at_once(self, points: np.ndarray) -> Results:
        readings = [each.read(points) for each in self.constraints]
        allowed = np.ones(len(points), bool)
        for constraint, rows in zip(self.constraints, readings, strict=True):
            allowed &= np.logical_not(constraint.bars(rows))
        values = np.full(len(points), math.inf)
        if allowed.any():
            values[allowed] = self.objective.values(points[allowed])
        return self._results(values, readings)

    def _results(self, values: Any, readings: list[Any]) -> Results:
        if not readings:
            return Results(np.array(values))
        excesses = [
            constraint.excess(as_floats(rows[: len(values)], "constraint values"))
            for constraint, rows in zip(self.constraints, readings, strict=True)
        ]
        with np.errstate(over="ignore"):
            total = np.column_stack([each.sum(axis=1) for each in excesses]).sum(axis=1)
        return Results(np.array(values), total, np.hstack(excesses).max(axis=1, initial=0.0))
