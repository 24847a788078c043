"""Models with noise or rounding: the share of targets that the returned point truly hits.

The figures are kept in docs/results/inexact.json, from which the tables in docs/results.md are
made. By default our solvers are measured again, and the peers' figures stay. With --print-only,
--half, --problems or --first-seed, nothing is kept.

The tuning half of a set is its odd-numbered problems, or every other fit by name from the first.
"""

import argparse
import itertools
import json
import re
import warnings
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np

import inexact_problems as problems
from inexact_peers import PEERS
from inexact_problems import ERRORS, STRONG_NOISE, Error
from inexact_solvers import OURS

DOCS = Path(__file__).parents[1] / "docs"
FILE, PAGE = DOCS / "results/inexact.json", DOCS / "results.md"
HALVES = "all", "tuning", "other"
FIELDS = {  # the solvers of each set, in groups that see the same
    "fits": [["least_squares", "dfo-ls", "scipy"], ["auto", "nelder-mead", "bobyqa", "cma-es"]],
    "bbob": [["auto", "nelder-mead", "bobyqa", "cma-es"]],
    "noisy": [["auto", "cma-es", "uh-cma-es"]],
    "g": [["auto", "slsqp", "cobyla"]],
    "bowl": [["auto", "cma-es", "large-cma-es"]],
}
NUMBERS = {"bbob": range(1, 25), "noisy": range(1, 25), "g": problems.G_NUMBERS}
FITS = (
    "Chwirut1 Chwirut2 DanWood ENSO Eckerle4 Gauss1 Gauss2 Gauss3 Kirby2 Lanczos1 Lanczos2 "
    "Lanczos3 MGH09 Misra1a Misra1b Misra1c Misra1d Rat42"
)


class Row(NamedTuple):
    set: str
    error: Error
    evals: int  # for each variable, and in a fit for one more
    dim: int = 5

    @property
    def budget(self) -> str:
        if self.set in ("fits", "g"):
            return f"{self.evals:,}·{'(D + 1)' if self.set == 'fits' else 'D'}"
        return f"{self.evals * self.dim:,} in {self.dim}-D"

    @property
    def solvers(self) -> list[str]:
        return [name for group in FIELDS[self.set] for name in group]

    def runs(self, solver: str) -> int:
        if self.set == "bowl":
            return 100
        return 5 if solver in OURS else 3 if self.evals == 100 else 1

    def names(self, half: str = "all") -> list[str]:
        if self.set == "bowl":
            return ["bowl"]
        fits = enumerate(FITS.split(), 1)
        numbered = fits if self.set == "fits" else ((n, str(n)) for n in NUMBERS[self.set])
        return [name for n, name in numbered if half in ("all", "tuning" if n % 2 else "other")]

    def task(self, name: str, seed: int, folder: Path) -> problems.Task:
        if self.set == "fits":
            return problems.FitTask(folder / f"{name}.dat", self.error, seed)
        if self.set == "g":
            return problems.GTask(int(name), self.error, seed)
        if self.set == "bowl":
            return problems.BowlTask(self.error, seed)
        return problems.BbobTask(int(name), self.dim, self.error, seed)


ROWS = {
    **{
        f"{name}-{evals}-{kind}": Row(name, error, evals)
        for name, evals in itertools.product(["fits", "bbob", "g"], [100, 1000])
        for kind, error in ERRORS.items()
    },
    **{
        f"noisy-{dim}d-{kind}": Row("noisy", error, evals, dim)
        for dim, evals in [(5, 1000), (10, 2000)]
        for kind, error in STRONG_NOISE.items()
    },
    "bowl": Row("bowl", STRONG_NOISE["plus1"], 1000, 4),
}


def measure(row: Row, solver: str, name: str, seeds: range, folder: Path) -> dict:
    """The figures of one solver on one problem."""
    tasks, solve = [row.task(name, seed, folder) for seed in seeds], (OURS | PEERS)[solver]
    max_evals = row.evals * (len(tasks[0].bounds) + (row.set == "fits"))
    with warnings.catch_warnings(action="ignore"):  # the models overflow
        ends = [(task, solve(task, max_evals)) for task in tasks]
        if row.set == "bowl":
            return _bowl_figures(ends)
        figures = {"shares": round(float(np.mean([task.share(end.x) for task, end in ends])), 4)}
        if row.set == "g":
            figures["infeasible"] = sum(not task.is_feasible(end.x) for task, end in ends)
    return figures


