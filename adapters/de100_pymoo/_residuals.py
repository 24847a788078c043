"""The residuals of a fit, from a pymoo problem's `out`."""

from typing import Any

import numpy as np

from de100_ext.run import residual_rows, sum_of_squares

_ROUNDING = 1e-4  # relative; enough for an F in single precision


def read_residuals(
    key: str, given: Any, f: Any, length: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """The values and the rows. F is only checked, as the bits must be `least_squares`'."""
    if given is None or any(each is None for each in given):
        raise ValueError(f"residuals={key!r}, but the problem did not set out[{key!r}]")
    f = np.ravel(f)
    rows = residual_rows(given, len(f), length)
    values = sum_of_squares(rows)
    with np.errstate(invalid="ignore"):
        differs = np.isfinite(values) & ~(np.abs(f - values) <= _ROUNDING * values + 1e-30)
    if differs.any():
        raise ValueError(
            f'out["F"] must be the sum of squares of out[{key!r}], but it is {f[differs][0]:.10g} '
            f"where that is {values[differs][0]:.10g}; set it so, or leave out residuals="
        )
    return values, rows
