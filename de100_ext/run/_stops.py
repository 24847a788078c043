"""What ends a run, and what its schedule follows."""

import math

from .._checks import NO_LIMIT
from .._engine.machine import Machine
from .._engine.ranking import INFEASIBLE


class Stops:
    """A run's limits and target, as `Driver.stops`."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine

    @property
    def max_evals(self) -> int:
        """The limit on evaluations, or `NO_LIMIT`."""
        return int(self._machine.run["max_evals"])

    @property
    def max_gens(self) -> int:
        """The limit on batches, or `NO_LIMIT`."""
        return int(self._machine.run["max_gens"])

    @property
    def out_of_budget(self) -> bool:
        """Whether either limit is reached."""
        run = self._machine.run
        return bool(run["n_evals"] >= run["max_evals"] or run["n_gen"] >= run["max_gens"])

    @property
    def out_of_time(self) -> bool:
        """Whether `set_clock` was told that the time is up."""
        return bool(self._machine.run["clock"] >= 1.0)

    @property
    def has_target(self) -> bool:
        """Whether the run was given a value to stop at."""
        return not math.isnan(self._machine.run["target"])

    @property
    def reached_target(self) -> bool:
        """Whether a feasible point has the target's value or less."""
        best = self._machine.state.best
        return bool(best.f[0] <= self._machine.run["target"] and best.rank[0] < INFEASIBLE)

    @property
    def share_spent(self) -> float:
        """Of the nearer limit, from 0 to 1."""
        run = self._machine.run
        return max(run["n_evals"] / run["max_evals"], run["n_gen"] / run["max_gens"])

    def set_limits(self, max_evals: int, max_gens: int = NO_LIMIT) -> None:
        """New totals, which must lie ahead. The schedule follows the nearer one."""
        run = self._machine.run
        run["max_evals"], run["max_gens"] = min(max_evals, NO_LIMIT), max_gens

    def set_clock(self, share: float) -> None:
        """Schedule on time too: this share of a time limit is spent."""
        self._machine.run["clock"] = share
