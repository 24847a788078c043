"""DEAP's generate and update over the core's ask and tell. It holds no search logic."""

import operator
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from de100_ext import Optimizer, optimizer
from de100_ext.run import (
    ConstraintSet,
    Ending,
    Evaluation,
    check_format,
    checked_options,
    real_number,
    whole_number,
)

from . import _individuals
from ._constraints import Judge

FORMAT = 3  # of the attributes, as a pickle holds them


class Strategy:
    """One run of one algorithm, used like `deap.cma.Strategy`. It can be pickled at any time.

    Args:
        algorithm: One of `de100_ext.ALGORITHMS`.
        individual_class: From `creator`, on a list, `array.array` or `numpy.ndarray`. The sign of
            its one weight says whether to minimise or maximise; DEAP rounds values if its size is
            not a power of two. An integer typecode makes all variables integers.
        bounds: A finite (low, high) pair for each variable.
        max_evals: The budget. With no limit at all, it is that of `de100_ext.minimize`.
        ngen: The budget in batches: give it the `ngen` of `eaGenerateUpdate`.
        max_time: The budget in seconds, from the first batch.
        target: The run is done when a fitness is this good or better.
        tol, atol, seed, x0, integrality, categorical: As in `de100_ext.minimize`.
        constraints, eq_tolerance: As in `de100_ext.minimize`, so each function gets an array of
            floats. They are evaluated in `generate`, which holds back the individuals that
            `keep_feasible` bars. The fitness of an infeasible individual reads as the worst there
            is, inf or −inf, and such individuals sort by their violation.
        options: The algorithm's own, such as `pop_size`, `polish` and `log_scale`.

    Raises:
        ValueError, TypeError: An argument is bad, or the fitness has several weights.

    Example:
        >>> import de100_deap
        >>> from deap import base, creator
        >>> creator.create("FitnessMax", base.Fitness, weights=(1.0,))
        >>> creator.create("Individual", list, fitness=creator.FitnessMax)
        >>> strategy = de100_deap.Strategy(
        ...     "lshade", creator.Individual, bounds=[(0, 5)], ngen=50, seed=1
        ... )
        >>> while not strategy.done:
        ...     batch = strategy.generate()
        ...     for each in batch:
        ...         each.fitness.values = (7 - (each[0] - 1) ** 2,)
        ...     strategy.update(batch)
        >>> round(strategy.best_f, 3)
        7.0
    """

    def __init__(
        self,
        algorithm: str,
        individual_class: Any,
        *,
        bounds: Any = None,
        max_evals: float | None = None,
        ngen: float | None = None,
        max_time: float | None = None,
        target: float | None = None,
        tol: float | None = None,
        atol: float | None = None,
        seed: Any = None,
        x0: ArrayLike | None = None,
        integrality: ArrayLike | None = None,
        categorical: ArrayLike | None = None,
        constraints: Any = (),
        eq_tolerance: float | None = None,
        **options: Any,
    ) -> None:
        checked_options(algorithm, options, also=Strategy)
        self._class = individual_class
        self._weight = _individuals.weight_of(individual_class)
        if getattr(individual_class, "typecode", "d") not in "fd":
            integrality = True
        if target is not None:  # as DEAP will round a fitness of this value
            target = self._signed(real_number(target, "target") * self._weight / self._weight)
        self._run = optimizer(
            algorithm,
            bounds,
            max_evals=max_evals,
            max_gens=None if ngen is None else whole_number(ngen, "ngen", 1),
            max_time=max_time,
            target=target,
            tol=tol,
            atol=atol,
            seed=seed,
            x0=x0,
            integrality=integrality,
            categorical=categorical,
            **options,
        )
        rules = ConstraintSet(self._run, constraints, eq_tolerance)
        self._judge = Judge(rules) if rules else None
        self._outlasted = False  # whether a loop has run on past the budget
        self._generated: list[Any] = []
        self._interrupted: list[Any] = []
        self._survivors: list[Any] = []
        self._evaluations = np.zeros(0, np.int64)  # which one gave each survivor

    @property
    def best_x(self) -> np.ndarray | None:
        """The best point ever evaluated, or with `noise` the one believed best; None at first.

        While no point is feasible, it is the one with the least `best_violation`.
        """
        return self._run.best_x

    @property
    def best_f(self) -> float:
        """The fitness of `best_x`, in your sign. With `noise`, it is a mean."""
        return self._signed(self._run.best_f)

    @property
    def best_violation(self) -> float:
        """The violation of `best_x`, summed over the constraints; zero if it is feasible."""
        return self._run.best_violation

    @property
    def has_constraints(self) -> bool:
        """Whether it was given `constraints`."""
        return self._judge is not None

    @property
    def noise(self) -> float:
        """The standard deviation of the fitness at `best_x`, as in `de100_ext.Optimizer`."""
        return self._run.noise

    @property
    def n_evals(self) -> int:
        """Evaluations so far."""
        return self._run.n_evals

    @property
    def evals_by_searcher(self) -> dict[str, int]:
        """The evaluations of each searcher, named as in `de100_ext.Optimizer`, sum to `n_evals`."""
        return self._run.evals_by_searcher

    @property
    def found_by(self) -> str | None:
        """Which name in `evals_by_searcher` found `best_x`; None before the first evaluation."""
        return self._run.found_by

    @property
    def n_gen(self) -> int:
        """Updates so far."""
        return self._run.n_gen

    @property
    def done(self) -> bool:
        """Whether a limit is spent, the target is reached or the population has converged."""
        return self._outlasted or self._run.done

    @property
    def ended_by(self) -> Ending | None:
        """Which stop made it `done`: "budget", "time", "target", "tol" or, on a grid, "sweep"."""
        return self._run.driver.stops.ended_by or (Ending.BUDGET if self._outlasted else None)

    @property
    def interrupted(self) -> list[Any]:
        """The batch that `keep` holds, until the next update."""
        return list(self._interrupted) if self._run.driver.waiting else []

    @property
    def population(self) -> list[Any]:
        """The individuals that have survived so far."""
        return list(self._survivors)

    @property
    def maximises(self) -> bool:
        """Whether the fitness has a positive weight."""
        return self._weight > 0

    @property
    def optimizer(self) -> Optimizer:
        """The run within, for reading. Its values are negated if the strategy `maximises`."""
        return self._run

    def register(self, toolbox: Any) -> None:
        """Register `toolbox.generate` and `toolbox.update`, as after loading a checkpoint.

        From then on, `toolbox.map` evaluates the constraints too.
        """
        toolbox.register("generate", self.generate)
        toolbox.register("update", self.update)
        toolbox.strategy = self
        if self._judge:
            self._judge.toolbox = toolbox

    def extend(
        self,
        *,
        max_evals: float | None = None,
        ngen: float | None = None,
        max_time: float | None = None,
    ) -> None:
        """Give the run new totals, which the schedule follows. One that was done keeps improving.

        Raises:
            RuntimeError: A batch is waiting for `update`.
            ValueError: A total is less than the run has spent.
        """
        gens = None if ngen is None else whole_number(ngen, "ngen", 1)
        if (max_evals, gens, max_time) == (None, None, None):
            raise TypeError("extend() needs a new total: max_evals, ngen or max_time")
        self._run.driver.extend(max_evals=max_evals, max_gens=gens, max_time=max_time)
        self._outlasted = False

    def generate(self, ind_init: Any = None) -> list[Any]:
        """New individuals to evaluate, of the class `ind_init` if one is given.

        Past the budget, the search continues with a further one. Those that `keep_feasible` bars
        are left out, so the list may be empty. They still count in `n_evals`.

        Raises:
            BaseException: Whatever a constraint raises. The next call goes on with the same batch.
        """
        driver = self._run.driver
        if not driver.waiting:
            self._interrupted = []
            if driver.stops.reached_limit:
                self._outlasted = True
                driver.start_lap()
        batch = _individuals.make(ind_init or self._class, driver.ask(), driver.box)
        self._generated = self._judge.hand_out(batch) if self._judge else batch
        if len(self._interrupted) != len(self._generated):  # a kept repair has proved to be barred
            self._interrupted = []
        return list(self._generated)

    def keep(self, population: list[Any]) -> None:
        """Hold a batch whose evaluation broke off. Those with a fitness count towards the best."""
        batch = self._in_generated_order(population, "keep")
        self._interrupted = self._generated = batch
        whole = self._judge.whole(batch) if self._judge else batch
        points, finished = _individuals.read_points(whole), {}
        self._run.driver.replace_batch(points)
        for place, each in enumerate(whole):
            known = self._judge.known(place, points[place]) if self._judge else Evaluation(0.0)
            if each.fitness.valid and known is not None:
                value = self._signed(each.fitness.wvalues[-1] / self._weight)
                finished[place] = Evaluation(value, *known[1:], known.row)
        self._run.driver.keep(finished.items())

    def update(self, population: list[Any]) -> None:
        """Take the evaluated batch, in any order, and put the survivors into that list.

        Raises:
            RuntimeError: No batch is waiting.
            ValueError: `population` is not the whole batch, or an individual has no fitness.
        """
        batch = self._in_generated_order(population, "update")
        if self._judge:
            batch = self._judge.whole(batch)
            self._run.driver.replace_batch(_individuals.read_points(batch))
            self._judge.apply(batch)
            values, violations = _individuals.read_fitness(batch, self._weight)
            self._judge.tell(self._run, self._signed(values), violations)
        else:
            values, violations = _individuals.read_fitness(batch, self._weight)
            self._run.tell(self._signed(values), violations, points=_individuals.read_points(batch))
        self._find_survivors(batch)
        self._generated, self._interrupted = [], []
        if self._run.done and not self._outlasted and (shortcoming := self._shortcoming()):
            warnings.warn(f"{self._run.algorithm} {shortcoming}", stacklevel=2)
        if isinstance(population, list):
            population[:] = self._survivors

    def _shortcoming(self) -> str | None:
        if self._judge:
            return self._judge.constraints.shortcoming(self._run)
        return self._run.driver.shortcoming

    def _find_survivors(self, batch: list[Any]) -> None:
        """Looks only at places that changed: a batch may be a small part of the population."""
        old, new = self._evaluations, self._run.driver.member_evaluations()
        known = dict(enumerate(batch, self.n_evals - len(batch)))
        changed = (new != old).nonzero()[0] if len(new) == len(old) else np.arange(len(new))
        numbers = new[changed].tolist()
        if not known.keys() >= set(numbers):  # members have moved
            known.update(zip(old.tolist(), self._survivors, strict=True))
        if len(new) != len(old):
            self._survivors = [None] * len(new)
        for place, number in zip(changed.tolist(), numbers, strict=True):
            self._survivors[place] = known[number]
        self._evaluations = new

    def _signed(self, value: Any) -> Any:
        """From the user's direction to minimisation, or back."""
        return value if self._weight < 0 else -value

    def _in_generated_order(self, population: list[Any], caller: str) -> list[Any]:
        """Each trial meets its own parent, even if the caller has cloned and sorted them."""
        if not self._run.driver.waiting:
            raise RuntimeError(f"{caller}() needs a batch from generate() first")
        expected, got = len(self._generated), len(population)
        if got != expected:
            raise ValueError(
                f"{caller}() takes the whole batch: expected {expected} individuals, got {got}"
            )
        if all(map(operator.is_, population, self._generated)):
            return self._generated
        places: dict[bytes, list[int]] = {}
        for place, point in enumerate(_individuals.read_points(self._generated)):
            places.setdefault(point.tobytes(), []).append(place)
        known, changed = {}, []
        for each, point in zip(population, _individuals.read_points(population), strict=True):
            if free := places.get(point.tobytes()):
                known[free.pop(0)] = each
            else:
                changed.append(each)
        return [known[place] if place in known else changed.pop(0) for place in range(expected)]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_judge": self._judge and self._judge.saved(), "format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        check_format(vars(self).pop("format"), FORMAT, "this checkpoint")
        if state["format"] == 1:
            self._interrupted = []
        saved = state["_judge"] if state["format"] >= 3 else None
        self._judge = Judge.restored(saved) if saved else None


