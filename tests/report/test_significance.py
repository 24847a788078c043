"""The rank tests, against scipy and against counting every order."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from de100_ext._report.significance import friedman, rank_sum_p


def ranked(a, b):
    return np.split(stats.rankdata(np.concatenate([a, b])), [len(a)])


@pytest.mark.parametrize("sizes", [(1, 1), (3, 3), (15, 15), (30, 30), (2, 90), (40, 9)])
def test_without_ties_the_rank_sum_test_is_scipys_exact_one(sizes):
    generator = np.random.default_rng(1)
    for shift in 0, 0.7, 9:
        a, b = generator.normal(shift, size=sizes[0]), generator.normal(size=sizes[1])
        exact = stats.mannwhitneyu(a, b, method="exact").pvalue
        assert rank_sum_p([ranked(a, b)]) == pytest.approx(exact, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(12))
def test_with_ties_and_strata_it_counts_every_order(seed):
    generator = np.random.default_rng(seed)
    sizes = generator.integers(1, (8, 5, 4)[seed % 3], (1 + seed % 3, 2))
    strata = [
        ranked(generator.integers(3, size=m), generator.integers(4, size=n)) for m, n in sizes
    ]
    own = [map(sum, itertools.combinations([*a, *b], len(a))) for a, b in strata]
    sums = np.sum(list(itertools.product(*own)), axis=1)
    observed = sum(a.sum() for a, _ in strata)
    tail = min(np.mean(sums <= observed), np.mean(sums >= observed))
    assert rank_sum_p(strata) == pytest.approx(min(1, 2 * tail))


@pytest.mark.parametrize(("runs", "misses"), [(51, (0, 4)), (225, (3, 12)), (10_000, (20, 36))])
def test_where_runs_only_hit_or_miss_it_is_fishers_exact_test(runs, misses):
    a, b = (np.arange(runs) < count for count in misses)
    exact = stats.fisher_exact([[count, runs - count] for count in misses]).pvalue
    assert rank_sum_p([ranked(a, b)]) == pytest.approx(exact)


@pytest.mark.parametrize(("runs", "levels"), [(31, 10**6), (51, 5), (100, 2), (200, 1.1)])
def test_many_runs_give_nearly_the_p_of_shuffling(runs, levels):
    generator = np.random.default_rng(2)
    a, b = ranked(*np.maximum(1, generator.uniform(0, levels, (2, runs))).round(levels < 2 and 9))
    sums = generator.permuted(np.tile([*a, *b], (20_000, 1)), axis=1)[:, :runs].sum(axis=1)
    tail = min(np.mean(sums <= a.sum()), np.mean(sums >= a.sum()))
    assert rank_sum_p([(a, b)]) == pytest.approx(min(1, 2 * tail), abs=0.02)


@pytest.mark.parametrize(
    ("row", "problems", "chance"),
    [
        ([1, 2.5, 2.5], 3, 1 / 9),
        ([1, 2, 3], 4, 1 / 6**3),
        ([1, 2], 5, 1 / 16),
        ([1, *[4.5] * 6], 2, 1 / 7),
        ([1, *[3.5] * 4], 3, 1 / 25),
    ],
)
def test_friedmans_p_is_the_chance_that_problems_agree(row, problems, chance):
    ties = [[np.mean(row)] * len(row)] * 20  # problems that tell nothing
    p = friedman(np.array([row] * problems + ties, float))["p"]
    assert p == pytest.approx(chance, abs=3 * math.sqrt(chance / 20_000))


@pytest.mark.parametrize("shape", [(24, 4), (12, 8)])
def test_on_many_problems_it_is_near_scipys_in_any_order(shape):
    places = stats.rankdata(np.random.default_rng(3).normal(size=shape), axis=1)
    statistic, p = stats.friedmanchisquare(*places.T)
    assert friedman(places) == friedman(places[::-1, ::-1])
    assert friedman(places) == {
        "statistic": pytest.approx(statistic),
        "p": pytest.approx(p, abs=0.03),
    }
