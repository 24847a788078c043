"""Steps that several algorithms share: donors, crossover, bound repair and selection."""

import math

import numpy as np

from .._compiled.elementary import clip, maximum, minimum
from .._compiled.jit import inline
from .._compiled.lanes import LANES, Lanes, fabs, floor, fma, load, store, where
from .._compiled.random import bits, uniform, uniform_pair
from .state import HIGH, INVERSE_WIDTH, LOW, UNEVALUATED, Points, Record, State

_COIN_RANGE = 2.0**15
_COIN_BITS = 0x7FFF_7FFF_7FFF_7FFF


@inline
def spent(run: Record) -> float:
    """The share of the budget that is gone, by whichever limit is nearest."""
    evals = (run.n_evals - run.start_evals) / (run.max_evals - run.start_evals)
    gens = (run.n_gen - run.start_gens) / (run.max_gens - run.start_gens)
    return min(1.0, max(evals, gens, run.clock))


@inline
def rounded(x: float) -> int:
    """Halves go up, as in the authors' C++."""
    return math.floor(x + 0.5)


# Donors. A uniform draw u becomes a member number that differs from those already taken.


@inline
def pick_but_one(u: Lanes, count: int, a: Lanes) -> Lanes:
    return _step_over(floor(u * (count - 1)), a)


@inline
def pick_but_two(u: Lanes, count: int, a: Lanes, b: Lanes) -> Lanes:
    return _step_over(_step_over(floor(u * (count - 2)), minimum(a, b)), maximum(a, b))


@inline
def pick_but_three(u: Lanes, count: int, a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    least, greatest = minimum(a, minimum(b, c)), maximum(a, maximum(b, c))
    middle = a + b + c - least - greatest
    return _step_over(_step_over(_step_over(floor(u * (count - 3)), least), middle), greatest)


@inline
def _step_over(pick: Lanes, taken: Lanes) -> Lanes:
    return where(pick >= taken, pick + 1.0, pick)


# Binomial crossover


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
    """Eight coordinates of trial i, from coordinate j on."""
    return where(load(coins, (i, j)) < cr * _COIN_RANGE, mutant, parent)


@inline
def redraw_sometimes(
    rng: np.ndarray, value: Lanes, chance: float, low: float, span: float
) -> Lanes:
    """jDE's self-adaptation: with some chance, low + span·U takes the value's place."""
    decision, u = uniform_pair(rng)
    return where(decision < chance, fma(u, span, low), value)


# Bound repair, for eight coordinates from j on


@inline
def bounds_at(box: np.ndarray, j: int) -> tuple[Lanes, Lanes]:
    return load(box, (LOW, j)), load(box, (HIGH, j))


@inline
def repair_midpoint(box: np.ndarray, j: int, v: Lanes, parent: Lanes) -> Lanes:
    """Halfway between the broken bound and the parent."""
    low, high = bounds_at(box, j)
    return where(v < low, (low + parent) * 0.5, where(v > high, (high + parent) * 0.5, v))


@inline
def repair_periodic(box: np.ndarray, j: int, v: Lanes, reflect: bool) -> Lanes:
    """Wrap round to the other side of the box, or reflect off its wall."""
    low, high = bounds_at(box, j)
    widths = (v - low) * load(box, (INVERSE_WIDTH, j))
    share = (
        1.0 - fabs(widths - 2.0 * floor(widths * 0.5) - 1.0) if reflect else widths - floor(widths)
    )
    return where((v < low) | (v > high), clip(fma(share, high - low, low), low, high), v)


# Selection


@inline
def copy_row(target: np.ndarray, i: int, source: np.ndarray, k: int) -> None:
    for j in range(0, target.shape[1], LANES):
        store(target, (i, j), load(source, (k, j)))


@inline
def copy_solution(target: Points, i: int, source: Points, k: int) -> None:
    """A point with its value. The row that receives it keeps its own control parameters."""
    copy_row(target.x, i, source.x, k)
    target.f[i], target.violation[i] = source.f[k], source.violation[k]
    target.rank[i], target.birth[i] = source.rank[k], source.birth[k]


@inline
def copy_point(target: Points, i: int, source: Points, k: int) -> None:
    """A point with its value and its control parameters."""
    copy_solution(target, i, source, k)
    target.controls[0, i], target.controls[1, i] = source.controls[0, k], source.controls[1, k]
    for control in range(2, len(target.controls)):
        target.controls[control, i] = source.controls[control, k]


@inline
def find_winners(state: State, first: int, count: int, strictly: bool) -> int:
    """List in `work.order` the trials that beat, or tie with, members `first` on; count them."""
    winners = np.uint64(0)
    for i in range(count):
        state.work.order[winners] = i
        winners += np.uint64(
            state.trials.rank[i] + strictly <= state.pop.rank[np.uint64(first + i)]
        )
    return np.int64(winners)  # type: ignore[return-value]


@inline
def select(state: State, first: int, count: int, strictly: bool) -> int:
    """Let the winning trials replace their parents, and count them."""
    winners = find_winners(state, first, count, strictly)
    for k in range(winners):
        i = state.work.order[k]
        copy_point(state.pop, np.uint64(first + i), state.trials, i)
    return winners


@inline
def forget(state: State, member: int) -> None:
    """Move a member to a uniform random point. It counts as worst until it is replaced."""
    for j in range(0, state.pop.x.shape[1], LANES):
        low, high = bounds_at(state.work.box, j)
        store(state.pop.x, (member, j), minimum(fma(uniform(state.rng), high - low, low), high))
    state.pop.f[member], state.pop.rank[member] = math.nan, UNEVALUATED
