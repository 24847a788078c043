"""L-SRTDE: F and the greed follow the success rate, on two populations that shrink.

V. Stanovov and E. Semenkin, "Success rate-based adaptive differential evolution L-SRTDE for CEC
2024 competition", IEEE CEC 2024. It follows their program, a generation at a time.

The front x holds the latest successes. The top y holds the best points, and is the run's
population. Its members keep their places, so a slot of the top is an entry of `top_order`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._compiled.elementary import clip, exp, log
from .._compiled.jit import inline
from .._compiled.lanes import (
    LANES,
    Lanes,
    any_lane,
    count_from,
    count_lanes,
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
from .._engine.budget import spent
from .._engine.options import MIN_POP_SIZE, Options, initial_size, real, whole
from .._engine.ranking import assign_ranks, find_best, improvement
from .._engine.selection import copy_point, copy_solution
from .._engine.state import CR, F, Points, Shape, State, allocate_points, padded
from .operators.adaptation import NO_MEAN, lehmer_means
from .operators.crossover import from_mutant, toss_coins
from .operators.donors import pick_but_one, pick_but_two
from .operators.pbest import PBEST, R1, R2
from .operators.reduction import Sizes, check_sizes, drop_worst, linear_size
from .operators.repair import repair_uniform
from .operators.sorting import sort_listed, sort_members

REALISED_CR = 2  # a third control: the share of a trial's variables that are the mutant's
_RANK_WEIGHT = 0.950212931632136  # 1 − e⁻³


@dataclass(frozen=True)
class LSRTDEOptions(Options):
    pop_size: int | None = whole(None, MIN_POP_SIZE)  # 20·D
    memory_size: int = whole(5, 1)
    cr_init: float = real(1.0, 0, 1)
    min_pop_size: int = whole(4, MIN_POP_SIZE)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_sizes(self.pop_size, self.min_pop_size)


class Parameters(Sizes):
    success_rate: float = 0.5  # s
    cursor: int = 0
    k: int = 0
    has_front: bool = False
    tolerance: float = 0.0  # the one that the front is ranked by


class LSRTDEState(NamedTuple):
    front: Points
    bases: np.ndarray  # for each trial, the front's slot a
    front_order: np.ndarray  # these three list places, best first
    top_order: np.ndarray
    success_order: np.ndarray
    memory_cr: np.ndarray
    p: Parameters


def plan(options: LSRTDEOptions, dim: int, max_evals: int) -> Shape:
    size = max(initial_size(options.pop_size, 20 * dim, max_evals), options.min_pop_size)
    own_numbers = size * (padded(dim) + 9) + options.memory_size
    return Shape(size, (0.5, options.cr_init, options.cr_init), extra_numbers=own_numbers)


def start(options: LSRTDEOptions, shape: Shape, dim: int) -> LSRTDEState:
    parameters = Parameters(initial_size=shape.size, min_size=options.min_pop_size)
    front = allocate_points(shape.size, 0, padded(dim), shape.controls)
    bases, front_order, top_order, success_order = np.zeros((4, shape.size + LANES), np.uint32)
    memory_cr = np.full(options.memory_size, options.cr_init)
    return LSRTDEState(front, bases, front_order, top_order, success_order, memory_cr, parameters)


@inline
def restart(own: LSRTDEState, size: int) -> None:
    """Forget all and start as the program does, for a run that is nested in another algorithm."""
    own.memory_cr[:] = 1.0
    own.p.initial_size, own.p.success_rate = size, 0.5
    own.p.cursor, own.p.k, own.p.has_front = 0, 0, False


@inline
def ask(state: State, own: LSRTDEState) -> int:
    sort_members(state.work, state.pop.rank, state.run.size, own.top_order)
    if not own.p.has_front:
        start_front(state, own)
    sort_members(state.work, own.front.rank, state.run.size, own.front_order)
    draw_donors(state, own)
    draw_controls(state, own)
    build_trials(state, own)
    return state.run.size


@inline
def tell(state: State, own: LSRTDEState, count: int) -> None:
    follow_tolerance(state, own)
    successes = write_to_front(state, own, count)
    own.p.success_rate = successes / count
    if successes:
        update_memory(state, own, successes)
        admit_to_top(state, own, successes)
    size = int(linear_size(own.p, spent(state.run)))
    if size < state.run.size:
        shrink_front(state, own, size)
        drop_worst(state, size)


@inline
def start_front(state: State, own: LSRTDEState) -> None:
    """Fill the front with the initial population, best first."""
    for slot in range(state.run.size):
        copy_solution(own.front, slot, state.pop, own.top_order[slot])
    own.p.has_front, own.p.tolerance = True, state.run.tolerance


@inline
def draw_donors(state: State, own: LSRTDEState) -> None:
    """Draw slots with b ≠ a, r1 ≠ b and r2 ∉ {b, r1}, though they are of different populations."""
    size, donors = state.run.size, state.work.donors
    elite = float(max(2, int(0.7 * size * lane(exp(splat(-7.0 * own.p.success_rate)), 0))))
    for i in range(0, size, LANES):
        u_a, u_b = uniform_pair(state.rng)
        u1, u2 = uniform_pair(state.rng)
        a = floor(u_a * size)
        b = pick_but_one(u_b, where(a < elite, elite, elite + 1.0), a)
        r1 = pick_by_rank(u1, own.front_order, size)
        while any_lane(r1 == b):
            r1 = where(r1 == b, pick_by_rank(uniform_pair(state.rng)[0], own.front_order, size), r1)
        store(own.bases, i, a)
        store(donors, (PBEST, i), lookup(own.top_order, b))
        store(donors, (R1, i), r1)
        store(donors, (R2, i), lookup(own.top_order, pick_but_two(u2, size, b, r1)))


@inline
def pick_by_rank(u: Lanes, order: np.ndarray, size: int) -> Lanes:
    """The j-th best has weight exp(−3j/N). This inverts the weights' running sum."""
    return lookup(order, floor(log(1.0 - u * _RANK_WEIGHT) * (size / -3.0)))


