"""The challenge's functions as DEAP evaluators."""

import struct
from typing import Any

from de100_ext import CEC2019Function, cec2019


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
