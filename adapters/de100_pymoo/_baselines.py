"""pymoo's algorithms as entries of a study. The runner finds these through entry points."""

import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE, Variant
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableGA, MixedVariableSampling
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from de100_ext.run import unknown

from . import _mixed_ga
from ._algorithm import AdaptiveDE
from ._black_box import BlackBox, MixedBlackBox

# IPOP-CMA-ES: it restarts with twice the population until the budget is spent.
_FAIR_CMAES = {"sigma": 0.3, "restarts": 1000, "incpopsize": 2, "restart_from_best": False}


def differential_evolution(options: dict[str, Any]) -> Callable[..., None]:
    _refuse_unknown("pymoo-de", options, DE)
    solver: Any = _solver("pymoo-de", lambda: DE(**options))
    solver.hides_fixed, solver.revision = True, 2
    return solver


def cma_es(options: dict[str, Any]) -> Callable[..., None]:
    from pymoo.algorithms.soo.nonconvex.cmaes import CMAES

    class IpopCmaes(CMAES):
        norm: Any

        def _setup(self, problem: Problem, **kwargs: Any) -> None:
            super()._setup(problem, **kwargs)
            self.norm = _NewStarts(self.norm, problem, self.random_state)

    _refuse_unknown("pymoo-cmaes", options, CMAES)
    solver: Any = _solver("pymoo-cmaes", lambda: IpopCmaes(**_FAIR_CMAES | options))
    solver.hides_fixed, solver.revision = True, 3
    return solver


def mixed_ga(options: dict[str, Any]) -> Callable[..., None]:
    _refuse_unknown("pymoo-mixed-ga", options, MixedVariableGA)
    _solver("pymoo-mixed-ga", lambda: MixedVariableGA(**options))  # to refuse what cannot be made
    solver: Any = functools.partial(_mixed_ga.solve, options)
    solver.hides_fixed = True
    return solver


class _NewStarts:
    """Stands in for CMAES's normalization, to give each restart a uniform point.

    CMAES hands `forward(x0)` to pycma, which calls a function there once for each start.
    """

    def __init__(self, norm: Any, problem: Problem, generator: np.random.Generator) -> None:
        self.backward, self._forward = norm.backward, norm.forward
        self._draw = functools.partial(generator.uniform, *problem.bounds())

    def forward(self, x0: np.ndarray) -> Callable[[], np.ndarray]:
        first = [x0]
        return lambda: self._forward(first.pop() if first else self._draw())


def load(name: str, found: Any, options: dict[str, Any]) -> Callable[..., None]:
    """From an algorithm, its class, or a function that returns one."""
    if isinstance(found, type) and issubclass(found, Algorithm):
        _refuse_unknown(name, options, found)
    if not isinstance(found, Algorithm):
        return _solver(name, lambda: found(**options))
    if options:
        raise ValueError(f"{name!r} is a finished algorithm object, so it takes no options")
    return _solver(name, lambda: copy.deepcopy(found))


def _refuse_unknown(name: str, options: dict[str, Any], cls: type) -> None:
    """pymoo itself would ignore them."""
    takers = [*cls.__mro__[:-1], *([Variant] if issubclass(cls, DE) else [])]
    known = {
        p: None for each in takers for p in inspect.signature(each).parameters if p != "kwargs"
    }
    for option in options:
        if option not in known:
            raise TypeError(unknown(f"{name} option", option, known))


def _solver(name: str, make: Callable[[], Any]) -> Callable[..., None]:
    try:
        sample = make()
    except Exception as error:
        raise ValueError(f"cannot make {name!r}: {type(error).__name__}: {error}") from error
    if not isinstance(sample, Algorithm):
        raise TypeError(f"{name!r} gives {type(sample).__name__}, not a pymoo Algorithm")
    solver: Any = functools.partial(_solve, make)
    if isinstance(sample, AdaptiveDE):  # so that the study knows its revision
        solver.wraps = sample.algorithm_name, sample.polish
    return solver


def _solve(make: Any, objective: Any, bounds: np.ndarray, max_evals: int, seed: int) -> None:
    algorithm, nonzero_seed = make(), seed or 2**31
    problem = _problem_for(algorithm, objective, bounds)
    if problem.n_var == 1:
        _lift_cap_on_step(algorithm)
    minimize(problem, algorithm, ("n_eval", max_evals), seed=nonzero_seed, copy_algorithm=False)


def _problem_for(algorithm: Algorithm, objective: Any, bounds: np.ndarray) -> Problem:
    """One that takes dictionaries gets the user's names and options, which a repair may read."""
    sampling = getattr(getattr(algorithm, "initialization", algorithm), "sampling", None)
    is_mixed = isinstance(algorithm, MixedVariableGA) or isinstance(sampling, MixedVariableSampling)
    if objective.variables and (is_mixed or isinstance(algorithm, AdaptiveDE)):
        return MixedBlackBox(objective, objective.variables)
    return (_mixed_ga.by_index if is_mixed else BlackBox)(objective, bounds)


def _lift_cap_on_step(algorithm: Algorithm) -> None:
    """pycma fails when it caps a single step size, and CMAES takes that for the end of the run."""
    from pymoo.algorithms.soo.nonconvex.cmaes import CMAES

    if isinstance(algorithm, CMAES):
        algorithm.options.setdefault("maxstd_boundrange", np.inf)
