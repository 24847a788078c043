"""liteSHADE: no archive, and one memory pair that follows the success that moved furthest.

A. Viktorin, R. Senkerik, M. Pluhacek, T. Kadavy and R. Jasek, "A lightweight SHADE-based
algorithm for global optimization - liteSHADE", LNEE 554, 2020. Line numbers are its pseudo-code's.
"""

from dataclasses import dataclass

import numpy as np

from .._compiled.jit import inline, unrolled
from .._compiled.lanes import (
    LANES,
    Lanes,
    any_lane,
    count_from,
    floor,
    fma,
    lane,
    load,
    lookup,
    splat,
    store,
    where,
)
from .._compiled.random import normal_pair, uniform, uniform_pair
from .._engine.algorithm import Algorithm
from .._engine.options import MIN_POP_SIZE, Options, initial_size, real, whole
from .._engine.ranking import find_best
from .._engine.records import Record
from .._engine.selection import copy_point, find_winners
from .._engine.state import CR, F, Shape, State
from .operators.donors import pick_but_three, pick_but_two
from .operators.pbest import PBEST, R1, R2, SPREAD, build_trials, draw_f
from .operators.reduction import rounded


@dataclass(frozen=True)
class LiteShadeOptions(Options):
    pop_size: int | None = whole(None, MIN_POP_SIZE)  # 100
    p: float = real(0.1, 0, 1)
    f_init: float = real(0.8, 0, 1)
    cr_init: float = real(0.8, 0, 1)


class Parameters(Record):
    share: float  # p
    memory_f: float
    memory_cr: float


def plan(options: LiteShadeOptions, dim: int, max_evals: int) -> Shape:
    return Shape(initial_size(options.pop_size, 100, max_evals), (options.f_init, options.cr_init))


def start(options: LiteShadeOptions, shape: Shape, dim: int) -> Parameters:
    return Parameters(share=options.p, memory_f=options.f_init, memory_cr=options.cr_init)


@inline
def ask(state: State, own: Parameters) -> int:
    size, work, rng = state.run.size, state.work, state.rng
    top = max(2, rounded(own.share * size))
    find_best(work, state.pop.rank, size, top)
    for i in range(0, size, LANES):
        store(state.trials.controls, (F, i), draw_f(rng, own.memory_f, 1.0))  # line 9
        store(state.trials.controls, (CR, i), draw_cr(rng, own.memory_cr))

        target = pbest = count_from(float(i))  # Eq. (3) takes four different members
        while any_lane(pbest == target):
            pbest = where(pbest == target, lookup(work.order, floor(uniform(rng) * top)), pbest)
        u1, u2 = uniform_pair(rng)
        r1 = pick_but_two(u1, size, target, pbest)
        store(work.donors, (PBEST, i), pbest)
        store(work.donors, (R1, i), r1)
        store(work.donors, (R2, i), pick_but_three(u2, size, target, pbest, r1))
    build_trials(state)  # lines 10 and 11
    return size


@inline
def tell(state: State, own: Parameters, count: int) -> None:
    trials, furthest = state.trials, -1.0
    for k in range(find_winners(state, 0, count, True)):  # line 12
        i = state.work.order[k]
        distance = squared_distance(trials.x, state.pop.x, i)
        if distance > furthest:  # line 14
            furthest = distance
            own.memory_f, own.memory_cr = trials.controls[F, i], trials.controls[CR, i]
        copy_point(state.pop, i, trials, i)


@inline
def draw_cr(rng: np.ndarray, mean: float) -> Lanes:
    """Draw CR from a normal distribution, again until it is in [0, 1]: Eq. (6)."""
    cr = splat(-1.0)
    while any_lane((cr < 0.0) | (cr > 1.0)):
        first, second = normal_pair(rng)
        cr = where((cr < 0.0) | (cr > 1.0), fma(first, SPREAD, mean), cr)
        cr = where((cr < 0.0) | (cr > 1.0), fma(second, SPREAD, mean), cr)
    return cr


@inline
def squared_distance(a: np.ndarray, b: np.ndarray, i: int) -> float:
    squares = splat(0.0)
    for j in range(0, a.shape[1], LANES):
        gap = load(a, (i, j)) - load(b, (i, j))
        squares = fma(gap, gap, squares)
    return _total(squares)


@unrolled
def _total(lanes: Lanes) -> float:
    total = 0.0
    for k in range(LANES):
        total += lane(lanes, k)
    return total


LITESHADE = Algorithm("liteshade", LiteShadeOptions, plan, start, ask, tell)
