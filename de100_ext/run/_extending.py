"""Give a run that has begun other stops."""

import math

from .._checks import NO_LIMIT
from .._engine.machine import Machine
from . import _laps
from ._stops import Stops, Wishes, set_goals, set_tolerances


def extend(machine: Machine, wishes: Wishes) -> None:
    """Change the stops that the wishes name, between two batches.

    With any new limit, the other limits and the tolerances lapse if they are already met.
    """
    run, stops = machine.run, Stops(machine)
    limits = (
        wishes.max_evals or _if_ahead(stops.max_evals, run["n_evals"], NO_LIMIT),
        wishes.max_gens or _if_ahead(stops.max_gens, run["n_gen"], NO_LIMIT),
        wishes.max_time or _if_ahead(stops.max_time, stops.seconds, math.inf),
    )
    is_new = wishes.has_limit and limits != (stops.max_evals, stops.max_gens, stops.max_time)
    if is_new and stops.converged:
        machine.notes.tolerances = ()
    set_goals(machine, wishes)
    if is_new:
        _move_limits(machine, *limits)


def adopt_stops(machine: Machine, model: Machine) -> None:
    """Take all the stops of another run, between two batches."""
    machine.run["target"] = model.run["target"]
    set_tolerances(machine, model.notes.tolerances)
    old, new = Stops(machine), Stops(model)
    limits = new.max_evals, new.max_gens, new.max_time
    if limits != (old.max_evals, old.max_gens, old.max_time):
        _move_limits(machine, *limits)
    machine.notes.origin["stops"] = model.notes.origin["stops"]


def check_ahead(machine: Machine, wishes: Wishes) -> None:
    """Refuse limits that the run has passed, as they were probably meant as increments."""
    run, notes = machine.run, machine.notes
    for name, spent in (
        ("max_evals", run["n_evals"] + run["pending"]),
        ("max_gens", run["n_gen"] + bool(run["pending"])),
        ("max_time", min(notes.seconds, notes.max_time)),
    ):
        if (limit := getattr(wishes, name)) is not None and limit < spent:
            raise ValueError(
                f"{name} is the run's new total, and {limit} is below the {spent:.12g} "
                "that it has already used"
            )


def _move_limits(machine: Machine, max_evals: float, max_gens: float, max_time: float) -> None:
    run, stops = machine.run, Stops(machine)
    max_evals, max_gens = int(max_evals), int(max_gens)
    if max_evals <= run["n_evals"] or max_gens <= run["n_gen"] or max_time <= stops.seconds:
        stops.set_limits(int(run["n_evals"]))
        return
    in_full_swing = not (stops.out_of_budget or stops.out_of_time) and (
        not run["n_gen"] or 2 * run["size"] >= machine.size_for(max_evals - int(run["n_evals"]))
    )
    if in_full_swing or stops.reached_target or stops.converged:
        stops.set_limits(max_evals, max_gens)
        stops.set_clock(0.0)
        machine.notes.max_time, machine.notes.sweeping = max_time, False
    else:
        _laps.go_on_to(machine, max_evals, max_gens, max_time)


def _if_ahead(limit: float, spent: float, otherwise: float) -> float:
    return limit if limit > spent else otherwise
