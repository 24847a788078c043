"""Draw what field.py has measured: `auto` beside its peers and the best of our others."""

from pathlib import Path

from matplotlib.figure import Figure

# By the table's columns, in Okabe and Ito's colours.
STYLES = {
    "auto": ("auto", "#D55E00", "o", 110),
    "Our others": ("best of our others", "#000000", "s", 30),
    "SLSQP": ("scipy's SLSQP, restarted", "#CC79A7", "X", 60),
    "lq-CMA-ES": ("lq-CMA-ES (pycma)", "#56B4E9", "P", 60),
    "CMA-ES": ("CMA-ES with restarts", "#0072B2", "D", 30),
    "Annealing": ("scipy's dual annealing", "#E69F00", "v", 40),
    "scipy's DE": ("scipy's DE with polish", "#009E73", "^", 40),
    "minionpy": ("best of minionpy's four DEs", "#777777", "<", 40),
}


def draw(rows: dict[str, dict[str, float]], path: Path) -> None:
    """`rows` holds each column's share of the targets, under the row's title."""
    figure = Figure((9, 1.2 + 0.42 * len(rows)), layout="constrained")
    axes = figure.add_subplot()
    for k, (column, (label, colour, marker, size)) in enumerate(STYLES.items()):
        shares = [means.get(column, float("nan")) for means in rows.values()]
        heights = [place + (k and (k - 4) * 0.08) for place in range(len(rows))]
        axes.scatter(shares, heights, size, colour, marker=marker, label=label, zorder=3)
    for place in range(0, len(rows), 2):
        axes.axhspan(place - 0.5, place + 0.5, color="#f2f2f2", linewidth=0)
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set(xlim=(0, 1.02), ylim=(len(rows) - 0.5, -0.5))
    axes.set(xlabel="share of the error targets hit", ylabel="suite, evaluations")
    axes.grid(axis="x", alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    figure.savefig(path, dpi=110)
