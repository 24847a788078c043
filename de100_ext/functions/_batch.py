"""Turn a formula into kernels: for the rows of a batch, and for a single point."""

from typing import Any

import numpy as np

from .._compiled.jit import unrolled
from .._compiled.lanes import LANES, Lanes, lane, load_columns, splat, stack_lanes, store
from .._compiled.library import Library
from ._formulas import D

_MAX_DIM = 18
_TERMS = 4  # the most non-zero entries in a row of any matrix


def kernels_of(formula: Any, name: str, dim: int) -> Library:
    def evaluate(points: np.ndarray, count: int, out: np.ndarray) -> None:
        """Write the values of the first `count` rows, which may be longer than `dim`."""
        x = stack_lanes(_MAX_DIM)
        for first in range(0, count, LANES):
            _transpose(points, first, count - 1, dim, x)
            values = formula(x) + 1.0
            if first + LANES <= len(out):
                store(out, first, values)
            else:
                for i in range(first, count):
                    out[i] = lane(values, i - first)

    def value_at(point: np.ndarray) -> float:
        """Python may give any buffer of `dim` floats."""
        x = stack_lanes(_MAX_DIM)
        for j in range(dim):
            x[j] = splat(point[j])
        return lane(formula(x) + 1.0, 0)

    def examples() -> dict[str, np.ndarray]:
        return {"points": np.zeros((0, 0)), "out": np.zeros(0), "point": np.zeros(0)}

    return Library(name, [evaluate, value_at], examples, with_gil=["value_at"])


@unrolled
def _transpose(points: np.ndarray, first: int, last: int, dim: int, x: Lanes) -> None:
    """Eight points go into `x`, one in each lane."""
    for pair in range(0, dim, 2):
        j = min(pair, dim - 2)
        x[j], x[j + 1] = load_columns(points, first, last, j)


def shifted_and_rotated(formula: Any, shift: np.ndarray, scale: float, matrix: np.ndarray) -> Any:
    """The formula at z = M·(s·(x − o)), in the organisers' order of operations, less the zeros."""
    columns = np.sort(np.argsort(matrix == 0, axis=1, kind="stable")[:, :_TERMS], axis=1)
    entries = np.take_along_axis(matrix, columns, axis=1)

    @unrolled
    def transformed(x: Lanes) -> Lanes:
        z = stack_lanes(D)
        for j in range(D):
            x[j] = (x[j] - shift[j]) * scale
        for i in range(D):
            total = x[columns[i, 0]] * entries[i, 0]
            for term in range(1, _TERMS):
                total += x[columns[i, term]] * entries[i, term]
            z[i] = total
        return formula(z)

    return transformed
