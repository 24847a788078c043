"""The answer under random noise: who may become it, and what the run reports of it.

The engine's best point is then the incumbent of the probes' races, with its mean for a value. A run
ends in three stages: the search, the last races, and fresh evaluations of the winner.
"""

import math
from collections.abc import Sequence
from typing import Any

from ..._compiled.jit import inline, routine
from ..._engine.ranking import assign_ranks
from ..._engine.selection import copy_point
from ..._engine.state import UNEVALUATED, State
from .findings import Findings
from .findings import tallies as tally
from .findings.contest import (
    CMA_CENTRE,
    LOCAL_MINIMUM,
    LOW_SAMPLE,
    NOBODY,
    Contest,
    is_open,
    nominate,
)
from .findings.tallies import FIRST_CONSTRAINT, FRESH, INCUMBENT, SIGN, VALUE, VIOLATION
from .interface import Turn
from .policy import Budget
from .roster import CMA, DESCENT, HOP, PROBES
from .searchers import descent

# The fresh evaluations: a share of the budget, within these limits. The last races get half as much
# again. Under a limit on batches, each has its own number of those.
_FRESH_SHARE, _FEWEST, _MOST_FRESH, _RACES_OVER_FRESH = 0.02, 4, 1000.0, 1.5
_FRESH_BATCHES, _LAST_BATCHES = 1, 3

_SURE = 3.9  # standard errors, by which a mean of many must lie below the target
_FEWEST_ALIKE = 16  # values that are all the same, as a count may be by chance
_SAFE = 2.0  # standard deviations, by which a low sample must keep the constraints
_FAR_AHEAD = 5.0  # likewise, by which it must lead to have the next race


@routine
def plan_ending(
    state: State, findings: Findings, searchers: Any, budget: Budget, size: int
) -> None:
    """Say which stage this is. `size` is the option `batch_size`."""
    contest, timetable = findings.contest, findings.contest.timetable
    fresh = max(min(_FRESH_SHARE * budget.total, _MOST_FRESH), _FEWEST, size)
    timetable.race_evals, timetable.fills_batches = _RACES_OVER_FRESH * fresh, budget.by_batches
    for_races = budget.left - fresh if budget.batches_left > _FRESH_BATCHES else 0.0
    for_search = for_races - timetable.race_evals if budget.batches_left > _LAST_BATCHES else 0.0
    if for_search <= 0.0 and not timetable.is_last:
        could_win = descent.has_made_steps(searchers.descent)
        could_win &= descent.has_best(state, searchers.descent, findings)
        nominate_searches(contest, searchers, could_win, searchers.cma.run.watch.running)
    timetable.is_last = for_search <= 0.0
    timetable.is_closed = timetable.is_last and (for_races <= 0.0 or not is_open(contest))
    left = math.inf if timetable.is_closed else for_races if timetable.is_last else for_search
    timetable.stage_ends_at = state.run.n_evals + left
    if budget.by_batches:  # then no batch is cut, and the last but one ends its race
        timetable.stage_ends_at = math.inf if budget.batches_left > _FRESH_BATCHES + 1 else 0.0
    if timetable.is_closed:
        contest.race.challenger, contest.nominators[:] = NOBODY, NOBODY
    else:
        tally.clear(contest.tallies, FRESH)


@inline
def cut_batch(state: State, contest: Contest, count: int, size: int) -> int:
    """Shorten a batch that would take the evaluations of the next stage."""
    left = contest.timetable.stage_ends_at - state.run.n_evals
    return min(count, size * math.ceil(left / size)) if 0.0 < left < count else count


@inline
def nominate_searches(contest: Contest, searchers: Any, of_descent: bool, of_cma: bool) -> None:
    if of_descent:
        nominate(contest, LOCAL_MINIMUM, DESCENT, searchers.descent.from_best.descent.at.x[0])
    if of_cma and searchers.cma.restarts.averaged:
        nominate(contest, CMA_CENTRE, CMA, searchers.cma.centre)


