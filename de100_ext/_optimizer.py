"""The ask/tell optimizer that every front end drives."""

import dataclasses
import math
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _saving, algorithms
from ._box import Box
from ._checks import NO_LIMIT, as_floats, one_per_point, real_number, whole_number
from ._compiled import handle
from .algorithms import base, ranking
from .algorithms.options import SMALLEST_USEFUL_SIZE
from .algorithms.state import CR, UNEVALUATED, F, allocate, bytes_needed

EVALS_PER_VARIABLE = 10_000
_MEMORY_VARIABLE = "DE100_MAX_MEMORY_GIB"
_DEFAULT_MEMORY_GIB = 4


class Members(NamedTuple):
    """Copies of the population's evaluated members."""

    x: np.ndarray
    f: np.ndarray
    violation: np.ndarray
    evaluation: np.ndarray  # which evaluation of the run gave each, counted from 0


class Optimizer:
    """One run of one algorithm. Make it with `optimizer`, then call `ask` and `tell` in turn."""

    def __init__(
        self, algorithm: str, options: dict[str, Any], box: Box, planned_evals: int
    ) -> None:
        self._algorithm = algorithms.find(algorithm)
        self._options = self._algorithm.parse(options)
        self._box = box
        self._planned_evals = planned_evals
        self._dim = len(box.low)
        shape = self._algorithm.plan(self._options, self._dim, planned_evals)
        _check_memory(bytes_needed(shape, self._dim), shape.size, self._dim)
        self._state = allocate(shape, *box.searched(), box.integer)
        self._own = self._algorithm.start(self._options, shape, self._dim)
        self._kernels = base.kernels(self._algorithm, self._state, self._own)
        self._handle = handle.pin((self._state, self._own))
        self._run = self._state.run
        self._constrained = False  # whether `tell` has had violations
        self._points = self._state.shown[:, : self._dim]

    @property
    def algorithm(self) -> str:
        return self._algorithm.name

    @property
    def options(self) -> dict[str, Any]:
        """Every option of the algorithm. None means that it follows from the problem."""
        return dataclasses.asdict(self._options)

    @property
    def n_evals(self) -> int:
        return int(self._run["n_evals"])

    @property
    def n_gen(self) -> int:
        """Batches told so far, counting the initial population."""
        return int(self._run["n_gen"])

    @property
    def pop_size(self) -> int:
        """The present number of members."""
        return int(self._run["size"])

    @property
    def done(self) -> bool:
        """Whether the budget is spent or the target is reached."""
        return self._out_of_budget or self._reached_target

    @property
    def best_x(self) -> np.ndarray | None:
        """The best point ever told; None before the first `tell`."""
        return self._box.rounded(self._state.best.x[0, : self._dim]) if self.n_gen else None

    @property
    def best_f(self) -> float:
        """The value of `best_x`; inf before the first `tell`."""
        return float(self._state.best.f[0]) if self.n_gen else math.inf

    @property
    def best_violation(self) -> float:
        """The violation of `best_x`; zero if it is feasible."""
        return float(self._state.best.violation[0])

    @property
    def population(self) -> Members:
        pop = self._state.pop
        rows = np.flatnonzero(pop.rank[: self.pop_size] != UNEVALUATED)
        x = self._box.rounded(pop.x[rows, : self._dim])
        return Members(x, pop.f[rows], pop.violation[rows], pop.birth[rows])

    def ask(self) -> np.ndarray:
        """The next batch, one point in each row. Until `tell`, it is the same batch each time."""
        if self.done:
            cause = "its target is reached" if self._reached_target else "its budget is spent"
            raise RuntimeError(f"the run is done, as {cause}; check `done` before `ask`")
        return self._ask()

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
                summed. A point with none above zero is feasible.
            points: What was evaluated, if you changed the batch. These are then the points kept.
            tolerance: A violation that selection lets pass in this generation, for ε-constraint
                methods. The best point is judged without it.
        """
        count = int(self._run["pending"])
        if count == 0:
            raise RuntimeError("tell() needs a batch from ask() first")
        values = one_per_point(values, count, "objective values")
        total = 0.0 if violations is None else _total_violation(violations, count)
        if tolerance != 0.0:
            tolerance = real_number(tolerance, "tolerance", 0)
        if points is not None:
            self._replace_batch(points, count)
        if tolerance != self._run["tolerance"]:
            self._set_tolerance(tolerance)
        self._constrained |= violations is not None
        self._tell(values, total)

    def to_bytes(self) -> bytes:
        """The whole run, in a versioned format that holds no pickles. See `restore`."""
        header = {
            "algorithm": self.algorithm,
            "options": self.options,
            "box": [part.tolist() for part in self._box],
            "planned_evals": self._planned_evals,
            "constrained": self._constrained,
        }
        return _saving.pack(header, self._state, self._own)

    def __reduce__(self) -> tuple[Callable[[bytes], "Optimizer"], tuple[bytes]]:
        return restore, (self.to_bytes(),)

    def __repr__(self) -> str:
        return f"<Optimizer {self.algorithm}: {self.n_evals} evaluations, best {self.best_f:.10g}>"

    # The rest is for this distribution's own front ends.

    @property
    def _out_of_budget(self) -> bool:
        run = self._run
        return bool(run["n_evals"] >= run["max_evals"] or run["n_gen"] >= run["max_gens"])

    @property
    def _out_of_time(self) -> bool:
        return bool(self._run["clock"] >= 1.0)

    @property
    def _reached_target(self) -> bool:
        best = self._state.best
        return bool(best.f[0] <= self._run["target"] and best.rank[0] < ranking.INFEASIBLE)

    @property
    def _has_target(self) -> bool:
        return not math.isnan(self._run["target"])

    @property
    def _share_spent(self) -> float:
        return max(self.n_evals / self._run["max_evals"], self.n_gen / self._run["max_gens"])

    @property
    def _best_evaluation(self) -> int:
        return int(self._state.best.birth[0])

    @property
    def _waiting(self) -> bool:
        """Whether a batch has been asked and not yet told."""
        return bool(self._run["pending"])

    @property
    def _shortcoming(self) -> str | None:
        """Why the best point is of no use, if so."""
        if not self.best_f < math.inf:
            return f"found no finite value in {self.n_evals} evaluations"
        if self._state.best.rank[0] >= ranking.INFEASIBLE:
            return f"found no feasible point with a finite value in {self.n_evals} evaluations"
        return None

    def _member_evaluations(self) -> np.ndarray:
        """`population.evaluation`, without the cost of the rest."""
        pop, size = self._state.pop, self.pop_size
        return pop.birth[:size][pop.rank[:size] != UNEVALUATED]

    def _ask(self) -> np.ndarray:
        return self._points[: self._kernels.ask(self._handle)].copy()

    def _tell(self, values: np.ndarray, violations: np.ndarray | float) -> bool:
        """For one checked number of each for every pending point. Returns `done`."""
        trials, count = self._state.trials, len(values)
        trials.f[:count], trials.violation[:count] = values, violations
        return self._kernels.tell(self._handle)

    def _last_batch(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Views of the points and values last told, and the best value before them."""
        count = self._run["told"]
        best_before = float(self._run["previous_best"]) if self.n_gen > 1 else math.inf
        return self._points[:count], self._state.trials.f[:count], best_before

    def _mean_controls(self) -> tuple[float, float]:
        """The mean F and CR of the last batch."""
        means = self._state.trials.controls[:, : self._run["told"]].mean(axis=1)
        return means[F], means[CR]

    def _scatter(self, generator: np.random.Generator, given: np.ndarray | None) -> None:
        """Seed the kernels' generator and draw the initial population."""
        state, size = self._state, self.pop_size
        state.rng[:] = generator.integers(-(2**63), 2**63)
        low, high = self._box.searched()
        points = np.minimum(low + generator.random((size, self._dim)) * (high - low), high)
        if given is not None:
            if len(given) > size:
                raise ValueError(f"{len(given)} initial points do not fit a pop_size of {size}")
            points[: len(given)] = given
        state.trials.x[:size, : self._dim] = state.pop.x[:size, : self._dim] = points

    def _set_limits(self, max_evals: int, max_gens: int) -> None:
        self._run["max_evals"], self._run["max_gens"] = min(max_evals, NO_LIMIT), max_gens

    def _extend_budget(self, evals: int) -> None:
        self._set_limits(int(self._run["max_evals"]) + evals, int(self._run["max_gens"]))

    def _set_clock(self, share: float) -> None:
        """Schedule on time too: this share of a time limit is spent."""
        self._run["clock"] = share

    def _renewed(self, max_evals: int | None = None, max_gens: int = NO_LIMIT) -> "Optimizer":
        """The same run on a further lap, for loops that outlast the budget.

        With no limit given, the lap is twice as long as the last. It starts afresh with the best
        point, unless a limit is given and the population is still as large as that lap deserves.
        """
        old, renewed, open_ended = self._run, self, max_evals is None
        if max_evals is None:
            max_evals = self.n_evals + 2 * (self.n_evals - int(old["start_evals"]))
        planned = max_evals - self.n_evals
        if (
            open_ended
            or self._algorithm.plan(self._options, self._dim, planned).size > self.pop_size
        ):
            renewed = Optimizer(self.algorithm, self.options, self._box, planned)
            generator = np.random.default_rng(int(self._state.rng[0]) % 2**64)
            renewed._scatter(generator, self._state.best.x[:, : self._dim])
            for new, kept in zip(renewed._state.best, self._state.best, strict=True):
                new[...] = kept
            for field in "n_evals", "n_gen", "target", "strayed":
                renewed._run[field] = old[field]
        renewed._run["start_evals"], renewed._run["start_gens"] = self.n_evals, self.n_gen
        renewed._set_limits(max_evals, max_gens)
        renewed._set_clock(0.0)
        return renewed

    def _replace_batch(self, points: ArrayLike, count: int) -> None:
        rows = as_floats(points, "points")
        if rows.shape != (count, self._dim):
            raise ValueError(f"points must have shape {(count, self._dim)}, got {rows.shape}")
        if rows.tobytes() == self._points[:count].tobytes():
            return
        changed = rows != self._points[:count]
        self._box.check_repaired(rows)
        self._run["strayed"] |= ((rows < self._box.low) | (rows > self._box.high)).any()
        np.copyto(self._state.trials.x[:count, : self._dim], rows, where=changed)

    def _set_tolerance(self, tolerance: float) -> None:
        pop, size = self._state.pop, self.pop_size
        unevaluated = pop.rank[:size] == UNEVALUATED
        ranking.rank_again(pop, size, tolerance)
        pop.rank[:size][unevaluated] = UNEVALUATED
        self._run["tolerance"] = tolerance


