"""The local finish of the best point: a descent, and CMA-ES from close by for what that cannot do.

CMA-ES takes over at a kink or a step, under constraints that come as one sum, and for integers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._engine.ranking import best_of
from ..._engine.records import Record
from ..._engine.selection import copy_coordinates
from ..._engine.state import UNEVALUATED, RowShape, State
from . import cma, cma_run, descent, guess, methods
from .basics import (
    LAST_BITS,
    EvaluatedPoints,
    allocate_points,
    feasible_value,
    gap,
    keep,
    log_uniform,
    width,
)
from .traits import ProblemTraits, has_noise

# Chosen on the odd-numbered functions of BBOB. Lengths are in widths of the box.
_NEAR = 1e-4
_PATIENCE = 30.0  # iterations at its last gain, within which a descent must reach the best point
_FIRST_SIGMA, _LATER_SIGMA = (1e-7, 0.03), (1e-6, 0.1)
_VOTE = 0.5  # of a descent from the best point, on whether the rows are rough


class Progress(Record):
    descended: int = UNEVALUATED  # the rank at which the last descent ended
    has_sampled: bool = False


class Finish(NamedTuple):
    p: Progress
    at: EvaluatedPoints
    descent: descent.Descents
    variables: np.ndarray
    guess: guess.Guess


def allocate(dim: int, rows: RowShape) -> Finish:
    descents = methods.allocate(1, dim, rows)
    return Finish(
        Progress(), allocate_points(1, dim), descents, np.arange(dim), guess.allocate(dim)
    )


@inline
def ask(state: State, finish: Finish, run: cma_run.CmaRun, traits: ProblemTraits) -> int:
    """The two in turn, for as long as it is asked."""
    if not run.p.running:
        descend(state, finish, traits)
    if is_descending(finish):
        return ask_descent(state, finish, 0)
    if not run.p.running:
        sample_nearby(state, finish, run)
    return cma.ask(state, run.es, 0, run.es.p.wanted)


@inline
def tell(
    state: State, finish: Finish, run: cma_run.CmaRun, traits: ProblemTraits, count: int
) -> bool:
    """Returns whether the point can be called finished."""
    if is_descending(finish):
        tell_descent(state, finish, traits, 0, count)
        is_blind = traits.constrained and (state.work.rows.shape[1] == 0 or traits.roughness > 0.0)
        return not (is_descending(finish) or is_blind or state.run.has_integers)
    if not run.p.running:  # the batch was asked before the finish started afresh
        return False
    cma_run.tell(state, run, 0, count)
    return not run.p.running


@inline
def is_descending(finish: Finish) -> bool:
    return finish.descent.p[0].phase != descent.DONE


@routine
def descend(state: State, finish: Finish, traits: ProblemTraits) -> None:
    """Start from the best point, unless a descent is under way or has already been there.

    The first one takes the user's guess instead: a random point may be lower, but on a plateau.
    """
    is_new = state.best.rank[0] + LAST_BITS < finish.p.descended
    if is_new and not (is_descending(finish) or has_noise(traits)):
        keep(finish.at, 0, state.best, 0)
        if state.run.given and state.run.n_gen == 1:
            keep(finish.at, 0, state.pop, best_of(state.pop.rank, 0, state.run.given))
        finish.p.descended = finish.at.rank[0]
        descent.begin(state, finish.descent, finish.at, 0, finish.variables, traits, True)


@inline
def ask_descent(state: State, finish: Finish, first: int) -> int:
    return descent.ask(state, finish.descent, finish.at, 0, first)


@inline
def tell_descent(
    state: State, finish: Finish, traits: ProblemTraits, first: int, count: int
) -> None:
    p = finish.descent.p[0]
    descent.tell(state, finish.descent, finish.at, 0, first, count)
    if state.run.given and not finish.guess.p.is_measured and p.phase == descent.STEP:
        guess.measure(state, finish.guess, finish.descent, finish.at.x[0])
    if not is_descending(finish):
        traits.roughness += _VOTE * (p.roughness - traits.roughness)
        reached = state.best.rank[0] if is_near_best(state, finish) else finish.at.rank[0]
        finish.p.descended = min(finish.p.descended, reached)


@inline
def is_measuring_guess(state: State, finish: Finish) -> bool:
    return state.run.given > 0 and is_descending(finish) and not finish.guess.p.is_measured


@inline
def give_up_if_overtaken(state: State, finish: Finish) -> None:
    """End a descent that is too slow to reach another searcher's point."""
    lag = finish.at.f[0] - feasible_value(state.best, 0)
    if lag > _PATIENCE * finish.descent.p[0].gain and not is_near_best(state, finish):
        give_up(finish)


@inline
def give_up(finish: Finish) -> None:
    finish.descent.p[0].phase = descent.DONE


@routine
def is_near_best(state: State, finish: Finish) -> bool:
    """Whether the best point is the descent's, or one that it took a difference at."""
    for j in finish.variables:
        near = _NEAR * finish.guess.reach[j] * width(state.work.box, j)
        if abs(state.best.x[0, j] - finish.at.x[0, j]) > near:
            return False
    return True


@routine
def sample_nearby(state: State, finish: Finish, run: cma_run.CmaRun) -> None:
    """Start CMA-ES at the best point: first as wide as the population, then at any small scale."""
    sigma = log_uniform(state.rng, _LATER_SIGMA[0], _LATER_SIGMA[1])
    if not finish.p.has_sampled:
        nearest = math.inf
        for i in range(state.run.size):
            distance = gap(state.work.box, finish.variables, state.best.x[0], state.pop.x[i])
            nearest = min(nearest, distance) if distance > 0.0 else nearest
        sigma = min(max(nearest / 2, _FIRST_SIGMA[0]), _FIRST_SIGMA[1])
        finish.p.has_sampled = True
    copy_coordinates(run.es.vectors, cma.CONTEXT, state.best.x, 0)
    cma_run.begin(state, run, finish.variables, sigma, cma_run.usual_samples(state.run.dim))
    if finish.guess.p.is_narrow:
        cma.narrow(run.es, finish.guess.reach)
