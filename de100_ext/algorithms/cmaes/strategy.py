"""CMA-ES with active updates. Equations are those of Hansen's tutorial (2016).

A Cholesky factor takes the place of the eigenvectors (Krause, Arbonès and Igel, 2016). Beyond
`MOST_FULL` variables, only the diagonal is learnt (Ros and Hansen, 2008). It sees only ranks.
It moves some variables of a given point, in an unbounded space that is folded into the box.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._compiled.elementary import clip
from ..._compiled.jit import CHECKED, inline, routine
from ..._compiled.lanes import LANES, Lanes, count_from, fabs, floor, fma, load, store, where
from ..._compiled.linalg import cholesky, clear, combine, copy, dot, mix, set_diagonal
from ..._compiled.random import fill_normal
from ..._engine.ranking import find_best, sort_found
from ..._engine.records import Record
from ..._engine.state import INTEGER_STEP, LOW, State, padded
from ..common.ranges import width
from ..common.scalars import scalar_exp, scalar_log

MOST_FULL = 128
_MARGIN = 0.05  # of the box, where the fold is rounded
_LEAST_INTEGER_STEP = 0.2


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


class Work(NamedTuple):
    step: np.ndarray
    weights_for_mean: np.ndarray  # of each sample
    weights_for_c: np.ndarray


class Strategy(NamedTuple):
    """Element c of each vector but `start` is for `variables[c]`. Lengths are in widths."""

    parameters: Parameters
    start: np.ndarray  # a whole point, which gives the other variables their values too
    variables: np.ndarray
    low: np.ndarray
    width: np.ndarray
    mean: np.ndarray
    path_c: np.ndarray
    path_sigma: np.ndarray
    covariance: np.ndarray  # C
    factor: np.ndarray  # its Cholesky factor
    variance: np.ndarray  # its diagonal
    least_deviation: np.ndarray  # of an integer
    stretch: np.ndarray  # of the samples, to keep that deviation
    weights: np.ndarray  # of the best sample, the second best, and so on
    z: np.ndarray  # these three are for each sample
    y: np.ndarray
    rank: np.ndarray
    work: Work


def allocate(dim: int, most_samples: int) -> Strategy:
    full, vector = min(dim, MOST_FULL), functools.partial(np.zeros, padded(dim))
    return Strategy(
        Parameters(),
        start=vector(),
        variables=np.zeros(dim, np.int64),
        low=vector(),
        width=vector(),
        mean=vector(),
        path_c=vector(),
        path_sigma=vector(),
        covariance=np.zeros((full, padded(full))),
        factor=np.zeros((full, padded(full))),
        variance=vector(),
        least_deviation=vector(),
        stretch=vector(),
        weights=np.zeros(most_samples),
        z=np.zeros((most_samples, padded(dim))),
        y=np.zeros((most_samples, padded(dim))),
        rank=np.zeros(most_samples, np.int64),
        work=Work(vector(), np.zeros(most_samples), np.zeros(most_samples)),
    )


@routine
def begin(box: np.ndarray, es: Strategy, variables: np.ndarray, sigma: float, samples: int) -> None:
    """Start at `es.start`, which the caller has filled."""
    p, n = es.parameters, len(variables)
    p.n, p.sigma, p.samples, p.generation, p.broken, p.widest = n, sigma, samples, 0, False, sigma
    p.wanted, p.drawn = samples, 0
    clear(es.path_c, n)
    clear(es.path_sigma, n)
    clear(es.variance, n)
    for c, j in enumerate(variables):
        span = max(width(box, j), 5e-324)
        es.variables[c], es.low[c], es.width[c] = j, box[LOW, j], width(box, j)
        es.mean[c] = unfolded((es.start[j] - box[LOW, j]) / span)
        es.variance[c] = es.stretch[c] = 1.0
        es.least_deviation[c] = _LEAST_INTEGER_STEP * box[INTEGER_STEP, j] / span
    if n <= MOST_FULL:
        set_diagonal(es.covariance, 1.0, n)
        set_diagonal(es.factor, 1.0, n)
    set_rates(p, es.weights)


@inline
def narrow(es: Strategy, factors: np.ndarray) -> None:
    """Give each variable this share of σ. It is for use right after `begin`."""
    for c in range(es.parameters.n):
        factor = factors[es.variables[c]]
        es.variance[c] = factor * factor
        if es.parameters.n <= MOST_FULL:
            es.covariance[c, c], es.factor[c, c] = factor * factor, factor


@routine
def set_rates(p: Parameters, w: np.ndarray) -> None:
    """Set the learning rates and the weights of Table 1."""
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
def ask(state: State, es: Strategy, first: int, count: int) -> int:
    """Draw more samples of this generation, which may come in several batches."""
    p, n, numbers = es.parameters, es.parameters.n, state.work.numbers
    before, p.drawn = p.drawn, p.drawn + count
    if CHECKED:
        assert n > 0 and p.drawn <= len(es.rank), "CMA-ES has not begun, or has no room"
    for k in range(before, p.drawn):
        if (k - before) % 4 == 0:
            fill_normal(state.rng, numbers, 4 * n)
        z, y = es.z[k], es.y[k]
        for j in range(0, n, LANES):  # Eq. (38)
            store(z, j, where(count_from(j) < n, load(numbers, (k - before) % 4 * n + j), 0.0))
        if n <= MOST_FULL:
            combine(y, z, es.factor, n, n)  # Eq. (39)
        else:
            for c in range(n):
                y[c] = z[c] * math.sqrt(es.variance[c])
    for k in range(before, p.drawn):
        for j in range(0, n, LANES):  # Eq. (40)
            u = fma(load(es.y, (k, j)) * load(es.stretch, j), p.sigma, load(es.mean, j))
            store(numbers, j, fma(folded(u), load(es.width, j), load(es.low, j)))
        x = state.trials.x[first + k - before]
        copy(x, es.start)
        for c in range(n):
            x[np.uint64(es.variables[c])] = numbers[c]
    return count


@routine
def update(state: State, es: Strategy) -> None:
    """Learn from a whole generation's ranks. Leave their order in `work.order`, best first."""
    p, n, step, w = es.parameters, es.parameters.n, es.work.step, es.work.weights_for_mean
    if CHECKED:
        assert p.drawn >= p.wanted, "CMA-ES was updated in the midst of a generation"
    if p.drawn != p.samples:
        p.samples = p.drawn
        set_rates(p, es.weights)
    p.drawn = 0
    find_best(state.work, es.rank, p.samples, p.samples)
    sort_found(state.work, p.samples)
    for place in range(p.samples):
        k, weight = state.work.order[place], es.weights[place]
        w[k], z = max(weight, 0.0), es.z[k]
        shrunk = weight if weight >= 0.0 else weight * n / dot(z, z, n)  # Eq. (46)
        es.work.weights_for_c[k] = p.c_mu * shrunk
    p.generation += 1

    combine(step, w, es.z, p.samples, n)
    cumulate(es.path_sigma, step, p.c_sigma, p.mu_eff, n)  # Eq. (43)
    expected = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
    length = math.sqrt(dot(es.path_sigma, es.path_sigma, n)) / expected
    combine(step, w, es.y, p.samples, n)  # Eq. (41)
    for c in range(n):
        es.mean[c] += p.sigma * es.stretch[c] * step[c]  # Eq. (42)
    cumulate(es.path_c, step, p.c_c, p.mu_eff if length < 1.4 + 2 / (n + 1) else 0.0, n)  # Eq. (45)
    adapt_covariance(es, state.work.numbers)
    p.sigma *= scalar_exp(min(1.0, p.c_sigma / p.d_sigma * (length - 1)))  # Eq. (44)
    keep_integers_moving(es)


