"""From what a user names, such as "bbob:1-24" or a pymoo object, to a study's problems."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .._checks import unknown, whole_number
from ..functions import CEC2019Function
from . import suites
from .entries import checked_name, make_importable, plugin
from .problems import CEC2019, ProblemSpec, challenge_problem, suite_problem, user_problem

_NUMBERS = {
    "bbob": range(1, 25),
    "bbob-constrained": range(1, 55),
    "bbob-mixint": range(1, 25),
    "cec2014": range(1, 31),
    "cec2017": [1, *range(3, 31)],
    CEC2019: range(1, 11),
}
_DEFAULT_DIM = 10
_MAX_INSTANCES = 1000


def number_list(text: str, highest: int) -> list[int]:
    """From a text such as "1,3-30"."""
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= highest:
            raise ValueError(f"{part!r} is not a number or a range within 1-{highest}")
        numbers += range(first, last + 1)
    return numbers


def select(given: Any, dim: int | None, instances: Any) -> list[ProblemSpec]:
    """In the order given, each once."""
    dim = None if dim is None else whole_number(dim, "dim", 1)
    chosen = _instance_numbers(instances)
    problems: dict[str, ProblemSpec] = {}
    for name, item in _items(given):
        for problem in _problems_of(item, name, dim, chosen, taken=problems):
            problems.setdefault(problem.key, problem)
    if not problems:
        raise ValueError("problems is empty")
    return list(problems.values())


def _items(given: Any) -> list[tuple[str | None, Any]]:
    if isinstance(given, Mapping):
        return [(checked_name(name), item) for name, item in given.items()]
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [(None, item) for item in {id(x): x for x in (given if several else [given])}.values()]


def _instance_numbers(instances: Any) -> list[int]:
    if isinstance(instances, str):
        return number_list(instances, _MAX_INSTANCES)
    listed = instances if isinstance(instances, Iterable) else [instances]
    numbers = [whole_number(each, "an instance", 1, _MAX_INSTANCES) for each in listed]
    if not numbers:
        raise ValueError("instances is empty")
    return numbers


def _problems_of(
    item: Any, name: str | None, dim: int | None, instances: list[int], taken: Mapping[str, Any]
) -> list[ProblemSpec]:
    if isinstance(item, suites.SuiteFunction | CEC2019Function):
        return [suite_problem(item)]
    if isinstance(item, str):
        suite, colon, numbers = item.partition(":")
        if suite.lower() in _NUMBERS:
            wanted = numbers if colon else None
            return list(_from_suite(suite.lower(), wanted, dim or _DEFAULT_DIM, instances))
        if not colon:
            raise ValueError(unknown("problem", item, [*_NUMBERS, "pymoo:name", "module:name"]))
        make_importable(item)
    model = plugin("de100_ext.loaders", "pymoo-problem")(item, dim)
    if model.function is not None:
        return [suite_problem(model.function)]
    key = name or model.name
    key = f"problem {key}" if key.isdigit() else key  # bare numbers are CEC2019's
    if not isinstance(item, str):  # objects of one class have one name
        numbered = (f"{key} #{count}" for count in itertools.count(2))
        key = next(each for each in itertools.chain([key], numbered) if each not in taken)
    return [user_problem(checked_name(key), model)]


def _from_suite(
    suite: str, text: str | None, dim: int, instances: list[int]
) -> Iterator[ProblemSpec]:
    try:
        numbers = _NUMBERS[suite] if text is None else number_list(text, max(_NUMBERS[suite]))
    except ValueError as error:
        raise ValueError(f"{suite}: {error}") from None
    # A range passes over a withdrawn function. Named alone, it is refused with the reason.
    for number in [each for each in numbers if each in _NUMBERS[suite]] or numbers:
        if suite == CEC2019:
            yield challenge_problem(number)
        elif suite.startswith("bbob"):
            yield from (suite_problem(suites.MAKERS[suite](number, dim, k)) for k in instances)
        else:
            yield suite_problem(suites.MAKERS[suite](number, dim))
