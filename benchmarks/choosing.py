"""Which algorithm suits which budget and kind of problem: mean ranks with default options."""

import argparse
import itertools
from pathlib import Path

import numpy as np

import de100_ext as de

KINDS = {
    "ill-conditioned (F1, F2)": [1, 2],
    "regular local minima (F4, F5, F6, F10)": [4, 5, 6, 10],
    "irregular or ridged (F3, F7, F8, F9)": [3, 7, 8, 9],
}
BUDGETS = 3_000, 30_000, 300_000, 3_000_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithms", nargs="+", default=de.ALGORITHMS)
    parser.add_argument("--budgets", type=int, nargs="+", default=BUDGETS)
    parser.add_argument("--runs", type=int, default=11)
    parser.add_argument("--out", type=Path, default="out/choosing", help="a study for each budget")
    given = parser.parse_args()
    names, problems = given.algorithms, {}
    for budget in given.budgets:
        folder = given.out / str(budget)
        summary = de.compare(
            names, "cec2019", folder, runs=given.runs, max_evals=budget, progress=True
        )
        problems[budget] = summary["standings"]["problems"]
    print(f"| Kind | Budget | {' | '.join(names)} |\n{'|---' * (len(names) + 2)}|")
    for (kind, numbers), budget in itertools.product(KINDS.items(), given.budgets):
        results = [problems[budget][f"cec2019:{number}"]["algorithms"] for number in numbers]
        ranks = np.mean([[each[name]["rank"] for name in names] for each in results], axis=0)
        cells = [f"**{rank:.1f}**" if rank == ranks.min() else f"{rank:.1f}" for rank in ranks]
        print(f"| {kind} | {budget:,} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
