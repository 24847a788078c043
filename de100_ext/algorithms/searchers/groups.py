"""Find groups of variables that can be optimised apart, by differential grouping.

M. N. Omidvar, X. Li, Y. Mei and X. Yao, IEEE TEVC 18(3), 2014. Two sets of variables do not
interact if changing both adds up the effects of changing each. With a and b two random points, each
test changes variables of a to their values in b. A wrong verdict costs evaluations, and no more:
every point that the searchers keep has been evaluated whole.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._compiled.random import index_below
from ..._engine.records import Record
from ..._engine.selection import copy_coordinates
from ..._engine.state import LOW, State, padded
from .basics import chance, width
from .traits import ProblemTraits

MOST_ROWS = 128
ENDS, SINGLES, PAIRS, DONE = range(4)
_A, _B = range(2)
_ALONE = -1


class Tests(Record):
    phase: int
    count: int = 1  # of groups
    f_a: float = 0.0
    f_b: float = 0.0
    i: int = 0  # (i, j) is the pair to test next
    j: int = 0


class Groups(NamedTuple):
    p: Tests
    order: np.ndarray  # the variables, group by group
    starts: np.ndarray  # where each group starts in `order`, and where the last one ends
    labels: np.ndarray  # for each variable, _ALONE or the first that it is known to be tied to
    ends: np.ndarray  # a and b
    changed: np.ndarray  # for each variable, the value with it alone changed
    partners: np.ndarray  # for each row of the batch, the variable that it tests


def allocate(dim: int) -> Groups:
    p = Tests(phase=ENDS if dim > 1 else DONE)
    order, starts = np.arange(dim), np.array([0, *[dim] * dim])
    ends, partners = np.zeros((2, padded(dim))), np.zeros(MOST_ROWS, np.int64)
    return Groups(p, order, starts, order.copy(), ends, np.zeros(dim), partners)


@routine
def ask(state: State, groups: Groups, first: int) -> int:
    p, x, ends, row = groups.p, state.trials.x, groups.ends, first
    if p.phase == ENDS:
        draw_ends(state, ends)
        copy_coordinates(x, row, ends, _A)
        copy_coordinates(x, row + 1, ends, _B)
        return 2
    if p.phase == SINGLES:  # a variable against all others at once
        for i in range(p.i, min(state.run.dim, p.i + MOST_ROWS // 2)):
            for end in range(2):
                copy_coordinates(x, row, ends, end)
                x[row, i] = ends[1 - end, i]
                row += 1
        return row - first
    while p.j < state.run.dim and row < first + MOST_ROWS:
        if is_open(groups.labels, p.i, p.j):
            copy_coordinates(x, row, ends, _A)
            x[row, p.i], x[row, p.j] = ends[_B, p.i], ends[_B, p.j]
            groups.partners[row - first] = p.j
            row += 1
        p.j += 1
    return row - first


@routine
def tell(state: State, groups: Groups, traits: ProblemTraits, first: int, count: int) -> None:
    p, f, labels = groups.p, state.trials.f[first:], groups.labels
    if p.phase == ENDS:
        p.f_a, p.f_b, p.phase = f[0], f[1], SINGLES
    elif p.phase == SINGLES:
        for row in range(0, count, 2):
            groups.changed[p.i] = f[row]
            labels[p.i] = _ALONE if adds_up(traits, p.f_a, f[row], f[row + 1], p.f_b) else p.i
            p.i += 1
        if p.i == state.run.dim:
            p.phase, p.i, p.j = PAIRS, 0, 1
            list_groups(groups)
    else:
        for row, j in enumerate(groups.partners[:count]):
            if not adds_up(traits, p.f_a, groups.changed[p.i], groups.changed[j], f[row]):
                join(labels, labels[p.i], labels[j])
    if p.phase == PAIRS and not find_open_pair(p, labels):
        p.phase = DONE
        list_groups(groups)


@inline
def pick(rng: np.ndarray, groups: Groups) -> tuple[int, int]:
    """Where the group of a random variable starts and stops in `order`."""
    place, group = index_below(rng, len(groups.order)), 0
    while groups.starts[group + 1] <= place:
        group += 1
    return groups.starts[group], groups.starts[group + 1]


@inline
def draw_ends(state: State, ends: np.ndarray) -> None:
    """Far enough apart in each variable for its effect to show."""
    box = state.work.box
    for j in range(state.run.dim):
        u = chance(state.rng)
        v = u + 0.25 + 0.5 * chance(state.rng)
        ends[_A, j] = box[LOW, j] + u * width(box, j)
        ends[_B, j] = box[LOW, j] + (v - math.floor(v)) * width(box, j)


@inline
def adds_up(traits: ProblemTraits, neither: float, one: float, other: float, both: float) -> bool:
    size = max(abs(neither), abs(one), abs(other), abs(both))
    error = 32 * traits.precision * size + traits.noise
    return abs((both - one) - (other - neither)) <= error < math.inf


@inline
def is_open(labels: np.ndarray, i: int, j: int) -> bool:
    """Whether a test of this pair could join two groups."""
    return labels[i] != _ALONE and labels[j] != _ALONE and labels[i] != labels[j]


@inline
def find_open_pair(p: Tests, labels: np.ndarray) -> bool:
    while p.i < len(labels):
        while p.j < len(labels):
            if is_open(labels, p.i, p.j):
                return True
            p.j += 1
        p.i, p.j = p.i + 1, p.i + 2
    return False


@inline
def join(labels: np.ndarray, a: int, b: int) -> None:
    for j in range(len(labels)):
        if labels[j] == max(a, b):
            labels[j] = min(a, b)


@routine
def list_groups(groups: Groups) -> None:
    """Until all pairs are tested, the variables that interact with any make one group."""
    p, labels, listed, all_tied = groups.p, groups.labels, 0, False
    p.count = 0
    for i, label in enumerate(labels):
        if label == _ALONE or (label == i and not all_tied):
            all_tied |= label == i and p.phase != DONE
            for j in range(i, len(labels)):
                tied = label != _ALONE and (labels[j] == i or (all_tied and labels[j] != _ALONE))
                if j == i or tied:
                    groups.order[listed] = j
                    listed += 1
            p.count += 1
            groups.starts[p.count] = listed
