"""A user's objective or constraint function, with its arguments and the way it takes points."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from .._checks import as_floats, one_per_point, one_value

Layout = Literal["point", "rows", "columns"]
Rows: TypeAlias = np.ndarray | list[np.ndarray]  # one for each point; a list if they are uneven

_HINTS = {
    "rows": "with vectorized=True, x has a point in each row; "
    'pass vectorized="columns" for a function that takes one in each column, as in scipy',
    "columns": 'with vectorized="columns", x has a point in each column; '
    "pass vectorized=True for a function that takes one in each row",
}


def as_layout(vectorized: Any) -> Layout:
    if not isinstance(vectorized, str):
        return "rows" if vectorized else "point"
    if vectorized not in _HINTS:
        raise ValueError(f'vectorized must be True, False, "rows" or "columns", got {vectorized!r}')
    return "rows" if vectorized == "rows" else "columns"


def as_arguments(args: Any) -> tuple[Any, ...]:
    return tuple(args) if isinstance(args, tuple | list) else (args,)


class Function:
    """`proven` says that it cannot be mistaking rows for columns, as it could in a square batch."""

    def __init__(
        self,
        function: Callable[..., Any],
        args: tuple[Any, ...],
        layout: Layout,
        proven: bool = False,
    ) -> None:
        self.function, self.args, self.layout = function, args, layout
        self.proven = proven or layout == "point"

    def value(self, point: np.ndarray) -> float:
        return one_value(self.function(point, *self.args))

    def values(self, points: np.ndarray) -> np.ndarray:
        """One number for each point, from a function that takes a batch."""
        if self.proven and self.layout == "rows":  # the usual case, without further calls
            return one_per_point(self.function(points, *self.args), len(points), "objective values")
        if self.proven:
            return self._values(points)
        return np.concatenate(self._prove(self._values, points))

    def row(self, point: np.ndarray) -> Any:
        """Any number of values for one point, in a sequence."""
        values = self.function(point, *self.args)
        return (values,) if isinstance(values, float) else _copied(values).ravel()

    def rows(self, points: np.ndarray) -> Rows:
        """Any number of values for each point."""
        if self.layout == "point":
            return as_rows([self.row(point) for point in points])
        if self.proven:
            return self._rows(points)
        return as_rows([row for part in self._prove(self._rows, points) for row in part])

    def _values(self, points: np.ndarray) -> np.ndarray:
        return one_per_point(self._call(points), len(points), "objective values")

    def _rows(self, points: np.ndarray) -> Rows:
        given = self._call(points)
        if self.layout == "rows" and _is_uneven(given) and len(given) == len(points):
            return [_copied(row).ravel() for row in given]
        given = _copied(given)
        rows = given.T if self.layout == "columns" else given
        if rows.ndim not in (1, 2) or len(rows) != len(points):
            raise ValueError(
                f"constraint values: expected {len(points)} {self.layout}, one for each point, "
                f"but got shape {given.shape}"
            )
        return np.ascontiguousarray(rows.reshape(len(points), -1))

    def _call(self, points: np.ndarray) -> Any:
        return self.function(points.T.copy() if self.layout == "columns" else points, *self.args)

    def _prove(self, call: Callable[[np.ndarray], Any], points: np.ndarray) -> list[Any]:
        """The answers to the parts of a batch, none of which is square."""
        count, dim = points.shape
        parts = np.split(points, [count - 1]) if count == dim > 1 else [points]
        try:
            answers = [call(part).copy() for part in parts]
        except (ValueError, IndexError) as error:
            # numpy's own words about shapes, or ours about lengths, do not name the likely cause.
            error.add_note(_HINTS[self.layout])
            raise
        self.proven = True
        return answers


def as_rows(rows: Sequence[Any] | np.ndarray) -> Rows:
    if isinstance(rows, np.ndarray) or len(set(map(len, rows))) == 1:
        return as_floats(rows, "constraint values")
    return [as_floats(row, "constraint values") for row in rows]


def _is_uneven(given: Any) -> bool:
    return isinstance(given, list | tuple) and len(set(map(np.size, given))) > 1


def _copied(values: Any) -> np.ndarray:
    """A constraint's values. The function may write its next ones into the same array."""
    if np.asarray(values).dtype == bool:
        raise TypeError("a constraint must return numbers, such as x[0] - 2, not True or False")
    return as_floats(values, "constraint values").copy()
