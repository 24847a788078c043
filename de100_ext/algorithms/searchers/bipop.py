"""Restart CMA-ES with large and small populations in turn, after BIPOP (Hansen, 2009).

Where the variables fall into groups, some runs search one group of the best point. Where the
problem's own scale is far below the box's, the first run and the small ones keep to that.
"""

import math

from ..._compiled.jit import routine
from ..._engine.records import Record
from ..._engine.selection import copy_coordinates
from ..._engine.state import State
from . import cma, cma_run, groups, moves
from .basics import chance, log_uniform
from .cma_run import CmaRun, usual_samples
from .groups import Groups
from .guess import Guess

# Chosen on the odd-numbered functions of BBOB and CEC2017.
_WIDE, _NARROWEST = 0.25, 0.0025  # σ, in widths of the box
_GROWTH = 3  # of the population, from one large run to the next
_LARGE_OVER_SMALL = 3  # in evaluations
_GROUP_CHANCE, _MOST_GROUP_FACTOR = 0.5, 10.0
_GENERATIONS, _GENERATIONS_A_VARIABLE = 100, 10  # that a run needs to converge


def most_samples(dim: int) -> int:
    return min(80 * dim, 1024, max(64, 200_000 // dim))


class Restarts(Record):
    most: int  # samples in a generation
    least: int = 0
    left: float = 0.0  # evaluations that these runs can expect
    large: float = 0.0  # samples in the last large run
    is_large: bool = False
    large_evals: int = 0
    small_evals: int = 0


@routine
def restart(state: State, p: Restarts, run: CmaRun, grouping: Groups, guess: Guess) -> None:
    es, rng, is_first = run.es, state.rng, p.large == 0.0
    p.large_evals += run.p.evals * p.is_large
    p.small_evals += run.p.evals * (not p.is_large)
    variables, sigma, usual = grouping.order, _WIDE, max(p.least, usual_samples(state.run.dim))
    p.is_large = p.large <= usual or p.small_evals > p.large_evals / _LARGE_OVER_SMALL
    if grouping.p.count > 1 and not is_first and chance(rng) < _GROUP_CHANCE:
        start, stop = groups.pick(rng, grouping)
        p.is_large, variables = False, grouping.order[start:stop]
        samples = usual_samples(stop - start) * log_uniform(rng, 1.0, _MOST_GROUP_FACTOR)
    elif p.is_large:
        samples = p.large = min(max(_GROWTH * p.large, usual), p.most)
    else:
        samples = usual * log_uniform(rng, 1.0, math.sqrt(p.large / usual))
        sigma = log_uniform(rng, _NARROWEST, _WIDE)
    is_local = guess.p.is_narrow and (is_first or not p.is_large)
    copy_coordinates(es.vectors, cma.CONTEXT, state.best.x, 0)
    if not (is_first or is_local):
        moves.scatter(state, es.vectors[cma.CONTEXT], variables)
    affordable = p.left / (_GENERATIONS + _GENERATIONS_A_VARIABLE * len(variables))
    samples = max(min(samples, affordable), usual_samples(len(variables)), p.least)
    cma_run.begin(state, run, variables, sigma, int(min(samples, p.most)))
    if is_local:
        cma.narrow(es, guess.reach)
