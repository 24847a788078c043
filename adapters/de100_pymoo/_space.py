"""A pymoo problem's bounds and kinds of variable, in the terms of `de100_ext.optimizer`."""

import math
from collections.abc import Collection, Mapping, MappingView, Set
from typing import Any

import numpy as np
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.variable import Binary, Choice, Integer, Real

from de100_ext.run import Box

from . import _options
from ._variables import Variable, Variables, named_in_errors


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


def variables_of(problem: Any) -> Variables | None:
    """None for a problem that takes arrays. An error names the bad variable."""
    while isinstance(problem, ConstraintsAsPenalty | ConstraintsAsObjective):
        problem = problem.__object__  # which they evaluate; their own `vars` are copies
    if (declared := getattr(problem, "vars", None)) is None:
        return None
    if not (isinstance(declared, Mapping) and declared):
        raise ValueError(f"the problem's vars must be a dictionary of variables, got {declared!r}")
    return Variables(_read(name, each) for name, each in declared.items())


def _read(name: Any, declared: Any) -> Variable:
    if isinstance(declared, Binary):
        return Variable(name, "Binary", 0.0, 1.0, (False, True), ("False", "True"))
    if isinstance(declared, Choice):
        options = _checked_options(name, declared.options)
        texts = tuple(map(_options.text_of, options))
        return Variable(name, "Choice", 0.0, len(options) - 1.0, options, texts)
    if not isinstance(declared, Real | Integer):
        raise TypeError(
            f"variable {name!r} must be pymoo's Real, Integer, Binary or Choice, "
            f"got {_options.text_of(declared)}"
        )
    kind, bounds = "Real" if isinstance(declared, Real) else "Integer", declared.bounds
    if bounds is None or (isinstance(bounds, tuple | list) and any(b is None for b in bounds)):
        raise ValueError(f"variable {name!r} needs both bounds, as in {kind}(bounds=(0, 10))")
    with named_in_errors([Variable(name, kind, math.nan, math.nan)]):
        box = Box.parse([bounds], kind == "Integer")
    return Variable(name, kind, box.low.item(), box.high.item())


def _checked_options(name: Any, options: Any) -> tuple[Any, ...]:
    if isinstance(options, np.ndarray) and options.ndim == 0:  # as `np.array` makes of a set
        options = options.item()
    if options is None or (isinstance(options, Collection) and len(options) == 0):
        raise ValueError(f'variable {name!r} has no options; write Choice(options=["a", "b"])')
    has_no_order = isinstance(options, Set) and not isinstance(options, MappingView)
    if has_no_order or isinstance(options, str | bytes) or not isinstance(options, Collection):
        raise TypeError(
            f"the options of variable {name!r} must be a list, or otherwise have a fixed order; "
            f"got {_options.text_of(options)}"
        )
    return tuple(options)
