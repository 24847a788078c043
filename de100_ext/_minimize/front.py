"""Run an optimizer to its end on a function, in the manner of scipy."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from .. import algorithms
from .._checks import real_number
from ..functions import CEC2019Function
from ..run import Optimizer, optimizer
from ..run._loop import Loop, compile_objective
from . import objective


def minimize(
    fun: Callable[..., Any],
    bounds: Any = None,
    *,
    algorithm: str = "lshade",
    max_evals: float | None = None,
    max_gens: float | None = None,
    target: float | None = None,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    args: tuple[Any, ...] = (),
    vectorized: bool = False,
    constraints: Any = (),
    eq_tolerance: float = 1e-4,
    workers: int | Callable[..., Any] = 1,
    callback: Callable[[OptimizeResult], Any] | None = None,
    progress: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Minimise `fun(x, *args)` within the bounds, which a `cec2019` function brings along.

    `optimizer` explains the arguments from `bounds` to `integrality`, and the options. `resume`
    explains the others, and the result.
    """
    algorithms.find(algorithm).refuse_unknown(options, also=minimize)
    run = optimizer(
        algorithm,
        getattr(fun, "bounds", None) if bounds is None else bounds,
        max_evals=max_evals,
        max_gens=max_gens,
        target=target,
        seed=seed,
        x0=x0,
        integrality=integrality,
        **options,
    )
    return resume(
        run,
        fun,
        args=args,
        vectorized=vectorized,
        constraints=constraints,
        eq_tolerance=eq_tolerance,
        workers=workers,
        callback=callback,
        progress=progress,
    )


def resume(
    run: Optimizer,
    fun: Callable[..., Any],
    *,
    args: tuple[Any, ...] = (),
    vectorized: bool = False,
    constraints: Any = (),
    eq_tolerance: float = 1e-4,
    workers: int | Callable[..., Any] = 1,
    callback: Callable[[OptimizeResult], Any] | None = None,
    progress: bool = False,
) -> OptimizeResult:
    """Take a new, restored or interrupted optimizer to its end.

    Args:
        run: It is advanced in place. An exception from here carries it as `de100_optimizer`.
        fun: `fun(x, *args)` gives a number. A `numba.njit` function runs in the compiled loop.
        args: More arguments for `fun`.
        vectorized: `fun` and the constraints take a batch, with one point in each row.
        constraints: scipy's `NonlinearConstraint`, `LinearConstraint`, `Bounds` or dicts.
        eq_tolerance: How far from an equality constraint a feasible point may be.
        workers: A number of processes, -1 for all cores, or a function like `map`.
        callback: Gets `x`, `fun`, `nfev`, `nit`, `constr_violation` and `optimizer` in a result
            after each batch. To stop the run, it returns True or raises StopIteration.
        progress: Show progress on standard error.

    Returns:
        What the callback gets, and `success`, `message`, `population`, `population_energies`.
        It is a success if the best point is feasible, is not NaN or +inf, and meets any target.
    """
    if not isinstance(run, Optimizer):
        raise TypeError(f"run must be an Optimizer, got {type(run).__name__}")
    for name, function in ("fun", fun), ("callback", callback or print):
        if not callable(function):
            raise TypeError(f"{name} must be callable, got {function!r}")
    args, dim = objective.as_arguments(args), len(run.driver.box.low)
    if isinstance(fun, CEC2019Function):
        fun(np.empty((0, dim)), *args)  # refuses a wrong dimension, as its kernel cannot
    tolerance = real_number(eq_tolerance, "eq_tolerance", 0)
    rules = objective.parse_constraints(constraints, dim, vectorized, tolerance)
    if run.driver.constrained and not rules:
        raise ValueError("this run has constraints: pass them to resume again")
    compiled = compile_objective(fun, dim, args, vectorized) if workers == 1 else None
    plain = objective.Function(fun, args, vectorized or isinstance(fun, CEC2019Function))
    task = functools.partial(objective.evaluate, compiled or plain, rules)

    with (
        objective.spread_over(workers, task) as evaluate,
        _kept_on_error(run),
        _shown(run, progress) as show,
    ):
        loop = None
        if compiled and not rules and callback is None and len(run.driver.box.free()) == dim:
            loop = run.driver._compiled_loop(compiled)  # noqa: SLF001  for our kernels only
        done = run.done
        while not done:
            done = _step(run, loop, evaluate)
            show()
            if callback is not None and _wants_to_stop(callback, run):
                break
    return _final_result(run)


def _step(run: Optimizer, loop: Loop | None, evaluate: Callable[..., objective.Results]) -> bool:
    """One slice of the compiled loop, or one batch. Returns whether the run is done."""
    if loop:
        loop.advance()
        return run.done
    values, violations = evaluate(run.driver.ask())
    if violations is None:
        return run.driver.tell(values)
    run.tell(values, violations)
    return run.done


@contextlib.contextmanager
def _kept_on_error(run: Optimizer) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        with contextlib.suppress(AttributeError):  # a frozen exception class
            error.de100_optimizer = run  # type: ignore[attr-defined]
            error.add_note(f"{run!r} is kept as this error's de100_optimizer; see de100_ext.resume")
        raise


def _shown(run: Optimizer, progress: bool) -> contextlib.AbstractContextManager[Callable[[], None]]:
    if not progress:
        return contextlib.nullcontext(lambda: None)
    from .progress import run_progress  # most runs need not wait for rich to load

    return run_progress(run)


def _wants_to_stop(callback: Callable[[OptimizeResult], Any], run: Optimizer) -> bool:
    try:
        answer = callback(_result(run))
    except StopIteration:
        return True
    return answer is True or answer is np.True_  # not the count that `file.write` returns


def _result(run: Optimizer) -> OptimizeResult:
    return OptimizeResult(
        x=run.best_x,
        fun=run.best_f,
        nfev=run.n_evals,
        nit=run.n_gen,
        constr_violation=run.best_violation,
        optimizer=run,
    )


def _final_result(run: Optimizer) -> OptimizeResult:
    if run.driver.shortcoming:
        success, message = False, run.driver.shortcoming
    elif run.driver.stops.reached_target:
        success, message = True, "reached the target"
    elif not run.done:
        success, message = False, "stopped by the callback"
    elif run.driver.stops.has_target:
        success, message = False, "spent the budget without reaching the target"
    else:
        success, message = True, "spent the budget"
    result, members = _result(run), run.population
    result.update(
        success=success, message=message, population=members.x, population_energies=members.f
    )
    return result
