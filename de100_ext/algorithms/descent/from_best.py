"""The descent from the best point, which `auto` and `polish` make whenever that point is new."""

from typing import Any, NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._engine.ranking import best_of
from ..._engine.records import Record
from ..._engine.state import UNEVALUATED, RowShape, State
from ..common.guess import Guess, set_reach
from ..common.points import LAST_BITS, feasible_value, keep
from ..common.ranges import width
from ..common.traits import ProblemTraits
from . import loop, methods
from .state import Descent, Phase, Reason, end, is_running

# Chosen on the odd-numbered functions of BBOB.
_NEAR = 1e-4  # in widths of the box
_PATIENCE = 30.0  # iterations at its last gain, within which a descent must reach the best point
_VOTE = 0.5  # of this descent, on whether the rows are rough

# Chosen on the tuning half of benchmarks/inexact.py.
_IDLE_ITERATIONS = 4
_LUCK = 5.0  # of the lowest sample, in multiples of the noise

# At a kink nothing bends, so the slope bounds a guess's length too. Chosen on NIST's fits.
_SLOPE_LENGTHS = 10.0


class Reached(Record):
    rank: int = UNEVALUATED  # the best that a descent has begun or ended at


class FromBest(NamedTuple):
    reached: Reached
    descent: Descent[Any]
    variables: np.ndarray  # all of them


def allocate(dim: int, rows: RowShape) -> FromBest:
    return FromBest(Reached(), methods.allocate(dim, rows), np.arange(dim))


@inline
def is_descending(own: FromBest) -> bool:
    return is_running(own.descent.progress)


@routine
def begin_if_new(state: State, own: FromBest, traits: ProblemTraits) -> None:
    """Start from the best point, unless a descent is under way or has already been there.

    Under random noise, a second one may still gain. The first one takes the user's guess instead: a
    random point may be lower, but on a plateau.
    """
    at, is_new = own.descent.at, state.best.rank[0] + LAST_BITS < own.reached.rank
    if (is_new or traits.is_random) and not is_descending(own):
        keep(at, 0, state.best, 0)
        if state.run.given and state.run.n_gen == 1:
            keep(at, 0, state.pop, best_of(state.pop.rank, 0, state.run.given))
        own.reached.rank = at.rank[0]
        loop.begin(state, own.descent, own.variables, traits, True)
        limits = own.descent.limits
        limits.idle, limits.may_check_flat, limits.may_check_failure = _IDLE_ITERATIONS, True, True


@inline
def tell(
    state: State, own: FromBest, traits: ProblemTraits, guess: Guess, first: int, count: int
) -> None:
    descent, progress = own.descent, own.descent.progress
    loop.tell(state, descent, traits, first, count)
    state.run.row_noise = descent.noise.rows or state.run.row_noise
    if state.run.given and not guess.scale.is_measured and progress.phase == Phase.STEP:
        measure_guess(state, descent, guess)
    if not is_running(progress):
        traits.roughness += _VOTE * (progress.roughness - traits.roughness)
        rank = state.best.rank[0] if is_near_best(state, own, guess) else descent.at.rank[0]
        own.reached.rank = min(own.reached.rank, rank)


@routine
def measure_guess(state: State, descent: Descent[Any], guess: Guess) -> None:
    """Take the problem's scale at the guess from the first differences there."""
    guess.scale.is_measured = True
    for j in range(state.run.dim):
        guess.x[j] = descent.at.x[0, j]
    for c in range(descent.progress.n):
        by_slope = _SLOPE_LENGTHS * descent.progress.size / abs(descent.slope[c])
        set_reach(state.work.box, guess, descent.variables[c], min(descent.length[c], by_slope))


@inline
def end_if_overtaken(state: State, own: FromBest, guess: Guess) -> None:
    """End a descent that is too slow to reach another searcher's point."""
    progress, lag = own.descent.progress, own.descent.at.f[0] - feasible_value(state.best, 0)
    if lag > _PATIENCE * progress.gain and not is_near_best(state, own, guess):
        end(progress, Reason.OVERTAKEN)


@routine
def is_near_best(state: State, own: FromBest, guess: Guess) -> bool:
    """Whether the best point is the descent's, one of its differences, or lower only by noise."""
    descent = own.descent
    luck = _LUCK * descent.kernels.noise_of_gain(descent)
    if (
        luck > 0.0
        and not descent.noise.is_suspected
        and descent.at.f[0] - feasible_value(state.best, 0) < luck
    ):
        return True
    for j in own.variables:
        near = _NEAR * guess.reach[j] * width(state.work.box, j)
        if abs(state.best.x[0, j] - own.descent.at.x[0, j]) > near:
            return False
    return True
