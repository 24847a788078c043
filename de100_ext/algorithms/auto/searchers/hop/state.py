"""What the hops hold, and each of their walkers."""

from typing import Any, NamedTuple

import numpy as np

from ....._compiled.copies import Copies
from ....._engine.records import Record
from ....descent import loop, methods
from ....descent.state import Descent
from ...interface import Room, Setting
from . import golden

# What a walker's next points are for: none, its start, either local search, or a graft.
IDLE, START, DESCENT, LINE, GRAFT = range(5)
NO_PARENT = -1  # of a walker that is to add a minimum

_FIRST_SIGMA = 0.02  # in widths of the box; chosen on CEC2019, BBOB and CEC2017


class Trip(Record):
    phase: int = IDLE
    count: int = 0  # its points in the batch
    n: int = 0  # variables
    parent: int = 0  # the minimum that it has left
    parent_rank: int = 0
    by_line: bool = False
    is_fresh: bool = False  # whether its start owes nothing to a minimum
    measures: bool = False  # whether its start is where the box says little of the scale
    adapts: bool = False  # whether its step had the size `sigma`
    step: float = 0.0
    cost: int = 0  # in evaluations
    home: float = 0.0  # this near to its parent, it is only sliding back


class Walker(NamedTuple):
    trip: Trip
    variables: np.ndarray  # the first n are the group that it walks in
    descent: Descent[Any]  # `descent.at` is where the walker is, in every phase
    line: golden.Line


class Style(Record):
    """With rows, a descent is so much stronger that it pays to hop further, and let it finish."""

    scatter: float  # the chance of a uniform start, beside the moves' own
    shortest_kick: float
    takes_short_steps: bool  # and line searches
    patience: float  # see the descent's `Limits`
    walker_budget: float  # of the hops' whole share, for each that walks side by side


class Tally(Record):
    """Fading sums of what one kind of local search has won and cost."""

    wins: float = 1.0
    cost: float = 100.0  # in evaluations


class StepSize(Record):
    sigma: float = _FIRST_SIGMA  # of a step from the leader


class Hops(NamedTuple):
    style: Style
    step_size: StepSize
    by_descent: Tally
    by_line: Tally
    walkers: Copies[Walker]


def most_walkers(setting: Setting) -> int:
    return min(32 if setting.dim <= 16 else 16, methods.most_descents(setting.rows, setting.dim))


def room(setting: Setting) -> Room:
    points = most_walkers(setting) * loop.most_points(setting.dim)
    return Room(points, points)


def allocate(setting: Setting) -> Hops:
    dim = setting.dim
    descent = methods.allocate(dim, setting.rows)
    walker = Walker(Trip(), np.zeros(dim, np.int64), descent, golden.allocate(dim))
    return Hops(
        _style(setting), StepSize(), Tally(), Tally(), Copies(walker, most_walkers(setting))
    )


def _style(setting: Setting) -> Style:
    if setting.rows.kind:  # chosen on the odd-numbered G problems, and on some of NIST's fits
        return Style(
            scatter=0.5,
            shortest_kick=0.05,
            takes_short_steps=False,
            patience=100,
            walker_budget=300,
        )
    return Style(
        scatter=0, shortest_kick=3e-3, takes_short_steps=True, patience=30, walker_budget=30
    )
