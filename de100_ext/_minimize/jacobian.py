"""The Jacobian of a fit's residuals at its best point, by differences within the bounds.

A parameter's size says little about its scale: it may be zero, or a date. So each step is tested
by how well the slopes to two points agree, and is changed until they agree well, or no better.
Where the run has measured noise, or they never agree well, `step_ladder.py` finds the step.
Where even that step is poor, `smoothed_slope.py` fits a polynomial.
"""

import itertools
import math
import statistics
from collections.abc import Callable, Iterable

import numpy as np

from .._engine.box import Box
from .smoothed_slope import GOOD_ENOUGH, smoothed_slope
from .step_ladder import Ladder, Noise, Slope, norm

_EPSILON, _TINY = np.finfo(float).eps, 1e-300
_FIRST_STEP = _EPSILON ** (1 / 3)  # of the parameter, as in scipy's "3-point" differences
_SIZE_AT_ZERO = 1e-8  # small, as too short a step shows itself more surely than one too long
_NEAR_ZERO = 1e-4  # of the usual size; above it, rounding spoils a slope by under a millionth
_OTHER_STEP = 0.73  # of a step, to check it: no simple ratio, at which rounded slopes could agree
_WITHIN_DOUBT = 100.0  # two rounded slopes seldom agree so much better than they are right
_AGREEMENT = 1e-4  # relative; the error from curvature is then about its square
_ALL_WRONG = 0.1  # from this relative error up, a step that is no better does not end the search
_STEP_FACTOR = 30.0
_FAR_OFF_STEPS = 3  # taken at once, where no residual has moved at all
_MOST_STEPS = 16  # in one direction
_MOST_NUMBERS = 1_000_000  # in the columns in hand, each of which takes up to 30 times its room
_MOST_TO_SMOOTH = 200_000  # residuals: a polynomial takes 150 times the room of its column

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
        self._usual_sizes = np.minimum(box.high - box.low, 1)
        self._taken: dict[int, Slope] = {}  # their columns are views of the Jacobian
        self._noises: dict[int, Noise] = {}  # of the columns that need a ladder
        self._smoothed: dict[int, float] = {}  # the relative errors of those from a polynomial
        self._rounding = 0.0  # of a residual
        for _ in range(_MOST_TRIES if has_value else 1):
            self.residuals = evaluate(x[None].copy())[0]
            if np.isfinite(self.residuals).all():
                break

    @property
    def is_noisy(self) -> bool:
        """Whether `jacobian` has met more than the rounding of a double."""
        return bool(self._noises)

    def weigh_rows(self, weights: np.ndarray | float) -> None:
        """From now on, differentiate the residuals times these."""
        evaluate = self._evaluate
        self._evaluate = lambda points: evaluate(points) * weights
        self.residuals = self.residuals * weights

    def jacobian(self, noise: float = 0.0) -> np.ndarray:
        """The column of a fixed or an integer variable is zero. `noise` is a norm, or zero."""
        x, box = self._x, self._box
        jacobian = np.zeros((len(x), len(self.residuals))).T  # each column lies in one piece
        free = np.flatnonzero((box.low < box.high) & ~box.integer).tolist()
        sizes = np.where(x == 0, _SIZE_AT_ZERO * self._usual_sizes, np.abs(x))
        if not np.isfinite(self.residuals).all():
            jacobian[:, free] = math.nan
            return jacobian

        def take(j: int, slope: Slope) -> None:
            jacobian[:, j] = slope.column
            self._taken[j] = slope._replace(column=jacobian[:, j])

        if noise:
            is_random = self._random_noise() > _RANDOM_SHARE * noise
            self._noises = dict.fromkeys(free, self._noise(noise, is_random))
        else:
            self._noises = self._take_if_exact(free, sizes, take)
        for group in self._groups(self._noises):
            for j, slope in self._under_noise(sizes, group).items():
                take(j, slope)
        return jacobian

    def error_bounds(self) -> np.ndarray:
        """For each column of `jacobian`, a generous bound on its relative error."""
        errors = np.ones(len(self._x))
        for j in self._taken.keys() - self._noises.keys():
            errors[j] = _error(self._taken[j], self._rounding)
        return errors

    def measured_errors(self, weights: np.ndarray | float) -> np.ndarray:
        """Each column's relative error, from another step. Its rows now have these `weights`."""
        errors = np.ones(len(self._x))
        errors[list(self._smoothed)] = list(self._smoothed.values())
        for group in self._groups(j for j in self._taken if j not in self._smoothed):
            steps = {j: _OTHER_STEP * self._taken[j].step for j in group}
            for j, other in self._slopes(steps, avoids_jumps=self.is_noisy).items():
                step, column, _ = self._taken[j]
                if column.any() and not math.isnan(other.disagreement):
                    gap = norm(other.column * weights - column) / norm(column)
                    errors[j] = gap + self._rounding / step / _largest(other.column + _TINY)
        return errors

    def _groups(self, variables: Iterable[int]) -> list[list[int]]:
        """Those of a group are evaluated together, which suits workers, as far as memory allows."""
        listed, size = list(variables), max(1, _MOST_NUMBERS // len(self.residuals))
        return [listed[start : start + size] for start in range(0, len(listed), size)]

    def _take_if_exact(
        self, free: list[int], sizes: np.ndarray, take: Callable[[int, Slope], None]
    ) -> dict[int, Noise]:
        """Take the columns whose slopes agree well. Returns the noise that each other one shows."""
        for group in self._groups(free):
            for j, slope in self._first_slopes({j: _FIRST_STEP * sizes[j] for j in group}).items():
                take(j, slope)
        # The size of the terms that cancel in a residual, and with it that of their rounding.
        terms = [abs(self._x[j]) * _largest(self._taken[j].column) for j in free]
        rounding = self._rounding = _EPSILON * np.nanmax([_largest(self.residuals), *terms])
        is_doubtful = any(_is_in_doubt(each, rounding) for each in self._taken.values())
        if is_doubtful and (noise := self._random_noise()) > _MERE_ROUNDING * rounding:
            return dict.fromkeys(free, self._noise(noise, is_random=True))
        noises = {}
        for j in free:
            best = self._refined(j, slope := self._taken[j], rounding)
            if _is_in_doubt(best, rounding):
                # So short a step has no bend. Unless it is flat, its second difference is noise.
                shown = slope if slope.disagreement > 0 else best
                noises[j] = self._noise(max(shown.disagreement * shown.step, rounding, _TINY))
            else:
                take(j, best)
        return noises

    def _first_slopes(self, steps: dict[int, float]) -> dict[int, Slope]:
        """A tiny parameter may have a tiny scale, or be a zero whose step is lost in rounding.

        A step that suits 1, or the box, is better if it changes the slopes only as far as they are
        in doubt: where a residual has not moved, or where another tiny step gives another slope.
        """
        slopes, widths = self._slopes(steps), self._box.high - self._box.low
        for usual in _FIRST_STEP * np.array([self._usual_sizes, widths]):
            tiny = [j for j, slope in slopes.items() if slope.step < _NEAR_ZERO * usual[j]]
            others = self._slopes({j: slopes[j].step / _OTHER_STEP for j in tiny})
            for j, long in self._slopes({j: usual[j] for j in tiny}).items():
                short = slopes[j].column
                doubt = _largest(np.where(short == 0, long.column, others[j].column - short))
                is_close = _largest(long.column - short) <= _WITHIN_DOUBT * doubt
                if is_close and long.disagreement < _largest(long.column):  # or it passed a kink
                    slopes[j] = long
        return slopes

    def _noise(self, level: float, is_random: bool = False) -> Noise:
        return Noise(level, is_random or len(self.residuals) <= _FEW)

    def _random_noise(self) -> float:
        """From the gaps between the residuals at the same point. One outlier has no say."""
        again = self._evaluate(np.tile(self._x, (_REPEATS, 1)))
        rows = [self.residuals, *again[np.isfinite(again).all(axis=1)]]
        gaps = [norm(a - b) for a, b in itertools.combinations(rows, 2)]
        return statistics.median_low(gaps or [0.0]) / math.sqrt(2)

    def _under_noise(self, sizes: np.ndarray, group: list[int]) -> dict[int, Slope]:
        ladders = {
            j: Ladder(_FIRST_NOISY_STEP * sizes[j], *self._step_range(j), self._noises[j])
            for j in group
        }
        while wanted := {j: ladder.wants[0] for j, ladder in ladders.items() if ladder.wants}:
            for j, slope in self._slopes(wanted, avoids_jumps=True).items():
                ladders[j].tell(slope)
        return {j: self._smoothed_if_better(j, *ladder.best()) for j, ladder in ladders.items()}

    def _smoothed_if_better(self, j: int, slope: Slope, error: float) -> Slope:
        x, box = self._x, self._box
        is_too_long = len(self.residuals) > _MOST_TO_SMOOTH
        if error <= GOOD_ENOUGH or is_too_long or math.isnan(slope.disagreement):
            return slope

        def rows_at(offsets: np.ndarray) -> np.ndarray:
            points = np.tile(x, (len(offsets), 1))
            points[:, j] = np.clip(x[j] + offsets, box.low[j], box.high[j])
            return self._evaluate(points)

        found = smoothed_slope(rows_at, slope.step, box.low[j] - x[j], box.high[j] - x[j])
        if found is None or found.error >= error:
            return slope
        self._smoothed[j] = found.error
        return slope._replace(column=found.column)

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
        return max(4 * math.ulp(self._x[j]), _TINY), (self._box.high[j] - self._box.low[j]) / 4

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
