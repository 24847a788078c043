"""Evaluate an elementwise problem so that an error in a batch loses none of its finished points."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from de100_ext.run import map_keeping

Finished = dict[int, dict[str, Any]]  # each row's `out`


def resumable(problem: Any, finished: Finished) -> Any:
    """A stand-in that adds to `finished` and skips what is there, or else the problem itself.

    The problem is not changed, as other runs may be using it.
    """
    if not getattr(problem, "elementwise", False):
        return problem
    if _evaluates_like(problem, _StandIn):
        return _StandIn(problem, finished)
    if _evaluates_like(problem, _PenaltyStandIn) and hasattr(problem, "__object__"):
        return _PenaltyStandIn(problem, finished)
    return problem


def _evaluates_like(problem: Any, kind: type) -> bool:
    """False too under a pymoo that has other private steps than these."""
    steps = "evaluate", "do", "_evaluate_elementwise", "_format_dict"
    return all(
        getattr(getattr(problem, step, None), "__func__", None) is getattr(kind, step, False)
        for step in steps
    )


class _StandIn(Problem):
    """pymoo's own steps, on the problem's attributes and with another runner."""

    def __init__(self, problem: Any, finished: Finished) -> None:
        self._problem, self._finished = problem, finished

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)

    def elementwise_func(self, stand_in: Any, args: Any, kwargs: Any) -> Any:
        return self._problem.elementwise_func(self._problem, args, kwargs)

    def elementwise_runner(self, function: Callable[[Any], Any], x: np.ndarray) -> list[Any]:
        runner, finished = self._problem.elementwise_runner, self._finished
        if type(runner) is LoopedElementwiseEvaluation:
            for row, point in enumerate(x):
                if row not in finished:
                    finished[row] = function(point)
        elif left := [row for row in range(len(x)) if row not in finished]:
            items: Any = x[left]
            if isinstance(items[0], dict):
                items = [_Numbered(x[row], row) for row in left]
                function = functools.partial(_on_plain_dict, function)
            map_keeping(runner, function, items, lambda k, out: finished.update({left[k]: out}))
        # Not kept any longer: if pymoo refuses them, the user will mend the problem and try again.
        return [finished.pop(row) for row in range(len(x))]


class _Numbered(dict[Any, Any]):
    """`map_keeping` knows what another process has finished by its numbers: here, by its row."""

    def __init__(self, design: dict[Any, Any], row: int) -> None:
        super().__init__(design)
        self.row = row

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array([self.row], dtype)


def _on_plain_dict(function: Callable[[Any], Any], design: _Numbered) -> Any:
    return function(dict(design))


class _PenaltyStandIn(_StandIn):
    do = ConstraintsAsPenalty.do

    @property
    def __object__(self) -> Any:
        """The problem with its constraints, which that `do` evaluates."""
        return resumable(self._problem.__object__, self._finished)
