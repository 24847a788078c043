"""The benchmark functions as pymoo problems."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from de100_ext import bbob, bbob_constrained, bbob_mixint, cec2014, cec2017, cec2019


class _Benchmark(Problem):
    def __init__(self, function: Any, **kwargs: Any) -> None:
        self.function = function
        self.number = function.number
        low, high = function.bounds.T
        super().__init__(n_var=function.dim, n_obj=1, xl=low, xu=high, vtype=float, **kwargs)

    def name(self) -> str:
        return f"{self._suite} F{self.number}"

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.function(x)

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> np.ndarray:
        return np.array([[self.function.f_opt]])


class CEC2019(_Benchmark):
    """Function 1 to 10 of the CEC2019 100-Digit Challenge. Other arguments go to `Problem`."""

    _suite = "CEC2019"

    def __init__(self, number: int, **kwargs: Any) -> None:
        super().__init__(cec2019(number), **kwargs)

    def _calc_pareto_set(self, *args: Any, **kwargs: Any) -> np.ndarray:
        return self.function.x_opt


class CEC2014(_Benchmark):
    """Function 1 to 30 of CEC2014, with `dim` or `n_var` 10, 30, 50 or 100. Needs `minionpy`."""

    _suite = "CEC2014"

    def __init__(self, number: int, dim: int = 10, **kwargs: Any) -> None:
        super().__init__(cec2014(number, kwargs.pop("n_var", dim)), **kwargs)


class CEC2017(_Benchmark):
    """Function 1 or 3 to 30 of CEC2017, otherwise like `CEC2014`."""

    _suite = "CEC2017"

    def __init__(self, number: int, dim: int = 10, **kwargs: Any) -> None:
        super().__init__(cec2017(number, kwargs.pop("n_var", dim)), **kwargs)


class BBOB(_Benchmark):
    """Function 1 to 24 of BBOB, with `dim` or `n_var` from 2 up. Needs `ioh`."""

    _suite = "BBOB"

    def __init__(self, number: int, dim: int = 10, instance: int = 1, **kwargs: Any) -> None:
        super().__init__(bbob(number, kwargs.pop("n_var", dim), instance), **kwargs)


class BBOBConstrained(_Benchmark):
    """Function 1 to 54 of bbob-constrained, with 2, 3, 5, 10, 20 or 40 variables.

    Needs `coco-experiment`.
    """

    _suite = "bbob-constrained"

    def __init__(self, number: int, dim: int = 10, instance: int = 1, **kwargs: Any) -> None:
        function = bbob_constrained(number, kwargs.pop("n_var", dim), instance)
        super().__init__(function, n_ieq_constr=function.inequalities, **kwargs)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = self.function(x), self.function.constraints(x)


class BBOBMixint(_Benchmark):
    """Function 1 to 24 of bbob-mixint, with 5, 10, 20, 40, 80 or 160 variables.

    `integrality` marks the integer ones, which the function rounds. Needs `coco-experiment`.
    """

    _suite = "bbob-mixint"

    def __init__(self, number: int, dim: int = 10, instance: int = 1, **kwargs: Any) -> None:
        super().__init__(bbob_mixint(number, kwargs.pop("n_var", dim), instance), **kwargs)
        self.integrality = self.function.integrality


BENCHMARKS = BBOB, BBOBConstrained, BBOBMixint, CEC2014, CEC2017, CEC2019
