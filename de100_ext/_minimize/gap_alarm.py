"""Warn early if some residuals spoil every point of a fit, as a gap in the data does.

A model may also fail in most of the box, and a search that has no values need not cover the rest.
So points that do cover it are tried first, outside the budget, and the run learns nothing of them.
"""

import copy
import warnings
from collections.abc import Callable

import numpy as np

from ..run import Optimizer
from ..run._noise import NoiseSources
from ..run._optimizer import engine_of
from ..run._problem import BatchResults
from .fit import FitProblem

_WAIT = 30  # evaluations, in which most runs find a value by themselves
_SHARE_OF_BUDGET, _FEWEST_POINTS, _MOST_POINTS = 0.1, 30, 100
_AT_ONCE = 16
_EDGE = 1e-6  # in widths of the box; on a bound itself, many a formula divides by zero


class GapAlarm:
    """`evaluator` makes the function that evaluates a problem, on the run's workers."""

    def __init__(
        self,
        run: Optimizer,
        problem: FitProblem,
        evaluator: Callable[[FitProblem], Callable[..., BatchResults]],
    ) -> None:
        self._run, self._problem, self._evaluator = run, problem, evaluator
        self.is_watching = True

    def note_batch(self) -> None:
        run, gaps = self._run, self._problem.objective.gaps
        if not gaps.never_given & ~gaps.left_out:
            self.is_watching = False
        elif (run.n_evals >= _WAIT or run.done) and gaps.describe():
            self.is_watching = False
            if text := self._gaps_in_whole_box():
                warnings.warn(text, stacklevel=6)

    def _gaps_in_whole_box(self) -> str | None:
        objective = copy.copy(self._problem.objective)
        objective.gaps = copy.copy(objective.gaps)
        evaluate = self._evaluator(FitProblem(objective, self._problem.constraints))
        points = self._latin_hypercube()
        with NoiseSources(self._problem).restored():
            for start in range(0, len(points), _AT_ONCE):
                some = points[start : start + _AT_ONCE]
                evaluate(some, slots=[None] * len(some))
                if not objective.gaps.describe():
                    break
        return objective.gaps.describe()

    def _latin_hypercube(self) -> np.ndarray:
        driver = self._run.driver
        count = np.clip(_SHARE_OF_BUDGET * driver.stops.max_evals, _FEWEST_POINTS, _MOST_POINTS)
        shares = np.tile(np.linspace(_EDGE, 1 - _EDGE, int(count)), (engine_of(self._run).dim, 1))
        shuffled = np.random.default_rng(0).permuted(shares, axis=1)
        return driver.box.rounded(driver.points_at(shuffled.T))
