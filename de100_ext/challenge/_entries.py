"""What takes part in a study: one of our algorithms, a baseline, or a user's own."""

import dataclasses
import json
from collections.abc import Callable, Mapping
from importlib import metadata
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._checks import unknown, whole_number
from ..algorithms import REGISTRY
from ..functions import cec2019
from ..run import Optimizer, optimizer
from . import _protocol

# (objective, bounds, max_evals, seed). It gives the objective rows of points until that raises.
Solver: TypeAlias = Callable[[Callable[[np.ndarray], np.ndarray], np.ndarray, int, int], None]


@dataclasses.dataclass(frozen=True)
class Entry:
    """An algorithm with options of its own, or under another name.

    Args:
        algorithm: One of `ALGORITHMS`, "pymoo-de", "pymoo-cmaes", or "module:name" for a pymoo
            algorithm, its class, or a function that returns one.
        name: What the study and its report call it. The default is `algorithm`.
        options: Laid over the published settings, on every function.
    """

    algorithm: str
    name: str = ""
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.algorithm, str):
            raise TypeError(f"an algorithm is given by name or module:name, got {self.algorithm!r}")
        object.__setattr__(self, "name", self.name or self.algorithm)
        if not (isinstance(self.name, str) and self.name.isprintable() and len(self.name) <= 200):
            raise ValueError(f"a name must be at most 200 printable characters, got {self.name!r}")


class Settings(NamedTuple):
    """All that decides a run's result, apart from its seed. Plain data, as a study stores it."""

    algorithm: str
    function: int
    max_evals: int
    options: dict[str, Any]

    @property
    def is_ours(self) -> bool:
        return self.algorithm in REGISTRY

    @property
    def is_published(self) -> bool:
        options = _protocol.tuned_options(self.algorithm, self.function)
        budget = _protocol.published_budget(self.algorithm, options)
        return (self.options, self.max_evals) == (options, budget)

    def start(self, seed: int | None) -> Optimizer:
        bounds = cec2019(self.function).bounds
        return optimizer(
            self.algorithm, bounds, max_evals=self.max_evals, seed=seed, **self.options
        )


def settings_for(entry: Entry, function: int, max_evals: float | None) -> Settings:
    """Refuses here what would otherwise fail in every run."""
    options = _protocol.tuned_options(entry.algorithm, function) | _plain(entry.options)
    if entry.algorithm in REGISTRY:
        parsed = REGISTRY[entry.algorithm].parse(options)
        options = {name: getattr(parsed, name) for name in options}
    else:
        load_solver(entry.algorithm, options)
    if max_evals is None:
        max_evals = _protocol.published_budget(entry.algorithm, options)
    settings = Settings(entry.algorithm, function, whole_number(max_evals, "max_evals", 1), options)
    if settings.is_ours:
        settings.start(0)
    return settings


def load_solver(algorithm: str, options: dict[str, Any]) -> Solver:
    """Through entry points, so that the core never imports a framework."""
    baselines = metadata.entry_points(group="de100_ext.baselines")
    if algorithm in baselines.names:
        return baselines[algorithm].load()(options)
    if ":" not in algorithm:
        choices = [*REGISTRY, *sorted(baselines.names), "module:name"]
        raise ValueError(unknown("algorithm", algorithm, choices))
    return metadata.entry_points(group="de100_ext.loaders")["pymoo"].load()(algorithm, options)


def _plain(options: Mapping[str, Any]) -> dict[str, Any]:
    def from_numpy(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        raise TypeError(f"a study stores options as JSON, which cannot hold {value!r}")

    return json.loads(json.dumps(dict(options), default=from_numpy, allow_nan=False))
