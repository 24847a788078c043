"""The challenge's functions as DEAP evaluators."""

from typing import Any

from de100_ext import CEC2019Function, cec2019


class CEC2019Evaluator:
    """Gives an individual's value on function 1 to 10, as a 1-tuple. It can be pickled."""

    def __init__(self, number: int) -> None:
        self.function = cec2019(number)

    def __call__(self, individual: Any) -> tuple[float]:
        return (self.function(individual),)


def register_cec2019(toolbox: Any, number: int) -> CEC2019Function:
    """Register `toolbox.evaluate`. Returns the function, which has the `bounds`."""
    evaluator = CEC2019Evaluator(number)
    toolbox.register("evaluate", evaluator)
    return evaluator.function
