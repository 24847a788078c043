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
    members: tuple[Member, ...]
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
    members = tuple(Member(part, Sum()) for part in (rows[:, ::2], rows[::2, ::-1]))
    team = Team(members, weight=0.5, first=-1, used=True)
    read = handle.reader((team, rows))

    @numba.njit
    def visit(pinned):
        team, whole = read(pinned)
        for member in team.members:
            add_up(member, team.weight)
        add_up(team.members[team.first + 1], 1.0)
        return team.used, whole.size

    assert visit(handle.pin((team, rows))) == (True, 12)
    totals = [member.p["total"] for member in members]
    assert totals == [1.5 * members[0].rows.sum(), 0.5 * members[1].rows.sum()]


def test_a_handle_refuses_what_it_cannot_hold():
    with pytest.raises(TypeError, match="cannot hold"):
        handle.reader((np.zeros(1), "text"))


def test_a_helper_takes_keywords_and_compiles_once_for_all_constants():
    assert numba.njit(lambda: scaled(1, 3) + scaled(2, factor=5))() == 13
    assert len(scaled.signatures) == 1
    assert numba.njit(lambda: scaled(4))() == 8


def test_python_cannot_call_a_helper():
    with pytest.raises(TypeError, match="only compiled code"):
        inline(lambda x: x)(1.0)
