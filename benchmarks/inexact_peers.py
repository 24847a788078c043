"""Other libraries' solvers for inexact.py, started again until the budget is spent.

Most start twice from their best point and then once at random. They get the variables in units
of the guess or, with no guess, of the ranges. Unlike ours, they are told the kind of error
where they have a setting for it, and their steps and populations are the best of a few tried.
"""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

from inexact_problems import EQUALITY_TOLERANCE, Task

HUGE = 1e100  # in place of NaN and of overflow, which most of them cannot take
LAST_STEP = 1e-10
MARGIN = 1e-10  # they end just outside a constraint as often as inside, so they aim inside

# For scipy's least_squares, by the form of the error: relative steps, or None for its own.
DIFFERENCE_STEPS = {
    "exact": None,
    "float32": 3e-4,
    "hashed": 3e-3,
    "printed": 1e-2,
    "relative": 0.1,
}


class BudgetSpent(Exception):
    pass


class End(NamedTuple):
    """Ordered as a user would order them, by what the task has reported."""

    violation: float
    value: float
    point: tuple[float, ...]


class Run:
    """A task in the peer's units, for one point at a time. It counts the evaluations."""

    def __init__(self, task: Any, max_evals: int) -> None:
        self.task, self.left = task, max_evals
        self.units = np.ptp(task.bounds, axis=1) if task.x0 is None else np.abs(task.x0)
        self.low, self.high = task.bounds.T / self.units
        self.bounds = scipy.optimize.Bounds(self.low, self.high)
        self.generator, self.restarts = np.random.default_rng(task.seed), 0
        self.seen = End(np.inf, np.inf, ())  # the best since the last start

    def rows(self, z: Any) -> np.ndarray:
        low, high = self.task.bounds.T
        return np.fmin(np.fmax(np.atleast_2d(z) * self.units, low), high)

    def spend(self, z: Any) -> np.ndarray:
        x = self.rows(z)
        if len(x) > self.left:
            raise BudgetSpent
        self.left -= len(x)
        return x

    def note(self, z: Any, value: float, violation: float = 0.0) -> None:
        if (violation, value) < self.seen[:2]:
            self.seen = End(violation, value, tuple(z))

    def values(self, rows: Any) -> np.ndarray:
        values = np.fmin(self.task.values(self.spend(rows)), HUGE)
        self.note(rows[values.argmin()], values.min())
        return values

    def value(self, z: np.ndarray) -> float:
        return float(self.values([z])[0])

    def residuals(self, z: np.ndarray) -> np.ndarray:
        residuals = np.fmax(np.fmin(self.task.residuals(self.spend(z))[0], HUGE), -HUGE)
        self.note(z, residuals @ residuals)
        return residuals

    def constrained(self) -> Callable[[np.ndarray], np.ndarray]:
        """Gives the value, and then each constraint in units of its size, which is met from 0 up.

        An equality is a band. Asking for the value and for the constraints is one evaluation.
        A point that is outside by less than the error's level passes for feasible.
        """
        task = self.task
        is_equality, sizes = task.is_equality, task.problem.sizes

        @functools.lru_cache(len(self.low) + 2)
        def evaluate(z: tuple[float, ...]) -> np.ndarray:
            x = self.spend(z)
            value, found = np.fmin(task.values(x)[0], HUGE), np.fmin(task.constraints(x)[0], HUGE)
            excess = task.excess(found) - task.error.level * sizes
            self.note(z, value, max(0.0, (excess / sizes).max()))
            upper = (is_equality * EQUALITY_TOLERANCE - found) / sizes
            lower = (EQUALITY_TOLERANCE + found) / sizes
            return np.concatenate([[value], upper - MARGIN, lower[is_equality] - MARGIN])

        return lambda z: evaluate(tuple(z))


def restarted(descend: Callable[[Run, np.ndarray], End | None]) -> Callable:
    """A descent that gives no end, or is cut short, ends at the best point that it has seen."""

    def solve(task: Task, max_evals: int) -> scipy.optimize.OptimizeResult:
        run, ends = Run(task, max_evals), []
        while True:
            start = run.generator.uniform(run.low, run.high)
            if run.restarts % (task.returns + 1):
                start = np.clip(min(ends).point, run.low, run.high)
            elif not ends and task.x0 is not None:
                start = task.x0 / run.units
            run.seen = End(np.inf, np.inf, tuple(start))
            try:
                ends.append(descend(run, start) or run.seen)
            except BudgetSpent:
                return scipy.optimize.OptimizeResult(x=run.rows(min([*ends, run.seen]).point)[0])
            best = run.rows(min(ends).point)[0]
            if task.error.form == "exact" and task.share(best) == 1:  # the rest cannot change that
                return scipy.optimize.OptimizeResult(x=best)
            run.restarts += 1

    return solve


@restarted
def dfo_ls(run: Run, start: np.ndarray) -> None:
    """It refuses a start whose first step would not fit the box, which costs no evaluation."""
    import dfols

    np.random.seed(run.generator.integers(2**31))
    settings = {"objfun_has_noise": run.task.error.is_random, "do_logging": False}
    with contextlib.suppress(np.linalg.LinAlgError):  # from huge residuals
        dfols.solve(
            run.residuals, start, bounds=(run.low, run.high), maxfun=run.left + 1, **settings
        )


