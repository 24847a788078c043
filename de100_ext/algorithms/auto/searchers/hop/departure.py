"""Where a walker sets out from: the choice of its group, its parent and its move."""

import numpy as np

from ....._compiled.jit import inline, routine
from ....._compiled.linalg import copy
from ....._compiled.random import index_below
from ....._engine.state import State
from ....common import discrete, guess, ranges
from ....common.scalars import chance, log_uniform
from ...findings import Findings, grouping, returns
from ...findings.minima import Minima
from . import local_search, moves
from .state import NO_PARENT, START, Hops, Walker

# Chosen on CEC2019, and on the odd-numbered functions of BBOB and CEC2017.
_STEP, _KICK, _DIFFERENCE, _CROSS = 0.17, 0.55, 0.75, 0.92  # the moves' chances, summed
_LONGEST_KICK = 0.5  # in widths of the box

# Chosen on NIST's fits.
_BY_DECADES = 0.25, 0.5  # the chance, and that once the best point lies in the low decades
_SCATTER_BY_DECADES = 0.6  # the chance that such a hop is a fresh start
_NEAR_GUESS = 0.5


@routine
def set_out(state: State, hops: Hops, findings: Findings, walker: Walker, greed: float) -> None:
    """Put an idle walker at its next start. `greed` is its chance to leave from the leader."""
    counts, trip, rng, style = findings.minima.counts, walker.trip, state.rng, hops.style
    near_guess = findings.guess.scale.is_narrow and chance(rng) < _NEAR_GUESS
    is_new = near_guess or counts.begun < int(counts.wanted) or counts.size == 0
    is_new |= returns.are_wanted(state, findings.returns, findings.grouping.order)
    start, stop = (0, state.run.dim) if is_new else grouping.pick(rng, findings.grouping)
    group = findings.grouping.order[start:stop]
    trip.phase, trip.n, trip.cost, by_decades = START, len(group), 0, False
    for c, j in enumerate(group):
        walker.variables[c] = j
        by_decades |= ranges.spans_decades(state.work.box, j)
    if by_decades:
        by_decades = chance(rng) < _BY_DECADES[int(ranges.is_best_in_low_decades(state))]
    trip.measures, trip.is_fresh = near_guess or by_decades, is_new
    trip.parent, trip.by_line = NO_PARENT, False
    if near_guess:
        guess.draw_near(state, findings.guess, walker.descent.at.x[0])
        moves.redraw_options(state, walker.descent.at.x[0], findings.guess.x, group)
        return
    if is_new:
        counts.begun += 1
        scatter(state, walker.descent.at.x[0], group, by_decades)
        return
    afar = max(style.scatter, _SCATTER_BY_DECADES * by_decades)
    u = 1.0 if afar and chance(rng) < afar else chance(rng)
    trip.is_fresh = u >= _CROSS and trip.n == state.run.dim
    trip.adapts = u < _STEP and style.takes_short_steps
    if trip.adapts:
        trip.step, trip.parent = hops.step_size.sigma, counts.lead
    else:
        trip.step = log_uniform(rng, style.shortest_kick, _LONGEST_KICK)
        trip.parent = counts.lead if chance(rng) < greed else index_below(rng, counts.size)
    trip.parent_rank = findings.minima.points.rank[trip.parent]
    move(state, findings.minima, walker, u, by_decades)
    trip.by_line = chance(rng) < local_search.chance_of_line(hops) and style.takes_short_steps
    if state.run.has_integers:
        trip.by_line &= discrete.has_continuous(state.work.box, group)


@inline
def move(state: State, minima: Minima, walker: Walker, u: float, by_decades: bool) -> None:
    """Make the move that the random number u picks, away from the parent."""
    trip, size, parent = walker.trip, minima.counts.size, minima.points.x[walker.trip.parent]
    x, variables = walker.descent.at.x[0], walker.variables[: trip.n]
    copy(x, parent)
    if u >= _CROSS:
        scatter(state, x, variables, by_decades)
    elif u < _KICK or size < 2:
        share = 1.0 if trip.adapts or chance(state.rng) < 0.5 else 1 / trip.n
        moves.kick(state, x, variables, trip.step, share)
        if by_decades:
            moves.kick_by_decades(state, x, parent, variables)
        moves.redraw_options(state, x, parent, variables)
    elif u < _DIFFERENCE:
        moves.add_difference(state, x, variables, minima.points.x[:size])
        moves.redraw_options(state, x, parent, variables)
    else:
        donor = (trip.parent + 1 + index_below(state.rng, size - 1)) % size
        moves.cross(state, x, variables, minima.points.x[donor])


@inline
def scatter(state: State, x: np.ndarray, variables: np.ndarray, by_decades: bool) -> None:
    ranges.scatter(state, x, variables)
    if by_decades:
        moves.scatter_by_decades(state, x, variables)