def _bowl_figures(ends: list[tuple]) -> dict:
    true = np.array([task.exact(end.x) for task, end in ends])
    figures = {"true": np.median(true)}
    if "fun" in ends[0][1]:
        bias = [end.fun for _, end in ends] - true
        figures |= {"bias": bias.mean(), "bias_error": bias.std(ddof=1) / np.sqrt(len(bias))}
    if "noise" in ends[0][1]:
        figures["noise"] = np.median([end.noise or 0.0 for _, end in ends])
    return {key: round(float(value), 4) for key, value in figures.items()}


def load() -> dict:
    """By row, solver, kind of figure and problem. Each solver also has its number of `runs`."""
    return json.loads(FILE.read_text()) if FILE.exists() else {}


def keep(changes: dict[tuple[str, str], dict]) -> None:
    """With a line for each solver in a row, so that a diff shows what was measured again."""
    kept, rows = load(), []
    for (label, solver), figures in changes.items():
        kept.setdefault(label, {})[solver] = figures
    for label in filter(kept.get, ROWS):
        lines = [f'  "{name}": {json.dumps(own)}' for name, own in sorted(kept[label].items())]
        rows.append(f' "{label}": {{\n' + ",\n".join(lines) + "\n }")
    draft = FILE.with_suffix(".part")
    draft.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    draft.replace(FILE)


def table(labels: list[str], figures: dict, half: str, only: list[str] | None = None) -> str:
    """Of rows from one set. The best of each group of solvers is bold."""
    if labels == ["bowl"]:
        return _bowl_table(figures.get("bowl", {}))
    lines = []
    for label in labels:
        row, own = ROWS[label], figures.get(label, {})
        names = [name for name in row.names(half) if not only or name in only]
        cells = [cell for group in FIELDS[row.set] for cell in _cells(own, group, names)]
        lines.append([row.budget, row.error.title, *cells])
    return _markdown(["Evaluations", "Output", *row.solvers], lines)


def _cells(own: dict, group: list[str], names: list[str]) -> Iterator[str]:
    means = {
        solver: round(float(np.mean([own[solver]["shares"][name] for name in names])), 3)
        for solver in group
        if names and set(names) <= set(own.get(solver, {}).get("shares", {}))
    }
    for solver in group:
        if solver not in means:
            yield ""
            continue
        text = f"{means[solver]:.3f}"
        text = f"**{text}**" if means[solver] == max(means.values()) else text
        infeasible = sum(own[solver].get("infeasible", {}).get(name, 0) for name in names)
        part = infeasible / (len(names) * own[solver]["runs"])
        yield f"{text} ({part:.0%} infeasible)" if infeasible else text


def _bowl_table(own: dict) -> str:
    lines = []
    for solver in filter(own.get, ROWS["bowl"].solvers):
        true, bias, error, noise = (
            f"{own[solver][key]['bowl']:.3f}" if key in own[solver] else ""
            for key in ("true", "bias", "bias_error", "noise")
        )
        lines.append([solver, true, bias and f"{bias} ± {error}", noise])
    return _markdown(["Solver", "Median true value", "Reported − true", "Median `noise`"], lines)


def problem_table(label: str, own: dict, names: list[str]) -> str:
    shares = {
        solver: own[solver].get("shares", {}) for solver in ROWS[label].solvers if solver in own
    }
    lines = [
        [solver, *(f"{each[name]:.2f}" if name in each else "" for name in names)]
        for solver, each in shares.items()
    ]
    return _markdown([label, *names], lines)


def _markdown(header: list[str], lines: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(each)} |" for each in [header, ["---"] * len(header), *lines])


