"""What the searchers of `auto` have learnt. It is all that they pass to each other."""

from typing import NamedTuple

from ...._engine.state import RowShape
from ...common import guess
from ...common.traits import ProblemTraits
from . import contest, grouping, minima, returns, visited


class Findings(NamedTuple):
    """Every searcher may read all of these. The comments say who writes to each."""

    traits: ProblemTraits  # `probes` the randomness, and each descent the rest
    guess: guess.Guess  # `descent`
    grouping: grouping.Grouping  # `groups`
    minima: minima.Minima  # `hop`; but any searcher may offer a point, by `minima.admit`
    returns: returns.Returns  # `hop`
    contest: contest.Contest  # `probes`, and `answer.py`
    visited: visited.Visited  # all


def allocate(dim: int, rows: RowShape, has_integers: bool) -> Findings:
    traits = ProblemTraits(constrained=rows.kind == "constraints")
    return Findings(
        traits,
        guess.allocate(dim),
        grouping.allocate(dim),
        minima.allocate(dim),
        returns.allocate(dim),
        contest.allocate(dim, rows),
        visited.allocate(has_integers),
    )
