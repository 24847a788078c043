"""Whose turn it is.

Each searcher earns its share of every batch as credit, and pays for the points that it asks. All
that are not in debt ask in the same batch.
"""

import math
from collections.abc import Sequence

from ..._compiled.jit import inline
from ..._engine.records import Record, repeated

PROBES, GROUPS, DESCENT, HOP, DE, CMA = _SEARCHERS = range(6)


class Turn(Record):
    share: float = 0.0
    credit: float = 0.0
    used: int = 0  # all of the searcher's evaluations
    first: int = 0  # its place in the batch
    rows: int = 0


def allocate() -> Sequence[Turn]:
    return repeated(Turn(), len(_SEARCHERS))


@inline
def credit_needed(turns: Sequence[Turn], everybody: bool) -> float:
    """Scale the shares to a sum of 1, and say who may ask. Somebody always may."""
    total, richest = 0.0, -math.inf
    for turn in turns:
        total += turn.share
    for turn in turns:
        turn.share /= total
        if turn.share > 0.0:
            richest = max(richest, turn.credit)
        if turn.share == 0.0 or everybody:
            turn.credit = 0.0
    return min(0.0, richest)


@inline
def pay(turns: Sequence[Turn], rows: int) -> None:
    for turn in turns:
        turn.credit += turn.share * rows - turn.rows
        turn.used += turn.rows
