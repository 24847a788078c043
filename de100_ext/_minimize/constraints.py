"""scipy's kinds of constraint, in one form."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._checks import as_floats, one_of
from .functions import Function, Layout, as_arguments


class Constraint(NamedTuple):
    """low ≤ function(x) ≤ high."""

    function: Function
    low: np.ndarray
    high: np.ndarray
    strict: np.ndarray | None  # scipy's keep_feasible, for each value, if it is set for any

    def rows(self, points: np.ndarray) -> np.ndarray:
        """The function's values, in a row for each point."""
        rows = self.function.rows(points.copy())
        self.check_count(rows.shape[1])
        return rows

    def check_count(self, count: int) -> None:
        if self.low.size not in (1, count):
            raise ValueError(f"a constraint has {self.low.size} bounds for {count} values")

    def excess(self, rows: np.ndarray) -> np.ndarray:
        """By how much each value is out of bounds."""
        with np.errstate(invalid="ignore", over="ignore"):  # inf − inf, in the branch not taken
            below = np.where(rows >= self.low, 0.0, self.low - rows)
            return below + np.where(rows <= self.high, 0.0, rows - self.high)

    def bars(self, values: Any) -> Any:
        """Whether the objective must not see a point with these values; for rows, of each."""
        return (self.strict & ~((self.low <= values) & (values <= self.high))).any(axis=-1)


def parse_constraints(given: Any, dim: int, layout: Layout, tolerance: float) -> list[Constraint]:
    if given is None:
        return []
    constraints = []
    for each in given if isinstance(given, list | tuple) else [given]:
        function, *bounds = _parts(each, dim, layout)
        low, high, strict = np.broadcast_arrays(
            *(as_floats(side, "constraint bounds") for side in bounds),
            np.asarray(getattr(each, "keep_feasible", False), bool),
        )
        if not (low <= high).all():
            raise ValueError(f"a constraint's bounds are reversed or NaN: {low} and {high}")
        slack = np.where(low == high, tolerance, 0.0)
        strict_if_any = strict.copy() if strict.any() else None
        constraints.append(Constraint(function, low - slack, high + slack, strict_if_any))
    return constraints


def _parts(constraint: Any, dim: int, layout: Layout) -> tuple[Function, Any, Any]:
    if isinstance(constraint, Mapping) and callable(constraint.get("fun")):
        kind = one_of(constraint.get("type"), "constraint type", ("ineq", "eq"))
        function = Function(constraint["fun"], as_arguments(constraint.get("args", ())), layout)
        return function, 0.0, np.inf if kind == "ineq" else 0.0
    if not (hasattr(constraint, "lb") and hasattr(constraint, "ub")):
        raise TypeError(
            "a constraint must be scipy's NonlinearConstraint, LinearConstraint or Bounds, or a "
            f"dict with 'type' and 'fun'; got {constraint!r}"
        )
    if hasattr(constraint, "fun"):
        return Function(constraint.fun, (), layout), constraint.lb, constraint.ub
    if not hasattr(constraint, "A"):
        return Function(np.asarray, (), "rows", proven=True), constraint.lb, constraint.ub
    if constraint.A.shape[1] != dim:
        raise ValueError(
            f"a LinearConstraint has {constraint.A.shape[1]} columns for {dim} variables"
        )
    # Point by point: the rounding of a matrix product depends on the size of the batch.
    return Function(constraint.A.dot, (), "point"), constraint.lb, constraint.ub
