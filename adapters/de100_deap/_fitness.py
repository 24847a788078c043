"""The fitness of an individual that breaks a constraint.

DEAP compares whole `wvalues`, but shows as `values` only as many as there are weights. So the
weighted values (−inf, −violation, value) read as the worst fitness there is, and sort by violation.
The true value is the last, as in any other fitness, and it survives clones and pickles.
"""

import copy
import math
from collections.abc import Callable
from typing import Any


def demote(fitness: Any, violation: float) -> None:
    distance = math.inf if math.isnan(violation) else violation
    fitness.wvalues = -math.inf, -distance, fitness.wvalues[-1]


def is_demoted(fitness: Any) -> bool:
    return len(fitness.wvalues) > 1


def unwatch(individual: Any) -> None:
    if type(individual.fitness) is WatchedFitness:
        individual.fitness = individual.fitness.watched


def _forwarded(name: str) -> Callable[..., Any]:
    return lambda self, *args: getattr(self.watched, name)(*args)


class WatchedFitness:
    """Stands in for an individual's fitness until that gets a value. A copy is of the real one."""

    @classmethod
    def watch(cls, individual: Any, on_value: Callable[[Any], None]) -> None:
        """Have `on_value(individual)` called as soon as its fitness is set."""
        self = cls()
        vars(self).update(watched=individual.fitness, _individual=individual, _on_value=on_value)
        individual.fitness = self

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self)["watched"], name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.watched, name, value)
        if self.watched.valid:
            unwatch(self._individual)
            self._on_value(self._individual)

    def __reduce__(self) -> tuple[Any, ...]:
        return copy.copy, (self.watched,)

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # for `isinstance`
        return type(self.watched)

    # Python looks these up in the class, past `__getattr__`.
    __lt__, __le__, __gt__, __ge__ = map(_forwarded, ["__lt__", "__le__", "__gt__", "__ge__"])
    __eq__, __ne__, __hash__ = map(_forwarded, ["__eq__", "__ne__", "__hash__"])
    __str__, __repr__, __delattr__ = map(_forwarded, ["__str__", "__repr__", "__delattr__"])
