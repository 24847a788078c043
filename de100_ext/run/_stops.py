"""What ends a run, and what its schedule follows."""

import math
import time
from typing import Any, Literal, NamedTuple

from .._checks import NO_LIMIT, real_number, whole_number
from .._engine.convergence import OWED, has_converged
from .._engine.engine import Engine
from .._engine.ranking import INFEASIBLE

Ending = Literal["target", "sweep", "tol", "budget", "time"]


class StopCriteria(NamedTuple):
    """The stops that a user has named. Limits are totals."""

    max_evals: int | None = None
    max_gens: int | None = None
    max_time: float | None = None
    target: float | None = None
    tol: float | None = None
    atol: float | None = None

    @classmethod
    def checked(cls, **given: Any) -> "StopCriteria":
        return cls(
            **{name: _check(name, value) for name, value in given.items() if value is not None}
        )

    @property
    def has_limit(self) -> bool:
        return (self.max_evals, self.max_gens, self.max_time) != (None, None, None)

    @property
    def has_tolerance(self) -> bool:
        return (self.tol, self.atol) != (None, None)


def _check(name: str, value: Any) -> Any:
    if name in ("max_evals", "max_gens"):
        return whole_number(value, name, 1)
    if name == "target":
        return real_number(value, name)
    if name != "max_time":
        return real_number(value, name, 0, 1e300)
    if (seconds := real_number(value, name, 0)) == 0:
        raise ValueError("max_time must be a number of seconds above 0")
    return seconds if seconds < math.inf else None


class Stops:
    """A run's limits, target and tolerances, as `Driver.stops`."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._zero_hour: float | None = None  # while the watch runs, when it would have shown 0

    @property
    def ended_by(self) -> Ending | None:
        """The stop that has ended the run, or None. "sweep" means that no point is left to try."""
        if self.reached_target:
            return "target"
        if self.converged:
            return "tol"
        if self.out_of_budget:
            return "sweep" if self._engine.metadata.sweeping else "budget"
        return "time" if self.seconds >= self.max_time and not self._engine.run["pending"] else None

    @property
    def max_evals(self) -> int:
        """The limit on evaluations, or `NO_LIMIT`."""
        return int(self._engine.run["max_evals"])

    @property
    def max_gens(self) -> int:
        """The limit on batches, or `NO_LIMIT`."""
        return int(self._engine.run["max_gens"])

    @property
    def max_time(self) -> float:
        """The limit on seconds, or inf."""
        return self._engine.metadata.max_time

    @property
    def seconds(self) -> float:
        """How much of `max_time` was spent when the watch was last read."""
        return self._engine.metadata.seconds

    @property
    def tol(self) -> float:
        """The relative tolerance; zero if none was given."""
        return next(iter(self._engine.metadata.tolerances), 0.0)

    @property
    def out_of_budget(self) -> bool:
        """Whether the limit on evaluations or that on batches is reached."""
        run = self._engine.run
        return bool(run["n_evals"] >= run["max_evals"] or run["n_gen"] >= run["max_gens"])

    @property
    def out_of_time(self) -> bool:
        """Whether `max_time` is spent, or `set_clock` was told that the time is up."""
        return bool(self._engine.run["clock"] >= 1.0)

    @property
    def has_target(self) -> bool:
        """Whether the run was given a value to stop at."""
        return not math.isnan(self._engine.run["target"])

    @property
    def reached_target(self) -> bool:
        """Whether a feasible point has the target's value or less."""
        best = self._engine.state.best
        return bool(best.f[0] <= self._engine.run["target"] and best.rank[0] < INFEASIBLE)

    @property
    def converged(self) -> bool:
        """Whether the members' values agree within `tol` and `atol`, after the first batch."""
        engine, run = self._engine, self._engine.run
        if not engine.metadata.tolerances or run["n_gen"] < 2 or run["pending"]:
            return False
        pop = engine.state.pop
        return has_converged(run, pop.f, pop.rank, *engine.metadata.tolerances)

    @property
    def ended_early(self) -> bool:
        """Whether the time is up or the run has converged, which the kernels do not report."""
        metadata = self._engine.metadata
        return metadata.seconds >= metadata.max_time or (
            bool(metadata.tolerances) and self.converged
        )

    @property
    def share_spent(self) -> float:
        """Of the nearest limit, from 0 to 1."""
        run = self._engine.run
        shares = run["n_evals"] / run["max_evals"], run["n_gen"] / run["max_gens"]
        return min(1.0, max(*shares, self.seconds / self.max_time))

    def set_limits(self, max_evals: int, max_gens: int = NO_LIMIT) -> None:
        """New totals, which must lie ahead. The schedule follows the nearer one."""
        run = self._engine.run
        run["max_evals"], run["max_gens"] = min(max_evals, NO_LIMIT), max_gens

    def set_clock(self, share: float) -> None:
        """Schedule on a framework's own clock too: this share of its time limit is spent."""
        self._engine.run["clock"] = share

    def start_watch(self) -> None:
        """Let `max_time` pass, as `Driver.ask` does. The time to compile is not counted."""
        metadata = self._engine.metadata
        if metadata.max_time < math.inf and self._zero_hour is None:
            self._engine.compile()
            self._zero_hour = time.monotonic() - metadata.seconds

    def read_watch(self) -> None:
        """Bring `seconds` and the schedule up to date, as `Driver.tell` does."""
        if self._zero_hour is not None:
            metadata = self._engine.metadata
            metadata.seconds, began = time.monotonic() - self._zero_hour, metadata.start_seconds
            self.set_clock((metadata.seconds - began) / (metadata.max_time - began))

    def stop_watch(self) -> None:
        """Count no time until the next batch."""
        self._zero_hour = None


def set_goals(engine: Engine, criteria: StopCriteria) -> None:
    """The target and the tolerances, where the criteria name them."""
    if criteria.target is not None:
        engine.run["target"] = criteria.target
    if criteria.has_tolerance:
        set_tolerances(engine, (criteria.tol or 0.0, criteria.atol or 0.0))


def set_tolerances(engine: Engine, tolerances: Any) -> None:
    """A finish that was made for other ones is owed again."""
    if tuple(tolerances) != tuple(engine.metadata.tolerances):
        engine.run["finish"] = min(engine.run["finish"], OWED)
    engine.metadata.tolerances = tolerances
