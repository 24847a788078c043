"""`inline`, `routine` and handles: what an algorithm's author may rely on."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

from de100_ext._compiled import handle
from de100_ext._compiled.jit import inline, routine
from de100_ext._engine.records import Record


class Sum(Record):
    total: float = 0.0


class Member(NamedTuple):
    rows: np.ndarray
    p: np.void


class Team(NamedTuple):
    leader: Member
    follower: Member
    weight: float
    first: int
    used: bool


@routine
def add_up(member, weight):
    for i in range(member.rows.shape[0]):
        member.p.total += weight * member.rows[i].sum()


@inline
def scaled(value, factor=2):
    return value * factor


def test_a_handle_gives_back_nested_tuples_with_their_arrays_records_and_numbers():
    rows = np.arange(12.0).reshape(3, 4)
    team = Team(Member(rows, Sum()), Member(rows[1:], Sum()), weight=0.5, first=-1, used=True)
    read = handle.reader(team)

    @numba.njit
    def visit(words):
        team = read(words)
        add_up(team.leader, team.weight)
        add_up(team.follower, team.first)
        return team.used, team.follower.rows.size, team.follower.rows.strides

    assert visit(handle.Handle(team).words) == (True, 8, (32, 8))
    assert [member.p["total"] for member in team[:2]] == [0.5 * rows.sum(), -rows[1:].sum()]


def test_a_handle_refuses_what_it_cannot_hold():
    with pytest.raises(TypeError, match="cannot hold"):
        handle.reader(Member(np.zeros(1), "text"))
    with pytest.raises(TypeError, match="cannot hold"):
        handle.Handle(Member(np.zeros(4)[::2], Sum()))


def test_a_helper_takes_keywords_and_compiles_once_for_all_constants():
    assert numba.njit(lambda: scaled(1, 3) + scaled(2, factor=5))() == 13
    assert len(scaled._real.signatures) == 1
    assert numba.njit(lambda: scaled(4))() == 8


def test_python_cannot_call_a_helper():
    with pytest.raises(TypeError, match="only compiled code"):
        inline(lambda x: x)(1.0)
