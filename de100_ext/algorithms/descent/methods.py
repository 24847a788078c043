"""The descent's method follows from the rows: which one it is, and how much it can hold."""

from typing import Any

from ..._compiled.library import Library
from ..._engine.state import RowShape, example_state
from . import bfgs, curvature, levenberg_marquardt, sqp, state
from .interface import STEPS, Method

_METHODS: dict[str, Method] = {"": bfgs, "constraints": sqp, "residuals": levenberg_marquardt}
_COMPILE_SECONDS = {"": 2, "constraints": 6, "residuals": 3}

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
    own = _METHODS[rows.kind].allocate(dim, rows.length)
    return state.allocate(dim, rows.length, tilted, LIBRARIES[rows.kind], own)


def _library(kind: Any) -> Library:
    def examples() -> dict[str, Any]:
        run, descent = example_state(), allocate(2, RowShape(kind, 1))
        return {"state": run, "descent": descent, "x": run.trials.x[0]}

    method = _METHODS[kind]
    name, steps = method.__name__.rpartition(".")[2], [getattr(method, each) for each in STEPS]
    return Library(name, steps, examples, _COMPILE_SECONDS[kind])


LIBRARIES = {kind: _library(kind) for kind in _METHODS}
