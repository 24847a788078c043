"""mL-SHADE: L-SHADE with no terminal value, with mutated twins and with a memory flip.

J.-F. Yeh, T.-Y. Chen and T.-C. Chiang, "Modified L-SHADE for single objective real-parameter
optimization", IEEE CEC 2019. Line numbers are those of its Table I.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._compiled.elementary import clip, power
from .._compiled.jit import inline
from .._compiled.lanes import LANES, Lanes, any_lane, fma, load, store, where
from .._compiled.random import uniform, uniform_pair
from .._engine.algorithm import Algorithm
from .._engine.options import real, whole
from .._engine.records import Record
from .._engine.selection import copy_point
from .._engine.state import INVERSE_WIDTH, Shape, State, bounds_at
from . import lshade


@dataclass(frozen=True)
class MLShadeOptions(lshade.ShrinkingOptions):
    archive_rate: float = real(1.0, 0, 1000)
    twin_prob: float = real(0.05, 0, 1)  # m_r
    mutation_rate: float | None = real(None, 0, 1)  # p_m, 1/D
    eta: float = real(10.0, 0, 1e6)
    n_stuck: int = whole(400, 1)


class Parameters(Record):
    twin_prob: float
    mutation_rate: float
    eta: float
    n_stuck: int
    stuck: int = 0


class MLShadeState(NamedTuple):
    history: lshade.History
    twin_of: np.ndarray  # for each twin in the batch, the trial it came from
    p: Parameters


def plan(options: MLShadeOptions, dim: int, max_evals: int) -> Shape:
    shape = lshade.plan(options, dim, max_evals)
    return shape._replace(extra_trials=shape.size)


def start(options: MLShadeOptions, shape: Shape, dim: int) -> MLShadeState:
    parameters = Parameters(
        twin_prob=options.twin_prob,
        mutation_rate=1 / dim if options.mutation_rate is None else options.mutation_rate,
        eta=options.eta,
        n_stuck=options.n_stuck,
    )
    history = lshade.start_history(options, shape, options.min_pop_size)
    return MLShadeState(history, np.zeros(shape.size, np.int64), parameters)


@inline
def ask(state: State, own: MLShadeState) -> int:
    size = lshade.ask(state, own.history)  # lines 8 to 11
    return size + add_twins(state, own)


@inline
def tell(state: State, own: MLShadeState, count: int) -> None:
    size, trials = state.run.size, state.trials
    for twin in range(size, count):  # lines 14 to 16
        if trials.rank[twin] <= trials.rank[own.twin_of[twin - size]]:
            copy_point(trials, own.twin_of[twin - size], trials, twin)
    successes = lshade.select_and_learn(state, own.history, min(count, size))  # lines 19 to 36
    own.p.stuck = 0 if successes else own.p.stuck + 1
    if own.p.stuck >= own.p.n_stuck:
        flip_memory(own.history)
        own.p.stuck = 0
    lshade.reduce_population(state, own.history.p)  # lines 44 to 48


@inline
def add_twins(state: State, own: MLShadeState) -> int:
    """Add mutated twins to the batch, after the trials, and count them: lines 12 and 13."""
    size, trials, chance = state.run.size, state.trials, state.work.numbers
    for i in range(0, size, LANES):
        store(chance, i, uniform(state.rng))
    twins = 0
    for i in range(size):
        own.twin_of[twins] = i
        twins += chance[i] < own.p.twin_prob
    for twin in range(twins):
        copy_point(trials, size + twin, trials, own.twin_of[twin])
        for j in range(0, trials.x.shape[1], LANES):
            decision, u = uniform_pair(state.rng)
            chosen = decision < own.p.mutation_rate
            if any_lane(chosen):
                x = load(trials.x, (size + twin, j))
                mutated = polynomial_mutation(state.work.box, j, x, u, own.p.eta)
                store(trials.x, (size + twin, j), where(chosen, mutated, x))
    return twins


@inline
def polynomial_mutation(box: np.ndarray, j: int, x: Lanes, u: Lanes, eta: float) -> Lanes:
    """Mutate by Deb's bounded form: down if u < 1/2, else up, and never past the bound."""
    low, high = bounds_at(box, j)
    down = u < 0.5
    to_bound = where(down, x - low, high - x) * load(box, (INVERSE_WIDTH, j))
    tail = where(down, u, 1.0 - u) * 2.0
    step = 1.0 - power(fma(1.0 - tail, power(1.0 - to_bound, eta + 1.0), tail), 1.0 / (eta + 1.0))
    return clip(fma(where(down, 0.0 - step, step), high - low, x), low, high)


@inline
def flip_memory(history: lshade.History) -> None:
    k = history.p.k
    history.memory_cr[k] = 1.0 - history.memory_cr[k]  # Eq. (7)
    history.memory_f[k] = 1.0 - history.memory_f[k]  # Eq. (8)
    history.p.k = (k + 1) % len(history.memory_f)


MLSHADE = Algorithm("mlshade", MLShadeOptions, plan, start, ask, tell)
