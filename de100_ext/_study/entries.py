"""What takes part in a study: one of our algorithms, a baseline, or a user's own."""

import contextlib
import dataclasses
import functools
import inspect
import json
import os
import pkgutil
import sys
from collections.abc import Callable, Iterable, Mapping
from importlib import machinery, metadata, util
from typing import Any, TypeAlias

import numpy as np

from .._checks import unknown, whole_number
from ..algorithms import REGISTRY, find
from ..run import Optimizer, optimizer
from .baselines import BASELINES, baseline
from .objective import Objective
from .pickled import Pickled
from .problems import ProblemSpec

# (objective, bounds, max_evals, seed). It calls the objective until that raises.
# A baseline may have the attributes `revision`, `cannot_take` and `hides_fixed`. With the last it
# gets a problem of the free variables alone; a user's own may count on each variable's place.
# One that is an adapter's class of ours has `wraps`: the algorithm's name, and its `polish`.
Solver: TypeAlias = Callable[[Objective, np.ndarray, int, int], Any]
_PLUGGED_BASELINES = "de100_ext.baselines"


@dataclasses.dataclass(frozen=True)
class Entry:
    """An algorithm with options of its own, or under another name.

    Args:
        algorithm: One of `ALGORITHMS`, or a baseline: "pymoo-de", "pymoo-cmaes", "pymoo-mixed-ga",
            "scipy-de", "scipy-slsqp", "scipy-annealing" or "lq-cmaes". Or your own, as an object or
            as "module:name": a pymoo algorithm, its class, a function that returns one, or a
            function `solver(objective, bounds, max_evals, seed, **options)`, whose `bounds` has a
            (low, high) row for each variable.
        name: What the study and its report call it. The default is the algorithm's name.
        options: The algorithm's options, on every problem. A pymoo class takes those that its
            signatures name. In the challenge they replace the published settings.

    Raises:
        TypeError, ValueError: The algorithm is none of these, or the name is unusable.

    Example:
        >>> import de100_ext as de
        >>> small = de.Entry("lshade", "small", {"pop_size": 10})
        >>> summary = de.compare(["lshade", small], "cec2019:4", "study", runs=2, max_evals=500)
        >>> list(summary["algorithms"])
        ['lshade', 'small']
    """

    algorithm: Any
    name: str = ""
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        given = self.algorithm
        if not (isinstance(given, str) or callable(given) or hasattr(given, "setup")):
            raise TypeError(
                f"an algorithm is a name, module:name, a pymoo algorithm or a function, "
                f"got {given!r}"
            )
        object.__setattr__(self, "name", checked_name(self.name or _name_of(given)))


@dataclasses.dataclass(frozen=True)
class Settings:
    """All that decides a run's result, apart from its seed. A study stores all but `source`."""

    algorithm: str
    problem: ProblemSpec
    max_evals: int
    options: dict[str, Any]
    source: Pickled | None = dataclasses.field(default=None, compare=False)  # if given as an object

    @property
    def is_ours(self) -> bool:
        return self.algorithm in REGISTRY

    @property
    def sources(self) -> list[Pickled]:
        return [each for each in (self.source, self.problem.source) if each is not None]

    @property
    def revision(self) -> int:
        """Of the algorithm as it is installed now."""
        if self.is_ours:
            name, polish = self.algorithm, self.options.get("polish")
        elif hasattr(solver := self.solver(), "wraps"):
            name, polish = solver.wraps
        else:
            return getattr(solver, "revision", 1)
        return find(name).as_run(bool(polish)).revision

    def start(self, seed: int | None) -> Optimizer:
        return optimizer(
            self.algorithm,
            self.problem.bounds,
            max_evals=self.max_evals,
            seed=seed,
            integrality=self.problem.integer or None,
            categorical=self.problem.categorical or None,
            **self.options,
        )

    def solver(self) -> Solver:
        return load_solver(self.source.open() if self.source else self.algorithm, self.options)


def checked_name(name: Any) -> str:
    if not (isinstance(name, str) and name.isprintable() and len(name) <= 200):
        raise ValueError(f"a name must be at most 200 printable characters, got {name!r}")
    return name


def entries_of(algorithms: Any, shared_options: Mapping[str, Any]) -> list[Entry]:
    """From one algorithm or entry, several, or a dictionary of them by name."""
    several = isinstance(algorithms, Iterable) and not isinstance(algorithms, str)
    named = isinstance(algorithms, Mapping)
    entries: dict[str, Entry] = {}
    for item in algorithms if several else [algorithms]:
        name, given = (item, algorithms[item]) if named else ("", item)
        entry = given if isinstance(given, Entry) else Entry(given)
        entry = Entry(entry.algorithm, name or entry.name, {**shared_options, **entry.options})
        if entries.setdefault(entry.name, entry) != entry:
            raise ValueError(f"two different entries have the name {entry.name!r}")
    if not entries:
        raise ValueError("algorithms is empty")
    return list(entries.values())


