"""The step for one column of a Jacobian under noise, after Stepleman and Winarsky (1979).

Slopes from short steps scatter, and those from long ones drift with the curvature. So of a ladder
of steps, the best is that whose slopes differ least from those of its neighbours. The level of the
noise mainly says where to start, as it may be outdated, or be that of other residuals.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

_RUNG = 3.14  # one step over the last: no simple ratio, at which rounded slopes could agree
_MOST_TRIES, _LEAP = 24, 30.0

# How far a step moves the residuals, in multiples of the noise. The ladder starts between the first
# and the last. From higher up, it could leap over a feature and find only the trend beyond.
_FAINT, _CLEAR, _AMPLE, _FAR_TOO_MUCH = 30.0, 100.0, 1e4, 1e5

_GOOD_ENOUGH, _NO_AGREEMENT = 1e-6, 0.2  # relative errors
_PAST_THE_BEST = 5.0  # a rung whose error is so many times the least ends the climb
_FEW = 8  # residuals: so few often agree on mere noise, so the measured level has a say


class Slope(NamedTuple):
    step: float
    column: np.ndarray  # of the parabola through three points
    disagreement: float  # between the slopes to the outer two; NaN if either has no value


class Ladder:
    """Tell it the slope at the first step that it `wants`, until there is none."""

    def __init__(self, first: float, shortest: float, longest: float, noise: float) -> None:
        self._shortest, self._longest, self._noise = shortest, longest, noise
        self._rungs: list[Slope] = []  # from short to long
        self._tries, self._has_shortened = 0, False
        self.wants = [min(max(first, shortest), longest)]

    def tell(self, slope: Slope) -> None:
        self.wants.pop(0)
        self._tries += 1
        may_go_on = self._tries < _MOST_TRIES
        if may_go_on and not self._rungs and (start := self._better_start(slope)) != slope.step:
            self.wants = [start]
            return
        self._rungs = sorted([*self._rungs, slope], key=lambda rung: rung.step)
        if may_go_on and not self.wants:
            self.wants = self._next_steps()

    def column(self) -> np.ndarray:
        """A slope of zero never agrees. It is then the shortest rung that is clear of the noise."""
        rungs = self._with_values()
        if (errors := self._errors(rungs)).min() < _NO_AGREEMENT:
            return rungs[errors.argmin()].column
        return next((rung for rung in rungs if self._signal(rung) > _CLEAR), rungs[-1]).column

    def _better_start(self, slope: Slope) -> float:
        signal, step = self._signal(slope), slope.step
        if signal > _FAR_TOO_MUCH:
            step, self._has_shortened = step * max(_AMPLE / signal, 1 / _LEAP**2), True
        elif signal < _FAINT and not self._has_shortened:
            step *= max(_LEAP, (self._longest / step) ** (1 / 3))
        return min(max(step, self._shortest), self._longest)

    def _next_steps(self) -> list[float]:
        """Go down while the shortest rung is best, and up until the best is well behind."""
        rungs, bottom, top = self._with_values(), self._rungs[0], self._rungs[-1]
        errors = self._errors(rungs)
        if len(rungs) < 3 or errors.min() >= _NO_AGREEMENT:
            goes_down = not self._signal(bottom) <= (_FAINT if self._has_few_residuals() else 0.0)
            goes_up = not self._signal(top) > _AMPLE or len(self._rungs) < 3
        elif errors.min() < _GOOD_ENOUGH:
            return []
        else:
            goes_down = errors.argmin() == 0
            goes_up = errors[-1] < _PAST_THE_BEST * errors.min()
        steps = [bottom.step / _RUNG] * bool(goes_down) + [top.step * _RUNG] * bool(goes_up)
        return [step for step in steps if self._shortest <= step <= self._longest]

    def _with_values(self) -> list[Slope]:
        return [rung for rung in self._rungs if not math.isnan(rung.disagreement)] or self._rungs

    def _signal(self, slope: Slope) -> float:
        """The residuals' change over the noise. A step that leaps over a peak shows only a bend."""
        return (math.hypot(*slope.column) + slope.disagreement) * slope.step / self._noise

    def _errors(self, rungs: list[Slope]) -> np.ndarray:
        """The relative error of each rung, from the gaps to its neighbours.

        They may agree by chance, so it is no less than the shorter rungs' scatter implies.
        """
        if len(rungs) < 2:
            return np.array([math.inf])
        known = self._noise if self._has_few_residuals() else 0.0
        with np.errstate(all="ignore"):
            gaps = [math.hypot(*(a.column - b.column)) for a, b in itertools.pairwise(rungs)]
            steps = np.array([rung.step for rung in rungs])
            scatter = np.maximum.accumulate([known, *(gaps * steps[:-1])]) / steps
            errors = np.maximum(np.add([gaps[0], *gaps], [*gaps, gaps[-1]]) / 2, scatter)
            errors /= [math.hypot(*rung.column) for rung in rungs]
        return np.where(np.isnan(errors), math.inf, errors)

    def _has_few_residuals(self) -> bool:
        return len(self._rungs[0].column) <= _FEW
