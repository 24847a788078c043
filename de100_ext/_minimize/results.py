"""A run as scipy's `OptimizeResult`, at its end and for a callback."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._engine.metadata import Evaluation
from ..run import Optimizer
from ..run._constraint_set import shortcoming
from ..run._constraints import Constraint, true_violation
from ..run._optimizer import engine_of
from .scipy_result import result_class

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_SCIPY_TOL = 0.01


def result_so_far(run: Optimizer) -> "OptimizeResult":
    best, members = run.driver.best(), run.population
    result = result_class()(
        x=run.best_x,
        fun=best.value,
        noise=run.noise,
        nfev=run.n_evals,
        nit=run.n_gen,
        constr_violation=best.largest_violation,
        population=members.x,
        population_energies=members.f,
        optimizer=run,
    )
    if engine_of(run).metadata.origin.get("is_fit"):
        result.cost = best.value / 2
    return result


def final_result(
    run: Optimizer, constraints: list[Constraint], best: Evaluation, sizes: list[int]
) -> "OptimizeResult":
    """`sizes` are those of the constraints at the `best` point."""
    stops, ending = run.driver.stops, run.driver.stops.ended_by
    if fault := shortcoming(run, constraints, best, sizes):
        success, message = False, fault
    elif ending is None:
        success, message = False, "stopped by the callback"
    elif stops.has_target and not stops.reached_target:
        is_unsure = run.best_f <= stops.criteria.target  # type: ignore[operator]
        reaching = "surely reaching, under its noise," if is_unsure else "reaching"
        success, message = False, f"{ending.message} without {reaching} the target"
    else:
        success, message = True, ending.message
    result = result_so_far(run)
    maxcv = true_violation(best, constraints, sizes)
    result.update(success=success, message=message, maxcv=maxcv)
    return result


def stop_test(callback: Any) -> Callable[[Optimizer], bool]:
    """Calls the callback in the form that its signature asks for, and says whether to stop."""
    if not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}")
    call = _caller(callback)

    def wants_to_stop(run: Optimizer) -> bool:
        try:
            answer = call(run)
        except StopIteration:
            return True
        return answer is True or answer is np.True_  # not the count that `file.write` returns

    return wants_to_stop


def _caller(callback: Callable[..., Any]) -> Callable[[Optimizer], Any]:
    try:
        parameters = dict(inspect.signature(callback).parameters)
    except (TypeError, ValueError):  # some built-in functions have none to read
        parameters = {}
    in_order = [each for each in parameters.values() if each.kind <= each.POSITIONAL_OR_KEYWORD]
    names = [each.name for each in in_order]

    if "intermediate_result" in names[:1]:
        return lambda run: callback(_intermediate_result(run))
    if "intermediate_result" in parameters:
        return lambda run: callback(intermediate_result=_intermediate_result(run))
    if "convergence" in parameters and "convergence" not in names[:2]:
        return lambda run: callback(run.best_x, convergence=_convergence(run))
    if len(names) > 1 and (
        in_order[1].default is in_order[1].empty or names[0] == "xk" or names[1] == "convergence"
    ):
        return lambda run: callback(run.best_x, _convergence(run))
    if names == ["xk"]:
        return lambda run: callback(run.best_x)
    return lambda run: callback(result_so_far(run))


def _intermediate_result(run: Optimizer) -> "OptimizeResult":
    result = result_so_far(run)
    result.update(convergence=_convergence(run), success=True, message="in progress")
    return result


def _convergence(run: Optimizer) -> float:
    """scipy's measure, which passes 1 when the population has converged within `tol`."""
    members, tiny = run.population, np.finfo(float).eps
    if members.violation.any() or not np.isfinite(members.f).all():
        return 0.0
    with np.errstate(all="ignore"):
        spread = members.f.std() / (abs(members.f.mean()) + tiny)
    return float((run.driver.stops.tol or _SCIPY_TOL) / (spread + tiny)) if spread >= 0 else 0.0
