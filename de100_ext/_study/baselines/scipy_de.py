"""scipy's `differential_evolution` as a baseline, with its defaults, its polish and restarts."""

import inspect
import warnings
from typing import Any

import numpy as np

from ..objective import Objective
from ..problems import EQUALITY_TOLERANCE
from .views import counted_once, finite

OPTIONS = (
    *("strategy", "maxiter", "popsize", "tol", "atol", "mutation"),
    *("recombination", "polish", "init", "updating"),
)
_SEARCH_SHARE = 0.5  # scipy knows no budget, and would never come to its polish within a small one


def solve(
    objective: Objective, bounds: np.ndarray, max_evals: int, seed: int, options: dict[str, Any]
) -> None:
    from scipy.optimize import differential_evolution  # slow to import

    defaults = inspect.signature(differential_evolution).parameters
    settings = {name: defaults[name].default for name in OPTIONS} | options
    settings |= _problem(objective, vectorized=settings["updating"] == "deferred")
    size = max(5, settings["popsize"] * int((bounds[:, 0] < bounds[:, 1]).sum()))
    share = _SEARCH_SHARE if settings["polish"] and not objective.integer else 1.0
    generator, spent = np.random.default_rng(seed), -1
    while objective.evals > spent:
        spent = objective.evals
        generations = min(settings["maxiter"], int(share * (max_evals - spent) / size))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # its polish has much to say of rough functions
            differential_evolution(
                bounds=bounds, seed=generator, **settings | {"maxiter": generations}
            )


def _problem(objective: Objective, vectorized: bool) -> dict[str, Any]:
    """scipy's arguments for it."""
    from scipy.optimize import NonlinearConstraint

    arguments: dict[str, Any] = {"integrality": objective.integrality}
    if not objective.inequalities + objective.equalities:
        return arguments | {"func": lambda x: _nan_as_inf(objective(x.T)), "vectorized": vectorized}

    evaluate = counted_once(objective)

    def constraints(x: np.ndarray) -> np.ndarray:
        values = evaluate(x)
        return finite(np.hstack([part[0] for part in (values.g, values.h) if part is not None]))

    counts = objective.inequalities, objective.equalities
    low, high = (-np.inf, -EQUALITY_TOLERANCE), (0.0, EQUALITY_TOLERANCE)
    return arguments | {
        "func": lambda x: finite(evaluate(x).f[0]),
        "constraints": NonlinearConstraint(
            constraints, np.repeat(low, counts), np.repeat(high, counts)
        ),
    }


def _nan_as_inf(values: Any) -> Any:
    """scipy would keep a member with NaN for ever."""
    return np.fmin(values, np.inf)
