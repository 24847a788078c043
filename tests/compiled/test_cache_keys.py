"""No kernel on disk is taken for another. A new dispatcher stands for a new process."""

import collections
import enum

import numba
import numpy as np
import pytest

from de100_ext._compiled import handle
from de100_ext._compiled.jit import inline, kernel
from de100_ext._engine.records import Record


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def field_a(args):
    return args[0].a


def named(order):
    return collections.namedtuple("Centre", list(order))(a=1.0, b=-3.0)


def recorded(order):
    return type("Centre", (Record,), {"__annotations__": dict.fromkeys(order, float)})(
        a=1.0, b=-3.0
    )


@pytest.mark.parametrize("make", [named, recorded])
def test_fields_in_another_order(make):
    assert [kernel(field_a)((make(order),)) for order in ("ab", "ba")] == [1.0, 1.0]


def test_an_enum_with_other_values():
    def value(args):
        return args[0].value

    kinds = [enum.Enum("Kind", list(order)) for order in ("ab", "ba")]
    kernels = [kernel(value) for _ in kinds]
    assert [each((kind.a,)) for each, kind in zip(kernels, kinds, strict=True)] == [1, 2]
    assert not kernels[1].stats.cache_hits


def test_plain_arguments_are_cached_however_the_signature_is_given():
    args = (recorded("ab"), np.zeros(2), (1, None))
    first, second = kernel(field_a), kernel(field_a)
    first.compile(numba.float64(numba.typeof(args)))
    assert second(args) == 1.0
    assert second.stats.cache_hits


def test_closures_of_one_name():
    def reading(example, factors):
        read = handle.reader((example,))
        scale = inline(lambda value: value * factors[0])
        return kernel(lambda pinned: scale(read(pinned)[0].a), "same")

    cases = [("ab", (2.0,)), ("ba", (2.0,)), ("ab", (3.0,)), ("ab", np.full(1, 4.0))] * 2
    kernels = [reading(named(order), factors) for order, factors in cases]
    for each, (order, factors) in zip(kernels, cases, strict=True):
        assert each(handle.pin((named(order),))) == factors[0]
    assert [bool(each.stats.cache_hits) for each in kernels] == [False] * 4 + [True] * 4
