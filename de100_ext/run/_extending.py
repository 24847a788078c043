"""Give a run that has begun other stops."""

import math

from .._checks import NO_LIMIT
from .._engine.engine import Engine
from . import _laps
from ._stops import StopCriteria, Stops, set_goals, set_tolerances


def extend(engine: Engine, criteria: StopCriteria) -> None:
    """Change the stops that the criteria name, between two batches.

    With any new limit, the other limits and the tolerances lapse if they are already met.
    """
    run, stops = engine.run, Stops(engine)
    limits = (
        criteria.max_evals or _if_ahead(stops.max_evals, run["n_evals"], NO_LIMIT),
        criteria.max_gens or _if_ahead(stops.max_gens, run["n_gen"], NO_LIMIT),
        criteria.max_time or _if_ahead(stops.max_time, stops.seconds, math.inf),
    )
    is_new = criteria.has_limit and limits != (stops.max_evals, stops.max_gens, stops.max_time)
    if is_new and stops.converged:
        engine.metadata.tolerances = ()
    set_goals(engine, criteria)
    if is_new:
        _move_limits(engine, *limits)


def adopt_stops(engine: Engine, model: Engine) -> None:
    """Take all the stops of another run, between two batches."""
    engine.run["target"] = model.run["target"]
    set_tolerances(engine, model.metadata.tolerances)
    old, new = Stops(engine), Stops(model)
    limits = new.max_evals, new.max_gens, new.max_time
    if limits != (old.max_evals, old.max_gens, old.max_time):
        _move_limits(engine, *limits)
    engine.metadata.origin["stops"] = model.metadata.origin["stops"]


def check_ahead(engine: Engine, criteria: StopCriteria) -> None:
    """Refuse limits that the run has passed, as they were probably meant as increments."""
    run, metadata = engine.run, engine.metadata
    for name, spent in (
        ("max_evals", run["n_evals"] + run["pending"]),
        ("max_gens", run["n_gen"] + bool(run["pending"])),
        ("max_time", min(metadata.seconds, metadata.max_time)),
    ):
        if (limit := getattr(criteria, name)) is not None and limit < spent:
            raise ValueError(
                f"{name} is the run's new total, and {limit} is below the {spent:.12g} "
                "that it has already used"
            )


def _move_limits(engine: Engine, max_evals: float, max_gens: float, max_time: float) -> None:
    run, stops = engine.run, Stops(engine)
    max_evals, max_gens = int(max_evals), int(max_gens)
    if max_evals <= run["n_evals"] or max_gens <= run["n_gen"] or max_time <= stops.seconds:
        stops.set_limits(int(run["n_evals"]))
        return
    in_full_swing = not (stops.out_of_budget or stops.out_of_time) and (
        not run["n_gen"] or 2 * run["size"] >= engine.size_for(max_evals - int(run["n_evals"]))
    )
    if in_full_swing or stops.reached_target or stops.converged:
        stops.set_limits(max_evals, max_gens)
        stops.set_clock(0.0)
        engine.metadata.max_time, engine.metadata.sweeping = max_time, False
    else:
        _laps.go_on_to(engine, max_evals, max_gens, max_time)


def _if_ahead(limit: float, spent: float, otherwise: float) -> float:
    return limit if limit > spent else otherwise
