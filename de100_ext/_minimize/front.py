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
from ..run._equalities import fit_tolerances
from ..run._optimizer import engine_of
from ..run._problem import UserProblem
from ..run._start import as_generator
from ..run._stops import StopCriteria
from . import scipy_keywords
from .checkpoint import Checkpoint, other_settings
from .fit import FitProblem, Residuals
from .loss import Loss
from .minimization import Minimization, attaching_run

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
    categorical: ArrayLike | None = None,
    vectorized: bool | str = False,
    constraints: Any = (),
    eq_tolerance: float | None = None,
    workers: int | Callable[..., Any] = 1,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Find the lowest value of a function within bounds, in the manner of scipy.

    The first stop that is met ends the run. With no limit on evaluations, batches or time, the
    budget is `default_budget`: as a rule, 10,000 evaluations for each variable.

    Args:
        fun: `fun(x, *args)` gives a number for the point `x`, a flat array. A NaN or +inf only
            makes that point a bad one. With `numba.njit`, the whole run is compiled.
        bounds: A finite (low, high) pair for each variable, an array or data frame of them, or
            scipy's `Bounds`. With low = high the variable is fixed, and the run is that of the
            problem without it. A benchmark function, as from `cec2019`, brings its own.
        args: More arguments for `fun`.
        algorithm: One of `ALGORITHMS`. Try "auto" first. The default is "lshade", so that a call
            which names none gives the same result in every release.
        max_evals: Stop after exactly so many evaluations.
        max_gens: Stop after so many batches, of which the initial population is the first.
        max_time: Stop with the batch that passes so many seconds, not counting compilation.
        target: Stop with the batch in which a feasible point has this value or less. Under
            random noise, "auto" waits until the mean of a point is clearly so low.
        tol, atol: Stop once all members are feasible, and std(f) ≤ atol + tol·abs(mean(f)) over
            them, as in scipy. Off by default. "auto" and `polish` make their local finish first.
        seed: An integer, a `SeedSequence`, or a numpy `Generator` or `RandomState`, to make the
            run reproducible. The global generators are never used.
        x0: A starting point, or rows of them. Eight or more rows set `pop_size`, unless you do;
            fewer join a random population. So do rows that are mostly copies, or that span under
            0.1% of some variable's range, as the search could not leave them. With a `pop_size`
            of yours, those fill half of it at most.
        integrality: For each variable, whether it is an integer. The search stays continuous, and
            `fun` sees rounded values.
        categorical: For each variable, whether its whole numbers only label the options of a
            choice, such as a material, and so have no order. "auto" knows that. The published
            algorithms search the label as they would any integer.
        vectorized: With True, `fun` and the constraints take a batch with one point in each row.
            With "columns" it has one in each column, as in scipy. A function that takes the other
            is refused.
        constraints: scipy's `NonlinearConstraint`, `LinearConstraint` or `Bounds`, a dictionary
            with "type" and "fun", or a list of these. `fun` sees infeasible points too, except
            those that break a constraint with `keep_feasible`; they still count in `nfev`.
        eq_tolerance: How far from an equality a feasible point may be, in its own units. By
            default that is 1e-4, and less for an equality whose own size is under 0.1. To learn
            that size, its function may be called some more times before the run.
        workers: A number of processes, -1 for all cores, or a function like `map`. The result is
            the serial run's. Lambdas work. Each process keeps its copy of `fun` and its data, and
            a random generator that `fun` draws from gets a stream of its own there. A daemonic
            process, which may start no others, works alone.
        callback: Gets the result so far after each batch, or scipy's `(xk, convergence)` if it
            takes those. It stops the run by returning True or raising `StopIteration`.
        progress: Show progress on standard error: a bar on a terminal, plain lines in a log.
        checkpoint: A file that the run is saved to about once a second, and however it ends. If
            it exists, the run in it is resumed, to this call's stops.
        options: The algorithm's own, such as `pop_size`, or `batch_size` for "auto"; its class in
            `de100_pymoo` lists them. All take `polish`, for a local finish, and `log_scale`: True,
            or a flag for each variable, to search positive ranges by decades. scipy's `maxiter`,
            `popsize`, `init`, `rng`, `disp` and `updating` are understood too.

    Returns:
        scipy's `OptimizeResult`, with these fields.

        - `x`, `fun`: The best point and its value. If the same point gives different values,
          "auto" returns the point that it believes best, and the mean of fresh values there.
        - `noise`: The standard deviation of those values. Otherwise it is 0.0.
        - `success`: Whether that point is feasible, is not NaN or +inf, and meets any target,
          and no callback cut the run short.
        - `message`: Which stop ended the run. With nothing feasible, it names the constraints
          that `x` breaks, counted from 0, and by how much.
        - `nfev`, `nit`: The numbers of evaluations and of batches.
        - `maxcv`: The largest violation at `x`. For an equality, it is the whole distance from
          the target, even within the tolerance.
        - `constr_violation`: The largest violation beyond the tolerance, so 0.0 if `x` is feasible.
        - `population`, `population_energies`: The last members and their values.
        - `optimizer`: The run, for `resume` and `plot`.

    Raises:
        ValueError, TypeError: An argument is bad, `fun` gave something other than a number, or
            the checkpoint is damaged or from another problem or other settings. Such a file is
            left as it is.
        BaseException: Whatever `fun` raises, and Ctrl-C. It carries the run as `de100_optimizer`,
            with every evaluation that had finished.

    Example:
        >>> import de100_ext as de
        >>> from scipy.optimize import rosen
        >>> result = de.minimize(rosen, [(-5, 5)] * 3, max_evals=10_000, seed=1)
        >>> print(result.x.round(3), result.message)
        [1. 1. 1.] spent the budget
    """
    bounds = getattr(fun, "bounds", None) if bounds is None else bounds
    box = Box.parse(bounds, integrality, categorical)
    settings: dict[str, Any] = dict(options, max_gens=max_gens, seed=seed, x0=x0, progress=progress)
    sampler = scipy_keywords.translate(settings, box)
    max_gens, seed, x0, progress = map(settings.pop, ("max_gens", "seed", "x0", "progress"))
    algorithms.find(algorithm).refuse_unknown(settings, also=minimize)
    function, loss = fun if isinstance(fun, Residuals) else (fun, None)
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
        categorical=box.categorical,
        **criteria._asdict(),
        **settings,
    )
    if loss is not None:
        problem = FitProblem.of(problem, loss)
        engine_of(run).metadata.origin.update(is_fit=True, loss=loss.saved)
    if sampler and not engine_of(run).metadata.sweeping:
        scipy_keywords.spread_evenly(run, sampler, x0, generator)

    file = None if checkpoint is None else Checkpoint(checkpoint)
    saved, change_stops = file and file.load(), None
    if eq_tolerance is None:
        _fit_tolerances(problem, saved or run)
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
    eq_tolerance: float | None = None,
    workers: int | Callable[..., Any] = 1,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    loss: str | Callable[..., Any] | None = None,
) -> OptimizeResult:
    """Take a new, restored or interrupted run to its end, or a finished one further.

    A run holds no functions, so give it the same `fun`, `args` and `constraints` again. Unlike
    `minimize` with a checkpoint, this does not check that they give the same values.

    Args:
        run: An `Optimizer`, which is advanced in place, or the path of a checkpoint, which then
            serves as `checkpoint` too.
        fun: The objective. For a run of `least_squares`, it gives the residuals.
        max_evals, max_gens, max_time: New totals. Other limits and tolerances that the run has
            already met then lapse, while a target stays.
        target, tol, atol: New goals.
        args, vectorized, constraints, eq_tolerance: As in `minimize`.
        workers, callback, progress, checkpoint: As in `minimize`.
        loss: That of `least_squares`, if it was a function. A run keeps a named one, and `f_scale`.

    Returns:
        The result of `minimize`, or that of `least_squares` for one of its runs.

    Raises:
        FileNotFoundError: There is no such checkpoint.
        ValueError: A new total is less than the run has spent. For the rest, see `minimize`.

    Example:
        >>> import de100_ext as de
        >>> first = de.minimize(de.cec2019(4), max_evals=1000, seed=1)
        >>> further = de.resume(first.optimizer, de.cec2019(4), max_evals=5000)
        >>> print(further.nfev, further.fun < first.fun)
        5000 True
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
    if eq_tolerance is None:
        _fit_tolerances(problem, run)
    if engine_of(run).metadata.origin.get("is_fit"):
        problem = FitProblem.of(problem, Loss.of_run(engine_of(run).metadata.origin, loss))
    elif loss is not None:
        raise ValueError("loss is for a run of least_squares, which this is not")
    if criteria != StopCriteria():
        _extending.check_ahead(engine_of(run), criteria)
        change_stops = functools.partial(_extending.change_stops, engine_of(run), criteria)
    with Minimization(run, problem, workers, callback, file) as minimization:
        minimization.run(progress, change_stops)
        return minimization.result()


def _fit_tolerances(problem: UserProblem, run: Optimizer) -> None:
    with attaching_run(run):
        fit_tolerances(problem.constraints, engine_of(run))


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
