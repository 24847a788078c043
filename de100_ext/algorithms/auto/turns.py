"""Whose turn it is.

Each searcher earns its share of every batch as credit, and pays for the points that it asks. All
that are not in debt ask in the same batch.
"""

import math

import numpy as np

from ..._compiled.jit import inline
from ..._engine.state import record
from ..searchers.basics import records

PROBES, GROUPS, DESCENT, HOP, CMA, DE = _SEARCHERS = range(6)


def allocate() -> np.ndarray:
    """`first` and `rows` are a searcher's place in the batch, and `used` all its evaluations."""
    return records(len(_SEARCHERS), record(share=0.0, credit=0.0, used=0, first=0, rows=0))


@inline
def credit_needed(turns: np.ndarray, everybody: bool) -> float:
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
def pay(turns: np.ndarray, rows: int) -> None:
    for turn in turns:
        turn.credit += turn.share * rows - turn.rows
        turn.used += turn.rows
