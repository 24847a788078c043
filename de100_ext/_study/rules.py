"""Where one kind of study may differ from another."""

from typing import Any

from .._checks import NO_LIMIT
from .entries import Settings
from .study import Series


class Rules:
    """Those of a comparison. The challenge overrides them."""

    def details(self) -> dict[str, Any]:
        """What the store notes of this launch."""
        return {"command": "compare"}

    def same_entry(self, a: Settings, b: Settings) -> bool:
        """Whether these settings, on two problems, may share a name."""
        return (a.algorithm, a.options) == (b.algorithm, b.options)

    def next_pause(self, series: Series) -> int:
        """The evaluations that its unfinished runs should reach next."""
        return NO_LIMIT

    def remark(self, series: Series) -> str | None:
        """A line of progress, for when it has ended."""
        return None
