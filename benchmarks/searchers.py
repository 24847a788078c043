"""What `auto` loses when each of its searchers is left out: the share of targets hit."""

import dataclasses

import numpy as np

import de100_ext as de
import kept
from suites import ROWS

LEFT_OUT = "nothing", "descent", "groups", "hop", "cma", "model", "de"
COLUMNS = {
    "BBOB, 1,000": ROWS["bbob-10d-1e3"],
    "BBOB, 10,000": ROWS["bbob-10d-1e4"],
    "CEC2017, 100,000": dataclasses.replace(ROWS["cec2017-30d-3e5"], dim=10, evals=100_000),
}


def main() -> None:
    rows = []
    for name in LEFT_OUT:
        entry = de.Entry("auto", options={"without": name})
        found = (row.shares(entry, list(row.held_out)) for row in COLUMNS.values())
        rows.append([name, *(f"{np.mean([*shares.values()]):.2f}" for shares in found)])
    kept.keep_table("searchers", ["Without", *COLUMNS], rows)


if __name__ == "__main__":
    main()
