"""Fit a model to data, with no starting guess."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .._engine.box import Box
from .fit import Residuals
from .front import minimize

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def least_squares(
    residuals: Callable[..., Any],
    bounds: Any = None,
    args: tuple[Any, ...] = (),
    *,
    algorithm: str = "auto",
    **settings: Any,
) -> OptimizeResult:
    """Minimise the sum of squares of `residuals(x, *args)` over the whole of the bounds.

    Args:
        residuals: Gives an array such as `model(x) - data`, of one size at every point. A NaN or
            an infinity in it only makes that point a bad one.
        bounds: A finite (low, high) pair for each parameter, or scipy's `Bounds`.
        settings: The keywords of `minimize`, such as `max_evals`, `seed`, `x0`, `log_scale`,
            `workers` and `checkpoint`. `target`, `tol`, `atol` and a callback's `fun` speak of
            the sum of squares.

    Returns:
        What `minimize` does, but with `fun`, `cost`, `jac` and `grad` as in scipy's
        `least_squares`: the residuals at `x`, half their sum of squares, their Jacobian and the
        gradient of `cost`. These are evaluated after the run, outside the budget and `nfev`.

    Example:
        >>> t, y = np.array([0, 1, 2, 3]), np.array([5.1, 2.9, 1.9, 1.1])
        >>> fit = least_squares(lambda p: p[0] * np.exp(-p[1] * t) - y, [(0, 99), (0, 9)], seed=1)
        >>> covariance = np.linalg.inv(fit.jac.T @ fit.jac) * 2 * fit.cost / (len(y) - 2)
    """
    _refuse_scipys_pair(bounds)
    return minimize(Residuals(residuals), bounds, args, algorithm=algorithm, **settings)


def _refuse_scipys_pair(bounds: Any) -> None:
    """scipy's `least_squares` takes (lower, upper), which for two parameters looks like ours."""
    if not (isinstance(bounds, tuple | list) and len(bounds) == 2):
        return
    advice = "give a (low, high) pair for each parameter, or scipy.optimize.Bounds(lower, upper)"
    try:
        box = Box.parse(bounds)
    except ValueError as error:
        raise ValueError(f"{error}; {advice}") from None
    if box.n_points() == 1:
        raise ValueError(f"the bounds {bounds} fix both parameters; {advice}")
