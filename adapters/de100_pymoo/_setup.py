"""Start the core's optimizer on a pymoo problem."""

import copy
import math
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_time import TimeBasedTermination

from de100_ext import optimizer
from de100_ext.run import NO_LIMIT, Box, as_floats, default_budget

from . import _designs
from ._arguments import options_of
from ._problem import CEC2019
from ._search import Search, nearest_limits
from ._space import bounds_of, categorical_of, has_integer_type, integrality_of, variables_of
from ._termination import EVALS, GENS, SECONDS, Limits, Target, criteria_of, find_limits
from ._variables import Variables, named_in_errors

_CEC2019_BUDGET = 2_000_000


def default_termination(algorithm: Any, problem: Any) -> Termination:
    if algorithm.max_time is not None and algorithm.max_evals is None:
        limit = TimeBasedTermination(float(algorithm.max_time))
    else:
        limit = MaximumFunctionCallTermination(_budget(algorithm, problem))
    if isinstance(problem, CEC2019):
        return TerminateIfAny(Target(problem.function.target), limit)
    return limit


def limits_of(algorithm: Any) -> Limits:
    return find_limits(criteria_of(algorithm.termination), algorithm.max_time)


def start_search(algorithm: Any, by_default: bool, best: Population | None = None) -> Search:
    """`by_default` says that the termination is ours. `best` joins an otherwise random start."""
    problem, sampling, x0 = algorithm.problem, algorithm.sampling, algorithm.x0
    if sampling is not None and x0 is not None:
        raise ValueError("give either sampling or x0, not both")
    if sampling is None and x0 is None:
        sampling = best
    bounds, variables = bounds_of(problem), variables_of(problem)
    if variables and not (algorithm.integrality is None and algorithm.categorical is None):
        raise ValueError(
            "the problem's vars give each variable's kind; leave out integrality= and categorical="
        )
    given = None if sampling is None or callable(sampling) else _as_population(sampling, variables)
    if given is not None:
        x0 = _points_of(given, Box.parse(bounds), algorithm.repair, variables)
    elif x0 is not None and variables:
        x0 = variables.points(_designs.listed(x0), "x0")
    counted, limits = algorithm.evaluator.n_eval, limits_of(algorithm)
    evals, gens, seconds = _first_limits(algorithm, limits, counted)
    chosen = sampling, algorithm.repair, algorithm.max_evals, algorithm.max_time
    is_left_to_core = (  # which has the same budget, but may rather sweep a small grid
        by_default
        and all(each is None for each in chosen)
        and not (counted or isinstance(problem, CEC2019))
    )
    problem_decides = bool(variables) or (
        algorithm.repair is None and algorithm.integrality is None
    )
    whole_numbers = problem_decides and has_integer_type(problem)
    with named_in_errors(variables):
        run = optimizer(
            algorithm.algorithm_name,
            bounds,
            max_evals=None if is_left_to_core else evals,
            max_gens=None if is_left_to_core else gens,
            max_time=seconds,
            tol=algorithm.tol,
            atol=algorithm.atol,
            seed=algorithm.random_state,
            x0=x0,
            integrality=integrality_of(problem) if problem_decides else algorithm.integrality,
            categorical=_categorical(algorithm, problem),
            **options_of(algorithm),
        )
    if callable(sampling):
        given = sampling(
            problem, run.pop_size, random_state=algorithm.random_state, algorithm=algorithm
        )
    if problem.n_constr:
        run.driver.expect_rows("constraints")
    elif algorithm.residuals:
        run.driver.expect_rows("residuals")
    search = Search(
        run, counted, limits, whole_numbers, largest_size=run.pop_size, variables=variables
    )
    if given is not None:
        _start_from(search, given, algorithm)
    return search


