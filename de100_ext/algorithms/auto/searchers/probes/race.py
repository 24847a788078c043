"""A race between the point that is believed best and a challenger, after Maron and Moore (1997).

Both are evaluated again and again, until their means are clearly apart or the race has had its
evaluations. A tie goes to a point that is itself a mean of many, before a sample that was low. A
challenger that is better but may break a constraint tries again from nearer the incumbent.
"""

import math

from ....._compiled.jit import inline, routine
from ....._compiled.linalg import copy, mix
from ....._engine.state import State
from ....common.points import is_same_point
from ....common.traits import ProblemTraits
from ...findings import tallies as tally
from ...findings.contest import LOW_SAMPLE, NOBODY, Contest, is_open, next_nominee
from ...findings.tallies import (
    CHALLENGER,
    FIRST_CONSTRAINT,
    FRESH,
    INCUMBENT,
    SIGN,
    VALUE,
    VIOLATION,
    Tallies,
)
from ...interface import Turn

MOST_POINTS = 32  # in one batch
_OF_A_BATCH = 0.04  # the least share of a large one that the challenger gets, as such are few

# Chosen on the tuning half of benchmarks/inexact.py.
_CLEAR, _HANDICAP, _AT_THE_END = 2.5, 1.2, 1.0  # in standard errors
_TRIES_OF_A_SAMPLE, _TRIES_OF_OTHERS = 0.05, 0.25  # as shares of the last races' evaluations
FEWEST_TRIES, _TRIES_OF_A_SUM, _TRIES_AT_A_LIMIT = 4, 6, 12
_WORTH_A_RISK = 0.25  # of the spread: for such a gain, a point need only just keep the constraints
_RETREAT, _MOST_RETREATS = 0.2, 4  # a share of the way to the incumbent

# How a point stands to the constraints. The first has given no number that could be compared.
_FAILED, _BROKEN, _JUST_OUTSIDE, _JUST_INSIDE, _KEPT = range(5)