def settings_for(entry: Entry, budgets: Iterable[tuple[ProblemSpec, float]]) -> list[Settings]:
    """One for each problem. Refuses here what would otherwise fail in every run."""
    given, options = entry.algorithm, checked_options(entry)
    by_name = isinstance(given, str)
    algorithm, source = (given, None) if by_name else (_described(given), Pickled(given))
    made = [
        Settings(algorithm, problem, whole_number(budget, "max_evals", 1), options, source)
        for problem, budget in budgets
    ]
    kinds = {
        (str(each.problem.bounds), str(each.problem.categorical), each.max_evals): each
        for each in made
    }
    for each in kinds.values():
        if each.is_ours:
            each.start(0)
    return made


def checked_options(entry: Entry) -> dict[str, Any]:
    """As a study stores them."""
    options = _plain(entry.options)
    if isinstance(entry.algorithm, str) and entry.algorithm in REGISTRY:
        parsed = find(entry.algorithm).parse(options)
        return _plain({name: getattr(parsed, name) for name in options})
    load_solver(entry.algorithm, options)
    return options


def load_solver(algorithm: Any, options: dict[str, Any]) -> Solver:
    name, found = _name_of(algorithm), algorithm
    if isinstance(algorithm, str):
        if algorithm in BASELINES:
            return baseline(algorithm, options)
        if algorithm in _plugins(_PLUGGED_BASELINES):
            return plugin(_PLUGGED_BASELINES, algorithm)(options)
        found = _imported(algorithm)
    if not _is_plain_solver(found, options):
        return plugin("de100_ext.loaders", "pymoo")(name, found, options)
    try:
        inspect.signature(found).bind(None, None, None, None, **options)
    except TypeError as error:
        raise TypeError(f"cannot call {name!r} with its options: {error}") from None
    return functools.partial(found, **options)


def make_importable(name: str) -> None:
    """For "module:name": if only the working folder has the module, put it on the path."""
    package = name.partition(":")[0].partition(".")[0]
    with contextlib.suppress(ValueError):  # the import itself will name the fault
        if not util.find_spec(package) and machinery.PathFinder.find_spec(package, [os.getcwd()]):
            sys.path.append(os.getcwd())


def plugin(group: str, name: str) -> Any:
    """Through entry points, so that the core never imports a framework."""
    return _plugins(group)[name].load()


@functools.cache
def _plugins(group: str) -> dict[str, metadata.EntryPoint]:
    return {each.name: each for each in metadata.entry_points(group=group)}


def _imported(name: str) -> Any:
    if ":" not in name:
        choices = [*REGISTRY, *sorted(_plugins(_PLUGGED_BASELINES)), *BASELINES, "module:name"]
        raise ValueError(unknown("algorithm", name, choices))
    make_importable(name)
    try:
        return pkgutil.resolve_name(name)
    except Exception as error:
        raise ValueError(f"cannot import {name!r}: {type(error).__name__}: {error}") from error


def _is_plain_solver(found: Any, options: dict[str, Any]) -> bool:
    """It wants four arguments, where a function that makes an algorithm wants only options."""
    if isinstance(found, type) or not callable(found):
        return False
    try:
        first = list(inspect.signature(found).parameters.values())[:4]
    except ValueError:
        return False
    return len(first) == 4 and first[0].default is first[0].empty and first[0].name not in options


def _name_of(algorithm: Any) -> str:
    if isinstance(algorithm, str):
        return algorithm
    return getattr(getattr(algorithm, "func", algorithm), "__name__", type(algorithm).__name__)


def _described(algorithm: Any) -> str:
    """An object, with those of its arguments that it keeps, so that most changes are noticed."""
    taken = inspect.signature(type(algorithm).__init__).parameters
    kept = {name: getattr(algorithm, name, None) for name in taken}
    kept |= getattr(algorithm, "keywords", {})  # of a partial function
    plain = [f"{k}={v!r}" for k, v in kept.items() if isinstance(v, int | float | str)]
    return f"{_name_of(algorithm)}({', '.join(plain)})"


def _plain(options: Mapping[str, Any]) -> dict[str, Any]:
    def from_numpy(value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        raise TypeError(f"a study stores options as JSON, which cannot hold {value!r}")

    return json.loads(json.dumps(dict(options), default=from_numpy, allow_nan=False))
