"""pymoo's `Algorithm` for any of ours: its arguments, and setting it up once or again."""

import traceback
from typing import Any

import numpy as np

from . import _arguments, _setup, _space
from ._output import AdaptiveDEOutput
from ._probing import is_same_problem
from ._resuming import refuse_changed_options
from ._search import Search
from ._steps import Steps
from ._termination import criteria_of


class AdaptiveDE(Steps):
    """Any algorithm of de100-ext, by name. `LSHADE` and the others are its subclasses.

    Args:
        algorithm: One of `de100_ext.ALGORITHMS`.
        max_evals: The budget, if the termination sets no limit. The default is that of
            `de100_ext.minimize`, or 2e6 on `CEC2019`. With no termination, the run ends there.
        max_time: A limit in seconds, beside the termination's. Alone, it replaces the default.
        tol, atol: Stop once std(F) ≤ atol + tol·abs(mean(F)) over the population, as in scipy.
        sampling: A `Sampling`, an array of points, or a `Population`. It sets the size as `x0`
            does. Individuals that are already evaluated cost nothing.
        x0: A starting point, or rows of them, as in `de100_ext.minimize`. With `vars`, a point
            is a dictionary, here as everywhere.
        repair: Applied to each new point, with the run's generator. The repaired point is kept.
        integrality: For each variable, whether it is an integer. The default is the problem's
            `integrality`, or all of them if its `vtype` is int and there is no repair.
        categorical: For each variable, whether its whole numbers only label options. The default
            is the problem's `categorical`. A problem with `vars` takes neither of these two.
        log_scale: True, or a flag for each variable, to search positive ranges by decades. With
            `vars`, it may be a list of their names.
        residuals: The key in the problem's `out` of a fit's residuals, whose sum of squares is F.
            `AutoDE` and `polish` then take Levenberg-Marquardt steps.
        progress: Show pymoo's progress bar.
        kwargs: The algorithm's options, and the arguments of pymoo's `Algorithm`, such as
            `termination`, `callback`, `seed` and `verbose`. Any other is refused.

    Raises:
        ValueError, TypeError: An argument is bad. `setup` also refuses a problem without finite
            bounds or with several objectives, and to resume with other options in a `Choice`.

    Attributes:
        tunable: A pymoo `Variable` for each option that its hyperparameter tools may set. For
            another range, or another option, pass a `Variable` as the option.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from de100_pymoo import AdaptiveDE
        >>> result = minimize(get_problem("sphere", n_var=2), AdaptiveDE("jde", atol=1e-8), seed=1)
        >>> print(result.X.round(2))
        [0.5 0.5]
    """

    verbose: bool
    seed: Any
    random_state: Any
    _default_termination: Any = None

    def __init__(
        self,
        algorithm: str = "lshade",
        *,
        max_evals: float | None = None,
        max_time: float | None = None,
        tol: float | None = None,
        atol: float | None = None,
        sampling: Any = None,
        x0: Any = None,
        repair: Any = None,
        integrality: Any = None,
        categorical: Any = None,
        residuals: str | None = None,
        progress: bool = False,
        **kwargs: Any,
    ) -> None:
        _arguments.refuse_unknown(kwargs, algorithm, type(self).__name__)
        if repair is not None and not callable(repair):
            raise TypeError(f"repair must be a pymoo Repair, got {repair!r}")
        if not isinstance(residuals, str | None):
            raise TypeError(f'residuals must be a key of out, such as "R", got {residuals!r}')
        for_pymoo = {key: kwargs.pop(key) for key in _arguments.PYMOO_ARGUMENTS if key in kwargs}
        super().__init__(**{"output": AdaptiveDEOutput(), **for_pymoo})
        options, self.tunable = _arguments.split_options(algorithm, kwargs)
        self._tuned = _arguments.values_of(self.tunable)  # as they were when last read
        stops = _arguments.checked_stops(max_evals=max_evals, max_time=max_time, tol=tol, atol=atol)
        self.__dict__.update(options, **stops)  # attributes, as in pymoo's own classes
        self.algorithm_name = algorithm
        self.sampling, self.x0, self.repair = sampling, x0, repair
        self.integrality, self.categorical = integrality, categorical
        self.residuals, self.progress = residuals, progress

    def setup(
        self, problem: Any, verbose: bool | None = None, progress: bool | None = None, **kwargs: Any
    ) -> "AdaptiveDE":
        """Start a run. One that has begun on this problem is resumed, if its limits let it."""
        # Not in `_setup`, which AdaptiveEpsilonConstraintHandling skips.
        _space.bounds_of(problem)
        given = {name: value for name, value in kwargs.items() if value is not None}
        begun = self._search if self._search and self._search.told else None
        finished = begun is not None and not self.has_next()
        seed, generator, former = self.seed, self.random_state, self.problem
        self._take_arguments(problem, given)
        self.verbose = self.verbose if verbose is None else verbose
        progress = self.progress if progress is None else progress
        try:
            super().setup(problem, verbose=self.verbose, progress=progress, **given)
            goes_on, is_snapshot = (
                begun and self._can_go_on(begun, given, finished),
                self.history is None,
            )
            if begun and goes_on:
                refuse_changed_options(begun.variables, problem)
            # Only then is the answer worth an evaluation.
            same = bool(begun and (goes_on or is_snapshot) and is_same_problem(self, begun, former))
            if begun and same and goes_on:
                begun.adopt(_space.variables_of(problem))
                if _is_same_seed(self.seed, seed):
                    self.random_state = generator
                else:
                    begun.run.driver.reseed(self.random_state)
            else:
                self._start_anew(begun, given, from_snapshot=same and is_snapshot)
        except BaseException:
            self.problem = None  # or `minimize` would take it as set up
            if begun:  # it may yet be resumed
                self.seed, self.random_state = seed, generator
            if self.display is not None:
                self.display.finalize()
            raise
        # A wrapper's `__super__` shares the old list, so each entry would copy all those before it.
        self.history = list(self.history or ())
        if begun and self._search:
            self._search.paused = True
            for each in criteria_of(self.termination):  # they may have ended the last run
                each.perc, each.force_termination = 0.0, False
        return self

    def _take_arguments(self, problem: Any, given: dict[str, Any]) -> None:
        """From a tuner, and then from `setup`."""
        tuned = _arguments.values_of(self.tunable)
        changed = {name: value for name, value in tuned.items() if value != self._tuned.get(name)}
        self._tuned = tuned
        state = self.__dict__
        state.update(changed | given)
        stops = {name: state[name] for name in ("max_evals", "max_time", "tol", "atol")}
        state.update(_arguments.checked_stops(**stops))
        if self.termination is None or self.termination is self._default_termination:
            self.termination = self._default_termination = _setup.default_termination(self, problem)

    def _can_go_on(self, search: Search, given: dict[str, Any], finished: bool) -> bool:
        options, used = _arguments.options_of(self), search.run.options
        if options.get("pop_size") is None:
            used.pop("pop_size", None)  # starting points may have set it
        limits = _setup.limits_of(self)
        return (
            given.keys().isdisjoint(_arguments.START_ARGUMENTS)
            and used.items() <= options.items()
            and not (finished and limits == search.limits)
            and (not limits or search.limits_ahead(limits) is not None)
        )

    def _start_anew(self, last: Search | None, given: dict[str, Any], from_snapshot: bool) -> None:
        """A new run has its whole budget. One set up from a history keeps that entry's best."""
        best = self.opt if from_snapshot else None
        if last is not None:
            self.history = []
            if "evaluator" not in given:
                self.evaluator.n_eval = 0
        by_default = self.termination is self._default_termination
        self._search, self.is_initialized = _setup.start_search(self, by_default, best), False
        self._reach = None


