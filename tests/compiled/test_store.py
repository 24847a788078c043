"""No machine code on disk is taken for other code, or used when it is damaged."""

import collections
import shutil

import numpy as np
import pytest

from de100_ext._compiled import processor, store
from de100_ext._compiled.handle import Handle
from de100_ext._compiled.jit import inline
from de100_ext._engine.records import Record
from small_kernels import kernel, library


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def field_a(centre: tuple) -> float:
    return centre.a


def double(x: int) -> int:
    return 2 * x


def triple(x: int) -> int:
    return 3 * x


def named(order):
    return collections.namedtuple("Centre", list(order))(a=1.0, b=-3.0)


def recorded(order):
    fields = {"__annotations__": dict.fromkeys(order, float)}
    return type("Centre", (Record,), fields)(a=1.0, b=-3.0)


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_fields_in_another_order(order):
    for each in order, order[::-1]:
        assert kernel(field_a, centre=named(each))(Handle(named(each)).words) == 1.0
        assert kernel(field_a, centre=recorded(each))(recorded(each)) == 1.0


def test_closures_of_one_name():
    def scaling(factors):
        scale = inline(lambda value: value * factors[0])

        def scaled(value: float) -> float:
            return scale(value)

        return library(scaled)

    found = []
    for factors in [(2.0,), (3.0,), np.full(1, 4.0), np.full(1, 5.0)] * 2:
        found.append(scaling(factors).load())
        assert scaling(factors).scaled(1.0) == factors[0]
    assert found == [False] * 4 + [True] * 4


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:-9],
        lambda content: content + b"\0",
        lambda content: content[:500] + bytes([content[500] ^ 1]) + content[501:],
    ],
)
def test_damaged_code_is_compiled_again(cache, damage):
    assert kernel(double)(1) == 2
    (file,) = cache.rglob("*.code")
    file.write_bytes(damage(file.read_bytes()))
    assert not library(double).load()
    assert kernel(double)(2) == 4 and library(double).load()


def test_whole_code_under_the_name_of_other_code_is_not_used(cache):
    assert (kernel(double)(1), kernel(triple)(1)) == (2, 3)
    one, other = cache.rglob("*.code")
    shutil.copy(one, other)
    assert (kernel(double)(1), kernel(triple)(1)) == (2, 3)


@pytest.mark.parametrize("what", ["level", "platform"])
def test_code_for_another_processor_or_system_is_not_used(monkeypatch, what):
    assert kernel(double)(1) == 2 and library(double).load()
    monkeypatch.setattr(processor, what, lambda: "another")
    assert not library(double).load()


def test_a_wheel_brings_the_files_of_the_cache_and_one_that_is_damaged_is_passed_over(
    cache, tmp_path, monkeypatch
):
    assert kernel(double)(1) == 2
    (file,) = cache.rglob("*.code")
    shipped = file.parent.rename(tmp_path / "shipped")
    assert not library(double).load()
    monkeypatch.setattr(store, "SHIPPED", shipped)
    assert library(double).load() and not file.exists()

    (shipped / file.name).write_bytes(b"damaged")
    assert kernel(double)(2) == 4 and file.exists() and library(double).load()


def test_a_function_without_a_source_file_is_not_kept(cache):
    made = {}
    exec("def one() -> int: return 1", made)
    assert kernel(made["one"])() == 1
    assert not list(cache.rglob("*.code"))
