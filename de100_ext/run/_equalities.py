"""The default tolerance of an equality, which tightens if the equality's own size is small.

That size is the least of three lengths: its target, and how far its function reaches above and
below the target within the box. So 330 ml has the size 3.3e-4 in cubic metres, whether it is
written as `volume(x) = 3.3e-4` or as `volume(x) − 3.3e-4 = 0`.

The reaches are measured before the run, on the constraint alone and at points that depend on
nothing but the box. So no seed, budget or worker changes what is feasible.
"""

import math

import numpy as np

from .._engine.engine import Engine
from ._constraints import USUAL_TOLERANCE, Constraint

_SMALL = 0.1  # from this size up, the usual tolerance is at most a thousandth of it

# Shares of the size. SQP follows any band, but by ranks alone a thinner one is followed worse.
# Chosen on tins and spheres like those of the tests.
_SHARE_WITH_SQP, _SHARE_BY_RANKS = 3e-5, USUAL_TOLERANCE / _SMALL

# Shares of the usual miss. A function that passes far on both sides of its target is a difference,
# in whose rounding a shorter target's tolerance would be lost. A shorter reach is itself rounding.
_LEAST_TARGET, _LEAST_REACH = 1e-10, 1e-14
_MOST_ROUNDING = 1e-8  # absolute, as very wide bounds inflate the usual miss

_SCATTERED_POINTS = 16
_MOST_SWEEPS = 8  # for one function, however many equalities it gives
_EDGE = 1e-9  # in widths of the box; on a bound itself, many a formula divides by zero


def fit_tolerances(constraints: list[Constraint], engine: Engine) -> None:
    """Give the equalities their default tolerances. A run keeps those that it began with."""
    origin = engine.metadata.origin
    if not (engine.run["n_evals"] or engine.metadata.finished or "constraints" in origin):
        measured = [_tolerance(each, engine) for each in constraints]
        if any(each != USUAL_TOLERANCE for each in measured):
            origin["eq_tolerances"] = measured
    for each, tolerance in zip(constraints, origin.get("eq_tolerances", ()), strict=False):
        if np.size(tolerance) == 1 or each.target.size in (1, np.size(tolerance)):
            each.set_tolerance(np.array(tolerance))


def _tolerance(constraint: Constraint, engine: Engine) -> float | list[float]:
    """One number for all of the constraint's values, or a number for each."""
    if not (np.abs(constraint.target) < _SMALL).any():
        return USUAL_TOLERANCE
    share = _SHARE_WITH_SQP if engine.algorithm.plan_rows else _SHARE_BY_RANKS
    tolerances = [
        # One digit seldom hangs on the last bits of a measurement.
        float(f"{share * size:.0e}") if size < _SMALL else USUAL_TOLERANCE
        for size in _Survey(constraint, engine).sizes().tolist()
    ]
    return tolerances if len(set(tolerances)) > 1 else min(tolerances, default=USUAL_TOLERANCE)


class _Survey:
    """By how much a constraint's values miss their targets, at points of the unit cube."""

    def __init__(self, constraint: Constraint, engine: Engine) -> None:
        self._constraint, self._engine = constraint, engine
        self._points = np.random.default_rng(0).random((_SCATTERED_POINTS, engine.dim))
        self._edges = _EDGE * (1 + self._points[0])  # unequal, as formulas divide by differences
        self._points[-2:] = self._edges, 1 - self._edges  # it may be flat but for a corner
        first = self._values(self._points[0])
        self._targets = np.broadcast_to(constraint.target, first.shape)
        self._is_wanted = np.abs(self._targets) < _SMALL
        self._reaches = {side: np.zeros(len(first)) for side in (1, -1)}
        self._first, self._varies = first, np.full(len(first), False)
        self._misses = [self._note(first)]

    def sizes(self) -> np.ndarray:
        """The size of each value. It is infinite where no small one can be told."""
        for point in self._points[1:]:
            self._misses.append(self._miss(point))
            if not self._falls_short(_SMALL).any():
                break
        misses = np.array(self._misses)
        usual = np.ma.median(np.ma.masked_invalid(np.abs(misses)), axis=0).filled(0.0)
        enough = np.minimum(usual, _SMALL)
        for j in np.flatnonzero(self._falls_short(enough))[:_MOST_SWEEPS]:
            side = min(self._reaches, key=lambda side: self._reaches[side][j])
            heights = np.nan_to_num(side * misses[:, j], nan=-math.inf)
            self._sweep(self._points[heights.argmax()], heights.max(), j, side, enough[j])
        targets, reaches = np.abs(self._targets), np.array([*self._reaches.values()])
        is_reach = self._varies & (reaches > np.minimum(_LEAST_REACH * usual, _MOST_ROUNDING))
        ends_near_zero = (targets > 0) & (reaches.min(axis=0) <= 2 * targets) & self._varies
        is_target = ends_near_zero | (targets > _LEAST_TARGET * usual)
        counts = self._is_wanted & np.vstack([is_target, is_reach])
        return np.vstack([targets, reaches]).min(axis=0, where=counts, initial=math.inf)

    def _falls_short(self, enough: float | np.ndarray) -> np.ndarray:
        return self._is_wanted & (np.minimum(*self._reaches.values()) < enough)

    def _sweep(self, point: np.ndarray, height: float, j: int, side: int, enough: float) -> None:
        """Take value j far to one side, which may hold a tiny part of the box.

        Each variable in turn tries both ends of its range, and the top of the parabola there.
        """
        for i in range(len(point)):
            if self._reaches[side][j] >= enough:
                return
            places, heights, point = [point[i]], [height], point.copy()
            for place in self._edges[i], 1 - self._edges[i], None:
                point[i] = _top(places, heights) if place is None else place
                if 0 < point[i] < 1:
                    places.append(point[i])
                    heights.append(side * self._miss(point)[j])
            best = np.nanargmax(heights)
            point[i], height = places[best], heights[best]

    def _values(self, point: np.ndarray) -> np.ndarray:
        low, high = self._engine.search_bounds()
        x = self._engine.in_user_units(low + (high - low) * point[None])
        return self._constraint.rows(x)[0]

    def _miss(self, point: np.ndarray) -> np.ndarray:
        return self._note(self._values(point))

    def _note(self, values: np.ndarray) -> np.ndarray:
        """Return the misses, which are NaN where they say nothing, and extend the reaches."""
        if values.shape != self._targets.shape:  # the number of values may change
            return np.full(self._targets.shape, math.nan)
        miss = np.where(np.isfinite(values), values, math.nan) - self._targets
        self._varies |= values != self._first  # one of fixed variables has a miss, but no reach
        for side, reach in self._reaches.items():
            np.fmax(reach, side * miss, out=reach)
        return miss


def _top(x: list[float], y: list[float]) -> float:
    """Where the parabola through three points is highest, or NaN if it has no top."""
    with np.errstate(all="ignore"):
        slope_1, slope_2 = ((y[k] - y[0]) / (x[k] - x[0]) for k in (1, 2))
        bend = (slope_2 - slope_1) / (x[2] - x[1])
        return (x[0] + x[1] - slope_1 / bend) / 2 if bend < 0 else math.nan
