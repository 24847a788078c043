"""pymoo's `Algorithm` over the core's ask and tell. It holds no search logic."""

import copy
import functools
import inspect
import time
import warnings
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual, constr_to_cv, default_config
from pymoo.core.population import Population

from de100_ext.run import checked_options, unknown, whole_number

from . import _setup
from ._ledger import Batch
from ._output import AdaptiveDEOutput
from ._search import Search
from ._termination import find_limits

_PYMOO_ARGUMENTS = [
    name
    for name in inspect.signature(Algorithm.__init__).parameters
    if name not in ("self", "kwargs")
]
_OUR_ARGUMENTS = ["max_evals", "sampling", "x0", "repair", "integrality", "progress"]
# The quick path would go round these.
_HOOKS = "infill", "advance", "_infill", "_advance", "_initialize_infill", "_initialize_advance"


class AdaptiveDE(Algorithm):
    """Any algorithm of de100-ext, by name. `LSHADE` and the others are its subclasses.

    Args:
        algorithm: One of `de100_ext.ALGORITHMS`.
        max_evals: The budget, if the termination sets no limit. The default is 10,000 a variable,
            or 2e6 on `CEC2019`. With no termination at all, the run ends there.
        sampling: A `Sampling`, an array of points, or a `Population`, evaluated or not.
        x0: A starting point, or rows of them.
        repair: Applied to each new point. The repaired point is the one kept.
        integrality: For each variable, whether it is an integer. The default is all of them if
            the problem's `vtype` is int and there is no repair.
        progress: Show pymoo's progress bar.
        kwargs: The algorithm's options, and the arguments of pymoo's `Algorithm`, such as
            `termination`, `callback`, `seed` and `verbose`. Any other is refused.
    """

    problem: Any
    termination: Any
    verbose: bool

    def __init__(
        self,
        algorithm: str = "lshade",
        *,
        max_evals: float | None = None,
        sampling: Any = None,
        x0: Any = None,
        repair: Any = None,
        integrality: Any = None,
        progress: bool = False,
        **kwargs: Any,
    ) -> None:
        known = [*checked_options(algorithm, {}), *_OUR_ARGUMENTS, *_PYMOO_ARGUMENTS]
        for name in kwargs:
            if name not in known:
                raise TypeError(unknown(f"{type(self).__name__} argument", name, known))
        if repair is not None and not callable(repair):
            raise TypeError(f"repair must be a pymoo Repair, got {repair!r}")
        for_pymoo = {name: kwargs.pop(name) for name in _PYMOO_ARGUMENTS if name in kwargs}
        self._search: Search | None = None
        super().__init__(**{"output": AdaptiveDEOutput(), **for_pymoo})
        self.__dict__.update(checked_options(algorithm, kwargs))  # as in pymoo's own classes
        self.algorithm_name = algorithm
        self.max_evals = None if max_evals is None else whole_number(max_evals, "max_evals", 1)
        self.sampling, self.x0, self.repair = sampling, x0, repair
        self.integrality, self.progress = integrality, progress

    def setup(
        self, problem: Any, verbose: bool | None = None, progress: bool | None = None, **kwargs: Any
    ) -> "AdaptiveDE":
        # Not in `_setup`, which AdaptiveEpsilonConstraintHandling skips.
        bounds = _setup.bounds_of(problem)
        given = {name: value for name, value in kwargs.items() if value is not None}
        self.__dict__.update(given)
        if self.termination is None:
            self.termination = _setup.default_termination(problem, self.max_evals)
        self.verbose = self.verbose if verbose is None else verbose
        progress = self.progress if progress is None else progress
        try:
            super().setup(problem, verbose=self.verbose, progress=progress, **given)
            self._search = _setup.start_search(self, bounds)
        except BaseException:
            self.problem = None  # or `minimize` would take it as set up
            if self.display is not None:
                self.display.finalize()
            raise
        self.is_initialized = False
        return self

    # pymoo assigns these three before the first batch is told. After it they come from the search.

    @property
    def pop(self) -> Population | None:
        """The present members. Changing them does not change the search."""
        return self._search.pop() if self._search and self._search.told else None

    @pop.setter
    def pop(self, value: Population | None) -> None:
        if self._search and self._search.told:
            raise AttributeError("pop cannot be replaced during a run; start one with sampling=pop")

    @property
    def off(self) -> Population | None:
        """The last batch."""
        return self._search.off() if self._search and self._search.told else None

    @off.setter
    def off(self, value: Population | None) -> None:
        pass

    @property
    def opt(self) -> Population | None:
        """The best point ever found."""
        return self._search.opt() if self._search and self._search.told else None

    @opt.setter
    def opt(self, value: Population | None) -> None:
        if self._search and self._search.told:
            self._search.views["opt"] = value

    def next(self) -> None:
        """One generation. It builds no individuals unless something could see them made."""
        search = self._search
        if search is None or not self._may_skip_individuals(search):
            super().next()
            return
        if not self.is_initialized:
            self._initialize()
        x = self._next_points(search)
        out = self.problem.evaluate(
            x.copy(),
            return_values_of=self.evaluator.evaluate_values_of,
            return_as_dictionary=True,
            algorithm=self,
        )
        search.ledger.add_batch(Batch(search.run.n_evals, self.n_iter, x, out))
        search.tell(out["F"], _violations(out), self._seconds(), points=out.get("X"))
        self.is_initialized = True
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        if self._search is None or (asked := self._search.pending) is None:
            raise RuntimeError(
                "tell() needs a batch from ask() first; to start from your own, use sampling="
            )
        expected, got = len(asked), np.size(infills) if infills is not None else 0
        if got != expected:
            raise ValueError(
                f"tell() takes the whole batch: expected {expected} individuals, got {got}"
            )
        infills = np.atleast_1d(infills).view(Population)
        for each in infills:
            if each.F is None or np.size(each.F) != 1:
                raise ValueError(f"tell() needs 1 value in each individual's F, got {each.F!r}")
        return super().advance(infills, **kwargs)

    def result(self) -> Any:
        result = super().result()
        shortcoming = self._search and self._search.run.driver.shortcoming
        result.success, result.message = not shortcoming, shortcoming or "found a feasible point"
        return result

    def _infill(self) -> Population:
        search = self._search
        assert search is not None
        if search.pending is None:
            x = self._next_points(search)
            batch = Population.new(X=x)
            if search.given is not None:
                batch[: len(search.given)] = search.given[: len(batch)]
            fresh = [i for i, each in enumerate(batch) if not each.evaluated]
            if self.repair is not None and fresh:
                batch[fresh] = self.repair(
                    self.problem, batch[fresh], random_state=self.random_state, algorithm=self
                )
            search.asked = batch.set("index", range(len(batch)))
        return search.asked

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        search, batch = self._search, _in_asked_order(infills)
        assert search is not None
        x, f, cv = batch.get("X", "F", "CV")
        violations = np.where(cv <= Individual.default_config()["cv_eps"], 0.0, cv)
        passing = batch[0].config["cv_eps"]  # AdaptiveEpsilonConstraintHandling changes it
        search.ledger.add_individuals(search.run.n_evals, batch)
        search.tell(
            f, violations, self._seconds(), points=x, tolerance=passing if passing > 0 else 0.0
        )
        search.views["off"] = infills

    def _initialize_infill(self) -> Population:
        return AdaptiveDE._infill(self)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        AdaptiveDE._advance(self, infills)

    def _post_advance(self) -> None:
        assert self._search is not None
        # Whoever evaluated the batch may have counted elsewhere, or not at all.
        self.evaluator.n_eval = max(self.evaluator.n_eval, self._search.n_eval)
        super()._post_advance()

    def _set_optimum(self) -> None:
        pass

    def _finalize(self) -> None:
        if self._search and not self._search.run.best_f < np.inf:
            warnings.warn(
                f"{type(self).__name__} {self._search.run.driver.shortcoming}", stacklevel=2
            )

    def _next_points(self, search: Search) -> np.ndarray:
        self.n_iter = search.run.n_gen + 1  # in a checkpoint made by a callback, it is one behind
        search.follow(find_limits(self.termination), self.evaluator.n_eval, self._seconds())
        return search.ask()

    def _seconds(self) -> float:
        return time.time() - self.start_time

    def _may_skip_individuals(self, search: Search) -> bool:
        evaluator = self.evaluator
        return (
            search.given is None
            and search.pending is None
            and self.repair is None
            and self.archive is None
            and type(evaluator) is Evaluator
            and evaluator.callback is None
            and Individual.default_config is default_config
            and vars(evaluator).keys().isdisjoint(("eval", "_eval"))
            and vars(self).keys().isdisjoint(_HOOKS)
            and _keeps_our_hooks(type(self))  # type: ignore[arg-type]
        )

    def __getstate__(self) -> dict[str, Any]:
        state = {**vars(self), "_search": self._search and self._search.saved()}
        if getattr(self.display, "progress", None):  # a running bar cannot be pickled
            state["display"] = copy.copy(self.display)
            state["display"].progress = None
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _search=state["_search"] and Search.restored(state["_search"]))


@functools.lru_cache(maxsize=32)
def _keeps_our_hooks(cls: type) -> bool:
    return all(getattr(cls, hook) is getattr(AdaptiveDE, hook) for hook in _HOOKS)


def _violations(out: dict[str, np.ndarray]) -> np.ndarray | None:
    """`Individual.CV` of a whole batch, to the bit."""
    if "CV" in out:
        return out["CV"]
    total = None
    for key, kind in ("G", "cv_ieq"), ("H", "cv_eq"):
        if key in out and out[key].size:
            rows = np.ascontiguousarray(out[key] if key == "G" else np.abs(out[key]))
            part = constr_to_cv(rows, **default_config()[kind] | {"func": lambda c: c.sum(axis=1)})
            total = part if total is None else total + part
    return total


def _in_asked_order(infills: Population) -> Population:
    """Results may come back in any order, as with pymoo's DE."""
    places = [each.get("index") for each in infills]
    return infills[np.argsort(places)] if set(places) == set(range(len(infills))) else infills
