"""L-SHADE on the 30 CEC2014 functions, beside Table I of its paper."""

import argparse
from pathlib import Path

import numpy as np

import de100_ext as de


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=51)
    parser.add_argument("--dims", type=int, nargs="+", default=[10, 30], choices=[10, 30])
    parser.add_argument("--functions", type=int, nargs="+", default=range(1, 31))
    parser.add_argument("--out", type=Path, default="out/cec2014", help="the study's folder")
    given = parser.parse_args()
    functions = [de.cec2014(number, dim) for dim in given.dims for number in given.functions]
    summary = de.compare("lshade", functions, given.out, runs=given.runs, progress=True)
    print("| D | F | Our median | Paper's median | Paper's best to worst | |")
    print("|---" * 6 + "|")
    table = np.loadtxt(Path(__file__).with_name("lshade_table_1.csv"), delimiter=",")
    for dim, number, best, worst, median in table:
        if result := summary["standings"]["problems"].get(f"cec2014:{number:.0f}/{dim:.0f}D"):
            ours = float(f"{result['algorithms']['lshade']['median']:.1e}")  # as the paper rounds
            mark = "" if best <= ours <= worst else "outside"
            cells = f"{dim:.0f} | {number:.0f} | {ours:g} | {median:g} | {best:g} to {worst:g}"
            print(f"| {cells} | {mark} |")


if __name__ == "__main__":
    main()
