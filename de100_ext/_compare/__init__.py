"""`compare`: any algorithms on any problems, as a study with a verdict."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from .._report import summary
from .._report.schema import Summary
from .._study.entries import entries_of, settings_for
from .._study.plan import Wanted
from .._study.problems import ProblemSpec
from .._study.runner import run_study
from .._study.selection import select
from ..run import Box, default_budget

RUNS = 15


def compare(
    algorithms: Any,
    problems: Any,
    out: str | os.PathLike[str],
    *,
    dim: int | None = None,
    instances: int | str | Iterable[int] = 1,
    runs: int = RUNS,
    max_evals: float | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Summary:
    """Run each algorithm on each problem many times, and say whether the runs can tell.

    The same call again resumes the study, and may add runs, algorithms and problems.
    `report(out)` then writes the page and the tables.

    Args:
        algorithms: Whatever `Entry` takes, or entries: one, a list, or a dictionary by name.
        problems: One, a list, or a dictionary by name. Each is a pymoo `Problem`, "module:name"
            for one, "pymoo:g8", or functions of a suite, as in "bbob", "bbob-constrained",
            "bbob-mixint", "cec2014:9", "cec2017:1,3-30" and "cec2019:4".
        out: The study's folder.
        dim: The number of variables, for the suites and for pymoo's functions that take one. For
            the suites, the default is 10. CEC2019 has its own numbers.
        instances: The instances of the three bbob suites, such as `range(1, 6)` or "1-5".
        runs: The number of runs of each algorithm on each problem and instance.
        max_evals: Each run's budget. The default is that of `minimize`.
        seed: With the problem's key and the run's number, it decides each run's seed. The default
            is the study's own, or 1 for a new study.
        options: Options for every algorithm. An entry's own options come first.
        jobs: How many runs at once. The default is all cores, or all of the cluster.
        scheduler: The address of a Dask scheduler to run on.
        progress: Show progress on standard error.

    Returns:
        The study's `summary`.

    Raises:
        ValueError, TypeError: An argument is bad. Nothing has run.
        StudyError: The settings clash with the study's, a problem has changed, or the study
            cannot be read or written.

    Example:
        >>> import de100_ext as de
        >>> summary = de.compare(["lshade", "jde"], "pymoo:g6", "study", runs=5, max_evals=5000)
        >>> summary["standings"]["leader"]
        'lshade'
    """
    wanted = wanted_series(algorithms, problems, dim, instances, max_evals, options)
    run_study(wanted, out, runs=runs, seed=seed, jobs=jobs, scheduler=scheduler, progress=progress)
    return summary(out)


def wanted_series(
    algorithms: Any,
    problems: Any,
    dim: int | None,
    instances: Any,
    max_evals: float | None,
    options: Mapping[str, Any] | None = None,
) -> Wanted:
    """Problem by problem, so that a study can be compared long before it ends."""
    entries = entries_of(algorithms, options or {})
    budgets = [
        (each, _default_budget(each) if max_evals is None else max_evals)
        for each in select(problems, dim, instances)
    ]
    by_entry = [[(e.name, each) for each in settings_for(e, budgets)] for e in entries]
    return [series for on_problem in zip(*by_entry, strict=True) for series in on_problem]


def _default_budget(problem: ProblemSpec) -> int:
    """A grid of plain integers keeps the budget of a continuous box, as stored studies have it."""
    is_mixed = problem.variables or problem.categorical
    return default_budget(Box.parse(problem.bounds, problem.integer if is_mixed else None))
