"""A user's objective and constraints, as one function of a batch."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._checks import one_value, real_number
from .._engine.metadata import Evaluation
from ..functions import CEC2019Function
from ._constraints import USUAL_TOLERANCE, Constraint, parse_constraints
from ._driver import Driver
from ._functions import Function, Rows, as_arguments, as_layout, as_rows

Keep: TypeAlias = Callable[[Iterable[tuple[int, Evaluation]]], None]  # takes finished rows
Slots: TypeAlias = list[np.ndarray | None]  # as from `Engine.row_slots`

_SHORT_ROW = 1000  # numbers; a longer row is held only if the algorithm reads it
_MOST_NUMBERS = 2_000_000  # in a piece of a batch, 16 MB, of which several copies are made
_FIRST_PIECE = 4  # points, which show how long the rows are


def keep_nothing(finished: Iterable[tuple[int, Evaluation]]) -> None:
    """For evaluations outside the run, or where the caller gets them in another way."""


class BatchResults(NamedTuple):
    """The fields of an `Evaluation`, each for a whole batch."""

    values: np.ndarray
    violations: np.ndarray | None = None
    largest_violations: np.ndarray | None = None
    rows: Rows | None = None  # of the constraints or else the residuals, as `Driver.tell` has them

    @classmethod
    def of(cls, evaluations: list[Evaluation], problem: "UserProblem") -> "BatchResults":
        values, violations, largest = np.array(evaluations).T
        rows = _stacked([each.row for each in evaluations])
        if problem.constraints:
            return cls(values, violations, largest, rows)
        return cls(values, rows=rows)

    def by_row(self) -> Iterator[tuple[int, Evaluation]]:
        zeros = itertools.repeat(0.0)
        numbers = [zeros if column is None else column.tolist() for column in self[:3]]
        rows = itertools.repeat(None) if self.rows is None else self.rows
        return enumerate(map(Evaluation, *numbers, rows))

    def tell(self, driver: Driver) -> bool:
        """Returns whether the run is done."""
        values, violations, largest, rows = self
        if violations is None:
            return driver.tell(values, residuals=rows)
        return driver.tell(values, violations, largest, constraints=rows)


def _stacked(rows: list[np.ndarray | None]) -> Rows | None:
    """None unless they have one length. An earlier release kept no rows, so those are NaN."""
    lengths = {row.shape[-1] for row in rows if row is not None}
    if len(lengths) != 1:
        return None
    unknown = np.full(lengths.pop(), math.nan)
    listed = [unknown if row is None else row for row in rows]
    return listed if len(unknown) > _SHORT_ROW else np.array(listed)


def stowed(evaluation: Evaluation, slot: np.ndarray | None) -> Evaluation:
    """Move a long row to a slot that fits, so as not to hold it twice. Without any, drop it."""
    if (row := evaluation.row) is None or len(row) <= _SHORT_ROW:
        return evaluation
    if slot is None:
        return Evaluation(*evaluation, np.empty((0, len(row))))  # its shape still tells the length
    if len(slot) != len(row):
        return evaluation
    slot[:] = row
    return Evaluation(*evaluation, slot)


@dataclasses.dataclass
class UserProblem:
    objective: Function
    constraints: list[Constraint]
    constraint_sizes: list[int] = dataclasses.field(default_factory=list)  # as last evaluated

    @classmethod
    def parse(
        cls, fun: Any, args: Any, vectorized: Any, constraints: Any, eq_tolerance: Any, dim: int
    ) -> "UserProblem":
        """From the arguments of `resume`."""
        if not callable(fun):
            raise TypeError(f"fun must be callable, got {fun!r}")
        layout, args = as_layout(vectorized), as_arguments(args)
        objective = Function(fun, args, layout)
        if isinstance(fun, CEC2019Function):
            fun(np.empty((0, dim)), *args)  # refuses a wrong dimension, as its kernel cannot
            objective = Function(fun, args, "rows", proven=True)
        given = USUAL_TOLERANCE if eq_tolerance is None else eq_tolerance
        tolerance = real_number(given, "eq_tolerance", 0)
        return cls(objective, parse_constraints(constraints, dim, layout, tolerance))

    @property
    def takes_batches(self) -> bool:
        return self.objective.layout != "point"

    @property
    def sizes(self) -> dict[str, Any]:
        """How many numbers the functions give. Workers send this back, and a run saves it."""
        return {"constraints": self.constraint_sizes} if self.constraint_sizes else {}

    def learn_sizes(self, sizes: dict[str, Any]) -> None:
        self.constraint_sizes = sizes.get("constraints", self.constraint_sizes)

    def follow(self, sizes: dict[str, Any]) -> None:
        """In a worker, take over what must be alike in all of them from the run's own `sizes`."""

    @property
    def numbers_per_point(self) -> int | None:
        """How many constraint values and residuals an evaluation gives, once that is known."""
        return (
            None if self.constraints and not self.constraint_sizes else sum(self.constraint_sizes)
        )

    @property
    def has_short_rows(self) -> bool:
        return (numbers := self.numbers_per_point) is not None and numbers <= _SHORT_ROW

    @property
    def constraint_bounds(self) -> list[Any]:
        return [[each.low.tolist(), each.high.tolist()] for each in self.constraints]

    def evaluate(
        self, points: np.ndarray, keep: Keep = keep_nothing, slots: Slots | None = None
    ) -> BatchResults:
        """If an error or Ctrl-C cuts this short, `keep` gets the evaluations that had finished.

        Long rows come in pieces of the batch. With `slots`, each is then stowed in its own.
        """
        if self.has_short_rows:
            return self._evaluate_piece(points, keep)
        done: dict[int, Evaluation] = {}

        def take(finished: Iterable[tuple[int, Evaluation]]) -> None:
            for i, each in finished:
                done[start + i] = stowed(each, slots[start + i]) if slots else each

        try:
            while (start := len(done)) < len(points):
                numbers = self.numbers_per_point
                size = _FIRST_PIECE if numbers is None else _MOST_NUMBERS // max(numbers, 1) or 1
                take(self._evaluate_piece(points[start : start + size], take).by_row())
            return BatchResults.of(list(done.values()), self)
        except BaseException:
            keep(done.items())
            raise

    def _evaluate_piece(self, points: np.ndarray, keep: Keep) -> BatchResults:
        """The objective comes last, as it may change `points`."""
        if self.takes_batches:
            if self.constraints:
                return self._all_at_once(points)
            return BatchResults(self.objective.values(points))
        values: list[float] = []
        readings: list[Any] = []
        try:
            if self.constraints:
                self._one_by_one(points, values, readings)
            else:
                function, args = self.objective.function, self.objective.args
                for point in points:
                    value = function(point, *args)
                    values.append(value if isinstance(value, float) else one_value(value))
            return self._results(np.array(values), readings)
        except BaseException:
            if values:
                keep(self._results(np.array(values), readings).by_row())
            raise

    def allows(self, points: np.ndarray, readings: list[Any] | None = None) -> np.ndarray:
        """For each, whether `keep_feasible` lets the objective see it."""
        allowed = np.full(len(points), True)
        for k, each in enumerate(self.constraints):
            if each.strict is not None:
                allowed &= ~each.bars(readings[k] if readings else each.rows(points))
        return allowed

    def _one_by_one(self, points: np.ndarray, values: list[float], readings: list[Any]) -> None:
        """Fills `values`, and `readings` with each constraint's rows, one whole point at a time."""
        called, strict = [], []
        for each in self.constraints:
            by_point = each.function.layout == "point"  # else a `Bounds`, which costs nothing
            rows: Any = [] if by_point else each.rows(points)
            readings.append(rows)
            if by_point:
                called.append((each, rows, points.copy()))
            if each.strict is not None:
                strict.append((each, rows))
        for i, point in enumerate(points):
            for each, rows, copies in called:
                rows.append(each.function.row(copies[i]))
                each.check_count(len(rows[i]))
            barred = strict and any(each.bars(rows[i]) for each, rows in strict)
            values.append(math.inf if barred else self.objective.value(point))

    def _all_at_once(self, points: np.ndarray) -> BatchResults:
        readings = [each.rows(points) for each in self.constraints]
        allowed = self.allows(points, readings)
        if allowed.all():
            return self._results(self.objective.values(points), readings)
        values = np.full(len(points), math.inf)
        if allowed.any():
            values[allowed] = self.objective.values(points[allowed])
        return self._results(values, readings)

    def _results(self, values: np.ndarray, readings: list[Any]) -> BatchResults:
        if not readings:
            return BatchResults(values)
        readings = [as_rows(rows[: len(values)]) for rows in readings]
        if any(isinstance(rows, list) for rows in readings):
            alone = [
                self._results(values[i : i + 1], [rows[i][None] for rows in readings])
                for i in range(len(values))
            ]
            return BatchResults.of([each for one in alone for _, each in one.by_row()], self)
        self.constraint_sizes = [rows.shape[1] for rows in readings]
        pairs = list(zip(self.constraints, readings, strict=True))
        with np.errstate(invalid="ignore", over="ignore"):  # inf − inf, in a branch not taken
            excesses = [each.excess(rows) for each, rows in pairs]
            signed = np.concatenate([each.signed(rows) for each, rows in pairs], axis=1)
            total = np.column_stack([each.sum(axis=1) for each in excesses]).sum(axis=1)
        largest = np.concatenate(excesses, axis=1).max(axis=1, initial=0.0)
        return BatchResults(values, total, largest, signed)
