"""The local finish of the best point: BFGS, and CMA-ES from close by for what that cannot do.

CMA-ES takes over at a kink, on the edge of the feasible region, and for integers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._checks import NO_LIMIT
from ..._compiled.jit import inline, routine
from ..._engine.selection import copy_row
from ..._engine.state import UNEVALUATED, Record, State, record
from . import bfgs, cma, cma_run
from .basics import LAST_BITS, Sites, allocate_sites, gap, keep, log_uniform


class Finish(NamedTuple):
    p: Record
    at: Sites
    descent: bfgs.Descents
    variables: np.ndarray


def allocate(dim: int) -> Finish:
    p = record(
        descended=UNEVALUATED,  # the rank at which the last descent ended
        has_sampled=False,
    )
    return Finish(p, allocate_sites(1, dim), bfgs.allocate(1, dim), np.arange(dim))


@inline
def ask(state: State, finish: Finish, run: cma_run.Run, found: Record) -> int:
    """The two in turn, for as long as it is asked."""
    if not run.p.running:
        descend(state, finish, found)
    if is_descending(finish):
        return ask_descent(state, finish, 0)
    if not run.p.running:
        sample_nearby(state, finish, run)
    return cma.ask(state, run.es, 0)


@inline
def tell(state: State, finish: Finish, run: cma_run.Run, found: Record, count: int) -> bool:
    """Returns whether the point can be called finished."""
    if not is_descending(finish):
        if not run.p.running:  # the batch is an earlier revision's
            return False
        cma_run.tell(state, run, 0)
        return not run.p.running
    tell_descent(state, finish, 0, count)
    return not (is_descending(finish) or found.constrained or state.run.has_integers)


@inline
def is_descending(finish: Finish) -> bool:
    return finish.descent.p[0].phase != bfgs.DONE


@routine
def descend(state: State, finish: Finish, found: Record) -> None:
    """Start BFGS from the best point, unless it is under way or has already been there."""
    is_new = state.best.rank[0] + LAST_BITS < finish.p.descended
    if is_new and not (is_descending(finish) or found.noisy):
        keep(finish.at, 0, state.best, 0)
        bfgs.begin(state.work.box, finish.descent, finish.at, 0, finish.variables, found, NO_LIMIT)


@inline
def ask_descent(state: State, finish: Finish, first: int) -> int:
    return bfgs.ask(state, finish.descent, finish.at, 0, first)


@inline
def tell_descent(state: State, finish: Finish, first: int, count: int) -> None:
    bfgs.tell(state, finish.descent, finish.at, 0, first, count)
    if not is_descending(finish):
        finish.p.descended = (
            state.best.rank[0] if is_near_best(state, finish) else finish.at.rank[0]
        )


@inline
def give_up_if_overtaken(state: State, finish: Finish, found: Record) -> None:
    """End a descent that is misled by noise, or too slow to reach another searcher's point."""
    p = finish.descent.p[0]
    is_slow = is_descending(finish) and finish.at.f[0] - state.best.f[0] > 30 * p.gain
    if found.noisy or (is_slow and not is_near_best(state, finish)):
        p.phase = bfgs.DONE


@routine
def is_near_best(state: State, finish: Finish) -> bool:
    """Whether the best point is the descent's, or one that it took a difference at."""
    reach = 2 * finish.descent.p[0].h + 1e-6
    return gap(state.work.box, finish.variables, state.best.x[0], finish.at.x[0]) <= reach


@routine
def sample_nearby(state: State, finish: Finish, run: cma_run.Run) -> None:
    """Start CMA-ES at the best point: first as wide as the population, then at any small scale."""
    sigma = log_uniform(state.rng, 1e-6, 0.1)
    if not finish.p.has_sampled:
        nearest = math.inf
        for i in range(state.run.size):
            distance = gap(state.work.box, finish.variables, state.best.x[0], state.pop.x[i])
            nearest = min(nearest, distance) if distance > 0.0 else nearest
        sigma, finish.p.has_sampled = min(max(nearest / 2, 1e-7), 0.03), True
    copy_row(run.es.vectors, cma.CONTEXT, state.best.x, 0)
    samples = float(cma_run.usual_samples(state.run.dim))
    cma_run.begin(state, run, finish.variables, sigma, samples)
