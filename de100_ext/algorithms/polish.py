"""`polish=True`: any algorithm on most of its budget, and then a local finish."""

import dataclasses
from typing import Any, NamedTuple

from .._compiled.jit import inline
from .._engine import attribution, convergence
from .._engine.algorithm import Algorithm
from .._engine.budget import evals_ahead, gens_ahead, spent
from .._engine.selection import replace_best_member
from .._engine.state import RowShape, Shape, State, padded
from .searchers import cma_run, descent, finish, methods, traits
from .searchers.basics import complete_batch, keep_in_box
from .searchers.traits import ProblemTraits

_ITERATIONS = 60  # of BFGS, that the finish is to have room for
_LEAST_SHARE, _MOST_SHARE = 0.01, 0.3
_MOST_SAMPLES = 40
_REVISION = 3


class PolishState(NamedTuple):
    search: Any  # the algorithm's own state
    traits: ProblemTraits
    finish: finish.Finish
    cma: cma_run.CmaRun


def with_polish(algorithm: Algorithm) -> Algorithm:
    """The same algorithm, able to follow its option `polish`."""
    make_trials, learn = algorithm.ask, algorithm.tell

    def plan(options: Any, dim: int, max_evals: int) -> Shape:
        shape, rows = (
            algorithm.plan(options, dim, max_evals),
            descent.most_rows(dim) + _MOST_SAMPLES,
        )
        return shape._replace(
            extra_trials=max(shape.extra_trials, rows),
            extra_numbers=shape.extra_numbers + 4 * rows * padded(dim),
        )

    def start(options: Any, shape: Shape, dim: int) -> PolishState:
        local = finish.allocate(dim, shape.rows), cma_run.allocate(dim, _MOST_SAMPLES)
        return PolishState(algorithm.start(options, shape, dim), ProblemTraits(), *local)

    @inline
    def ask(state: State, own: PolishState) -> int:
        return ask_finish(state, own) or make_trials(state, own.search)

    @inline
    def tell(state: State, own: PolishState, count: int) -> None:
        traits.read_violations(state, own.traits, count)
        if state.accounts[0].count:
            tell_finish(state, own, count)
        else:
            learn(state, own.search, count)

    polished = dataclasses.replace(
        algorithm,
        plan=plan,
        start=start,
        ask=ask,
        tell=tell,
        revision=algorithm.revision + _REVISION - 1,
        lasting=("search",),
        searchers=("polish",),
        plan_rows=plan_rows,
    )
    return dataclasses.replace(algorithm, polished=polished)


def plan_rows(shape: Shape, rows: RowShape, dim: int) -> Shape | None:
    return shape._replace(rows=rows) if methods.can_use(rows, dim) else None


@inline
def ask_finish(state: State, own: PolishState) -> int:
    """No points until the search has spent its part of the budget, or has converged."""
    run = state.run
    convergence.owe_finish(run)
    traits.read_population(state, own.traits)
    of_evals = (run.dim + 2) / (run.n_evals - run.start_evals + evals_ahead(run))
    of_gens = 2.5 / (run.n_gen - run.start_gens + gens_ahead(run))
    run.reserve = min(max(_ITERATIONS * max(of_evals, of_gens), _LEAST_SHARE), _MOST_SHARE)
    count = 0
    if spent(run) >= 1.0 or run.finish == convergence.CALLED:
        count = finish.ask(state, own.finish, own.cma, own.traits)
        keep_in_box(state, count)
    attribution.claim(state.accounts[0], 0, count)
    return count


@inline
def tell_finish(state: State, own: PolishState, count: int) -> None:
    complete_batch(state, count, state.accounts[0].count)
    if finish.tell(state, own.finish, own.cma, own.traits, state.accounts[0].count):
        convergence.note_finish(state.run)
    replace_best_member(state)
