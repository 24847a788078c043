"""scipy's SLSQP on its own finite differences, started again from uniform points.

It ends just outside the feasible set as often as inside, so it aims a margin inside. An equality
is a band as wide as its tolerance. Both did better on pymoo's G problems and bbob-constrained.
"""

import warnings
from typing import Any

import numpy as np

from ..objective import Objective
from ..problems import EQUALITY_TOLERANCE, Values
from .views import counted_once, finite

OPTIONS = "ftol", "maxiter", "eps"
_DEFAULTS = {"ftol": 1e-11, "maxiter": 300}  # scipy's own would stop far short of the last target
_FIRST_MARGIN = 1e-10
# A descent that ends within _NEARLY_FEASIBLE goes on from there, with a wider margin.
_NEARLY_FEASIBLE, _WIDER_MARGINS = 1e-4, 3


def solve(
    objective: Objective, bounds: np.ndarray, max_evals: int, seed: int, options: dict[str, Any]
) -> None:
    from scipy.optimize import minimize  # slow to import

    counted, (low, high) = counted_once(objective), bounds.T
    constrained = objective.inequalities + objective.equalities > 0

    def evaluate(x: np.ndarray) -> Values:
        return counted(np.fmin(np.fmax(x, low), high))  # its steps may end a rounding error outside

    def slack(x: np.ndarray, margin: float) -> np.ndarray:
        _, _, g, h, _ = evaluate(x)
        parts = [] if g is None else [-g[0]]
        parts += [] if h is None else [EQUALITY_TOLERANCE - h[0], EQUALITY_TOLERANCE + h[0]]
        return finite(np.concatenate(parts)) - margin

    def descend(x: np.ndarray) -> None:
        margin = _FIRST_MARGIN
        for _ in range(1 + _WIDER_MARGINS):
            x = minimize(
                lambda x: finite(evaluate(x).f)[0],
                x,
                method="SLSQP",
                bounds=bounds,
                constraints={"type": "ineq", "fun": slack, "args": [margin]} if constrained else (),
                options=_DEFAULTS | options,
            ).x
            violation = -slack(x, 0.0).min() if constrained else 0.0
            if not 0 < violation < _NEARLY_FEASIBLE:
                return
            margin = max(2 * violation, 10 * margin)

    generator, spent = np.random.default_rng(seed), -1
    with warnings.catch_warnings(action="ignore"):
        while objective.evals > spent:
            spent = objective.evals
            descend(generator.uniform(low, high, len(bounds)))
