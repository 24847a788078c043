"""How a run's evaluations were shared among its searchers, and which one found the best point."""

import itertools
import math
from typing import Any, NamedTuple

from .._engine.attribution import UNKNOWN
from ..algorithms import REGISTRY
from .runs import PlottedRun

# Pale, so that text shows on them and they are not taken for the runs' own colours.
_COLOURS = {
    "sample": "#EEEEBB",
    "probes": "#E3C9A8",
    "groups": "#D9C7EE",
    "descent": "#FFCCCC",
    "polish": "#FFCCCC",
    "hop": "#CCDDAA",
    "swap": "#F4C6E4",
    "cma": "#FFE0A0",
    **dict.fromkeys(("de", *REGISTRY), "#BBD6EE"),
    UNKNOWN: "#DDDDDD",
}
_OTHER_COLOUR = "#BFE8DF"
_LINE, _BAR, _GAP, _MARGIN = 0.19, 0.21, 0.12, 0.35  # inches, which are also the unit of y
_LETTERS = 96  # that surely fit across the panel
_PLAIN = {"parse_math": False, "usetex": False, "va": "center", "in_layout": False}


class Part(NamedTuple):
    """One searcher's piece of a bar that runs from 0 to 1."""

    searcher: str
    start: float
    share: float

    @property
    def middle(self) -> float:
        return self.start + self.share / 2

    @property
    def label(self) -> str:
        """No share is rounded to nothing or to everything."""
        percent = 100 * self.share
        if percent < 1:
            return f"{self.searcher} {percent:.1g}%" if percent >= 0.1 else f"{self.searcher} <0.1%"
        return f"{self.searcher} {percent:.0f}%" if percent < 99.5 else f"{self.searcher} >99%"

    @property
    def inscription(self) -> str:
        """As much of the label as fits within the part."""
        room = self.share * _LETTERS - 1
        return next((text for text in (self.label, self.searcher) if len(text) <= room), "")


class Bar(NamedTuple):
    """One run's searchers."""

    parts: list[Part]
    finder: str | None  # None unless a known searcher found a point of use
    caption: str

    @classmethod
    def of(cls, run: PlottedRun) -> "Bar":
        optimizer, finder = run.optimizer, None
        counts = {name: count for name, count in optimizer.evals_by_searcher.items() if count}
        names = sorted(counts, key=lambda name: name != UNKNOWN)  # those evaluations came first
        shares = [counts[name] / optimizer.n_evals for name in names]
        parts = list(map(Part, names, itertools.accumulate(shares, initial=0.0), shares))
        if optimizer.best_violation != 0:
            outcome = "no searcher found a feasible point"
        elif not optimizer.best_f < math.inf:
            outcome = "no searcher found a finite value"
        elif optimizer.found_by == UNKNOWN:
            outcome = "it is unknown which searcher found the best point"
        else:
            finder, outcome = optimizer.found_by, f"{optimizer.found_by} found the best point"
        return cls(parts, finder, f"{run.short_name}: {outcome}")

    @property
    def note(self) -> str:
        """The labels of the parts that are too narrow to hold them, from left to right."""
        return ", ".join(part.label for part in self.parts if part.inscription != part.label)

    @property
    def heading_height(self) -> float:
        """The note stands beside the caption if it fits, and otherwise below it."""
        return _LINE if len(self.caption) + len(self.note) <= _LETTERS else 2 * _LINE

    @property
    def height(self) -> float:
        return self.heading_height + _BAR + _GAP


def bars_of(runs: list[PlottedRun]) -> list[Bar]:
    """A run whose evaluations are all under one name has no bar."""
    return [bar for bar in map(Bar.of, runs) if len(bar.parts) > 1]


def height(bars: list[Bar]) -> float:
    return _MARGIN + sum(bar.height for bar in bars)


def draw(axes: Any, bars: list[Bar]) -> None:
    top = 0.0
    for bar in bars:
        _draw_bar(axes, bar, top)
        top += bar.height
    axes.set(xlim=(0, 1), ylim=(top, 0))
    axes.set_axis_off()
    axes.set_title("Each searcher's share of the evaluations", fontsize=10, loc="left")


def _draw_bar(axes: Any, bar: Bar, top: float) -> None:
    upper = top + bar.heading_height
    centre, lower = upper + _BAR / 2, upper + _BAR
    axes.text(0, top + _LINE / 2, bar.caption, fontsize=8.5, **_PLAIN)
    if bar.note:
        axes.text(1, upper - _LINE / 2, bar.note, ha="right", fontsize=8, color="dimgrey", **_PLAIN)
    for part in bar.parts:
        colour = _COLOURS.get(part.searcher, _OTHER_COLOUR)
        style = {"color": colour, "edgecolor": "white", "linewidth": 0.5, "clip_on": False}
        if part.searcher == bar.finder:
            style |= {"edgecolor": "black", "linewidth": 1.0, "zorder": 2}
            # An outline alone is lost on a tiny share.
            axes.plot(part.middle, lower + _GAP / 3, "k^", markersize=5, clip_on=False)
        axes.barh(centre, part.share, _BAR, part.start, label=part.searcher, **style)
        if text := part.inscription:
            axes.text(part.middle, centre, text, ha="center", fontsize=8, c="black", **_PLAIN)
