"""The problems of inexact.py, and the kinds of error in what they give.

A task is one run's problem. Its functions take a point in each row and give inexact answers.
Only `share`, which scores the point that a solver returns, sees the exact ones.
"""

import functools
import zlib
from typing import NamedTuple

import numpy as np
from pymoo.problems import get_problem

import de100_ext as de
from nist_fits import Fit
from suites import G_TARGETS

FIT_TARGETS = np.logspace(-1, -7, 31)  # of the way from the certified sum to the start's
BBOB_TARGETS = np.logspace(2, -8, 51)
BLIND_FIT_TARGETS = np.logspace(0, -6, 31)  # of the certified sum
EQUALITY_TOLERANCE = 1e-4
ALLOWANCE = 3  # times the error's level, times the constraint's size
HASHES, MOST_OUTPUTS = 2**20, 256


class Error(NamedTuple):
    title: str
    form: str
    level: float = 0.0  # the standard deviation, or for rounding the largest relative error

    @property
    def is_random(self) -> bool:
        return self.form in ("relative", "added", "lognormal")

    @property
    def is_strong(self) -> bool:
        return self.form in ("added", "lognormal")


ERRORS = {
    "exact": Error("exact", "exact"),
    "float32": Error("in float32", "float32", 2.0**-24),
    "solver": Error("a solver's error", "hashed", 1e-6),
    "printed": Error("five digits", "printed", 5e-5),
    "noise": Error("noise of 0.1%", "relative", 1e-3),
    "added": Error("added noise of 1", "added", 1.0),
    "tenth": Error("noise of 10%", "lognormal", 0.1),
}


@functools.cache
def _normals() -> np.ndarray:
    """A row of normal numbers for each hash."""
    numbers = np.random.default_rng(0).normal(size=HASHES + MOST_OUTPUTS)
    return np.lib.stride_tricks.sliding_window_view(numbers, MOST_OUTPUTS)


