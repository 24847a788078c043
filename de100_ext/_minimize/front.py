"""Run an optimizer to its end on a function, in the manner of scipy."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import algorithms
from .._engine.box import Box
from ..run import Optimizer, _extending, optimizer
from ..run._optimizer import engine_of
from ..run._start import as_generator
from ..run._stops import StopCriteria
from . import scipy_keywords
from .checkpoint import Checkpoint, other_settings
from .fit import FitProblem, Residuals
from .minimization import Minimization
from .problem import UserProblem

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def minimize(
    fun: Callable[..., Any] | Residuals,
    bounds: Any = None,
    args: tuple[Any, ...] = (),
    *,
    algorithm: str = "lshade",
    max_evals: float | None = None,
    max_gens: float | None = None,
    max_time: float | None = None,
    target: float | None = None,
    tol: float | None = None,
    atol: float | None = None,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    vectorized: bool | str = False,
    constraints: Any = (),
    eq_tolerance: float = 1e-4,
    workers: int | Callable[..., Any] = 1,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Minimise `fun(x, *args)` within the bounds, which a `cec2019` function brings along.

    `optimizer` explains `bounds`, the arguments from `algorithm` to `integrality`, and the options.
    `resume` explains the others, and the result. scipy's `maxiter`, `popsize`, `init`, `rng`,
    `disp` and `updating` are understood too.

    If `checkpoint` exists, the run in it goes on, to this call's stops. One that is damaged, or is
    from another problem, algorithm or seed, is refused and left as it is. To tell, its best point
    is evaluated again, outside the budget.
    """
    bounds = getattr(fun, "bounds", None) if bounds is None else bounds
    box = Box.parse(bounds, integrality)
    settings: dict[str, Any] = dict(options, max_gens=max_gens, seed=seed, x0=x0, progress=progress)
    sampler = scipy_keywords.translate(settings, box)
    max_gens, seed, x0, progress = map(settings.pop, ("max_gens", "seed", "x0", "progress"))
    algorithms.find(algorithm).refuse_unknown(settings, also=minimize)
    is_fit, function = (True, fun.function) if isinstance(fun, Residuals) else (False, fun)
    problem = UserProblem.parse(function, args, vectorized, constraints, eq_tolerance, len(box.low))
    criteria = StopCriteria.checked(
        max_evals=max_evals, max_gens=max_gens, max_time=max_time, target=target, tol=tol, atol=atol
    )
    generator = as_generator(seed)
    run = optimizer(
        algorithm,
        np.column_stack([box.low, box.high]),
        seed=generator,
        x0=x0,
        integrality=box.integer,
        **criteria._asdict(),
        **settings,
    )
    if is_fit:
        problem, engine_of(run).metadata.origin["is_fit"] = FitProblem.of(problem), True
    if sampler and not engine_of(run).metadata.sweeping:
        scipy_keywords.spread_evenly(run, sampler, x0, generator)

    file = None if checkpoint is None else Checkpoint(checkpoint)
    saved, change_stops = file and file.load(), None
    if file and saved:
        run, change_stops = saved, _take_over(file, saved, run, problem, seed)
    with Minimization(run, problem, workers, callback, file) as minimization:
        if file and saved and minimization.has_problem_changed():
            raise file.refusal(
                "it is from another problem, as its points now give other values (if you have only "
                "mended the function, de100_ext.resume(path, fun) goes on without this check)"
            )
        minimization.run(progress, change_stops)
        return minimization.result()


