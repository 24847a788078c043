"""Tell whether a saved run belongs to the call at hand."""

import hashlib
import types
import warnings
from typing import Any

import numpy as np

from .._engine.engine import Engine
from ..run import Optimizer
from .problem import Problem
from .reach import is_table, reachable

_DIGESTS_KEPT = 8
_MOST_NUMBERS = 2**20  # a larger array is sampled


def other_settings(saved: Engine, asked: Engine, seeded: bool) -> str | None:
    """How the two runs' beginnings differ, if they do. Their stops may."""
    if saved.algorithm is not asked.algorithm:
        return f"its algorithm is {saved.algorithm.name}, not {asked.algorithm.name}"
    if len(saved.box.low) != len(asked.box.low):
        return f"it has {len(saved.box.low)} variables, not {len(asked.box.low)}"
    for name, old, new in zip(
        ("bounds", "bounds", "integrality"), saved.box, asked.box, strict=True
    ):
        if (old != new).any():
            return f"it has other {name} for variable {np.flatnonzero(old != new)[0]}"
    for name in ("x0", "seed") if seeded else ("x0",):
        if len({each.metadata.origin.get(name) for each in (saved, asked)} - {None}) > 1:
            return f"it began with another {name}"
    for name, old in vars(saved.options).items():
        if old != (new := getattr(asked.options, name)):
            return f"its {name} is {old}, not {new}"
    return None


def note_problem(origin: dict[str, Any], problem: Problem) -> None:
    """Call before and after a run, as an objective may hold a count or a cache."""
    origin["constraints"] = _constraint_bounds(problem)
    for name, digest in _digests(problem).items():
        earlier = [each for each in origin.get(name, []) if each != digest]
        origin[name] = [*earlier, digest][-_DIGESTS_KEPT:]


def other_problem(saved: Optimizer, origin: dict[str, Any], problem: Problem) -> str | None:
    """How the problem differs from the one noted, if it does.

    A function that looks different may still be the same, so it is tried at the best point. Only
    after an error is it taken on trust, as mending the function is then the usual thing to do.
    """
    if "constraints" not in origin:
        return None
    if origin["constraints"] != _constraint_bounds(problem):
        return "it has other constraints"
    changed = [name for name, digest in _digests(problem).items() if digest not in origin[name]]
    if not changed or (point := saved.best_x) is None:
        return None
    other_data = "args" in changed and len(origin["args"]) == 1  # not if the run itself alters them
    if other_data or not origin["interrupted"]:
        was, now = saved.driver.best()[:2], _try(problem, point)
        if _agree(was, now):
            return None
        if _agree(now, _try(problem, point)):  # or it is noisy, and there is no telling
            part = int(_agree(was[0], now[0]))
            return (
                f"it is from another problem: its best point had the {('value', 'violation')[part]}"
                f" {was[part]:.10g}, and now has {now[part]:.10g}"
            )
    warnings.warn(
        "the objective, its data or the constraints have changed since the checkpoint was saved; "
        "the run goes on with the values found before",
        stacklevel=4,
    )
    return None


def _try(problem: Problem, point: np.ndarray) -> tuple[float, float]:
    [(_, evaluation)] = problem.evaluate(point[None].copy()).by_row()
    return evaluation.value, evaluation.violation


def _agree(a: Any, b: Any) -> bool:
    return np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True)


def _constraint_bounds(problem: Problem) -> list[Any]:
    return [[each.low.tolist(), each.high.tolist()] for each in problem.constraints]


def _digests(problem: Problem) -> dict[str, str]:
    functions = [problem.objective, *(each.function for each in problem.constraints)]
    return {
        "args": _digest(tuple(each.args for each in functions), (tuple, list, dict)),
        "functions": _digest(tuple(each.function for each in functions), (tuple, dict)),
    }


def _digest(root: Any, containers: tuple[type, ...]) -> str:
    """Of the code and the plain data within reach."""
    digest = hashlib.sha256()
    for each in reachable(root, containers):
        if isinstance(each, types.CodeType):
            digest.update(each.co_code + repr(each.co_names).encode())
        elif isinstance(each, int | float | complex | str | bytes | np.generic | np.ufunc):
            digest.update(ascii(each).encode())
        elif is_table(each) and not (array := np.asarray(each)).dtype.hasobject:
            digest.update(array.flat[:: array.size // _MOST_NUMBERS + 1].tobytes())
    return digest.hexdigest()
