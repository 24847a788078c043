"""What a front end needs from a run, beyond what its users do."""

import math

import numpy as np

from .._checks import NO_LIMIT
from .._engine.box import Box
from .._engine.machine import Machine
from .._engine.ranking import INFEASIBLE
from .._engine.state import CR, UNEVALUATED, F
from . import _laps
from ._loop import CompiledObjective, Loop
from ._stops import Stops


class Driver:
    """An adapter's interface to a run, as `Optimizer.driver`.

    Evaluations are numbered from 0, in the order in which they are told. A member is always one of
    the members before the last batch, or a point of that batch. So an adapter can keep its
    framework's individuals under those numbers, and drop the others.

    Attributes:
        stops: The limits and the target.
    """

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self.stops = Stops(machine)

    @property
    def box(self) -> Box:
        """The bounds, and which variables are integers."""
        return self._machine.box

    @property
    def constrained(self) -> bool:
        """Whether the run has been told violations."""
        return self._machine.constrained

    @property
    def waiting(self) -> bool:
        """Whether a batch has been asked and not yet told."""
        return bool(self._machine.run["pending"])

    @property
    def best_evaluation(self) -> int:
        """The number of the best point."""
        return int(self._machine.state.best.birth[0])

    @property
    def shortcoming(self) -> str | None:
        """Why the best point is of no use, if so."""
        best, n_evals = self._machine.state.best, self._machine.run["n_evals"]
        if not best.f[0] < math.inf:
            return f"found no finite value in {n_evals} evaluations"
        if best.rank[0] >= INFEASIBLE:
            return f"found no feasible point with a finite value in {n_evals} evaluations"
        return None

    def start_from(self, points: np.ndarray, generator: np.random.Generator) -> None:
        """Before the first batch: draw the initial population again, with these rows first."""
        self._machine.scatter(generator, self.box.check_points(points, "points"))

    def ask(self) -> np.ndarray:
        """As `Optimizer.ask`, but also past the target. The budget must not be spent."""
        machine = self._machine
        return machine.points[: machine.kernels.ask(machine.handle)].copy()

    def tell(self, values: np.ndarray, violations: np.ndarray | float = 0.0) -> bool:
        """A quick `Optimizer.tell`, for flat float arrays. Returns whether the run is done."""
        machine = self._machine
        trials, count = machine.state.trials, len(values)
        if not 0 < count == machine.run["pending"]:
            raise ValueError(f"got {count} values for a batch of {machine.run['pending']} points")
        trials.f[:count], trials.violation[:count] = values, violations
        return machine.kernels.tell(machine.handle)

    def member_evaluations(self) -> np.ndarray:
        """The members' numbers: `Optimizer.population.evaluation`, without the cost of the rest."""
        pop, size = self._machine.state.pop, self._machine.run["size"]
        return pop.birth[:size][pop.rank[:size] != UNEVALUATED]

    def last_batch(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The points and values last told, and the best value before them.

        The arrays are views, which hold until the next `ask`. Do not write to them.
        """
        machine, run = self._machine, self._machine.run
        best_before = float(run["previous_best"]) if run["n_gen"] > 1 else math.inf
        return machine.points[: run["told"]], machine.state.trials.f[: run["told"]], best_before

    def mean_controls(self) -> tuple[float, float]:
        """The mean F and CR of the last batch."""
        means = self._machine.state.trials.controls[:, : self._machine.run["told"]].mean(axis=1)
        return means[F], means[CR]

    def start_lap(self, max_evals: int | None = None, max_gens: int = NO_LIMIT) -> None:
        """Go on to these new totals with a new schedule, for loops that outlast the budget.

        With no limit given, the lap is twice as long as the last. It starts afresh with the best
        point, unless a limit is given and the population is still as large as that lap deserves.
        """
        _laps.start_lap(self._machine, max_evals, max_gens)

    def _compiled_loop(self, objective: CompiledObjective) -> Loop:
        """Private, as a kernel's calling convention is no promise to other packages."""
        return Loop(self._machine, objective)
