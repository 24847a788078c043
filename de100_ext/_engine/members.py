"""An algorithm as a member of another: a state and a budget of its own, and a part of the batch."""

from typing import Any

from .._checks import NO_LIMIT
from .._compiled.jit import inline, routine
from .._compiled.lanes import lane
from .._compiled.random import bits
from .algorithm import Algorithm, steps_of
from .ranking import assign_ranks
from .selection import copy_row, copy_solution, forget
from .state import UNEVALUATED, State


@inline
def restart(member: State, host: State, size: int, max_evals: int) -> None:
    """Begin anew with uniform points. The caller resets the algorithm's own state."""
    run = member.run
    run.size, run.max_evals, run.max_gens = size, max_evals, NO_LIMIT
    run.n_evals = run.n_gen = run.pending = 0
    run.seeded = False
    member.rng[0], member.best.rank[0] = lane(bits(host.rng), 0), UNEVALUATED
    _share_box(member, host)
    for i in range(size):
        forget(member, i)
        copy_row(member.trials.x, i, member.pop.x, i)


@inline
def _share_box(member: State, host: State) -> None:
    """Before each step, as scratch space is not saved."""
    for row in range(len(host.work.box)):
        copy_row(member.work.box, row, host.work.box, row)


def as_member(algorithm: Algorithm) -> tuple[Any, Any]:
    """An algorithm's ask and tell for a member whose trials start at row `first` of the batch."""
    ask_step, tell_step = steps_of(algorithm)

    @routine
    def ask(member: State, own: Any, host: State, first: int) -> int:
        run = member.run
        _share_box(member, host)
        run.pending = ask_step(member, own)
        for i in range(run.pending):
            copy_row(host.trials.x, first + i, member.trials.x, i)
        return run.pending

    @routine
    def tell(member: State, own: Any, host: State, first: int) -> None:
        run, tolerance = member.run, host.run.tolerance
        _share_box(member, host)
        for i in range(run.pending):
            copy_solution(member.trials, i, host.trials, first + i)
        if run.seeded and run.tolerance != tolerance:
            assign_ranks(member.pop, run.size, tolerance)
        run.tolerance = tolerance
        tell_step(member, own)

    return ask, tell
