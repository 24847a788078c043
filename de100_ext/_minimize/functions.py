"""A user's objective or constraint function, with its arguments and the way it takes points."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from .._checks import as_floats, one_per_point, one_value

Layout = Literal["point", "rows", "columns"]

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
        return self._values(points) if self.proven else self._prove(self._values, points)

    def row(self, point: np.ndarray) -> Any:
        """Any number of values for one point, in a sequence."""
        values = self.function(point, *self.args)
        return (values,) if isinstance(values, float) else _copied(values).ravel()

    def rows(self, points: np.ndarray) -> np.ndarray:
        """Any number of values for each point."""
        if self.layout == "point":
            return as_floats([self.row(point) for point in points], "constraint values")
        return self._rows(points) if self.proven else self._prove(self._rows, points)

    def _values(self, points: np.ndarray) -> np.ndarray:
        return one_per_point(self._call(points), len(points), "objective values")

    def _rows(self, points: np.ndarray) -> np.ndarray:
        given = _copied(self._call(points))
        rows = given.T if self.layout == "columns" else given
        if rows.ndim not in (1, 2) or len(rows) != len(points):
            raise ValueError(
                f"constraint values: expected {len(points)} {self.layout}, one for each point, "
                f"but got shape {given.shape}"
            )
        return np.ascontiguousarray(rows.reshape(len(points), -1))

    def _call(self, points: np.ndarray) -> Any:
        return self.function(points.T.copy() if self.layout == "columns" else points, *self.args)

    def _prove(self, call: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
        count, dim = points.shape
        parts = np.split(points, [count - 1]) if count == dim > 1 else [points]
        try:
            answers = np.concatenate([call(part).copy() for part in parts])
        except (ValueError, IndexError) as error:
            # numpy's own words about shapes, or ours about lengths, do not name the likely cause.
            error.add_note(_HINTS[self.layout])
            raise
        self.proven = True
        return answers


def _copied(values: Any) -> np.ndarray:
    """A constraint's values. The function may write its next ones into the same array."""
    if np.asarray(values).dtype == bool:
        raise TypeError("a constraint must return numbers, such as x[0] - 2, not True or False")
    return as_floats(values, "constraint values").copy()
