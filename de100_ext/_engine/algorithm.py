"""What every algorithm gets without writing it: the budget, the best point, the first batch."""

import dataclasses
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._checks import unknown
from .._compiled import handle
from .._compiled.elementary import clip
from .._compiled.jit import inline, kernel
from .._compiled.lanes import LANES, count_from, load, rint, store, where
from .options import Options
from .ranking import INFEASIBLE, assign_ranks, best_of
from .selection import copy_point, select
from .state import IS_INTEGER, Shape, State, bounds_at


@dataclasses.dataclass(frozen=True)
class Algorithm:
    """An algorithm's parts. `own` is its private state: a record, or a named tuple of arrays."""

    name: str
    options: type[Options]
    plan: Callable[[Any, int, int], Shape]  # (options, dim, max_evals)
    start: Callable[[Any, Shape, int], Any]  # (options, shape, dim) -> own
    ask: Callable[[State, Any], int]  # compiled; writes trials and returns their number
    tell: Callable[[State, Any, int], None]  # compiled; the budget may have cut the batch short
    polished: "Algorithm | None" = None  # what runs in its place under the option `polish`
    revision: int = 1  # goes up in a release that changes its result for a seed

    def parse(self, options: Mapping[str, Any]) -> Options:
        self.refuse_unknown(options)
        return self.options(**options)

    def refuse_unknown(self, names: Iterable[str], *, also: Any = None) -> None:
        """The message lists the keywords of the function `also` too, as one may be meant."""
        known = self.options.names()
        for name in names:
            if name not in known:
                others = inspect.signature(also).parameters.values() if also else ()
                known += [each.name for each in others if each.kind is each.KEYWORD_ONLY]
                raise TypeError(unknown(f"{self.name} option", name, known))


class Kernels(NamedTuple):
    """Entry points that take the handle of `(state, own)`."""

    ask: Any  # returns the size of the pending batch
    tell: Any  # returns whether the run is done


def kernels(algorithm: Algorithm, state: State, own: Any) -> Kernels:
    key = algorithm.ask, algorithm.tell
    if key not in _KERNELS:
        _KERNELS[key] = _build(algorithm, handle.reader((state, own)))
    return _KERNELS[key]


_KERNELS: dict[tuple[Any, Any], Kernels] = {}


def _build(algorithm: Algorithm, read: Any) -> Kernels:
    make_trials, learn = algorithm.ask, algorithm.tell

    def ask(pinned: np.ndarray) -> int:
        state, own = read(pinned)
        run = state.run
        if run.pending == 0:
            count = make_trials(state, own) if run.seeded else run.size
            run.pending = min(count, run.max_evals - run.n_evals)
            if run.has_integers or run.strayed:
                _make_presentable(state)
        return run.pending

    def tell(pinned: np.ndarray) -> bool:
        state, own = read(pinned)
        run = state.run
        take_note(state)
        if run.seeded:
            learn(state, own, run.told)
        else:
            select(state, 0, run.told, False)
            run.seeded = True
        reached = state.best.rank[0] < INFEASIBLE and state.best.f[0] <= run.target
        return reached or run.n_evals >= run.max_evals or run.n_gen >= run.max_gens

    module = learn.__module__.rpartition(".")[2]
    return Kernels(kernel(ask, f"{module}_ask"), kernel(tell, f"{module}_tell"))


@inline
def _make_presentable(state: State) -> None:
    """Clip what came from a stray parent, and round integers.

    The search stays continuous, which keeps it moving; only the objective sees whole numbers.
    """
    box = state.work.box
    for i in range(state.run.pending):
        for j in range(0, box.shape[1], LANES):
            low, high = bounds_at(box, j)
            x = clip(load(state.trials.x, (i, j)), low, high)
            whole = clip(rint(x), low + 0.5, high - 0.5) + 0.0
            store(state.shown, (i, j), where(load(box, (IS_INTEGER, j)) > 0.0, whole, x))


@inline
def take_note(state: State) -> None:
    """Count the pending batch, rank it and keep its best point."""
    run, trials = state.run, state.trials
    count = run.pending
    for i in range(0, count, LANES):
        store(trials.eval_index, i, count_from(run.n_evals + i))
    assign_ranks(trials, count, 0.0)
    leader = best_of(trials.rank, 0, count)
    run.previous_best = state.best.f[0]
    run.improved = trials.rank[leader] < state.best.rank[0]
    if run.improved:
        copy_point(state.best, 0, trials, leader)
    if run.tolerance > 0.0:
        assign_ranks(trials, count, run.tolerance)
    run.n_evals += count
    run.n_gen += 1
    run.told, run.pending = count, 0
