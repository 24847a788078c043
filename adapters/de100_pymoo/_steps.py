"""pymoo's steps of a generation, over the core's ask and tell. It holds no search logic."""

import functools
import time
import warnings
from typing import Any

import numpy as np
from pymoo.constraints.adaptive import AdaptiveConstraintHandling, AttachConfigEvaluator
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual, default_config
from pymoo.core.population import Population
from pymoo.util.display.display import Display

from de100_ext.run import Ending

from . import _designs, _equalities, _stalls
from ._constraints import capped_epsilon, row_names, rows_of, rows_of_individuals, violations_of
from ._individuals import Batch
from ._residuals import read_residuals
from ._resumable import resumable
from ._resuming import take_variables
from ._search import Search
from ._termination import criteria_of, find_limits
from ._view import SearchView

# The quick path would go round these.
_HOOKS = "infill", "advance", "_infill", "_advance", "_initialize_infill", "_initialize_advance"
_PRIVATE_STEPS = "_initialize", "_post_advance"  # of pymoo's, which the quick path calls itself


class Steps(SearchView):
    """An algorithm that is set up, from its first batch to its result."""

    problem: Any
    termination: Any
    repair: Any
    residuals: Any
    max_time: float | None
    tol: float | None
    atol: float | None
    start_time: Any
    history: Any
    callback: Any
    display: Any
    is_initialized: bool
    _reach: np.ndarray | None = None  # see `_equalities`; older checkpoints have none

    def next(self) -> None:
        """One generation. It builds no individuals unless something could see them made."""
        search = self._search
        if search is None:
            super().next()
            return
        search.evaluates = True
        if self._may_skip_individuals(search):
            self._next_on_arrays(search)
        elif is_stock(self.evaluator) and (infills := self.infill()) is not None:
            self.evaluator.eval(resumable(self.problem, search.finished), infills, algorithm=self)
            self.advance(infills=infills)
        else:
            super().next()

    def _next_on_arrays(self, search: Search) -> None:
        if not self.is_initialized:
            self._initialize()
        x = self._next_points(search)
        out = resumable(self.problem, search.finished).evaluate(
            search.variables.designs(x) if search.variables else x.copy(),
            return_values_of=self.evaluator.evaluate_values_of,
            return_as_dictionary=True,
            algorithm=self,
        )
        changed = out.get("X")
        if search.variables and changed is not None:
            x = changed = search.points_of(out.pop("X"), 'out["X"]')
        search.individuals.add_batch(
            Batch(search.run.n_evals, self.n_iter, x, out, search.variables)
        )
        violations, rows = violations_of(out), None
        if violations is not None and search.run.driver.uses_rows:
            rows = rows_of(out.get("G"), out.get("H"), default_config())
        f, more = self._values_and_rows(search, out["F"], rows, out.get(self.residuals))
        search.tell(f, violations, changed, self._seconds(), **more)
        if self._watches_equalities():
            self._note_equalities(search, out.get("X", x), out.get("H", [None]))
        self._update_count_and_termination(search)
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
        """pymoo's `Result`, with `success`, `message`, `noise`, `optimizer` and `variable_labels`.

        `message` says if `tol` or `max_time` ended the run. With nothing feasible, it names the
        constraints that the best point breaks, and by how much.
        """
        self._warn_of_equality()  # a loop of the user's may stop before `_finalize`
        result = super().result()
        result.optimizer, shortcoming = self.optimizer, self._shortcoming()
        result.variable_labels = self.variable_labels
        result.noise = self.optimizer.noise if self.optimizer else 0.0
        result.success, result.message = not shortcoming, shortcoming or "found a feasible point"
        if ending := self._own_ending():
            result.message += f", and stopped as {ending.cause}"
        return result

    def _infill(self) -> Population:
        search = self._search
        assert search is not None
        if search.pending is None:
            x = self._next_points(search)
            if variables := search.variables:
                batch = _designs.population_of(variables.designs(x))
            else:
                batch = Population.new(X=x)
            if search.given is not None:
                batch[: len(search.given)] = search.given[: len(batch)]
            fresh = [i for i, each in enumerate(batch) if not each.evaluated]
            if self.repair is not None and fresh:
                batch[fresh] = self.repair(
                    self.problem, batch[fresh], random_state=self.random_state, algorithm=self
                )
                if variables:
                    _read_designs(search, batch, "the repair's output")
            search.asked = batch.set("index", range(len(batch)))
        return search.asked

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        search, batch = self._search, _in_asked_order(infills)
        assert search is not None
        x = _read_designs(search, batch, "the batch") if search.variables else batch.get("X")
        f, cv = batch.get("F", "CV")
        violations = np.where(cv <= Individual.default_config()["cv_eps"], 0.0, cv)
        passing = batch[0].config["cv_eps"]
        if passing > 0 and search.caps_epsilon and isinstance(self, AdaptiveConstraintHandling):
            passing = capped_epsilon(passing, search.run)
        rows = rows_of_individuals(batch, self.problem) if search.run.driver.uses_rows else None
        given = self.residuals and [each.get(self.residuals) for each in batch]
        f, more = self._values_and_rows(search, f, rows, given)
        search.individuals.add_individuals(search.run.n_evals, batch)
        tolerance = passing if passing > 0 else 0.0
        search.tell(f, violations, x, self._seconds(), tolerance, **more)
        search.views["off"] = infills
        if self._watches_equalities():
            self._note_equalities(search, x, [each.H for each in batch])
        self._update_count_and_termination(search)

    def _values_and_rows(
        self, search: Search, f: Any, constraints: Any, residuals: Any
    ) -> tuple[Any, dict[str, Any]]:
        """An evaluation has one row, and constraints come before residuals."""
        if self.residuals is not None:
            for_nan = self.problem.replace_nan_values_by
            f, rows = read_residuals(self.residuals, residuals, f, search.residual_count, for_nan)
            search.residual_count = rows.shape[1]
            if not self.problem.n_constr:
                return f, {"residuals": rows}
        return f, {"constraints": constraints}

    def _watches_equalities(self) -> bool:
        return self.problem.n_eq_constr > 0 and _equalities.may_be_small(self._reach)

    def _note_equalities(self, search: Search, x: np.ndarray, h: Any) -> None:
        [best], box = search.best(), search.run.driver.box
        # With ask and tell, the user may give CV and no H.
        if all(np.shape(each) == (self.problem.n_eq_constr,) for each in (best.H, *h)):
            best_x: Any = search.run.best_x if search.variables else best.X
            self._reach = _equalities.extended(
                self._reach, x.astype(float), np.array(h), best_x, best.H, box
            )

    def _warn_of_equality(self) -> None:
        if self._search is None or self._reach is None:
            return
        [best] = self._search.best()
        if warning := _equalities.swallowed(self._reach, best, self.repair is not None):
            self._reach = np.full_like(self._reach, np.inf)  # so that it warns only once
            warnings.warn(warning, stacklevel=3)

    def _initialize(self) -> None:
        if self._search:
            self._search.run.driver.compile()  # before the clock starts
        super()._initialize()

    def _initialize_infill(self) -> Population:
        return Steps._infill(self)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        Steps._advance(self, infills)

    def _update_count_and_termination(self, search: Search) -> None:
        # Whoever evaluated the batch may have counted elsewhere, or not at all.
        self.evaluator.n_eval = max(self.evaluator.n_eval, search.n_eval)
        if self._own_ending():
            self.termination.terminate()

    def _own_ending(self) -> Ending | None:
        """A stop that the termination knows nothing of."""
        if (search := self._search) is None:
            return None
        if self.max_time is not None and search.run.driver.stops.seconds >= self.max_time:
            return Ending.TIME
        if self.tol is None and self.atol is None and search.run.n_gen > 1:
            return None  # a sweep is one batch
        ending = search.run.driver.stops.ended_by
        return ending if ending in (Ending.TOL, Ending.SWEEP) else None

    def _shortcoming(self) -> str | None:
        if self._search is None:
            return None
        row = self._search.best_row(self.problem)
        return self._search.run.driver.describe_shortcoming(row_names(self.problem), row)

    def _set_optimum(self) -> None:
        pass

    def _finalize(self) -> None:
        if not (search := self._search) or not search.told:
            return
        self._warn_of_equality()
        name, run = type(self).__name__, search.run
        if not run.best_f < np.inf:
            warnings.warn(f"{name} {self._shortcoming()}", stacklevel=2)
        elif _stalls.ended_by_unseen_stall(criteria_of(self.termination), run, search.told):
            warnings.warn(
                f"the termination ended {name} while its best point stalled but its population was "
                "still exploring; give a budget, or stop on convergence with tol=",
                stacklevel=2,
            )

    def _next_points(self, search: Search) -> np.ndarray:
        if search.paused:
            self._wake(search)
        self.n_iter = search.run.n_gen + 1  # in a checkpoint made by a callback, it is one behind
        criteria = criteria_of(self.termination)
        search.follow(find_limits(criteria, self.max_time), self.evaluator.n_eval)
        if search.holds_stalls:
            _stalls.hold_back(criteria, search.run)
        return search.ask()

    def _wake(self, search: Search) -> None:
        """Time at rest is not counted. An entry of a history gets the parts that it lacks."""
        take_variables(search, self.problem)
        if search.told:
            self.start_time = time.time() - search.run.driver.stops.seconds
        if self.history is None:
            self.history = []
        if self.callback is None:
            self.callback = Callback()
        if self.display is None:
            self.display = Display(self.output, verbose=self.verbose)
        search.paused = False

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
            and is_stock(evaluator)
            and evaluator.callback is None
            and Individual.default_config is default_config
            and vars(self).keys().isdisjoint(_HOOKS)
            and _keeps_our_hooks(type(self))  # type: ignore[arg-type]
        )


@functools.lru_cache(maxsize=32)
def _keeps_our_hooks(cls: type) -> bool:
    return all(getattr(cls, hook) is getattr(Steps, hook) for hook in _HOOKS) and all(
        hasattr(Algorithm, step) for step in _PRIVATE_STEPS
    )


def is_stock(evaluator: Any) -> bool:
    """Whether it does nothing with a problem but evaluate it."""
    if type(evaluator) is AttachConfigEvaluator:
        return is_stock(getattr(evaluator, "wrapped", None))
    return type(evaluator) is Evaluator and vars(evaluator).keys().isdisjoint(("eval", "_eval"))


def _read_designs(search: Search, batch: Population, source: str) -> np.ndarray:
    """Their points. Each gets the very options back, in place of copies or numpy's scalars."""
    assert search.variables is not None
    points = search.points_of([each.X for each in batch], source)
    for each, design in zip(batch, search.variables.designs(points), strict=True):
        _designs.guarded(each).X = design
    return points


def _in_asked_order(infills: Population) -> Population:
    """Results may come back in any order, as with pymoo's DE."""
    places = [each.get("index") for each in infills]
    return infills[np.argsort(places)] if set(places) == set(range(len(infills))) else infills
