"""Fit what a command wants to what the study has, and refuse what clashes."""

import contextlib
import functools
import platform
import warnings
from concurrent.futures import BrokenExecutor
from importlib import metadata
from typing import Any, TypeAlias

import numpy as np

from . import fingerprint
from .entries import Settings
from .errors import StudyError
from .pickled import obstacle_to_opening
from .pools import LocalPool, Pool
from .problems import ProblemSpec
from .rules import Rules
from .study import Series, Study

Wanted: TypeAlias = list[tuple[str, Settings]]  # under the entries' names

_LIBRARIES = "de100-ext", "numpy", "numba", "llvmlite", "scipy", "pymoo", "cma"


def suitable(wanted: Wanted) -> Wanted:
    """Leaves a solver out of the problems that it cannot take. Refuses one that can take none."""
    unsuitable: set[tuple[str, str]] = set()
    for name, settings in dict(wanted).items():
        kinds = () if settings.is_ours else getattr(settings.solver(), "cannot_take", ())
        own = [each.problem for other, each in wanted if other == name]
        for kind in kinds:
            keys = [problem.key for problem in own if kind in problem.kinds]
            if not keys:
                continue
            unsuitable |= {(name, key) for key in keys}
            others = f" and {len(keys) - 1} more" if len(keys) > 1 else ""
            trouble = f"{name!r} cannot take {kind}, as in {keys[0]}{others}"
            if all((name, problem.key) in unsuitable for problem in own):
                raise ValueError(trouble)
            warnings.warn(f"{trouble}, so it runs only on the other problems", stacklevel=4)
    return [(name, each) for name, each in wanted if (name, each.problem.key) not in unsuitable]


def check_pickling(wanted: Wanted, pool: Pool) -> None:
    """Users' objects that cannot reach a worker stay in this process."""
    owners = {each.source: name for name, each in wanted if each.source}
    problems = (each.problem for _, each in wanted)
    owners |= {each.source: each.key for each in problems if each.source and not each.suite}
    for pickled, name in owners.items():
        with contextlib.suppress(BrokenExecutor):  # then its runs will fail, and say so
            pickled.obstacle = pickled.obstacle or pool.call(obstacle_to_opening, pickled)
        if pickled.obstacle:
            trouble = f"{name!r} cannot be sent to a worker ({pickled.obstacle})"
            if not isinstance(pool, LocalPool):
                raise StudyError(trouble)
            if pool.slots() > 1:
                warnings.warn(f"{trouble}, so its runs take turns in this process", stacklevel=4)


def planned(study: Study, wanted: Wanted, runs: int, rules: Rules, pool: Pool) -> Study:
    """The wanted series, with the runs that the study already has of them."""
    plan = Study(study.seed)
    for key, problem in {each.problem.key: each.problem for _, each in wanted}.items():
        plan.fingerprints[key] = _checked_fingerprint(study, problem, pool)
    changed = {
        each.problem.key
        for _, each in wanted
        if study.problems.get(each.problem.key, each.problem) != each.problem
    }
    kept: dict[str, dict[str, Series]] = {}
    for series in study.series:
        if series.name in study.names_in_use and series.problem.key not in changed:
            kept.setdefault(series.name, {})[series.problem.key] = series
    for name, settings in wanted:
        plan.series.append(_continued(kept.get(name, {}), name, settings, rules).resized(runs))
    return plan


def checked_versions(study: Study, plan: Study) -> dict[str, str]:
    """Those in use now. Warns if the study's results so far came from others."""
    now = {"python": platform.python_version()}
    suites = (each.rules.library for each in plan.problems.values())
    for library in dict.fromkeys([*_LIBRARIES, *filter(None, suites)]):
        with contextlib.suppress(metadata.PackageNotFoundError):
            now[library] = metadata.version(library)
    changes = {
        f"{library} {then} (now {now[library]})": None
        for launch in study.launches
        for library, then in launch.get("versions", {}).items()
        if now.get(library, then) != then
    }
    if changes and study.names_in_use:
        warnings.warn(
            f"the study has runs from other versions: {', '.join(changes)}; "
            "new runs may differ from what those would have given",
            stacklevel=4,
        )
    return now


def check_revisions(study: Study, wanted: Wanted) -> None:
    for name, settings in dict(wanted).items():
        now = settings.revision
        if others := [str(each) for each in study.revisions(name) if each != now]:
            warnings.warn(
                f"the study has runs of {name!r} from revision {' and '.join(others)} of its "
                f"algorithm, which is now at revision {now}; new runs will be pooled with them, "
                "unless you use another name (NAME=ALGORITHM) or another folder",
                stacklevel=4,
            )


def _continued(kept: dict[str, Series], name: str, settings: Settings, rules: Rules) -> Series:
    """A name means one thing on all problems."""
    found = kept.get(settings.problem.key)
    if found:
        clashes = [found] if found.settings != settings else []
    else:
        clashes = [each for each in kept.values() if not rules.same_entry(each.settings, settings)]
    if clashes:
        raise StudyError(
            f"the study has {name!r} as {_described(clashes[0].settings)}, not "
            f"{_described(settings)}; use those settings, another name (NAME=ALGORITHM) "
            "or another folder"
        )
    return Series(name, settings, found.runs if found else [])


def _described(settings: Settings) -> str:
    options = "".join(f", {name}={value!r}" for name, value in settings.options.items())
    budget = f"max_evals={settings.max_evals}"
    return f"{settings.algorithm} ({settings.problem.label}: {budget}{options})"


def _checked_fingerprint(study: Study, problem: ProblemSpec, pool: Pool) -> Any:
    """Refuses a problem that has changed since its first run."""
    sampler = functools.partial(_sample, problem, pool)
    if problem.key not in study.problems_in_use:
        return None if problem.suite else fingerprint.take(problem, sampler)
    then, stored = study.problems[problem.key], study.fingerprints.get(problem.key)
    changes = fingerprint.changed_parts(then, problem)
    if not changes and stored:
        own = (each for each in study.series if each.problem.key == problem.key)
        best = min((r for each in own for r in each.records), key=lambda record: record.standing)
        changes = ["values"] if fingerprint.has_changed(stored, best, sampler) else []
    if changes:
        raise StudyError(
            f"the problem {problem.key!r} has changed since the study began, in its "
            f"{' and '.join(changes)}; change it back, or use another folder"
        )
    return stored


def _sample(problem: ProblemSpec, pool: Pool, points: np.ndarray, seeds: range) -> np.ndarray:
    if problem.source and problem.source.obstacle:
        return fingerprint.sample(problem, points, seeds)
    try:
        return pool.call(fingerprint.sample, problem, points, seeds)
    except BrokenExecutor:
        return fingerprint.no_samples(problem, points, seeds)
