"""A quadratic model of the points that CMA-ES has paid for, to rank further generations for free.

The model and its weights are those of lq-CMA-ES (Hansen, 2019). As in Loshchilov, Schoenauer and
Sebag (2012), whole generations are evaluated, and the better the model has ranked the last ones,
the more generations it ranks alone.
"""

from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._compiled.linalg import assign, cholesky, clear, dot, mix
from ..._engine.ranking import INFEASIBLE, find_best, sort_found
from ..._engine.records import Record
from ..._engine.state import UNEVALUATED, State, padded
from ..common.points import KeptPoints, allocate_points, keep
from ..common.ranges import width
from . import strategy
from .strategy import Strategy

# A fit's time grows with the sixth power of the variables.
_MOST_VARIABLES, _MOST_EVALS_A_VARIABLE = 20, 2000

# Chosen on the odd-numbered functions of BBOB.
_POINTS_A_TERM, _LEAST_POINTS_A_TERM, _LEAST_GENERATIONS_HELD = 3, 1.1, 4
_WORST_WEIGHT = 0.05  # of a point, where the best has 1
_NEWEST_TEST, _MOST_TESTED = 0.8, 30  # its weight in `agreement`, and its points
_LEAST_AGREEMENT, _MOST_FREE_GENERATIONS = 0.1, 6
_RIDGE = 1e-10


class Fit(Record):
    count: int = 0  # points ever taken in
    terms: int = 0  # zero while there is no model
    agreement: float = 0.0  # a fading mean of Kendall's τ between predictions and values


class Work(NamedTuple):
    design: np.ndarray  # a vector over the points for each term, and one for the values
    products: np.ndarray
    upper: np.ndarray  # their Cholesky factor
    offset: np.ndarray  # of one point from the centre
    terms: np.ndarray  # of one point
    predictions: np.ndarray
    ranks: np.ndarray


class Model(NamedTuple):
    fit: Fit
    points: KeptPoints  # the latest
    centre: np.ndarray
    frame: np.ndarray  # C's factor at the time of the fit: in its coordinates the fit is well posed
    coefficients: np.ndarray
    work: Work


@inline
def is_affordable(dim: int, evals: float) -> bool:
    return dim <= _MOST_VARIABLES and evals <= _MOST_EVALS_A_VARIABLE * dim


def allocate(dim: int) -> Model:
    n = dim if dim <= _MOST_VARIABLES else 0
    terms = (n + 1) * (n + 2) // 2 + 1
    count, length = max(_POINTS_A_TERM * terms, 60), padded(terms)
    work = Work(
        design=np.zeros((terms, padded(count))),
        products=np.zeros((terms, length)),
        upper=np.zeros((terms, length)),
        offset=np.zeros(padded(n)),
        terms=np.zeros(length),
        predictions=np.zeros(count),
        ranks=np.zeros(count, np.int64),
    )
    centre, frame = np.zeros(n), np.zeros((n, padded(n)))
    return Model(Fit(), allocate_points(count, n), centre, frame, np.zeros(length), work)


@inline
def forget(model: Model) -> None:
    model.fit.count, model.fit.terms, model.fit.agreement = 0, 0, 0.0


@routine
def take_in(state: State, model: Model, es: Strategy, first: int, count: int) -> None:
    """Test the model on these points, and keep them."""
    fit, trials, predictions = model.fit, state.trials, model.work.predictions
    if fit.terms and count > 3:
        tested, concordant = min(count, _MOST_TESTED), 0
        for i in range(tested):
            predictions[i] = predict(state, model, es, trials.x[first + i])
            for k in range(i):
                is_better = trials.rank[first + i] < trials.rank[first + k]
                concordant += (predictions[i] < predictions[k]) == is_better
        tau = 4 * concordant / (tested * (tested - 1)) - 1
        fit.agreement += _NEWEST_TEST * (tau - fit.agreement)
    for place in range(first, first + count):
        if abs(trials.rank[place]) < INFEASIBLE:
            keep(model.points, fit.count % len(model.points.f), trials, place)
            fit.count += 1


