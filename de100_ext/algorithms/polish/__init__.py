"""`polish=True`: any algorithm on most of its budget, and then a local finish."""

import dataclasses
from typing import Any, NamedTuple

from ..._compiled.jit import inline
from ..._engine import attribution, convergence, linking
from ..._engine.algorithm import Algorithm
from ..._engine.budget import evals_ahead, gens_ahead, spent
from ..._engine.linking import Linked
from ..._engine.selection import replace_best_member
from ..._engine.state import Shape, State, padded
from ..common import traits
from ..common.batch import complete_batch, keep_in_box
from ..descent import methods
from . import finish

# That of a polished algorithm whose own is 1, and it rises with either. 0.2.0 was released with 2.
REVISION = 3

_ITERATIONS = 60  # of BFGS, that the finish is to have evaluations for
_LEAST_SHARE, _MOST_SHARE = 0.01, 0.3
_POLISH = 0  # the number of its account


class PolishState(NamedTuple):
    search: Linked  # the algorithm that is polished
    finish: finish.Finish


def with_polish(algorithm: Algorithm) -> Algorithm:
    """Return the algorithm that runs in place of this one under the option `polish`."""

    def plan(options: Any, dim: int, max_evals: int) -> Shape:
        shape, points = algorithm.plan(options, dim, max_evals), finish.most_points(dim)
        return shape._replace(
            extra_trials=max(shape.extra_trials, points),
            extra_numbers=shape.extra_numbers + 4 * points * padded(dim),
        )

    def start(options: Any, shape: Shape, dim: int) -> PolishState:
        search = Linked(linking.library_of(algorithm), algorithm.start(options, shape, dim))
        return PolishState(search, finish.allocate(dim, shape.rows))

    return dataclasses.replace(
        algorithm,
        plan=plan,
        start=start,
        ask=ask,
        tell=tell,
        add_polish=None,
        revision=REVISION + algorithm.revision - 1,
        lasting=("search",),
        searchers=("polish",),
        plan_rows=plan_rows,
        residual_readers=("polish",),
        compile_seconds=8,
    )


def plan_rows(options: Any, shape: Shape, dim: int) -> Shape | None:
    return shape if methods.can_use(shape.rows, dim) else None


@inline
def ask(state: State, own: PolishState) -> int:
    return ask_finish(state, own.finish) or linking.ask(state, own.search)


@inline
def tell(state: State, own: PolishState, count: int) -> None:
    traits.read_violations(state, own.finish.traits, count)
    if state.accounts[_POLISH].count:
        tell_finish(state, own.finish, count)
    else:
        linking.tell(state, own.search, count)


@inline
def ask_finish(state: State, own: finish.Finish) -> int:
    """The finish has no points until the search has spent its part of the budget, or converged."""
    run, count = state.run, 0
    convergence.owe_finish(run)
    traits.read_population(state, own.traits)
    of_evals = (run.dim + 2) / (run.n_evals - run.start_evals + evals_ahead(run))
    of_gens = 2.5 / (run.n_gen - run.start_gens + gens_ahead(run))
    run.reserve = min(max(_ITERATIONS * max(of_evals, of_gens), _LEAST_SHARE), _MOST_SHARE)
    if spent(run) >= 1.0 or run.finish == convergence.CALLED:
        count = finish.ask(state, own)
        keep_in_box(state, count)
    attribution.claim(state.accounts[_POLISH], 0, count)
    return count


@inline
def tell_finish(state: State, own: finish.Finish, told: int) -> None:
    asked = state.accounts[_POLISH].count
    complete_batch(state, told, asked)
    if finish.tell(state, own, asked):
        convergence.note_finish(state.run)
    replace_best_member(state)
