"""The challenge as a study."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from .._report import summary
from .._report.schema import Summary
from .._study import challenge_protocol as protocol
from .._study.entries import Entry, entries_of
from .._study.runner import run_study
from .._study.selection import numbers_of
from ._rules import ChallengeRules, published_settings


def run(
    algorithms: str | Entry | Iterable[str | Entry],
    out: str | os.PathLike[str],
    *,
    functions: Iterable[int] = protocol.FUNCTIONS,
    runs: int = protocol.RUNS,
    max_evals: float | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    race: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Summary:
    """Run the 100-Digit Challenge as a study, or resume one.

    Args:
        algorithms: Names as `Entry` describes them, or entries.
        out: The study's folder.
        functions: Numbers from 1 to 10.
        runs: The number of runs of each algorithm on each function.
        max_evals: Each run's budget. The default is the algorithm's published one.
        seed: Decides every run's seed. The default is the study's own, or 1 for a new study.
        options: Options for every algorithm. An entry's own options come first.
        race: Stop a function's runs once the better half has ten digits. The score is the same.
        jobs: How many runs at once. The default is all cores, or all of the cluster.
        scheduler: The address of a Dask scheduler to run on.
        progress: Show progress on standard error.

    Returns:
        The study's `summary`.

    Raises:
        ValueError, TypeError: An argument is bad. Nothing has run.
        StudyError: The settings clash with the study's, or it cannot be read or written.

    Example:
        >>> from de100_ext import challenge
        >>> summary = challenge.run("lshade", "study", functions=[6], runs=2, max_evals=1e5)
        >>> summary["algorithms"]["lshade"]["total"]
        10.0
    """
    if isinstance(functions, str) or not isinstance(functions, Iterable):
        raise TypeError(f"functions must be a list of numbers from 1 to 10, got {functions!r}")
    numbers = sorted(set(numbers_of(functions, "functions", "a function's number", 10)))
    if isinstance(algorithms, Mapping):  # as a summary has them, by name
        algorithms = list(algorithms)
    wanted = [
        (entry.name, published_settings(entry, number, max_evals))
        for entry in entries_of(algorithms, options or {})
        for number in numbers
    ]
    rules = ChallengeRules(race)
    run_study(
        wanted, out, rules, runs=runs, seed=seed, jobs=jobs, scheduler=scheduler, progress=progress
    )
    return summary(out)
