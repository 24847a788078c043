"""Tell whether a user's problem has changed, by its values at a few points. Noise is no change."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ..run import _probing
from ..run._probing import Samples
from .problems import ProblemSpec
from .record import RunRecord
from .work import ONE_AT_A_TIME

Sampler: TypeAlias = Callable[[np.ndarray, range], Samples]  # (points, a seed for each round)

_POINTS = 3
_STORED_ROUNDS = range(2)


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


def changed_parts(then: ProblemSpec, now: ProblemSpec) -> list[str]:
    """What differs in the two descriptions, in words. A variable that has a name is named."""
    for i, (was, new) in enumerate(zip(then.variables or (), now.variables or (), strict=False)):
        if was["name"] == new["name"] and was != new:
            return [f"options for variable {was['name']!r}"]
        if was != new or then.bounds[i] != now.bounds[i]:
            return [f"variable {was['name']!r}"]
    old, fields = then.stored(), now.stored()
    return [name for name in old | fields if old.get(name) != fields.get(name)]


def has_changed(fingerprint: dict[str, Any], best: RunRecord, sampler: Sampler) -> bool:
    """The study's best point is tried too, as a change near it matters most."""
    points, then = np.array(fingerprint["points"]), np.array(fingerprint["samples"])
    luck = np.zeros((len(points), 1))
    if best.x is not None:
        points, luck = np.vstack([points, best.x]), np.vstack([luck, np.inf])
        then = np.concatenate([then, np.full_like(then[:, :1], np.nan)], axis=1)
        then[:, -1, :2] = best.f, best.violation
    return _probing.has_changed(then, lambda seed: sampler(points, range(seed, seed + 1))[0], luck)
