"""The table that `verbose=True` prints."""

from typing import Any

import numpy as np
from pymoo.util.display.column import Column
from pymoo.util.display.single import SingleObjectiveOutput

from de100_ext import correct_digits

from ._problem import CEC2019


class AdaptiveDEOutput(SingleObjectiveOutput):
    """pymoo's columns, the population's size, the batch's mean F and CR, and digits on CEC2019.

    It is the default `output` of our algorithms. Subclass it to add columns.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from de100_pymoo import CEC2019, LSHADE, AdaptiveDEOutput
        >>> method = LSHADE(output=AdaptiveDEOutput())
        >>> result = minimize(CEC2019(4), method, ("n_gen", 1), verbose=True)
        ====...| n_pop  |  mean_F | mean_CR | digits...
    """

    def __init__(self) -> None:
        super().__init__()
        self.n_pop = Column("n_pop", width=6)
        self.mean_f = Column("mean_F", width=7)
        self.mean_cr = Column("mean_CR", width=7)
        self.digits = Column("digits", width=6)

    def initialize(self, algorithm: Any) -> None:
        super().initialize(algorithm)
        self.columns += [self.n_pop, self.mean_f, self.mean_cr]
        if isinstance(algorithm.problem, CEC2019):
            self.columns += [self.digits]

    def update(self, algorithm: Any) -> None:
        with np.errstate(invalid="ignore", over="ignore"):  # the mean of infinite values
            super().update(algorithm)
        run = algorithm._search.run  # noqa: SLF001  telling it directly would derail pymoo
        self.n_pop.set(run.pop_size)
        for column, mean in zip(
            (self.mean_f, self.mean_cr), run.driver.mean_controls(), strict=True
        ):
            column.set(f"{mean:.3f}")
        self.digits.set(correct_digits(run.best_f))

    def text(self) -> str:
        with np.errstate(over="ignore"):  # pymoo scales each number to choose its format
            return super().text()
