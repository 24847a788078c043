"""pymoo's problems as a study's. The runner finds `load` through an entry point."""

import inspect
import pkgutil
from typing import Any

import cloudpickle
import numpy as np
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from de100_ext.run import Box

from ._constraints import violations_of
from ._problem import BENCHMARKS
from ._space import bounds_of, categorical_of, has_integer_type, integrality_of, variables_of


def load(given: Any, dim: int | None) -> "PymooModel":
    """From "pymoo:name", or from a problem, its class or its maker, also as "module:name"."""
    if not isinstance(given, str):
        return PymooModel(_made(given, repr(given)))
    if given.startswith("pymoo:"):
        return PymooModel(*_built_in(given.removeprefix("pymoo:").lower(), dim))
    try:
        found = pkgutil.resolve_name(given)
    except Exception as error:
        raise ValueError(f"cannot import {given!r}: {type(error).__name__}: {error}") from error
    return PymooModel(_made(found, repr(given)), given, importable=True)


class PymooModel:
    """Gives our algorithms in a study just what they get in pymoo."""

    def __init__(self, problem: Any, name: str | None = None, importable: bool = False) -> None:
        box = Box.parse(bounds_of(problem), integrality_of(problem), categorical_of(problem))
        self.name = name or str(problem.name() if callable(problem.name) else problem.name)
        self.bounds = np.column_stack([box.low, box.high])
        self.integer = bool(box.integer.all()) or (bool(box.integer.any()) and box.integer.tolist())
        self.categorical = bool(box.categorical.any()) and box.categorical.tolist()
        self.variables = variables_of(problem)
        self.described = [each.described() for each in self.variables or ()]
        self.inequalities, self.equalities = int(problem.n_ieq_constr), int(problem.n_eq_constr)
        self.f_opt = _optimum(problem)
        self.function = problem.function if type(problem) in BENCHMARKS else None
        self._problem, self._importable = problem, importable

    @property
    def parts(self) -> list[Any]:
        """Its own generators come first, as their order decides their seeds."""
        own = vars(self._problem).values()
        first = [each for each in own if isinstance(each, np.random.Generator)]
        return [*first, *own, getattr(self._problem, "_evaluate", None)]

    def evaluate(self, points: np.ndarray) -> dict[str, Any]:
        if self.variables:
            x = self.variables.designs(points)
        else:
            x = points.astype(int if has_integer_type(self._problem) else float)
        out = self._problem.evaluate(x, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        if self.variables and "X" in out:
            out["X"] = self.variables.points(out["X"], 'out["X"]', points)
        violation = violations_of(out)
        return {
            "f": out["F"][:, 0],
            "violation": None if violation is None else np.maximum(np.ravel(violation), 0.0),
            "g": out.get("G") if self.inequalities else None,
            "h": out.get("H") if self.equalities else None,
            "x": out.get("X"),
        }

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Where a copy would not be whole, a worker imports the problem for itself."""
        if self._importable and not _survives_pickling(self._problem):
            return load, (self.name, None)
        if self._problem.exclude_from_serialization:
            raise TypeError(f"it excludes {self._problem.exclude_from_serialization} from copies")
        return super().__reduce_ex__(protocol)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if type(self._problem.elementwise_runner).__module__.startswith("pymoo."):
            # A copy has lost its pool, and the study keeps the cores busy anyway.
            self._problem.elementwise_runner = LoopedElementwiseEvaluation()


def _survives_pickling(problem: Any) -> bool:
    try:
        cloudpickle.dumps(problem)
    except Exception:
        return False
    return not problem.exclude_from_serialization


def _made(found: Any, what: str) -> Any:
    if callable(found) and not isinstance(found, Problem):
        try:
            found = found()
        except Exception as error:
            raise ValueError(
                f"{what} is no pymoo Problem, and calling it to make one gave "
                f"{type(error).__name__}: {error}. To compare on a plain function, wrap it in "
                "pymoo's FunctionalProblem"
            ) from error
    if not isinstance(found, Problem):
        raise TypeError(f"{what} gives {type(found).__name__}, not a pymoo Problem")
    return found


def _built_in(name: str, dim: int | None) -> tuple[Any, str]:
    """`dim` sizes the functions that scale, which are those without constraints."""
    from pymoo.problems import get_problem

    try:
        problem = get_problem(name)
    except Exception as error:
        raise ValueError(f"pymoo cannot make the problem {name!r}: {error}") from error
    if problem.n_constr or "n_var" not in inspect.signature(type(problem)).parameters:
        return problem, f"pymoo:{name}"
    problem = get_problem(name, n_var=dim or problem.n_var)
    return problem, f"pymoo:{name}/{problem.n_var}D"


def _optimum(problem: Any) -> float | None:
    try:
        return float(np.min(problem.pareto_front(set_cache=False)))
    except Exception:  # most problems give None, and some raise, for an unknown one
        return None
