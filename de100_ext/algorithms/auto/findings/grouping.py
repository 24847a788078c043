"""The groups of variables that can be optimised apart. Until more is known, there is one."""

from typing import NamedTuple

import numpy as np

from ...._compiled.jit import inline
from ...._compiled.random import index_below
from ...._engine.records import Record


class Size(Record):
    count: int = 1  # of groups


class Grouping(NamedTuple):
    size: Size
    order: np.ndarray  # all variables, group by group
    starts: np.ndarray  # where each group starts in `order`, and where the last one ends


def allocate(dim: int) -> Grouping:
    return Grouping(Size(), np.arange(dim), np.array([0, *[dim] * dim]))


@inline
def has_groups(grouping: Grouping) -> bool:
    return grouping.size.count > 1


@inline
def pick(rng: np.ndarray, grouping: Grouping) -> tuple[int, int]:
    """Where the group of a random variable starts and stops in `order`."""
    place, group = index_below(rng, len(grouping.order)), 0
    while grouping.starts[group + 1] <= place:
        group += 1
    return grouping.starts[group], grouping.starts[group + 1]