class Task:
    bounds: np.ndarray
    x0: np.ndarray | None = None
    returns = 2  # how often a peer starts again from its best point, before it starts at random

    def __init__(self, error: Error, seed: int) -> None:
        self.error, self.seed = error, seed
        self.generator = np.random.default_rng([seed, 1])  # not the stream of the solver's seed

    def values(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def share(self, point: np.ndarray) -> float | None:
        raise NotImplementedError

    def spoilt(self, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """`y` has a row of exact outputs for each row of `x`."""
        level = self.error.level
        match self.error.form:
            case "float32":
                return y.astype(np.float32).astype(float)
            case "hashed":
                hashes = [zlib.crc32(point.tobytes(), self.seed) % HASHES for point in x]
                return y * (1 + level * _normals()[hashes, : y.shape[1]])
            case "printed":
                scale = 10 ** (4 - np.floor(np.log10(np.abs(y).clip(1e-300, 1e300))))
                return np.rint(y * scale) / scale
            case "relative":
                return y * self.generator.normal(1, level, y.shape)
            case "added":
                return y + self.generator.normal(0, level, y.shape)
            case "lognormal":
                return y * self.generator.lognormal(0, level, y.shape)
        return y


_fit = functools.cache(Fit)


class FitTask(Task):
    """The error is in the model's output, from which the data are then subtracted."""

    def __init__(self, name: str, error: Error, seed: int) -> None:
        super().__init__(error, seed)
        self.fit = _fit(name)
        self.bounds, self.x0 = self.fit.bounds(10), self.fit.start

    def residuals(self, x: np.ndarray) -> np.ndarray:
        output = self.fit.output(x[0])[None] if len(x) == 1 else self.fit.output(x.T[..., None])
        return self.spoilt(output, x) - self.fit.y

    def values(self, x: np.ndarray) -> np.ndarray:
        return (self.residuals(x) ** 2).sum(axis=1)

    def share(self, point: np.ndarray) -> float:
        end, start = (np.sum(self.fit.residuals(p) ** 2) - self.fit.least for p in (point, self.x0))
        return float(np.mean(end <= FIT_TARGETS * start))


class BlindFitTask(FitTask):
    """There is no guess, so the work is to find the right basin."""

    returns = 0

    def __init__(self, name: str, error: Error, seed: int) -> None:
        super().__init__(name, error, seed)
        self.x0 = None

    def share(self, point: np.ndarray) -> float:
        excess = np.sum(self.fit.residuals(point) ** 2) - self.fit.least
        return float(np.mean(excess <= BLIND_FIT_TARGETS * self.fit.size))


class BbobTask(Task):
    """The seed is the instance. The minimum is moved to 0 before the error is made.

    An error in proportion to a minimum of up to ±1000 would hide most targets from every solver.
    """

    def __init__(self, number: str, error: Error, seed: int, dim: int) -> None:
        super().__init__(error, seed)
        self.function = de.bbob(int(number), dim, instance=seed)
        self.bounds = self.function.bounds

    def exact(self, x: np.ndarray) -> np.ndarray:
        return self.function(x) - self.function.f_opt

    def values(self, x: np.ndarray) -> np.ndarray:
        return self.spoilt(self.exact(x)[:, None], x)[:, 0]

    def share(self, point: np.ndarray) -> float:
        return float(np.mean(self.exact(point) <= BBOB_TARGETS))


class GProblem:
    """A constraint's size is the median of its magnitude near the optimum, to two digits.

    Near is within a tenth of each range. Over the whole box, g2's product would have 1e11.
    The size serves as a limit, which has to be round for printed output to be able to equal it.
    """

    def __init__(self, number: int) -> None:
        self.number, self.problem = number, get_problem(f"g{number}")
        low, high = self.problem.bounds()
        self.bounds = np.column_stack([low, high]).astype(float)
        self.optimum = float(np.min(self.problem.pareto_front()))
        self.is_equality = np.arange(self.problem.n_constr) >= self.problem.n_ieq_constr
        best, reach = np.atleast_2d(self.problem.pareto_set())[0], (high - low) / 10
        near = np.maximum(best - reach, low), np.minimum(best + reach, high)
        points = np.random.default_rng(0).uniform(*near, (1000, len(low)))
        medians = np.median(np.abs(self.exact(points)[1]), axis=0)
        self.sizes = np.array([float(f"{each:.2g}") for each in medians])

    def exact(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values, and rows of the inequalities and then the equalities."""
        if self.number == 12:  # pymoo loops over 729 balls to find the nearest
            distances = ((x - np.rint(x).clip(1, 9)) ** 2).sum(axis=1, keepdims=True)
            return -1 + 0.01 * ((x - 5) ** 2).sum(axis=1), distances - 0.0625
        out: dict = {}
        self.problem._evaluate(x, out)  # noqa: SLF001 (`evaluate` takes several times as long)
        parts = [out[key] for key in "GH" if key in out]
        columns = [np.transpose(part) if isinstance(part, list) else part for part in parts]
        return out["F"].ravel(), np.column_stack(columns)


_g_problem = functools.cache(GProblem)


class GTask(Task):
    """The value is exact. A constraint is an inexact quantity less a limit, which is its size.

    So at the boundary the error is in proportion to that size, and so is the allowance: how far
    the returned point may break the exact constraint and still hit targets.
    """

    def __init__(self, number: str, error: Error, seed: int) -> None:
        super().__init__(error, seed)
        self.problem = _g_problem(int(number))
        self.bounds, self.is_equality = self.problem.bounds, self.problem.is_equality
        self.allowance = ALLOWANCE * error.level * self.problem.sizes
        self._last: tuple = (None, None)

    def exact(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if (key := x.tobytes()) != self._last[0]:
            self._last = key, self.problem.exact(x)
        return self._last[1]

    def values(self, x: np.ndarray) -> np.ndarray:
        return self.exact(x)[0]

    def constraints(self, x: np.ndarray) -> np.ndarray:
        exact, limits = self.exact(x)[1], self.problem.sizes
        return self.spoilt(exact + limits, x) - limits if self.error.level else exact

    def excess(self, constraints: np.ndarray) -> np.ndarray:
        return np.where(self.is_equality, np.abs(constraints) - EQUALITY_TOLERANCE, constraints)

    def is_feasible(self, point: np.ndarray) -> bool:
        return bool(np.all(self.excess(self.exact(point[None])[1]) <= self.allowance))

    def share(self, point: np.ndarray) -> float | None:
        error = self.values(point[None])[0] - self.problem.optimum
        hit = np.mean(error <= G_TARGETS * abs(self.problem.optimum))
        return float(hit) if self.is_feasible(point) else None
