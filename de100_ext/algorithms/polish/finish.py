"""The local finish of the best point: a descent, and CMA-ES from close by for what that cannot do.

CMA-ES takes over at a kink or a step, under constraints that come as one sum, and for integers.
"""

import math
from typing import NamedTuple

from ..._compiled.jit import inline, routine
from ..._compiled.linalg import copy
from ..._engine.records import Record
from ..._engine.state import RowShape, State
from ..cmaes import cma_run, strategy
from ..common import guess
from ..common.ranges import gap
from ..common.scalars import log_uniform
from ..common.traits import ProblemTraits, has_rows
from ..descent import from_best, loop

_MOST_SAMPLES = 40

# In widths of the box. Chosen on the odd-numbered functions of BBOB.
_FIRST_SIGMA, _LATER_SIGMA = (1e-7, 0.03), (1e-6, 0.1)


class Sampling(Record):
    has_begun: bool = False


class Finish(NamedTuple):
    traits: ProblemTraits
    guess: guess.Guess
    from_best: from_best.FromBest
    sampling: Sampling
    cma: cma_run.CmaRun


def most_points(dim: int) -> int:
    return loop.most_points(dim) + _MOST_SAMPLES


def allocate(dim: int, rows: RowShape) -> Finish:
    descent, cma = from_best.allocate(dim, rows), cma_run.allocate(dim, _MOST_SAMPLES)
    return Finish(ProblemTraits(), guess.allocate(dim), descent, Sampling(), cma)


@inline
def ask(state: State, own: Finish) -> int:
    """A descent and a run of CMA-ES follow each other, for as long as points are asked."""
    if not own.cma.watch.running:
        from_best.begin_if_new(state, own.from_best, own.traits)
    if from_best.is_descending(own.from_best):
        return loop.ask(state, own.from_best.descent, 0)
    if not own.cma.watch.running:
        sample_nearby(state, own)
    return strategy.ask(state, own.cma.es, 0, own.cma.es.parameters.wanted)


@inline
def tell(state: State, own: Finish, count: int) -> bool:
    """Return whether the point can be called finished."""
    if from_best.is_descending(own.from_best):
        from_best.tell(state, own.from_best, own.traits, own.guess, 0, count)
        is_blind = own.traits.constrained and (own.traits.roughness > 0.0 or not has_rows(state))
        return not (from_best.is_descending(own.from_best) or is_blind or state.run.has_integers)
    if not own.cma.watch.running:  # the batch was asked before the finish started afresh
        return False
    cma_run.tell(state, own.cma, 0, count)
    return not own.cma.watch.running


@routine
def sample_nearby(state: State, own: Finish) -> None:
    """Start CMA-ES at the best point: first as wide as the population, then at any small scale."""
    variables, sigma = own.from_best.variables, log_uniform(state.rng, *_LATER_SIGMA)
    if not own.sampling.has_begun:
        nearest = math.inf
        for i in range(state.run.size):
            distance = gap(state.work.box, variables, state.best.x[0], state.pop.x[i])
            nearest = min(nearest, distance) if distance > 0.0 else nearest
        sigma = min(max(nearest / 2, _FIRST_SIGMA[0]), _FIRST_SIGMA[1])
        own.sampling.has_begun = True
    copy(own.cma.es.start, state.best.x[0])
    cma_run.begin(state, own.cma, variables, sigma, cma_run.usual_samples(state.run.dim))
    if own.guess.scale.is_narrow:
        strategy.narrow(own.cma.es, own.guess.reach)
