"""The population that `auto` shows: the best point, and good ones of DE and of CMA-ES.

No searcher reads it. Most places are closed to the first run of CMA-ES, so the members agree, as
`tol` asks, only when DE or a second run from afar has come to the best value too.
"""

from collections.abc import Sequence

import numpy as np

from ..._compiled.jit import inline, routine
from ..._engine.convergence import CALLED, OWED
from ..._engine.selection import copy_point, replace_best_member
from ..._engine.state import State
from ..searchers.basics import gap
from .turns import CMA, DE, Turn

# Evaluations for each variable before agreement counts. On a plateau, such as a penalty where a
# model fails, it says nothing, and the search gets a quarter of the default budget to get off it.
_LEAST_EVALS, _EVALS_ON_A_PLATEAU = 300, 2500
_RETURNS = 10  # a better minimum with a third of this one's basin is then missed once in 18 runs
_APART = 1e-3  # in widths of the box


@routine
def has_converged(state: State, variables: np.ndarray, returns: int) -> bool:
    """Whether the members have just met `tol`, or enough descents from afar have come to the best.

    Neither counts in a young run.
    """
    run, pop, best = state.run, state.pop, state.best
    agree, run.finish = run.finish == CALLED or returns >= _RETURNS, OWED
    wait = _LEAST_EVALS
    for i in range(run.size if agree else 0):
        is_apart = gap(state.work.box, variables, pop.x[i], best.x[0]) > _APART
        wait = _EVALS_ON_A_PLATEAU if is_apart and pop.rank[i] == best.rank[0] else wait
    return agree and run.n_evals >= wait * run.dim


@routine
def update(state: State, turns: Sequence[Turn], count: int, second_opinion: bool) -> None:
    size = state.run.size
    border = 3 * size // 5 + 1 if turns[DE].share > 0.0 else 0
    replace_best_member(state)
    challenge(state, turns[DE], count, 0, border if turns[CMA].share > 0.0 else size)
    challenge(state, turns[CMA], count, 0 if second_opinion else border, size)


@inline
def challenge(state: State, turn: Turn, count: int, start: int, stop: int) -> None:
    """A searcher's points meet the members from `start` to `stop` in rotation."""
    pop, trials = state.pop, state.trials
    member = start + state.run.n_gen % max(stop - start, 1)
    for row in range(turn.first, min(turn.first + turn.rows, count)):
        if (
            trials.rank[row] < pop.rank[member]
            and trials.eval_index[row] != state.best.eval_index[0]
        ):
            copy_point(pop, member, trials, row)
        member = member + 1 if member + 1 < stop else start
