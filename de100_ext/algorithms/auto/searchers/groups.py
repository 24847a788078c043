"""Find groups of variables that can be optimised apart, by differential grouping.

M. N. Omidvar, X. Li, Y. Mei and X. Yao, IEEE TEVC 18(3), 2014. Two sets of variables do not
interact if changing both adds up the effects of changing each. With a and b two random points, each
test changes variables of a to their values in b. A wrong verdict costs evaluations, and no more:
every point that the searchers keep has been evaluated whole.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._compiled.jit import CHECKED, inline, routine
from ...._compiled.linalg import copy
from ...._engine.records import Record
from ...._engine.state import LOW, State, padded
from ...common import discrete
from ...common.ranges import width
from ...common.scalars import ROUNDING, chance
from ...common.traits import ProblemTraits
from ..findings import Findings
from ..findings.grouping import Grouping
from ..interface import Room, Setting, Turn

MOST_POINTS = 128  # in one batch; a test takes up to two

# The phases: a and b themselves, each variable against all others at once, and then each pair.
ENDS, SINGLES, PAIRS, DONE = range(4)
_ALONE = -1
_MOST_NOISE = 0.01  # of an effect: beyond it, a test could not show an interaction


class Tests(Record):
    phase: int
    f_a: float = 0.0
    f_b: float = 0.0
    i: int = 0  # (i, j) is the pair to test next
    j: int = 0


class Groups(NamedTuple):
    tests: Tests
    a: np.ndarray
    b: np.ndarray
    labels: np.ndarray  # for each variable, _ALONE or the first that it is known to be tied to
    changed: np.ndarray  # for each variable, the value at a with it alone changed
    partners: np.ndarray  # for each of its points in the batch, the variable j that it tests


def room(setting: Setting) -> Room:
    return Room(MOST_POINTS)


def allocate(setting: Setting) -> Groups:
    dim = setting.dim
    return Groups(
        Tests(phase=ENDS if dim > 1 else DONE),
        a=np.zeros(padded(dim)),
        b=np.zeros(padded(dim)),
        labels=np.arange(dim),
        changed=np.zeros(dim),
        partners=np.zeros(MOST_POINTS, np.int64),
    )


@routine
def ask(state: State, own: Groups, findings: Findings, turn: Turn) -> int:
    tests, x, a, b, count = own.tests, state.trials.x[turn.first :], own.a, own.b, 0
    if tests.phase == ENDS:
        draw_ends(state, a, b)
        copy(x[0], a)
        copy(x[1], b)
        return 2
    if tests.phase == SINGLES:
        for i in range(tests.i, min(state.run.dim, tests.i + turn.room // 2)):
            copy(x[count], a)
            copy(x[count + 1], b)
            x[count, i], x[count + 1, i] = b[i], a[i]
            count += 2
        return count
    while tests.j < state.run.dim and count < turn.room:
        if is_open(own.labels, tests.i, tests.j):
            copy(x[count], a)
            x[count, tests.i], x[count, tests.j] = b[tests.i], b[tests.j]
            own.partners[count] = tests.j
            count += 1
        tests.j += 1
    return count


@routine
def tell(state: State, own: Groups, findings: Findings, turn: Turn) -> None:
    tests, f, labels, traits = own.tests, state.trials.f[turn.first :], own.labels, findings.traits
    if tests.phase == ENDS:
        tests.f_a, tests.f_b, tests.phase = f[0], f[1], SINGLES
    elif tests.phase == SINGLES:
        for k in range(0, turn.count, 2):
            is_alone = adds_up(traits, tests.f_a, f[k], f[k + 1], tests.f_b)
            own.changed[tests.i], labels[tests.i] = f[k], _ALONE if is_alone else tests.i
            tests.i += 1
        if tests.i == state.run.dim:
            tests.phase, tests.i, tests.j = PAIRS, 0, 1
            list_groups(findings.grouping, labels, False)
    else:
        for k, j in enumerate(own.partners[: turn.count]):
            if not adds_up(traits, tests.f_a, own.changed[tests.i], own.changed[j], f[k]):
                join(labels, labels[tests.i], labels[j])
    if tests.phase == PAIRS and not go_to_open_pair(tests, labels):
        tests.phase = DONE
        list_groups(findings.grouping, labels, True)


@inline
def draw_ends(state: State, a: np.ndarray, b: np.ndarray) -> None:
    """Draw a and b far enough apart in each variable for its effect to show."""
    box = state.work.box
    for j in range(state.run.dim):
        u = chance(state.rng)
        v = u + 0.25 + 0.5 * chance(state.rng)
        a[j] = box[LOW, j] + u * width(box, j)
        b[j] = box[LOW, j] + (v - math.floor(v)) * width(box, j)
        if discrete.is_discrete(box, j):
            is_same = discrete.value_of(box, a, j) == discrete.value_of(box, b, j)
            if is_same or discrete.is_category(box, j):
                b[j] = a[j]
                discrete.nudge(state, b, j)


@inline
def adds_up(traits: ProblemTraits, neither: float, one: float, other: float, both: float) -> bool:
    size = max(abs(neither), abs(one), abs(other), abs(both))
    noise = traits.noise * max(1.0, size / abs(traits.noise_at)) if traits.noise else 0.0
    error = 32 * ROUNDING * size + 10 * noise  # which may grow with the value
    if 10 * noise > _MOST_NOISE * max(abs(one - neither), abs(other - neither)):
        return False
    return abs((both - one) - (other - neither)) <= error < math.inf


@inline
def is_open(labels: np.ndarray, i: int, j: int) -> bool:
    """Whether a test of this pair could join two groups."""
    return labels[i] != _ALONE and labels[j] != _ALONE and labels[i] != labels[j]


@inline
def go_to_open_pair(tests: Tests, labels: np.ndarray) -> bool:
    """Move (i, j) on to a pair that needs a test. Return whether there is one."""
    while tests.i < len(labels):
        while tests.j < len(labels):
            if is_open(labels, tests.i, tests.j):
                return True
            tests.j += 1
        tests.i, tests.j = tests.i + 1, tests.i + 2
    return False


@inline
def join(labels: np.ndarray, a: int, b: int) -> None:
    for j in range(len(labels)):
        if labels[j] == max(a, b):
            labels[j] = min(a, b)


@routine
def list_groups(grouping: Grouping, labels: np.ndarray, is_done: bool) -> None:
    """Until all pairs are tested, the variables that interact with any make one group."""
    count, listed, all_tied = 0, 0, False
    for i, label in enumerate(labels):
        if label == _ALONE or (label == i and not all_tied):
            all_tied |= label == i and not is_done
            for j in range(i, len(labels)):
                tied = label != _ALONE and (labels[j] == i or (all_tied and labels[j] != _ALONE))
                if j == i or tied:
                    grouping.order[listed] = j
                    listed += 1
            count += 1
            grouping.starts[count] = listed
    grouping.size.count = count
    if CHECKED:
        assert listed == len(labels), "a variable is in no group, or in two"
