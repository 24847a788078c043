"""The challenge's functions as pymoo problems."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from de100_ext import cec2019


class CEC2019(Problem):
    """Function 1 to 10 of the CEC2019 100-Digit Challenge. Other arguments go to `Problem`."""

    def __init__(self, number: int, **kwargs: Any) -> None:
        self.function = cec2019(number)
        self.number = self.function.number
        low, high = self.function.bounds.T
        super().__init__(n_var=self.function.dim, n_obj=1, xl=low, xu=high, vtype=float, **kwargs)

    def name(self) -> str:
        return f"CEC2019 F{self.number}"

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.function(x)

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> np.ndarray:
        return np.array([[self.function.f_opt]])

    def _calc_pareto_set(self, *args: Any, **kwargs: Any) -> np.ndarray:
        return self.function.x_opt
