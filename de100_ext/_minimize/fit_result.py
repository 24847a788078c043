"""What a fit's result has beyond that of `minimize`. It is measured after the run."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._engine.box import Box
from ..run._constraints import Constraint
from ..run._problem import BatchResults
from ..run._rows import sum_of_squares
from .covariance import Limits, Linearised, is_near, uncertainty
from .fit import FitProblem
from .jacobian import Differences

_HAS_CHANGED = (
    "some residuals at x are now masked or not finite, but were not when the run found it. If the "
    "data or their mask have changed, start a new fit"
)


def add_fit(
    result: Any,
    problem: FitProblem,
    evaluate: Callable[[np.ndarray], BatchResults],
    box: Box,
    noise: float,
    is_inherited: bool,
) -> None:
    """Give a result scipy's meanings. `evaluate` is that of `problem.bare()`.

    `noise` is the norm of the residuals' noise, as far as the run has measured it.
    `is_inherited` says that an earlier call found the best point, perhaps on other data.
    """
    objective, has_value = problem.objective, math.isfinite(result.fun)

    def residuals_at(points: np.ndarray) -> np.ndarray:
        allowed = problem.allows(points)
        if allowed.all():
            return np.asarray(evaluate(points).rows)
        rows = np.full((len(points), objective.count or 1), math.nan)
        if allowed.any():
            rows[allowed] = residuals_at(points[allowed])
        return rows

    if gaps := objective.gaps.describe():  # any value that the run has is a penalty
        result.update(success=False, message=f"{result.message}; {gaps}")
    elif refusals := objective.gaps.describe_refusals():
        result.update(message=f"{result.message}; {refusals}")
        warnings.warn(refusals, stacklevel=5)
    differences = Differences(residuals_at, result.x, box, has_value)
    fun = differences.residuals
    if is_inherited and has_value and 0 < np.isfinite(fun).sum() < len(fun):
        result.update(success=False, message=f"{result.message}; {_HAS_CHANGED}")
    total = sum_of_squares(objective.loss.softened(fun[None])).item()
    if result.noise or (has_value and not math.isfinite(total)):
        total = result.fun  # a mean says more than one sample, or one failure
    in_gradient, in_jac = objective.loss.weights(fun)
    if not objective.loss.is_linear:
        differences.weigh_rows(in_gradient)  # or the rounding of an outlier would choose the steps
    jac = differences.jacobian(noise)
    with np.errstate(all="ignore"):
        grad, weights = fun @ jac, np.where(in_gradient == 0, 0.0, in_jac / in_gradient)
        np.multiply(jac.T, weights, out=jac.T)
    result.update(fun=fun, cost=total / 2, jac=jac, grad=grad)

    count = len(fun) - objective.gaps.left_out.bit_count()
    limits = _linearised(problem.constraints, result.x, box)
    total = math.nan if result.constr_violation or not has_value else total
    fit = Linearised(result.x, jac, weights, grad, total, count, *limits)
    result.update(uncertainty(fit, box, differences)._asdict())


def _linearised(
    constraints: list[Constraint], x: np.ndarray, box: Box
) -> tuple[np.ndarray, Limits]:
    """The slopes of the equalities at `x`, and the inequalities that are near it."""
    equalities, slopes, slack = [np.empty((0, len(x)))], [np.empty((0, len(x)))], [np.empty(0)]
    for each in constraints:
        values, jacobian = _values_and_slopes(each, x, box)
        is_equality = np.broadcast_to(~np.isnan(each.target), values.shape)
        equalities.append(jacobian[is_equality])
        low, high = each.limits(len(values))
        for sign, room in (1, high - values), (-1, values - low):
            near = ~is_equality & is_near(Limits(jacobian, room), box.high - box.low)
            slopes.append(sign * jacobian[near])
            slack.append(room[near])
    return np.vstack(equalities), Limits(np.vstack(slopes), np.concatenate(slack))


def _values_and_slopes(
    constraint: Constraint, x: np.ndarray, box: Box
) -> tuple[np.ndarray, np.ndarray]:
    """A value that is infinite is far from its bound, and gets no slope."""
    values = constraint.rows(x[None])[0]
    values = np.where(np.isfinite(values), values, math.nan)

    def values_at(points: np.ndarray) -> np.ndarray:
        rows = [
            row if len(row) == len(values) else values * math.nan for row in constraint.rows(points)
        ]
        return np.where(np.isnan(values), 0.0, rows)

    jacobian = Differences(values_at, x, box).jacobian()
    jacobian[:, np.isnan(jacobian).any(axis=0)] = 0.0
    return values, jacobian
