"""Individuals whose X is a dictionary, kept as safe from changes as those with an array."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from ._variables import Variables


class _Design(Individual):
    """`Population.get("X")` copies arrays, so a problem may change what it gets. This does too."""

    def get(self, *keys: str) -> Any:
        value = super().get(*keys)
        return dict(value) if keys == ("X",) and isinstance(value, dict) else value


def population_of(designs: Iterable[Any]) -> Population:
    return Population([_Design(X=each) for each in designs])


def guarded(individual: Individual) -> Individual:
    """A user's subclass of `Individual` stays what it is."""
    if type(individual) is Individual:
        individual.__class__ = _Design
    return individual


def listed(given: Any) -> list[Any]:
    """The designs in an `x0` or a `sampling`, which has one or several, or individuals."""
    is_several = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim)
    several = given if is_several else [given]
    return [each.X if isinstance(each, Individual) else each for each in several]


def shared_objects(variables: Variables | None, *starts: Any) -> dict[int, Any]:
    """A memo for `deepcopy`, with which the options, and the values in starts, stay themselves."""
    designs = [each for start in starts for each in listed(start) if isinstance(each, Mapping)]
    values = [value for each in designs for value in each.values()]
    options = [option for each in variables or () for option in each.options]
    return {id(each): each for each in (*values, *options)}


def hand_over(individuals: Iterable[Individual], old: Variables, new: Variables) -> None:
    """Give them the new options, in place of the old ones that are copies of those."""
    swaps = {
        (was.name, id(option)): successor
        for was, now in zip(old, new, strict=True)
        for option, successor in zip(was.options, now.options, strict=True)
    }
    for each in {id(each): each for each in individuals}.values():
        each.X = {name: swaps.get((name, id(value)), value) for name, value in each.X.items()}
