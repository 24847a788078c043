"""Binomial crossover."""

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.lanes import LANES, Lanes, floor, load, store, where
from ..._compiled.random import bits, uniform_pair
from ..._engine.state import State

_COIN_RANGE = 2.0**15
_COIN_BITS = 0x7FFF_7FFF_7FFF_7FFF


@inline
def toss_coins(state: State, count: int) -> None:
    """Give each coordinate of `count` trials 15 random bits, and mark one j_rand in each trial."""
    work = state.work
    for word in range(0, count * work.coins.shape[1] // 4, LANES):
        store(work.coin_words, word, bits(state.rng) & _COIN_BITS)
    for i in range(0, count, 2 * LANES):
        first, second = uniform_pair(state.rng)
        store(work.order, i, floor(first * state.run.dim))
        store(work.order, i + LANES, floor(second * state.run.dim))
    for i in range(count):
        work.coins[i, work.order[i]] = -1


@inline
def crossover(coins: np.ndarray, i: int, j: int, cr: float, mutant: Lanes, parent: Lanes) -> Lanes:
    """Take coordinates j to j + 7 of trial i from the mutant or the parent, as the coins say."""
    return where(from_mutant(coins, i, j, cr), mutant, parent)


@inline
def from_mutant(coins: np.ndarray, i: int, j: int, cr: float) -> Lanes:
    return load(coins, (i, j)) < cr * _COIN_RANGE
