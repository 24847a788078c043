"""Check a pymoo problem, and start the core's optimizer on it."""

import copy
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from de100_ext import optimizer
from de100_ext.run import NO_LIMIT, Box, as_floats, checked_options, default_budget

from ._problem import CEC2019
from ._search import Search, nearest_limits
from ._termination import EVALS, GENS, SECONDS, Target, find_limits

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


def default_termination(problem: Any, max_evals: int | None) -> Termination:
    budget = MaximumFunctionCallTermination(_budget(problem, max_evals))
    if isinstance(problem, CEC2019):
        return TerminateIfAny(Target(problem.function.target), budget)
    return budget


def start_search(algorithm: Any, bounds: list[tuple[Any, Any]]) -> Search:
    problem, sampling = algorithm.problem, algorithm.sampling
    if sampling is not None and algorithm.x0 is not None:
        raise ValueError("give either sampling or x0, not both")
    given = None if sampling is None or callable(sampling) else _as_population(sampling)
    counted, limits = algorithm.evaluator.n_eval, find_limits(algorithm.termination)
    nearest = nearest_limits(limits, counted, {EVALS: counted, GENS: 0, SECONDS: 0})
    if limits and not nearest:
        raise ValueError(f"the termination's limits leave nothing to spend: {dict(limits)}")
    evals, gens, seconds = nearest or (_budget(problem, algorithm.max_evals), NO_LIMIT, NO_LIMIT)
    whole_numbers = (
        _has_integer_type(problem) and algorithm.repair is None and algorithm.integrality is None
    )
    name = algorithm.algorithm_name
    run = optimizer(
        name,
        bounds,
        max_evals=evals,
        max_gens=gens,
        seed=algorithm.random_state,
        x0=algorithm.x0
        if given is None
        else _points_of(given, Box.parse(bounds), algorithm.repair),
        integrality=whole_numbers or algorithm.integrality,
        **{option: getattr(algorithm, option) for option in checked_options(name, {})},
    )
    if callable(sampling):
        given = sampling(
            problem, run.pop_size, random_state=algorithm.random_state, algorithm=algorithm
        )
    search = Search(run, counted, limits, (0.0, seconds), whole_numbers)
    if given is not None:
        _start_from(search, given, algorithm)
    return search


def _start_from(search: Search, given: Population, algorithm: Any) -> None:
    """Individuals that the evaluator will skip go first, and add to the optimizer's budget."""

    def is_free(individual: Individual) -> bool:
        wanted = algorithm.evaluator.evaluate_values_of
        return algorithm.evaluator.skip_already_evaluated and individual.evaluated.issuperset(
            wanted
        )

    run, free = search.run, sum(map(is_free, given))
    search.given = Population(sorted(map(copy.deepcopy, given), key=is_free, reverse=True))
    points = _points_of(search.given, run.driver.box, algorithm.repair)
    run.driver.start_from(points, algorithm.random_state)
    stops = run.driver.stops
    stops.set_limits(stops.max_evals + free, stops.max_gens)
    search.offset -= free
    if run.driver.box.integer.any():  # the objective must see whole numbers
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


def _budget(problem: Any, max_evals: int | None) -> int:
    if isinstance(problem, CEC2019):
        return max_evals or _CEC2019_BUDGET
    return max_evals or default_budget(Box.parse(bounds_of(problem)))


def _has_integer_type(problem: Any) -> bool:
    return isinstance(problem.vtype, type) and issubclass(problem.vtype, int | np.integer)
