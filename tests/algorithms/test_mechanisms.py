"""What sets mL-SHADE, liteSHADE, jDE, jDE100 and HyDE-DF apart, one test for each."""

import numpy as np
import pytest
from scipy import stats

import peek


class TestMLShade:
    def test_twins_are_polynomial_mutations_of_a_twentieth_of_the_trials(self):
        run = peek.started("mlshade", pop_size=40_000, bounds=[(0, 1)] * 4)
        trials, twins = np.split(run.ask(), [40_000])
        assert len(twins) == pytest.approx(2000, rel=0.08)
        sources = trials[run._engine.own.twin_of[: len(twins)]]
        changed = twins != sources
        assert changed.mean() == pytest.approx(1 / 4, abs=0.02)
        # Deb's formula, solved for the uniform number that gave each step.
        x, step = sources[changed], (twins - sources)[changed]
        edge = (1 - np.where(step < 0, x, 1 - x)) ** 11
        tail = ((1 - np.abs(step)) ** 11 - edge) / (1 - edge) / 2
        assert stats.kstest(np.where(step < 0, tail, 1 - tail), "uniform").pvalue > 1e-3

    def test_a_twin_counts_and_replaces_its_trial_if_no_worse(self):
        run = peek.started("mlshade", pop_size=4, twin_prob=1, mutation_rate=1)
        trials, twins = np.split(run.ask(), 2)
        run.tell([0, 0, 0, 9, -1, 0, 0.5, 3])
        assert run.n_evals == 12
        np.testing.assert_array_equal(run.population.x, [twins[0], twins[1], trials[2], twins[3]])

    def test_memory_flips_one_cell_after_consecutive_failures(self):
        run = peek.started("mlshade", n_stuck=3, f_init=0.3, cr_init=0.1, memory_size=3)
        memory = run._engine.own.history
        for flipped in 0, 0, 1, 1, 1, 2:
            peek.fail_all(run)
            assert memory.memory_f == pytest.approx([0.7] * flipped + [0.3] * (3 - flipped))
            assert memory.memory_cr == pytest.approx([0.9] * flipped + [0.1] * (3 - flipped))

    def test_a_success_resets_the_count_of_failures(self):
        run = peek.started("mlshade", n_stuck=3, f_init=0.3)
        peek.fail_all(run), peek.fail_all(run)
        run.tell(np.zeros(len(run.ask())))
        peek.fail_all(run), peek.fail_all(run)
        assert run._engine.own.history.memory_f[1] == 0.3
        peek.fail_all(run)
        assert run._engine.own.history.memory_f[1] == pytest.approx(0.7)


class TestLiteShade:
    def test_memory_takes_the_success_that_moved_furthest(self):
        run, rng = peek.started("liteshade"), np.random.default_rng(0)
        for _ in range(20):
            members, trials = run.population, run.ask()
            controls, gains = peek.trial_controls(run, 100), rng.normal(size=100)
            run.tell(members.f - gains)
            furthest = np.argmax(np.linalg.norm(trials - members.x, axis=1) * (gains > 0))
            assert [run._engine.own["memory_f"], run._engine.own["memory_cr"]] == controls[
                :, furthest
            ].tolist()

    def test_a_tie_replaces_nothing_and_teaches_nothing(self):
        run = peek.started("liteshade")
        before = run.population
        run.ask(), run.tell(before.f)
        np.testing.assert_array_equal(run.population.x, before.x)
        assert run._engine.own["memory_f"] == run._engine.own["memory_cr"] == 0.8

    def test_controls_out_of_range_are_redrawn_not_clipped(self):
        run = peek.started("liteshade", pop_size=20_000)
        f, cr = peek.trial_controls(run, len(run.ask()))
        assert 0 < f.min() < f.max() < 1 and 0 < cr.min() < cr.max() < 1
        for values, law in (f, stats.cauchy(0.8, 0.1)), (cr, stats.norm(0.8, 0.1)):
            shares = (law.cdf(values) - law.cdf(0)) / (law.cdf(1) - law.cdf(0))
            assert stats.kstest(shares, "uniform").pvalue > 1e-3

    def test_donors_differ_and_pbest_is_in_the_top_tenth(self):
        run = peek.started("liteshade")
        for _ in range(30):
            peek.fail_all(run)
            for i, (pbest, r1, r2) in enumerate(peek.donors(run, 100).T):
                assert len({i, pbest, r1, r2}) == 4 and pbest < 10 and max(r1, r2) < 100


