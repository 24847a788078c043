"""Where each variable of the best point lies between its bounds."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from .._colours import FRAME, WARNING
from .runs import PlottedRun, shortened

_MOST_ROWS = 24  # more variables stand side by side, without their numbers
_ROW, _MARGIN, _CROWD_HEIGHT = 0.27, 0.75, 2.6  # inches
_NEAR = 1e-3  # of the range, or of the bound's own size where that is less
_MOST_NAMED, _LONGEST_LIST = 8, 50  # variables in the title, and their characters
_LONGEST_NAME = 22
_MOST_MARKS = 40  # of a category's options
_CHARACTERS = 65  # small ones, from bound to bound
_LEFT, _RIGHT = -0.21, 1.21  # a row's ends, with the bounds at 0 and 1
_AS_TYPED = {"parse_math": False, "usetex": False}
_SMALL = {"va": "center", "fontsize": 8, "color": "dimgrey"}


class Places(NamedTuple):
    """One run's variables."""

    x: np.ndarray
    low: np.ndarray
    high: np.ndarray
    is_log: np.ndarray
    is_fixed: np.ndarray
    share: np.ndarray  # 0 at the lower bound and 1 at the upper
    at_bound: np.ndarray
    is_category: np.ndarray
    names: list[str]
    values: list[str]  # as they are written

    @classmethod
    def of(cls, plotted: PlottedRun) -> "Places":
        run = plotted.optimizer
        box, x = run.driver.box, np.asarray(run.best_x)
        is_log, counts = box.check_log_scale(run.options["log_scale"]), box.counts()
        low = np.where(box.integer, np.ceil(box.low), box.low)
        high = np.where(box.integer, np.floor(box.high), box.high)
        scaled = np.array([low, x.clip(low, high), high])  # a repair may leave the bounds
        scaled[:, is_log] = np.log(scaled[:, is_log])
        start, place, end = scaled
        width = end - start
        share = np.divide(place - start, width, np.full(len(x), 0.5), where=width > 0)
        nearest = np.where(share < 0.5, start, end)
        # 3 is not at the bound of (0, 1e9).
        reach = _NEAR * np.where(is_log, width, np.minimum(width, np.maximum(np.abs(nearest), 1)))
        is_near = np.abs(place - nearest) <= np.where(box.integer, 0, reach)
        at_bound = is_near & (counts > 2) & ~box.categorical
        labels = plotted.labels or [(f"x[{i}]", []) for i in range(len(x))]
        names = [shortened(name, _LONGEST_NAME) for name, _ in labels]
        values = [
            shortened(options[int(value)]) if options else f"{value:.6g}"
            for (_, options), value in zip(labels, x, strict=True)
        ]
        return cls(
            x, low, high, is_log, counts == 1, share, at_bound, box.categorical, names, values
        )


def height(runs: list[PlottedRun]) -> float:
    count = max(len(run.optimizer.driver.box.low) for run in runs)
    return _MARGIN + _ROW * count if count <= _MOST_ROWS else _CROWD_HEIGHT


def draw(axes: Any, runs: list[PlottedRun], lines: list[dict[str, Any]]) -> None:
    places = [Places.of(run) for run in runs]
    count = max(len(each.x) for each in places)
    in_rows = count <= _MOST_ROWS
    offsets = np.linspace(-0.5, 0.5, len(runs) + 2)[1:-1]
    for each, line, offset in zip(places, lines, offsets, strict=True):
        dots = np.array([np.arange(len(each.x)) + offset, each.share])[:: -1 if in_rows else 1]
        size = 30 if in_rows else 10
        axes.scatter(*dots[:, ~each.is_fixed], size, color=line["color"], zorder=3)
        rings = {"facecolors": "none", "edgecolors": WARNING, "linewidths": 1.5, "zorder": 2}
        axes.scatter(*dots[:, each.at_bound], 5 * size, **rings)
    if in_rows:
        _label_rows(axes, places, count)
    else:
        axes.set(xlabel="variable", ylim=(-0.08, 1.08))
        axes.set_yticks([0, 1], ["lower bound", "upper bound"])
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(axis="y")
    axes.set_title(_title(places), fontsize=10, loc="left", **_AS_TYPED)


def _title(places: list[Places]) -> str:
    pressed = sorted({(i, each.names[i]) for each in places for i in np.flatnonzero(each.at_bound)})
    named = [name for _, name in pressed[:_MOST_NAMED]]
    while len("".join(named)) > _LONGEST_LIST:
        named.pop()
    names = ", ".join(named)
    more = f" and {len(pressed) - len(named)} more" if len(pressed) > len(named) else ""
    return f"The best point: {names or 'no variable'}{more} at or near a bound"


def _label_rows(axes: Any, places: list[Places], count: int) -> None:
    """Bounds are written where the runs agree on them, and values where there is one run."""
    axes.set(xlim=(_LEFT, _RIGHT), ylim=(count - 0.5, -0.5))
    axes.set_xticks([0, 1], ["lower bound", "upper bound"])
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    axes.hlines(range(count), 0, 1, FRAME, linewidth=1, zorder=1)
    labels = []
    for i in range(count):
        having = [each for each in places if i < len(each.x)]
        first = having[0]
        label = first.names[i] if len({each.names[i] for each in having}) == 1 else f"x[{i}]"
        if len(places) == 1:
            label += f" = {first.values[i]}"
        else:
            _name_choices(axes, having, i)
        if len({(p.low[i], p.high[i], p.is_log[i], p.is_category[i]) for p in having}) == 1:
            label += " (fixed)" if first.is_fixed[i] else " (log)" if first.is_log[i] else ""
            _mark_range(axes, first, i)
        labels.append(label)
    axes.set_yticks(range(count), labels, **_AS_TYPED)


def _mark_range(axes: Any, places: Places, i: int) -> None:
    """A category has no bounds to write, but a mark for each option."""
    if not places.is_category[i]:
        axes.text(-0.025, i, f"{places.low[i]:.6g}", ha="right", **_SMALL)
        axes.text(1.025, i, f"{places.high[i]:.6g}", ha="left", **_SMALL)
    elif (count := int(places.high[i] - places.low[i]) + 1) > 1:
        axes.text(1.025, i, f"{count} options", ha="left", **_SMALL)
        if count <= _MOST_MARKS:
            axes.plot(np.linspace(0, 1, count), [i] * count, "|", color="darkgrey", zorder=1)


def _name_choices(axes: Any, places: list[Places], i: int) -> None:
    """Write the chosen options to the left of their dots, each in the room that it has."""
    chosen: dict[float, str] = {}
    for share, text in sorted({(p.share[i], p.values[i]) for p in places if p.is_category[i]}):
        # Runs on different problems may have different options at one place.
        chosen[share] = f"{chosen[share]} / {text}" if share in chosen else text
    style = _SMALL | _AS_TYPED | {"ha": "right", "bbox": {"color": "white", "pad": 1}}
    for (share, text), room in zip(chosen.items(), np.diff([_LEFT, *chosen]), strict=True):
        if (longest := int(_CHARACTERS * (room - 0.025))) >= min(len(text), 3):
            axes.text(
                share - 0.015, i, shortened(text, longest), zorder=2, in_layout=False, **style
            )
