"""What the searcher `swap` holds."""

from typing import Any, NamedTuple

import numpy as np

from ....._engine.records import Record
from ....common.points import KeptPoints, allocate_points
from ....descent import loop, methods
from ....descent.state import Descent
from ...interface import Room, Setting
from . import pool
from .pool import NOBODY, Pool

# What the next points are for: other combinations, the start of a descent, or that descent.
CHANGES, START, DESCENT = range(3)

# Chosen on the tuning half of benchmarks/mixed.py.
_CANDIDATES, _BARGAINS = 64, 16
_MOST_CHANGES = 64  # in one batch


class Search(Record):
    phase: int = CHANGES
    round: int = 1  # it counts the fresh starts
    evals: int = 0  # in this round
    evals_at_lead: int = 0  # when the best combination last changed
    lead: int = 0  # that combination, as a hash
    adopted: int = NOBODY  # the number of the run's last best point that the pool has seen
    credit: float = 0.0  # evaluations for descents in combinations that do not lead
    member: int = 0  # of the pool, that the descent is for
    start_f: float = 0.0  # its value when that began
    has_model: bool = False  # whether the descent has measured slopes, from which it can forecast


class Swaps(NamedTuple):
    search: Search
    candidates: Pool
    bargains: Pool  # infeasible but below the lead, and ranked by their violation over that gain
    parents: np.ndarray  # for each point in the batch, as in `Pool`
    newcomer: KeptPoints  # a point on its way into a pool
    descent: Descent[Any]


def room(setting: Setting) -> Room:
    points = max(_MOST_CHANGES, loop.most_points(setting.dim)) * setting.has_integers
    return Room(points, 2 * points)


def allocate(setting: Setting) -> Swaps:
    """A run without integers needs only the types."""
    dim, rows = setting.dim, setting.rows
    if not setting.has_integers:
        dim, rows = 1, rows._replace(length=min(rows.length, 1))
    return Swaps(
        Search(),
        candidates=pool.allocate(_CANDIDATES, dim),
        bargains=pool.allocate(_BARGAINS, dim),
        parents=np.zeros(room(setting).points, np.int64),
        newcomer=allocate_points(1, dim),
        descent=methods.allocate(dim, rows),
    )
