"""One run of the challenge, outside any study."""

import math
import secrets
from collections.abc import Callable
from typing import Any

from .._checks import whole_number
from .._report.schema import RunSummary
from .._report.summarising import describe_run
from .._study.entries import Entry
from .._study.record import RunRecord
from .._study.work import Task, advance
from ..functions import cec2019
from ._rules import published_settings


def solve(
    function: int,
    algorithm: str = "lshade",
    *,
    seed: int | None = None,
    max_evals: float | None = None,
    callback: Callable[[RunSummary], Any] | None = None,
    **options: Any,
) -> RunSummary:
    """Make one run of the challenge, with the algorithm's published settings.

    Args:
        function: From 1 to 10.
        algorithm: A name as `Entry` describes it.
        seed: With that of a study's run, and its budget, it repeats that run.
        max_evals: The default is the algorithm's published budget.
        callback: Gets the run so far several times a second. It ends the run by returning True.
        options: The algorithm's options, which replace the published settings.

    Returns:
        The run, as `summary` describes one.

    Raises:
        ValueError, TypeError: An argument is bad.

    Example:
        >>> from de100_ext import challenge
        >>> challenge.solve(4, "jde100", seed=1)["digits"]
        10
    """
    entry = Entry(algorithm, options=options)
    settings = published_settings(entry, cec2019(function).number, max_evals)
    seed = secrets.randbelow(2**31 - 1) + 1 if seed is None else whole_number(seed, "seed", 0)

    raised: list[BaseException] = []

    def go_on(record: RunRecord) -> bool:
        try:
            return not (callback and callback(describe_run(record, settings.problem, seed)))
        except BaseException as error:  # the caller's own, and no failure of the run
            raised.append(error)
            return False

    record, _ = advance(Task(settings, seed, RunRecord(), seconds=math.inf), go_on)
    if raised:
        raise raised[0]
    return describe_run(record, settings.problem, seed)
