"""Rank tests that hold their level with ties and with few runs.

scipy's rank-sum test is exact only without ties, and it has no stratified one.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

LEVEL = 0.05

# Ties and few runs both leave few runs that can move a rank sum. Up to this many, which covers
# 30 runs against 30, the test is exact. Beyond it the normal approximation is close, and quicker.
_MOST_EXACT_RUNS = 30
_MOST_SCORES = 256  # finer ranks are rounded to this many steps, to keep the exact test quick
# The Friedman test's shuffles. A p of 0.05 has a standard error of 0.0015, and then of 0.0005.
_RESAMPLES, _RESAMPLES_NEAR_LEVEL, _NEAR = 19_999, 199_999, 0.006
_CHI_SQUARED_FROM = 11, 7  # problems and algorithms, as scipy's friedmanchisquare advises
_Rows: TypeAlias = tuple[tuple[float, ...], ...]


def rank_sum_p(strata: Iterable[Sequence[np.ndarray]]) -> float:
    """Two-sided, given the ties. A stratum is two samples, as their ranks among both."""
    pooled = [(np.rint(2 * np.concatenate([a, b])).astype(int), len(a)) for a, b in strata]
    pooled = [(scores - scores.min(), size) for scores, size in pooled if np.ptp(scores)]
    if not pooled:
        return 1.0
    step = math.gcd(*(int(np.gcd.reduce(scores)) for scores, _ in pooled))
    if sum(_free_runs(*stratum) for stratum in pooled) > _MOST_EXACT_RUNS:
        return _normal_p(pooled, step)
    step = max(step, math.ceil(max(scores.max() for scores, _ in pooled) / _MOST_SCORES))
    observed, chances = 0, np.ones(1)
    for scores, size in pooled:
        scores = np.rint(scores / step).astype(int)
        least, own = _sum_distribution(tuple(np.sort(scores).tolist()), size)
        observed, chances = observed + scores[:size].sum() - least, np.convolve(chances, own)
    tail = min(chances[: observed + 1].sum(), chances[observed:].sum())
    return min(1.0, float(f"{2 * tail:.12g}"))  # so that 1/20 is not a hair below the level


def friedman(places: np.ndarray) -> dict[str, float]:
    """The statistic and p, from a row of the algorithms' ranks for each problem."""
    from scipy import stats  # slow to import

    count = places.shape[1]
    centred = places[np.ptp(places, axis=1) > 0] - (count + 1) / 2
    if len(centred) == 0:
        return {"statistic": 0.0, "p": 1.0}
    squares = float((centred.sum(axis=0) ** 2).sum())
    statistic = (count - 1) * squares / (centred**2).sum()
    untied = sum(len(set(row)) == count for row in centred.tolist())
    if len(centred) == 1:  # every order gives the same statistic
        p = 1.0
    elif count == 2:  # the sign test
        p = stats.binomtest(int((centred[:, 0] < 0).sum()), len(centred)).pvalue
    elif untied >= _CHI_SQUARED_FROM[0] and count >= _CHI_SQUARED_FROM[1]:
        p = stats.chi2.sf(statistic, count - 1)
    else:  # sorted, so that p does not depend on how algorithms and problems were listed
        rows = tuple(sorted(map(tuple, np.sort(centred).tolist())))
        p = _permutation_p(rows, squares, _RESAMPLES)
        if abs(p - LEVEL) < _NEAR:
            p = _permutation_p(rows, squares, _RESAMPLES_NEAR_LEVEL)
    return {"statistic": float(statistic), "p": float(p)}


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction for this family of tests."""
    adjusted, highest = [1.0] * len(p_values), 0.0
    for done, k in enumerate(np.argsort(p_values)):
        highest = adjusted[k] = min(1.0, max(highest, p_values[k] * (len(p_values) - done)))
    return adjusted


def _free_runs(scores: np.ndarray, size: int) -> float:
    """How many runs of the smaller sample are expected outside the largest tie."""
    return min(size, len(scores) - size) * (1 - np.bincount(scores).max() / len(scores))


def _normal_p(pooled: list[tuple[np.ndarray, int]], step: int) -> float:
    excess = sum(scores[:size].sum() - size * scores.mean() for scores, size in pooled)
    variance = sum(size * (len(s) - size) * s.var() / (len(s) - 1) for s, size in pooled)
    return math.erfc(max(0.0, abs(excess) - step / 2) / math.sqrt(2 * variance))


@functools.lru_cache(1024)
def _sum_distribution(scores: tuple[int, ...], size: int) -> tuple[int, np.ndarray]:
    """Of `size` of the sorted scores, drawn at random: the least sum, and each sum's chance."""
    if 2 * size > len(scores):
        return sum(scores[:size]), _sum_distribution(scores, len(scores) - size)[1][::-1]
    tie = int(np.bincount(scores).argmax())
    others = [score for score in scores if score != tie]
    tied, base, most = len(scores) - len(others), min(others, default=0), min(size, len(others))
    # ways[k, s] counts the sets of k scores outside the largest tie that sum to k × base + s.
    ways = np.zeros((most + 1, sum(others[len(others) - most :]) - most * base + 1))
    ways[0, 0] = 1
    shifts = [score - base for score in others]
    for seen, shift in enumerate(shifts):
        # Only the sets that can still grow to `size`, and the sums that those can have.
        first, last = max(0, size - len(scores) + seen), min(seen, most - 1)
        low, high = sum(shifts[:first]), sum(shifts[seen - last : seen]) + 1
        ways[first + 1 : last + 2, low + shift : high + shift] += ways[first : last + 1, low:high]
    least = sum(scores[:size])
    chances = np.zeros(sum(scores[-size:]) - least + 1)
    for k in range(max(0, size - tied), most + 1):
        (sums,) = ways[k].nonzero()
        weight = math.comb(tied, size - k) / math.comb(len(scores), size)
        chances[sums + k * base + (size - k) * tie - least] += weight * ways[k, sums]
    return least, chances


def _permutation_p(rows: _Rows, squares: float, resamples: int) -> float:
    null = _shuffled_squares(rows, resamples)
    sampled = len(null) == resamples  # then the observed order counts as one more
    return ((null >= squares).sum() + sampled) / (len(null) + sampled)


@functools.lru_cache(32)
def _shuffled_squares(rows: _Rows, resamples: int) -> np.ndarray:
    """The sum of the squared column sums, for every order within the rows or a fixed sample."""
    from scipy import stats

    return stats.permutation_test(
        np.transpose(rows),
        lambda *columns, axis: sum(column.sum(axis=axis) ** 2 for column in columns),
        permutation_type="samples",
        vectorized=True,
        n_resamples=resamples,
        batch=2000,
        random_state=0,
    ).null_distribution
