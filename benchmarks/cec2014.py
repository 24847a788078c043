"""L-SHADE on the 30 CEC2014 functions, beside Table I of its paper."""

import argparse
from pathlib import Path

import numpy as np

import de100_ext as de
import kept

DIMS, NUMBERS = (10, 30), range(1, 31)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=11)
    parser.add_argument("--out", type=Path, default="out/cec2014", help="the study's folder")
    given = parser.parse_args()
    functions = [de.cec2014(number, dim) for dim in DIMS for number in NUMBERS]
    summary = de.compare("lshade", functions, given.out, runs=given.runs, progress=True)
    rows = {number: [str(number)] for number in NUMBERS}
    table = np.loadtxt(Path(__file__).with_name("lshade_table_1.csv"), delimiter=",")
    for dim, number, best, worst, median in sorted(table.tolist()):
        result = summary["standings"]["problems"][f"cec2014:{number:.0f}/{dim:.0f}D"]
        ours = float(f"{result['algorithms']['lshade']['median']:.1e}")  # as the paper rounds
        rows[int(number)] += [f"{ours:g}{'' if best <= ours <= worst else ' †'}", f"{median:g}"]
    header = ["F", *(each for dim in DIMS for each in (f"Ours, D = {dim}", "Paper"))]
    kept.keep_table("cec2014", header, rows.values(), "minionpy")


if __name__ == "__main__":
    main()