@inline
def cumulate(path: np.ndarray, step: np.ndarray, rate: float, mu_eff: float, n: int) -> None:
    mix(path, 1 - rate, step, math.sqrt(rate * (2 - rate) * mu_eff), n)


@inline
def adapt_covariance(es: Strategy, column: np.ndarray) -> None:
    """Update C by Eq. (47). `column` is scratch space."""
    p, n, w, change = es.parameters, es.parameters.n, es.work.weights_for_c, es.work.step
    decay = 1 - p.c_1 - p.c_mu * p.weight_sum
    if n > MOST_FULL:
        for j in range(0, n, LANES):
            old, path = load(es.variance, j), load(es.path_c, j)
            new = fma(path * path, p.c_1, old * decay)
            for k in range(p.samples):
                new = fma(load(es.y, (k, j)) * load(es.y, (k, j)), w[k], new)
            store(es.variance, j, clip(new, old * 0.1, math.inf))
        return
    for i in range(n):
        for k in range(p.samples):
            column[k] = w[k] * es.y[k, i]
        combine(change, column, es.y, p.samples, n)
        mix(change, 1.0, es.path_c, p.c_1 * es.path_c[i], n)
        mix(es.covariance[i], decay, change, 1.0, n)
        es.variance[i] = es.covariance[i, i]
    if p.generation % int(1 + 1 / (5 * n * (p.c_1 + p.c_mu))) == 0:  # C changes slowly
        p.broken = not cholesky(es.factor, es.covariance, n)


@inline
def keep_integers_moving(es: Strategy) -> None:
    """Bound their deviation from below (Marty and others, 2024), and find the others' largest."""
    p = es.parameters
    p.widest = 0.0
    for c in range(p.n):
        deviation = p.sigma * math.sqrt(es.variance[c])
        es.stretch[c] = max(1.0, es.least_deviation[c] / deviation)
        p.widest = max(p.widest, deviation)


@inline
def folded(u: Lanes) -> Lanes:
    """Map u into [0, 1] by mirrors with rounded edges, so that an optimum on a bound is smooth."""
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
