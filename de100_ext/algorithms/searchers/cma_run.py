"""One run of CMA-ES, watched until it has converged, is stuck, or cannot catch up with the best."""

import math
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._engine.state import UNEVALUATED, Record, State, record
from . import cma
from .basics import (
    LAST_BITS,
    Sites,
    allocate_sites,
    feasible_value,
    is_far_behind,
    keep,
    scalar_log,
)

_PATIENCE = 6  # windows of generations in which the median has not improved


class Run(NamedTuple):
    p: Record
    es: cma.Strategy
    best: Sites


def allocate(dim: int, most_samples: int) -> Run:
    p = record(
        running=False,
        worst_rank=0,  # of the generations' best samples, in this window
        worst_f=0.0,
        median_rank=0,  # the best at the end of any window
        stale=0,
    )
    return Run(p, cma.allocate(dim, most_samples), allocate_sites(1, dim))


@inline
def usual_samples(n: int) -> int:
    """Eq. (48) of Hansen's tutorial."""
    return 4 + int(3 * scalar_log(float(n)))


@routine
def begin(state: State, run: Run, variables: np.ndarray, sigma: float, samples: float) -> None:
    """From the point in the strategy's row CONTEXT."""
    p = run.p
    cma.begin(state.work.box, run.es, variables, sigma, int(min(samples, len(run.es.z))))
    p.running, p.stale = True, 0
    p.median_rank = run.best.rank[0] = UNEVALUATED
    p.worst_rank, p.worst_f = -UNEVALUATED, -math.inf


@inline
def is_leading(state: State, run: Run) -> bool:
    return run.best.rank[0] <= state.best.rank[0]


@routine
def tell(state: State, run: Run, first: int) -> None:
    p, es, trials, samples = run.p, run.es, state.trials, run.es.p.samples
    cma.tell(state, es, first)
    best, median = first + state.work.order[0], first + state.work.order[samples // 2]
    if trials.rank[best] < run.best.rank[0]:
        keep(run.best, 0, trials, best)
    if trials.rank[best] > p.worst_rank:
        p.worst_rank, p.worst_f = trials.rank[best], feasible_value(trials, best)
    p.running = not es.p.broken and 1e-15 < es.p.widest < 100
    if p.running and es.p.generation % (10 + 30 * es.p.n // samples) == 0:
        p.running = end_window(state, run, median)


@inline
def end_window(state: State, run: Run, median: int) -> bool:
    """Returns whether the run is still worth its evaluations."""
    p, rank, f = run.p, state.trials.rank[median], feasible_value(run.best, 0)
    flat = max(p.worst_rank, rank) <= run.best.rank[0] + LAST_BITS
    behind = is_far_behind(state, f, max(p.worst_f, feasible_value(state.trials, median)))
    p.stale = 0 if rank < p.median_rank else p.stale + 1
    p.median_rank = min(p.median_rank, rank)
    p.worst_rank, p.worst_f = -UNEVALUATED, -math.inf
    return not (flat or behind or p.stale >= _PATIENCE)
