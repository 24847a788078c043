"""Check a pymoo problem, and start the core's optimizer on it."""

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

from ._arguments import options_of
from ._problem import CEC2019
from ._search import Search, nearest_limits
from ._termination import EVALS, GENS, SECONDS, Limits, Target, criteria_of, find_limits

_CEC2019_BUDGET = 2_000_000


def bounds_of(problem: Any) -> list[tuple[Any, Any]]:
    """Refuses the kinds of problem that differential evolution is not for."""
    if problem.n_obj != 1:
        raise ValueError(
            f"this algorithm minimises one objective, and the problem has {problem.n_obj}; "
            "use pymoo's NSGA2, or combine the objectives into one"
        )
    if getattr(problem, "vars", None) is not None:
        raise ValueError(
            "this algorithm needs a vector of numbers, and the problem has mixed `vars`; "
            "use pymoo's MixedVariableGA, or give n_var, xl and xu, and pass integrality="
        )
    if problem.n_var < 1:
        raise ValueError(f"the problem's n_var must be 1 or more, got {problem.n_var}")
    sides = []
    for name, side in ("xl", problem.xl), ("xu", problem.xu):
        if side is None:
            raise ValueError(f"variable 0 has no bounds: the problem's {name} is None")
        if np.size(side) not in (1, problem.n_var):
            raise ValueError(
                f"the problem's {name} has {np.size(side)} bounds for {problem.n_var} variables"
            )
        sides.append(np.broadcast_to(np.ravel(side), problem.n_var))
    return list(zip(*sides, strict=True))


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
    bounds = bounds_of(problem)
    given = None if sampling is None or callable(sampling) else _as_population(sampling)
    counted, limits = algorithm.evaluator.n_eval, limits_of(algorithm)
    evals, gens, seconds = _first_limits(algorithm, limits, counted)
    chosen = sampling, algorithm.repair, algorithm.max_evals, algorithm.max_time
    is_left_to_core = (  # which has the same budget, but may rather sweep a small grid
        by_default
        and all(each is None for each in chosen)
        and not (counted or isinstance(problem, CEC2019))
    )
    problem_decides = algorithm.repair is None and algorithm.integrality is None
    whole_numbers = problem_decides and has_integer_type(problem)
    run = optimizer(
        algorithm.algorithm_name,
        bounds,
        max_evals=None if is_left_to_core else evals,
        max_gens=None if is_left_to_core else gens,
        max_time=seconds,
        tol=algorithm.tol,
        atol=algorithm.atol,
        seed=algorithm.random_state,
        x0=x0 if given is None else _points_of(given, Box.parse(bounds), algorithm.repair),
        integrality=integrality_of(problem) if problem_decides else algorithm.integrality,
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
    search = Search(run, counted, limits, whole_numbers, largest_size=run.pop_size)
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
        points = _points_of(offered, run.driver.box, algorithm.repair)
        return offered[run.driver.start_from(points, algorithm.random_state)]

    run, copies = search.run, sorted(map(copy.deepcopy, given), key=is_free, reverse=True)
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
    if run.driver.box.integer.any():  # the objective must see whole numbers
        points = _points_of(search.given, run.driver.box, algorithm.repair)
        rounded = run.driver.box.rounded(points[free:])
        search.given[free:].set("X", rounded.astype(int) if search.whole_numbers else rounded)


def _as_population(sampling: Any) -> Population:
    if isinstance(sampling, Population | Individual):
        return np.atleast_1d(sampling).view(Population)
    return Population.new(X=np.atleast_2d(as_floats(sampling, "sampling")))


def _points_of(given: Population, box: Box, repair: Any) -> np.ndarray:
    """Points out of bounds are refused, unless a repair will see to them."""
    points = as_floats(given.get("X"), "sampling")
    if repair is not None and points.shape[1:] == box.low.shape:
        points = np.clip(points, box.low, box.high)
    return box.check_points(points, "sampling")


def _budget(algorithm: Any, problem: Any) -> int:
    if algorithm.max_evals or isinstance(problem, CEC2019):
        return algorithm.max_evals or _CEC2019_BUDGET
    integrality, bounds = algorithm.integrality, bounds_of(problem)
    if integrality is None:
        integrality = integrality_of(problem)  # by us or by the repair
        if algorithm.repair is not None and has_integer_type(problem):
            bounds = [(np.floor(low), np.ceil(high)) for low, high in bounds]
    return default_budget(Box.parse(bounds, integrality))


def integrality_of(problem: Any) -> Any:
    """pymoo's `vtype` speaks for all variables, so a problem may have `integrality` for each."""
    return has_integer_type(problem) or getattr(problem, "integrality", None)


def has_integer_type(problem: Any) -> bool:
    return isinstance(problem.vtype, type) and issubclass(problem.vtype, int | np.integer)
