"""One run of CMA-ES with active updates. Equations are those of Hansen's tutorial (2016).

A Cholesky factor takes the place of the eigenvectors (Krause, Arbonès and Igel, 2016). Beyond
`MOST_FULL` variables, only the diagonal is learnt (Ros and Hansen, 2008). It sees only ranks.
It moves some variables of a given point, in an unbounded space that is folded into the box.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._compiled.elementary import clip
from ..._compiled.jit import inline, routine
from ..._compiled.lanes import LANES, Lanes, count_from, fabs, floor, fma, load, store, where
from ..._compiled.linalg import cholesky, clear, combine, dot, mix, set_diagonal
from ..._compiled.random import fill_normal
from ..._engine.ranking import find_best, sort_found
from ..._engine.records import Record
from ..._engine.selection import copy_coordinates
from ..._engine.state import INTEGER_STEP, LOW, State, padded
from .basics import scalar_exp, scalar_log, width

MOST_FULL = 128
_MARGIN = 0.05  # of the box, where the fold is rounded
_LEAST_INTEGER_STEP = 0.2

# Rows of `vectors`. VARIANCE is the diagonal of C, and STRETCH keeps integers moving.
MEAN, PATH_C, PATH_SIGMA, STEP, VARIANCE, STRETCH, _LEAST, _LOW, _WIDTH, CONTEXT = range(10)
_BY_PLACE, _BY_SAMPLE, _FOR_C = range(3)  # rows of `weights`


class Parameters(Record):
    n: int = 0
    samples: int = 0  # λ, or more in a generation that has filled a batch
    wanted: int = 0  # λ
    drawn: int = 0  # samples of this generation so far
    generation: int = 0
    sigma: float = 0.0
    mu_eff: float = 0.0
    c_1: float = 0.0
    c_mu: float = 0.0
    c_c: float = 0.0
    c_sigma: float = 0.0
    d_sigma: float = 0.0
    weight_sum: float = 0.0
    widest: float = 0.0  # the largest deviation of any variable
    broken: bool = False  # whether C is no longer positive definite


class Cma(NamedTuple):
    p: Parameters
    variables: np.ndarray
    vectors: np.ndarray
    covariance: np.ndarray
    factor: np.ndarray
    z: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    rank: np.ndarray  # of each sample


def allocate(dim: int, most_samples: int) -> Cma:
    full = min(dim, MOST_FULL)
    return Cma(
        Parameters(),
        np.zeros(dim, np.int64),
        np.zeros((10, padded(dim))),
        covariance=np.zeros((full, padded(full))),
        factor=np.zeros((full, padded(full))),
        z=np.zeros((most_samples, padded(dim))),
        y=np.zeros((most_samples, padded(dim))),
        weights=np.zeros((3, most_samples)),
        rank=np.zeros(most_samples, np.int64),
    )


@routine
def begin(box: np.ndarray, es: Cma, variables: np.ndarray, sigma: float, samples: int) -> None:
    """Start at the point in row CONTEXT, which also gives the other variables their values."""
    p, v, n = es.p, es.vectors, len(variables)
    p.n, p.sigma, p.samples, p.generation, p.broken, p.widest = n, sigma, samples, 0, False, sigma
    p.wanted, p.drawn = samples, 0
    for row in range(CONTEXT):
        clear(v, row, n)
    for c, j in enumerate(variables):
        es.variables[c], v[_LOW, c], v[_WIDTH, c] = j, box[LOW, j], width(box, j)
        v[MEAN, c] = unfolded((v[CONTEXT, j] - box[LOW, j]) / max(width(box, j), 5e-324))
        v[VARIANCE, c] = v[STRETCH, c] = 1.0
        v[_LEAST, c] = _LEAST_INTEGER_STEP * box[INTEGER_STEP, j] / max(width(box, j), 5e-324)
    if n <= MOST_FULL:
        set_diagonal(es.covariance, 1.0, n)
        set_diagonal(es.factor, 1.0, n)
    set_rates(p, es.weights[_BY_PLACE])


@inline
def narrow(es: Cma, factors: np.ndarray) -> None:
    """Right after `begin`: give each variable this share of σ."""
    for c in range(es.p.n):
        factor = factors[es.variables[c]]
        es.vectors[VARIANCE, c] = factor * factor
        if es.p.n <= MOST_FULL:
            es.covariance[c, c], es.factor[c, c] = factor * factor, factor


@routine
def set_rates(p: Parameters, w: np.ndarray) -> None:
    """Table 1."""
    n, mu = p.n, p.samples // 2
    plus = plus_squares = minus = minus_squares = 0.0
    for i in range(p.samples):
        w[i] = scalar_log((p.samples + 1) / (2 * (i + 1)))  # Eq. (49)
        if i < mu:
            plus, plus_squares = plus + w[i], plus_squares + w[i] * w[i]
        else:
            minus, minus_squares = minus - w[i], minus_squares + w[i] * w[i]
    eff = p.mu_eff = plus * plus / plus_squares
    haste = 1.0 if n <= MOST_FULL else (n + 2) / 3
    p.c_sigma = (eff + 2) / (n + eff + 5)  # Eq. (55)
    p.d_sigma = 1 + 2 * max(0.0, math.sqrt((eff - 1) / (n + 1)) - 1) + p.c_sigma
    p.c_c = (4 + eff / n) / (n + 4 + 2 * eff / n)  # Eq. (56)
    p.c_1 = haste * 2 / ((n + 1.3) * (n + 1.3) + eff)  # Eq. (57)
    p.c_mu = min(1 - p.c_1, haste * 2 * (eff - 1.75 + 1 / eff) / ((n + 2) * (n + 2) + eff))
    alpha = min(  # Eqs. (50) to (52)
        1 + p.c_1 / p.c_mu,
        1 + 2 * minus * minus / minus_squares / (eff + 2),
        (1 - p.c_1 - p.c_mu) / (n * p.c_mu),
    )
    for i in range(p.samples):
        w[i] *= 1 / plus if i < mu else alpha / minus  # Eq. (53)
    p.weight_sum = 1 - alpha


@routine
def ask(state: State, es: Cma, first: int, count: int) -> int:
    """More samples of this generation, which may come in several batches."""
    p, v, n, numbers = es.p, es.vectors, es.p.n, state.work.numbers
    start, p.drawn = p.drawn, p.drawn + count
    for k in range(start, p.drawn):
        if (k - start) % 4 == 0:
            fill_normal(state.rng, numbers, 4 * n)
        for j in range(0, n, LANES):  # Eq. (38)
            store(
                es.z, (k, j), where(count_from(j) < n, load(numbers, (k - start) % 4 * n + j), 0.0)
            )
        if n <= MOST_FULL:
            combine(es.y, k, es.z[k], es.factor, n, n)  # Eq. (39)
        else:
            for c in range(n):
                es.y[k, c] = es.z[k, c] * math.sqrt(v[VARIANCE, c])
    for k in range(start, p.drawn):
        for j in range(0, n, LANES):  # Eq. (40)
            u = fma(load(es.y, (k, j)) * load(v, (STRETCH, j)), p.sigma, load(v, (MEAN, j)))
            store(numbers, j, fma(folded(u), load(v, (_WIDTH, j)), load(v, (_LOW, j))))
        copy_coordinates(state.trials.x, first + k - start, v, CONTEXT)
        for c in range(n):
            state.trials.x[first + k - start, np.uint64(es.variables[c])] = numbers[c]
    return count


@routine
def update(state: State, es: Cma) -> None:
    """From a whole generation's ranks. Leaves the samples' order in `work.order`, best first."""
    p, v, w, n = es.p, es.vectors, es.weights, es.p.n
    if p.drawn != p.samples:
        p.samples = p.drawn
        set_rates(p, w[_BY_PLACE])
    p.drawn = 0
    find_best(state.work, es.rank, p.samples, p.samples)
    sort_found(state.work, p.samples)
    for place in range(p.samples):
        k, weight = state.work.order[place], w[_BY_PLACE, place]
        w[_BY_SAMPLE, k] = max(weight, 0.0)
        shrunk = weight if weight >= 0.0 else weight * n / dot(es.z, k, es.z, k, n)  # Eq. (46)
        w[_FOR_C, k] = p.c_mu * shrunk
    p.generation += 1

    combine(v, STEP, w[_BY_SAMPLE], es.z, p.samples, n)
    cumulate(v, PATH_SIGMA, p.c_sigma, p.mu_eff, n)  # Eq. (43)
    expected = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
    length = math.sqrt(dot(v, PATH_SIGMA, v, PATH_SIGMA, n)) / expected
    combine(v, STEP, w[_BY_SAMPLE], es.y, p.samples, n)  # Eq. (41)
    for c in range(n):
        v[MEAN, c] += p.sigma * v[STRETCH, c] * v[STEP, c]  # Eq. (42)
    cumulate(v, PATH_C, p.c_c, p.mu_eff if length < 1.4 + 2 / (n + 1) else 0.0, n)  # Eq. (45)
    adapt_covariance(es, state.work.numbers)
    p.sigma *= scalar_exp(min(1.0, p.c_sigma / p.d_sigma * (length - 1)))  # Eq. (44)
    keep_integers_moving(es)


@inline
def cumulate(v: np.ndarray, path: int, rate: float, mu_eff: float, n: int) -> None:
    mix(v, path, 1 - rate, v, STEP, math.sqrt(rate * (2 - rate) * mu_eff), n)


@inline
def adapt_covariance(es: Cma, column: np.ndarray) -> None:
    """Eq. (47)."""
    p, v, n, w = es.p, es.vectors, es.p.n, es.weights[_FOR_C]
    decay = 1 - p.c_1 - p.c_mu * p.weight_sum
    if n > MOST_FULL:
        for j in range(0, n, LANES):
            old, path = load(v, (VARIANCE, j)), load(v, (PATH_C, j))
            new = fma(path * path, p.c_1, old * decay)
            for k in range(p.samples):
                new = fma(load(es.y, (k, j)) * load(es.y, (k, j)), w[k], new)
            store(v, (VARIANCE, j), clip(new, old * 0.1, math.inf))
        return
    for i in range(n):
        for k in range(p.samples):
            column[k] = w[k] * es.y[k, i]
        combine(v, STEP, column, es.y, p.samples, n)
        mix(v, STEP, 1.0, v, PATH_C, p.c_1 * v[PATH_C, i], n)
        mix(es.covariance, i, decay, v, STEP, 1.0, n)
        v[VARIANCE, i] = es.covariance[i, i]
    if p.generation % int(1 + 1 / (5 * n * (p.c_1 + p.c_mu))) == 0:  # C changes slowly
        p.broken = not cholesky(es.factor, es.covariance, n)


@inline
def keep_integers_moving(es: Cma) -> None:
    """Bound their deviation from below (Marty and others, 2024), and find the others' largest."""
    p, v = es.p, es.vectors
    p.widest = 0.0
    for c in range(p.n):
        deviation = p.sigma * math.sqrt(v[VARIANCE, c])
        v[STRETCH, c] = max(1.0, v[_LEAST, c] / deviation)
        p.widest = max(p.widest, deviation)


@inline
def folded(u: Lanes) -> Lanes:
    """Into [0, 1], by mirrors with rounded edges, so that an optimum on a bound is smooth."""
    period = 2 + 4 * _MARGIN
    u = fabs(u + _MARGIN - period * floor(fma(u + _MARGIN, 1 / period, 0.5)))
    rest = 1 + 2 * _MARGIN - u
    inner = where(rest < 2 * _MARGIN, 1.0 - rest * rest * (0.25 / _MARGIN), u - _MARGIN)
    return where(u < 2 * _MARGIN, u * u * (0.25 / _MARGIN), inner)


@inline
def unfolded(share: float) -> float:
    if share < _MARGIN:
        return math.sqrt(4 * _MARGIN * max(share, 0.0)) - _MARGIN
    if share > 1 - _MARGIN:
        return 1 + _MARGIN - math.sqrt(4 * _MARGIN * max(1 - share, 0.0))
    return share
