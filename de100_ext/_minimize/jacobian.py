"""The Jacobian of a fit's residuals at its best point, by differences within the bounds.

A parameter's size says little about its scale: it may be zero, or a date. So each step is tested
by how well the slopes to two points agree, and is changed until they agree well, or no better.
Where the run has measured noise, or they never agree well, `step_ladder.py` finds the step.
"""

import itertools
import math
import statistics
from collections.abc import Callable

import numpy as np

from .._engine.box import Box
from .step_ladder import Ladder, Noise, Slope

_EPSILON = np.finfo(float).eps
_FIRST_STEP = _EPSILON ** (1 / 3)  # of the parameter, as in scipy's "3-point" differences
_SIZE_AT_ZERO = 1e-8  # small, as too short a step shows itself more surely than one too long
_AGREEMENT = 1e-4  # relative; the error from curvature is then about its square
_ALL_WRONG = 0.1  # from this relative error up, a step that is no better does not end the search
_STEP_FACTOR = 30.0
_FAR_OFF_STEPS = 3  # taken at once, where no residual has moved at all
_MOST_STEPS = 16  # in one direction

_MOST_TRIES = 4  # of a point that has had a value before, as a simulator may fail now and then

_REPEATS, _MERE_ROUNDING = 3, 1e3  # a sum in another order may differ by so many roundings
_RANDOM_SHARE = 0.1  # of the measured noise: if repeats differ by less, it is not random
_FIRST_NOISY_STEP = 3e-3  # of the parameter
_FEW = 8  # residuals: so few often agree on mere noise, so its level has a say as if it were random