class TestJde:
    @pytest.mark.parametrize("repair", ["reflect", "wrap"])
    def test_rand_1_with_its_bound_repair(self, repair):
        settings = {"cr_init": 1, "tau_cr": 0, "bound_repair": repair}
        run = peek.started("jde", bounds=[(2, 4)] * 4, **settings)
        trials, x = run.ask(), run.population.x
        r1, r2, r3 = picks = peek.donors(run, 100)
        assert all(len({i, *three}) == 4 for i, three in enumerate(picks.T))
        v = x[r1] + peek.trial_controls(run, 100)[0][:, None] * (x[r2] - x[r3])
        below, above = (4 - v, 8 - v) if repair == "reflect" else (v + 2, v - 2)
        assert (v < 2).any() and (v > 4).any()
        np.testing.assert_allclose(trials, np.select([v < 2, v > 4], [below, above], v))

    @pytest.mark.parametrize(
        ("name", "f_range", "cr_range"),
        [
            ("jde", (0.1, 0.9), (0, 1)),
            ("jde100", (0.15, 1.1), (0, 1.1)),
            ("hydedf", (0.1, 0.9), (0, 1)),
        ],
    )
    def test_a_tenth_of_the_controls_are_redrawn(self, name, f_range, cr_range):
        run = peek.started(name, pop_size=20_000, f_init=0.5, cr_init=0.5)
        for values, span in zip(
            peek.trial_controls(run, len(run.ask())), (f_range, cr_range), strict=True
        ):
            assert np.mean(values != 0.5) == pytest.approx(0.1, abs=0.01)
            assert stats.kstest(values[values != 0.5], stats.uniform(*span).cdf).pvalue > 1e-3

    @pytest.mark.parametrize("name", ["jde", "hydedf"])
    def test_only_a_trial_that_is_no_worse_passes_its_controls_on(self, name):
        run = peek.started(name, pop_size=4, tau_f=1, tau_cr=1)
        before, tried = peek.member_controls(run), peek.trial_controls(run, len(run.ask()))
        run.tell([0, 2, 9, 9])
        np.testing.assert_array_equal(
            peek.member_controls(run), np.hstack([tried[:, :2], before[:, 2:]])
        )


class TestJde100:
    """Members 0 to 39 are the big population, and 40 to 47 the small one."""

    def started(self, values=None, **options):
        return peek.started("jde100", values, pop_size=40, small_pop_size=8, **options)

    def cycle(self, run):
        return [len(peek.fail_all(run)) for _ in range(6)]

    def test_a_cycle_spends_as_much_on_each_population(self):
        run = self.started()
        assert self.cycle(run) == self.cycle(run) == [40, 8, 8, 8, 8, 8]

    def test_only_member_0_of_the_small_population_is_a_guest_donor(self):
        run, big, small = self.started(), [], []
        for _ in range(300):
            count = len(peek.fail_all(run))
            (big if count == 40 else small).append(peek.donors(run, count))
        assert np.hstack(big).max(axis=1).tolist() == [39, 40, 40]
        assert set(np.ravel(small)) == set(range(40, 48))

    def test_each_population_may_have_its_own_f_low(self):
        run = self.started(f_low=0.3, small_f_low=0.7, f_span=0, tau_f=1)
        for expected in 0.3, 0.7:
            assert (peek.trial_controls(run, len(peek.fail_all(run)))[0] == expected).all()

    def test_the_best_migrates_from_the_big_population(self):
        run = self.started()
        before = peek.rows(run)
        peek.fail_all(run), run.ask()
        before[40] = before[0]
        np.testing.assert_array_equal(peek.rows(run), before)
        assert run.population.f[40] == 1

    def test_nothing_migrates_when_the_small_population_leads(self):
        run = self.started(np.arange(48.0, 0, -1))
        before = peek.rows(run)
        self.cycle(run)
        np.testing.assert_array_equal(peek.rows(run), before)

    @pytest.mark.parametrize(("equal", "restarts"), [(10, False), (11, True)])
    def test_big_population_restarts_when_over_a_quarter_has_the_best_value(self, equal, restarts):
        values = np.arange(1.0, 49)
        values[:equal] = np.arange(equal) * 1e-18
        run = self.started(values)
        run._engine.state.pop.controls[:] = 0.25
        before, best = peek.rows(run), run.best_x
        run.ask()
        assert (peek.rows(run) != before).all(axis=1).tolist() == [restarts] * 40 + [False] * 8
        assert (run.n_evals, run.best_x.tolist()) == (48, best.tolist())
        assert peek.member_controls(run)[:, 0].tolist() == (
            [0.5, 0.9] if restarts else [0.25, 0.25]
        )
        trials = peek.fail_all(run)  # any trial beats a restarted member
        assert np.array_equal(peek.rows(run)[:40], trials) == restarts

    @pytest.mark.parametrize("improves", [False, True])
    def test_big_population_restarts_with_age(self, improves):
        run = self.started(age_limit=100)
        self.cycle(run), self.cycle(run)
        run.tell([0.5 if improves else 1e9] + [1e9] * (len(run.ask()) - 1))
        for _ in range(5):
            peek.fail_all(run)
        assert len(run.population.f) == 48
        run.ask()
        assert len(run.population.f) == (48 if improves else 8)

    @pytest.mark.parametrize(("equal", "restarts"), [(2, False), (3, True)])
    def test_small_population_restarts_but_for_its_best(self, equal, restarts):
        values = np.arange(1.0, 49)
        values[42 : 42 + equal] = 0
        run = self.started(values)
        before = peek.rows(run)
        peek.fail_all(run), run.ask()
        moved = np.flatnonzero((peek.rows(run) != before).any(axis=1))
        assert moved.tolist() == ([40, 41, 43, 44, 45, 46, 47] if restarts else [])


