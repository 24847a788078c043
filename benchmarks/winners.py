"""jSO and L-SRTDE on CEC2017, beside their authors' results and minionpy's versions.

It adds runs to the studies of field.py, so that none is made twice.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import stats

import de100_ext as de
from field import OUT, ROWS
from peers import PEERS

TEN, THIRTY = "cec2017-10d-1e5", "cec2017-30d-3e5"
FUNCTIONS = 5, 7, 8, 10, 21, 23, 24, 26
# The errors' means and deviations on those, and the number of runs, from the authors' result files.
PUBLISHED = {
    ("jso", TEN): (
        (1.76, 11.8, 1.95, 35.9, 132, 301.2, 297, 300),
        (0.76, 0.61, 0.74, 55.5, 48.4, 1.59, 79.3, 0),
        51,
    ),
    ("jso", THIRTY): (
        (8.56, 38.9, 9.09, 1528, 209.3, 350.7, 426.5, 920),
        (2.10, 1.46, 1.84, 277, 1.96, 3.30, 2.47, 43.0),
        51,
    ),
    ("lsrtde", THIRTY): (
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


def beside_the_authors(summaries: dict[str, dict]) -> None:
    print("| Algorithm | D | F | Ours | Authors' | Standard errors apart |\n" + "|---" * 6 + "|")
    for (name, label), (means, deviations, count) in PUBLISHED.items():
        dim = ROWS[label].dim
        for number, mean, deviation in zip(FUNCTIONS, means, deviations, strict=True):
            ours = errors(summaries[label], name, number, dim)
            spread = np.sqrt(ours.var(ddof=1) / len(ours) + deviation**2 / count)
            apart = (ours.mean() - mean) / max(spread, 1e-8)
            cells = f"{ours.mean():.4g} ({ours.std(ddof=1):.3g}) | {mean:g} ({deviation:g})"
            print(f"| {name} | {dim} | {number} | {cells} | {apart:+.1f} |")


def beside_minionpy(summary: dict) -> None:
    """Rank-sum tests, with Holm's correction over the 29 functions."""
    print("\n| At 10-D | Better on | Same | Worse on | Lower mean error |\n" + "|---" * 5 + "|")
    for name in "jso", "lsrtde":
        pairs = {
            number: [errors(summary, each, number, 10) for each in (name, f"minion-{name}")]
            for number in ROWS[TEN].numbers()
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
        print(f"| {name} | {' | '.join(map(str, cells))} | {lower} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=25)
    parser.add_argument("--out", type=Path, default=OUT)
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    ours = [de.Entry("jso"), de.Entry("lsrtde")]
    plans = {
        THIRTY: (ours, FUNCTIONS),
        TEN: ([*ours, PEERS["minion-jso"], PEERS["minion-lsrtde"]], ROWS[TEN].numbers()),
    }
    summaries = {
        label: ROWS[label]._replace(runs=given.runs).run(*plan, given.out / label, given.jobs)
        for label, plan in plans.items()
    }
    beside_the_authors(summaries)
    beside_minionpy(summaries[TEN])


if __name__ == "__main__":
    main()
