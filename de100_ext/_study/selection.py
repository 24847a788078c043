"""From what a user names, such as "bbob:1-24" or a pymoo object, to a study's problems."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .._checks import unknown, whole_number
from ..functions import CEC2019Function
from .entries import checked_name, make_importable, plugin
from .problems import ProblemSpec, suite_problem, user_problem
from .suites import SUITES, SuiteFunction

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


def numbers_of(given: Any, plural: str, singular: str, highest: int) -> list[int]:
    """From one number, several, or a text for `number_list`."""
    if isinstance(given, str):
        return number_list(given, highest)
    listed = given if isinstance(given, Iterable) else [given]
    numbers = [whole_number(each, singular, 1, highest) for each in listed]
    if not numbers:
        raise ValueError(f"{plural} is empty")
    return numbers


def select(given: Any, dim: int | None, instances: Any) -> list[ProblemSpec]:
    """In the order given, each once."""
    dim = None if dim is None else whole_number(dim, "dim", 1)
    chosen = numbers_of(instances, "instances", "an instance", _MAX_INSTANCES)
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


def _problems_of(
    item: Any, name: str | None, dim: int | None, instances: list[int], taken: Mapping[str, Any]
) -> list[ProblemSpec]:
    if isinstance(item, SuiteFunction | CEC2019Function):
        return [suite_problem(item)]
    if isinstance(item, str):
        suite, colon, numbers = item.partition(":")
        if suite.lower() in SUITES:
            wanted = numbers if colon else None
            return list(_from_suite(suite.lower(), wanted, dim or _DEFAULT_DIM, instances))
        if not colon:
            raise ValueError(unknown("problem", item, [*SUITES, "pymoo:name", "module:name"]))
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
    name: str, text: str | None, dim: int, instances: list[int]
) -> Iterator[ProblemSpec]:
    suite = SUITES[name]
    try:
        numbers = suite.numbers if text is None else number_list(text, max(suite.numbers))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    # A range passes over a withdrawn function. Named alone, it is refused with the reason.
    numbers = [each for each in numbers if each in suite.numbers] or numbers
    choices = {"dim": [dim], "instance": instances}
    for arguments in itertools.product(numbers, *(choices[each] for each in suite.takes)):
        yield suite_problem(suite.make(*arguments))