@inline
def draw_controls(state: State, own: LSRTDEState) -> None:
    """F needs no second draw to stay in [0, 1]: our normal numbers are all within ±6.7."""
    decay = exp(splat(-10.0 * own.p.success_rate))
    mean_f = fma((1.0 - decay) / (1.0 + decay), 0.25, 0.4)  # 0.4 + 0.25·tanh 5s
    for i in range(0, state.run.size, LANES):
        for_f, for_cr = normal_pair(state.rng)
        mean_cr = lookup(own.memory_cr, floor(uniform(state.rng) * len(own.memory_cr)))
        store(state.trials.controls, (F, i), fma(for_f, 0.02, mean_f))
        store(state.trials.controls, (CR, i), clip(fma(for_cr, 0.05, mean_cr), 0.0, 1.0))


@inline
def build_trials(state: State, own: LSRTDEState) -> None:
    """Cross each x_a with its mutant v = x_a + F·(y_b − x_a) + F·(x_r1 − y_r2)."""
    x, y, trials, work, dim = own.front.x, state.pop.x, state.trials, state.work, state.run.dim
    toss_coins(state, state.run.size)
    for i in range(state.run.size):
        f, cr, taken = trials.controls[F, i], trials.controls[CR, i], 0
        a, b, r1, r2 = own.bases[i], work.donors[PBEST, i], work.donors[R1, i], work.donors[R2, i]
        for j in range(0, x.shape[1], LANES):
            base = load(x, (a, j))
            steps = (load(y, (b, j)) - base) + (load(x, (r1, j)) - load(y, (r2, j)))
            crossed = from_mutant(work.coins, i, j, cr) & (count_from(j) < dim)
            trial = where(crossed, fma(f, steps, base), base)
            store(trials.x, (i, j), repair_uniform(state.rng, work.box, j, trial))
            taken += count_lanes(crossed)
        trials.controls[REALISED_CR, i] = taken / dim


@inline
def follow_tolerance(state: State, own: LSRTDEState) -> None:
    """The engine ranks the top anew when the violation that may pass changes, but not the front."""
    if own.p.tolerance != state.run.tolerance:
        own.p.tolerance = state.run.tolerance
        assign_ranks(own.front, state.run.size, own.p.tolerance)
        sort_members(state.work, state.pop.rank, state.run.size, own.top_order)


@inline
def write_to_front(state: State, own: LSRTDEState, count: int) -> int:
    """A trial no worse than slot a's present occupant overwrites the slot at the cursor.

    Lists the successes in `work.order` and their gains in `work.numbers`; returns their number.
    """
    front, trials, work, p = own.front, state.trials, state.work, own.p
    successes = 0
    for i in range(count):
        a = own.bases[i]
        if trials.rank[i] <= front.rank[a]:
            gain = improvement(front, a, trials, i) if trials.rank[i] < front.rank[a] else 0.0
            work.order[successes], work.numbers[successes] = i, gain
            successes += 1
            copy_solution(front, p.cursor, trials, i)
            p.cursor = p.cursor + 1 if p.cursor + 1 < state.run.size else 0
    return successes


@inline
def update_memory(state: State, own: LSRTDEState, successes: int) -> None:
    _, mean_cr = lehmer_means(state, successes, REALISED_CR)
    own.memory_cr[own.p.k] = (own.memory_cr[own.p.k] + (1.0 if mean_cr == NO_MEAN else mean_cr)) / 2
    own.p.k = (own.p.k + 1) % len(own.memory_cr)


@inline
def admit_to_top(state: State, own: LSRTDEState, successes: int) -> None:
    """The best success meets the top's worst, and so on, which leaves the best N of both."""
    sort_listed(state.work, state.trials.rank, successes, own.success_order)
    for k in range(successes):
        trial, member = own.success_order[k], own.top_order[state.run.size - 1 - k]
        if state.trials.rank[trial] > state.pop.rank[member]:
            break
        copy_point(state.pop, member, state.trials, trial)


@inline
def shrink_front(state: State, own: LSRTDEState, size: int) -> None:
    """Drop the front's worst points, and close the gaps."""
    work, survives = state.work, state.work.numbers
    find_best(work, own.front.rank, state.run.size, size)
    for k in range(state.run.size):
        survives[work.order[k]] = k < size
    kept = 0
    for slot in range(state.run.size):
        if survives[slot]:
            copy_solution(own.front, kept, own.front, slot)
            kept += 1
    own.p.cursor %= size


LSRTDE = Algorithm("lsrtde", LSRTDEOptions, plan, start, ask, tell)