def apply_constraints(strategy: Strategy, population: list[Any]) -> None:
    """For our own loop: give the barred individuals their fitness, and demote the infeasible."""
    if judge := strategy._judge:  # noqa: SLF001  no promise to users
        judge.apply(judge.whole(strategy._in_generated_order(population, "update")))  # noqa: SLF001


def register(toolbox: Any, algorithm: str, individual_class: Any, **settings: Any) -> Strategy:
    """Make a `Strategy`, and register its `generate` and `update`.

    Args:
        toolbox: A DEAP toolbox.
        algorithm, individual_class, settings: The arguments of `Strategy`, such as `bounds`,
            `max_evals`, `constraints` and `seed`.

    Returns:
        The strategy.

    Example:
        >>> import de100_deap
        >>> from deap import algorithms, base, creator
        >>> creator.create("FitnessMax", base.Fitness, weights=(1.0,))
        >>> creator.create("Individual", list, fitness=creator.FitnessMax)
        >>> toolbox = base.Toolbox()
        >>> toolbox.register("evaluate", lambda x: (7 - (x[0] - 1) ** 2,))
        >>> strategy = de100_deap.register(
        ...     toolbox, "lshade", creator.Individual, bounds=[(0, 5)], ngen=50, seed=1
        ... )
        >>> population, logbook = algorithms.eaGenerateUpdate(toolbox, 50, verbose=False)
        >>> print(strategy.best_x.round(2))
        [1.]
    """
    strategy = Strategy(algorithm, individual_class, **settings)
    strategy.register(toolbox)
    return strategy
