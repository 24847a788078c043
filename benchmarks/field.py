"""Our algorithms beside other libraries': the share of error targets hit within the budget.

The figures are kept in docs/results/field.json, from which the picture and the tables in
docs/results.md are made. `--algorithms auto` measures that one again, and brings all three up to
date. With --options, a NAME, or half of the functions, the figures are only printed.

Each row is a study of its own, so the script can be stopped and run again, and `de100 report`
shows any row in detail. After changing an algorithm, give a new --out.
"""

import argparse
import functools
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pymoo.problems import get_problem

import de100_ext as de
import field_figures
import field_picture
from peers import PEERS

OUT = Path("out/field")
STRONGEST = "auto", "lshade", "mlshade", "jso", "lsrtde"
BASELINES = "scipy-de", "scipy-slsqp", "scipy-annealing", "lq-cmaes"
NUMBERS = {
    "bbob": range(1, 25),
    "bbob-constrained": range(1, 55),
    "bbob-mixint": range(1, 25),
    "cec2017": [1, *range(3, 31)],
    "g": [n for n in range(1, 25) if n not in (20, 22)],  # hardly any method finds those feasible
}
G_TARGETS = np.logspace(0, -6, 31)  # errors, as shares of the size of pymoo's optimum


class Row(NamedTuple):
    suite: str
    dim: int | None
    max_evals: int
    runs: int = 1
    instances: int = 1
    lq_instances: int = 0  # lq-CMA-ES takes milliseconds for an evaluation

    @property
    def is_large(self) -> bool:
        return self.max_evals >= 100_000

    @property
    def title(self) -> str:
        suite = self.suite if "-" in self.suite else self.suite.upper()
        return f"{suite} {f'{self.dim}-D' if self.dim else 'problems'}, {self.max_evals:,}"

    def numbers(self, part: str = "all") -> list[int]:
        return [n for n in NUMBERS[self.suite] if n % 2 in field_figures.PARITIES[part]]

    def field(self) -> list[str]:
        if self.suite in ("g", "bbob-constrained"):
            return ["auto", "lshade", "scipy-slsqp", "scipy-de"]
        if self.suite == "bbob-mixint":
            return ["auto", "lshade", "ipop-cma-es", "scipy-annealing", "scipy-de"]
        ours = [name for name in de.ALGORITHMS if name in STRONGEST or not self.is_large]
        peers = [name for name in PEERS if name != "ipop-cma-es"]
        return [*ours, *peers, *(BASELINES if self.lq_instances else ["scipy-de"])]

    def of(self, name: str) -> "Row":
        return self._replace(instances=self.lq_instances) if name == "lq-cmaes" else self

    def entry(self, text: str, options: dict) -> de.Entry:
        """From [NAME=]ALGORITHM. Only our algorithms get the options."""
        name, _, algorithm = text.rpartition("=")
        if algorithm == "scipy-de" and self.is_large:  # a generation at once takes half the time
            return de.Entry(algorithm, name, {"updating": "deferred"})
        own = {} if algorithm in BASELINES else options
        return PEERS.get(algorithm) or de.Entry(algorithm, name, own)

    def run(self, entries: list, numbers: list[int], folder: Path, jobs: int | None) -> dict:
        prefix = "pymoo:g" if self.suite == "g" else f"{self.suite}:"
        return de.compare(
            entries,
            [f"{prefix}{number}" for number in numbers],
            folder,
            dim=self.dim,
            instances=range(1, self.instances + 1),
            runs=self.runs,
            max_evals=self.max_evals,
            jobs=jobs,
            progress=True,
        )


ROWS = {
    "bbob-5d-250": Row("bbob", 5, 250, instances=10, lq_instances=10),
    "bbob-10d-1e3": Row("bbob", 10, 1_000, instances=10, lq_instances=5),
    "bbob-5d-5e3": Row("bbob", 5, 5_000, instances=10, lq_instances=1),
    "bbob-10d-1e4": Row("bbob", 10, 10_000, instances=10, lq_instances=1),
    "bbob-20d-2e4": Row("bbob", 20, 20_000, instances=10),
    "bbob-10d-1e5": Row("bbob", 10, 100_000, instances=10),
    "cec2017-10d-1e5": Row("cec2017", 10, 100_000, runs=10),
    "cec2017-30d-3e5": Row("cec2017", 30, 300_000, runs=5),
    "g-3e3": Row("g", None, 3_000, runs=5),
    "g-3e4": Row("g", None, 30_000, runs=5),
    "constrained-10d-3e3": Row("bbob-constrained", 10, 3_000, instances=5),
    "constrained-10d-3e4": Row("bbob-constrained", 10, 30_000, instances=5),
    "mixint-10d-5e3": Row("bbob-mixint", 10, 5_000, instances=5),
}


