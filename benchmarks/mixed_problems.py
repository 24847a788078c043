"""The problems of mixed.py, in pymoo's `vars`. Each run gets the options in an order of its own."""

from collections.abc import Callable

import ioh
import numpy as np
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real

from mixed_designs import DESIGNS

BBOB_TARGETS = np.logspace(2, -8, 51)
DESIGN_TARGETS = np.logspace(0, -6, 31)  # of the optimum
CHOICES, OPTIONS, WHOLE_NUMBERS, REALS = 4, 8, 10, 3  # of a BBOB function's eight variables


class Task(ElementwiseProblem):
    """It keeps the value of each evaluation, or infinity where that was not feasible."""

    def __init__(self, model: Callable, variables: list, targets: np.ndarray, seed: int) -> None:
        self.model, self.targets, self.seed, self.values = model, targets, seed, []
        named = {f"x{j}": each for j, each in enumerate(variables)}
        a_point = [v.options[0] if isinstance(v, Choice) else v.lb or 0 for v in variables]
        super().__init__(vars=named, n_ieq_constr=len(model(*a_point)[1]))

    def shuffled(self) -> "Task":
        rng = np.random.default_rng([self.seed, 1])
        for name, each in self.vars.items():
            if isinstance(each, Choice):
                order = rng.permutation(len(each.options))
                self.vars[name] = Choice(options=[each.options[k] for k in order])
        return self

    def results(self, values: list) -> tuple[float, list[float]]:
        f, g = self.model(*values)
        self.values.append(f if all(each <= 0 for each in g) and f == f else np.inf)
        return f, g

    def share(self, evals: int) -> float | None:
        best = min(self.values[:evals])
        return float(np.mean(best <= self.targets)) if best < np.inf else None

    def _evaluate(self, x: dict, out: dict, *args, **kwargs) -> None:
        values = [x[name] for name in self.vars]  # numpy's flags, which pymoo gives, do not add up
        out["F"], g = self.results([v.item() if isinstance(v, np.generic) else v for v in values])
        if g:
            out["G"] = g


def design(name: str, seed: int) -> Task:
    model, variables, optimum = DESIGNS[name]
    return Task(model, variables, optimum * (1 + DESIGN_TARGETS), seed)


def bbob(number: str, seed: int) -> Task:
    """The seed is the instance too. Each discrete variable has an even grid through the optimum."""
    function = ioh.get_problem(int(number), seed, CHOICES + 1 + REALS)
    best = function.optimum.x
    whole = _grid(best[CHOICES], WHOLE_NUMBERS)

    def model(*x: float) -> tuple[float, list[float]]:
        return function([*x[:CHOICES], whole[int(x[CHOICES])], *x[CHOICES + 1 :]]), []

    variables = [Choice(options=_grid(best[j], OPTIONS)) for j in range(CHOICES)]
    variables += [Integer(bounds=(0, WHOLE_NUMBERS - 1)), *[Real(bounds=(-5, 5))] * REALS]
    return Task(model, variables, function.optimum.y + BBOB_TARGETS, seed)


def _grid(through: float, count: int) -> list[float]:
    step = 10 / count
    below = min(int((through + 5) // step), count - 1)
    return [float(through + step * (k - below)) for k in range(count)]
