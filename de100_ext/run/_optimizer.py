"""A run as its user sees it: ask and tell."""

import dataclasses
import functools
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import as_floats, one_per_point, real_number
from .._engine.engine import Engine
from . import _saving
from ._driver import Driver


class Members(NamedTuple):
    """Copies of the population's evaluated members, from `Optimizer.population`.

    Attributes:
        x: Their points, as an array of shape (members, variables).
        f: Their values.
        violation: Summed over the constraints; zero for a feasible member.
        evaluation: Which evaluation of the run gave each, counted from 0.

    Example:
        >>> import de100_ext as de
        >>> run = de.optimizer("lshade", [(-5, 5)] * 2, pop_size=4, seed=1)
        >>> points = run.ask()
        >>> run.tell([9, 7, 1, 5])
        >>> print(run.population.f)
        [9. 7. 1. 5.]
    """

    x: np.ndarray
    f: np.ndarray
    violation: np.ndarray
    evaluation: np.ndarray


class History(NamedTuple):
    """How the best point improved, from `Optimizer.history`.

    It has up to eight entries for each doubling of the evaluations, and is saved with the run. That
    of a run saved before 0.2.0 starts where it is resumed.

    Attributes:
        n_evals: The evaluation that found each point, counted from 1. The last is the run's count.
        f: Their values, which can rise only while the violation falls, or under `noise`.
        violation: Summed over the constraints; zero once a point is feasible.

    Example:
        >>> import de100_ext as de
        >>> run = de.optimizer("lshade", [(-5, 5)] * 2, pop_size=4, seed=1)
        >>> points = run.ask()
        >>> run.tell([9, 7, 1, 5])
        >>> print(run.history.n_evals, run.history.f)
        [3 4] [1. 1.]
    """

    n_evals: np.ndarray
    f: np.ndarray
    violation: np.ndarray


