"""Local methods as entries of `compare`, started again from uniform points.

Each works in shares of the ranges. With constraints, each function is divided by the length of its
gradient where a descent begins. No other scaling that we tried on the tuning half did better.
"""

import contextlib
import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize

EQUALITY_TOLERANCE = 1e-4
HUGE = 1e50  # in place of NaN and of overflow
DIFFERENCE_STEP, LAST_STEP = 1e-8, 1e-13
# They end just outside a constraint as often as inside, so they aim inside, and further each time.
MARGINS = 1e-14, 1e-14, 1e-13, 1e-12, 1e-10

Functions = Callable[[np.ndarray], np.ndarray]  # the value, and then constraints met up to zero


def in_unit_cube(objective: Any, bounds: np.ndarray) -> Functions:
    """An equality is a band as wide as its tolerance. Asking for a point again costs nothing."""
    low, high = bounds.T

    @functools.lru_cache(1000)
    def evaluate(point: bytes) -> np.ndarray:
        x = np.fmin(np.fmax(low + np.frombuffer(point) * (high - low), low), high)
        f, _, g, h, _ = objective.evaluate(x[None])
        parts = [f] if g is None else [f, g[0]]
        parts += [] if h is None else [h[0] - EQUALITY_TOLERANCE, -h[0] - EQUALITY_TOLERANCE]
        return np.fmax(np.fmin(np.concatenate(parts), HUGE), -HUGE)

    return lambda z: evaluate(z.tobytes())


def scaled(functions: Functions, z: np.ndarray, margin: float) -> Functions:
    steps = np.diag(np.where(z + DIFFERENCE_STEP > 1, -DIFFERENCE_STEP, DIFFERENCE_STEP))
    here = functions(z)
    slopes = np.linalg.norm([functions(z + step) - here for step in steps], axis=0)
    sizes = np.where(slopes > 0, slopes / DIFFERENCE_STEP, 1.0)
    margins = np.where(np.arange(len(sizes)) > 0, margin, 0.0)
    return lambda z: functions(z) / sizes + margins


def with_scaled_functions(descend: Callable[[Functions, np.ndarray, int], np.ndarray]) -> Callable:
    """A descent goes on from its end, scaled anew, for each margin or until it gains no more."""

    def solve(objective: Any, bounds: np.ndarray, max_evals: int, seed: int) -> None:
        functions, starts = in_unit_cube(objective, bounds), np.random.default_rng(seed)
        with warnings.catch_warnings(action="ignore"):
            while True:  # the objective ends the run
                z = starts.random(len(bounds))
                for attempt, margin in enumerate(MARGINS):
                    before = functions(z)[0]
                    z = np.nan_to_num(descend(scaled(functions, z, margin), z, attempt)).clip(0, 1)
                    value, *constraints = functions(z)
                    if max(constraints) <= 0 and value >= before - 1e-9 * abs(before):
                        break

    return solve


@with_scaled_functions
def scaled_slsqp(functions: Functions, start: np.ndarray, attempt: int) -> np.ndarray:
    return scipy.optimize.minimize(
        lambda z: functions(z)[0],
        start,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints={"type": "ineq", "fun": lambda z: -functions(z)[1:]},
        options={"ftol": 1e-14, "maxiter": 40, "eps": DIFFERENCE_STEP},
    ).x


@with_scaled_functions
def cobyla(functions: Functions, start: np.ndarray, attempt: int) -> np.ndarray:
    import nlopt

    solver = nlopt.opt(nlopt.LN_COBYLA, len(start))
    solver.add_inequality_mconstraint(
        lambda out, z, _: np.copyto(out, functions(z)[1:]), np.zeros(len(functions(start)) - 1)
    )
    solver.set_maxeval(300 * len(start))  # it can crawl for ever
    return _by_nlopt(solver, functions, start, 0.01 if attempt else 0.2)


def bobyqa(objective: Any, bounds: np.ndarray, max_evals: int, seed: int) -> None:
    import nlopt

    functions, starts = in_unit_cube(objective, bounds), np.random.default_rng(seed)
    while True:
        solver = nlopt.opt(nlopt.LN_BOBYQA, len(bounds))
        solver.set_maxeval(max_evals)
        _by_nlopt(solver, functions, starts.random(len(bounds)), 0.3, 1e-10)


def _by_nlopt(
    solver: Any, functions: Functions, start: np.ndarray, first: float, last: float = LAST_STEP
) -> np.ndarray:
    import nlopt

    latest, endings = start.copy(), []

    def value(z: np.ndarray, gradient: np.ndarray) -> float:
        latest[:] = z
        try:
            return functions(z)[0]
        except BaseException as ending:  # NLopt would replace it, or go on
            endings.append(ending)
            solver.force_stop()
            return HUGE

    solver.set_min_objective(value)
    solver.set_lower_bounds(0.0)
    solver.set_upper_bounds(1.0)
    solver.set_initial_step(first)
    solver.set_xtol_abs(last)
    with contextlib.suppress(nlopt.RoundoffLimited, nlopt.ForcedStop):
        latest = solver.optimize(start)
    if endings:
        raise endings[0]
    return latest
