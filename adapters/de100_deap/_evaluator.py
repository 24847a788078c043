"""The benchmark functions as DEAP evaluators."""

import struct
from typing import Any

from de100_ext import CEC2019Function, SuiteFunction, bbob, cec2014, cec2017, cec2019


class CEC2019Evaluator:
    """Gives an individual's value on function 1 to 10, as a 1-tuple. It can be pickled."""

    __slots__ = "_kernel", "_row", "function"  # a toolbox would copy a __dict__, and pickle it

    def __init__(self, number: int) -> None:
        self.function = cec2019(number)
        self._row = struct.Struct(f"{self.function.dim}d")
        self._kernel = self.function._point_kernel  # noqa: SLF001  takes unchecked bytes

    def __call__(self, individual: Any) -> tuple[float]:
        # Bytes reach compiled code at a third of the cost of a new array.
        if getattr(individual, "typecode", None) == "d" and len(individual) == self.function.dim:
            return (self._kernel(individual.tobytes()),)
        try:
            return (self._kernel(self._row.pack(*individual)),)
        except (struct.error, TypeError):
            return (self.function(individual),)  # which names the fault

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return type(self), (self.function.number,)


def register_cec2019(toolbox: Any, number: int) -> CEC2019Function:
    """Register `toolbox.evaluate`. Returns the function, which has the `bounds`."""
    evaluator = CEC2019Evaluator(number)
    toolbox.register("evaluate", evaluator)
    return evaluator.function


class SuiteEvaluator:
    """The same for a function from `de100_ext.bbob`, `cec2014` or `cec2017`."""

    __slots__ = ("function",)

    def __init__(self, function: SuiteFunction) -> None:
        self.function = function

    def __call__(self, individual: Any) -> tuple[float]:
        return (self.function(individual),)

    def __reduce__(self) -> tuple[type, tuple[SuiteFunction]]:
        return type(self), (self.function,)


def register_bbob(toolbox: Any, number: int, dim: int = 10, instance: int = 1) -> SuiteFunction:
    """As `register_cec2019`."""
    return _register(toolbox, bbob(number, dim, instance))


def register_cec2014(toolbox: Any, number: int, dim: int = 10) -> SuiteFunction:
    """As `register_cec2019`."""
    return _register(toolbox, cec2014(number, dim))


def register_cec2017(toolbox: Any, number: int, dim: int = 10) -> SuiteFunction:
    """As `register_cec2019`."""
    return _register(toolbox, cec2017(number, dim))


def _register(toolbox: Any, function: SuiteFunction) -> SuiteFunction:
    toolbox.register("evaluate", SuiteEvaluator(function))
    return function
