"""Whether the problem that an algorithm is set up with again is the one of its run."""

import math
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population

from de100_ext.run import Evaluation

from ._constraints import rows_of_individuals
from ._residuals import read_residuals
from ._resuming import has_same_variables
from ._search import Search
from ._space import bounds_of, categorical_of, integrality_of, variables_of
from ._steps import is_stock


def is_same_problem(algorithm: Any, search: Search, former: Any) -> bool:
    """`algorithm.problem` must have the `former` one's form, and give the run's values."""
    problem, driver = algorithm.problem, search.run.driver
    former = problem if former is None else former  # after a `setup` that failed
    if _form(problem) != _form(former) or not has_same_variables(search.variables, problem):
        return False
    if not np.array_equal(bounds_of(problem), np.column_stack([driver.box.low, driver.box.high])):
        return False
    if not search.evaluates and (problem is former or not _gives_values(algorithm, search)):
        return type(problem).__name__ == type(former).__name__  # the user tells the values
    return not driver.has_problem_changed(
        problem, lambda point: _evaluate(algorithm, search, point), search.best_row(problem)
    )


def _form(problem: Any) -> tuple[Any, ...]:
    flags = [np.ravel(of(problem)).tolist() for of in (integrality_of, categorical_of)]
    return problem.n_ieq_constr, problem.n_eq_constr, flags


def _gives_values(algorithm: Any, search: Search) -> bool:
    """A problem for ask and tell may only describe the box. pymoo then fills in inf."""
    try:
        return _evaluate(algorithm, search, search.run.best_x).value != math.inf
    except NotImplementedError:
        return False


def _evaluate(algorithm: Any, search: Search, point: Any) -> Evaluation:
    """Uncounted, and unseen by the callback of pymoo's own evaluator."""
    evaluator, counted = algorithm.evaluator, algorithm.evaluator.n_eval
    if is_stock(evaluator):
        evaluator = Evaluator(evaluate_values_of=evaluator.evaluate_values_of)
    if variables := variables_of(algorithm.problem):
        x = variables.designs(point[None])
    else:
        x = point[None].astype(np.asarray(search.best()[0].X).dtype)  # a repair may give integers
    try:
        evaluator.eval(algorithm.problem, batch := Population.new(X=x), algorithm=algorithm)
    finally:
        algorithm.evaluator.n_eval = counted
    rows, [each] = rows_of_individuals(batch, algorithm.problem), batch
    violation = 0.0 if each.feas else float(np.ravel(each.CV)[0])
    value, key = each.F, algorithm.residuals
    if key is not None:
        for_nan = algorithm.problem.replace_nan_values_by
        value, _ = read_residuals(key, [each.get(key)], value, None, for_nan)
    return Evaluation(float(value[0]), violation, violation, None if rows is None else rows[0])
