"""Our algorithms beside other libraries': the share of 51 error targets hit within the budget.

The targets go from 100 down to 1e-8. Each row is a study of its own, so the script can be stopped
and run again, and `de100 report` shows any row in detail. All of it takes a few hours on one core.

In the rows of 1e5 evaluations and more, only the strongest of our algorithms run, and scipy's DE
has updating="deferred", which lets it evaluate a generation at once in less than half the time.
"""

import argparse
import contextlib
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

import de100_ext as de
import field_picture
from peers import PEERS

OUT = Path("out/field")
STRONGEST = "auto", "lshade", "mlshade", "jso", "lsrtde"
PARITIES = {"all": (0, 1), "odd": (1,), "even": (0,)}


class Row(NamedTuple):
    suite: str
    dim: int
    max_evals: int
    runs: int = 1
    instances: int = 1

    @property
    def is_large(self) -> bool:
        return self.max_evals >= 100_000

    @property
    def title(self) -> str:
        return f"{self.suite.upper()}, {self.dim}-D, {self.max_evals:,} evaluations"

    def numbers(self, part: str = "all") -> list[int]:
        every = range(1, 25) if self.suite == "bbob" else [1, *range(3, 31)]
        return [number for number in every if number % 2 in PARITIES[part]]

    def field(self) -> list[str]:
        ours = [name for name in de.ALGORITHMS if name in STRONGEST or not self.is_large]
        return [*ours, *PEERS, "scipy-de"]

    def entry(self, text: str, options: dict) -> de.Entry:
        """From [NAME=]ALGORITHM. Only our algorithms get the options."""
        name, _, algorithm = text.rpartition("=")
        if algorithm == "scipy-de":
            return de.Entry(algorithm, name, {"updating": "deferred"} if self.is_large else {})
        return PEERS.get(algorithm) or de.Entry(algorithm, name, options)

    def run(self, entries: list, numbers: list[int], folder: Path, jobs: int | None) -> dict:
        return de.compare(
            entries,
            [f"{self.suite}:{number}" for number in numbers],
            folder,
            dim=self.dim,
            instances=range(1, self.instances + 1),
            runs=self.runs,
            max_evals=self.max_evals,
            jobs=jobs,
            progress=True,
        )


ROWS = {  # the cheapest first
    "bbob-10d-1e3": Row("bbob", 10, 1_000, instances=10),
    "bbob-5d-5e3": Row("bbob", 5, 5_000, instances=10),
    "bbob-10d-1e4": Row("bbob", 10, 10_000, instances=10),
    "bbob-20d-2e4": Row("bbob", 20, 20_000, instances=10),
    "bbob-10d-1e5": Row("bbob", 10, 100_000, instances=10),
    "cec2017-10d-1e5": Row("cec2017", 10, 100_000, runs=10),
    "cec2017-30d-3e5": Row("cec2017", 30, 300_000, runs=5),
}


def shares(row: Row, folder: Path) -> dict[str, dict[int, list[float]]]:
    """By algorithm and function: the share of each of the row's runs that has ended."""
    found: dict[str, dict[int, list[float]]] = {}
    with contextlib.suppress(de.StudyError):  # not started
        summary = de.summary(folder)
        for name, entry in summary["algorithms"].items():
            for key, series in entry["functions"].items():
                problem = summary["problems"][key]
                found.setdefault(name, {}).setdefault(problem["number"], []).extend(
                    len(run["target_evals"]) / problem["targets"]
                    for run in series["runs"][: row.runs]
                    if run["status"] in ("solved", "finished")
                )
    return found


def mean_shares(row: Row, part: str, found: dict[str, dict]) -> dict[str, float]:
    """Of the algorithms whose runs have all ended."""
    means = {}
    for name, by_function in found.items():
        values = [value for n in row.numbers(part) for value in by_function.get(n, [])]
        if len(values) == len(row.numbers(part)) * row.instances * row.runs:
            means[name] = float(np.mean(values))
    return means


def print_table(part: str, results: dict[str, dict]) -> None:
    names = list(dict.fromkeys(name for own in results.values() for name in own))
    print(f"\n| Row, {part} functions | {' | '.join(names)} |\n{'|---' * (len(names) + 1)}|")
    for label, own in results.items():
        means = {name: f"{x:.3f}" for name, x in mean_shares(ROWS[label], part, own).items()}
        best = max(means.values(), default=None)
        cells = [means.get(name, "") for name in names]
        print(f"| {label} | {' | '.join(f'**{c}**' if c == best else c for c in cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    add("--algorithms", nargs="*", metavar="[NAME=]ALGORITHM", help="none: only print the tables")
    add("--options", type=json.loads, default={}, metavar="JSON", help="for our algorithms")
    add("--functions", choices=PARITIES, default="all", help="which to run")
    add("--out", type=Path, default=OUT, help="holds a study for each row")
    add("--beside", type=Path, nargs="+", default=[], help="other such folders to show")
    add("--jobs", type=int)
    add("--picture", type=Path, help="draw the first table into this file")
    given = parser.parse_args()
    results = {}
    for label in given.rows:
        row, folder = ROWS[label], given.out / label
        if texts := row.field() if given.algorithms is None else given.algorithms:
            entries = [row.entry(text, given.options) for text in texts]
            row.run(entries, row.numbers(given.functions), folder, given.jobs)
        results[label] = {}
        for root in *given.beside, given.out:
            results[label] |= shares(row, root / label)
    for part in PARITIES if given.functions == "all" else [given.functions]:
        print_table(part, results)
    if given.picture:
        rows = {ROWS[k].title: mean_shares(ROWS[k], given.functions, results[k]) for k in results}
        field_picture.draw(rows, given.picture)


if __name__ == "__main__":
    main()
