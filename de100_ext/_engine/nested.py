"""One algorithm inside another: it has a state and a budget of its own, and a part of the batch."""

from typing import Any

from .._checks import NO_LIMIT
from .._compiled.jit import inline, routine
from .._compiled.lanes import lane
from .._compiled.random import bits
from .algorithm import Algorithm, steps_of
from .ranking import assign_ranks
from .selection import copy_coordinates, copy_solution, forget
from .state import UNEVALUATED, State


@inline
def restart(inner: State, host: State, size: int, max_evals: int) -> None:
    """Begin anew with uniform points. The caller resets the algorithm's own state."""
    run = inner.run
    run.size, run.max_evals, run.max_gens = size, max_evals, NO_LIMIT
    run.n_evals = run.n_gen = run.pending = 0
    run.seeded = False
    inner.rng[0], inner.best.rank[0] = lane(bits(host.rng), 0), UNEVALUATED
    _copy_box(inner, host)
    for i in range(size):
        forget(inner, i)
        copy_coordinates(inner.trials.x, i, inner.pop.x, i)


@inline
def _copy_box(inner: State, host: State) -> None:
    """Copy the host's box before each step, as scratch space is not saved."""
    for part in range(len(host.work.box)):
        copy_coordinates(inner.work.box, part, host.work.box, part)


def nested_steps(algorithm: Algorithm) -> tuple[Any, Any]:
    """Return an algorithm's ask and tell, for trials from place `first` of the host's batch on."""
    ask_step, tell_step = steps_of(algorithm.ask, algorithm.tell)

    @routine
    def ask(inner: State, own: Any, host: State, first: int) -> int:
        run = inner.run
        _copy_box(inner, host)
        run.pending = ask_step(inner, own)
        for i in range(run.pending):
            copy_coordinates(host.trials.x, first + i, inner.trials.x, i)
        return run.pending

    @routine
    def tell(inner: State, own: Any, host: State, first: int) -> None:
        run, tolerance = inner.run, host.run.tolerance
        _copy_box(inner, host)
        for i in range(run.pending):
            copy_solution(inner.trials, i, host.trials, first + i)
        if run.seeded and run.tolerance != tolerance:
            assign_ranks(inner.pop, run.size, tolerance)
        run.tolerance = tolerance
        tell_step(inner, own)

    return ask, tell
