"""jSO: L-SHADE with limits on F and CR, and a pull to p-best, that change over the run.

J. Brest, M. S. Maučec and B. Bošković, "Single objective real-parameter optimization: Algorithm
jSO", IEEE CEC 2017. It follows their program. t is the share of the budget that is spent.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._compiled.elementary import clip, minimum
from .._compiled.jit import inline
from .._compiled.lanes import LANES, any_lane, count_from, floor, fma, load, lookup, store, where
from .._compiled.random import fill_normal, uniform
from .._engine.algorithm import Algorithm
from .._engine.budget import spent
from .._engine.options import initial_size, real, whole
from .._engine.ranking import find_best
from .._engine.state import CR, F, Shape, State
from .lshade import Adaptation, ShrinkingOptions, plan_history
from .operators.adaptation import lehmer_means
from .operators.archive import archive_capacity, select_and_archive
from .operators.pbest import PBEST, SPREAD, build_trials, draw_difference, draw_f
from .operators.reduction import drop_worst, linear_size, rounded

LAST_CELL = 0.9  # what the memory's last cell always holds, for both F and CR


@dataclass(frozen=True)
class JSOOptions(ShrinkingOptions):
    memory_size: int = whole(5, 1)  # H, with the fixed cell
    p: float = real(0.25, 0, 1)  # at the start; it falls to half
    archive_rate: float = real(1.0, 0, 1000)
    f_init: float = real(0.3, 0, 1)
    cr_init: float = real(0.8, 0, 1)


class Parameters(Adaptation):
    initial_share: float


class History(NamedTuple):
    memory_f: np.ndarray
    memory_cr: np.ndarray
    p: Parameters


def plan(options: JSOOptions, dim: int, max_evals: int) -> Shape:
    dim = max(dim, 2)  # ln 1 would leave no members
    usual = round(25 * math.sqrt(dim) * math.log(dim))
    return plan_history(options, initial_size(options.pop_size, usual, max_evals))


def start(options: JSOOptions, shape: Shape, dim: int) -> History:
    parameters = Parameters(
        initial_size=shape.size,
        min_size=options.min_pop_size,
        initial_share=options.p,
        share=options.p,
        archive_rate=options.archive_rate,
    )
    memory_f, memory_cr = (np.full(options.memory_size, value) for value in shape.controls)
    memory_f[-1] = memory_cr[-1] = LAST_CELL
    return History(memory_f, memory_cr, parameters)


@inline
def ask(state: State, history: History) -> int:
    t = spent(state.run)
    draw_controls(state, history, t)
    draw_donors(state, history.p, t)
    build_trials(state, 0.7 if t < 0.2 else 0.8 if t < 0.4 else 1.2)
    return state.run.size


@inline
def tell(state: State, history: History, count: int) -> None:
    successes = select_and_archive(state, history.p, count)
    if successes:
        update_memory(state, history, successes)
    reduce_population(state, history.p, spent(state.run))


@inline
def draw_controls(state: State, history: History, t: float) -> None:
    least_cr = 0.7 if t < 0.25 else 0.6 if t < 0.5 else 0.0
    most_f = 0.7 if t < 0.6 else 1.0
    normal = state.work.numbers
    fill_normal(state.rng, normal, state.run.size)
    for i in range(0, state.run.size, LANES):
        cell = floor(uniform(state.rng) * len(history.memory_f))
        mean_cr = lookup(history.memory_cr, cell)
        cr = where(mean_cr < 0.0, 0.0, fma(load(normal, i), SPREAD, mean_cr))
        f = draw_f(state.rng, lookup(history.memory_f, cell), math.inf)
        store(state.trials.controls, (CR, i), clip(cr, least_cr, 1.0))
        store(state.trials.controls, (F, i), minimum(f, most_f))


@inline
def draw_donors(state: State, p: Parameters, t: float) -> None:
    size, work = state.run.size, state.work
    top = max(2, rounded(p.share * size))
    find_best(work, state.pop.rank, size, top)
    for i in range(0, size, LANES):
        target, pbest = count_from(float(i)), lookup(work.order, floor(uniform(state.rng) * top))
        while t < 0.5 and any_lane(pbest == target):
            again = lookup(work.order, floor(uniform(state.rng) * top))
            pbest = where(pbest == target, again, pbest)
        store(work.donors, (PBEST, i), pbest)
        draw_difference(state, p, i)


@inline
def update_memory(state: State, history: History, successes: int) -> None:
    """Cell k moves halfway to the successes' means. When it is the fixed cell, they are lost."""
    k, last = history.p.k, len(history.memory_f) - 1
    if k < last:
        mean_f, mean_cr = lehmer_means(state, successes, CR)  # −1 if every CR was zero
        history.memory_f[k] = (history.memory_f[k] + mean_f) / 2
        history.memory_cr[k] = (history.memory_cr[k] + mean_cr) / 2
    history.p.k = k + 1 if k < last else 0


@inline
def reduce_population(state: State, p: Parameters, t: float) -> None:
    """Drop the worst members and the archive's tail. Only then does p-best's share fall."""
    size = rounded(linear_size(p, t))
    if size < state.run.size:
        drop_worst(state, size)
        p.archived = min(p.archived, archive_capacity(p, size))
        p.share = p.initial_share * (1.0 - t / 2)


JSO = Algorithm("jso", JSOOptions, plan, start, ask, tell)
