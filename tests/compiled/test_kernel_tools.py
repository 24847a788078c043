"""The arithmetic and random numbers beneath the kernels, against numpy and scipy."""

import collections
from typing import NamedTuple

import numba
import numpy as np
import pytest
from scipy import stats

from de100_ext._compiled import elementary, handle, random
from de100_ext._compiled.copies import Copies
from de100_ext._compiled.lanes import LANES, load, store
from de100_ext._engine.records import Record


@numba.njit
def elementary_values(x, out):
    for i in range(0, len(x), LANES):
        lanes = load(x, i)
        store(out, (0, i), elementary.sin_pi_squared(lanes))
        store(out, (1, i), elementary.cos_pi(lanes))
        store(out, (2, i), elementary.exp(lanes))
        store(out, (3, i), elementary.log(lanes * lanes))


@numba.njit
def draws(rng, out):
    for i in range(0, out.shape[1], LANES):
        store(out, (0, i), random.uniform(rng))
        first, second = random.uniform_pair(rng)
        store(out, (1, i), first)
        store(out, (2, i), second)
        first, second = random.normal_pair(rng)
        store(out, (3, i), first)
        store(out, (4, i), second)
        store(out, (5, i), random.cauchy(rng))


def test_elementary_functions():
    x, out = np.random.default_rng(0).uniform(-20, 20, 8000), np.empty((4, 8000))
    elementary_values(x, out)
    np.testing.assert_allclose(out[:2], [np.sin(np.pi * x) ** 2, np.cos(np.pi * x)], atol=2e-14)
    np.testing.assert_allclose(out[2:], [np.exp(x), np.log(x * x)], rtol=1e-14)


def test_distributions_and_independence():
    out = np.empty((6, 80_000))
    draws(np.array([1]), out)
    for row, name in zip(out, ["uniform"] * 3 + ["norm"] * 2 + ["cauchy"], strict=True):
        assert stats.kstest(row, name).pvalue > 1e-3, name
    series = np.vstack([out[:, 1:], out[:, :-1]])
    assert np.abs(stats.spearmanr(series.T).statistic - np.eye(12)).max() < 0.02


def test_a_shared_step_compiles_for_a_longer_record_after_a_shorter_one():
    class Short(Record):
        a: int

    class Long(Short):
        b: float

    step = numba.njit(lambda p: p.a)
    assert (step(Short(a=1)), step(Long(a=2, b=0.5))) == (1, 2)
    assert len(step.signatures) == 2


def test_copies_have_their_own_arrays_and_records_but_share_their_work():
    class Count(Record):
        n: int = 10

    class Item(NamedTuple):
        count: Count
        x: np.ndarray
        work: np.ndarray

    copies = Copies(Item(Count(), np.ones((2, 3)), np.zeros(1)), 4)
    holder = collections.namedtuple("Holder", "items")(copies)
    read = handle.reader(holder)

    @numba.njit
    def add_numbers(pinned):
        items = read(pinned).items
        for k in range(len(items)):
            items[k].count.n += k
            items[k].x[1, 2] += k
            items[k].work[0] += k

    add_numbers(handle.Handle(holder).words)
    for k in range(4):
        assert copies[k].count["n"] == 10 + k and copies[k].work[0] == 6
        assert copies[k].x.tolist() == [[1, 1, 1], [1, 1, 1 + k]]


def test_generator_is_splitmix64():
    out = np.empty((6, LANES))
    draws(np.array([1234567]), out)
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]  # Vigna's C code
    assert out[0, :3] == pytest.approx([word / 2**64 for word in published], abs=2**-51)
