"""The step for one column of a Jacobian under noise, after Stepleman and Winarsky (1979).

Slopes from short steps scatter, and those from long ones drift with the curvature. So of a ladder
of steps, the best is that whose slopes differ least from those of its neighbours. This checks
itself, where a level of noise may be outdated, or be that of other residuals.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

ALL_WRONG = 0.1  # a relative error, from which a step that is no better does not end a search

_RUNG = 3.14  # one step over the last: no simple ratio, at which rounded slopes could agree
_MOST_RUNGS = 20
_GOOD_ENOUGH, _NO_AGREEMENT = 1e-6, 0.5  # relative errors
_FAINT, _LEAP = 10.0, 30.0  # a change of so many times the noise needs a step so much longer


class Slope(NamedTuple):
    step: float
    column: np.ndarray  # of the parabola through three points
    disagreement: float  # between the slopes to the outer two; NaN if either has no value


class Ladder:
    """Tell it the slopes at the steps that it `wants`, until there are none."""

    def __init__(self, first: float, shortest: float, longest: float, noise: float) -> None:
        self._shortest, self._longest, self._noise = shortest, longest, noise
        self._rungs: list[Slope] = []  # from short to long
        self._start: Slope | None = None  # the first that stood out of the noise
        self.wants = [min(max(first, shortest), longest)]

    def tell(self, slope: Slope) -> None:
        self.wants.pop(0)
        is_faint = _change(slope) < _FAINT * self._noise
        if not self._rungs and is_faint and slope.step < self._longest:
            leap = max(_LEAP, (self._longest / slope.step) ** (1 / 3))
            self.wants = [min(leap * slope.step, self._longest)]
            return
        self._start = self._start or slope
        self._rungs = sorted([*self._rungs, slope], key=lambda rung: rung.step)
        if not self.wants and len(self._rungs) < _MOST_RUNGS:
            self.wants = self._next_steps()

    def column(self) -> np.ndarray:
        error, best = self._best()
        assert self._start is not None
        keeps_start = error >= _NO_AGREEMENT and not math.isnan(self._start.disagreement)
        return (self._start if keeps_start else best).column

    def _next_steps(self) -> list[float]:
        """Go on at the end that is best, or at both while none is any good."""
        (error, best), bottom, top = self._best(), self._rungs[0], self._rungs[-1]
        valued = self._valued()
        is_open = error >= ALL_WRONG or len(valued) < 3
        if error < _GOOD_ENOUGH and not is_open:
            return []
        shorter, longer, steps = bottom.step / _RUNG, top.step * _RUNG, []
        if (is_open or best is valued[0]) and shorter >= self._shortest and _change(bottom):
            steps.append(shorter)
        if (is_open or best is top) and longer <= self._longest:
            steps.append(longer)
        return steps

    def _valued(self) -> list[Slope]:
        return [rung for rung in self._rungs if not math.isnan(rung.disagreement)]

    def _best(self) -> tuple[float, Slope]:
        """The least relative error, and the rung that has it."""
        rungs = self._valued()
        if len(rungs) < 2:
            return math.inf, (rungs or self._rungs)[0]
        gaps = [_gap(*pair) for pair in itertools.pairwise(rungs)]
        errors = np.add([gaps[0], *gaps], [*gaps, gaps[-1]]) / 2
        return float(errors.min()), rungs[errors.argmin()]


def _change(slope: Slope) -> float:
    """How far the step moves the residuals. One that leaps over a peak shows only a bend."""
    return (math.hypot(*slope.column) + slope.disagreement) * slope.step


def _gap(a: Slope, b: Slope) -> float:
    size = min(math.hypot(*a.column), math.hypot(*b.column))
    return math.hypot(*(a.column - b.column)) / size if size else math.inf
