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
    """A function of the CEC2019 100-Digit Challenge as a `Problem`.

    Args:
        number: As in `de100_ext.cec2019`.
        kwargs: For pymoo's `Problem`.

    Example:
        >>> from de100_pymoo import CEC2019
        >>> CEC2019(4).n_var
        10
    """

    _suite = "CEC2019"

    def __init__(self, number: int, **kwargs: Any) -> None:
        super().__init__(cec2019(number), **kwargs)

    def _calc_pareto_set(self, *args: Any, **kwargs: Any) -> np.ndarray:
        return self.function.x_opt


class CEC2014(_Benchmark):
    """A function of CEC2014 as a `Problem`.

    Args:
        number, dim: As in `de100_ext.cec2014`.
        kwargs: For pymoo's `Problem`. `n_var` may stand for `dim`.

    Example:
        >>> from de100_pymoo import CEC2014
        >>> CEC2014(9, dim=30).pareto_front().item()
        900.0
    """

    _suite = "CEC2014"

    def __init__(self, number: int, dim: int = 10, **kwargs: Any) -> None:
        super().__init__(cec2014(number, kwargs.pop("n_var", dim)), **kwargs)


class CEC2017(_Benchmark):
    """A function of CEC2017 as a `Problem`.

    Args:
        number, dim: As in `de100_ext.cec2017`.
        kwargs: For pymoo's `Problem`. `n_var` may stand for `dim`.

    Example:
        >>> from de100_pymoo import CEC2017
        >>> CEC2017(3, dim=30).pareto_front().item()
        300.0
    """

    _suite = "CEC2017"

    def __init__(self, number: int, dim: int = 10, **kwargs: Any) -> None:
        super().__init__(cec2017(number, kwargs.pop("n_var", dim)), **kwargs)


class BBOB(_Benchmark):
    """A function of BBOB as a `Problem`.

    Args:
        number, dim, instance: As in `de100_ext.bbob`.
        kwargs: For pymoo's `Problem`. `n_var` may stand for `dim`.

    Example:
        >>> from de100_pymoo import BBOB
        >>> BBOB(21, dim=5).pareto_front().item()
        40.78
    """

    _suite = "BBOB"

    def __init__(self, number: int, dim: int = 10, instance: int = 1, **kwargs: Any) -> None:
        super().__init__(bbob(number, kwargs.pop("n_var", dim), instance), **kwargs)


class BBOBConstrained(_Benchmark):
    """A function of bbob-constrained as a `Problem`, whose inequalities are `G`.

    Args:
        number, dim, instance: As in `de100_ext.bbob_constrained`.
        kwargs: For pymoo's `Problem`. `n_var` may stand for `dim`.

    Example:
        >>> from de100_pymoo import BBOBConstrained
        >>> BBOBConstrained(2, dim=2).n_ieq_constr
        3
    """

    _suite = "bbob-constrained"

    def __init__(self, number: int, dim: int = 10, instance: int = 1, **kwargs: Any) -> None:
        function = bbob_constrained(number, kwargs.pop("n_var", dim), instance)
        super().__init__(function, n_ieq_constr=function.inequalities, **kwargs)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = self.function(x), self.function.constraints(x)


class BBOBMixint(_Benchmark):
    """A function of bbob-mixint as a `Problem`, whose `integrality` marks its integers.

    Args:
        number, dim, instance: As in `de100_ext.bbob_mixint`.
        kwargs: For pymoo's `Problem`. `n_var` may stand for `dim`.

    Example:
        >>> from de100_pymoo import BBOBMixint
        >>> BBOBMixint(1, dim=5).integrality.tolist()
        [True, True, True, True, False]
    """

    _suite = "bbob-mixint"

    def __init__(self, number: int, dim: int = 10, instance: int = 1, **kwargs: Any) -> None:
        super().__init__(bbob_mixint(number, kwargs.pop("n_var", dim), instance), **kwargs)
        self.integrality = self.function.integrality


BENCHMARKS = BBOB, BBOBConstrained, BBOBMixint, CEC2014, CEC2017, CEC2019
