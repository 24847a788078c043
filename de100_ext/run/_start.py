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
    **options: Any,
) -> Optimizer:
    """Start a run to drive with `ask` and `tell`.

    Args:
        algorithm: One of `ALGORITHMS`.
        bounds: A finite (low, high) pair for each variable, or scipy's `Bounds`.
        max_evals: The budget, spent exactly. With no limit at all, it is 10,000 for each variable
            that is not fixed; a small grid of integers is evaluated once, point by point.
        max_gens: A budget in batches. With several limits, the nearest one counts.
        max_time: A budget in seconds, from the first `ask`. The run ends with the batch that
            spends it.
        target: Stop after the batch in which a feasible point has this value or less.
        tol, atol: Stop once std(f) ≤ atol + tol·|mean(f)| over the population, as in scipy.
        seed: The same seed and budget give the same run in every front end.
        x0: A starting point, or rows of them. Eight or more rows set `pop_size`, unless you do.
            Rows that all but agree in a variable are joined by random points.
        integrality: For each variable, whether it is an integer.
        options: The algorithm's own, such as `pop_size`. All take `log_scale`: True, or a flag for
            each variable, to search positive ranges by decades. Points stay in your units.
    """
    found = algorithms.find(algorithm)
    found.refuse_unknown(options, also=optimizer)
    box = Box.parse(bounds, integrality)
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
        given = given[_seeding.rows_to_keep(given, engine)]
    engine.start_from(generator, np.empty((0, len(box.low))) if given is None else given)
    engine.metadata.origin.update(seed=int(engine.state.rng[0]), x0=digest, stops=list(criteria))
    return Optimizer(engine)


def default_budget(box: Box) -> int:
    """The evaluations of a search that is given no limit."""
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
    """All options of an algorithm, with the defaults for those not given. Bad ones are refused.

    The message for an unknown name lists the keywords of the function `also` too.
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
