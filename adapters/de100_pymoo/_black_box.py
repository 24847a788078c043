"""A study's objective as a pymoo problem, for the pymoo algorithms that enter the study."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from ._variables import Variables


class BlackBox(Problem):
    """Tells an algorithm nothing of the problem but its box and its kind."""

    def __init__(self, objective: Any, bounds: np.ndarray) -> None:
        super().__init__(
            n_var=len(bounds),
            n_ieq_constr=objective.inequalities,
            n_eq_constr=objective.equalities,
            xl=bounds[:, 0],
            xu=bounds[:, 1],
            vtype=int if objective.integer else float,
        )
        self.integrality, self.categorical = objective.integrality, objective.categorical
        self._objective = objective

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        _fill(out, self._objective.evaluate(x))


class MixedBlackBox(Problem):
    """The same for an algorithm that takes dictionaries."""

    def __init__(self, objective: Any, variables: Variables, lowest: Any = 0.0) -> None:
        """`lowest` is the number that the objective takes for each variable's first option."""
        super().__init__(
            vars={each.name: each.declared() for each in variables},
            n_ieq_constr=objective.inequalities,
            n_eq_constr=objective.equalities,
        )
        self._objective, self._variables, self._lowest = objective, variables, lowest

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        points = self._variables.points(x, "the algorithm's batch", exact=False)
        _fill(out, self._objective.evaluate(points + self._lowest))
        if "X" in out:
            out["X"] = self._variables.designs(out["X"] - self._lowest)


def _fill(out: dict[str, Any], values: Any) -> None:
    f = np.fmin(values.f, np.inf)  # after NaN, CMAES would loop for ever
    given = {"F": f, "G": values.g, "H": values.h, "X": values.x}
    out.update({key: part for key, part in given.items() if part is not None})