@routine
def take_nominees(state: State, findings: Findings, searchers: Any, turns: Sequence[Turn]) -> None:
    """These are the ends of searches, and the lowest sample since the last one was raced."""
    contest, minima, seen = findings.contest, findings.minima, findings.contest.seen
    if contest.timetable.is_last:
        return
    lead, last_seen = minima.counts.lead, seen.lead
    seen.lead = minima.points.rank[lead]
    if turns[HOP].count and seen.lead != last_seen:
        nominate(contest, LOCAL_MINIMUM, HOP, minima.points.x[lead])
    has_descended = turns[DESCENT].count > 0 and not descent.is_descending(searchers.descent)
    has_sampled = turns[CMA].count > 0 and not searchers.cma.run.watch.running
    nominate_searches(contest, searchers, has_descended, has_sampled)
    if contest.nominators[LOW_SAMPLE] == NOBODY:
        seen.low_sample = UNEVALUATED
    for k, turn in enumerate(turns):
        for place in range(turn.first, turn.first + (turn.count if k != PROBES else 0)):
            rank = state.trials.rank[place]
            if rank < min(seen.low_sample, state.best.rank[0]) and is_safe(state, contest, place):
                seen.low_sample, gain = rank, state.best.f[0] - state.trials.f[place]
                contest.race.is_sample_far_ahead = gain > _FAR_AHEAD * state.run.noise
                nominate(contest, LOW_SAMPLE, k, state.trials.x[place])


@inline
def is_safe(state: State, contest: Contest, place: int) -> bool:
    """The lowest feasible sample is so by luck. While the incumbent is feasible, ask for more."""
    safe = True
    for j in range(tally.constraints(contest.tallies)):
        noise = tally.deviation(contest.tallies, INCUMBENT, FIRST_CONSTRAINT + j)
        safe &= state.work.rows[place, j] + _SAFE * noise <= 0.0
    return safe or state.best.violation[0] > 0.0


@routine
def report(state: State, contest: Contest, probes: Turn) -> None:
    """Make the incumbent the run's best point. The batch's first row gets its mean constraints."""
    run, best, race, tallies = state.run, state.best, contest.race, contest.tallies
    if not run.is_random:  # the point just probed is the first incumbent
        race.winning_place, race.searcher = probes.first, PROBES
        if run.improved:  # a sample of this batch has taken its place as the best
            nominate(contest, LOW_SAMPLE, PROBES, best.x[0])
    run.is_random, run.improved = True, race.winning_place != NOBODY
    if run.improved:
        copy_point(best, 0, state.trials, race.winning_place)
        state.accounts[race.searcher].found, race.winning_place = best.eval_index[0], NOBODY
    k = FRESH if tallies.counts[FRESH, VALUE] >= _FEWEST else INCUMBENT
    count, mean = tallies.counts[k, VALUE], tallies.mean[INCUMBENT]
    best.f[0] = tallies.mean[k, VALUE] if count else best.f[0]
    run.noise = tally.deviation(tallies, INCUMBENT, VALUE)
    run.doubt = doubt_of(tallies, VALUE) if is_surely_feasible(contest) else math.inf
    constraints = tally.constraints(tallies)
    run.has_mean_row = constraints > 0
    best.violation[0] = mean[VIOLATION] if mean[SIGN] > 0.0 and not constraints else 0.0
    for j in range(constraints):
        state.work.rows[0, j] = mean[FIRST_CONSTRAINT + j]
        best.violation[0] += max(mean[FIRST_CONSTRAINT + j], 0.0)
    assign_ranks(best, 1, 0.0)


@inline
def is_surely_feasible(contest: Contest) -> bool:
    """Whether the incumbent keeps the constraints so clearly that a run may stop at its target."""
    tallies, is_sure = contest.tallies, True
    for j in range(FIRST_CONSTRAINT if tally.constraints(tallies) else SIGN, tallies.mean.shape[1]):
        if contest.race.has_random_constraints or tallies.root[INCUMBENT, j] > 0.0:
            is_sure &= tallies.mean[INCUMBENT, j] + doubt_of(tallies, j) <= 0.0
    return is_sure


@routine
def doubt_of(tallies: tally.Tallies, j: int) -> float:
    """How far the incumbent's true mean j may lie above the one seen.

    It is about Student's bound for a chance of 5e-5, as a run tests many points many times.
    """
    count, noise = tallies.counts[INCUMBENT, j], tally.deviation(tallies, INCUMBENT, j)
    if count < (_FEWEST if noise else _FEWEST_ALIKE):
        return math.inf
    return _SURE * (1 + 5 / (count - 3)) * noise / math.sqrt(count)
