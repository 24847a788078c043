"""Draw what field.py has measured: `auto` beside each peer and the best of our others."""

from pathlib import Path

from matplotlib.figure import Figure

import de100_ext as de

OURS = "best of our others"
# Okabe and Ito's colours
STYLES = {
    "auto": ("auto", "#D55E00", "o", 110),
    OURS: (OURS, "#000000", "s", 34),
    "bipop-cma-es": ("BIPOP-CMA-ES (modcma)", "#0072B2", "D", 34),
    "scipy-de": ("scipy's DE with polish", "#009E73", "^", 44),
    "minion-jso": ("jSO (minionpy)", "#CC79A7", "v", 40),
    "minion-lsrtde": ("L-SRTDE (minionpy)", "#56B4E9", "<", 40),
    "minion-arrde": ("ARRDE (minionpy)", "#E69F00", ">", 40),
    "minion-rdex": ("RDEx (minionpy)", "#777777", "P", 44),
}


def draw(rows: dict[str, dict[str, float]], path: Path) -> None:
    """`rows` holds each algorithm's share of the targets, under the row's title."""
    figure = Figure((9, 4.4), layout="constrained")
    axes = figure.add_subplot()
    for means in rows.values():
        others = [means[name] for name in de.ALGORITHMS if name != "auto" and name in means]
        means[OURS] = max(others, default=float("nan"))
    for k, (name, (label, colour, marker, size)) in enumerate(STYLES.items()):
        shares = [means.get(name, float("nan")) for means in rows.values()]
        heights = [place + (k and (k - 4) * 0.07) for place in range(len(rows))]
        axes.scatter(shares, heights, size, colour, marker=marker, label=label, zorder=3)
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set(xlim=(0, 1), xlabel="share of the error targets hit, from 100 down to 1e-8")
    axes.invert_yaxis()
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    figure.savefig(path, dpi=110)