@inline
def ask(state: State, contest: Contest, turn: Turn) -> tuple[int, int]:
    """Return how many of the points are the challenger, and how many there are."""
    race, timetable = contest.race, contest.timetable
    while race.challenger == NOBODY and is_open(contest):
        begin_next(contest)
    challenges, count = 0, 2
    if race.challenger != NOBODY:
        challenges = max(race.tries // 2, 2, int(_OF_A_BATCH * turn.batch_size))
        challenges = min(challenges, MOST_POINTS // 2)
        lag = race.tries + challenges - int(contest.tallies.counts[INCUMBENT, VALUE])
        count = challenges + min(max(lag, 1), challenges)
    if timetable.is_last:  # nobody else has any use for the rest of the batch
        wanted = MOST_POINTS if timetable.is_closed or timetable.fills_batches else count
        wanted += -wanted % turn.batch_size
        challenges, count = challenges and challenges + (wanted - count) // 2, wanted
    for k in range(count):
        copy(state.trials.x[turn.first + k], contest.x[CHALLENGER if k < challenges else INCUMBENT])
    return challenges, count


@inline
def begin_next(contest: Contest) -> None:
    """A nominee that is the incumbent itself needs no race."""
    race, kind = contest.race, next_nominee(contest)
    if not is_same_point(contest.nominees[kind], contest.x[INCUMBENT]):
        copy(contest.x[CHALLENGER], contest.nominees[kind])
        race.challenger, race.searcher = kind, contest.nominators[kind]
        race.tries = race.retreats = 0
        tally.clear(contest.tallies, CHALLENGER)
    contest.nominators[kind] = NOBODY


@inline
def tell(
    state: State, contest: Contest, turn: Turn, challenges: int, traits: ProblemTraits
) -> None:
    race, timetable, tallies = contest.race, contest.timetable, contest.tallies
    for place in range(turn.first, min(turn.first + turn.count, state.run.told)):
        k = CHALLENGER if place < turn.first + challenges else INCUMBENT
        copy(contest.x[k], state.trials.x[place])
        tally.take_in(state, tallies, k, place)
        if timetable.is_closed:
            tally.take_in(state, tallies, FRESH, place)
    if race.challenger == NOBODY or state.run.told <= turn.first:
        return
    race.tries += challenges
    for j in range(SIGN, tallies.root.shape[1]):
        race.has_random_constraints |= tallies.root[CHALLENGER, j] > 0.0
    is_sample = race.challenger == LOW_SAMPLE
    most = timetable.race_evals * (_TRIES_OF_A_SAMPLE if is_sample else _TRIES_OF_OTHERS)
    is_over = race.tries >= max(most, _TRIES_AT_A_LIMIT if traits.constrained else FEWEST_TRIES)
    is_over |= timetable.is_last and state.run.n_evals >= timetable.stage_ends_at
    judge(state, contest, turn.first, is_over, traits)


@inline
def judge(state: State, contest: Contest, place: int, is_over: bool, traits: ProblemTraits) -> None:
    """End the race if it is decided. The constraints count first, and then the value."""
    race, tallies, is_sample = contest.race, contest.tallies, contest.race.challenger == LOW_SAMPLE
    own, other = standing(contest, CHALLENGER, is_over), standing(contest, INCUMBENT, is_over)
    if traits.constrained and not tally.constraints(tallies) and race.tries < _TRIES_OF_A_SUM:
        own = min(own, _JUST_INSIDE)  # a sum of zero does not say how near the limit is
    lead = lead_in_value(tallies)
    if own == other == _BROKEN:
        wins = tallies.mean[CHALLENGER, VIOLATION] < tallies.mean[INCUMBENT, VIOLATION]
    elif min(own, other) <= _BROKEN or (own == _KEPT and other == _JUST_OUTSIDE):
        wins = own > other
    elif is_over and own < other:
        gain = tallies.mean[INCUMBENT, VALUE] - tallies.mean[CHALLENGER, VALUE]
        wins = own == _JUST_INSIDE and lead > _CLEAR and gain > _WORTH_A_RISK * traits.spread > 0.0
    elif is_over or lead < (0.0 if is_sample else -_CLEAR) or (lead > _CLEAR and own == _KEPT):
        wins = lead > _HANDICAP * (int(is_sample) - int(race.incumbent == LOW_SAMPLE))
    else:
        return
    if wins:
        copy(contest.x[INCUMBENT], contest.x[CHALLENGER])
        tally.promote_challenger(tallies)
        race.incumbent, race.winning_place = race.challenger, place
    elif own < other and lead > _CLEAR and race.retreats < _MOST_RETREATS:
        mix(contest.x[CHALLENGER], 1 - _RETREAT, contest.x[INCUMBENT], _RETREAT, state.run.dim)
        tally.clear(tallies, CHALLENGER)
        race.tries, race.retreats = 0, race.retreats + 1
        return
    race.challenger = NOBODY


@inline
def lead_in_value(tallies: Tallies) -> float:
    """That of the challenger, in standard errors."""
    count = tallies.counts[:, VALUE]
    pooled = tally.norm_of(tallies.root[CHALLENGER, VALUE], tallies.root[INCUMBENT, VALUE])
    pooled /= math.sqrt(max(count[CHALLENGER] + count[INCUMBENT] - 2, 1.0))
    gain = tallies.mean[INCUMBENT, VALUE] - tallies.mean[CHALLENGER, VALUE]
    error = pooled * math.sqrt(1 / count[CHALLENGER] + 1 / count[INCUMBENT])
    return gain / error if gain else 0.0


@routine
def standing(contest: Contest, k: int, is_over: bool) -> int:
    """Whether the mean of every constraint is clearly kept, or that of any is clearly broken.

    Of many challengers some look feasible by luck, so each must keep a standard deviation inside.
    An equality may be narrower than its noise, so one that is off by less than that is not broken.
    """
    tallies, worst, has_rows = contest.tallies, _KEPT, tally.constraints(contest.tallies) > 0
    for j in range(FIRST_CONSTRAINT if has_rows else SIGN, tallies.mean.shape[1]):
        mean, count = tallies.mean[k, j], tallies.counts[k, j]
        noise = tally.deviation(tallies, k, j)
        if count < _TRIES_AT_A_LIMIT:
            noise = max(noise, tally.deviation(tallies, INCUMBENT, j))
        doubt = max(noise, contest.race.has_random_constraints and not has_rows) / math.sqrt(count)
        doubt *= _AT_THE_END if is_over else _CLEAR
        if not mean <= 0.0 or count == 0.0:
            worst = min(worst, _JUST_OUTSIDE if has_rows and mean <= doubt + noise else _BROKEN)
        elif mean + doubt + noise * (k == CHALLENGER) > 0.0:
            worst = min(worst, _JUST_INSIDE)
    has_numbers = tallies.counts[k, VIOLATION if worst == _BROKEN else VALUE] > 0.0
    return worst if has_numbers else _FAILED
