"""Each step of L-SRTDE's kernels against a plain reading of its authors' program."""

import math

import numpy as np
import pytest
from scipy import stats

import de100_ext as de
import peek
import reference
from peek import UNEVEN_BOX, generations


def smooth(points):
    """Has no plateaus, so that a value tells its point."""
    return np.abs(points - 0.9).sum(axis=1)


def front_of(run):
    front, size = run._engine.own.front, run.pop_size
    return front.x[:size, : run._engine.dim].copy(), front.f[:size].copy()


def slots(run):
    """a, b, r1 and r2 of the batch. Those of the top count from its best member."""
    size = run.pop_size
    place = np.argsort(run._engine.own.top_order[:size])
    b, r1, r2 = peek.donors(run, size)
    return run._engine.own.bases[:size].astype(int), place[b], r1, place[r2]


def realised_cr(run, count):
    return run._engine.state.trials.controls[2, :count].copy()


class PlainSelection:
    """The two populations as lists of values, and all that selection does to them."""

    def __init__(self, values):
        self.front, self.top = sorted(values), sorted(values)
        self.cursor, self.memory, self.k = 0, [1.0] * 5, 0

    def tell(self, bases, values, crs, size):
        successes = []
        for a, value, cr in zip(bases, values, crs, strict=False):
            if value <= self.front[a]:
                successes.append((value, cr, self.front[a] - value))
                self.front[self.cursor] = value
                self.cursor = (self.cursor + 1) % len(self.front)
        self.rate = len(successes) / len(values)
        if successes:
            _, crs, gains = zip(*successes, strict=True)
            mean = reference.lehmer_mean(crs, gains) if any(gains) else 1
            self.memory[self.k] = (self.memory[self.k] + mean) / 2
            self.k = (self.k + 1) % 5
        while len(self.front) > size:
            self.front.remove(max(self.front))
        self.cursor %= size
        self.top = sorted(self.top + [value for value, _, _ in successes])[:size]


@pytest.mark.parametrize("pop_size", [30, 150])
def test_selection_memory_and_reduction(pop_size):
    plain = None
    for run, members, trials in generations("lsrtde", smooth, pop_size=pop_size):
        plain = plain or PlainSelection(members.f)
        bases, crs = slots(run)[0], realised_cr(run, len(trials))
        run.tell(smooth(trials))
        size = math.floor(pop_size + (4 - pop_size) * (run.n_evals / 3000))
        plain.tell(bases, smooth(trials), crs, size)
        (x, f), top, own = front_of(run), run.population, run._engine.own
        assert f.tolist() == plain.front == smooth(x).tolist()
        assert sorted(top.f) == plain.top and top.f.tolist() == smooth(top.x).tolist()
        assert own.p["success_rate"] == plain.rate
        np.testing.assert_allclose(own.memory_cr, plain.memory, rtol=1e-12)
    assert run.pop_size == 4


def test_mutation_crossover_and_repair():
    low, high = np.transpose(UNEVEN_BOX)
    redrawn = []
    for run, members, trials in generations("lsrtde", smooth, pop_size=100):
        x, y, count = front_of(run)[0], members.x[np.argsort(members.f)], len(trials)
        a, b, r1, r2 = (each[:count] for each in slots(run))
        assert ((b != a) & (r1 != b) & (r2 != b) & (r2 != r1)).all()
        f = peek.trial_controls(run, count)[0][:, None]
        mutants = x[a] + f * (y[b] - x[a]) + f * (x[r1] - y[r2])
        taken, outside = trials != x[a], (mutants < low) | (mutants > high)
        np.testing.assert_allclose(trials[taken & ~outside], mutants[taken & ~outside], atol=1e-12)
        telling = (np.abs(mutants - x[a]) > 1e-12).all(axis=1)
        np.testing.assert_allclose(realised_cr(run, count)[telling], taken.mean(axis=1)[telling])
        redrawn += ((trials - low) / (high - low))[taken & outside].tolist()
        run.tell(smooth(trials))
    assert len(redrawn) > 200 and stats.kstest(redrawn, "uniform").pvalue > 0.001


@pytest.mark.parametrize("rate", [0.0, 0.1, 0.5])
def test_f_and_the_greed_follow_the_success_rate(rate):
    size = 20_000
    run = peek.started("lsrtde", pop_size=size, cr_init=0.4)  # slot k of both is the k-th best
    run._engine.own.p["success_rate"] = rate
    f, cr = peek.trial_controls(run, len(run.ask()))
    assert (f.mean(), f.std()) == pytest.approx((0.4 + 0.25 * math.tanh(5 * rate), 0.02), abs=6e-4)
    assert (cr.mean(), cr.std()) == pytest.approx((0.4, 0.05), abs=1.5e-3)

    a, b, r1, r2 = slots(run)
    elite, weights = (
        math.floor(0.7 * size * math.exp(-7 * rate)),
        np.exp(-3 * np.arange(size) / size),
    )
    assert 0.995 * elite < b.max() < elite
    assert len(set(a)) == pytest.approx(size * (1 - 1 / math.e), rel=0.02)  # with replacement
    for share in 0.1, 0.5, 0.9:
        below = [np.mean(a < share * size), np.mean(b < share * elite), np.mean(r2 < share * size)]
        assert below == pytest.approx([share] * 3, abs=0.012)
        expected = weights[: int(share * size)].sum() / weights.sum()
        assert np.mean(r1 < share * size) == pytest.approx(expected, abs=0.012)


def test_ties_are_successes_that_pull_the_memory_to_one():
    run = peek.started("lsrtde", np.zeros(40), pop_size=40, min_pop_size=40, cr_init=0.2)
    trials = run.ask()
    run.tell(np.zeros(40))
    assert run._engine.own.memory_cr.tolist() == [0.6, 0.2, 0.2, 0.2, 0.2]
    np.testing.assert_array_equal(front_of(run)[0], trials)
    assert peek.as_set(run.population.x) == peek.as_set(trials)


def test_both_populations_follow_a_change_of_tolerance():
    run = de.optimizer("lsrtde", UNEVEN_BOX, pop_size=10, min_pop_size=10, seed=1)
    run.tell(np.zeros(len(run.ask())), np.ones(10), tolerance=2)
    run.tell(np.full(len(run.ask()), 5.0), np.zeros(10), tolerance=2)
    assert set(front_of(run)[1]) == set(run.population.f) == {0}
    run.tell(np.full(len(run.ask()), 5.0), np.zeros(10))
    assert set(front_of(run)[1]) == set(run.population.f) == {5}


@pytest.mark.parametrize("size", [4, 31, 32, 33, 64, 65, 1000])
@pytest.mark.parametrize("distinct", [1, 3, 10**6])
def test_members_are_put_in_order_whatever_their_number_and_ties(size, distinct):
    values = np.random.default_rng(size).integers(distinct, size=size)
    run = peek.started("lsrtde", values, pop_size=size)
    run.ask()
    order = run._engine.own.top_order[:size]
    assert sorted(order) == list(range(size)) and values[order].tolist() == sorted(values)
