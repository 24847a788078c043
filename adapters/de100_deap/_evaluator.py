"""The benchmark functions as DEAP evaluators."""

import struct
from typing import Any

import de100_ext as de  # which imports the suites only when one is used
from de100_ext import CEC2019Function, cec2019


class CEC2019Evaluator:
    """Gives an individual's value on a CEC2019 function, as a 1-tuple. It can be pickled.

    Args:
        number: As in `de100_ext.cec2019`, whose result is kept as `function`.

    Example:
        >>> import de100_deap
        >>> evaluate = de100_deap.CEC2019Evaluator(4)
        >>> evaluate(list(evaluate.function.x_opt))
        (1.0,)
    """

    __slots__ = "_kernels", "_row", "function"  # a toolbox would copy a __dict__, and pickle it

    def __init__(self, number: int) -> None:
        self.function = cec2019(number)
        self._row = struct.Struct(f"{self.function.dim}d")
        self._kernels = self.function._kernels  # noqa: SLF001  they take unchecked bytes

    def __call__(self, individual: Any) -> tuple[float]:
        # A buffer reaches compiled code at a fraction of the cost of a new array.
        if getattr(individual, "typecode", None) == "d" and len(individual) == self.function.dim:
            return (self._kernels.value_at(individual),)
        try:
            return (self._kernels.value_at(self._row.pack(*individual)),)
        except (struct.error, TypeError):
            return (self.function(individual),)  # which names the fault

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return type(self), (self.function.number,)


def register_cec2019(toolbox: Any, number: int) -> CEC2019Function:
    """Register a function of the CEC2019 100-Digit Challenge as `toolbox.evaluate`.

    Args:
        toolbox: A DEAP toolbox.
        number: As in `de100_ext.cec2019`.

    Returns:
        The function, which has the `bounds`.

    Example:
        >>> import de100_deap
        >>> from deap import base
        >>> de100_deap.register_cec2019(base.Toolbox(), 4).bounds.shape
        (10, 2)
    """
    evaluator = CEC2019Evaluator(number)
    toolbox.register("evaluate", evaluator)
    return evaluator.function


class SuiteEvaluator:
    """Gives an individual's value on a function of a suite, as a 1-tuple. It can be pickled.

    Args:
        function: From `de100_ext.bbob`, `de100_ext.cec2014` or `de100_ext.cec2017`.

    Example:
        >>> import de100_deap, de100_ext
        >>> de100_deap.SuiteEvaluator(de100_ext.bbob(1, dim=2))([0, 0])
        (80.88...,)
    """

    __slots__ = ("function",)

    def __init__(self, function: "de.SuiteFunction") -> None:
        self.function = function

    def __call__(self, individual: Any) -> tuple[float]:
        return (self.function(individual),)

    def __reduce__(self) -> tuple[type, tuple["de.SuiteFunction"]]:
        return type(self), (self.function,)


def register_bbob(
    toolbox: Any, number: int, dim: int = 10, instance: int = 1
) -> "de.SuiteFunction":
    """Register a function of BBOB as `toolbox.evaluate`.

    Args:
        toolbox: A DEAP toolbox.
        number, dim, instance: As in `de100_ext.bbob`.

    Returns:
        The function, which has the `bounds`.

    Example:
        >>> import de100_deap
        >>> from deap import base
        >>> de100_deap.register_bbob(base.Toolbox(), 21, dim=5).bounds.shape
        (5, 2)
    """
    return _register(toolbox, de.bbob(number, dim, instance))


def register_cec2014(toolbox: Any, number: int, dim: int = 10) -> "de.SuiteFunction":
    """Register a function of CEC2014 as `toolbox.evaluate`.

    Args:
        toolbox: A DEAP toolbox.
        number, dim: As in `de100_ext.cec2014`.

    Returns:
        The function, which has the `bounds`.

    Example:
        >>> import de100_deap
        >>> from deap import base
        >>> de100_deap.register_cec2014(base.Toolbox(), 9, dim=30).bounds.shape
        (30, 2)
    """
    return _register(toolbox, de.cec2014(number, dim))


def register_cec2017(toolbox: Any, number: int, dim: int = 10) -> "de.SuiteFunction":
    """Register a function of CEC2017 as `toolbox.evaluate`.

    Args:
        toolbox: A DEAP toolbox.
        number, dim: As in `de100_ext.cec2017`.

    Returns:
        The function, which has the `bounds`.

    Example:
        >>> import de100_deap
        >>> from deap import base
        >>> de100_deap.register_cec2017(base.Toolbox(), 3, dim=30).bounds.shape
        (30, 2)
    """
    return _register(toolbox, de.cec2017(number, dim))


def _register(toolbox: Any, function: "de.SuiteFunction") -> "de.SuiteFunction":
    toolbox.register("evaluate", SuiteEvaluator(function))
    return function
