"""Take a run on past its budget.

A population that has shrunk on schedule is of little use for more evaluations, so a further lap
grows a new one. The longer the lap, the further from the best point it starts.
"""

import math

import numpy as np

from .._checks import NO_LIMIT
from .._engine.engine import Engine
from .._engine.ranking import INFEASIBLE
from ._stops import Stops

# Lengths of a lap, in units of the run so far.
_LONG_LAP = 2.0  # enough to start from the whole box, and still get further
_SHORT_LAP = 1.0  # after a second lap this short, more are likely to follow
_SHARED_LAP = 2  # what such steps are scheduled on together

_SCOUTS = 0.5  # the share of a regrown population that starts further out
_SETTLED = 1e-13  # a relative spread of values that leaves a population nothing to refine


def start_lap(engine: Engine, max_evals: int | None, max_gens: int) -> None:
    """See `Driver.start_lap`."""
    run = engine.run
    max_time = math.inf if Stops(engine).out_of_time else engine.metadata.max_time
    n_evals, open_ended = int(run["n_evals"]), max_evals is None
    if max_evals is None:
        max_evals = n_evals + 2 * (n_evals - int(run["start_evals"]))
    elif not engine.metadata.whole_box_laps:
        go_on_to(engine, max_evals, max_gens, max_time)
        return
    lap, planned = engine, max_evals - n_evals
    if open_ended or engine.size_for(planned) > run["size"]:
        lap = _regrown(engine, planned, math.inf)
    _begin(lap, max_evals, max_gens, max_time)
    engine.become(lap)


def go_on_to(engine: Engine, max_evals: int, max_gens: int, max_time: float) -> None:
    """These totals lie ahead."""
    run, settled, timed = engine.run, _has_settled(engine), max_time < math.inf
    is_scheduled = max_evals <= run["horizon_evals"] or max_gens <= run["horizon_gens"]
    if is_scheduled and not (settled or timed):
        Stops(engine).set_limits(max_evals, max_gens)  # one more step of a shared lap
        return
    n_evals, n_gen, seconds = int(run["n_evals"]), int(run["n_gen"]), engine.metadata.seconds
    length = min(max_evals / max(n_evals, 1), max_gens / max(n_gen, 1)) - 1
    planned, horizon = max_evals - n_evals, (0, 0)
    if timed and seconds:
        length = min(length, max_time / seconds - 1)
        planned = math.ceil(min(planned, n_evals * (max_time / seconds - 1)))
    elif length < _SHORT_LAP and run["start_evals"]:
        horizon = _horizon(n_evals, max_evals), _horizon(n_gen, max_gens)
        planned = max(planned, horizon[0] - n_evals)

    lap = engine
    if settled:
        lap = _regrown(engine, planned, math.inf)
    elif n_gen and engine.size_for(planned) > run["size"]:
        lap = _regrown(engine, planned, length)
    _begin(lap, max_evals, max_gens, max_time, horizon)
    engine.become(lap)


def _horizon(spent: int, limit: int) -> int:
    return (1 + _SHARED_LAP) * spent if limit < NO_LIMIT else 0


def _begin(
    lap: Engine, max_evals: int, max_gens: int, max_time: float, horizon: tuple[int, int] = (0, 0)
) -> None:
    run, metadata = lap.run, lap.metadata
    run["start_evals"], run["start_gens"], run["clock"] = run["n_evals"], run["n_gen"], 0.0
    run["horizon_evals"], run["horizon_gens"] = horizon
    metadata.start_seconds, metadata.max_time, metadata.sweeping = metadata.seconds, max_time, False
    Stops(lap).set_limits(max_evals, max_gens)


def _has_settled(engine: Engine) -> bool:
    pop, size = engine.state.pop, engine.run["size"]
    least, greatest = float(pop.f[:size].min()), float(pop.f[:size].max())
    return bool(pop.rank[:size].max() < INFEASIBLE) and greatest - least <= _SETTLED * abs(least)


def _regrown(old: Engine, planned_evals: int, length: float) -> Engine:
    """A new population with the best point, for a lap `length` times as long as the run so far."""
    new = old.resized(planned_evals)
    new.metadata.finished.clear()
    generator = np.random.default_rng(int(old.state.rng[0]) % 2**64)
    best = old.state.best.x[:, : old.dim]
    new.scatter(generator, best)
    if length < _LONG_LAP:
        _draw_in(new, best, _reach(old, length, int(new.run["size"]) - 1))
    for part, kept in zip(new.state.best, old.state.best, strict=True):
        part[...] = kept
    return new


def _reach(old: Engine, length: float, count: int) -> np.ndarray:
    """How far from the best point each new member may lie, as a share of each variable's range.

    The old members' spread says how many halvings of the box the run has gained. A lap gives back
    those that half of it can regain. Scouts give back more, up to all, as a population may
    have drawn together far from the minimum.
    """
    halvings = np.frexp(_spread(old))[1] * (1 - length / _LONG_LAP)
    kept = np.minimum(np.linspace(1 / _SCOUTS, 0, count), 1)
    return np.ldexp(1.0, np.rint(kept[:, None] * halvings).astype(int))


def _spread(engine: Engine) -> np.ndarray:
    """The share of each variable's range that the members cover, or the median share if more."""
    low, high = engine.search_bounds()
    members = engine.state.pop.x[: engine.run["size"], : engine.dim]
    shares = np.ptp(members, axis=0) / np.maximum(high - low, 1e-300)
    return np.maximum(shares, np.median(shares)).clip(1e-16, 1.0)


def _draw_in(engine: Engine, centre: np.ndarray, reach: np.ndarray) -> None:
    """Move the random members to within `reach` of the centre, as a share of each range."""
    state, size = engine.state, int(engine.run["size"])
    points = state.pop.x[1:size, : engine.dim]
    low, high = engine.search_bounds()
    near_low = np.maximum(low, centre - reach * (high - low))
    near_high = np.minimum(high, centre + reach * (high - low))
    shares = (points - low) / np.maximum(high - low, 1e-300)
    points[:] = np.clip(near_low + shares * (near_high - near_low), low, high)
    state.trials.x[:size] = state.pop.x[:size]