@restarted
def scipy_least_squares(run: Run, start: np.ndarray) -> End | None:
    step = DIFFERENCE_STEPS[run.task.error.form]
    settings = {"diff_step": step, "x_scale": "jac", "ftol": 1e-12, "xtol": 1e-12, "gtol": 1e-12}
    with contextlib.suppress(ValueError, np.linalg.LinAlgError):  # from huge residuals
        end = scipy.optimize.least_squares(run.residuals, start, bounds=run.bounds, **settings)
        return End(0.0, 2 * end.cost, tuple(end.x))
    return None


@restarted
def nelder_mead(run: Run, start: np.ndarray) -> None:
    options = {"adaptive": True, "xatol": LAST_STEP, "fatol": np.inf, "maxfev": np.inf}
    steps = np.eye(len(start) + 1, len(start), -1)
    if run.task.x0 is None:
        options["initial_simplex"] = start + 0.4 * steps
    elif run.task.error.is_random:
        options |= {"initial_simplex": start + 0.2 * steps, "xatol": 1e-4}
    options["maxiter"] = run.left + 1
    scipy.optimize.minimize(
        run.value, start, method="Nelder-Mead", bounds=run.bounds, options=options
    )


def _by_nlopt(
    solver: Any, run: Run, start: np.ndarray, first_step: float, last_step: float
) -> None:
    import nlopt

    if not run.left:
        raise BudgetSpent
    solver.set_maxeval(run.left)  # its BOBYQA does not always stop for an exception
    solver.set_lower_bounds(run.low)
    solver.set_upper_bounds(run.high)
    solver.set_initial_step(first_step)
    solver.set_xtol_abs(last_step)
    with contextlib.suppress(nlopt.RoundoffLimited):
        solver.optimize(start)


@restarted
def bobyqa(run: Run, start: np.ndarray) -> None:
    import nlopt

    solver = nlopt.opt(nlopt.LN_BOBYQA, len(start))
    solver.set_min_objective(lambda z, _: run.value(z))
    _by_nlopt(solver, run, start, 0.3 if run.task.x0 is None else 0.05, LAST_STEP)


@restarted
def cobyla(run: Run, start: np.ndarray) -> None:
    import nlopt

    solver, evaluate = nlopt.opt(nlopt.LN_COBYLA, len(start)), run.constrained()
    solver.set_min_objective(lambda z, _: evaluate(z)[0])
    tolerances = np.zeros(len(evaluate(start)) - 1)
    solver.add_inequality_mconstraint(
        lambda out, z, _: np.negative(evaluate(z)[1:], out), tolerances
    )
    _by_nlopt(solver, run, start, 0.2, max(LAST_STEP, run.task.error.level))


@restarted
def slsqp(run: Run, start: np.ndarray) -> None:
    evaluate, level = run.constrained(), run.task.error.level
    size = max(abs(evaluate(start)[0]), 1.0)
    scipy.optimize.minimize(
        lambda z: evaluate(z)[0] / size,
        start,
        method="SLSQP",
        bounds=run.bounds,
        constraints={"type": "ineq", "fun": lambda z: evaluate(z)[1:]},
        options={"eps": max(1e-8, 0.3 * level**0.5), "ftol": max(1e-11, 0.1 * level)},
    )


def cma_es(run: Run, start: np.ndarray, times: int = 5, handles_noise: bool = False) -> None:
    """pycma's. Under noise anew at each call it ends at its mean, valued by the last generation.

    Strong noise gets so many `times` the default population. With no guess it is IPOP-CMA-ES.
    """
    import cma

    error, dim = run.task.error, len(start)
    size = (4 + int(3 * np.log(dim))) * (times if error.is_strong else 1)
    if run.task.x0 is None:
        start, size = run.generator.uniform(run.low, run.high), size * 2**run.restarts
    options = {"bounds": [run.low, run.high], "popsize": size, "verbose": -9}
    search = cma.CMAEvolutionStrategy(
        start, 0.2, options | {"seed": run.generator.integers(1, 2**31)}
    )
    handler = cma.NoiseHandler(dim, maxevals=[1, 1, 30] if handles_noise else 1)
    while not search.stop():
        end, rows, repeats = run.seen, search.ask(), int(handler.evaluations)
        try:
            values = run.values(np.repeat(rows, repeats, axis=0)).reshape(-1, repeats).mean(axis=1)
            search.tell(rows, values.tolist())
            end = End(0.0, values.mean(), tuple(search.result.xfavorite))
            if handles_noise:
                search.sigma *= handler(rows, values.tolist(), run.value, search.ask)
        finally:
            if error.is_random:
                run.seen = end


@restarted
def lq_cma_es(run: Run, start: np.ndarray) -> None:
    """With the settings of the baseline `lq-cmaes`, which doubles its population by itself."""
    import cma

    np.random.seed(run.generator.integers(2**31))
    widths = run.high - run.low
    options = {"bounds": [10 * run.low, 10 * run.high], "seed": np.nan, "verbose": -9}
    cma.fmin_lq_surr2(
        lambda z: run.value(z / 10),
        lambda: 10 * (run.low + widths * run.generator.uniform(0.1, 0.9, len(start))),
        2.0,
        options | {"signals_filename": ""},
        restarts=9,
    )


PEERS = {
    "dfo-ls": dfo_ls,
    "scipy-least-squares": scipy_least_squares,
    "nelder-mead": nelder_mead,
    "bobyqa": bobyqa,
    "cma-es": restarted(cma_es),
    "lq-cmaes": lq_cma_es,
    "uh-cma-es": restarted(functools.partial(cma_es, times=4, handles_noise=True)),
    "large-cma-es": restarted(functools.partial(cma_es, times=16)),
    "scaled-slsqp": slsqp,
    "cobyla": cobyla,
}
