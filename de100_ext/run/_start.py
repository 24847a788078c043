"""From a user's arguments to a new run."""

import copy
import dataclasses
import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import algorithms
from .._checks import NO_LIMIT
from .._engine.box import Box
from .._engine.engine import Engine
from .._engine.options import SMALLEST_USEFUL_SIZE
from . import _seeding
from ._optimizer import Optimizer
from ._stops import StopCriteria, Stops, set_goals

_EVALS_PER_VARIABLE = 10_000
_EVALS_PER_GRID_POINT = 10
_LARGEST_SWEEP = 5000
_LARGEST_SWEEP_WITH_A_GOAL = 500  # on a larger grid, a search is likely to reach the goal sooner
_LARGEST_TIMED_SWEEP = 100  # a sweep is one batch, which the clock cannot end


def optimizer(
    algorithm: str = "lshade",
    bounds: Any = None,
    *,
    max_evals: float | None = None,
    max_gens: float | None = None,
    max_time: float | None = None,
    target: float | None = None,
    tol: float | None = None,
    atol: float | None = None,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    categorical: ArrayLike | None = None,
    **options: Any,
) -> Optimizer:
    """Start a run to drive with `ask` and `tell`, as when points are evaluated in a lab or a queue.

    Args:
        algorithm, bounds, seed, x0, integrality, categorical: As in `minimize`.
        max_evals, max_gens, max_time, target, tol, atol: The stops, as in `minimize`. The clock
            starts with the first `ask`.
        options: The algorithm's own, such as `pop_size`, `polish` and `log_scale`.

    Returns:
        The run, which has evaluated nothing yet.

    Raises:
        ValueError, TypeError: An argument is bad. The message names it.

    Example:
        >>> import de100_ext as de
        >>> run = de.optimizer("lshade", [(-5, 5)] * 2, max_evals=3000, seed=1)
        >>> while not run.done:
        ...     points = run.ask()
        ...     run.tell(((points - 1) ** 2).sum(axis=1))
        >>> print(run.best_x.round(3))
        [1. 1.]
    """
    found = algorithms.find(algorithm)
    found.refuse_unknown(options, also=optimizer)
    box = Box.parse(bounds, integrality, categorical)
    criteria = StopCriteria.checked(
        max_evals=max_evals, max_gens=max_gens, max_time=max_time, target=target, tol=tol, atol=atol
    )
    generator = as_generator(seed)
    given = None if x0 is None else box.check_points(x0, "x0")
    digest = given is not None and hashlib.sha256(given.tobytes()).hexdigest()
    evals = criteria.max_evals or (NO_LIMIT if criteria.has_limit else default_budget(box))
    if sweeping := _is_worth_a_sweep(box, criteria):
        least = getattr(found.parse(options), "min_pop_size", 0)
        given = _seeding.whole_grid(box, given)
        evals = len(given)
        options["pop_size"] = max(evals, least, SMALLEST_USEFUL_SIZE)
    elif given is not None and options.get("pop_size") is None:
        parsed = found.parse(options)
        usual = found.plan(parsed, len(box.free()), evals).size
        options["pop_size"] = _seeding.size_for(given, box, parsed.log_scale, usual)

    engine = Engine(found, options, box, evals)
    Stops(engine).set_limits(evals, criteria.max_gens or NO_LIMIT, criteria.max_time)
    engine.metadata.sweeping = sweeping
    set_goals(engine, criteria)
    if given is not None and not sweeping:
        given = given[_seeding.places_to_keep(given, engine)]
    engine.start_from(generator, np.empty((0, len(box.low))) if given is None else given)
    engine.metadata.origin.update(seed=int(engine.state.rng[0]), x0=digest, stops=list(criteria))
    return Optimizer(engine)


def default_budget(box: Box) -> int:
    """The evaluations of a search of this `box` that is given no limit.

    That is 10,000 for each variable that is not fixed, and at most ten for each point of a grid of
    integers. A small grid is not searched, but evaluated once, point by point.

    Example:
        >>> from de100_ext import run
        >>> run.default_budget(run.Box.parse([(0, 1), (0, 1), (3, 3)]))
        20000
    """
    points = box.n_points()
    most = _EVALS_PER_GRID_POINT * points if points > 1 else 1
    return int(min(_EVALS_PER_VARIABLE * len(box.free()), most))


def _is_worth_a_sweep(box: Box, criteria: StopCriteria) -> bool:
    """A search of a small grid visits the same points again and again, and may miss the best."""
    if criteria.max_evals or criteria.max_gens:
        return False
    if criteria.max_time:
        return box.n_points() <= _LARGEST_TIMED_SWEEP
    may_end_early = criteria.target is not None or criteria.has_tolerance
    return box.n_points() <= (_LARGEST_SWEEP_WITH_A_GOAL if may_end_early else _LARGEST_SWEEP)


def checked_options(
    algorithm: str, options: Mapping[str, Any], *, also: Any = None
) -> dict[str, Any]:
    """All `options` of an `algorithm`, with the defaults for those not given.

    Bad ones raise ValueError or TypeError. The message for an unknown name lists the keywords of
    the function `also` too.

    Example:
        >>> from de100_ext import run
        >>> run.checked_options("lshade", {"p": 0.2})["memory_size"]
        6
    """
    found = algorithms.find(algorithm)
    found.refuse_unknown(options, also=also)
    return dataclasses.asdict(found.parse(options))


def as_generator(seed: Any) -> np.random.Generator:
    """A SeedSequence is copied, as whatever spawns from the generator would change the user's."""
    try:
        is_sequence = isinstance(seed, np.random.SeedSequence)
        return np.random.default_rng(copy.deepcopy(seed) if is_sequence else seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be an integer from 0 up, a numpy Generator or None, got {seed!r}"
        ) from None
