"""Tell whether a user's problem has changed, by its values at a few points. Noise is no change."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .problems import ProblemSpec
from .record import RunRecord
from .work import ONE_AT_A_TIME

# Rounds × points × (value, violation, each constraint), with NaN where an evaluation failed.
Samples: TypeAlias = np.ndarray
Sampler: TypeAlias = Callable[[np.ndarray, range], Samples]  # (points, a seed for each round)

_POINTS = 3
_STORED_ROUNDS, _FURTHER_ROUNDS = range(2), range(2, 10)
_ROUNDING = 1e-9  # another processor or library may sum in another order
_NOISE_WIDTHS = 10


def sample(problem: ProblemSpec, points: np.ndarray, seeds: range) -> Samples:
    """For a worker. A problem may fail at some points, so it gets them one at a time."""
    samples, evaluator = no_samples(problem, points, seeds), problem.evaluator()
    for rows, seed in zip(samples, seeds, strict=True):
        with ONE_AT_A_TIME, evaluator.seeded(seed):
            for row, point in zip(rows, points, strict=True):
                with contextlib.suppress(Exception, SystemExit):
                    f, violation, g, h, _ = evaluator(point[None])
                    parts = [f, 0.0 if violation is None else violation, g, h]
                    row[:] = np.hstack([np.ravel(part) for part in parts if part is not None])
    return samples


def no_samples(problem: ProblemSpec, points: np.ndarray, seeds: range) -> Samples:
    outputs = 2 + problem.inequalities + problem.equalities
    return np.full((len(seeds), len(points), outputs), np.nan)


def take(problem: ProblemSpec, sampler: Sampler) -> dict[str, Any]:
    low, high = np.transpose(problem.bounds)
    points = problem.rounded(np.random.default_rng(0).uniform(low, high, (_POINTS, problem.dim)))
    return {"points": points.tolist(), "samples": sampler(points, _STORED_ROUNDS).tolist()}


def has_changed(fingerprint: dict[str, Any], best: RunRecord, sampler: Sampler) -> bool:
    """The study's best point is tried too, as a change near it matters most."""
    points, then = np.array(fingerprint["points"]), np.array(fingerprint["samples"])
    if best.x is not None:
        points = np.vstack([points, best.x])
        then = np.concatenate([then, np.full_like(then[:, :1], np.nan)], axis=1)
        then[:, -1, :2] = best.f, best.violation
    now = sampler(points, _STORED_ROUNDS[:1])
    if not _differ(then, now):
        return False
    now = np.concatenate([now, sampler(points, _FURTHER_ROUNDS)])
    if best.x is not None and max(_noise(then).max(), _noise(now).max()) > 0:
        then[:, -1] = np.nan  # the best of many noisy values is a lucky one
    return _differ(then, now)


def _differ(then: Samples, now: Samples) -> bool:
    """Whether some output has moved by far more than it varies."""
    (low, high), (new_low, new_high) = _range(then), _range(now)
    with np.errstate(invalid="ignore", over="ignore"):
        gap = np.fmax(new_low - high, low - new_high)
        size = np.fmin(np.abs(low), np.abs(new_low))
        allowed = _NOISE_WIDTHS * np.maximum(_noise(then), _noise(now)) + _ROUNDING * size
        return bool((gap > allowed + _ROUNDING**2).any())


def _noise(samples: Samples) -> np.ndarray:
    """For each output, the widest range at one point."""
    low, high = _range(np.where(np.isfinite(samples), samples, np.nan))
    return np.fmax.reduce(high - low, initial=0.0)


def _range(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    return np.fmin.reduce(samples), np.fmax.reduce(samples)
