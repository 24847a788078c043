"""Where a hop starts: a local minimum, with some of its variables moved."""

import math

import numpy as np

from ..._compiled.jit import inline, routine
from ..._compiled.random import fill_normal, index_below
from ..._engine.state import HIGH, INTEGER_STEP, IS_LOG, LOW, State
from .basics import chance, log_uniform, scalar_exp, width

# Chosen on NIST's fits.
_WIDE_RATIO = 30.0  # of the far bound to the near one
_LOW_DECADES, _FAR_DOWN = 0.15, 1e-3  # of a range
_BELOW_BEST, _DEEPEST, _SHALLOWEST = 5.0, 1e-12, 1e-2  # where a draw by decades may end
_DEEPER, _DEEPER_CHANCE = 1e-6, 0.4
_LOG_KICK = 5.0  # a kick across a whole range is a factor of e to this power
_CROSSOVER_RATE = 0.3


@inline
def scatter(state: State, x: np.ndarray, variables: np.ndarray) -> None:
    """To uniform values."""
    box = state.work.box
    for j in variables:
        x[j] = box[LOW, j] + chance(state.rng) * width(box, j)


@inline
def spans_decades(box: np.ndarray, j: int) -> bool:
    """Whether a variable lies on one side of zero, and its far bound is many times its near one."""
    low, high = box[LOW, j], box[HIGH, j]
    on_one_side = (low >= 0.0 or high <= 0.0) and not (box[IS_LOG, j] or box[INTEGER_STEP, j])
    return on_one_side and max(high, -low) > _WIDE_RATIO * max(low, -high)


@routine
def is_best_in_low_decades(state: State) -> bool:
    """In most of the variables that span any, or far down in one but not on its bound."""
    box, votes = state.work.box, 0
    for j in range(state.run.dim):
        if spans_decades(box, j):
            share = abs(state.best.x[0, j]) / width(box, j)
            votes += state.run.dim if 0.0 < share < _FAR_DOWN else 1 if share < _LOW_DECADES else -1
    return votes > 0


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
    """A normal step in a share of the variables, and at least one. An integer's is never tiny."""
    box, normal = state.work.box, state.work.numbers
    fill_normal(state.rng, normal, len(variables))
    forced = index_below(state.rng, len(variables))
    for c, j in enumerate(variables):
        if c == forced or share >= 1.0 or chance(state.rng) < share:
            x[j] += size * width(box, j) * normal[c]
            if box[INTEGER_STEP, j] and c == forced:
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
    """DE/rand/1. Local minima often lie on a lattice, so half of the time F is exactly 1."""
    rng, size = state.rng, len(minima)
    base = index_below(rng, size)
    plus = index_below(rng, size)
    minus = (base + 1 + index_below(rng, size - 1)) % size
    plus = plus if plus != minus else base
    factor = min(1.0, 2 * chance(rng))
    for j in variables:
        x[j] = minima[base, j] + factor * (minima[plus, j] - minima[minus, j])


@inline
def cross(state: State, x: np.ndarray, variables: np.ndarray, donor: np.ndarray) -> None:
    forced = index_below(state.rng, len(variables))
    for c, j in enumerate(variables):
        if c == forced or chance(state.rng) < _CROSSOVER_RATE:
            x[j] = donor[j]
