"""What `auto` and `polish` do to a batch, so that their parts need not mind the box or budget."""

import math

from ..._compiled.elementary import clip
from ..._compiled.jit import inline
from ..._compiled.lanes import LANES, load, store
from ..._engine.ranking import NOT_A_NUMBER
from ..._engine.state import State, bounds_at


@inline
def keep_in_box(state: State, count: int) -> None:
    x = state.trials.x
    for i in range(count):
        for j in range(0, x.shape[1], LANES):
            low, high = bounds_at(state.work.box, j)
            store(x, (i, j), clip(load(x, (i, j)), low, high))


@inline
def complete_batch(state: State, told: int, asked: int) -> None:
    """What the budget has cut off counts as failed, so that a longer run can go on from here."""
    trials = state.trials
    for i in range(told, asked):
        trials.f[i], trials.violation[i], trials.rank[i] = math.nan, 0.0, NOT_A_NUMBER
        for j in range(state.work.rows.shape[1]):
            state.work.rows[i, j] = math.nan
