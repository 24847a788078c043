"""Advance a function's runs in step, and stop when their better half is known.

The steps are fixed numbers of evaluations, so where a race stops does not depend on timing.
"""

from collections.abc import Iterator, Sequence

from .._study.challenge_protocol import is_decided
from .._study.record import RunRecord


def next_rung(records: Sequence[RunRecord]) -> int:
    """The evaluations that unfinished runs should reach next, or 0 if the race is over."""
    running = [each.evals for each in records if each.is_open]
    passed = 0
    for rung in _rungs():
        if not running or min(running) < rung:
            break
        passed = rung
    return rung if running and not is_decided(records, passed) else 0


def _rungs() -> Iterator[int]:
    """Tripling at first, so that steps are worth their cost; in the end by 5%, to waste little."""
    rung = 50_000
    while True:
        yield rung
        rung += min(2 * rung, max(3_000_000, rung // 20))
