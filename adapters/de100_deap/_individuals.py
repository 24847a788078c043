"""Between arrays and DEAP's individuals.

DEAP's constructors and setters cost more than the search itself. Where a class is known to add
nothing to them, the same objects are made directly.
"""

import array
import contextlib
import gc
import itertools
import math
import struct
from typing import Any

import numpy as np
from deap import base, creator

from de100_ext.run import Box, as_floats, one_per_point, one_value

_REPLACERS = getattr(creator, "class_replacers", {})
_STOCK_CONTAINERS = list, _REPLACERS.get(array.array), _REPLACERS.get(np.ndarray)


def weight_of(individual_class: Any) -> float:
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


def make(cls: Any, points: np.ndarray, box: Box) -> list[Any]:
    typecode = getattr(cls, "typecode", None)
    if typecode == "f":
        points = _in_single_precision(points, box)
    if box.integer.any():
        whole = points[:, box.integer].astype(np.int64)
        points = points.astype(object)
        points[:, box.integer] = whole
    if not _is_stock(cls):
        return list(map(cls, points.tolist()))
    # A large batch would set off the collector again and again, and none of it is garbage yet.
    collecting = gc.isenabled()
    try:
        gc.disable()
        return _make_stock(cls, typecode, points)
    finally:
        if collecting:
            gc.enable()


def _make_stock(cls: Any, typecode: str | None, points: np.ndarray) -> list[Any]:
    if issubclass(cls, list):
        made = list(map(list.__new__, itertools.repeat(cls, len(points))))
        for individual, row in zip(made, points.tolist(), strict=True):
            individual += row
    elif issubclass(cls, array.array):
        if typecode == "d" == points.dtype.char:  # each row as bytes, which an array just copies
            points = points.view(f"V{points[0].nbytes}")[:, 0]
        new: Any = array.array.__new__
        made = [new(cls, typecode, row) for row in points.tolist()]
    else:
        made = [np.array(row).view(cls) for row in points.tolist()]
    fitness_class, blank = cls.reduce_args[2]["fitness"], object.__new__
    for individual in made:
        individual.fitness = blank(fitness_class)
    return made


def read_points(individuals: list[Any]) -> np.ndarray:
    first, count = individuals[0], len(individuals)
    with contextlib.suppress(TypeError, struct.error):  # the slow way names the fault
        if isinstance(first, list):
            data = b"".join(itertools.starmap(struct.Struct(f"{len(first)}d").pack, individuals))
            return np.frombuffer(data).reshape(count, -1)
        if getattr(first, "typecode", None) == "d" and len(set(map(len, individuals))) == 1:
            return np.frombuffer(b"".join(individuals)).reshape(count, -1)
    return as_floats(individuals, "individuals")


def map_of(toolbox: Any) -> Any:
    """The toolbox's `map`, or None if that is Python's own."""
    return None if getattr(toolbox.map, "func", toolbox.map) is map else toolbox.map


def evaluate_in_turn(evaluate: Any, individuals: list[Any], values: list[float]) -> None:
    """Append each value as it arrives, as `evaluate` may fail later, or reuse a list."""
    for individual in individuals:
        result = evaluate(individual)  # not through `map`, which would swallow a StopIteration
        if type(result) is tuple and len(result) == 1 and type(result[0]) is float:
            values.append(result[0])
        else:
            values.append(one_value(result))


def set_fitness(individuals: list[Any], values: list[float]) -> None:
    kinds = {type(each.fitness) for each in individuals}
    kind = kinds.pop()
    if kinds or kind.values is not base.Fitness.values:
        for individual, value in zip(individuals, values, strict=True):
            individual.fitness.values = (value,)
    else:
        (weight,) = individuals[0].fitness.weights
        for individual, value in zip(individuals, values, strict=True):
            individual.fitness.wvalues = (value * weight,)


def read_fitness(individuals: list[Any], weight: float) -> tuple[np.ndarray, list[float] | None]:
    """The values, and any violations that a `ConstrainedFitness` has in their place."""
    if individuals[0].fitness.weights[0] != weight:
        raise ValueError(f"the individuals' fitness must have the strategy's weight, {weight}")
    violations = None
    try:
        weighted = [each.fitness.wvalues[-1] for each in individuals]  # see `_fitness.py`
    except IndexError:
        fitnesses = [each.fitness for each in individuals]
        violations = [0.0 if each.valid else _violation(each) for each in fitnesses]
        weighted = [each.wvalues[-1] if each.valid else -math.inf for each in fitnesses]
    return one_per_point(weighted, len(individuals), "fitness values") / weight, violations


def _is_stock(cls: Any) -> bool:
    """Whether `creator` made it from a stock container and a stock `Fitness`, and nothing else.

    DEAP does not promise `reduce_args`. Without it in this form, the class's constructor is used.
    """
    try:
        _, container, attributes = vars(cls)["reduce_args"]
        _, fitness_base, fitness_attributes = vars(attributes["fitness"])["reduce_args"]
        return (
            container in _STOCK_CONTAINERS
            and attributes.keys() <= {"fitness", "typecode"}
            and fitness_base is base.Fitness
            and fitness_attributes.keys() == {"weights"}
        )
    except (AttributeError, LookupError, TypeError, ValueError):
        return False


def _violation(fitness: Any) -> float:
    parts = getattr(fitness, "constraint_violation", None)
    total = 0.0 if parts is None else np.maximum(as_floats(parts, "violations"), 0).sum()
    if not total > 0:
        raise ValueError("update() needs evaluated individuals: set each one's fitness.values")
    return total


def _in_single_precision(points: np.ndarray, box: Box) -> np.ndarray:
    """Rounds towards the inside where the nearest float32 is out of the box."""
    nearest = points.astype(np.float32)
    inwards = np.nextafter(nearest, np.where(nearest < box.low, np.inf, -np.inf).astype(np.float32))
    stray = (nearest < box.low) | (nearest > box.high)
    return np.where(stray & (box.low <= inwards) & (inwards <= box.high), inwards, nearest)
