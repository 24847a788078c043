"""What ends a run, and what its schedule follows."""

import enum
import math
import time
from typing import Any, NamedTuple

from .._checks import NO_LIMIT, real_number, whole_number
from .._engine.convergence import OWED
from .._engine.engine import Engine
from .._engine.ranking import INFEASIBLE


class Ending(enum.StrEnum):
    """Why a run is done. Each equals its name in lower case.

    Example:
        >>> from de100_ext import run
        >>> run.Ending.TARGET == "target", run.Ending.TARGET.message
        (True, 'reached the target')
    """

    TARGET = enum.auto()
    SWEEP = enum.auto()  # no point is left to try
    TOL = enum.auto()
    BUDGET = enum.auto()
    TIME = enum.auto()

    __repr__ = str.__repr__

    @property
    def message(self) -> str:
        """A phrase that says what the run did."""
        return _WORDS[self][0]

    @property
    def cause(self) -> str:
        """A clause that can follow "it stopped as"."""
        return _WORDS[self][1]


_WORDS = {
    Ending.TARGET: ("reached the target", "its target is reached"),
    Ending.SWEEP: ("evaluated every point of the box", "every point is evaluated"),
    Ending.TOL: ("converged within tol and atol", "it has converged"),
    Ending.BUDGET: ("spent the budget", "its budget is spent"),
    Ending.TIME: ("spent max_time", "its time is up"),
}


class StopCriteria(NamedTuple):
    """The stops that a user has named, with their meanings in `de100_ext.minimize`.

    Example:
        >>> from de100_ext import run
        >>> run.StopCriteria.checked(max_evals=1e3, tol=None).max_evals
        1000
    """

    max_evals: int | None = None
    max_gens: int | None = None
    max_time: float | None = None
    target: float | None = None
    tol: float | None = None
    atol: float | None = None

    @classmethod
    def checked(cls, **given: Any) -> "StopCriteria":
        """Make the criteria from a user's arguments. An error names the bad one."""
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
    """A run's limits, target and tolerances, as `Driver.stops`.

    Example:
        >>> import de100_ext as de
        >>> stops = de.optimizer("lshade", [(-5, 5)] * 2, max_evals=100).driver.stops
        >>> stops.set_limits(500)
        >>> stops.max_evals, stops.ended_by
        (500, None)
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._zero_hour: float | None = None  # while the watch runs, when it would have shown 0
        self._is_set_from_outside = False

    @property
    def ended_by(self) -> Ending | None:
        """The stop that has ended the run, or None."""
        if self.reached_target:
            return Ending.TARGET
        if self.converged:
            return Ending.TOL
        if self.out_of_budget:
            return Ending.SWEEP if self._engine.metadata.sweeping else Ending.BUDGET
        is_late = self.seconds >= self.max_time and not self._engine.run["pending"]
        return Ending.TIME if is_late else None

    @property
    def criteria(self) -> StopCriteria:
        """All the stops, with `NO_LIMIT` or inf for a limit that the run lacks."""
        target = float(self._engine.run["target"]) if self.has_target else None
        tolerances = self._engine.metadata.tolerances
        return StopCriteria(self.max_evals, self.max_gens, self.max_time, target, *tolerances)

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
        return float(self._engine.run["tol"])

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
    def reached_limit(self) -> bool:
        """Whether it is out of budget or of time, so that going on takes a new lap."""
        return self.out_of_budget or self.out_of_time

    @property
    def has_target(self) -> bool:
        """Whether the run was given a value to stop at."""
        return not math.isnan(self._engine.run["target"])

    @property
    def reached_target(self) -> bool:
        """Whether a feasible point has the target's value or less, and not by luck."""
        best, target = self._engine.state.best, self._engine.run["target"]
        return bool(best.f[0] <= target and best.rank[0] < INFEASIBLE) and not self.doubts(target)

    def expect_target(self, target: float) -> None:
        """Say that a framework stops at this value, so that `auto` clears any doubt of it soon."""
        self._engine.run["outer_target"] = target

    def doubts(self, target: float) -> bool:
        """Whether the best value may meet this target only by noise, as far as `auto` knows."""
        run = self._engine.run
        if not run["is_random"]:
            return bool(run["doubt"]) and not self.reached_limit and target < math.inf
        return not self._engine.state.best.f.item(0) + float(run["doubt"]) <= target

    @property
    def converged(self) -> bool:
        """Whether the members' values agree within `tol` and `atol`, after the first batch."""
        engine, run = self._engine, self._engine.run
        if not engine.metadata.tolerances or run["n_gen"] < 2 or run["pending"]:
            return False
        return engine.has_converged()

    @property
    def ended_early(self) -> bool:
        """Whether the time is up or the run has converged, which the kernels do not report."""
        metadata = self._engine.metadata
        return metadata.seconds >= metadata.max_time or (
            bool(metadata.tolerances) and self.converged
        )

    @property
    def share_spent(self) -> float:
        """The share of the nearest limit that is spent, from 0 to 1."""
        run = self._engine.run
        shares = run["n_evals"] / run["max_evals"], run["n_gen"] / run["max_gens"]
        return min(1.0, max(*shares, self.seconds / self.max_time))

    def set_limits(
        self, max_evals: int, max_gens: int = NO_LIMIT, max_time: float | None = None
    ) -> None:
        """Set new totals, which must lie ahead. The schedule follows the nearest one.

        Without `max_time`, the limit on seconds stays as it is.
        """
        run = self._engine.run
        run["max_evals"], run["max_gens"] = min(max_evals, NO_LIMIT), max_gens
        if max_time is not None:
            self._engine.metadata.max_time = max_time

    def set_clock(self, share: float) -> None:
        """Tell the schedule that this share of the time is spent."""
        self._engine.run["clock"] = share

    def set_seconds(self, seconds: float) -> None:
        """Take a framework's reading of the time before each `tell`, in place of the watch's."""
        self._zero_hour, self._is_set_from_outside = None, True
        self._note_seconds(seconds)

    def start_watch(self) -> None:
        """Let `max_time` pass, as `Driver.ask` does. The time to compile is not counted."""
        metadata = self._engine.metadata
        is_ours = metadata.max_time < math.inf and not self._is_set_from_outside
        if is_ours and self._zero_hour is None:
            self._engine.compile()
            self._zero_hour = time.monotonic() - metadata.seconds

    def read_watch(self) -> None:
        """Bring `seconds` and the schedule up to date, as `Driver.tell` does."""
        if self._zero_hour is not None:
            self._note_seconds(time.monotonic() - self._zero_hour)

    def stop_watch(self) -> None:
        """Count no time until the next batch."""
        self._zero_hour = None

    def _note_seconds(self, seconds: float) -> None:
        metadata = self._engine.metadata
        metadata.seconds, began = seconds, metadata.start_seconds
        self._engine.run["clock"] = (seconds - began) / (metadata.max_time - began)


def set_goals(engine: Engine, criteria: StopCriteria) -> None:
    """Set the target and the tolerances. A finish that was made for other ones is owed again."""
    run, metadata = engine.run, engine.metadata
    run["target"] = math.nan if criteria.target is None else criteria.target
    tolerances = (criteria.tol or 0.0, criteria.atol or 0.0) if criteria.has_tolerance else ()
    if tolerances != tuple(metadata.tolerances):
        run["finish"] = min(run["finish"], OWED)
    metadata.tolerances = tolerances
    run["tol"], run["atol"] = tolerances or (0.0, 0.0)
