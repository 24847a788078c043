"""The README's picture: our solver and its two best peers, on problems that were not tuned on."""

from pathlib import Path

from matplotlib.figure import Figure

# For each row: its name, its verdict, and each solver's name and share, with ours first.
Pictured = list[tuple[str, str, list[tuple[str, float]]]]

OURS, PEER = "#0072B2", "#a8a8a8"
BAR, GAP = 1.0, 0.9  # heights
RIGHT = 1.62  # leaves room for the names and the verdicts after a full bar


def draw(rows: Pictured, path: Path) -> None:
    """The file's description holds what was drawn, so that a test can tell if it is stale."""
    figure = Figure((8.4, 0.75 + 0.62 * len(rows)), layout="constrained")
    axes, middles, top = figure.add_subplot(), [], 0.0
    for _, verdict, solvers in rows:
        for k, (name, share) in enumerate(solvers):
            axes.barh(top + k * BAR, share, 0.86 * BAR, color=PEER if k else OURS)
            weight = "normal" if k else "bold"
            label = f" {share:.2f}  {name}"
            axes.text(share, top + k * BAR, label, va="center_baseline", size=9, weight=weight)
        middles.append(top + (len(solvers) - 1) * BAR / 2)
        axes.text(RIGHT, middles[-1], verdict, ha="right", va="center", size=10)
        top += len(solvers) * BAR + GAP
        axes.axhline(top - (BAR + GAP) / 2, color="#dddddd", linewidth=0.8)
    axes.text(RIGHT, -1.5, "Verdict", ha="right", va="center", size=10, weight="bold")
    axes.set_yticks(middles, [name for name, *_ in rows], size=9.5)
    axes.set(xlim=(0, RIGHT), ylim=(top - (BAR + GAP) / 2, -2.2), xticks=[0, 0.25, 0.5, 0.75, 1])
    axes.set_xlabel("Share of the accuracy targets that were hit (more is better)", x=0.5 / RIGHT)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_bounds(0, 1)
    figure.savefig(path, dpi=110, metadata={"Description": ascii(rows)})