class Optimizer:
    """One run of one algorithm. Get it from `optimizer`, and call `ask` and `tell` in turn.

    It can be copied, pickled or saved by `to_bytes` at any time, also between the two.

    Example:
        >>> import de100_ext as de
        >>> run = de.optimizer("lshade", [(-5, 5)] * 2, max_evals=3000, seed=1)
        >>> while not run.done:
        ...     points = run.ask()
        ...     run.tell((points**2).sum(axis=1), violations=2 - points[:, 0])
        >>> print(f"{run.best_f:.3f} after {run.n_evals}")
        4.000 after 3000
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    @functools.cached_property
    def _engine(self) -> Engine:
        return _saving.unpack(zlib.decompress(vars(self)["_packed"]))

    @functools.cached_property
    def _driver(self) -> Driver:
        return Driver(self._engine)

    @property
    def driver(self) -> Driver:
        """The interface for a framework's adapter."""
        return self._driver

    @property
    def algorithm(self) -> str:
        """The algorithm's name in `ALGORITHMS`."""
        return self._engine.algorithm.name

    @property
    def options(self) -> dict[str, Any]:
        """Every option of the algorithm. None means that it follows from the problem."""
        return dataclasses.asdict(self._engine.options)

    @property
    def n_evals(self) -> int:
        """Evaluations told so far."""
        return int(self._engine.run["n_evals"])

    @property
    def n_gen(self) -> int:
        """Batches told so far, counting the initial population."""
        return int(self._engine.run["n_gen"])

    @property
    def pop_size(self) -> int:
        """The present number of members."""
        return int(self._engine.run["size"])

    @property
    def done(self) -> bool:
        """Whether a limit is spent, the target is reached or the population has converged."""
        return self._driver.stops.ended_by is not None

    @property
    def best_x(self) -> np.ndarray | None:
        """The best point ever evaluated; None before the first.

        Under random noise, that of `auto` is the one that it believes best.
        """
        return self._driver.best_point()

    @property
    def best_f(self) -> float:
        """The value of `best_x`; inf while there is none. With `noise`, it is a mean."""
        return self._driver.best().value

    @property
    def noise(self) -> float:
        """The standard deviation of the values that `best_x` has given, which only `auto` measures.

        It is 0.0 unless the same point has given different values. So rounding does not count.

        Example:
            >>> import de100_ext as de
            >>> import numpy as np
            >>> errors = np.random.default_rng(0)
            >>> run = de.optimizer("auto", [(-5, 5)] * 2, max_evals=5000, seed=1)
            >>> while not run.done:
            ...     points = run.ask()
            ...     run.tell(errors.normal(7 + ((points - 1) ** 2).sum(axis=1), 2.0))
            >>> round(run.best_f), round(run.noise)
            (7, 2)
        """
        return float(self._engine.run["noise"])

    @property
    def best_violation(self) -> float:
        """The violation of `best_x`, summed over the constraints; zero if it is feasible."""
        return self._driver.best().violation

    @property
    def evals_by_searcher(self) -> dict[str, int]:
        """The evaluations that each part of the algorithm has asked for. They sum to `n_evals`.

        A published algorithm has its own name, and "polish" with that option. `auto` has "sample"
        for its initial populations, and "probes", "groups", "descent", "hop", "swap", "de" and
        "cma". What `auto` or `polish` evaluated in a release that kept no such count is under
        "unknown".

        Example:
            >>> import de100_ext as de
            >>> result = de.minimize(lambda x: x @ x, [(-5, 5)] * 2, max_evals=500, seed=1)
            >>> result.optimizer.evals_by_searcher, result.optimizer.found_by
            ({'lshade': 500}, 'lshade')
        """
        return self._driver.evals_by_searcher()

    @property
    def found_by(self) -> str | None:
        """Which name in `evals_by_searcher` found `best_x`; None before the first evaluation.

        After an interruption, that evaluation may be in a batch that has not been counted yet.
        """
        return self._driver.found_by()

    @property
    def population(self) -> Members:
        """The present members, as `de100_ext.run.Members`."""
        pop, places = self._engine.state.pop, self._engine.evaluated_places()
        x = self._engine.as_evaluated(pop, places)
        return Members(
            x, pop.f[places].copy(), pop.violation[places].copy(), pop.eval_index[places].copy()
        )

    @property
    def history(self) -> History:
        """The best value against evaluations up to now, as `de100_ext.run.History`."""
        steps = self._engine.history[:, self._engine.history[0] > 0]
        best = self._engine.state.best
        if self.n_evals > steps[0].max(initial=0):
            steps = np.column_stack([steps, [self.n_evals, best.f[0], best.violation[0]]])
        return History(steps[0].astype(np.int64), steps[1], steps[2])

    def ask(self) -> np.ndarray:
        """The next batch, of shape (points, variables). Batches vary in size.

        Until `tell`, it is the same batch each time.

        Raises:
            RuntimeError: The run is `done`.
        """
        if ending := self._driver.stops.ended_by:
            raise RuntimeError(f"the run is done, as {ending.cause}; check `done` before `ask`")
        return self._driver.ask()

    def tell(
        self,
        values: ArrayLike,
        violations: ArrayLike | None = None,
        *,
        points: ArrayLike | None = None,
        tolerance: float = 0.0,
    ) -> None:
        """Report on the batch from `ask`, in its order. A refused call changes nothing.

        Args:
            values: The objective's value at each point.
            violations: One number for each point, or one row of them, whose positive parts are
                summed. A point with none above zero is feasible. `auto` and `polish` do far better
                with rows that keep their negative parts too. Give an equality h = 0 with a
                tolerance t as the two numbers h − t and −h − t.
            points: What was evaluated, if you changed the batch. These are then the points kept.
            tolerance: A violation that selection lets pass in this generation, for ε-constraint
                methods. The best point is judged without it.

        Raises:
            RuntimeError: No batch is waiting.
            ValueError, TypeError: The arguments are not real numbers, or not one for each point.
        """
        count = int(self._engine.run["pending"])
        if count == 0:
            raise RuntimeError("tell() needs a batch from ask() first")
        values = one_per_point(values, count, "objective values")
        rows = None if violations is None else as_floats(violations, "violations")
        if rows is not None and not (rows.ndim == 2 and len(rows) == count):
            rows = one_per_point(rows, count, "violations")
        if tolerance != 0.0:
            tolerance = real_number(tolerance, "tolerance", 0)
        if points is not None:
            self._engine.replace_batch(points)
        self._driver.set_tolerance(tolerance)
        if rows is None:
            self._driver.tell(values)
            return
        excess = np.maximum(rows, 0.0).reshape(count, -1)
        with np.errstate(over="ignore"):
            total = excess.sum(axis=1)
        self._driver.tell(values, total, constraints=rows if rows.ndim == 2 else None)

    def to_bytes(self) -> bytes:
        """The whole run, in a versioned format that holds no pickles. See `restore`."""
        if "_engine" not in vars(self):
            return zlib.decompress(vars(self)["_packed"])
        return _saving.pack(self._engine)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Optimizer":
        """The copy stays packed until it is used, as a framework's history has thousands."""
        copy = object.__new__(type(self))
        is_packed = "_engine" not in vars(self)
        packed = vars(self)["_packed"] if is_packed else zlib.compress(self.to_bytes(), 1)
        vars(copy)["_packed"] = packed
        return copy

    def __reduce__(self) -> tuple[Callable[[bytes], "Optimizer"], tuple[bytes]]:
        return restore, (self.to_bytes(),)

    def __repr__(self) -> str:
        return f"<Optimizer {self.algorithm}: {self.n_evals} evaluations, best {self.best_f:.10g}>"


def engine_of(run: Optimizer) -> Engine:
    """Give this package's own front ends a run's engine. Adapters have `Driver`."""
    return run._engine  # noqa: SLF001  its layout is no promise to other packages


def restore(data: bytes) -> Optimizer:
    """Load a run that was saved by this or any earlier release.

    Args:
        data: From `Optimizer.to_bytes`, or the content of a checkpoint file.

    Returns:
        The run, for `resume`, `plot`, or `ask` and `tell`.

    Raises:
        ValueError: The data is damaged, or from a later release.

    Example:
        >>> import de100_ext as de
        >>> run = de.optimizer("lshade", [(-5, 5)] * 2, pop_size=4, seed=1)
        >>> points = run.ask()
        >>> run.tell([9, 7, 1, 5])
        >>> de.restore(run.to_bytes())
        <Optimizer lshade: 4 evaluations, best 1>
    """
    return Optimizer(_saving.unpack(data))


restore.__module__ = "de100_ext"  # pickles name it, so it must outlive this file's name
