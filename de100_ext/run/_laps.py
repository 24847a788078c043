"""Take a run on past its budget."""

import dataclasses

import numpy as np

from .._engine.machine import Machine
from ._stops import Stops


def start_lap(machine: Machine, max_evals: int | None, max_gens: int) -> None:
    """See `Driver.start_lap`."""
    run, open_ended = machine.run, max_evals is None
    n_evals, n_gen = int(run["n_evals"]), int(run["n_gen"])
    if max_evals is None:
        max_evals = n_evals + 2 * (n_evals - int(run["start_evals"]))
    planned = max_evals - n_evals
    deserved = machine.algorithm.plan(machine.options, machine.dim, planned).size
    lap = _afresh(machine, planned) if open_ended or deserved > run["size"] else machine
    lap.run["start_evals"], lap.run["start_gens"] = n_evals, n_gen
    stops = Stops(lap)
    stops.set_limits(max_evals, max_gens)
    stops.set_clock(0.0)
    machine.become(lap)


def _afresh(old: Machine, planned_evals: int) -> Machine:
    """A new population, which includes the best point."""
    new = Machine(old.algorithm, dataclasses.asdict(old.options), old.box, planned_evals)
    generator = np.random.default_rng(int(old.state.rng[0]) % 2**64)
    new.scatter(generator, old.state.best.x[:, : old.dim])
    for part, kept in zip(new.state.best, old.state.best, strict=True):
        part[...] = kept
    for field in "n_evals", "n_gen", "target", "strayed":
        new.run[field] = old.run[field]
    new.constrained = old.constrained
    return new
