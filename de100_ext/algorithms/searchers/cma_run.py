"""One run of CMA-ES, watched until it has converged, is stuck, or cannot catch up with the best."""

import math
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._engine.records import Record
from ..._engine.state import UNEVALUATED, State
from . import cma
from .basics import (
    LAST_BITS,
    EvaluatedPoints,
    allocate_points,
    feasible_value,
    is_far_behind,
    keep,
    scalar_log,
)

# Deviations, in widths of the box: where a run ends, where points hardly differ, and divergence.
_NARROWEST, _LAST_DIGITS, _WIDEST = 1e-15, 1e-12, 100.0
_PATIENCE = 6  # windows of generations in which the median has not improved


class Watch(Record):
    running: bool = False
    worst_rank: int = 0  # of the generations' best samples, in this window
    worst_f: float = 0.0
    median_rank: int = 0  # the best at the end of any window
    stale: int = 0
    evals: int = 0
    generations: int = 0  # that were evaluated


class CmaRun(NamedTuple):
    p: Watch
    es: cma.Cma
    best: EvaluatedPoints
    values: np.ndarray  # of this generation's samples


def allocate(dim: int, most_samples: int) -> CmaRun:
    return CmaRun(
        Watch(), cma.allocate(dim, most_samples), allocate_points(1, dim), np.zeros(most_samples)
    )


@inline
def usual_samples(n: int) -> int:
    """Eq. (48) of Hansen's tutorial."""
    return 4 + int(3 * scalar_log(float(n)))


@routine
def begin(state: State, run: CmaRun, variables: np.ndarray, sigma: float, samples: int) -> None:
    """From the point in the strategy's row CONTEXT."""
    p = run.p
    cma.begin(state.work.box, run.es, variables, sigma, samples)
    p.running, p.stale, p.evals, p.generations = True, 0, 0, 0
    p.median_rank = run.best.rank[0] = UNEVALUATED
    p.worst_rank, p.worst_f = -UNEVALUATED, -math.inf


@inline
def is_leading(state: State, run: CmaRun) -> bool:
    return run.best.rank[0] <= state.best.rank[0]


@routine
def tell(state: State, run: CmaRun, first: int, count: int) -> None:
    p, es, trials = run.p, run.es, state.trials
    p.evals += count
    for row in range(first, first + count):
        k = es.p.drawn - count + row - first
        es.rank[k], run.values[k] = trials.rank[row], feasible_value(trials, row)
        if trials.rank[row] < run.best.rank[0]:
            keep(run.best, 0, trials, row)
    if es.p.drawn < es.p.wanted:
        return
    cma.update(state, es)
    best, median = state.work.order[0], state.work.order[es.p.samples // 2]
    if es.rank[best] > p.worst_rank:
        p.worst_rank, p.worst_f = es.rank[best], run.values[best]
    p.generations += 1
    if es.p.widest < _LAST_DIGITS and run.values[median] < math.inf:
        spread = run.values[median] - run.values[best]
        state.run.resolution = max(state.run.resolution, spread)
    p.running = not es.p.broken and _NARROWEST < es.p.widest < _WIDEST
    # The window is half that of Hansen's TolFun.
    if p.running and p.generations % (5 + 15 * es.p.n // es.p.wanted) == 0:
        p.running = end_window(state, run, median)


@inline
def end_window(state: State, run: CmaRun, median: int) -> bool:
    """Returns whether the run is still worth its evaluations."""
    p, rank, f = run.p, run.es.rank[median], feasible_value(run.best, 0)
    flat = max(p.worst_rank, rank) <= run.best.rank[0] + LAST_BITS
    behind = is_far_behind(state, f, max(p.worst_f, run.values[median]))
    p.stale = 0 if rank < p.median_rank else p.stale + 1
    p.median_rank = min(p.median_rank, rank)
    p.worst_rank, p.worst_f = -UNEVALUATED, -math.inf
    return not (flat or behind or p.stale >= _PATIENCE)
