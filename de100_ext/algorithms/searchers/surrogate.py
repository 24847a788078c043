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
from . import cma
from .basics import EvaluatedPoints, allocate_points, keep, width

# A fit's time grows with the sixth power of the variables.
_MOST_VARIABLES, _MOST_EVALS_A_VARIABLE = 20, 2000

# Chosen on the odd-numbered functions of BBOB.
_POINTS_A_TERM, _LEAST_POINTS_A_TERM, _LEAST_GENERATIONS_HELD = 3, 1.1, 4
_WORST_WEIGHT = 0.05  # of a point, where the best has 1
_NEWEST_TEST, _MOST_TESTED = 0.8, 30  # its weight in `agreement`, and its points
_LEAST_AGREEMENT, _MOST_FREE_GENERATIONS = 0.1, 6
_RIDGE = 1e-10

_CENTRE, _WHITE = range(2)  # rows of `frame`; the factor of C follows them


class Fit(Record):
    count: int = 0  # points ever taken in
    terms: int = 0  # zero while there is no model
    agreement: float = 0.0  # a fading mean of Kendall's τ between predictions and values


class Work(NamedTuple):
    design: np.ndarray  # a row for each term, and one for the values
    products: np.ndarray
    factor: np.ndarray
    terms: np.ndarray
    predictions: np.ndarray
    ranks: np.ndarray


class Model(NamedTuple):
    p: Fit
    points: EvaluatedPoints  # the latest
    frame: np.ndarray  # C's factor at the time of the fit: in its coordinates the fit is well posed
    coefficients: np.ndarray
    work: Work


@inline
def is_affordable(dim: int, evals: float) -> bool:
    return dim <= _MOST_VARIABLES and evals <= _MOST_EVALS_A_VARIABLE * dim


def allocate(dim: int) -> Model:
    n = dim if dim <= _MOST_VARIABLES else 0
    terms = (n + 1) * (n + 2) // 2 + 1
    count, room = max(_POINTS_A_TERM * terms, 60), padded(terms)
    products, factor = np.zeros((2, terms, room))
    work = Work(
        np.zeros((terms, padded(count))),
        products,
        factor,
        np.zeros((1, room)),
        np.zeros(count),
        np.zeros(count, np.int64),
    )
    return Model(
        Fit(), allocate_points(count, n), np.zeros((n + 2, padded(n))), np.zeros((1, room)), work
    )


@inline
def forget(model: Model) -> None:
    model.p.count, model.p.terms, model.p.agreement = 0, 0, 0.0


@routine
def take_in(state: State, model: Model, es: cma.Cma, first: int, count: int) -> None:
    """Test the model on these points, and keep them."""
    p, trials, predictions = model.p, state.trials, model.work.predictions
    if p.terms and count > 3:
        tested, concordant = min(count, _MOST_TESTED), 0
        for i in range(tested):
            predictions[i] = predict(state, model, es, trials.x[first + i])
            for k in range(i):
                is_better = trials.rank[first + i] < trials.rank[first + k]
                concordant += (predictions[i] < predictions[k]) == is_better
        tau = 4 * concordant / (tested * (tested - 1)) - 1
        p.agreement += _NEWEST_TEST * (tau - p.agreement)
    for row in range(first, first + count):
        if abs(trials.rank[row]) < INFEASIBLE:
            keep(model.points, p.count % len(model.points.f), trials, row)
            p.count += 1


@routine
def rank_generations(state: State, model: Model, es: cma.Cma, scratch: int) -> None:
    """Fit the model, and let it rank generations. The batch from row `scratch` on must be free."""
    p = model.p
    if not fit(state, model, es):
        p.terms = 0
        return
    trust = (p.agreement - _LEAST_AGREEMENT) / (1 - _LEAST_AGREEMENT)
    for _ in range(int(_MOST_FREE_GENERATIONS * trust + 0.5)):
        for k in range(cma.ask(state, es, scratch, es.p.wanted)):
            value = predict(state, model, es, state.trials.x[scratch + k])
            es.rank[k] = int(1e12 * value) if abs(value) < 1e6 else UNEVALUATED  # in an int64
        cma.update(state, es)
        if es.p.broken:
            return


@inline
def fit(state: State, model: Model, es: cma.Cma) -> bool:
    """Weighted least squares on the latest points, with as many terms as they bear."""
    p, points, work, n, order = model.p, model.points, model.work, es.p.n, state.work.order
    full, room = (n + 1) * (n + 2) // 2, len(points.f)
    used = min(p.count, room, max(_POINTS_A_TERM * full, _LEAST_GENERATIONS_HELD * es.p.wanted))
    most = used / _LEAST_POINTS_A_TERM
    p.terms = full if full < most else 2 * n + 1 if 2 * n + 1 < most else n + 1
    if used <= p.terms:
        return False
    for age in range(used):
        work.ranks[age] = points.rank[(p.count - 1 - age) % room]
    find_best(state.work, work.ranks, used, used)
    sort_found(state.work, used)
    best, worst = (p.count - 1 - order[0]) % room, (p.count - 1 - order[used - 1]) % room
    for c in range(n):
        assign(model.frame, 2 + c, es.factor, c, es.p.sigma, n)
        model.frame[_CENTRE, c] = points.x[best, es.variables[c]]
    for term in range(p.terms + 1):
        clear(work.design, term, used)
    for i in range(used):
        k, weight = (p.count - 1 - order[i]) % room, 1 - (1 - _WORST_WEIGHT) * i / used
        expand(state, model, es, points.x[k])
        work.terms[0, p.terms] = (points.f[k] - points.f[best]) / (points.f[worst] - points.f[best])
        for term in range(p.terms + 1):
            work.design[term, i] = weight * work.terms[0, term]
    return solve_normal_equations(model, used)


@inline
def solve_normal_equations(model: Model, used: int) -> bool:
    """With the values as one more column, Cholesky's method leaves only a back substitution."""
    work, terms, upper = model.work, model.p.terms, model.work.factor
    for i in range(terms + 1):
        clear(work.products, i, terms + 1)
        for k in range(i, terms + 1):
            work.products[i, k] = dot(work.design, i, work.design, k, used)
        work.products[i, i] *= 1 + (1.0 if i == terms else _RIDGE)
    if not cholesky(upper, work.products, terms + 1):
        return False
    clear(model.coefficients, 0, terms + 1)
    for i in range(terms - 1, -1, -1):
        rest = upper[i, terms] - dot(upper, i, model.coefficients, 0, terms)
        model.coefficients[0, i] = rest / upper[i, i]
    return True


@inline
def predict(state: State, model: Model, es: cma.Cma, x: np.ndarray) -> float:
    expand(state, model, es, x)
    return dot(model.work.terms, 0, model.coefficients, 0, model.p.terms)


@routine
def expand(state: State, model: Model, es: cma.Cma, x: np.ndarray) -> None:
    """The terms of a point: 1, then each z, each square, and each product of two."""
    frame, terms, n = model.frame, model.work.terms[0], es.p.n
    clear(frame, _WHITE, n)
    for c in range(n):
        j = es.variables[c]
        frame[_WHITE, c] = (x[j] - frame[_CENTRE, c]) / width(state.work.box, j)
    terms[:] = 0.0
    terms[0], next_term = 1.0, 2 * n + 1
    for c in range(n):
        z = frame[_WHITE, c] / frame[2 + c, c]
        mix(frame, _WHITE, 1.0, frame, 2 + c, -z, n)
        terms[1 + c], terms[1 + n + c] = z, z * z
        for other in range(c):
            terms[next_term] = z * terms[1 + other]
            next_term += 1
