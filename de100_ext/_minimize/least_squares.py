"""Fit a model to data, with no starting guess."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .fit import Residuals
from .front import minimize
from .loss import Loss
from .scipy_bounds import check_for_scipys_form

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def least_squares(
    residuals: Callable[..., Any],
    bounds: Any = None,
    args: tuple[Any, ...] = (),
    *,
    algorithm: str = "auto",
    loss: str | Callable[..., Any] = "linear",
    f_scale: float = 1.0,
    **settings: Any,
) -> OptimizeResult:
    """Fit a model with no starting guess: minimise a sum of squares over the whole of the bounds.

    Args:
        residuals: `residuals(x, *args)` gives an array such as `model(x) - data`, of any shape, or
            a pandas Series. A NaN or an infinity in it only makes that point a bad one. Residuals
            that a numpy masked array masks at every point are left out.
        bounds: A finite (low, high) pair for each parameter, or scipy's `Bounds`.
        args: More arguments for `residuals`.
        algorithm: "auto" takes Levenberg-Marquardt steps in its descents, as does any other with
            `polish=True`. With constraints, the descents use those and only the sum of squares.
        loss: As in scipy: "linear", or against outliers "soft_l1", "huber", "cauchy" or "arctan".
            A function of the squares z must return ρ(z), ρ′(z) and ρ″(z) in three rows.
        f_scale: The size of a residual from which on the loss takes it for an outlier.
        settings: The keywords of `minimize`, such as `max_evals`, `seed`, `x0`, `log_scale`,
            `integrality`, `categorical`, `workers` and `checkpoint`. `target`, `tol`, `atol`,
            `population_energies` and a callback's `fun` speak of twice the `cost`, which by
            default is the sum of squares.

    Returns:
        The result of `minimize`, with these fields changed or added.

        - `fun`, `cost`: The residuals at `x`, and half the sum of their loss. A residual that is
          left out is zero.
        - `jac`, `grad`: The Jacobian, with its rows weighted by the loss as in scipy, and the
          gradient of `cost`. The column of a fixed or an integer variable is zero.
        - `covariance`, `stderr`: The parameters' covariance as from `curve_fit`, which takes the
          size of the data's errors from the residuals, and the roots of its diagonal.
        - `stderr_status`: For each parameter "ok", or why it has no such number. It is "fixed",
          with a `stderr` of 0; "undetermined" or "too few data", with inf; or "on a bound",
          "on a constraint", "integer" or "unknown", with NaN.

        These are evaluated after the run, outside the budget and `nfev`: once at `x`, twice for
        each parameter, and a few times more where a step or the rank of `jac` is in doubt. The
        points lie within the bounds and respect `keep_feasible`. With noise or rounding in the
        residuals, each parameter takes from 10 to about 130. Under random noise, `cost` is half
        the mean of the run's fresh sums, and `fun` is one sample.

    Raises:
        ValueError: The residuals are a single number, or their number changes. Or the bounds
            make sense only as scipy's `(lower, upper)`; write `Bounds(lower, upper)` for that.
            Where they look like scipy's and make sense both ways, there is a warning.
        TypeError: The residuals are complex. For the rest, see `minimize`.

    Example:
        >>> import de100_ext as de
        >>> import numpy as np
        >>> t, y = np.arange(6.0), np.array([5.1, 2.9, 1.9, 1.1, 0.7, 0.4])
        >>> fit = de.least_squares(
        ...     lambda p: p[0] * np.exp(-p[1] * t) - y, [(0, 100), (0, 10)], max_evals=2000, seed=1
        ... )
        >>> print(fit.x.round(2), fit.stderr.round(2))
        [5.05 0.51] [0.08 0.01]
    """
    check_for_scipys_form(bounds)
    fit = Residuals(residuals, Loss.parse(loss, f_scale))
    return minimize(fit, bounds, args, algorithm=algorithm, **settings)
