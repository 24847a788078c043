"""The population that `auto` shows: the best point, and good ones of DE and of CMA-ES.

No searcher keeps its points there. Most places are closed to the first run of CMA-ES, so the
members agree, as `tol` asks, only with a second opinion: when DE, a later run or enough descents
from afar have come to the best value too. CMA-ES only copies the best point's categories, so with
those and no random noise, a run of DE counts only if it began when that value was known.
"""

from ..._compiled.jit import inline, routine
from ..._engine.convergence import CALLED, EVALS_ON_A_PLATEAU, has_positive_tolerance
from ..._engine.selection import copy_point, replace_best_member
from ..._engine.state import State
from ..common.discrete import count_options
from ..common.points import is_as_good_as_best
from ..common.ranges import gap
from .findings import Findings, returns
from .interface import Turn

_LEAST_EVALS = 300  # for each variable, before agreement counts
_EVALS_AN_OPTION = 30  # likewise, so that `swap` has tried each option of a category
_APART = 1e-3  # in widths of the box


@routine
def has_converged(state: State, findings: Findings, has_smooth_rows: bool) -> bool:
    """Whether the members have just met `tol`. With smooth rows, the descents alone will do.

    Neither counts in a young run. Good values say nothing of the untried options of a category, so
    it waits for those as long as on a plateau.
    """
    run, pop, best, variables = state.run, state.pop, state.best, findings.grouping.order
    agree, options = run.finish == CALLED, count_options(state)
    wait = EVALS_ON_A_PLATEAU if options else _LEAST_EVALS
    agree |= has_smooth_rows and returns.are_enough(state, findings.returns, variables)
    for i in range(run.size if agree else 0):
        is_apart = gap(state.work.box, variables, pop.x[i], best.x[0]) > _APART
        wait = EVALS_ON_A_PLATEAU if is_apart and pop.rank[i] == best.rank[0] else wait
    return agree and run.n_evals >= max(wait * run.dim, _EVALS_AN_OPTION * options)


@inline
def needs_repeats(state: State) -> bool:
    """Whether `tol` waits for the members to agree. On a grid, they must repeat a point."""
    run = state.run
    is_old = run.n_evals >= EVALS_ON_A_PLATEAU * run.dim
    return has_positive_tolerance(run) and is_old and run.finish != CALLED


@routine
def update(
    state: State, de: Turn, cma: Turn, told: int, has_second_opinion: bool, best_before_de: float
) -> None:
    size = state.run.size
    wants_opinion = has_positive_tolerance(state.run) and not state.run.is_random
    border = 3 * size // 5 + 1 if de.share > 0.0 or wants_opinion else 0
    replace_best_member(state)
    needs_later_run = wants_opinion and count_options(state) > 0
    if not needs_later_run or is_as_good_as_best(state, best_before_de):
        challenge(state, de, told, 0, border if cma.share > 0.0 else size)
    challenge(state, cma, told, 0 if has_second_opinion else border, size)


@inline
def challenge(state: State, turn: Turn, told: int, start: int, stop: int) -> None:
    """A searcher's points meet the members from `start` to `stop` in rotation."""
    pop, trials = state.pop, state.trials
    member = start + state.run.n_gen % max(stop - start, 1)
    for i in range(turn.first, min(turn.first + turn.count, told)):
        if trials.rank[i] < pop.rank[member] and trials.eval_index[i] != state.best.eval_index[0]:
            copy_point(pop, member, trials, i)
        member = member + 1 if member + 1 < stop else start
