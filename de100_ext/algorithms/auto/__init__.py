"""auto: one budget shared among searchers that fail on different problems. It is our own design.

BFGS descends from the best point at the start, now and then, and at the end. In between, hops among
local minima, restarts of CMA-ES and laps of differential evolution run side by side. `shares.py`
says how much each gets, and `turns.py` merges their points into one batch.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline
from ..._engine import convergence
from ..._engine.algorithm import Algorithm
from ..._engine.options import MIN_POP_SIZE, Options, choice, initial_size, whole
from ..._engine.state import Record, Shape, State, padded
from ..searchers import bfgs, bipop, cma, cma_run, evolution, findings, finish, groups, hop
from ..searchers.basics import complete_batch, keep_in_box
from . import elite, shares, turns
from .turns import CMA, DE, DESCENT, GROUPS, HOP, PROBES

_LEFT_OUT = {"nothing": -1, "groups": GROUPS, "bfgs": DESCENT, "hop": HOP, "cma": CMA, "de": DE}


@dataclass(frozen=True)
class AutoOptions(Options):
    pop_size: int | None = whole(None, MIN_POP_SIZE)  # of the first sample, 2·D
    without: str = choice(*_LEFT_OUT)  # to see what a searcher is worth


class Own(NamedTuple):
    plan: Record
    turns: np.ndarray
    found: Record
    groups: groups.Groups
    finish: finish.Finish
    hops: hop.Hops
    bipop: Record
    cma: cma_run.Run
    laps: evolution.Laps


def plan(options: AutoOptions, dim: int, max_evals: int) -> Shape:
    descents, samples = 1 + hop.most_walkers(dim), bipop.most_samples(dim)
    members = evolution.most_members(dim)
    rows = groups.MOST_ROWS + descents * bfgs.most_rows(dim) + samples + members
    own_numbers = (descents * bfgs.most_rows(dim) + 3 * samples + 8 * members) * padded(dim)
    size = initial_size(options.pop_size, min(max(2 * dim, 8), 100), max_evals)
    return Shape(size, (0.5, 0.5), extra_trials=rows, extra_numbers=own_numbers)


def start(options: AutoOptions, shape: Shape, dim: int) -> Own:
    return Own(
        shares.allocate(_LEFT_OUT[options.without]),
        turns.allocate(),
        findings.allocate(),
        groups.allocate(dim),
        finish.allocate(dim),
        hop.allocate(dim),
        bipop.allocate(),
        cma_run.allocate(dim, bipop.most_samples(dim)),
        evolution.allocate(dim),
    )


@inline
def ask(state: State, own: Own) -> int:
    convergence.owe_finish(state.run)
    findings.read_population(state, own.found)
    shares.divide(state, own)
    needed, rows = turns.credit_needed(own.turns, own.plan.by_batches), 0
    for searcher, turn in enumerate(own.turns):
        is_due = turn.share > 0.0 and turn.credit >= needed
        turn.first, turn.rows = rows, ask_searcher(state, own, searcher, rows) if is_due else 0
        rows += turn.rows
    turns.pay(own.turns, rows)
    keep_in_box(state, rows)
    return rows


@inline
def tell(state: State, own: Own, count: int) -> None:
    complete_batch(state, count, own.turns[DE].first + own.turns[DE].rows)
    findings.read_violations(state, own.found, count)
    for searcher, turn in enumerate(own.turns):
        if turn.rows:
            tell_searcher(state, own, searcher, turn.first, turn.rows)
    elite.update(state, own.turns, count, own.bipop.is_large and own.bipop.large_evals > 0)
    if not finish.is_descending(own.finish):
        convergence.note_finish(state.run)


@inline
def ask_searcher(state: State, own: Own, searcher: int, first: int) -> int:
    p = own.plan
    if searcher == PROBES:
        return findings.ask_probes(state, first)
    if searcher == GROUPS:
        return groups.ask(state, own.groups, first)
    if searcher == DESCENT:
        return finish.ask_descent(state, own.finish, first)
    if searcher == HOP:
        return hop.ask(state, own.hops, own.groups, first, p.hop_left, p.walkers, p.greed)
    if searcher == CMA:
        if not own.cma.p.running:
            bipop.restart(state, own.bipop, own.cma, own.groups, p.cma_left, p.least_samples)
        return cma.ask(state, own.cma.es, first)
    if not own.laps.p.running:
        evolution.begin_lap(state, own.laps, p.de_left, p.careful)
    return evolution.ask(state, own.laps, first)


@inline
def tell_searcher(state: State, own: Own, searcher: int, first: int, rows: int) -> None:
    """A search that ends on the best point so far hands it to the hops."""
    if searcher == PROBES:
        findings.tell_probes(state, own.found, first)
    elif searcher == GROUPS:
        groups.tell(state, own.groups, own.found, first, rows)
    elif searcher == HOP:
        hop.tell(state, own.hops, own.groups, own.found, first)
    elif searcher == DESCENT:
        finish.tell_descent(state, own.finish, first, rows)
        if not finish.is_descending(own.finish):
            hop.adopt(own.hops, own.finish.at, 0)
    elif searcher == CMA:
        cma_run.tell(state, own.cma, first)
        if not own.cma.p.running and cma_run.is_leading(state, own.cma):
            hop.adopt(own.hops, own.cma.best, 0)
    else:
        evolution.tell(state, own.laps, first, own.plan.de_left)
        best = own.laps.member.best
        is_of_use = best.rank[0] <= state.best.rank[0] or own.groups.p.count > 1  # in some group
        if not own.laps.p.running and is_of_use:
            hop.adopt(own.hops, best, 0)


AUTO = Algorithm(
    "auto", AutoOptions, plan, start, ask, tell, revision=2, plan_rows=lambda shape, rows, dim: None
)