def _first_limits(algorithm: Any, limits: Limits, counted: int) -> tuple[int, int, float]:
    nearest = nearest_limits(limits, counted, {EVALS: counted, GENS: 0, SECONDS: 0})
    if limits and not nearest:
        raise ValueError(f"the termination's limits leave nothing to spend: {dict(limits)}")
    return nearest or (_budget(algorithm, algorithm.problem), NO_LIMIT, math.inf)


def _start_from(search: Search, given: Population, algorithm: Any) -> None:
    """Individuals that the evaluator will skip go first, and add to the optimizer's budget."""

    def is_free(individual: Individual) -> bool:
        wanted = algorithm.evaluator.evaluate_values_of
        return algorithm.evaluator.skip_already_evaluated and individual.evaluated.issuperset(
            wanted
        )

    def take(individuals: list[Individual]) -> Population:
        offered = Population(individuals)
        points = _points_of(offered, run.driver.box, algorithm.repair, variables)
        return offered[run.driver.start_from(points, algorithm.random_state)]

    run, variables = search.run, search.variables
    shared = _designs.shared_objects(variables, given)
    copies = sorted(
        (copy.deepcopy(each, dict(shared)) for each in given), key=is_free, reverse=True
    )
    stops, free = run.driver.stops, sum(map(is_free, copies))
    budget = stops.max_evals
    stops.set_limits(budget + free, stops.max_gens)
    search.given = take(copies)
    if len(search.given) < len(copies):  # they cluster, and the best must be among those taken
        copies[:free] = sorted(copies[:free], key=lambda each: (np.isnan(each.f), each.cv, each.f))
        search.given = take(copies)
        free = sum(map(is_free, search.given))
        stops.set_limits(budget + free, stops.max_gens)
    search.offset -= free
    if variables:
        points = _points_of(search.given, run.driver.box, algorithm.repair, variables)
        if evaluated := _designs.listed(search.given[:free]):  # a repair will not see to these
            points[:free] = variables.points(evaluated, "sampling", exact=False)
        designs = variables.designs(run.driver.box.rounded(points))
        for each, design in zip(search.given, designs, strict=True):
            _designs.guarded(each).X = design
    elif run.driver.box.integer.any():  # the objective must see whole numbers
        points = _points_of(search.given, run.driver.box, algorithm.repair, None)
        rounded = run.driver.box.rounded(points[free:])
        search.given[free:].set("X", rounded.astype(int) if search.whole_numbers else rounded)


def _as_population(sampling: Any, variables: Variables | None) -> Population:
    if isinstance(sampling, Population | Individual):
        return np.atleast_1d(sampling).view(Population)
    if variables:
        return _designs.population_of(_designs.listed(sampling))
    return Population.new(X=np.atleast_2d(as_floats(sampling, "sampling")))


def _points_of(given: Population, box: Box, repair: Any, variables: Variables | None) -> np.ndarray:
    """Points out of bounds are refused, unless a repair will see to them."""
    if variables:
        points = variables.points(_designs.listed(given), "sampling", exact=repair is None)
    else:
        points = as_floats(given.get("X"), "sampling")
    if repair is not None and points.shape[1:] == box.low.shape:
        points = np.clip(points, box.low, box.high)
    with named_in_errors(variables):
        return box.check_points(points, "sampling")


def _categorical(algorithm: Any, problem: Any) -> Any:
    return categorical_of(problem) if algorithm.categorical is None else algorithm.categorical


def _budget(algorithm: Any, problem: Any) -> int:
    if algorithm.max_evals or isinstance(problem, CEC2019):
        return algorithm.max_evals or _CEC2019_BUDGET
    integrality, bounds = algorithm.integrality, bounds_of(problem)
    if integrality is None:
        integrality = integrality_of(problem)  # by us or by the repair
        if algorithm.repair is not None and has_integer_type(problem):
            bounds = [(np.floor(low), np.ceil(high)) for low, high in bounds]
    return default_budget(Box.parse(bounds, integrality, _categorical(algorithm, problem)))
