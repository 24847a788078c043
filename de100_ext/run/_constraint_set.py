"""The constraints of `minimize`, for a framework that evaluates the objective itself."""

import contextlib
import pickle
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._engine.metadata import Evaluation
from ._constraints import Constraint, entry_names, may_break_an_equality
from ._equalities import fit_tolerances
from ._functions import Function
from ._optimizer import Optimizer, engine_of
from ._problem import BatchResults, Keep, UserProblem, keep_nothing


class ConstraintSet:
    """Evaluates constraints and tells them to a run, with the same bits as `de100_ext.minimize`.

    It is false if it is empty. It can be pickled, also with lambdas.

    Args:
        run: The run that will be told. To choose its tolerance, an equality may be called now.
        constraints, eq_tolerance: As in `de100_ext.minimize`. Each function takes one point.

    Example:
        >>> import de100_ext as de
        >>> run = de.optimizer("auto", [(-5, 5)] * 2, max_evals=500, seed=1)
        >>> rules = de.run.ConstraintSet(run, {"type": "ineq", "fun": lambda x: x[0] - 2})
        >>> while not run.done:
        ...     points = run.ask()
        ...     rules.tell(run, (points**2).sum(axis=1), rules.evaluate(points))
        >>> round(run.best_f, 6), rules.shortcoming(run)
        (4.0, None)
    """

    def __init__(self, run: Optimizer, constraints: Any, eq_tolerance: float | None = None) -> None:
        dim = len(run.driver.box.low)
        self._problem = UserProblem.parse(_zero, (), False, constraints, eq_tolerance, dim)
        self._spread: tuple[Any, Any] = None, None  # the last map, and the workers behind it
        if self:
            if eq_tolerance is None:
                fit_tolerances(self._problem.constraints, engine_of(run))
            run.driver.expect_rows("constraints")

    def __bool__(self) -> bool:
        return bool(self._problem.constraints)

    def evaluate(
        self,
        points: np.ndarray,
        mapper: Callable[..., Any] | None = None,
        keep: Keep = keep_nothing,
    ) -> list[Evaluation]:
        """Evaluate the constraints at each point, here or through a `mapper` like `map`.

        A result's value is inf if `keep_feasible` bars the objective from the point, and else zero.
        After an error or Ctrl-C, `keep` has had the finished ones, as pairs of place and result.
        """
        evaluator = self._problem if mapper is None else self._workers(mapper)
        return [each for _, each in evaluator.evaluate(points, keep).by_row()]

    def tell(self, run: Optimizer, values: np.ndarray, results: Sequence[Evaluation]) -> None:
        """Report on the waiting batch: the objective's `values`, and what `evaluate` gave."""
        BatchResults.of(list(results), self._problem)._replace(values=values).tell(run.driver)

    def shortcoming(self, run: Optimizer) -> str | None:
        """Why the run's best point is of no use, if so, with the constraints that it breaks."""
        problem = self._problem
        return shortcoming(run, problem.constraints, run.driver.best(), problem.constraint_sizes)

    def _workers(self, mapper: Callable[..., Any]) -> Any:
        from ._workers import Workers  # most runs need not wait for these to load

        if self._spread[0] is not mapper:
            self._spread = mapper, Workers(self._problem, mapper, _portable(self._problem))
        return self._spread[1]

    def __getstate__(self) -> dict[str, Any]:
        """It names no private class, and none of scipy's kinds of constraint."""
        parts = [
            (f.function, f.args, f.layout, *each.stated, each.strict, each.tolerance)
            for each in self._problem.constraints
            for f in [each.function]
        ]
        return {"constraints": _portable(parts), "sizes": self._problem.constraint_sizes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        parts = state["constraints"]
        constraints = [
            Constraint(Function(function, args, layout, proven=True), *limits)
            for function, args, layout, *limits in (
                pickle.loads(parts) if isinstance(parts, bytes) else parts
            )
        ]
        self._problem = UserProblem(Function(_zero, (), "point"), constraints, state["sizes"])
        self._spread = None, None


ConstraintSet.__module__ = "de100_ext.run"  # pickles name it, so it must outlive this file's name


def shortcoming(
    run: Optimizer, constraints: list[Constraint], best: Evaluation, sizes: list[int]
) -> str | None:
    """Why the `best` point is of no use, if so. `sizes` are those of the constraints there."""
    names = entry_names(constraints, sizes) if best.violation else []
    message = run.driver.describe_shortcoming(names, best.row)
    has_tighter = "eq_tolerances" in engine_of(run).metadata.origin
    if message and has_tighter and may_break_an_equality(best, constraints, sizes):
        message += "; a small equality has a tighter tolerance, unless eq_tolerance gives one"
    return message


def _zero(point: np.ndarray) -> float:
    return 0.0


def _portable(content: Any) -> Any:
    """The content itself, or cloudpickle's bytes if only that can take it, as with a lambda.

    A function that has a name thus stays a reference, which outlives a version of Python.
    """
    with contextlib.suppress(Exception):
        pickle.dumps(content)
        return content
    with contextlib.suppress(Exception):
        import cloudpickle

        return cloudpickle.dumps(content)
    return content  # threads need no pickle, and whatever does will name the fault
