"""Take a run on past its budget.

A population that has shrunk on schedule is of little use for more evaluations, so each further lap
grows a new one. The longer the lap, the further from the best point it starts.
"""

import copy
import dataclasses
import math

import numpy as np

from .._checks import NO_LIMIT
from .._engine.machine import Machine
from .._engine.ranking import INFEASIBLE
from ._stops import Stops, Wishes, set_goals

_LONG_LAP = 2.0  # times the run so far: enough to start from the whole box and still get further
_SHORT_LAP = 1.0  # below this, more steps are likely to follow, and the schedule allows for them
_HORIZON = 3  # times the run so far
_SETTLED = 1e-8  # the relative spread of values in a population that has found its minimum
_LASTING = (
    *("n_evals", "n_gen", "target", "strayed"),
    *("has_tol", "tol", "atol", "max_time", "seconds"),
)


def start_lap(machine: Machine, max_evals: int | None, max_gens: int) -> None:
    """See `Driver.start_lap`."""
    run = machine.run
    max_time = 0.0 if Stops(machine).out_of_time else float(run["max_time"])
    if max_evals is None:
        max_evals = int(run["n_evals"] + 2 * (run["n_evals"] - run["start_evals"]))
        lap = _regrown(machine, max_evals - int(run["n_evals"]), math.inf)
        _begin(lap, max_evals, max_gens, max_time)
        machine.become(lap)
    else:
        _go_on_to(machine, max_evals, max_gens, max_time)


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
        run["has_tol"] = False
    set_goals(machine, wishes)
    if is_new:
        _move_limits(machine, *limits)


def adopt_stops(machine: Machine, model: Machine) -> None:
    """Take all the stops of another run, between two batches."""
    for field in "target", "has_tol", "tol", "atol":
        machine.run[field] = model.run[field]
    old, new = Stops(machine), Stops(model)
    limits = new.max_evals, new.max_gens, new.max_time
    if limits != (old.max_evals, old.max_gens, old.max_time):
        _move_limits(machine, *limits)
    machine.notes.origin["stops"] = model.notes.origin["stops"]


def check_ahead(machine: Machine, wishes: Wishes) -> None:
    """Refuse limits that the run has passed, as they were probably meant as increments."""
    run = machine.run
    for name, spent in (
        ("max_evals", run["n_evals"] + run["pending"]),
        ("max_gens", run["n_gen"] + bool(run["pending"])),
        ("max_time", min(run["seconds"], run["max_time"])),
    ):
        if (limit := getattr(wishes, name)) is not None and limit < spent:
            raise ValueError(
                f"{name} is the run's new total, and {limit} is below the {spent:.12g} "
                "that it has already used"
            )


def plan_first_batch(machine: Machine, expected_evals: float) -> bool:
    """Before the first tell: cut the population to what a run of this length would have.

    Returns False, and waits for a better estimate, if more of that batch is to be evaluated anyway.
    """
    planned = int(min(max(expected_evals, 1), machine.planned_evals))
    size, needed = machine.size_for(planned), max(machine.notes.finished, default=0) + 1
    if size > needed:
        return size >= machine.run["size"]
    while (size := machine.size_for(planned)) < needed:
        planned += planned // 20 + 1
    if size < machine.run["size"]:
        new = _resized(machine, planned)
        new.state.rng[:] = machine.state.rng
        new.state.trials.x[:size] = new.state.pop.x[:size] = machine.state.trials.x[:size]
        Stops(new).set_limits(machine.run["max_evals"], machine.run["max_gens"])
        new.kernels.ask(new.handle)
        machine.become(new)
    return True


def _move_limits(machine: Machine, max_evals: float, max_gens: float, seconds: float) -> None:
    run, stops = machine.run, Stops(machine)
    max_evals, max_gens = int(max_evals), int(max_gens)
    max_time = seconds if seconds < math.inf else 0.0
    if max_evals <= run["n_evals"] or max_gens <= run["n_gen"] or seconds <= stops.seconds:
        stops.set_limits(int(run["n_evals"]))
        return
    in_full_swing = not (stops.out_of_budget or stops.out_of_time) and (
        not run["n_gen"] or 2 * run["size"] >= machine.size_for(max_evals - int(run["n_evals"]))
    )
    if in_full_swing or stops.reached_target or stops.converged:
        stops.set_limits(max_evals, max_gens)
        run["max_time"], run["clock"], run["sweeping"] = max_time, 0.0, False
    else:
        _go_on_to(machine, max_evals, max_gens, max_time)


