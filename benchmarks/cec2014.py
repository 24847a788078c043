"""L-SHADE on the 30 CEC2014 functions, beside Table I of its paper."""

import argparse
from pathlib import Path

import loky
import minionpy
import numpy as np

import de100_ext as de

SOLVED = 1e-8  # the competition counts a smaller error as zero


def error(dim: int, number: int, seed: int) -> float:
    function, optimum = minionpy.CEC2014Functions(number, dim), 100.0 * number
    result = de.minimize(
        lambda rows: function(rows.tolist()),
        [(-100, 100)] * dim,
        vectorized=True,
        target=optimum + SOLVED,
        seed=seed,
    )
    return 0.0 if result.success else result.fun - optimum


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=51)
    parser.add_argument("--dims", type=int, nargs="+", default=[10, 30], choices=[10, 30])
    parser.add_argument("--functions", type=int, nargs="+", default=range(1, 31))
    arguments = parser.parse_args()
    runs, pool = arguments.runs, loky.get_reusable_executor()
    print("| D | F | Our median | Paper's median | Paper's best to worst | |")
    print("|---" * 6 + "|")
    table = np.loadtxt(Path(__file__).with_name("lshade_table_1.csv"), delimiter=",")
    for dim, number, best, worst, median in table:
        if dim in arguments.dims and number in arguments.functions:
            errors = pool.map(error, [int(dim)] * runs, [int(number)] * runs, range(1, runs + 1))
            ours = float(f"{np.median(list(errors)):.1e}")  # as the paper rounds
            mark = "" if best <= ours <= worst else "outside"
            cells = f"{dim:.0f} | {number:.0f} | {ours:g} | {median:g} | {best:g} to {worst:g}"
            print(f"| {cells} | {mark} |", flush=True)


if __name__ == "__main__":
    main()
