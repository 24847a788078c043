"""A pymoo problem's bounds and kinds of variable, in the terms of `de100_ext.optimizer`."""

from typing import Any

import numpy as np

from ._variables import variables_of


def bounds_of(problem: Any) -> list[tuple[Any, Any]]:
    """Refuses the kinds of problem that differential evolution is not for."""
    if problem.n_obj != 1:
        raise ValueError(
            f"this algorithm minimises one objective, and the problem has {problem.n_obj}; "
            "use pymoo's NSGA2, or combine the objectives into one"
        )
    if variables := variables_of(problem):
        return [(each.low, each.high) for each in variables]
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


def integrality_of(problem: Any) -> Any:
    """pymoo's `vtype` speaks for all variables, so a problem may have `integrality` for each."""
    if variables := variables_of(problem):
        return variables.box.integer
    return has_integer_type(problem) or getattr(problem, "integrality", None)


def categorical_of(problem: Any) -> Any:
    """An attribute of that name counts only if it has a flag for each variable."""
    if variables := variables_of(problem):
        return variables.box.categorical
    flags = np.asarray(getattr(problem, "categorical", None), object)
    are_flags = all(np.isscalar(each) and each in (0, 1) for each in flags.flat)
    return flags.astype(bool) if are_flags and flags.shape == (problem.n_var,) else None


def has_integer_type(problem: Any) -> bool:
    if getattr(problem, "vars", None) is not None:
        return False
    return isinstance(problem.vtype, type) and issubclass(problem.vtype, int | np.integer)
