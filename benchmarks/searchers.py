"""What `auto` loses when each of its searchers is left out: the share of targets hit."""

import argparse
from pathlib import Path

import numpy as np

import de100_ext as de
from field import Row, measured

LEFT_OUT = "nothing", "descent", "groups", "hop", "cma", "model", "de"
COLUMNS = {
    "BBOB, 1e3": Row("bbob", 10, 1_000, instances=5),
    "BBOB, 1e4": Row("bbob", 10, 10_000, instances=5),
    "CEC2017, 1e5": Row("cec2017", 10, 100_000, runs=3),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default="out/searchers", help="a study for each column")
    out = parser.parse_args().out
    entries = [de.Entry("auto", name, {"without": name}) for name in LEFT_OUT]
    cells: dict[str, list[str]] = {name: [] for name in LEFT_OUT}
    for row in COLUMNS.values():
        folder = out / f"{row.suite}-{row.max_evals}"
        row.run(entries, row.numbers(), folder, None)
        for name, figures in measured(row, folder).items():
            cells[name].append(f"{np.mean(list(figures['shares'].values())):.3f}")
    summary = de.compare(entries, "cec2019", out / "cec2019", runs=10, max_evals=2e6, progress=True)
    print(
        f"| Without | {' | '.join(COLUMNS)} | CEC2019 score, 2e6 |\n{'|---' * (len(COLUMNS) + 2)}|"
    )
    for name, own in cells.items():
        print(f"| {name} | {' | '.join(own)} | {summary['algorithms'][name]['total']:g} |")


if __name__ == "__main__":
    main()
