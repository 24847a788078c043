"""Restart CMA-ES with large and small populations in turn, after BIPOP (Hansen, 2009).

Where the variables fall into groups, some runs search one group of the best point. Where the
problem's own scale is far below the box's, the first run and the small ones keep to that.
Categories have no order to learn, so its samples take the best point's options.
It can use any number of points, so it fills the batch.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._compiled.jit import inline, routine
from ...._compiled.linalg import copy, mix
from ...._engine.records import Record
from ...._engine.state import State, padded
from ...cmaes import cma_run, strategy, surrogate
from ...cmaes.cma_run import usual_samples
from ...common import discrete
from ...common.points import feasible_value, is_as_good_as_best
from ...common.ranges import scatter
from ...common.scalars import chance, log_uniform
from ...descent import methods
from ..findings import Findings, grouping, minima
from ..interface import Room, Setting, Turn
from ..outlook import budget_of

# Chosen on the odd-numbered functions of BBOB and CEC2017.
_WIDE, _NARROWEST = 0.25, 0.0025  # σ, in widths of the box
_GROWTH = 3  # of the population, from one large run to the next
_LARGE_OVER_SMALL = 3  # in evaluations
_GROUP_CHANCE, _MOST_GROUP_FACTOR = 0.5, 10.0
_GENERATIONS, _GENERATIONS_A_VARIABLE = 100, 10  # that a run needs to converge

# A long budget raises the least population: so far that it lasts this many generations for each
# variable, and up to this size. Chosen on the same, and on CEC2019.
_LASTING_GENERATIONS, _HIGHEST_LEAST = 40, 24.0

# Under random noise. Chosen on the odd-numbered functions of BBOB.
_MEMORY = 0.2  # of the centre, as a share of the run so far
_LEAST_SPREAD, _WIDENING = 2.5, 1.25  # of a generation's middle half, over the noise; and of σ


class Restarts(Record):
    most: int  # samples in a generation
    may_use_model: bool
    uses_model: bool = False  # in this batch
    large: float = 0.0  # samples in the last large run
    is_large: bool = False
    large_evals: int = 0  # of the runs that have ended
    small_evals: int = 0
    best_before: float = 0.0  # the best value when this one began
    averaged: int = 0  # samples of this run in `Bipop.centre`


class Bipop(NamedTuple):
    restarts: Restarts
    run: cma_run.CmaRun
    model: surrogate.Model
    centre: np.ndarray  # under random noise, a fading mean of the run's samples


def most_samples(setting: Setting) -> int:
    dim = setting.dim
    return min(80 * dim, 1024, max(64, 200_000 // dim), methods.largest_population(setting.rows))


def room(setting: Setting) -> Room:
    points = most_samples(setting) + setting.batch_size
    return Room(points, 3 * points)


def allocate(setting: Setting) -> Bipop:
    return Bipop(
        Restarts(most=most_samples(setting), may_use_model=setting.without != "model"),
        cma_run.allocate(setting.dim, room(setting).points),
        surrogate.allocate(setting.dim),
        np.zeros(padded(setting.dim)),
    )


@inline
def ask(state: State, own: Bipop, findings: Findings, turn: Turn) -> int:
    """When CMA-ES is not due, it draws only what the batch lacks."""
    restarts, es, budget = own.restarts, own.run.es, budget_of(state.run)
    is_affordable = surrogate.is_affordable(budget.dim, budget.total)
    restarts.uses_model = (
        restarts.may_use_model and is_affordable and not findings.traits.constrained
    )
    if not own.run.watch.running:
        least = min(budget.total / (_LASTING_GENERATIONS * budget.dim), _HIGHEST_LEAST)
        restart(state, own, findings, turn, int(_HIGHEST_LEAST if budget.by_batches else least))
    if restarts.uses_model and es.parameters.drawn == 0:
        surrogate.rank_generations(state, own.model, es, turn.first)
    count = es.parameters.wanted - es.parameters.drawn if turn.is_due or turn.first == 0 else 0
    count = strategy.ask(state, es, turn.first, count + -(turn.first + count) % turn.batch_size)
    if state.run.has_integers:
        set_discrete(state, state.trials.x[turn.first : turn.first + count])
    return count


@inline
def tell(state: State, own: Bipop, findings: Findings, turn: Turn) -> None:
    """A run that ends on the best point gives it to the hops."""
    if own.restarts.uses_model:
        surrogate.take_in(state, own.model, own.run.es, turn.first, turn.count)
    cma_run.tell(state, own.run, turn.first, turn.count)
    if findings.traits.is_random:
        meet_noise(state, own, turn)
    if not own.run.watch.running and cma_run.has_best(state, own.run):
        minima.admit(findings.minima, own.run.best, 0)


@routine
def meet_noise(state: State, own: Bipop, turn: Turn) -> None:
    """Average the samples, and widen them where noise would rank them (Hansen and others, 2009)."""
    p, values, order = own.run.es.parameters, own.run.values, state.work.order
    for k in range(min(turn.count, state.run.told - turn.first)):
        rate = 1 / (1 + _MEMORY * own.restarts.averaged)
        mix(own.centre, 1 - rate, state.trials.x[turn.first + k], rate, state.run.dim)
        own.restarts.averaged += 1
    hold_categories(state, own.centre)
    if p.drawn == 0:  # a generation has just been sorted
        quarter = p.samples // 4
        spread = values[order[p.samples - 1 - quarter]] - values[order[quarter]]
        p.sigma *= _WIDENING if spread < _LEAST_SPREAD * state.run.noise else 1.0


@routine
def restart(state: State, own: Bipop, findings: Findings, turn: Turn, least: int) -> None:
    """Begin the next run, with a population of at least this size."""
    restarts, run, rng, is_first = own.restarts, own.run, state.rng, own.restarts.large == 0.0
    restarts.large_evals += run.watch.evals * restarts.is_large
    restarts.small_evals += run.watch.evals * (not restarts.is_large)
    variables, sigma = findings.grouping.order, _WIDE
    usual = max(least, usual_samples(state.run.dim))
    small_had_enough = restarts.small_evals > restarts.large_evals / _LARGE_OVER_SMALL
    restarts.is_large = restarts.large <= usual or small_had_enough
    start = stop = 0
    if grouping.has_groups(findings.grouping) and not is_first and chance(rng) < _GROUP_CHANCE:
        start, stop = grouping.pick(rng, findings.grouping)
    if list_ordered(state.work.box, variables[start:stop], run.es.variables):
        restarts.is_large, variables = False, variables[start:stop]
        samples = usual_samples(len(variables)) * log_uniform(rng, 1.0, _MOST_GROUP_FACTOR)
    elif restarts.is_large:
        samples = restarts.large = min(max(_GROWTH * restarts.large, usual), restarts.most)
    else:
        samples = usual * log_uniform(rng, 1.0, math.sqrt(restarts.large / usual))
        sigma = log_uniform(rng, _NARROWEST, _WIDE)
    is_local = findings.guess.scale.is_narrow and (is_first or not restarts.is_large)
    copy(run.es.start, state.best.x[0])
    if not (is_first or is_local):
        scatter(state, run.es.start, variables)
    n = max(list_ordered(state.work.box, variables, run.es.variables), 1)  # a run needs a variable
    affordable = turn.evals_left / (_GENERATIONS + _GENERATIONS_A_VARIABLE * n)
    samples = max(min(samples, affordable), usual_samples(n), least)
    cma_run.begin(state, run, run.es.variables[:n], sigma, int(min(samples, restarts.most)))
    if is_local:
        strategy.narrow(run.es, findings.guess.reach)
    surrogate.forget(own.model)
    restarts.averaged, restarts.best_before = 0, feasible_value(state.best, 0)


@inline
def list_ordered(box: np.ndarray, variables: np.ndarray, ordered: np.ndarray) -> int:
    """Write those of the variables that are no categories into `ordered`, and count them."""
    n = 0
    for j in variables:
        if not discrete.is_category(box, j):
            ordered[n], n = j, n + 1
    return n


@routine
def set_discrete(state: State, samples: np.ndarray) -> None:
    """Integers are rounded here already, so that the model is fitted to the points evaluated."""
    box = state.work.box
    for x in samples:
        hold_categories(state, x)
        for j in range(state.run.dim):
            if discrete.is_discrete(box, j):
                discrete.set_value(box, x, j, discrete.value_of(box, x, j))


@inline
def hold_categories(state: State, x: np.ndarray) -> None:
    for j in range(state.run.dim):
        if discrete.is_category(state.work.box, j):
            x[j] = state.best.x[0, j]


@inline
def is_running_with_best(state: State, own: Bipop) -> bool:
    return bool(own.run.watch.running) and cma_run.has_best(state, own.run)


@inline
def is_first(own: Bipop) -> bool:
    """Whether the first run is under way, or yet to begin."""
    return own.restarts.large_evals == 0


@inline
def is_second_opinion(state: State, own: Bipop) -> bool:
    """Whether this is a later large run, and the best value was known before it began."""
    was_known = is_as_good_as_best(state, own.restarts.best_before)
    is_independent = discrete.count_options(state) == 0  # it only copies the best options
    return own.restarts.is_large and not is_first(own) and was_known and is_independent
