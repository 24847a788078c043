"""A peer for mixed problems that a user of scipy could write: hops, with SLSQP after each.

It changes one or two discrete variables, lets SLSQP mend the continuous ones, and keeps the better.
Its numbers are the best of a few that were tried on the tuning half.
"""

import contextlib
import functools
from typing import NamedTuple

import numpy as np
import scipy.optimize
from numpy.typing import ArrayLike
from pymoo.core.variable import Integer, Real

from mixed_designs import values_of
from mixed_problems import Task

QUICK_ITERATIONS, FULL_ITERATIONS, MENDINGS = 4, 10, 3
PATIENCE = 30  # hops without a gain for each discrete variable, before a new start
NEARLY_FEASIBLE, MARGIN, HUGE = 1e-4, 1e-10, 1e20


class BudgetSpent(Exception):
    pass


class End(NamedTuple):
    violation: float  # beyond NEARLY_FEASIBLE, as a short descent ends a little outside
    value: float
    places: tuple[int, ...]  # of each discrete variable's value
    shares: tuple[float, ...]  # of each continuous variable's range


def slsqp_hops(task: Task, evals: int) -> None:
    """The continuous variables come last in every task."""
    discrete = [each for each in task.vars.values() if not isinstance(each, Real)]
    listed, generator = list(map(values_of, discrete)), np.random.default_rng(task.seed)
    low, high = np.transpose([each.bounds for each in list(task.vars.values())[len(listed) :]])

    @functools.cache
    def evaluate(places: tuple, shares: tuple) -> np.ndarray:
        if len(task.values) >= evals:
            raise BudgetSpent
        reals = low + (high - low) * np.nan_to_num(shares).clip(0, 1).round(13)  # onto a bound
        f, g = task.results([*(own[k] for own, k in zip(listed, places, strict=True)), *reals])
        return np.nan_to_num([f, *g], nan=HUGE).clip(-HUGE, HUGE)

    def descend(places: tuple, shares: tuple, iterations: int, margins: ArrayLike = 0.0) -> End:
        def scaled(z: np.ndarray) -> np.ndarray:
            return evaluate(places, tuple(z)) / sizes

        constraint = {"type": "ineq", "fun": lambda z: -scaled(z)[1:] - margins}
        z = scipy.optimize.minimize(
            lambda z: scaled(z)[0],
            shares,
            method="SLSQP",
            bounds=[(0, 1)] * len(low),
            constraints=constraint if task.n_constr else (),
            options={"maxiter": iterations, "ftol": 1e-14},
        ).x
        value, *limits = scaled(z)
        return End(max([NEARLY_FEASIBLE, *limits]), value, places, tuple(np.nan_to_num(z)))

    def finish(places: tuple, shares: tuple) -> End:
        """Only a constraint that is left broken gets a margin, as others may have no room."""
        end, margins = descend(places, shares, FULL_ITERATIONS), np.zeros(task.n_constr)
        for _ in range(MENDINGS):
            excess = (evaluate(places, end.shares) / sizes)[1:]
            if not 0 < excess.max(initial=0) <= NEARLY_FEASIBLE:
                break
            margins = np.where(excess > 0, MARGIN, margins)
            end = descend(places, end.shares, QUICK_ITERATIONS, margins)
        return end

    def drawn() -> tuple[tuple, tuple]:
        places = tuple(int(generator.integers(len(own))) for own in listed)
        return places, tuple(generator.random(len(low)))

    def kicked(places: tuple) -> tuple:
        moved = list(places)
        for j in generator.choice(len(moved), min(len(moved), generator.integers(1, 3)), False):
            is_step = isinstance(discrete[j], Integer) and generator.random() < 0.5
            step = generator.choice([-1, 1]) if is_step else generator.integers(1, len(listed[j]))
            moved[j] = int(moved[j] + step) % len(listed[j])
        return tuple(moved)

    with contextlib.suppress(BudgetSpent):
        sizes = np.median([np.abs(evaluate(*drawn())) for _ in range(5)], axis=0).clip(1e-3, 1e9)
        sizes = np.where(sizes == 1e-3, 1.0, sizes)
        while True:
            best, idle = finish(*drawn()), 0
            while idle < PATIENCE * len(listed):
                end, idle = descend(kicked(best.places), best.shares, QUICK_ITERATIONS), idle + 1
                if end[:2] < best[:2]:
                    end = finish(end.places, end.shares)
                if end[:2] < best[:2]:
                    best, idle = end, 0
