"""DEAP's generate and update over the core's ask and tell. It holds no search logic."""

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from de100_ext import optimizer
from de100_ext._checks import as_floats, one_per_point, real_number
from de100_ext._saving import check_format

FORMAT = 1  # of the attributes, as a pickle holds them


class Strategy:
    """One run of one algorithm, used like `deap.cma.Strategy`. A pickle of it resumes exactly.

    Args:
        algorithm: One of `de100_ext.ALGORITHMS`.
        individual_class: From `creator`, on a list, `array.array` or `numpy.ndarray`. The sign
            of its one weight says whether to minimise or maximise.
        bounds: A finite (low, high) pair for each variable.
        max_evals: The budget. With no `ngen` either, it is 10,000 a variable.
        ngen: The budget in batches: give it the `ngen` of `eaGenerateUpdate`.
        target: The run is done when a fitness is this good or better.
        seed, x0, integrality, options: As in `de100_ext.optimizer`.
    """

    def __init__(
        self,
        algorithm: str,
        individual_class: Any,
        *,
        bounds: Any = None,
        max_evals: float | None = None,
        ngen: float | None = None,
        target: float | None = None,
        seed: Any = None,
        x0: ArrayLike | None = None,
        integrality: ArrayLike | None = None,
        **options: Any,
    ) -> None:
        self._class = individual_class
        self._weight = _weight_of(individual_class)
        if getattr(individual_class, "typecode", "d") not in "fd":
            integrality = True
        self._run = optimizer(
            algorithm,
            bounds,
            max_evals=max_evals,
            max_gens=options.pop("max_gens", ngen),
            target=None if target is None else self._signed(real_number(target, "target")),
            seed=seed,
            x0=x0,
            integrality=integrality,
            **options,
        )
        self._outlasted = False  # whether a loop has run on past the budget
        self._generated: list[Any] = []
        self._survivors: list[Any] = []
        self._by_evaluation: dict[int, Any] = {}

    @property
    def best_x(self) -> np.ndarray | None:
        """The best point ever told; None before the first update."""
        return self._run.best_x

    @property
    def best_f(self) -> float:
        """The fitness of `best_x`, in your sign."""
        return self._signed(self._run.best_f)

    @property
    def n_evals(self) -> int:
        return self._run.n_evals

    @property
    def n_gen(self) -> int:
        """Updates so far."""
        return self._run.n_gen

    @property
    def done(self) -> bool:
        """Whether the budget is spent or the target is reached."""
        return self._outlasted or self._run.done

    @property
    def population(self) -> list[Any]:
        """The individuals that have survived so far."""
        return list(self._survivors)

    def register(self, toolbox: Any) -> None:
        """Register `toolbox.generate` and `toolbox.update`, as after loading a checkpoint."""
        toolbox.register("generate", self.generate)
        toolbox.register("update", self.update)
        toolbox.strategy = self

    def generate(self, ind_init: Any = None) -> list[Any]:
        """New individuals to evaluate. Past the budget, the search goes on with a further one."""
        if self._run._out_of_budget:
            self._run, self._outlasted = self._run._renewed(), True
        make, box, points = ind_init or self._class, self._run._box, self._run._ask()
        if getattr(make, "typecode", None) == "f":
            points = _in_single_precision(points, box.low, box.high)
        if box.integer.any():
            whole = points[:, box.integer].astype(np.int64)
            points = points.astype(object)
            points[:, box.integer] = whole
        self._generated = list(map(make, points.tolist()))
        return list(self._generated)

    def update(self, population: list[Any]) -> None:
        """Take the evaluated batch, and put the survivors into the list in its place."""
        if not self._run._waiting:
            raise RuntimeError("update() needs a batch from generate() first")
        batch, first = self._in_generated_order(population), self.n_evals
        values, violations = _read_fitness(batch, self._weight)
        self._by_evaluation.update(enumerate(batch, first))
        self._run.tell(self._signed(values), violations, points=read_points(batch))
        members = self._run._member_evaluations()
        self._survivors = list(map(self._by_evaluation.__getitem__, members))
        if len(self._by_evaluation) > 4 * len(members):
            self._by_evaluation = dict(zip(members, self._survivors, strict=True))
        self._generated = []
        if isinstance(population, list):
            population[:] = self._survivors

    def _signed(self, value: Any) -> Any:
        """From the user's direction to minimisation, or back."""
        return value if self._weight < 0 else -value

    def _in_generated_order(self, population: list[Any]) -> list[Any]:
        """Each trial meets its own parent, even if the caller has sorted them."""
        expected, got = len(self._generated), len(population)
        if got != expected:
            raise ValueError(
                f"update() takes the whole batch: expected {expected} individuals, got {got}"
            )
        same = all(map(operator.is_, population, self._generated))
        if same or set(map(id, population)) == set(map(id, self._generated)):
            return self._generated
        return list(population)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        check_format(vars(self).pop("format"), FORMAT, "this checkpoint")


def register(toolbox: Any, algorithm: str, individual_class: Any, **settings: Any) -> Strategy:
    """Make a `Strategy` from these arguments, and register its `generate` and `update`."""
    strategy = Strategy(algorithm, individual_class, **settings)
    strategy.register(toolbox)
    return strategy


def read_points(individuals: list[Any]) -> np.ndarray:
    return as_floats(individuals, "individuals")


def _weight_of(individual_class: Any) -> float:
    try:
        weights = individual_class([]).fitness.weights
    except (AttributeError, TypeError) as error:
        raise TypeError(
            f"individual_class must be a class from creator with a fitness: {individual_class!r}"
        ) from error
    if len(weights) != 1:
        raise ValueError(
            f"this algorithm optimises one objective, and the fitness has {len(weights)} weights; "
            "use DEAP's selNSGA2, or combine the objectives into one"
        )
    if not 0 < abs(weights[0]) < math.inf:
        raise ValueError(f"the fitness weight must be finite and not zero, got {weights[0]}")
    return float(weights[0])


def _read_fitness(batch: list[Any], weight: float) -> tuple[np.ndarray, list[float] | None]:
    weighted = [each.fitness.wvalues for each in batch]
    violations = None
    if not all(weighted):  # a ConstrainedFitness has violations in place of values
        violations = [0.0 if each.fitness.valid else _violation(each.fitness) for each in batch]
        weighted = [values or (-math.inf,) for values in weighted]
    firsts = one_per_point([values[0] for values in weighted], len(batch), "fitness values")
    return firsts / weight, violations


def _violation(fitness: Any) -> float:
    total = sum(getattr(fitness, "constraint_violation", None) or ())
    if not total > 0:
        raise ValueError("update() needs evaluated individuals: set each one's fitness.values")
    return total


def _in_single_precision(points: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Rounds towards the inside where the nearest float32 is out of the box."""
    single = points.astype(np.float32)
    single = np.where(single < low, np.nextafter(single, np.float32(np.inf)), single)
    return np.where(single > high, np.nextafter(single, np.float32(-np.inf)), single)
