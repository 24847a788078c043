"""Each step of L-SHADE's kernels against the plain version of its paper."""

import numpy as np
import pytest
from scipy import stats

import de100_ext as de
import peek
import reference
from de100_ext.algorithms.lshade import TERMINAL
from peek import UNEVEN_BOX, generations, stepped


def test_mutation_repair_and_crossover():
    repairs = from_archive = 0
    for run, members, trials in generations("lshade"):
        rows, size = peek.rows(run), len(members.f)
        pool = peek.as_set(members.x) | peek.as_set(peek.archive(run))
        worst_pbest = np.sort(members.f)[max(2, reference.half_up(0.11 * size)) - 1]
        f, _ = peek.trial_controls(run, len(trials))
        for i, (pbest, r1, r2) in enumerate(peek.donors(run, len(trials)).T):
            assert len({i, r1, r2}) == 3 and r1 < size and tuple(rows[r2]) in pool
            assert members.f[pbest] <= worst_pbest
            raw = reference.mutant(rows[i], rows[pbest], rows[r1], rows[r2], f[i])
            mutant = reference.repaired(raw, rows[i], UNEVEN_BOX)
            taken = np.isclose(trials[i], mutant, rtol=1e-12, atol=1e-13)
            assert taken.any() and (taken | (trials[i] == rows[i])).all()
            repairs += (taken & (np.array(raw) != mutant)).sum()
            from_archive += r2 >= size
        run.tell(stepped(trials))
    assert repairs > 50 and from_archive > 500


@pytest.mark.parametrize(
    ("name", "options", "terminal"),
    [
        ("lshade", {}, True),
        ("lshade", {"cr_init": 0.0}, True),
        ("lshade", {"cr_init": 0.0, "terminal_value": False}, False),
        ("mlshade", {"cr_init": 0.0, "twin_prob": 0.0}, False),
    ],
)
def test_memory_update_and_terminal_value(name, options, terminal):
    memory, zeros = reference.Memory(6, 0.5, options.get("cr_init", 0.5), terminal), 0
    for run, members, trials in generations(name, **options):
        values, (f, cr) = stepped(trials), peek.trial_controls(run, len(trials))
        gains = members.f[: len(trials)] - values
        memory.update(f[gains > 0].tolist(), cr[gains > 0].tolist(), gains[gains > 0].tolist())
        run.tell(values)
        history = getattr(run._engine.own, "history", run._engine.own)
        expected = [TERMINAL if value == reference.TERMINAL else value for value in memory.cr]
        np.testing.assert_allclose(history.memory_f, memory.f, rtol=1e-12)
        np.testing.assert_allclose(history.memory_cr, expected, rtol=1e-12)
        zeros += min(expected) <= 0
    assert zeros or not options


def test_controls_are_drawn_round_the_memory():
    run = peek.started("shade", pop_size=20_000, f_init=0.3, cr_init=0.9)
    f, cr = peek.trial_controls(run, len(run.ask()))
    cauchy, normal = stats.cauchy(0.3, 0.1), stats.norm(0.9, 0.1)
    assert f.min() > 0 and f.max() == cr.max() == 1
    for value in 0.1, 0.3, 0.5, 0.85, 0.999:
        expected = (cauchy.cdf(value) - cauchy.cdf(0)) / cauchy.sf(0)
        assert np.mean(f <= value) == pytest.approx(expected, abs=0.012)
        assert np.mean(cr <= value) == pytest.approx(normal.cdf(value), abs=0.012)


def test_crossover_takes_each_variable_at_rate_cr_and_one_for_certain():
    run = peek.started("shade", pop_size=20_000, cr_init=0.3)
    taken = run.ask() != run.population.x
    cr = peek.trial_controls(run, len(taken))[1].mean()
    assert taken.mean(axis=0) == pytest.approx([cr + (1 - cr) / 4] * 4, abs=0.012)


def test_terminal_value_changes_one_variable_at_a_time():
    run = peek.started("lshade")
    run._engine.own.memory_cr[:] = TERMINAL
    assert ((run.ask() != run.population.x).sum(axis=1) == 1).all()


@pytest.mark.parametrize(("name", "archive_rate"), [("lshade", 2.6), ("jso", 1)])
def test_selection_archive_and_reduction(name, archive_rate):
    ties = full = 0
    for run, members, trials in generations(name):
        values, count, archived = stepped(trials), len(trials), peek.archive(run)
        run.tell(values)
        wins, beaten = values <= members.f[:count], members.x[:count][values < members.f[:count]]
        ties += wins.sum() - len(beaten)
        members.x[:count][wins], members.f[:count][wins] = trials[wins], values[wins]

        size = reference.population_size(30, 4, run.n_evals, 3000)
        assert run.pop_size == size
        assert sorted(run.population.f) == sorted(members.f)[:size]
        assert peek.as_set(run.population.x) <= peek.as_set(members.x)

        capacity, offered = reference.half_up(archive_rate * size), np.vstack([archived, beaten])
        assert len(peek.archive(run)) == min(capacity, len(offered))
        assert peek.as_set(peek.archive(run)) <= peek.as_set(offered)
        if len(offered) <= capacity:
            assert peek.as_set(peek.archive(run)) == peek.as_set(offered)
        full += len(offered) > capacity
    assert run.pop_size == 4 and ties > 10 and full > 10


def sizes_of(name, **options):
    sizes = {}
    for run, _, trials in generations(name, **options):
        sizes.setdefault(run.pop_size, run.n_evals)
        run.tell(stepped(trials))
    return sizes


def test_dshade_halves_at_even_intervals():
    assert sizes_of("lshade", reduction="halving", n_stages=3) == {30: 30, 15: 1020, 7: 2010}


def test_shade_keeps_its_population():
    assert sizes_of("shade") == sizes_of("lshade", reduction="none") == {30: 30}


def test_random_p_favours_the_very_best():
    picks = {}
    for random_p in False, True:
        run = peek.started("shade", pop_size=5000, p=0.2, random_p=random_p)
        picks[random_p] = peek.donors(run, len(run.ask()))[0]  # member k is the k-th best
    assert picks[False].max() < 1000 and picks[True].max() < 1000
    assert [picks[False].mean(), picks[True].mean()] == pytest.approx([500, 250], rel=0.05)


@pytest.mark.parametrize(("max_evals", "size"), [(100_000, 180), (5400, 180), (900, 30), (50, 8)])
def test_default_population_shrinks_only_for_small_budgets(max_evals, size):
    assert de.optimizer("lshade", [(0, 1)] * 10, max_evals=max_evals).pop_size == size
    assert de.optimizer("lshade", [(0, 1)] * 10, max_evals=max_evals, pop_size=70).pop_size == 70
