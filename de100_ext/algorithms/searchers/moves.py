"""Where a hop starts: a local minimum, with some of its variables moved."""

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.random import fill_normal, index_below
from ..._engine.state import INTEGER_STEP, LOW, State
from .basics import chance, width


@inline
def scatter(state: State, x: np.ndarray, variables: np.ndarray) -> None:
    """To uniform values."""
    box = state.work.box
    for j in variables:
        x[j] = box[LOW, j] + chance(state.rng) * width(box, j)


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
                x[j] += 1.0 if normal[c] > 0.0 else -1.0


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
        if c == forced or chance(state.rng) < 0.3:
            x[j] = donor[j]
