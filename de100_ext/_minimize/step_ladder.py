"""The step for one column of a Jacobian under noise, after Stepleman and Winarsky (1979).

Slopes from short steps scatter, and those from long ones drift with the curvature. So of a ladder
of steps, the best is that whose slopes differ least from those of its neighbours. The level of the
noise says where to start. It may be outdated, or be the rounding of other residuals, so it bounds
the errors only where the caller says so.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

_RUNG = 3.14  # one step over the last: no simple ratio, at which rounded slopes could agree
_MOST_TRIES, _LEAP = 24, 30.0

# A step's signal is how far it moves the residuals, in multiples of the noise.
_LOST = 15.0  # a shorter step would show little but noise
_FAINT = 30.0  # the ladder starts above this
_CLEAR = 100.0  # the noise then has little say in the slope
_AMPLE = 1e4  # no longer step is needed
_FAR_TOO_MUCH = 1e5  # from here, a ladder could leap over a feature and find only the trend beyond

_GOOD_ENOUGH, _NO_AGREEMENT, _BETTER_THAN_NONE = 1e-6, 0.2, 0.7  # relative errors
_PAST_THE_BEST = 5.0  # a rung whose error is so many times the least ends the climb
_UNCHECKED = 2  # rungs at the bottom: if the tries have run out, they may agree by chance


class Noise(NamedTuple):
    level: float  # a norm
    is_floor: bool  # whether no slope counts as more exact than the level allows


class Slope(NamedTuple):
    step: float
    column: np.ndarray  # of the parabola through three points
    disagreement: float  # between the slopes to the outer two; NaN if either has no value


def norm(values: np.ndarray) -> float:
    """The Euclidean norm, even where the squares would overflow or vanish."""
    largest = float(np.abs(values).max(initial=0.0))
    if not 0 < largest < math.inf:
        return largest
    return largest * math.sqrt(np.square(values / largest).sum())


class Ladder:
    """Tell it the slope at the first step that it `wants`, until there is none."""

    def __init__(self, first: float, shortest: float, longest: float, noise: Noise) -> None:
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

    def best(self) -> tuple[Slope, float]:
        """The rung with the least error, and that error, relative to its column.

        If none agrees with its neighbours, no rung counts that is longer than the first clear one.
        A slope of zero has no small relative error on any rung, and gets the longest that counts.
        """
        rungs = self._with_values()
        errors, last = self._errors(rungs), len(rungs) - 1
        if self._tries >= _MOST_TRIES:
            errors[:_UNCHECKED] = math.inf
        if errors.min() >= _NO_AGREEMENT:
            last = next((k for k, rung in enumerate(rungs) if self._signal(rung) > _CLEAR), last)
        best = int(errors[: last + 1].argmin())
        chosen = best if errors[best] < _BETTER_THAN_NONE else last
        return rungs[chosen], float(errors[chosen])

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
            # Written with `not`, so that a rung without a value leads on.
            goes_down = not self._signal(bottom) <= (_LOST if self._noise.is_floor else 0.0)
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
        """A step that leaps over a peak shows only a bend, so that counts too."""
        return (norm(slope.column) + slope.disagreement) * slope.step / self._noise.level

    def _errors(self, rungs: list[Slope]) -> np.ndarray:
        """The relative error of each rung, from the gaps to its neighbours.

        They may agree by chance, so it is no less than the shorter rungs' scatter implies.
        """
        if len(rungs) < 2:
            return np.array([math.inf])
        known = self._noise.level / math.sqrt(2) if self._noise.is_floor else 0.0  # when central
        with np.errstate(all="ignore"):
            gaps = [norm(a.column - b.column) for a, b in itertools.pairwise(rungs)]
            steps = np.array([rung.step for rung in rungs])
            scatter = np.maximum.accumulate([known, *(gaps * steps[:-1])]) / steps
            errors = np.maximum(np.add([gaps[0], *gaps], [*gaps, gaps[-1]]) / 2, scatter)
            errors /= [norm(rung.column) for rung in rungs]
        return np.where(np.isnan(errors), math.inf, errors)
