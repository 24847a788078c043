"""jSO and L-SRTDE on CEC2017, beside their authors' results and minionpy's versions."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import stats

import de100_ext as de
import kept
from peers import PEERS
from solvers import SOLVERS

NUMBERS = 1, *range(3, 31)
FUNCTIONS = 5, 7, 8, 10, 21, 23, 24, 26
# The errors' means and deviations on those, and the number of runs, from the authors' result files.
PUBLISHED = {
    ("jso", 10): (
        (1.76, 11.8, 1.95, 35.9, 132, 301.2, 297, 300),
        (0.76, 0.61, 0.74, 55.5, 48.4, 1.59, 79.3, 0),
        51,
    ),
    ("jso", 30): (
        (8.56, 38.9, 9.09, 1528, 209.3, 350.7, 426.5, 920),
        (2.10, 1.46, 1.84, 277, 1.96, 3.30, 2.47, 43.0),
        51,
    ),
    ("lsrtde", 30): (
        (2.31, 38.1, 2.35, 288, 202.3, 340.6, 414.2, 663),
        (0.98, 7.69, 1.52, 162, 1.92, 5.50, 5.16, 145),
        25,
    ),
}


def errors(summary: dict, name: str, number: int, dim: int) -> np.ndarray:
    """Rounded to 1e-8, below which the competition sees no difference."""
    key = f"cec2017:{number}/{dim}D"
    runs = summary["algorithms"][name]["functions"][key]["runs"]
    values = [0.0 if run["status"] == "solved" else run["f"] - 100 * number for run in runs]
    return np.round(values, 8)


def beside_the_authors(summary: dict) -> Iterator[list]:
    for (name, dim), (means, deviations, count) in PUBLISHED.items():
        for number, mean, deviation in zip(FUNCTIONS, means, deviations, strict=True):
            ours = errors(summary, name, number, dim)
            spread = np.sqrt(ours.var(ddof=1) / len(ours) + deviation**2 / count)
            apart = (ours.mean() - mean) / max(spread, 1e-8)
            cells = f"{ours.mean():.4g} ({ours.std(ddof=1):.3g})", f"{mean:g} ({deviation:g})"
            yield [SOLVERS[name].title, dim, number, *cells, f"{apart:+.1f}"]


def beside_minionpy(summary: dict) -> Iterator[list]:
    """Rank-sum tests, with Holm's correction over the 29 functions."""
    for name in "jso", "lsrtde":
        pairs = {
            number: [errors(summary, each, number, 10) for each in (name, f"minion-{name}")]
            for number in NUMBERS
        }
        tests = {
            n: stats.mannwhitneyu(*pair) for n, pair in pairs.items() if np.ptp(np.hstack(pair))
        }
        better, worse = [], []
        for k, number in enumerate(sorted(tests, key=lambda number: tests[number].pvalue)):
            if tests[number].pvalue * (len(pairs) - k) >= 0.05:
                break
            ours, theirs = pairs[number]
            ahead = tests[number].statistic < len(ours) * len(theirs) / 2
            (better if ahead else worse).append(f"F{number}")
        gaps = np.array([ours.mean() - theirs.mean() for ours, theirs in pairs.values()])
        same = len(pairs) - len(better) - len(worse)
        cells = " ".join(better) or "none", same, " ".join(worse) or "none"
        lower = f"ours on {(gaps < 0).sum()}, minionpy's on {(gaps > 0).sum()}"
        yield [SOLVERS[name].title, *cells, lower]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=25)
    parser.add_argument("--out", type=Path, default="out/winners", help="the study's folder")
    given = parser.parse_args()
    ours, settings = ["jso", "lsrtde"], {"runs": given.runs, "progress": True}
    de.compare(ours, [de.cec2017(number, 30) for number in FUNCTIONS], given.out, **settings)
    both = [*ours, PEERS["minion-jso"], PEERS["minion-lsrtde"]]
    summary = de.compare(both, "cec2017", given.out, dim=10, **settings)
    header = ["Algorithm", "D", "F", "Ours", "Authors'", "Standard errors apart"]
    kept.keep_table("authors", header, beside_the_authors(summary), "minionpy")
    header = ["Algorithm", "Ours is better on", "Level", "Ours is worse on", "Lower mean error"]
    kept.keep_table("minionpy", header, beside_minionpy(summary), "minionpy")


if __name__ == "__main__":
    main()