def resume(
    run: Optimizer | str | os.PathLike[str],
    fun: Callable[..., Any],
    *,
    max_evals: float | None = None,
    max_gens: float | None = None,
    max_time: float | None = None,
    target: float | None = None,
    tol: float | None = None,
    atol: float | None = None,
    args: tuple[Any, ...] = (),
    vectorized: bool | str = False,
    constraints: Any = (),
    eq_tolerance: float = 1e-4,
    workers: int | Callable[..., Any] = 1,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
) -> OptimizeResult:
    """Take a new, restored or interrupted optimizer to its end, or a finished one further.

    Args:
        run: It is advanced in place. An exception from here carries it as `de100_optimizer`, with
            every evaluation that had finished. A path is loaded, and serves as `checkpoint`.
        fun: `fun(x, *args)` gives a number. A `numba.njit` function runs in the compiled loop.
            For a run of `least_squares` it gives the residuals, and the result is that function's.
        max_evals, max_gens, max_time: New totals. Other limits and tolerances that the run has
            already met then lapse.
        target, tol, atol: New goals, as in `optimizer`.
        args: More arguments for `fun`.
        vectorized: `fun` and the constraints take a batch, with one point in each row; or, with
            "columns", in each column as in scipy.
        constraints: scipy's `NonlinearConstraint`, `LinearConstraint`, `Bounds` or dicts. `fun`
            never sees a point that breaks one with `keep_feasible`.
        eq_tolerance: How far from an equality constraint a feasible point may be.
        workers: A number of processes, -1 for all cores, or a function like `map`.
        callback: Gets the result so far after each batch, or `(xk, convergence)` as in scipy.
            To stop the run, it returns True or raises StopIteration.
        progress: Show progress on standard error.
        checkpoint: A file that the run is saved to every second or so, and however it ends.

    Returns:
        `x`, `fun`, `nfev`, `nit`, `constr_violation`, `population`, `population_energies`,
        `optimizer`, `message` and `success`. It is a success if the best point is feasible, is not
        NaN or +inf, and meets any target.
    """
    if isinstance(run, str | os.PathLike):
        checkpoint, source = checkpoint or run, Checkpoint(run)
        if (loaded := source.load()) is None:
            raise FileNotFoundError(f"there is no checkpoint {source.path}")
        run = loaded
    if not isinstance(run, Optimizer):
        raise TypeError(f"run must be an Optimizer or a path, got {type(run).__name__}")
    problem = UserProblem.parse(
        fun, args, vectorized, constraints, eq_tolerance, len(run.driver.box.low)
    )
    criteria = StopCriteria.checked(
        max_evals=max_evals, max_gens=max_gens, max_time=max_time, target=target, tol=tol, atol=atol
    )
    file, change_stops = None if checkpoint is None else Checkpoint(checkpoint), None
    if file and (saved := file.load()):
        _catch_up(file, saved, run)
    if engine_of(run).metadata.origin.get("is_fit"):
        problem = FitProblem.of(problem)
    if criteria != StopCriteria():
        _extending.check_ahead(engine_of(run), criteria)
        change_stops = functools.partial(_extending.change_stops, engine_of(run), criteria)
    with Minimization(run, problem, workers, callback, file) as minimization:
        minimization.run(progress, change_stops)
        return minimization.result()


def _take_over(
    file: Checkpoint, saved: Optimizer, asked: Optimizer, problem: UserProblem, seed: Any
) -> Callable[[], None] | None:
    """Refuse a saved run that was set up otherwise. Returns what gives it this call's stops."""
    old, new = engine_of(saved), engine_of(asked)
    # A generator has moved on since the first call, so it cannot be told from another.
    moving = np.random.Generator | np.random.BitGenerator | np.random.RandomState
    if difference := other_settings(old, new, seeded=not isinstance(seed, None | moving)):
        raise file.refusal(difference)
    origin, stops = old.metadata.origin, new.metadata.origin["stops"]
    if origin.get("constraints", problem.constraint_bounds) != problem.constraint_bounds:
        raise file.refusal("it has other constraints")
    if origin.get("stops") == stops:
        return None
    try:
        _extending.check_ahead(old, StopCriteria(*stops))
    except ValueError as error:
        raise file.refusal(str(error)) from None

    def adopt_stops() -> None:
        _extending.set_stops(old, asked.driver.stops.criteria)
        old.metadata.origin["stops"] = stops

    return adopt_stops


def _catch_up(file: Checkpoint, saved: Optimizer, run: Optimizer) -> None:
    """The file must be of this run. If it has got further, the run goes on from there."""
    if difference := other_settings(engine_of(saved), engine_of(run), seeded=True):
        raise file.refusal(difference)
    if (saved.n_evals, len(saved.driver.kept())) > (run.n_evals, len(run.driver.kept())):
        engine_of(run).become(engine_of(saved))