def update_page(kept: dict) -> None:
    """Writes a table under each comment such as `inexact.py: fits` or `inexact.py: fits other`."""
    text = before = PAGE.read_text(encoding="utf-8")
    for name, half in itertools.product(FIELDS, HALVES):
        marker = f"<!-- inexact.py: {name if half == 'all' else f'{name} {half}'} -->\n"
        new = table([label for label, row in ROWS.items() if row.set == name], kept, half)
        text = re.sub(rf"{marker}(\n(\|.*\n)+)?", f"{marker}\n{new}\n", text)
    if text != before:
        PAGE.write_text(text, encoding="utf-8")


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, nargs="?", help="with NIST's .dat files, for the fits")
    add("--sets", nargs="+", choices=FIELDS, default=list(FIELDS))
    add("--rows", nargs="+", default=["*"], help="such as fits-100-printed, '*-100-*' or '*-10d-*'")
    add(
        "--solvers",
        nargs="*",
        choices=[*OURS, *PEERS, "peers"],
        default=list(OURS),
        help="the default is ours; none: only show",
    )
    add("--half", choices=HALVES, default="all")
    add("--problems", nargs="+", help="numbers, or names of fits")
    add("--runs", type=int, help="for each problem")
    add("--first-seed", type=int, default=1, help="which is also BBOB's instance")
    add("--jobs", type=int, default=1)
    add("--per-problem", action="store_true", help="show each problem's share too")
    add("--print-only", action="store_true", help="keep nothing")
    add("--resume", action="store_true", help="measure only what has no figure yet")
    given = parser.parse_args()
    given.print_only |= given.half != "all" or bool(given.problems) or given.first_seed != 1
    given.solvers += list(PEERS) if "peers" in given.solvers else []
    given.rows = {
        label: row
        for label, row in ROWS.items()
        if row.set in given.sets and any(fnmatch(label, pattern) for pattern in given.rows)
    }
    if not given.rows:
        parser.error(f"no row is chosen; they are {', '.join(ROWS)}")
    if given.solvers and any(row.set == "fits" for row in given.rows.values()):
        files = [Path(given.folder or "", f"{name}.dat") for name in FITS.split()]
        if not all(file.exists() for file in files):
            parser.error(f"the fits need a folder with NIST's .dat files of {FITS}")
    return given


def chosen(row: Row, given: argparse.Namespace) -> list[str]:
    return [name for name in row.names(given.half) if name in (given.problems or [name])]


def run(given: argparse.Namespace) -> dict:
    """The kept figures, with the new ones in their place."""
    figures, unsaved, work = load(), {}, []
    for label, row in given.rows.items():
        for solver in [name for name in row.solvers if name in given.solvers]:
            own = figures.setdefault(label, {})
            if not (given.resume and solver in own):
                own[solver] = unsaved[label, solver] = {"runs": given.runs or row.runs(solver)}
            seeds = range(given.first_seed, given.first_seed + own[solver]["runs"])
            done = own[solver].get("true" if row.set == "bowl" else "shares", {})
            work += [(label, solver, n, seeds) for n in chosen(row, given) if n not in done]
    calls = (joblib.delayed(measure)(ROWS[label], *rest, given.folder) for label, *rest in work)
    results = joblib.Parallel(given.jobs, return_as="generator")(calls)
    for found, (label, solver, name, _) in zip(results, work, strict=True):
        own = figures[label][solver]
        for key, value in found.items():
            own.setdefault(key, {})[name] = value
        if not given.print_only:  # the first call drops the old figures, so that --resume works
            keep(unsaved | {(label, solver): own})
            unsaved = {}
    return figures


def main() -> None:
    given = parse()
    figures = run(given)
    for name in dict.fromkeys(row.set for row in given.rows.values()):
        labels = [label for label, row in given.rows.items() if row.set == name]
        for half in HALVES if given.half == "all" and name != "bowl" else [given.half]:
            print(f"\n{name}, {half}\n{table(labels, figures, half, given.problems)}")
        for label in labels if given.per_problem and name != "bowl" else []:
            print(f"\n{problem_table(label, figures.get(label, {}), chosen(ROWS[label], given))}")
    if not given.print_only:
        update_page(load())


if __name__ == "__main__":
    main()
