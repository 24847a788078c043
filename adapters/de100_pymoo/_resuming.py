"""Hold a run's variables against those of the problem that it is resumed on."""

from typing import Any

from ._options import is_same
from ._search import Search
from ._space import variables_of
from ._variables import Variable, Variables

_ADVICE = "change it back to resume the run, or start a new algorithm"


def has_same_variables(old: Variables | None, problem: Any) -> bool:
    return _difference(old, variables_of(problem)) is None


def refuse_changed_options(old: Variables | None, problem: Any) -> None:
    """With the same names it is meant as the same problem, but its indices would mean otherwise."""
    new = variables_of(problem)
    if old and new and set(old.names) == set(new.names) and (change := _changed_indices(old, new)):
        raise ValueError(f"{change}; {_ADVICE}")


def take_variables(search: Search, problem: Any) -> None:
    """For a loaded algorithm, whose problem may have been replaced without a `setup`."""
    if search.variables is not None:
        if change := _difference(search.variables, new := variables_of(problem)):
            raise ValueError(f"{change}; {_ADVICE}")
        search.adopt(new)


def _difference(old: Variables | None, new: Variables | None) -> str | None:
    old, new = old or Variables(), new or Variables()
    for name in *old.names, *new.names:
        if (name in old.names) != (name in new.names):
            what = "gone" if name in old.names else "been added"
            return f"variable {name!r} has {what} since the run began"
    if change := _changed_indices(old, new):
        return change
    for was, now in zip(old, new, strict=True):
        if (was.kind, was.low, was.high) != (now.kind, now.low, now.high):
            return f"variable {was.name!r} has changed its kind or bounds since the run began"
    return None


def _changed_indices(old: Variables, new: Variables) -> str | None:
    for was, now in zip(old, new, strict=True):
        if was.name != now.name:
            return f"variable {was.name!r} has changed its place in vars since the run began"
        if not _has_same_options(was, now):
            return (
                f"the options of variable {was.name!r} have changed since the run began, "
                f"from {was.listed()} to {now.listed()}"
            )
    return None


def _has_same_options(was: Variable, now: Variable) -> bool:
    same_count = len(was.options) == len(now.options)
    return same_count and all(map(is_same, was.options, was.texts, now.options))
