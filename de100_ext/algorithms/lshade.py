"""L-SHADE, with SHADE and D-SHADE, which differ from it only in how the population shrinks.

R. Tanabe and A. S. Fukunaga, "Improving the search performance of SHADE using linear population
size reduction", IEEE CEC 2014. Equation and algorithm numbers are that paper's.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._compiled.elementary import clip, minimum
from .._compiled.jit import inline
from .._compiled.lanes import LANES, floor, fma, load, lookup, splat, store, where
from .._compiled.random import fill_normal, index_below, uniform, uniform_pair
from .._engine.algorithm import Algorithm
from .._engine.budget import spent
from .._engine.options import MIN_POP_SIZE, Options, choice, flag, initial_size, real, whole
from .._engine.ranking import find_best, sort_found
from .._engine.selection import copy_coordinates
from .._engine.state import CR, F, Shape, State
from .operators.adaptation import NO_MEAN, lehmer_means
from .operators.archive import Archive, archive_capacity, select_and_archive
from .operators.pbest import PBEST, SPREAD, build_trials, draw_difference, draw_f
from .operators.reduction import check_sizes, drop_worst, linear_size, rounded

TERMINAL = -1.0  # the paper's ⊥


@dataclass(frozen=True)
class HistoryOptions(Options):
    pop_size: int | None = whole(None, MIN_POP_SIZE)  # 18·D
    memory_size: int = whole(6, 1)  # H
    p: float = real(0.11, 0, 1)
    archive_rate: float = real(2.6, 0, 1000)
    f_init: float = real(0.5, 0, 1)
    cr_init: float = real(0.5, 0, 1)


@dataclass(frozen=True)
class ShadeOptions(HistoryOptions):
    random_p: bool = flag(False)  # draw each trial's p from [2/N, p]
    terminal_value: bool = flag(True)


@dataclass(frozen=True)
class ShrinkingOptions(HistoryOptions):
    min_pop_size: int = whole(4, MIN_POP_SIZE)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_sizes(self.pop_size, self.min_pop_size)


@dataclass(frozen=True)
class LShadeOptions(ShrinkingOptions, ShadeOptions):
    reduction: str = choice("linear", "halving", "none")
    n_stages: int = whole(7, 1)  # r_freq: how many sizes halving goes through


class Adaptation(Archive):
    share: float  # p
    k: int = 0


class Parameters(Adaptation):
    n_stages: int  # zero for linear reduction
    random_p: bool
    terminal_value: bool


class History(NamedTuple):
    memory_f: np.ndarray
    memory_cr: np.ndarray
    p: Parameters


def plan(options: HistoryOptions, dim: int, max_evals: int) -> Shape:
    return plan_history(options, initial_size(options.pop_size, 18 * dim, max_evals))


def plan_history(options: HistoryOptions, size: int) -> Shape:
    size = max(size, getattr(options, "min_pop_size", size))
    archive = math.floor(options.archive_rate * size + 0.5)
    controls = options.f_init, options.cr_init
    return Shape(size, controls, archive, extra_numbers=2 * options.memory_size)


def start_history(
    options: HistoryOptions,
    shape: Shape,
    min_size: int,
    *,
    n_stages: int = 0,
    random_p: bool = False,
    terminal_value: bool = False,
) -> History:
    parameters = Parameters(
        initial_size=shape.size,
        min_size=min_size,
        n_stages=n_stages,
        share=options.p,
        random_p=random_p,
        archive_rate=options.archive_rate,
        terminal_value=terminal_value,
    )
    memory_f, memory_cr = (np.full(options.memory_size, value) for value in shape.controls)
    return History(memory_f, memory_cr, parameters)


def start(options: ShadeOptions, shape: Shape, dim: int) -> History:
    min_size, n_stages = shape.size, 0
    if isinstance(options, LShadeOptions) and options.reduction != "none":
        min_size = options.min_pop_size
        n_stages = options.n_stages if options.reduction == "halving" else 0
    switches = {"random_p": options.random_p, "terminal_value": options.terminal_value}
    return start_history(options, shape, min_size, n_stages=n_stages, **switches)


@inline
def restart(history: History, size: int) -> None:
    """Forget all and start as the paper does, for a run that is nested in another algorithm."""
    history.memory_f[:] = history.memory_cr[:] = 0.5
    history.p.initial_size, history.p.archived, history.p.k = size, 0, 0


@inline
def ask(state: State, history: History) -> int:
    draw_controls(state, history)
    draw_donors(state, history.p)
    build_trials(state)
    return state.run.size


@inline
def tell(state: State, history: History, count: int) -> None:
    select_and_learn(state, history, count)
    reduce_population(state, history.p)


@inline
def draw_controls(state: State, history: History) -> None:
    normal = state.work.numbers
    fill_normal(state.rng, normal, state.run.size)
    for i in range(0, state.run.size, LANES):
        r = floor(uniform(state.rng) * len(history.memory_f))
        mean_cr = lookup(history.memory_cr, r)
        cr = clip(fma(load(normal, i), SPREAD, mean_cr), 0.0, 1.0)
        f = minimum(draw_f(state.rng, lookup(history.memory_f, r), math.inf), 1.0)  # Eq. (2)
        store(state.trials.controls, (CR, i), where(mean_cr == TERMINAL, 0.0, cr))  # Eq. (1)
        store(state.trials.controls, (F, i), f)


@inline
def draw_donors(state: State, p: Parameters) -> None:
    size, work = state.run.size, state.work
    top = max(2, rounded(p.share * size))
    find_best(work, state.pop.rank, size, top)
    if p.random_p:
        sort_found(work, top)
    for i in range(0, size, LANES):
        u_top, u_pbest = uniform_pair(state.rng)
        choices = splat(float(top))
        if p.random_p:
            choices = clip(floor(fma(u_top, p.share * size - 2.0, 2.5)), 2.0, choices)
        store(work.donors, (PBEST, i), lookup(work.order, floor(u_pbest * choices)))
        draw_difference(state, p, i)


@inline
def select_and_learn(state: State, history: History, count: int) -> int:
    """Select by Eq. (6), update the archive and the memory, and count the successes."""
    successes = select_and_archive(state, history.p, count)
    if successes:
        mean_f, mean_cr = lehmer_means(state, successes, CR)  # Eqs. (7) to (9)
        update_memory(history, mean_f, mean_cr)
    return successes


@inline
def update_memory(history: History, mean_f: float, mean_cr: float) -> None:
    """Write the successes' means to the memory's next cell, as in Algorithm 1."""
    p = history.p
    history.memory_f[p.k] = mean_f
    if mean_cr == NO_MEAN or history.memory_cr[p.k] == TERMINAL:
        history.memory_cr[p.k] = TERMINAL if p.terminal_value else 0.0
    else:
        history.memory_cr[p.k] = mean_cr
    p.k = (p.k + 1) % len(history.memory_f)


@inline
def scheduled_size(p: Parameters, progress: float) -> int:
    if p.n_stages == 0:
        return rounded(linear_size(p, progress))  # Eq. (10)
    halvings = min(int(progress * p.n_stages), p.n_stages - 1, 62)
    return max(p.min_size, p.initial_size >> halvings)


@inline
def reduce_population(state: State, p: Parameters) -> None:
    """Algorithm 2, lines 25 to 29: drop the worst members, and random archive entries."""
    size = scheduled_size(p, spent(state.run))
    if size >= state.run.size:
        return
    drop_worst(state, size)
    while p.archived > archive_capacity(p, size):
        slot = index_below(state.rng, p.archived)
        p.archived -= 1
        copy_coordinates(
            state.pop.x, p.initial_size + slot, state.pop.x, p.initial_size + p.archived
        )


LSHADE = Algorithm("lshade", LShadeOptions, plan, start, ask, tell)
SHADE = Algorithm("shade", ShadeOptions, plan, start, ask, tell)