class TestHydeDf:
    def started(self, best=0.0, size=20, **options):
        """Every F is 0.5, every variable is crossed, and no trial leaves the box."""
        x0 = np.random.default_rng(0).uniform(1, 2, (size, 4))
        x0[0] = best
        return peek.started("hydedf", x0=x0, cr_init=1, tau_cr=0, tau_f=0, **options)

    def pull(self, run):
        """δ·(ε·best − x) for each member but the best, and those members."""
        x, trials = run.population.x, peek.fail_all(run)
        r1, r2, _ = peek.donors(run, len(x))
        return ((trials - x - 0.5 * (x[r1] - x[r2])) / 0.5)[1:], x[1:]

    def deltas(self, run, count):
        return [np.mean(np.divide(*self.pull(run))) * -1 for _ in range(count)]

    @pytest.mark.parametrize(
        ("decay", "law"),
        [
            ("exponential", lambda a: np.exp(1 - 1 / a**2)),
            ("linear", lambda a: a),
            ("none", lambda a: 1),
        ],
    )
    def test_decay_and_its_period(self, decay, law):
        expected = [law(1 - generation % 8 / 8) for generation in range(1, 21)]
        assert self.deltas(self.started(decay=decay, period=8), 20) == pytest.approx(
            expected, abs=1e-12
        )

    @pytest.mark.parametrize("budget", [{"max_evals": 200}, {"max_gens": 10}])
    def test_a_short_run_is_one_period(self, budget):
        run = self.started(decay="linear", **budget)
        assert self.deltas(run, 9) == pytest.approx(np.arange(9, 0, -1) / 10)

    @pytest.mark.parametrize("perturbation", ["coordinate", "trial"])
    def test_epsilon_is_normal_round_f3(self, perturbation):
        run = self.started(best=3.0, size=5000, decay="none", perturbation=perturbation)
        epsilon = np.add(*self.pull(run)) / 3.0
        assert stats.kstest(epsilon[:, 3], stats.norm(0.5).cdf).pvalue > 1e-3
        assert np.allclose(epsilon[:, 0], epsilon[:, 1]) == (perturbation == "trial")

    @pytest.mark.parametrize("donors", ["any", "distinct"])
    def test_donors(self, donors):
        run, own = self.started(donors=donors), 0
        for _ in range(30):
            peek.fail_all(run)
            r1, r2, _ = peek.donors(run, 20)
            assert (r1 != r2).all()
            own += ((r1 == range(20)) | (r2 == range(20))).sum()
        assert (own > 0) == (donors == "any")

    def test_repair_is_uniform_between_the_bound_and_the_best(self):
        x0 = np.array([[0.0], *np.random.default_rng(0).uniform(-1, 1, (19_999, 1))])
        run = peek.started("hydedf", bounds=[(-1, 1)], x0=x0, f_init=1, tau_f=0, decay="none")
        trials = run.ask()
        r1, r2, _ = peek.donors(run, 20_000)
        for side in 1, -1:
            outside = side * (x0[r1] - x0[r2]) > 1
            assert stats.kstest(side * trials[outside], "uniform").pvalue > 1e-3

    @pytest.mark.parametrize(("scale", "spread"), [("box", 0.2), ("absolute", 1e-3)])
    def test_restart_scatters_round_the_ten_best_and_keeps_the_best(self, scale, spread):
        x0 = np.random.default_rng(0).uniform(-90, 90, (500, 4))
        run = peek.started("hydedf", x0=x0, n_stagnant=3, restart_scale=scale)
        sizes = [len(peek.fail_all(run)) for _ in range(4)]
        assert sizes == [500, 500, 500, 499] and run.n_evals == 2499
        members = run.population
        assert members.f.tolist() == [1] + [1e9] * 499 and (members.x[0] == x0[0]).all()
        nearest = np.linalg.norm(members.x[1:, None] - x0, axis=2).argmin(axis=1)
        assert set(nearest) == set(range(10))
        assert (members.x[1:] - x0[nearest]).std() == pytest.approx(spread, rel=0.1)
        assert len(run.ask()) == 500

    @pytest.mark.parametrize(("stagnation", "restarts"), [("population", False), ("best", True)])
    def test_what_counts_as_stagnant(self, stagnation, restarts):
        run = self.started(n_stagnant=3, stagnation=stagnation)
        for value in 19, 18, 17:  # the worst member improves, and the best does not
            run.ask(), run.tell([1e9] * 19 + [value])
        assert len(run.ask()) == (19 if restarts else 20)