def optimizer(
    algorithm: str = "lshade",
    bounds: Any = None,
    *,
    max_evals: float | None = None,
    max_gens: float | None = None,
    target: float | None = None,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    **options: Any,
) -> Optimizer:
    """Start a run to drive with `ask` and `tell`.

    Args:
        algorithm: One of `ALGORITHMS`.
        bounds: A finite (low, high) pair for each variable, or scipy's `Bounds`.
        max_evals: The budget, spent exactly. With no `max_gens` either, it is 10,000 a variable.
        max_gens: A budget in batches. With both limits, the nearer one counts.
        target: Stop after the batch in which a feasible point has this value or less.
        seed: The same seed and budget give the same run in every front end.
        x0: A starting point, or rows of them. Eight or more rows set `pop_size`, unless you do.
        integrality: For each variable, whether it is an integer.
        options: The algorithm's own, such as `pop_size`.
    """
    algorithms.find(algorithm).refuse_unknown(options, also=optimizer)
    box = Box.parse(bounds, integrality)
    gens = NO_LIMIT if max_gens is None else whole_number(max_gens, "max_gens", 1)
    evals = EVALS_PER_VARIABLE * len(box.low) if max_gens is None else NO_LIMIT
    if max_evals is not None:
        evals = whole_number(max_evals, "max_evals", 1)
    goal = math.nan if target is None else real_number(target, "target")
    generator = _generator(seed)
    given = None if x0 is None else box.check_points(x0, "x0")
    if given is not None and len(given) >= SMALLEST_USEFUL_SIZE and options.get("pop_size") is None:
        options["pop_size"] = len(given)

    run = Optimizer(algorithm, options, box, evals)
    run._set_limits(evals, gens)
    run._run["target"] = goal
    run._scatter(generator, given)
    return run