_JUMP = 10.0  # a change that is so many times the residuals and the other side's may be a penalty
_RAMP = 0.1, 0.9  # it is a slope if half the step gives such a share of it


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
            return jacobian
        columns: dict[int, np.ndarray] = {}
        if noise:
            is_random = self._random_noise() > _RANDOM_SHARE * noise
            noises = dict.fromkeys(free, self._noise(noise, is_random))
        else:
            columns, noises = self._if_exact(free, sizes)
        for j, column in (columns | self._under_noise(sizes, noises)).items():
            jacobian[:, j] = column
        return jacobian

    def _if_exact(
        self, free: list[int], sizes: np.ndarray
    ) -> tuple[dict[int, np.ndarray], dict[int, Noise]]:
        """The columns whose slopes agree well, and the noise that each of the others shows."""
        first = self._slopes({j: _FIRST_STEP * sizes[j] for j in free})
        # The size of the terms that cancel in a residual, and with it that of their rounding.
        terms = [abs(self._x[j]) * _largest(slope.column) for j, slope in first.items()]
        rounding = _EPSILON * np.nanmax([_largest(self.residuals), *terms])
        is_doubtful = any(_is_in_doubt(each, rounding) for each in first.values())
        if is_doubtful and (noise := self._random_noise()) > _MERE_ROUNDING * rounding:
            return {}, dict.fromkeys(free, self._noise(noise, is_random=True))
        columns, noises = {}, {}
        for j, slope in first.items():
            best = self._refined(j, slope, rounding)
            if _is_in_doubt(best, rounding):
                # So short a step has no bend. Unless it is flat, its second difference is noise.
                shown = slope if slope.disagreement > 0 else best
                noises[j] = self._noise(max(shown.disagreement * shown.step, rounding, 1e-300))
            else:
                columns[j] = best.column
        return columns, noises

    def _noise(self, level: float, is_random: bool = False) -> Noise:
        return Noise(level, is_random or len(self.residuals) <= _FEW)

    def _random_noise(self) -> float:
        """From the gaps between the residuals at the same point. One outlier has no say."""
        again = self._evaluate(np.tile(self._x, (_REPEATS, 1)))
        rows = [self.residuals, *again[np.isfinite(again).all(axis=1)]]
        gaps = [math.hypot(*(a - b)) for a, b in itertools.combinations(rows, 2)]
        return statistics.median_low(gaps or [0.0]) / math.sqrt(2)

    def _under_noise(self, sizes: np.ndarray, noises: dict[int, Noise]) -> dict[int, np.ndarray]:
        """All parameters go through their steps together, which suits several workers."""
        ladders = {
            j: Ladder(_FIRST_NOISY_STEP * sizes[j], *self._step_range(j), noise)
            for j, noise in noises.items()
        }
        while wanted := {j: ladder.wants[0] for j, ladder in ladders.items() if ladder.wants}:
            for j, slope in self._slopes(wanted, avoids_jumps=True).items():
                ladders[j].tell(slope)
        return {j: ladder.column() for j, ladder in ladders.items()}

    def _refined(self, j: int, first: Slope, rounding: float) -> Slope:
        """Shorter steps, and then longer ones, for as long as they are better or all is wrong."""
        best, least = first, _error(first, rounding)
        for factor in 1 / _STEP_FACTOR, _STEP_FACTOR:
            slope = first
            for _ in range(_MOST_STEPS):
                is_too_short = slope.disagreement <= rounding / slope.step
                if least <= _AGREEMENT or (is_too_short and factor < 1):
                    break
                is_far_off = factor > 1 and not slope.column.any()
                last = slope.step
                slope = self._slopes({j: last * factor ** (_FAR_OFF_STEPS if is_far_off else 1)})[j]
                if _error(slope, rounding) < least:
                    best, least = slope, _error(slope, rounding)
                elif least < _ALL_WRONG or slope.step == last:
                    break
        return best

    def _step_range(self, j: int) -> tuple[float, float]:
        return max(4 * math.ulp(self._x[j]), 1e-300), (self._box.high[j] - self._box.low[j]) / 4

    def _slopes(self, steps: dict[int, float], avoids_jumps: bool = False) -> dict[int, Slope]:
        """Central where there is room and a value on both sides, or else to one side."""
        x, box = self._x, self._box
        steps = {j: float(np.clip(step, *self._step_range(j))) for j, step in steps.items()}
        found = {j: Slope(step, self.residuals * math.nan, math.nan) for j, step in steps.items()}
        jump_side = dict.fromkeys(steps, 0)
        for multiples in np.array([(1, -1), (1, 2), (-1, -2)]):
            pairs = {
                j: pair
                for j, step in steps.items()
                if math.isnan(found[j].disagreement)
                and jump_side[j] not in multiples
                and box.low[j] <= min(pair := x[j] + step * multiples)
                and max(pair) <= box.high[j]
            }
            points = np.tile(x, (len(pairs), 2, 1))
            for two, (j, pair) in zip(points, pairs.items(), strict=True):
                two[:, j] = pair
            rows = self._evaluate(points.reshape(-1, len(x))) if pairs else np.empty(0)
            for k, (j, pair) in enumerate(pairs.items()):
                offsets, two_rows = pair - x[j], rows[2 * k : 2 * k + 2]
                if avoids_jumps and multiples.sum() == 0:
                    jump_side[j] = self._side_of_jump(j, offsets, two_rows)
                if jump_side[j] not in multiples:
                    found[j] = self._slope(steps[j], offsets, two_rows)
        return found

    def _side_of_jump(self, j: int, offsets: np.ndarray, rows: np.ndarray) -> int:
        """1 or -1 if that side of a central difference has met a penalty, or else 0."""
        changes = [self._change(row) for row in rows]
        far = int(changes[1] > changes[0])
        usual = changes[1 - far] + _largest(self.residuals)  # if zero, any rounding would exceed it
        if not 0 < usual < changes[far] / _JUMP:
            return 0
        halfway = self._x.copy()
        halfway[j] += offsets[far] / 2
        share = self._change(self._evaluate(halfway[None])[0]) / changes[far]
        return 0 if _RAMP[0] < share < _RAMP[1] else int(np.sign(offsets[far]))

    def _change(self, row: np.ndarray) -> float:
        with np.errstate(all="ignore"):
            return _largest(row - self.residuals)

    def _slope(self, step: float, offsets: np.ndarray, rows: np.ndarray) -> Slope:
        with np.errstate(all="ignore"):
            (a, b), slopes = offsets, (rows - self.residuals) / offsets[:, None]
            slopes[~np.isfinite(slopes)] = math.nan
            column = slopes[0] + (slopes[0] - slopes[1]) * (a / (b - a))
            return Slope(step, column, _largest(slopes[0] - slopes[1]))


def _is_in_doubt(slope: Slope, rounding: float) -> bool:
    return _AGREEMENT < _error(slope, rounding) < math.inf


def _error(slope: Slope, rounding: float) -> float:
    """Relative to the column."""
    size = _largest(slope.column)
    return (slope.disagreement + rounding / slope.step) / size if size > 0 else math.inf


def _largest(values: np.ndarray) -> float:
    return float(np.abs(values).max())
