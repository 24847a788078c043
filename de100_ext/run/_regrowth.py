"""A new population for a further lap, as one that has shrunk on schedule is of little use.

The longer the lap, the further from the best point it starts.
"""

import numpy as np

from .._engine.engine import Engine
from .._engine.ranking import INFEASIBLE

_LONG_LAP = 2.0  # times the run so far: enough to start from the whole box, and still get further
_SCOUTS = 0.5  # the share of a regrown population that starts further out
_SETTLED = 1e-13  # a relative spread of values that leaves a population nothing to refine


def has_settled(engine: Engine) -> bool:
    pop, size = engine.state.pop, engine.run["size"]
    least, greatest = float(pop.f[:size].min()), float(pop.f[:size].max())
    return bool(pop.rank[:size].max() < INFEASIBLE) and greatest - least <= _SETTLED * abs(least)


def regrown(old: Engine, planned_evals: int, length: float) -> Engine:
    """Make a population with the best point, for a lap `length` times as long as the run so far."""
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
