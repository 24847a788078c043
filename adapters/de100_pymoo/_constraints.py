"""pymoo's violations, its constraints as the core's rows, and the tolerance of its ε wrapper."""

from typing import Any

import numpy as np
from pymoo.core.individual import constr_to_cv, default_config

from de100_ext import Optimizer
from de100_ext.run import constraint_rows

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


def rows_of(g: np.ndarray | None, h: np.ndarray | None, config: dict[str, Any]) -> Any:
    """For each point, numbers that are all up to zero just where pymoo finds no violation."""
    g = None if g is None else g - config["cv_ieq"]["eps"]
    return constraint_rows(g, h, config["cv_eq"]["eps"])


def rows_of_individuals(individuals: Any, problem: Any) -> Any:
    """NaN for one that lacks its G or H, and None if all do."""
    tables = []
    for key, width in ("G", problem.n_ieq_constr), ("H", problem.n_eq_constr):
        given = [getattr(each, key) for each in individuals] if width else []
        known = [each is not None and np.size(each) == width for each in given]
        if width and not any(known):
            return None
        unknown = np.full(width, np.nan)
        rows = [np.ravel(each) if ok else unknown for each, ok in zip(given, known, strict=True)]
        tables.append(np.array(rows, float))
    return rows_of(tables[0], tables[1], individuals[0].config)


def row_names(problem: Any) -> list[str]:
    inequalities = [f"G[{k}]" for k in range(problem.n_ieq_constr)]
    return inequalities + [f"H[{k // 2}]" for k in range(2 * problem.n_eq_constr)]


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
