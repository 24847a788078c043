"""auto: one budget shared among searchers that fail on different problems. It is our own design.

For each batch, `facts.py` reads how the run stands, and `policy.py` turns that and the weights of
`weights.toml` into a share for each searcher. `turns.py` says who is due, and their points are
merged into one batch. `interface.py` says what a searcher is, and `roster.py` lists them.
Under random noise, `answer.py` chooses the best point.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._compiled.jit import CHECKED, inline, routine
from ..._engine import attribution, convergence
from ..._engine.algorithm import Algorithm
from ..._engine.options import MIN_POP_SIZE, Options, choice, initial_size, whole
from ..._engine.records import Record
from ..._engine.state import Shape, State, padded
from ..common import traits
from ..common.batch import complete_batch, keep_in_box
from ..descent import methods
from . import answer, dispatch, elite, facts, findings, policy, turns, weights
from .findings import Findings, returns, visited
from .interface import Setting, Turn
from .outlook import budget_of
from .roster import CMA, DE, DESCENT, NAMES, PROBES
from .searchers import cma, descent, probes
from .searchers.probes import repeats

REVISION = 3  # it rises once for a release at most; 0.2.0 was released with 2

# What `without` takes. The probes must run, "bfgs" is an older name, and "model" is part of CMA-ES.
_OPTIONAL = *(name for name in NAMES if name != "probes"), "bfgs", "model"


@dataclass(frozen=True)
class AutoOptions(Options):
    pop_size: int | None = whole(None, MIN_POP_SIZE)  # of the first sample, 2·D
    batch_size: int = whole(1, 1)  # every batch is a multiple of it
    without: str = choice("nothing", *_OPTIONAL)  # to see what a searcher is worth


class Stopping(Record):
    has_converged: bool = False  # as `tol` asks, but for the last descent
    deadline: int = 0  # under random noise, the evaluation at which a run that has converged ends


class AutoState(NamedTuple):
    stopping: Stopping
    turns: Sequence[Turn]
    findings: Findings
    searchers: Any  # the state of each, under its name
    work: policy.Weights  # under this name, they are not saved


def plan(options: AutoOptions, dim: int, max_evals: int) -> Shape:
    size = initial_size(options.pop_size, min(max(2 * dim, 8), 100), max_evals)
    size += -size % options.batch_size
    return _with_room(options, Shape(size, (0.5, 0.5)), dim)


def plan_rows(options: AutoOptions, shape: Shape, dim: int) -> Shape | None:
    return _with_room(options, shape, dim) if methods.can_use(shape.rows, dim) else None


def _with_room(options: AutoOptions, shape: Shape, dim: int) -> Shape:
    """All searchers may ask in the same batch."""
    rooms = dispatch.rooms(_setting(options, shape, dim))
    return shape._replace(
        extra_trials=max(sum(room.points for room in rooms) - shape.size, 0),
        extra_numbers=sum(room.vectors for room in rooms) * padded(dim),
    )


def _setting(options: AutoOptions, shape: Shape, dim: int) -> Setting:
    without = "descent" if options.without == "bfgs" else options.without
    return Setting(dim, shape.rows, options.batch_size, without, shape.has_integers)


def start(options: AutoOptions, shape: Shape, dim: int) -> AutoState:
    setting = _setting(options, shape, dim)
    return AutoState(
        Stopping(),
        turns.allocate(setting, dispatch.rooms(setting)),
        findings.allocate(dim, shape.rows, shape.has_integers),
        dispatch.allocate(setting),
        weights.for_run(setting.without),
    )


@inline
def ask(state: State, own: AutoState) -> int:
    if state.run.has_integers and not own.findings.traits.is_read:
        visited.add_points(state, own.findings.visited, state.pop.x[: state.run.size])
    traits.read_population(state, own.findings.traits)
    avoids_repeats = state.run.has_integers and not elite.needs_repeats(state)
    share_out(state, own)
    count = 0
    for k, turn in enumerate(own.turns):
        turn.first, turn.count = count, 0
        if turns.may_ask(own.turns, k):
            turn.count = dispatch.ask(k, state, own.searchers, own.findings, turn)
        if state.run.has_integers:
            mark_visited(state, own.findings, turn, avoids_repeats and k in (DE, CMA))
        attribution.claim(state.accounts[k], turn.first, turn.count)
        count += turn.count
    if CHECKED:
        assert count > 0 and count % own.turns[0].batch_size == 0, "the batch is not full"
    turns.pay(own.turns, count)
    keep_in_box(state, count)
    return answer.cut_batch(state, own.findings.contest, count, own.turns[0].batch_size)


@routine
def mark_visited(state: State, findings: Findings, turn: Turn, may_move: bool) -> None:
    """A random sample may move on to a new point. A descent or a probe needs the one it chose."""
    points = state.trials.x[turn.first : turn.first + turn.count]
    if may_move:
        for x in points:
            visited.claim(state, findings.visited, x)
    else:
        visited.add_points(state, findings.visited, points)


@inline
def share_out(state: State, own: AutoState) -> None:
    """Begin or end the descent from the best point, and then set the turns by the policy."""
    budget, problem = budget_of(state.run), facts.problem(state, own.findings)
    has_converged = elite.has_converged(state, own.findings, policy.has_smooth_rows(problem))
    own.stopping.has_converged = has_converged
    if problem.is_random:
        budget = budget_until_deadline(state, own.stopping, budget)
        answer.plan_ending(state, own.findings, own.searchers, budget, own.turns[0].batch_size)
    state.run.finish = convergence.OWED  # a call that comes too early lapses
    period = policy.period_of(budget, problem, has_converged, own.turns[DESCENT].used)
    if own.work.uses.descent:
        descent.begin_or_end(state, own.searchers.descent, own.findings, period)
    if probes.has_hit_to_check(state) and not problem.is_random:  # it must not wait for its turn
        own.turns[PROBES].credit = 0.0
    standing = facts.standing(state, own.searchers, own.findings, own.turns)
    turns.assign(own.turns, policy.decide(budget, problem, period, standing, own.work), budget)


@inline
def budget_until_deadline(state: State, stopping: Stopping, budget: policy.Budget) -> policy.Budget:
    """Under random noise, a run that has converged ends in the same stages as one at its limit."""
    run = state.run
    if run.n_evals >= stopping.deadline:
        is_called = stopping.has_converged and run.finish == convergence.CALLED
        stopping.deadline = int((1 + policy.AVERAGING_SHARE) * run.n_evals) if is_called else 0
    left = float(stopping.deadline - run.n_evals)
    if not 0.0 < left < budget.left:
        return budget
    return policy.Budget(
        budget.dim, float(stopping.deadline), left, budget.batches, math.inf, False
    )


@inline
def tell(state: State, own: AutoState, told: int) -> None:
    complete_batch(state, told, own.turns[-1].first + own.turns[-1].count)
    traits.read_violations(state, own.findings.traits, told)
    for k, turn in enumerate(own.turns):
        if turn.count:
            dispatch.tell(k, state, own.searchers, own.findings, turn)
    if own.findings.traits.is_random:
        answer.take_nominees(state, own.findings, own.searchers, own.turns)
        answer.report(state, own.findings.contest, own.turns[PROBES])
    elif not state.run.is_random:
        has_doubts = repeats.has_doubts(state, own.searchers.probes.repeats, own.findings.traits)
        state.run.doubt = math.inf if has_doubts else 0.0
    is_confirmed = returns.are_enough(state, own.findings.returns, own.findings.grouping.order)
    is_confirmed |= cma.is_second_opinion(state, own.searchers.cma)
    best_before_de = own.searchers.de.schedule.best_before
    elite.update(state, own.turns[DE], own.turns[CMA], told, is_confirmed, best_before_de)
    will_descend = descent.is_descending(own.searchers.descent) and own.turns[DESCENT].share > 0.0
    is_made = own.stopping.has_converged and not will_descend
    if state.run.is_random:
        is_made = 0 < own.stopping.deadline <= state.run.n_evals
    if is_made:
        state.run.finish = convergence.MADE


AUTO = Algorithm(
    "auto",
    AutoOptions,
    plan,
    start,
    ask,
    tell,
    revision=REVISION,
    searchers=NAMES,
    unclaimed="sample",
    looks_for_noise=True,
    plan_rows=plan_rows,
    residual_readers=("descent", "hop", "swap"),
    compile_seconds=25,
)