def _is_same_seed(new: Any, old: Any) -> bool:
    if isinstance(new, np.random.SeedSequence) and isinstance(old, np.random.SeedSequence):
        new, old = new.generate_state(4), old.generate_state(4)
    return new is old or np.array_equal(new, old)


def interrupted_algorithm(error: BaseException) -> AdaptiveDE:
    """The algorithm that an error or Ctrl-C broke off, though `minimize` ran only a copy of it.

    Args:
        error: What pymoo's `minimize` raised.

    Returns:
        The algorithm. Give it to `minimize` to resume.

    Raises:
        ValueError: The error did not come from a run of one of our algorithms.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from de100_pymoo import CEC2019, LSHADE, interrupted_algorithm
        >>> def fail(algorithm):
        ...     if algorithm.n_gen == 3:
        ...         raise TimeoutError
        >>> try:
        ...     minimize(CEC2019(4), LSHADE(), ("n_eval", 1000), callback=fail)
        ... except TimeoutError as error:
        ...     algorithm = interrupted_algorithm(error)
        >>> minimize(CEC2019(4), algorithm).algorithm.evaluator.n_eval
        1000
    """
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if isinstance(found := frame.f_locals.get("self"), AdaptiveDE):
            return found
    raise ValueError(f"{error!r} did not come from a run of one of de100_pymoo's algorithms")
