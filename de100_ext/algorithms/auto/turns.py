"""Whose turn it is.

Each searcher earns its share of every batch as credit, and pays for the points that it asks. All
that are not in debt ask in the same batch.
"""

import math
from collections.abc import Sequence

from ..._compiled.jit import CHECKED, plain
from ..._engine.records import repeated
from .interface import Room, Setting, Turn
from .policy import Budget, Decision
from .roster import CMA, DE, DESCENT, GROUPS, HOP, PROBES


def allocate(setting: Setting, rooms: Sequence[Room]) -> Sequence[Turn]:
    turns = repeated(Turn(room=0, batch_size=setting.batch_size), len(rooms))
    for turn, room in zip(turns, rooms, strict=True):
        turn["room"] = room.points
    return turns


@plain
def assign(turns: Sequence[Turn], decision: Decision, budget: Budget) -> None:
    """Write the policy's decision into the turns, and mark those that are due."""
    split = decision.split
    for k, turn in enumerate(turns):
        turn.share = decision.others * decision.parts[k]
        turn.planned_share = split.others * decision.parts[k]
    turns[PROBES].share, turns[GROUPS].share = decision.probes, decision.groups
    turns[DESCENT].share = decision.descent
    turns[HOP].share, turns[HOP].planned_share = decision.hop, split.hop
    turns[CMA].share, turns[CMA].planned_share = decision.cma, split.cma
    turns[DE].share, turns[DE].planned_share = decision.de, split.de
    for turn in turns:
        turn.evals_left = turn.planned_share * budget.left
    turns[DE].evals_left = split.de_left
    mark_due(turns, budget.by_batches)


@plain
def mark_due(turns: Sequence[Turn], everybody: bool) -> None:
    """Scale the shares to a sum of 1. If all are in debt, the one that owes least is due."""
    total, richest = 0.0, -math.inf
    for turn in turns:
        total += turn.share
    if CHECKED:
        assert 0.0 < total < math.inf, "the policy has given nobody a share"
    for turn in turns:
        turn.share /= total
        if turn.share > 0.0:
            richest = max(richest, turn.credit)
        if turn.share == 0.0 or everybody:
            turn.credit = 0.0
    for turn in turns:
        turn.is_due = turn.share > 0.0 and turn.credit >= min(0.0, richest)


@plain
def may_ask(turns: Sequence[Turn], k: int) -> bool:
    """Whether searcher k is due, or is the last one and has a batch to fill."""
    turn = turns[k]
    is_open = turn.first == 0 or turn.first % turn.batch_size != 0
    return turn.is_due or (is_open and k == len(turns) - 1)


@plain
def pay(turns: Sequence[Turn], batch: int) -> None:
    for turn in turns:
        turn.credit += turn.share * batch - turn.count
        turn.used += turn.count
