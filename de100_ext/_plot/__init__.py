"""A picture of a run: how its best value fell, and where its answer lies within the bounds."""

import io
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._colours import FRAME, styles
from . import curves, searchers, variables
from .runs import PlottedRun, runs_of

_WIDTH, _CURVE_HEIGHT, _LEGEND_LINE = 9.0, 3.0, 0.24  # inches


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Without this, a notebook shows a figure only once pyplot has been used."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def plot(result: Any, *, figure: Figure | None = None) -> Figure:
    """Draw how a run's best value improved, and where its answer lies within the bounds.

    A curve that still falls at its end calls for a larger budget, and a variable that is marked
    at a bound may call for wider bounds. The curve is `Optimizer.history`, from the first feasible
    point with a finite value. Until then, a second curve shows the violation. A fit's value is
    its sum of squares. With pymoo's `vars`, variables and options are shown by name.

    A run in which several searchers have evaluated points, as under `auto` or `polish`, also gets
    a bar of their shares, from `Optimizer.evals_by_searcher`. Shares too narrow for a label are
    listed above it. The searcher that found the best point is named, outlined and marked with a
    triangle, provided that the point is feasible and its value below infinity.

    Args:
        result: A result of `minimize`, `least_squares` or one of our pymoo algorithms; that
            algorithm; an `Optimizer`; the path of a checkpoint of `minimize`; or a DEAP strategy,
            whose values keep your sign. Or a dictionary of several, by name. A run that has been
            resumed is shown as it is now.
        figure: An empty figure to draw in. For a window, pass `plt.figure()` and then call
            `plt.show()`. By default pyplot is not used.

    Returns:
        The figure. A notebook shows it, and `savefig` writes it to a file.

    Raises:
        TypeError: The result is not from an algorithm of this package.
        ValueError: The dictionary is empty, a run has evaluated nothing yet, or a file is damaged.
        OSError: A checkpoint cannot be read.

    Example:
        >>> import de100_ext as de
        >>> runs = {
        ...     name: de.minimize(lambda x: x @ x, [(-5, 5), (1, 5)], algorithm=name, seed=1)
        ...     for name in ("lshade", "jde")
        ... }
        >>> de.plot(runs).savefig("runs.png")
    """
    runs = runs_of(result)
    lines = list(styles(map(str, range(len(runs)))).values())
    top = ["value", "violation" if any(run.was_infeasible for run in runs) else "value"]
    mosaic: Any = [top, ["variables"] * 2]
    heights = [_CURVE_HEIGHT, variables.height(runs)]
    if bars := searchers.bars_of(runs):
        mosaic.append(["searchers"] * 2)
        heights.append(searchers.height(bars))
    figure = _Figure() if figure is None else figure
    figure.set_size_inches(_WIDTH, sum(heights) + _LEGEND_LINE * len(runs))
    figure.set_layout_engine("constrained")
    panels = figure.subplot_mosaic(mosaic, height_ratios=heights)
    for axes in panels.values():
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["bottom", "left"]].set_color(FRAME)
        axes.tick_params(which="both", labelsize=8.5, color=FRAME)
    curves.draw_values(panels["value"], runs, lines)
    if "violation" in panels:
        curves.draw_violations(panels["violation"], runs, lines)
    variables.draw(panels["variables"], runs, lines)
    if bars:
        searchers.draw(panels["searchers"], bars)
    _add_legend(figure, runs, lines)
    return figure


def _add_legend(figure: Figure, runs: list[PlottedRun], lines: list[dict[str, Any]]) -> None:
    """The names are set afterwards, or matplotlib would read dollars and underscores in them."""
    handles = [Line2D([], [], **line) for line in lines]
    legend = figure.legend(
        handles, ["name"] * len(runs), loc="outside upper left", frameon=False, fontsize=9.5
    )
    for text, run in zip(legend.get_texts(), runs, strict=True):
        text.set(text=f"{run.short_name}: {run.standing}", parse_math=False, usetex=False)
