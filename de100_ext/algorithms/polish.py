"""`polish=True`: any algorithm on most of its budget, and then a local finish."""

import dataclasses
from typing import Any, NamedTuple

from .._compiled.jit import inline
from .._engine import convergence
from .._engine.algorithm import Algorithm
from .._engine.budget import evals_ahead, gens_ahead, spent
from .._engine.selection import replace_best_member
from .._engine.state import Record, Shape, State, padded, record
from .searchers import bfgs, cma_run, findings, finish
from .searchers.basics import complete_batch, keep_in_box

_ITERATIONS = 60  # of BFGS, that the finish is to have room for
_LEAST_SHARE, _MOST_SHARE = 0.01, 0.3
_MOST_SAMPLES = 40


class Own(NamedTuple):
    search: Any  # the algorithm's own state
    p: Record
    found: Record
    finish: finish.Finish
    cma: cma_run.Run


def with_polish(algorithm: Algorithm) -> Algorithm:
    """The same algorithm, able to follow its option `polish`."""
    make_trials, learn = algorithm.ask, algorithm.tell

    def plan(options: Any, dim: int, max_evals: int) -> Shape:
        shape, rows = algorithm.plan(options, dim, max_evals), bfgs.most_rows(dim) + _MOST_SAMPLES
        return shape._replace(
            extra_trials=max(shape.extra_trials, rows),
            extra_numbers=shape.extra_numbers + 4 * rows * padded(dim),
        )

    def start(options: Any, shape: Shape, dim: int) -> Own:
        p = record(finish_rows=0)  # in the pending batch
        local = findings.allocate(), finish.allocate(dim), cma_run.allocate(dim, _MOST_SAMPLES)
        return Own(algorithm.start(options, shape, dim), p, *local)

    @inline
    def ask(state: State, own: Own) -> int:
        return ask_finish(state, own) or make_trials(state, own.search)

    @inline
    def tell(state: State, own: Own, count: int) -> None:
        findings.read_violations(state, own.found, count)
        if own.p.finish_rows:
            tell_finish(state, own, count)
        else:
            learn(state, own.search, count)

    polished = dataclasses.replace(
        algorithm,
        plan=plan,
        start=start,
        ask=ask,
        tell=tell,
        revision=2,
        lasting=("search", "p"),
        plan_rows=lambda shape, rows, dim: None,
    )
    return dataclasses.replace(algorithm, polished=polished)


@inline
def ask_finish(state: State, own: Own) -> int:
    """No points until the search has spent its part of the budget, or has converged."""
    run = state.run
    convergence.owe_finish(run)
    findings.read_population(state, own.found)
    of_evals = (run.dim + 2) / (run.n_evals - run.start_evals + evals_ahead(run))
    of_gens = 2.5 / (run.n_gen - run.start_gens + gens_ahead(run))
    run.reserve = min(max(_ITERATIONS * max(of_evals, of_gens), _LEAST_SHARE), _MOST_SHARE)
    own.p.finish_rows = 0
    if spent(run) >= 1.0 or run.finish == convergence.CALLED:
        own.p.finish_rows = finish.ask(state, own.finish, own.cma, own.found)
        keep_in_box(state, own.p.finish_rows)
    return own.p.finish_rows


@inline
def tell_finish(state: State, own: Own, count: int) -> None:
    complete_batch(state, count, own.p.finish_rows)
    if finish.tell(state, own.finish, own.cma, own.found, own.p.finish_rows):
        convergence.note_finish(state.run)
    replace_best_member(state)
