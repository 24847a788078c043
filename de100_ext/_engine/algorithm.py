"""What every algorithm gets without writing it: the budget, the best point, the first batch."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from .._checks import unknown
from .._compiled.jit import inline
from .._compiled.lanes import LANES, count_from, store
from .convergence import note_contrast
from .options import Options
from .ranking import assign_ranks, best_of
from .selection import copy_point, select
from .state import Shape, State


@dataclasses.dataclass(frozen=True)
class Algorithm:
    """An algorithm's parts. `own` is its private state: a record, or a named tuple of arrays."""

    name: str
    options: type[Options]
    plan: Callable[[Any, int, int], Shape]  # (options, dim, max_evals)
    start: Callable[[Any, Shape, int], Any]  # (options, shape, dim) -> own
    ask: Callable[[State, Any], int]  # compiled; writes trials and returns their number
    tell: Callable[[State, Any, int], None]  # compiled; the budget may have cut the batch short
    add_polish: Callable[["Algorithm"], "Algorithm"] | None = None  # unless it has its own
    revision: int = 1  # goes up in a release that changes its results, or its saved state
    lasting: tuple[str, ...] = ()  # the fields of `own` that are kept when the rest starts afresh
    searchers: tuple[str, ...] = ()  # the names of those that claim points; see attribution.py
    unclaimed: str = ""  # what to call the source of all other points, if not by `name`
    looks_for_noise: bool = False  # if so, no value meets the target until it has looked
    # If it can use constraints or residuals: (options, shape with them, dim) -> its room, or None.
    plan_rows: Callable[[Any, Shape, int], Shape | None] | None = None
    residual_readers: tuple[str, ...] = ()  # of `searchers`; any of those may read constraints
    compile_seconds: float = 2  # about how long `ask` and `tell` take to compile

    def as_run(self, polish: bool) -> "Algorithm":
        """Return what runs in its place under this value of the option `polish`."""
        return self.add_polish(self) if polish and self.add_polish else self

    def parse(self, options: Mapping[str, Any]) -> Options:
        self.refuse_unknown(options)
        return self.options(**options)

    def refuse_unknown(self, names: Iterable[str], *, also: Any = None) -> None:
        """Raise for a name that is no option. The message lists the keywords of `also` too."""
        known = self.options.names()
        for name in names:
            if name not in known:
                others = inspect.signature(also).parameters.values() if also else ()
                known += [each.name for each in others if each.kind is each.KEYWORD_ONLY]
                raise TypeError(unknown(f"{self.name} option", name, known))


def steps_of(make_trials: Any, learn: Any) -> tuple[Any, Any]:
    """Return an algorithm's ask and tell, with the initial population as the first batch."""

    @inline
    def ask(state: State, own: Any) -> int:
        return make_trials(state, own) if state.run.seeded else state.run.size

    @inline
    def tell(state: State, own: Any) -> None:
        rank_batch(state)
        if state.run.seeded:
            learn(state, own, state.run.told)
        else:
            select(state, 0, state.run.told, False)
            state.run.seeded = True

    return ask, tell


@inline
def rank_batch(state: State) -> None:
    """Count the pending batch, rank it and keep its best point."""
    run, trials = state.run, state.trials
    count = run.pending
    for i in range(0, count, LANES):
        store(trials.eval_index, i, count_from(run.n_evals + i))
    assign_ranks(trials, count, 0.0)
    leader = best_of(trials.rank, 0, count)
    if run.contrast < np.inf:
        note_contrast(run, trials, count, state.best)
    run.previous_best = state.best.f[0]
    run.improved = trials.rank[leader] < state.best.rank[0] and not run.is_random
    if run.improved:
        copy_point(state.best, 0, trials, leader)
    if run.tolerance > 0.0:
        assign_ranks(trials, count, run.tolerance)
    run.n_evals += count
    run.n_gen += 1
    run.told, run.pending = count, 0
