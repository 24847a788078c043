"""Under random noise: the point that is believed best, and those that may replace it."""

import math
from typing import NamedTuple

import numpy as np

from ...._compiled.jit import inline
from ...._compiled.linalg import copy
from ...._engine.records import Record
from ...._engine.state import RowShape, padded
from . import tallies

# The kinds of nominee, in the order in which they get their race, unless a sample is far ahead.
LOCAL_MINIMUM, CMA_CENTRE, LOW_SAMPLE = _KINDS = range(3)
NOBODY = -1


class Race(Record):
    incumbent: int = LOW_SAMPLE  # its kind
    challenger: int = NOBODY
    searcher: int = NOBODY  # whose the challenger is, or was
    tries: int = 0  # of the challenger
    retreats: int = 0  # that the challenger has made towards the incumbent
    has_random_constraints: bool = False
    is_sample_far_ahead: bool = False  # whether the one that waits is lower than luck could make it
    winning_place: int = NOBODY  # in the last batch, if that has made a new incumbent


class Timetable(Record):
    race_evals: float = 0.0  # what the last races have between them
    stage_ends_at: float = math.inf  # the evaluation at which the search, or then the races, end
    is_last: bool = False  # whether the search is over
    is_closed: bool = False  # whether the races are over too
    fills_batches: bool = False  # whether batches are scarce, so that each should be full


class Seen(Record):
    """Ranks, by which a new nominee is recognised."""

    low_sample: int = 0  # that waits
    lead: int = 0  # of the hops' minima


class Contest(NamedTuple):
    race: Race
    timetable: Timetable
    seen: Seen
    nominees: np.ndarray  # a point of each kind
    nominators: np.ndarray  # the number of its searcher, or NOBODY if none waits
    x: np.ndarray  # the incumbent and the challenger
    tallies: tallies.Tallies


def allocate(dim: int, rows: RowShape) -> Contest:
    return Contest(
        Race(),
        Timetable(),
        Seen(),
        nominees=np.zeros((len(_KINDS), padded(dim))),
        nominators=np.full(len(_KINDS), NOBODY),
        x=np.zeros((2, padded(dim))),
        tallies=tallies.allocate(rows),
    )


@inline
def nominate(contest: Contest, kind: int, searcher: int, x: np.ndarray) -> None:
    copy(contest.nominees[kind], x)
    contest.nominators[kind] = searcher


@inline
def next_nominee(contest: Contest) -> int:
    if contest.race.is_sample_far_ahead and contest.nominators[LOW_SAMPLE] != NOBODY:
        return LOW_SAMPLE
    for kind in range(len(contest.nominators)):
        if contest.nominators[kind] != NOBODY:
            return kind
    return NOBODY


@inline
def is_open(contest: Contest) -> bool:
    """Whether a race is under way, or a nominee waits for one."""
    return contest.race.challenger != NOBODY or next_nominee(contest) != NOBODY
