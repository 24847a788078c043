"""The Jacobian of a fit's residuals at its best point, by differences within the bounds.

A parameter's size says little about its scale: it may be zero, or a date. So each step is tested
by how well the slopes to two points agree, and is changed until they agree well, or no better.
Under noise, a step is instead made so long that its error from curvature is that from the noise.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._engine.box import Box

_EPSILON = np.finfo(float).eps
_FIRST_STEP = _EPSILON ** (1 / 3)  # of the parameter, as in scipy's "3-point" differences
_SIZE_AT_ZERO = 1e-8  # small, as too short a step shows itself more surely than one too long
_AGREEMENT = 1e-4  # relative; the error from curvature is then about its square
_ALL_WRONG = 0.1  # from this relative error up, a step that is no better does not end the search
_STEP_FACTOR = 30.0
_FAR_OFF_STEPS = 3  # taken at once, where no residual has moved at all
_MOST_STEPS = 16  # in one direction

_MOST_TRIES = 4  # of a point that has had a value before, as a simulator may fail now and then

# Under noise. The sizes of changes are in multiples of it.
_FIRST_NOISY_STEP, _MOST_NOISY_STEPS, _CLOSE_ENOUGH = 1e-3, 12, 2.0
_AFTER_FAILURE = 0.7
_FAINT, _AMPLE_CHANGE = 2 * math.sqrt(6), 1e6  # the first is twice the noise of a second difference


class _Slope(NamedTuple):
    step: float
    column: np.ndarray  # of the parabola through the three points
    disagreement: float  # between the slopes to the two
    bend: float = math.nan  # the norm of the second difference


class Differences:
    """`evaluate` gives a row of residuals for each point, with NaN where there are none."""

    def __init__(
        self,
        evaluate: Callable[[np.ndarray], np.ndarray],
        x: np.ndarray,
        box: Box,
        has_value: bool = False,
    ) -> None:
        self._evaluate, self._x, self._box = evaluate, x, box
        for _ in range(_MOST_TRIES if has_value else 1):
            self.residuals = evaluate(x[None].copy())[0]
            if np.isfinite(self.residuals).all():
                break

    def jacobian(self, noise: float = 0.0) -> np.ndarray:
        """The column of a fixed or an integer variable is zero. `noise` is a norm, or zero."""
        x, box = self._x, self._box
        jacobian = np.zeros((len(self.residuals), len(x)))
        free = np.flatnonzero((box.low < box.high) & ~box.integer).tolist()
        sizes = np.where(x == 0, _SIZE_AT_ZERO * np.minimum(box.high - box.low, 1), np.abs(x))
        if not np.isfinite(self.residuals).all():
            jacobian[:, free] = math.nan
        elif free and noise:
            for j, slope in self._under_noise({j: sizes[j] for j in free}, noise).items():
                jacobian[:, j] = slope.column
        elif free:
            first = self._slopes({j: _FIRST_STEP * sizes[j] for j in free})
            # The size of the terms that cancel in a residual, and with it that of their rounding.
            terms = [abs(x[j]) * _largest(slope.column) for j, slope in first.items()]
            rounding = _EPSILON * np.nanmax([_largest(self.residuals), *terms])
            for j, slope in first.items():
                jacobian[:, j] = self._refined(j, slope, rounding).column
        return jacobian

    def _under_noise(self, sizes: dict[int, float], noise: float) -> dict[int, _Slope]:
        """All parameters go through their steps together, which suits several workers."""
        steps = {j: _FIRST_NOISY_STEP * size for j, size in sizes.items()}
        tried: dict[int, list[tuple[float, _Slope]]] = {j: [] for j in sizes}  # with their factors
        for _ in range(_MOST_NOISY_STEPS):
            slopes, steps = self._slopes(steps), {}
            for j, slope in slopes.items():
                factor = _factor_under_noise(slope, noise, tried[j])
                is_stuck = any(slope.step == each.step for _, each in tried[j])
                tried[j].append((factor, slope))
                is_close = 1 / _CLOSE_ENOUGH < factor < _CLOSE_ENOUGH and not math.isnan(slope.bend)
                if not (is_stuck or is_close):
                    steps[j] = factor * slope.step
        return {
            j: min((slope for _, slope in own), key=lambda slope: _error_under_noise(slope, noise))
            for j, own in tried.items()
        }

    def _refined(self, j: int, first: _Slope, rounding: float) -> _Slope:
        """Shorter steps, and then longer ones, for as long as they are better or all is wrong."""

        def error(slope: _Slope) -> float:
            size = _largest(slope.column)
            return (slope.disagreement + rounding / slope.step) / size if size > 0 else math.inf

        best = first
        for factor in 1 / _STEP_FACTOR, _STEP_FACTOR:
            slope = first
            for _ in range(_MOST_STEPS):
                is_too_short = slope.disagreement <= rounding / slope.step
                if error(best) <= _AGREEMENT or (is_too_short and factor < 1):
                    break
                is_far_off = factor > 1 and not slope.column.any()
                last = slope.step
                slope = self._slopes({j: last * factor ** (_FAR_OFF_STEPS if is_far_off else 1)})[j]
                if error(slope) < error(best):
                    best = slope
                elif error(best) < _ALL_WRONG or slope.step == last:
                    break
        return best

    def _slopes(self, steps: dict[int, float]) -> dict[int, _Slope]:
        """Central where there is room and a value on both sides, or else to one side."""
        x, box = self._x, self._box
        steps = {
            j: min(max(step, 4 * math.ulp(x[j]), 1e-300), (box.high[j] - box.low[j]) / 4)
            for j, step in steps.items()
        }
        found = {j: _Slope(step, self.residuals * math.nan, math.nan) for j, step in steps.items()}
        for multiples in np.array([(1, -1), (1, 2), (-1, -2)]):
            pairs = {
                j: pair
                for j, step in steps.items()
                if math.isnan(found[j].disagreement)
                and box.low[j] <= min(pair := x[j] + step * multiples)
                and max(pair) <= box.high[j]
            }
            points = np.tile(x, (len(pairs), 2, 1))
            for two, (j, pair) in zip(points, pairs.items(), strict=True):
                two[:, j] = pair
            rows = self._evaluate(points.reshape(-1, len(x))) if pairs else np.empty(0)
            for k, (j, pair) in enumerate(pairs.items()):
                found[j] = self._slope(steps[j], pair - x[j], rows[2 * k : 2 * k + 2])
        return found

    def _slope(self, step: float, offsets: np.ndarray, rows: np.ndarray) -> _Slope:
        with np.errstate(all="ignore"):
            (a, b), slopes = offsets, (rows - self.residuals) / offsets[:, None]
            slopes[~np.isfinite(slopes)] = math.nan
            column = slopes[0] + (slopes[0] - slopes[1]) * (a / (b - a))
            bend = np.linalg.norm(slopes[0] - slopes[1]) * abs(2 * a * a / (b - a))
            return _Slope(step, column, _largest(slopes[0] - slopes[1]), float(bend))


def _differences(slope: _Slope, noise: float) -> tuple[float, float, float]:
    """The first three, in multiples of the noise. The third is taken for second² / first."""
    first, second = math.hypot(*slope.column) * slope.step / noise, slope.bend / noise
    return first, second, min(second * second / first, second) if first else second


def _error_under_noise(slope: _Slope, noise: float) -> float:
    first, _, third = _differences(slope, noise)
    return (1 + third / 6) / first if first > 0 else math.inf


def _factor_under_noise(slope: _Slope, noise: float, tried: list[tuple[float, _Slope]]) -> float:
    """The next step over this one.

    A step that shows no bend is lengthened, unless one that was `tried` has bent too much.
    """
    if math.isnan(slope.bend):  # a few failures may be chance
        is_chance = sum(math.isnan(each.bend) for _, each in tried) < _MOST_TRIES
        return _AFTER_FAILURE if is_chance else 1 / _STEP_FACTOR
    has_bent = any(factor < 1 and not math.isnan(each.bend) for factor, each in tried)
    change, bend, third = _differences(slope, noise)
    if max(change, bend) < _FAINT:
        return _STEP_FACTOR ** (1 if change else 2)
    factor = (3 / third) ** (1 / 3) if third else math.inf
    factor = max(factor, 2 * _CLOSE_ENOUGH) if bend < _FAINT and not has_bent else factor
    return min(max(factor, 1 / _STEP_FACTOR), _STEP_FACTOR, max(_AMPLE_CHANGE / max(change, 1), 1))


def _largest(values: np.ndarray) -> float:
    return float(np.abs(values).max())
