"""The population that `auto` shows: the best point, and good ones of DE and of CMA-ES.

No searcher reads it. Most places are closed to the first run of CMA-ES, so the members agree, as
`tol` asks, only when DE or a second run from afar has come to the best value too.
"""

import numpy as np

from ..._compiled.jit import inline, routine
from ..._engine.selection import copy_point, replace_best_member
from ..._engine.state import Record, State
from .turns import CMA, DE


@routine
def update(state: State, turns: np.ndarray, count: int, second_opinion: bool) -> None:
    size = state.run.size
    border = 3 * size // 5 + 1 if turns[DE].share > 0.0 else 0
    replace_best_member(state)
    challenge(state, turns[DE], count, 0, border if turns[CMA].share > 0.0 else size)
    challenge(state, turns[CMA], count, 0 if second_opinion else border, size)


@inline
def challenge(state: State, turn: Record, count: int, start: int, stop: int) -> None:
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