def _if_ahead(limit: float, spent: float, otherwise: float) -> float:
    return limit if limit > spent else otherwise


def _go_on_to(machine: Machine, max_evals: int, max_gens: int, max_time: float) -> None:
    run = machine.run
    n_evals, n_gen = int(run["n_evals"]), int(run["n_gen"])
    if not max_time and (max_evals <= run["horizon_evals"] or max_gens <= run["horizon_gens"]):
        Stops(machine).set_limits(max_evals, max_gens)  # one more step of the present lap
        return
    growth = min(max_evals / max(n_evals, 1), max_gens / max(n_gen, 1)) - 1
    horizon = 0, 0
    if growth < _SHORT_LAP:
        horizon = (
            _HORIZON * n_evals * (max_evals < NO_LIMIT),
            _HORIZON * n_gen * (max_gens < NO_LIMIT),
        )
    if max_time and run["seconds"]:
        growth = min(growth, max_time / run["seconds"] - 1)
    planned = max(max_evals, horizon[0]) - n_evals
    if max_time and run["seconds"]:
        planned = min(planned, int(n_evals * (max_time / run["seconds"] - 1)) + 1)
    lap = machine
    if n_gen and _has_settled(machine):
        lap = _regrown(machine, planned, math.inf)
    elif n_gen and machine.size_for(planned) > run["size"]:
        lap = _regrown(machine, planned, growth)
    _begin(lap, max_evals, max_gens, max_time, horizon)
    machine.become(lap)


def _begin(
    lap: Machine, max_evals: int, max_gens: int, max_time: float, horizon: tuple[int, int] = (0, 0)
) -> None:
    run = lap.run
    run["start_evals"], run["start_gens"] = run["n_evals"], run["n_gen"]
    run["start_seconds"], run["max_time"], run["clock"] = run["seconds"], max_time, 0.0
    run["horizon_evals"], run["horizon_gens"], run["sweeping"] = *horizon, False
    Stops(lap).set_limits(max_evals, max_gens)


def _has_settled(machine: Machine) -> bool:
    pop, size = machine.state.pop, machine.run["size"]
    least, greatest = float(pop.f[:size].min()), float(pop.f[:size].max())
    return bool(pop.rank[:size].max() < INFEASIBLE) and greatest - least <= _SETTLED * abs(least)


def _regrown(old: Machine, planned_evals: int, growth: float) -> Machine:
    """A new population with the best point, for a lap `growth` times as long as the run so far."""
    new = _resized(old, planned_evals)
    new.notes.finished.clear()
    generator = np.random.default_rng(int(old.state.rng[0]) % 2**64)
    best = old.state.best.x[:, : old.dim]
    new.scatter(generator, best)
    if growth < _LONG_LAP:
        _draw_in(new, best, _spread(old) ** (1 - growth / _LONG_LAP), generator)
    for part, kept in zip(new.state.best, old.state.best, strict=True):
        part[...] = kept
    return new


def _spread(machine: Machine) -> np.ndarray:
    """The share of each variable's range that the members cover."""
    low, high = machine.searched_box.searched()
    members = machine.state.pop.x[: machine.run["size"], : machine.dim]
    shares = np.ptp(members, axis=0) / np.maximum(high - low, 1e-300)
    return np.clip(shares, max(np.median(shares), 1e-16), None).clip(max=1.0)


def _draw_in(
    machine: Machine, centre: np.ndarray, reach: np.ndarray, generator: np.random.Generator
) -> None:
    """Move the random members towards the centre, to about `reach` of their distance."""
    state, size = machine.state, int(machine.run["size"])
    points = state.pop.x[1:size, : machine.dim]
    low, high = machine.searched_box.searched()
    points[:] = np.clip(centre + (points - (low + high) / 2) * 2 * reach, low, high)
    state.trials.x[:size] = state.pop.x[:size]


def _resized(old: Machine, planned_evals: int) -> Machine:
    options = dataclasses.asdict(old.options)
    if old.run["sweeping"] and old.run["n_gen"] and "pop_size" in options:
        options["pop_size"] = None  # it was the number of points in the grid
    new = Machine(old.algorithm, options, old.box, planned_evals, old.searched)
    for field in _LASTING:
        new.run[field] = old.run[field]
    new.constrained, new.notes = old.constrained, copy.deepcopy(old.notes)
    return new
