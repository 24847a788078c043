"""Each step of jSO's kernels against a plain reading of its authors' program."""

import numpy as np
import pytest
from scipy import stats

import de100_ext as de
import peek
import reference
from peek import UNEVEN_BOX, generations, stepped


def at(t, **options):
    """A run that has spent this share of its budget and lost no member. Member k is k-th best."""
    run = peek.started("jso", **options)
    run.driver.stops.set_clock(t)
    return run


@pytest.mark.parametrize(("dim", "size"), [(1, 25), (2, 25), (10, 182), (30, 466)])
def test_initial_size(dim, size):
    assert de.optimizer("jso", [(0, 1)] * dim).pop_size == size


def test_the_pull_to_pbest_grows_in_two_steps():
    pulls = set()
    for run, _, trials in generations("jso"):
        t, rows = run.n_evals / 3000, peek.rows(run)
        pull = 0.7 if t < 0.2 else 0.8 if t < 0.4 else 1.2
        f, _ = peek.trial_controls(run, len(trials))
        for i, (pbest, r1, r2) in enumerate(peek.donors(run, len(trials)).T):
            assert len({i, r1, r2}) == 3 and r1 < run.pop_size
            raw = rows[i] + pull * f[i] * (rows[pbest] - rows[i]) + f[i] * (rows[r1] - rows[r2])
            mutant = reference.repaired(raw, rows[i], UNEVEN_BOX)
            taken = np.isclose(trials[i], mutant, rtol=1e-12, atol=1e-13)
            assert taken.any() and (taken | (trials[i] == rows[i])).all()
        pulls.add(pull)
        run.tell(stepped(trials))
    assert len(pulls) == 3


@pytest.mark.parametrize(
    ("t", "least_cr", "most_f"),
    [(0.24, 0.7, 0.7), (0.25, 0.6, 0.7), (0.49, 0.6, 0.7), (0.5, 0, 0.7), (0.6, 0, 1)],
)
def test_controls_are_drawn_round_the_memory_within_the_limits_of_the_time(t, least_cr, most_f):
    run = at(t, pop_size=20_000, cr_init=0.1)
    f, cr = peek.trial_controls(run, len(run.ask()))
    assert (cr.min(), cr.max(), f.max()) == (least_cr, 1, most_f) and f.min() > 0
    cauchy, normal = stats.cauchy([0.3] * 4 + [0.9], 0.1), stats.norm([0.1] * 4 + [0.9], 0.1)
    for value in 0.2, 0.4, 0.69:
        expected = np.mean((cauchy.cdf(value) - cauchy.cdf(0)) / cauchy.sf(0))
        assert np.mean(f <= value) == pytest.approx(expected, abs=0.012)
    for value in least_cr, 0.9:
        assert np.mean(cr <= value) == pytest.approx(normal.cdf(value).mean(), abs=0.012)


def test_memory_moves_halfway_and_loses_every_fifth_update():
    memory_f, memory_cr, updates = [0.3] * 5, [0.8] * 5, 0
    for run, members, trials in generations("jso"):
        values, (f, cr) = stepped(trials), peek.trial_controls(run, len(trials))
        gains = members.f[: len(trials)] - values
        if (won := gains > 0).any():
            k, updates = updates % 5, updates + 1
            memory_f[k] = (memory_f[k] + reference.lehmer_mean(f[won], gains[won])) / 2
            memory_cr[k] = (memory_cr[k] + reference.lehmer_mean(cr[won], gains[won])) / 2
        run.tell(values)
        np.testing.assert_allclose(run._engine.own.memory_f, [*memory_f[:4], 0.9], rtol=1e-12)
        np.testing.assert_allclose(run._engine.own.memory_cr, [*memory_cr[:4], 0.9], rtol=1e-12)
    assert updates > 20


def test_a_cell_goes_negative_when_only_cr_zero_succeeds_and_can_recover():
    run = peek.started("jso", pop_size=400, min_pop_size=400, memory_size=2, cr_init=0.0)
    run.driver.stops.set_clock(0.7)

    def succeed(which):
        _, cr = peek.trial_controls(run, len(run.ask()))
        run.tell(np.where(which(cr), -float(run.n_gen), 1e9))
        return cr

    succeed(lambda cr: cr == 0)
    assert run._engine.own.memory_cr[0] == -0.5
    cr = succeed(lambda cr: cr > 0)  # the fixed cell's turn
    assert np.mean(cr == 0) == pytest.approx(0.5, abs=0.1) and cr[cr > 0].min() > 0.4
    succeed(lambda cr: cr > 0)
    assert run._engine.own.memory_cr[0] == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize(("t", "may_be_itself"), [(0.49, False), (0.5, True)])
def test_pbest_differs_from_the_parent_in_the_first_half(t, may_be_itself):
    run = at(t, pop_size=8, min_pop_size=8)
    picks = np.array([peek.donors(run, len(peek.fail_all(run)))[0] for _ in range(30)])
    assert set(picks.flat) == {0, 1} and (picks == range(8)).any() == may_be_itself


@pytest.mark.parametrize(("min_pop_size", "top"), [(200, 50), (100, 18)])
def test_the_share_of_pbest_falls_only_when_the_population_shrinks(min_pop_size, top):
    run = at(0.8, pop_size=200, min_pop_size=min_pop_size)  # 120 members·0.25·(1 − 0.8/2) = 18
    peek.fail_all(run)
    picks = [peek.donors(run, len(peek.fail_all(run)))[0] for _ in range(10)]
    assert set(run.population.f[np.ravel(picks)]) == set(range(1, top + 1))


def test_shrinking_cuts_the_archives_tail():
    run = peek.started("jso", pop_size=40)
    run.tell(np.zeros(len(run.ask())))
    before = peek.archive(run)
    run.driver.stops.set_clock(0.5)
    peek.fail_all(run)
    np.testing.assert_array_equal(peek.archive(run), before[:22])