@routine
def rank_generations(state: State, model: Model, es: Strategy, first: int) -> None:
    """Fit the model, and let it rank generations. They are drawn into the batch from `first` on."""
    if not refit(state, model, es):
        model.fit.terms = 0
        return
    trust = (model.fit.agreement - _LEAST_AGREEMENT) / (1 - _LEAST_AGREEMENT)
    for _ in range(int(_MOST_FREE_GENERATIONS * trust + 0.5)):
        for k in range(strategy.ask(state, es, first, es.parameters.wanted)):
            value = predict(state, model, es, state.trials.x[first + k])
            es.rank[k] = int(1e12 * value) if abs(value) < 1e6 else UNEVALUATED  # in an int64
        strategy.update(state, es)
        if es.parameters.broken:
            return


@inline
def refit(state: State, model: Model, es: Strategy) -> bool:
    """Fit the latest points by weighted least squares, with as many terms as they bear."""
    points, work, order, count = model.points, model.work, state.work.order, model.fit.count
    n, samples, capacity = es.parameters.n, es.parameters.wanted, len(points.f)
    full = (n + 1) * (n + 2) // 2
    used = min(count, capacity, max(_POINTS_A_TERM * full, _LEAST_GENERATIONS_HELD * samples))
    most = used / _LEAST_POINTS_A_TERM
    terms = model.fit.terms = full if full < most else 2 * n + 1 if 2 * n + 1 < most else n + 1
    if used <= terms:
        return False
    for age in range(used):
        work.ranks[age] = points.rank[(count - 1 - age) % capacity]
    find_best(state.work, work.ranks, used, used)
    sort_found(state.work, used)
    best, worst = (count - 1 - order[0]) % capacity, (count - 1 - order[used - 1]) % capacity
    for c in range(n):
        assign(model.frame[c], es.factor[c], es.parameters.sigma, n)
        model.centre[c] = points.x[best, es.variables[c]]
    for term in range(terms + 1):
        clear(work.design[term], used)
    for i in range(used):
        k, weight = (count - 1 - order[i]) % capacity, 1 - (1 - _WORST_WEIGHT) * i / used
        expand(state, model, es, points.x[k])
        work.terms[terms] = (points.f[k] - points.f[best]) / (points.f[worst] - points.f[best])
        for term in range(terms + 1):
            work.design[term, i] = weight * work.terms[term]
    return solve_normal_equations(model, used)


@inline
def solve_normal_equations(model: Model, used: int) -> bool:
    """With the values as one more column, Cholesky's method leaves only a back substitution."""
    work, terms, upper = model.work, model.fit.terms, model.work.upper
    for i in range(terms + 1):
        clear(work.products[i], terms + 1)
        for k in range(i, terms + 1):
            work.products[i, k] = dot(work.design[i], work.design[k], used)
        work.products[i, i] *= 1 + (1.0 if i == terms else _RIDGE)
    if not cholesky(upper, work.products, terms + 1):
        return False
    clear(model.coefficients, terms + 1)
    for i in range(terms - 1, -1, -1):
        rest = upper[i, terms] - dot(upper[i], model.coefficients, terms)
        model.coefficients[i] = rest / upper[i, i]
    return True


@inline
def predict(state: State, model: Model, es: Strategy, x: np.ndarray) -> float:
    expand(state, model, es, x)
    return dot(model.work.terms, model.coefficients, model.fit.terms)


@routine
def expand(state: State, model: Model, es: Strategy, x: np.ndarray) -> None:
    """Set the terms of a point: 1, then each z, each square, and each product of two."""
    offset, terms, n = model.work.offset, model.work.terms, es.parameters.n
    clear(offset, n)
    for c in range(n):
        j = es.variables[c]
        offset[c] = (x[j] - model.centre[c]) / width(state.work.box, j)
    terms[:] = 0.0
    terms[0], next_term = 1.0, 2 * n + 1
    for c in range(n):
        z = offset[c] / model.frame[c, c]
        mix(offset, 1.0, model.frame[c], -z, n)
        terms[1 + c], terms[1 + n + c] = z, z * z
        for other in range(c):
            terms[next_term] = z * terms[1 + other]
            next_term += 1
