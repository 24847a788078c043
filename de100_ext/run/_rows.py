"""Rows of constraints and residuals, made in one way so that every front end has the same bits."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import as_floats

_MOST_NAMED = 5  # broken constraints in a message
_WHERE_IT_FAILS = "np.full(n, np.nan) where the model fails"


def constraint_rows(
    g: np.ndarray | None, h: np.ndarray | None, eq_tolerance: float
) -> np.ndarray | None:
    """Make each point's row: its `g`, and then both sides of each `h`. Without either, it is None.

    The constraints are g ≤ 0 and abs(h) ≤ `eq_tolerance`.

    Example:
        >>> import numpy as np
        >>> from de100_ext import run
        >>> run.constraint_rows(np.array([[3.0]]), np.array([[2.0]]), 0.5).tolist()
        [[3.0, 1.5, -2.5]]
    """
    parts = [] if g is None or not g.size else [g]
    if h is not None and h.size:
        parts.append(np.stack([h, -h], axis=-1).reshape(len(h), -1) - eq_tolerance)
    return np.concatenate(parts, axis=1) if parts else None


def broken_constraints(row: np.ndarray | None, names: Sequence[str]) -> str:
    """Name the broken constraints for a message, the worst first. NaN breaks one too."""
    if row is None:
        return ""
    if len(names) != len(row):
        names = [f"constraint {j}" for j in range(len(row))]
    worst_first = [j for j in np.argsort(-row, kind="stable") if not row[j] <= 0]
    parts = list(dict.fromkeys(f"{names[j]} by {row[j]:.3g}" for j in worst_first))
    more = f", and {len(parts) - _MOST_NAMED} more" if len(parts) > _MOST_NAMED else ""
    return ", ".join(parts[:_MOST_NAMED]) + more


def residual_rows(given: Any, count: int | None, length: int | None) -> np.ndarray:
    """Make rows of what a model has `given` for `count` points, or for one if that is None.

    `length` is how many residuals it gave before, if it has. The rows may be a view of `given`.
    It raises the errors of `de100_ext.least_squares`.

    Example:
        >>> from de100_ext import run
        >>> run.residual_rows([[1, 2], [3, 4]], None, 4).tolist()
        [[1.0, 2.0, 3.0, 4.0]]
    """
    if given is None:
        raise TypeError("the residuals are None; return an array such as model(x) - data")
    try:
        array = as_floats(given, "residuals")
    except TypeError as error:
        if "complex" not in str(error):
            raise
        raise TypeError(
            "the residuals are complex; return np.concatenate([r.real, r.imag]) instead"
        ) from None
    array = array[None] if count is None else array
    if array.shape == (1,) and not np.isfinite(array[0]):
        raise ValueError(
            f"the residuals are the single number {array[0]}; return {_WHERE_IT_FAILS}"
        )
    if array.ndim < 2:
        raise ValueError(
            "the residuals are a single number for each point; return the array model(x) - data, "
            "and not its sum of squares. To minimise one number, use minimize"
        )
    if len(array) != (count or 1) or not array.size:
        raise ValueError(
            f"residuals: expected some for each of {count or 1} points, but got shape {array.shape}"
        )
    rows = np.ascontiguousarray(array.reshape(len(array), -1))
    check_residual_count(rows.shape[1], length)
    return rows


def check_residual_count(length: int, before: int | None) -> None:
    if before is not None and length != before:
        raise ValueError(
            f"the number of residuals changed from {before} to {length}; return the same number "
            f"for every point, such as {_WHERE_IT_FAILS}"
        )


def sum_of_squares(rows: np.ndarray) -> np.ndarray:
    """Sum the squares in each of the `rows` of residuals.

    Unlike a dot product, it rounds alike in any batch on any processor.

    Example:
        >>> import numpy as np
        >>> from de100_ext import run
        >>> run.sum_of_squares(np.array([[3.0, 4.0]])).tolist()
        [25.0]
    """
    with np.errstate(over="ignore", invalid="ignore"):
        return np.square(rows).sum(axis=1)