def restore(data: bytes) -> Optimizer:
    """The run that `Optimizer.to_bytes` saved, in this or any earlier release."""
    header, arrays = _saving.unpack(data)
    box = Box(*map(np.array, header["box"]))
    run = Optimizer(header["algorithm"], header["options"], box, header["planned_evals"])
    run._constrained = header["constrained"]
    _saving.fill(run._state, run._own, header, arrays)
    return run


restore.__module__ = "de100_ext"  # pickles name it, so it must outlive this file's name


def _generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be an integer from 0 up, a numpy Generator or None, got {seed!r}"
        ) from None


def _total_violation(violations: ArrayLike, count: int) -> np.ndarray:
    array = np.maximum(as_floats(violations, "violations"), 0.0)
    if array.ndim == 2 and len(array) == count:
        with np.errstate(over="ignore"):
            return array.sum(axis=1)
    return one_per_point(array, count, "violations")


def _check_memory(needed: int, size: int, dim: int) -> None:
    setting = os.environ.get(_MEMORY_VARIABLE, _DEFAULT_MEMORY_GIB)
    try:
        limit = float(setting)
    except ValueError:
        raise ValueError(f"{_MEMORY_VARIABLE} must be a number, got {setting!r}") from None
    if needed > limit * 2**30:
        raise ValueError(
            f"a population of {size} in {dim} variables needs {needed / 2**30:.3g} GiB with these "
            f"options, over the limit of {limit:g} GiB; lower pop_size, or set {_MEMORY_VARIABLE}"
        )
