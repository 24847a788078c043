"""The descent's method follows from the rows: which one it is, and how much it can hold."""

from collections.abc import Callable
from typing import Any

from ..._compiled.handle import module_finder
from ..._engine.state import RowShape
from . import bfgs, curvature, levenberg_marquardt, sqp, state
from .interface import Method

_METHODS: dict[str, Method] = {"": bfgs, "constraints": sqp, "residuals": levenberg_marquardt}

# In a kernel, `method_of(descent.method)` is the module of that method.
method_of: Callable[[Any], Method] = module_finder(list(_METHODS.values()))

# Of variables × (variables + length of a row). Beyond it, the rows are not used.
_LARGEST = {"constraints": 250_000, "residuals": 20_000_000}
_MOST_VARIABLES = 500  # a step's time grows with their cube
_MOST_NUMBERS = 4_000_000  # in a batch's rows, and in the Jacobians of descents side by side
_SMALLEST_POPULATION = 32  # that rows of any length leave to a searcher


def can_use(rows: RowShape, dim: int) -> bool:
    return dim <= _MOST_VARIABLES and dim * (dim + rows.length) <= _LARGEST[rows.kind]


def most_descents(rows: RowShape, dim: int) -> int:
    """How many descents may run side by side, for the memory of their Jacobians."""
    return max(1, _MOST_NUMBERS // (dim * (dim + rows.length) if rows.kind else 1))


def largest_population(rows: RowShape) -> int:
    """How many points a searcher should put into one batch at most, for the memory of the rows."""
    return max(_SMALLEST_POPULATION, _MOST_NUMBERS // max(rows.length, 1))


def allocate(dim: int, rows: RowShape) -> state.Descent[Any]:
    tilted = 0 if rows.kind else min(dim, curvature.MOST_FULL)
    return state.allocate(dim, rows.length, tilted, _METHODS[rows.kind].allocate(dim, rows.length))
