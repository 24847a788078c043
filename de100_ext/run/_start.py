"""From a user's arguments to a new run."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import algorithms
from .._checks import NO_LIMIT, real_number, whole_number
from .._engine.box import Box
from .._engine.machine import Machine
from .._engine.options import SMALLEST_USEFUL_SIZE
from ._optimizer import Optimizer
from ._stops import Stops

_EVALS_PER_VARIABLE = 10_000


def optimizer(
    algorithm: str = "lshade",
    bounds: Any = None,
    *,
    max_evals: float | None = None,
    max_gens: float | None = None,
    target: float | None = None,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    **options: Any,
) -> Optimizer:
    """Start a run to drive with `ask` and `tell`.

    Args:
        algorithm: One of `ALGORITHMS`.
        bounds: A finite (low, high) pair for each variable, or scipy's `Bounds`.
        max_evals: The budget, spent exactly. With no `max_gens` either, it is 10,000 a variable.
        max_gens: A budget in batches. With both limits, the nearer one counts.
        target: Stop after the batch in which a feasible point has this value or less.
        seed: The same seed and budget give the same run in every front end.
        x0: A starting point, or rows of them. Eight or more rows set `pop_size`, unless you do.
        integrality: For each variable, whether it is an integer.
        options: The algorithm's own, such as `pop_size`.
    """
    algorithms.find(algorithm).refuse_unknown(options, also=optimizer)
    box = Box.parse(bounds, integrality)
    gens = NO_LIMIT if max_gens is None else whole_number(max_gens, "max_gens", 1)
    evals = default_budget(box) if max_gens is None else NO_LIMIT
    if max_evals is not None:
        evals = whole_number(max_evals, "max_evals", 1)
    goal = math.nan if target is None else real_number(target, "target")
    generator = _generator(seed)
    given = None if x0 is None else box.check_points(x0, "x0")
    if given is not None and len(given) >= SMALLEST_USEFUL_SIZE and options.get("pop_size") is None:
        options["pop_size"] = len(given)

    machine = Machine(algorithms.find(algorithm), options, box, evals)
    Stops(machine).set_limits(evals, gens)
    machine.run["target"] = goal
    machine.scatter(generator, given)
    return Optimizer(machine)


def default_budget(box: Box) -> int:
    """The evaluations of a run that is given no limit."""
    return _EVALS_PER_VARIABLE * len(box.low)


def checked_options(
    algorithm: str, options: Mapping[str, Any], *, also: Any = None
) -> dict[str, Any]:
    """All options of an algorithm, with the defaults for those not given. Bad ones are refused.

    The message for an unknown name lists the keywords of the function `also` too.
    """
    found = algorithms.find(algorithm)
    found.refuse_unknown(options, also=also)
    return dataclasses.asdict(found.parse(options))


def _generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be an integer from 0 up, a numpy Generator or None, got {seed!r}"
        ) from None
