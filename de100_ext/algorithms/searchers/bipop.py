"""Restart CMA-ES with large and small populations in turn, after BIPOP (Hansen, 2009).

Where the variables fall into groups, some runs search one group of the best point.
"""

import math

from ..._compiled.jit import routine
from ..._engine.selection import copy_row
from ..._engine.state import Record, State, record
from . import cma, cma_run, groups, moves
from .basics import chance, log_uniform
from .cma_run import usual_samples
from .groups import Groups

_WIDE = 0.25  # σ, in widths of the box


def most_samples(dim: int) -> int:
    return min(80 * dim, 1024, max(64, 200_000 // dim))


def allocate() -> Record:
    return record(
        large=0.0,  # samples in the last large run
        is_large=False,
        large_evals=0,
        small_evals=0,
    )


@routine
def restart(
    state: State, p: Record, run: cma_run.Run, grouping: Groups, left: float, least: int
) -> None:
    """`left` is the evaluations that these runs can expect, and `least` the fewest samples."""
    es, rng, is_first = run.es, state.rng, p.large == 0.0
    p.large_evals += es.p.generation * es.p.samples * p.is_large
    p.small_evals += es.p.generation * es.p.samples * (not p.is_large)
    variables, sigma, usual = grouping.order, _WIDE, max(least, usual_samples(state.run.dim))
    p.is_large = p.large <= usual or p.small_evals > p.large_evals / 3
    if grouping.p.count > 1 and not is_first and chance(rng) < 0.5:
        start, stop = groups.pick(rng, grouping)
        p.is_large, variables = False, grouping.order[start:stop]
        samples = usual_samples(stop - start) * log_uniform(rng, 1.0, 10.0)
    elif p.is_large:
        samples = p.large = min(max(3 * p.large, usual), len(es.z))
    else:
        samples = usual * log_uniform(rng, 1.0, math.sqrt(p.large / usual))
        sigma = log_uniform(rng, _WIDE / 100, _WIDE)
    copy_row(es.vectors, cma.CONTEXT, state.best.x, 0)
    if not is_first:
        moves.scatter(state, es.vectors[cma.CONTEXT], variables)
    affordable = left / (100 + 10 * len(variables))  # so that the run can converge
    samples = max(min(samples, affordable), usual_samples(len(variables)), least)
    cma_run.begin(state, run, variables, sigma, samples)
