"""scipy's kinds of constraint, in one form."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import as_floats, one_of
from .._engine.metadata import Evaluation
from ._functions import Function, Layout, Rows, as_arguments

USUAL_TOLERANCE = 1e-4  # of an equality, as in pymoo and in the CEC2006 benchmark


class _Sides(NamedTuple):
    """The finite bounds of a constraint: each value's upper one, and then its lower one."""

    places: np.ndarray  # of the value
    bounds: np.ndarray
    signs: np.ndarray


class Constraint:
    """low ≤ function(x) ≤ high, where the bounds of an equality are its tolerance apart."""

    def __init__(
        self,
        function: Function,
        low: np.ndarray,
        high: np.ndarray,
        strict: np.ndarray | None,
        tolerance: float,
    ) -> None:
        self.function, self.stated = function, (low, high)
        self.target = np.where(low == high, low, np.nan)  # of each value that is an equality
        self.strict = strict  # scipy's keep_feasible, for each value, if it is set for any
        self.set_tolerance(tolerance)

    def set_tolerance(self, tolerance: float | np.ndarray) -> None:
        """Say how far from its target an equality may be: any of them, or each."""
        self.tolerance = tolerance
        slack = np.where(np.isnan(self.target), 0.0, tolerance)
        self.low, self.high = self.stated[0] - slack, self.stated[1] + slack
        self._least_slack = slack.min(initial=np.inf)
        self._sides: dict[int, _Sides] = {}  # by the number of values

    def limits(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """For so many values. If the tolerances are for another number, all get the least."""
        if self.low.size in (1, count):
            return self.low, self.high
        return self.stated[0] - self._least_slack, self.stated[1] + self._least_slack

    def rows(self, points: np.ndarray) -> Rows:
        """The function's values, in a row for each point."""
        rows = self.function.rows(points.copy())
        for row in rows if isinstance(rows, list) else rows[:1]:
            self.check_count(len(row))
        return rows

    def check_count(self, count: int) -> None:
        if self.target.size not in (1, count):
            raise ValueError(f"a constraint has {self.target.size} bounds for {count} values")

    def excess(self, rows: np.ndarray) -> np.ndarray:
        """By how much each value is out of bounds."""
        low, high = self.limits(rows.shape[1])
        return np.where(rows >= low, 0.0, low - rows) + np.where(rows <= high, 0.0, rows - high)

    def signed(self, rows: np.ndarray) -> np.ndarray:
        """A number for each finite bound, which is met up to zero."""
        places, bounds, signs = self.sides(rows.shape[1])
        return (rows.take(places, axis=1) - bounds) * signs

    def sides(self, count: int) -> _Sides:
        if count not in self._sides:
            low, high = self.limits(count)
            both = np.column_stack([np.broadcast_to(each, count) for each in (high, low)])
            places, is_lower = np.nonzero(np.isfinite(both))
            self._sides[count] = _Sides(places, both[places, is_lower], 1.0 - 2.0 * is_lower)
        return self._sides[count]

    def slacks(self, count: int) -> np.ndarray:
        """The tolerance that each signed number has had taken off."""
        places, bounds, _ = self.sides(count)
        return np.nan_to_num(np.abs(bounds - np.broadcast_to(self.target, count)[places]))

    def bars(self, values: Any) -> Any:
        """Whether the objective must not see a point with these values; for rows, of each."""
        if isinstance(values, list):
            return np.array([self.bars(row) for row in values])
        low, high = self.limits(np.shape(values)[-1])
        return (self.strict & ~((low <= values) & (values <= high))).any(axis=-1)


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
        strict_if_any = strict.copy() if strict.any() else None
        constraints.append(Constraint(function, low.copy(), high.copy(), strict_if_any, tolerance))
    return constraints


def entry_names(constraints: list[Constraint], sizes: list[int]) -> list[str]:
    """What a message calls each signed number, for functions that give so many values."""
    return [
        f"constraint {k}" if size == 1 else f"value {place} of constraint {k}"
        for k, (each, size) in enumerate(zip(constraints, sizes, strict=False))
        for place in each.sides(size).places
    ]


def true_violation(best: Evaluation, constraints: list[Constraint], sizes: list[int]) -> float:
    """The largest violation of the constraints as they were stated, without any tolerance."""
    slacks = _slacks_of_row(best, constraints, sizes)
    if best.row is None or slacks is None:
        return best.largest_violation
    return float((best.row + slacks).max(initial=0.0))


def may_break_an_equality(
    best: Evaluation, constraints: list[Constraint], sizes: list[int]
) -> bool:
    """False if the point is feasible, or is known to break only inequalities."""
    slacks = _slacks_of_row(best, constraints, sizes)
    if best.row is None or slacks is None:
        return bool(best.violation)
    return bool((best.row[slacks > 0] > 0).any())


def _slacks_of_row(
    best: Evaluation, constraints: list[Constraint], sizes: list[int]
) -> np.ndarray | None:
    """None if the point has no row from these constraints."""
    slacks = [each.slacks(size) for each, size in zip(constraints, sizes, strict=False)]
    if best.row is None or not slacks or len(best.row) != sum(map(len, slacks)):
        return None
    return np.concatenate(slacks)


def _parts(constraint: Any, dim: int, layout: Layout) -> tuple[Function, Any, Any]:
    if isinstance(constraint, Mapping) and callable(constraint.get("fun")):
        return _parts_of_dictionary(constraint, layout)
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


def _parts_of_dictionary(
    constraint: Mapping[str, Any], layout: Layout
) -> tuple[Function, Any, Any]:
    """As in scipy, the type may be in capitals, and the arguments in any sequence."""
    kind, args = constraint.get("type"), constraint.get("args", ())
    kind = one_of(
        kind.lower() if isinstance(kind, str) else kind, "constraint type", ("ineq", "eq")
    )
    function = constraint["fun"]
    args = tuple(args) if _is_to_unpack(function, args) else as_arguments(args)
    return Function(function, args, layout), 0.0, np.inf if kind == "ineq" else 0.0


def _is_to_unpack(function: Any, args: Any) -> bool:
    """Whether the function takes the items. If not, they are one argument, as in `(data)`."""
    if isinstance(args, str | bytes) or not isinstance(args, Sequence | np.ndarray):
        return False
    try:
        inspect.signature(function).bind("x", *range(len(args)))
    except (TypeError, ValueError):  # or there is no length, or no signature to read
        return False
    return len(args) != 1
