"""The moves of a hop. Each changes some variables of x, which starts as a local minimum."""

import math

import numpy as np

from ....._compiled.jit import inline, routine
from ....._compiled.random import fill_normal, index_below
from ....._engine.state import HIGH, INTEGER_STEP, LOW, State
from ....common import discrete
from ....common.ranges import spans_decades, width
from ....common.scalars import chance, log_uniform, scalar_exp

# Chosen on NIST's fits.
_BELOW_BEST, _DEEPEST, _SHALLOWEST = 5.0, 1e-12, 1e-2  # where a draw by decades may end
_DEEPER, _DEEPER_CHANCE = 1e-6, 0.4
_LOG_KICK = 5.0  # a kick across a whole range is a factor of e to this power
_CROSSOVER_RATE = 0.3

_NEW_OPTION = _CROSSOVER_RATE  # not tuned


@routine
def scatter_by_decades(state: State, x: np.ndarray, variables: np.ndarray) -> None:
    """Where a range spans decades, each is as likely: down to below the best point's."""
    box, best, deepest = state.work.box, state.best.x[0], 1.0
    if chance(state.rng) < _DEEPER_CHANCE:  # as far down as any variable has been, or at random
        deepest = _SHALLOWEST * log_uniform(state.rng, _DEEPER, 1.0)
        for j in range(state.run.dim):
            if spans_decades(box, j) and best[j]:
                deepest = min(deepest, abs(best[j]) / width(box, j) / _BELOW_BEST)
    for j in variables:
        if spans_decades(box, j):
            far, near = max(box[HIGH, j], -box[LOW, j]), max(box[LOW, j], -box[HIGH, j])
            share = max(min(abs(best[j]) / far / _BELOW_BEST, _SHALLOWEST, deepest), _DEEPEST)
            least = share * far * log_uniform(state.rng, 0.1, 1.0)
            size = log_uniform(state.rng, max(near, least), far)
            x[j] = size if box[HIGH, j] > 0.0 else -size


@inline
def kick(state: State, x: np.ndarray, variables: np.ndarray, size: float, share: float) -> None:
    """Take a normal step in a share of the variables, at least one. An integer's is never tiny."""
    box, normal = state.work.box, state.work.numbers
    fill_normal(state.rng, normal, len(variables))
    forced = index_below(state.rng, len(variables))
    for c, j in enumerate(variables):
        if c == forced or share >= 1.0 or chance(state.rng) < share:
            x[j] += size * width(box, j) * normal[c]
            if discrete.is_discrete(box, j) and c == forced:
                x[j] += math.copysign(box[INTEGER_STEP, j], normal[c])


@inline
def kick_by_decades(state: State, x: np.ndarray, origin: np.ndarray, variables: np.ndarray) -> None:
    """Turn a kick's shares of the range into factors, where a range spans decades."""
    for j in variables:
        if spans_decades(state.work.box, j) and origin[j]:
            share = (x[j] - origin[j]) / width(state.work.box, j)
            x[j] = origin[j] * scalar_exp(_LOG_KICK * share)


@inline
def add_difference(state: State, x: np.ndarray, variables: np.ndarray, minima: np.ndarray) -> None:
    """This is DE/rand/1. Local minima often lie on a lattice, so half of the time F is 1."""
    rng, size = state.rng, len(minima)
    base = index_below(rng, size)
    plus = index_below(rng, size)
    minus = (base + 1 + index_below(rng, size - 1)) % size
    plus = plus if plus != minus else base
    factor = min(1.0, 2 * chance(rng))
    for j in variables:
        x[j] = minima[base, j] + factor * (minima[plus, j] - minima[minus, j])


@routine
def redraw_options(state: State, x: np.ndarray, origin: np.ndarray, variables: np.ndarray) -> None:
    """A step means nothing in a category. Those that it has moved go back, or to any other."""
    for j in variables:
        if discrete.is_category(state.work.box, j) and x[j] != origin[j]:
            x[j] = origin[j]
            if chance(state.rng) < _NEW_OPTION:
                discrete.nudge(state, x, j)


@inline
def cross(state: State, x: np.ndarray, variables: np.ndarray, donor: np.ndarray) -> None:
    forced = index_below(state.rng, len(variables))
    for c, j in enumerate(variables):
        if c == forced or chance(state.rng) < _CROSSOVER_RATE:
            x[j] = donor[j]
