"""What a front end needs from a run, beyond what its users do."""

import math
from collections.abc import Iterable

import numpy as np

from .._checks import NO_LIMIT
from .._engine.box import Box
from .._engine.machine import Machine
from .._engine.notes import Evaluation
from .._engine.ranking import INFEASIBLE, sort_key
from .._engine.state import CR, UNEVALUATED, F
from . import _extending, _laps, _seeding
from ._loop import CompiledObjective, Loop
from ._stops import Stops, Wishes


class Driver:
    """An adapter's interface to a run, as `Optimizer.driver`.

    Evaluations are numbered from 0, in the order in which they are told. A member is always one of
    the members before the last batch, or a point of that batch. So an adapter can keep its
    framework's individuals under those numbers, and drop the others.

    Attributes:
        stops: The limits, the target and the tolerances.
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
        if best.rank[0] < INFEASIBLE:
            return None
        if best.f[0] < math.inf or best.violation[0] > 0:
            return f"found no feasible point with a finite value in {n_evals} evaluations"
        return f"found no finite value in {n_evals} evaluations"

    def best(self) -> Evaluation:
        """What the best point gave. Those that `keep` holds count too."""
        return self._leader()[1]

    def best_point(self) -> np.ndarray | None:
        """The point that `best` speaks of, if there is one."""
        machine = self._machine
        row = self._leader()[0] if machine.notes.finished else None
        if row is not None:
            return machine.widened(machine.points[row : row + 1])[0]
        if not machine.run["n_gen"]:
            return None
        return machine.as_evaluated(machine.state.best, slice(1))[0]

    def start_from(self, points: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Before the first batch: draw the initial population again, with these rows first.

        Returns the numbers of the rows taken. That is all of them, unless they are so alike that
        the search could not move without random points in place of some.
        """
        machine, points = self._machine, self.box.check_points(points, "points")
        size = int(machine.run["size"])
        kept = _seeding.rows_to_keep(points, self.box, size, self.stops.max_evals)
        machine.scatter(generator, points[kept][:, machine.searched])
        machine.notes.sweeping = False
        return kept

    def reseed(self, generator: np.random.Generator) -> None:
        """Go on with other random numbers, as when several runs fork from one."""
        self._machine.state.rng[:] = generator.integers(-(2**63), 2**63)

    def compile(self) -> None:
        """Compile the algorithm now, so that a framework's clock need not count it."""
        self._machine.compile()

    def replace_batch(self, points: np.ndarray) -> None:
        """Take these points for the waiting batch, as `Optimizer.tell` does with its `points`."""
        self._machine.replace_batch(points)

    def ask(self) -> np.ndarray:
        """As `Optimizer.ask`, but past any stop other than the budget, which must not be spent."""
        machine = self._machine
        self.stops.start_watch()
        return machine.widened(machine.points[: machine.kernels.ask(machine.handle)])

    def tell(
        self,
        values: np.ndarray,
        violations: np.ndarray | None = None,
        largest_violations: np.ndarray | None = None,
    ) -> bool:
        """A quick `Optimizer.tell`, for flat float arrays. Returns whether the run is done."""
        machine = self._machine
        trials, count = machine.state.trials, len(values)
        if not 0 < count == machine.run["pending"]:
            raise ValueError(f"got {count} values for a batch of {machine.run['pending']} points")
        trials.f[:count] = values
        if violations is not None:
            machine.constrained = True
            trials.violation[:count] = violations
            if largest_violations is not None and machine.state.best.rank.item(0) >= INFEASIBLE:
                self._note_largest(largest_violations)
        elif machine.constrained:
            trials.violation[:count] = 0.0
        stops = self.stops
        stops.read_watch()
        return machine.kernels.tell(machine.handle) or stops.ended_early

    def keep(self, evaluations: Iterable[tuple[int, Evaluation]]) -> None:
        """Hold what some rows of the waiting batch gave, so that an error or a save loses none."""
        first = int(self._machine.run["n_evals"])
        if self.waiting:
            self._finished().update((first + row, each) for row, each in evaluations)

    def kept(self) -> dict[int, Evaluation]:
        """What `keep` holds for the waiting batch, by row."""
        if not self._machine.notes.finished:
            return {}
        first = int(self._machine.run["n_evals"])
        return {number - first: each for number, each in self._finished().items()}

    def member_evaluations(self) -> np.ndarray:
        """The members' numbers: `Optimizer.population.evaluation`, without the cost of the rest."""
        return self._machine.state.pop.birth[self._machine.evaluated_rows()].copy()

    def last_batch(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The points and values last told, and the best value before them.

        The arrays are views, which hold until the next `ask`. Do not write to them.
        """
        machine, run = self._machine, self._machine.run
        best_before = float(run["previous_best"]) if run["n_gen"] > 1 else math.inf
        points = machine.points[: run["told"]]
        if machine.has_fixed:
            points = machine.widened(points)
        return points, machine.state.trials.f[: run["told"]], best_before

    def mean_controls(self) -> tuple[float, float]:
        """The mean F and CR of the last batch."""
        means = self._machine.state.trials.controls[:, : self._machine.run["told"]].mean(axis=1)
        return means[F], means[CR]

    def start_lap(self, max_evals: int | None = None, max_gens: int = NO_LIMIT) -> None:
        """Go on to these new totals with a new schedule, for loops that outlast the budget.

        With no limit given, the lap is twice as long as the last. It starts afresh with the best
        point. With a limit, a population that has shrunk or settled grows again: over the whole
        box for a long lap, round the best point for a short one. Many small steps share one lap.
        """
        _laps.start_lap(self._machine, max_evals, max_gens)

    def extend(self, **stops: float | None) -> None:
        """Between two batches: change the stops named, as the keywords of `resume` do."""
        wishes = Wishes.checked(**stops)
        if self.waiting:
            raise RuntimeError("the stops can change only between two batches; finish this one")
        _extending.check_ahead(self._machine, wishes)
        self.stops.stop_watch()
        _extending.extend(self._machine, wishes)

    def _compiled_loop(self, objective: CompiledObjective) -> Loop:
        """Private, as a kernel's calling convention is no promise to other packages."""
        return Loop(self._machine, self.stops, objective)

    def _finished(self) -> dict[int, Evaluation]:
        finished = self._machine.notes.finished
        if finished and next(iter(finished)) < self._machine.run["n_evals"]:  # told since
            finished.clear()
        return finished

    def _leader(self) -> tuple[int | None, Evaluation]:
        """The best evaluation, and its row if it is in the waiting batch."""
        machine, best = self._machine, self._machine.state.best
        rivals: list[tuple[int | None, Evaluation]] = []
        if best.rank.item(0) != UNEVALUATED:
            violation = largest = best.violation.item(0)
            if violation > 0:
                largest = machine.notes.largest_violations.get(self.best_evaluation, violation)
            rivals.append((None, Evaluation(best.f.item(0), violation, largest)))
        if machine.notes.finished:
            rivals += self.kept().items()
            rivals.sort(key=lambda rival: sort_key(*rival[1][:2]))
        return rivals[0] if rivals else (None, Evaluation(math.inf))

    def _note_largest(self, violations: np.ndarray) -> None:
        """Of the best point and of the batch, as one of them is about to be the best."""
        notes, best = self._machine.notes, self.best_evaluation
        known = {best: notes.largest_violations[best]} if best in notes.largest_violations else {}
        batch = enumerate(violations.tolist(), int(self._machine.run["n_evals"]))
        notes.largest_violations = known | dict(batch)
