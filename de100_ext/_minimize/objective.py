"""A user's objective and scipy-style constraints, as one function of a batch."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _processes
from .._checks import as_floats, one_of, one_per_point, one_value, whole_number

Results: TypeAlias = tuple[np.ndarray, np.ndarray | None]  # values and violations
_CHUNKS_PER_WORKER = 4  # evens out points that take longer than others


class Function(NamedTuple):
    function: Callable[..., Any]
    args: tuple[Any, ...]
    vectorized: bool

    def values(self, points: np.ndarray) -> np.ndarray:
        if self.vectorized:
            values = self.function(points, *self.args)
            return one_per_point(values, len(points), "objective values").copy()
        function, args = self.function, self.args
        return np.array([one_value(function(point, *args)) for point in points])

    def rows(self, points: np.ndarray) -> np.ndarray:
        """Any number of values for each point."""
        if not self.vectorized:
            each = [_copied(self.function(point, *self.args)).ravel() for point in points]
            return as_floats(each, "constraint values")
        rows = _copied(self.function(points, *self.args))
        if rows.ndim not in (1, 2) or len(rows) != len(points):
            raise ValueError(
                f"constraint values: expected {len(points)} rows, one for each point, "
                f"but got shape {rows.shape}"
            )
        return rows.reshape(len(points), -1)


def _copied(values: Any) -> np.ndarray:
    """A constraint's values. The function may write its next ones into the same array."""
    if np.asarray(values).dtype == bool:
        raise TypeError("a constraint must return numbers, such as x[0] - 2, not True or False")
    return as_floats(values, "constraint values").copy()


def as_arguments(args: Any) -> tuple[Any, ...]:
    return tuple(args) if isinstance(args, tuple | list) else (args,)


class Constraint(NamedTuple):
    """low ≤ function(x) ≤ high."""

    function: Function
    low: np.ndarray
    high: np.ndarray

    def violations(self, points: np.ndarray) -> np.ndarray:
        rows = self.function.rows(points.copy())
        if self.low.size not in (1, rows.shape[1]):
            raise ValueError(f"a constraint has {self.low.size} bounds for {rows.shape[1]} values")
        with np.errstate(invalid="ignore", over="ignore"):  # inf − inf, in the branch not taken
            below = np.where(rows >= self.low, 0.0, self.low - rows)
            return (below + np.where(rows <= self.high, 0.0, rows - self.high)).sum(axis=1)


def parse_constraints(given: Any, dim: int, vectorized: bool, tolerance: float) -> list[Constraint]:
    if given is None:
        return []
    constraints = []
    for each in given if isinstance(given, list | tuple) else [given]:
        function, low, high = _parts(each, dim, vectorized)
        low, high = np.broadcast_arrays(*(as_floats(b, "constraint bounds") for b in (low, high)))
        if not (low <= high).all():
            raise ValueError(f"a constraint's bounds are reversed or NaN: {low} and {high}")
        slack = np.where(low == high, tolerance, 0.0)
        constraints.append(Constraint(function, low - slack, high + slack))
    return constraints


def _parts(constraint: Any, dim: int, vectorized: bool) -> tuple[Function, Any, Any]:
    if isinstance(constraint, Mapping) and callable(constraint.get("fun")):
        kind = one_of(constraint.get("type"), "constraint type", ("ineq", "eq"))
        function = Function(constraint["fun"], as_arguments(constraint.get("args", ())), vectorized)
        return function, 0.0, np.inf if kind == "ineq" else 0.0
    if not (hasattr(constraint, "lb") and hasattr(constraint, "ub")):
        raise TypeError(
            "a constraint must be scipy's NonlinearConstraint, LinearConstraint or Bounds, or a "
            f"dict with 'type' and 'fun'; got {constraint!r}"
        )
    if hasattr(constraint, "fun"):
        return Function(constraint.fun, (), vectorized), constraint.lb, constraint.ub
    if not hasattr(constraint, "A"):
        return Function(np.asarray, (), True), constraint.lb, constraint.ub
    if constraint.A.shape[1] != dim:
        raise ValueError(
            f"a LinearConstraint has {constraint.A.shape[1]} columns for {dim} variables"
        )
    # Point by point: the rounding of a matrix product depends on the size of the batch.
    return Function(constraint.A.dot, (), False), constraint.lb, constraint.ub


def evaluate(objective: Any, constraints: list[Constraint], points: np.ndarray) -> Results:
    """The objective comes last, as it may change `points`."""
    violations = None
    if constraints:
        violations = np.column_stack([each.violations(points) for each in constraints])
    return objective.values(points), violations


@contextlib.contextmanager
def spread_over(
    workers: Any, task: Callable[[np.ndarray], Results]
) -> Iterator[Callable[[np.ndarray], Results]]:
    """`task`, run on parts of each batch by a map-like callable or by so many processes."""
    if callable(workers):
        yield functools.partial(_in_chunks, workers, task, None)
        return
    count = _processes.core_count() if workers == -1 else whole_number(workers, "workers", 1, 4096)
    if count == 1:
        yield task
        return
    pool = _processes.pool(count)

    def mapper(task: Any, parts: list[np.ndarray]) -> list[Results]:
        # Not `pool.map`, whose cancelled futures make the shutdown print an error of its own.
        return [future.result() for future in [pool.submit(task, part) for part in parts]]

    try:
        yield functools.partial(_in_chunks, mapper, task, count * _CHUNKS_PER_WORKER)
    finally:
        pool.shutdown(kill_workers=True)


def _in_chunks(mapper: Any, task: Any, chunks: int | None, points: np.ndarray) -> Results:
    parts = np.array_split(points, min(len(points), chunks or len(points)))
    values, violations = zip(*mapper(task, parts), strict=True)
    if len(values) != len(parts):
        raise ValueError(f"workers gave {len(values)} results for {len(parts)} tasks")
    return np.concatenate(values), None if violations[0] is None else np.concatenate(violations)
