"""A descent's method: SQP with constraints, Levenberg-Marquardt with residuals, or else BFGS."""

from ..._engine.state import RowShape
from . import bfgs, descent, levenberg_marquardt, sqp

# Of variables × (variables + length of a row). Beyond it, the rows are not used.
_LARGEST = {"constraints": 250_000, "residuals": 20_000_000}
_MOST_VARIABLES = 500  # a step's time grows with their cube
_MOST_NUMBERS = 4_000_000  # in a batch's rows, and in the Jacobians of descents side by side
_FEWEST_ROWS = 32


def can_use(rows: RowShape, dim: int) -> bool:
    return dim <= _MOST_VARIABLES and dim * (dim + rows.length) <= _LARGEST[rows.kind]


def most_descents(rows: RowShape, dim: int) -> int:
    return max(1, _MOST_NUMBERS // (dim * (dim + rows.length) if rows.kind else 1))


def most_points(rows: RowShape) -> int:
    """That a searcher should put into one batch."""
    return max(_FEWEST_ROWS, _MOST_NUMBERS // max(rows.length, 1))


def allocate(count: int, dim: int, rows: RowShape) -> descent.Descents:
    if not rows.kind:
        return descent.allocate(count, dim, bfgs.allocate(count, dim))
    method = sqp if rows.kind == "constraints" else levenberg_marquardt
    return descent.allocate(count, dim, method.allocate(count, dim, rows.length))
