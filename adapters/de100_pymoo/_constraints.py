"""pymoo's violations, and the tolerance that its ε wrapper puts on them."""

import numpy as np
from pymoo.core.individual import constr_to_cv, default_config

from de100_ext import Optimizer

_PASSING_SHARE = 0.2  # of the infeasible members; Takahama and Sakai start their ε from it
_OPENING = 0.2  # of the budget


def violations_of(out: dict[str, np.ndarray]) -> np.ndarray | None:
    """`Individual.CV` of a whole batch, to the bit."""
    if "CV" in out:
        return out["CV"]
    total = None
    for key, kind in ("G", "cv_ieq"), ("H", "cv_eq"):
        if key in out and out[key].size:
            rows = np.ascontiguousarray(out[key] if key == "G" else np.abs(out[key]))
            part = constr_to_cv(rows, **default_config()[kind] | {"func": lambda c: c.sum(axis=1)})
            total = part if total is None else total + part
    return total


def capped_epsilon(epsilon: float, run: Optimizer) -> float:
    """No more than lets the least infeasible members pass.

    The wrapper's ε falls with the clock. A population converges much sooner, on the best point
    that ε lets pass, and then has no spread left with which to follow it down.
    """
    violations = run.population.violation
    if run.driver.stops.share_spent < _OPENING and 2 * np.count_nonzero(violations) < len(
        violations
    ):
        return epsilon  # a mostly feasible start has yet to meet the boundary
    infeasible = violations[(violations > 0) & np.isfinite(violations)]
    return min(epsilon, np.quantile(infeasible, _PASSING_SHARE)) if len(infeasible) else 0.0
