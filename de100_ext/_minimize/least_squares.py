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
    """Fit a model with no starting guess: minimise a sum of squares over the whole of the bounds.

    Args:
        residuals: `residuals(x, *args)` gives an array such as `model(x) - data`, of any shape, or
            a pandas Series. A NaN or an infinity in it only makes that point a bad one.
        bounds: A finite (low, high) pair for each parameter, or scipy's `Bounds`.
        args: More arguments for `residuals`.
        algorithm: "auto" takes Levenberg-Marquardt steps in its descents, as does any other with
            `polish=True`. With constraints, the descents use those and only the sum of squares.
        settings: The keywords of `minimize`, such as `max_evals`, `seed`, `x0`, `log_scale`,
            `workers` and `checkpoint`. `target`, `tol`, `atol`, `population_energies` and a
            callback's `fun` speak of the sum of squares.

    Returns:
        The result of `minimize`, but with `fun`, `cost`, `jac` and `grad` as in scipy's
        `least_squares`. They are the residuals at `x`, half their sum of squares, their Jacobian
        and the gradient of `cost`. The column of a fixed or an integer variable is zero.

        These are evaluated after the run, outside the budget and `nfev`: once at `x`, twice for
        each parameter, and a few times more for one whose first step proves too long or too
        short. The points lie within the bounds and respect `keep_feasible`. With noise or
        rounding in the residuals, finding a step takes 10 to 50 for each parameter. Under random
        noise, `cost` is half the mean of the run's fresh sums, and `fun` is one sample.

    Raises:
        ValueError: The residuals are a single number, or their number changes. Or the bounds
            look like scipy's `(lower, upper)`; write `Bounds(lower, upper)` for that.
        TypeError: They are complex. For the rest, see `minimize`.

    Example:
        >>> import de100_ext as de
        >>> import numpy as np
        >>> t, y = np.arange(6.0), np.array([5.1, 2.9, 1.9, 1.1, 0.7, 0.4])
        >>> fit = de.least_squares(
        ...     lambda p: p[0] * np.exp(-p[1] * t) - y, [(0, 100), (0, 10)], max_evals=2000, seed=1
        ... )
        >>> print(fit.x.round(2), fit.jac.shape)
        [5.05 0.51] (6, 2)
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