@functools.cache
def g_optimum(number: int) -> float:
    return float(np.min(get_problem(f"g{number}").pareto_front()))


def share_of(run: dict, problem: dict, number: int) -> float:
    if problem["suite"]:
        return len(run["target_evals"]) / problem["targets"]
    if not run["feasible"]:
        return 0.0
    return float(np.mean(run["f"] - g_optimum(number) <= G_TARGETS * abs(g_optimum(number))))


def measured(row: Row, folder: Path) -> dict[str, dict]:
    """Each algorithm's figures in the row's study, on the functions where all its runs ended."""
    try:
        summary = de.summary(folder)
    except de.StudyError:  # not started
        return {}
    entries, problems = summary["algorithms"], summary["problems"]
    found = {name: _figures(row.of(name), entry, problems) for name, entry in entries.items()}
    if "auto" in found and 0 < row.lq_instances < row.instances:
        fewer = _figures(row.of("lq-cmaes"), entries["auto"], problems)
        found["auto"]["shares_on_lq_instances"] = fewer["shares"]
    return found


def _figures(row: Row, entry: dict, problems: dict) -> dict:
    ended: dict[int, list[tuple[float, bool]]] = {}
    for key, series in entry["functions"].items():
        problem = problems[key]
        number = problem["number"] or int(key.removeprefix("pymoo:g"))
        if (problem["instance"] or 1) <= row.instances:
            ended.setdefault(number, []).extend(
                (share_of(run, problem, number), not run["feasible"])
                for run in series["runs"][: row.runs]
                if run["status"] in ("solved", "finished")
            )
    runs = row.runs * row.instances
    whole = {number: np.array(own) for number, own in sorted(ended.items()) if len(own) == runs}
    return {
        "revisions": entry["revisions"],
        "runs": runs,
        "infeasible": {str(n): int(own[:, 1].sum()) for n, own in whole.items() if own[:, 1].any()},
        "shares": {str(n): round(float(own[:, 0].mean()), 4) for n, own in whole.items()},
    }


def chosen(row: Row, texts: list[str] | None, kept: dict) -> list[str]:
    """What to run in this row. A peer runs only in the rows that it belongs to."""
    if texts is None:
        return [name for name in row.field() if name not in kept]
    return [text for text in texts if text in row.field() or text not in [*PEERS, *BASELINES]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    add(
        "--algorithms",
        nargs="*",
        metavar="[NAME=]ALGORITHM",
        help="the default is all that have no figure yet, which takes hours; none: only show",
    )
    add("--options", type=json.loads, default={}, metavar="JSON", help="for our algorithms")
    add("--functions", choices=field_figures.PARITIES, default="all", help="which to run")
    add("--out", type=Path, default=OUT, help="holds a study for each row")
    add("--beside", type=Path, nargs="+", default=[], help="other such folders to show")
    add("--jobs", type=int)
    add("--picture", type=Path, default=field_figures.PICTURE, help="where to draw what is kept")
    given = parser.parse_args()
    is_trial = bool(given.options) or given.functions != "all"
    kept, shown = field_figures.load(), {}
    for label in given.rows:
        row, folder, own = ROWS[label], given.out / label, kept.setdefault(label, {})
        texts = chosen(row, given.algorithms, own)
        for text in texts:
            entry = row.entry(text, given.options)
            row.of(entry.name).run([entry], row.numbers(given.functions), folder, given.jobs)
        now = measured(row, folder)
        for name in [] if is_trial else [text for text in texts if text in row.field()]:
            if len(now[name]["shares"]) == len(row.numbers()):  # else runs have failed
                own[name] = now[name]
                field_figures.save(kept)
        shown[label] = dict(own)
        for root in given.beside:
            shown[label] |= measured(row, root / label)
        shown[label] |= now
    for part in field_figures.PARITIES if given.functions == "all" else [given.functions]:
        print(f"\n{part} functions\n{field_figures.full_table(ROWS, shown, part)}")
    if not is_trial:
        field_figures.update_page(ROWS, kept)
        field_picture.draw(field_figures.standing(ROWS, kept), given.picture)


if __name__ == "__main__":
    main()
