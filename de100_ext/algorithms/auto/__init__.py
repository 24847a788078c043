"""auto: one budget shared among searchers that fail on different problems. It is our own design.

A descent goes from the best point at the start, now and then, and at the end: SQP if it is told
each constraint, Levenberg-Marquardt if it is told residuals, and else BFGS. In between, hops among
local minima, restarts of CMA-ES and runs of differential evolution go side by side. `shares.py`
says how much each gets, and `turns.py` merges their points into one batch.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..._compiled.jit import inline
from ..._engine import attribution, convergence
from ..._engine.algorithm import Algorithm
from ..._engine.options import MIN_POP_SIZE, Options, choice, initial_size, whole
from ..._engine.state import RowShape, Shape, State, padded
from ..searchers import (
    bipop,
    cma,
    cma_run,
    descent,
    evolution,
    finish,
    groups,
    hop,
    methods,
    surrogate,
    traits,
)
from ..searchers.basics import complete_batch, keep_in_box
from ..searchers.traits import ProblemTraits
from . import elite, shares, turns
from .turns import CMA, DE, DESCENT, GROUPS, HOP, PROBES

_LEFT_OUT = {
    "nothing": -1,
    "groups": GROUPS,
    "bfgs": DESCENT,
    "hop": HOP,
    "cma": CMA,
    "de": DE,
    "model": shares.MODEL,
}


@dataclass(frozen=True)
class AutoOptions(Options):
    pop_size: int | None = whole(None, MIN_POP_SIZE)  # of the first sample, 2·D
    batch_size: int = whole(1, 1)  # every batch is a multiple of it
    without: str = choice(*_LEFT_OUT)  # to see what a searcher is worth


class AutoState(NamedTuple):
    plan: shares.Plan
    turns: Sequence[turns.Turn]
    traits: ProblemTraits
    groups: groups.Groups
    finish: finish.Finish
    hops: hop.Hops
    bipop: bipop.Restarts
    cma: cma_run.CmaRun
    model: surrogate.Model
    de: evolution.Evolution


def plan(options: AutoOptions, dim: int, max_evals: int) -> Shape:
    size = initial_size(options.pop_size, min(max(2 * dim, 8), 100), max_evals)
    size += -size % options.batch_size
    return _with_room(Shape(size, (0.5, 0.5)), dim)


def plan_rows(shape: Shape, rows: RowShape, dim: int) -> Shape | None:
    return _with_room(shape._replace(rows=rows), dim) if methods.can_use(rows, dim) else None


def _with_room(shape: Shape, dim: int) -> Shape:
    differences = (1 + hop.most_walkers(dim, shape.rows)) * descent.most_rows(dim)
    samples, members = _populations(dim, shape.rows)
    return shape._replace(
        extra_trials=groups.MOST_ROWS + differences + samples + members + shape.size,
        extra_numbers=(differences + 3 * samples + 8 * members) * padded(dim),
    )


def _populations(dim: int, rows: RowShape) -> tuple[int, int]:
    """The largest of CMA-ES, and of DE."""
    most = methods.most_points(rows)
    return min(bipop.most_samples(dim), most), min(evolution.most_members(dim), most)


def start(options: AutoOptions, shape: Shape, dim: int) -> AutoState:
    samples, members = _populations(dim, shape.rows)
    return AutoState(
        shares.Plan(left_out=_LEFT_OUT[options.without], batch_size=options.batch_size),
        turns.allocate(),
        ProblemTraits(constrained=shape.rows.kind == "constraints"),
        groups.allocate(dim),
        finish.allocate(dim, shape.rows),
        hop.allocate(dim, shape.rows),
        bipop.Restarts(most=samples),
        cma_run.allocate(dim, samples + options.batch_size),
        surrogate.allocate(dim),
        evolution.allocate(dim, members),
    )


@inline
def ask(state: State, own: AutoState) -> int:
    returns = own.hops.minima.p.returns * shares.has_smooth_rows(state, own)  # DE gets little there
    own.plan.has_converged = elite.has_converged(state, own.finish.variables, returns)
    traits.read_population(state, own.traits)
    shares.divide(state, own)
    needed, rows = turns.credit_needed(own.turns, own.plan.by_batches), 0
    for searcher, turn in enumerate(own.turns):
        is_due = turn.share > 0.0 and turn.credit >= needed
        turn.first, turn.rows = rows, 0
        if searcher == CMA:
            turn.rows = ask_cma(state, own, rows, is_due)
        elif is_due:
            turn.rows = ask_searcher(state, own, searcher, rows)
        attribution.claim(state.accounts[searcher], rows, turn.rows)
        rows += turn.rows
    turns.pay(own.turns, rows)
    keep_in_box(state, rows)
    return rows


@inline
def tell(state: State, own: AutoState, count: int) -> None:
    complete_batch(state, count, own.turns[CMA].first + own.turns[CMA].rows)
    traits.read_violations(state, own.traits, count)
    for searcher, turn in enumerate(own.turns):
        if turn.rows:
            tell_searcher(state, own, searcher, turn.first, turn.rows)
    elite.update(state, own.turns, count, own.bipop.is_large and own.bipop.large_evals > 0)
    if own.plan.has_converged and not finish.is_descending(own.finish):
        state.run.finish = convergence.MADE


@inline
def ask_searcher(state: State, own: AutoState, searcher: int, first: int) -> int:
    p = own.plan
    if searcher == PROBES:
        return traits.ask_probes(state, first)
    if searcher == GROUPS:
        return groups.ask(state, own.groups, first)
    if searcher == DESCENT:
        descent.look_ahead_if_idle(own.finish.descent.p[0], p.batch_size)
        return finish.ask_descent(state, own.finish, first)
    if searcher == HOP:
        return hop.ask(state, own.hops, own.groups, own.finish.guess, first)
    if not own.de.p.running:
        evolution.begin_run(state, own.de, p.de_left, p.use_lshade)
    return evolution.ask(state, own.de, first)


@inline
def ask_cma(state: State, own: AutoState, first: int, is_due: bool) -> int:
    """It can use any number of points, so it fills the batch."""
    p, es = own.plan, own.cma.es
    if not (is_due or first % p.batch_size):
        return 0
    if not own.cma.p.running:
        bipop.restart(state, own.bipop, own.cma, own.groups, own.finish.guess)
        surrogate.forget(own.model)
    if p.use_model and es.p.drawn == 0:
        surrogate.rank_generations(state, own.model, es, first)
    count = es.p.wanted - es.p.drawn if is_due else 0
    return cma.ask(state, es, first, count + -(first + count) % p.batch_size)


@inline
def tell_searcher(state: State, own: AutoState, searcher: int, first: int, rows: int) -> None:
    """A search that ends on the best point so far hands it to the hops."""
    if searcher == PROBES:
        traits.tell_probes(state, own.traits, first)
    elif searcher == GROUPS:
        groups.tell(state, own.groups, own.traits, first, rows)
    elif searcher == HOP:
        hop.tell(state, own.hops, own.groups, own.traits, first)
    elif searcher == DESCENT:
        finish.tell_descent(state, own.finish, own.traits, first, rows)
        if not finish.is_descending(own.finish):
            hop.adopt(own.hops, own.finish.at, 0)
    elif searcher == CMA:
        if own.plan.use_model:
            surrogate.take_in(state, own.model, own.cma.es, first, rows)
        cma_run.tell(state, own.cma, first, rows)
        if not own.cma.p.running and cma_run.is_leading(state, own.cma):
            hop.adopt(own.hops, own.cma.best, 0)
    else:
        evolution.tell(state, own.de, first, own.plan.de_left)
        best = own.de.member.best
        is_of_use = best.rank[0] <= state.best.rank[0] or own.groups.p.count > 1  # in some group
        if not own.de.p.running and is_of_use:
            hop.adopt(own.hops, best, 0)


AUTO = Algorithm(
    "auto",
    AutoOptions,
    plan,
    start,
    ask,
    tell,
    revision=3,
    plan_rows=plan_rows,
    searchers=("probes", "groups", "descent", "hop", "de", "cma"),
    unclaimed="sample",
)
