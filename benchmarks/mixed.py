"""Categories, switches and counts beside reals: the share of targets hit within the budget.

The figures are kept in docs/results/mixed.json, from which the table in docs/results.md is made.
By default our solvers are measured again, and the peers' figures stay. With --half or --first-seed,
nothing is kept. The tuning half of a set is every other problem, from the first.

`--cost` only times AutoDE and L-SHADE beside MixedVariableGA, on two cheap problems.
"""

import argparse
import json
import re
import time
import warnings
from pathlib import Path

import joblib
import numpy as np

import mixed_problems
from mixed_designs import DESIGNS
from mixed_solvers import OURS, PEERS

DOCS = Path(__file__).parents[1] / "docs"
FILE, PAGE = DOCS / "results/mixed.json", DOCS / "results.md"
HALVES = {"all": slice(None), "tuning": slice(0, None, 2), "other": slice(1, None, 2)}
TITLES = {"bbob": "BBOB with categories", "design": "Designs"}
PROBLEMS = {"bbob": [str(number) for number in range(1, 25)], "design": list(DESIGNS)}
BUDGETS = {"bbob": [500, 5000], "design": [500, 1000, 5000]}
RUNS = {"bbob": 5, "design": 8}
SORTED = "auto-sorted"  # `auto`, with the options of each Choice as they were listed
SOLVERS = {"auto": OURS["auto"], SORTED: OURS["auto"], **OURS, **PEERS}


def measure(kind: str, name: str, solver: str, seeds: range) -> dict[str, float]:
    """The mean share for each budget. A peer does not know its budget, so one run serves all."""
    budgets = BUDGETS[kind][: 1 if solver == "tpe" else None]  # it takes milliseconds a point
    shares: dict[int, list[float]] = {evals: [] for evals in budgets}
    for seed in seeds:
        for evals in reversed(budgets):
            if evals == budgets[-1] or solver not in PEERS:
                task = getattr(mixed_problems, kind)(name, seed)
                with warnings.catch_warnings(action="ignore"):
                    SOLVERS[solver](task if solver == SORTED else task.shuffled(), evals)
            shares[evals].append(task.share(evals))
    return {str(evals): round(float(np.mean(own)), 4) for evals, own in shares.items()}


def load() -> dict:
    """By solver, problem and budget."""
    return json.loads(FILE.read_text()) if FILE.exists() else {}


def keep(solver: str, figures: dict) -> None:
    """With a line for each solver, so that a diff shows what was measured again."""
    kept = load() | {solver: figures}
    lines = [f' "{name}": {json.dumps(kept[name])}' for name in SOLVERS if name in kept]
    draft = FILE.with_suffix(".part")
    draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    draft.replace(FILE)


def table(figures: dict, half: str) -> str:
    lines = [["Problems", "Evaluations", *SOLVERS], ["---"] * (2 + len(SOLVERS))]
    for kind, names in PROBLEMS.items():
        for evals in BUDGETS[kind]:
            means = [_mean(figures.get(each, {}), names[HALVES[half]], evals) for each in SOLVERS]
            lines.append([TITLES[kind], f"{evals:,}", *means])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _mean(own: dict, names: list[str], evals: int) -> str:
    shares = [own.get(name, {}).get(str(evals)) for name in names]
    return "" if None in shares else f"{np.mean(shares):.3f}"


def page_with(figures: dict) -> str:
    """The page, with a table under each comment such as `mixed.py: other`."""
    text = PAGE.read_text(encoding="utf-8")
    for half in HALVES:
        marker = f"<!-- mixed.py: {half} -->\n"
        text = re.sub(rf"{marker}(\n(\|.*\n)+)?", f"{marker}\n{table(figures, half)}\n", text)
    return text


def show_cost(evals: int = 5000, rounds: int = 3) -> None:
    for kind, name in ("bbob", "1"), ("design", "unit_commitment"):
        seconds = dict.fromkeys([*OURS, "mixed-ga"], np.inf)
        for seed in range(1, 2 + rounds):  # the first may compile
            for solver in seconds:
                task, began = getattr(mixed_problems, kind)(name, seed), time.perf_counter()
                SOLVERS[solver](task, evals)
                seconds[solver] = min(seconds[solver], time.perf_counter() - began)
        for solver, own in seconds.items():
            ratio = own / seconds["mixed-ga"]
            print(f"{kind} {name}, {solver}: {own / evals * 1e6:.0f} µs a point, {ratio:.3f} times")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--solvers", nargs="*", choices=SOLVERS, default=[SORTED, *OURS], help="none: only show")
    add("--half", choices=HALVES, default="all")
    add("--first-seed", type=int, default=1, help="which is also BBOB's instance")
    add("--jobs", type=int, default=1)
    add("--resume", action="store_true", help="measure only what has no figure yet")
    add("--cost", action="store_true")
    given = parser.parse_args()
    if given.cost:
        show_cost()
        return
    is_kept = given.half == "all" and given.first_seed == 1
    figures = load() if is_kept else {}
    for solver in given.solvers:
        own = figures[solver] = figures.get(solver, {}) if given.resume else {}
        work = [
            (kind, name, solver, range(given.first_seed, given.first_seed + RUNS[kind]))
            for kind, names in PROBLEMS.items()
            for name in names[HALVES[given.half]]
            if name not in own
        ]
        calls = (joblib.delayed(measure)(*each) for each in work)
        results = joblib.Parallel(given.jobs, return_as="generator")(calls)
        for shares, (_, name, *_) in zip(results, work, strict=True):
            own[name] = shares
            if is_kept:
                keep(solver, own)
    for half in HALVES if given.half == "all" else [given.half]:
        print(f"\n{half}\n{table(figures, half)}")
    if is_kept:
        PAGE.write_text(page_with(load()), encoding="utf-8")


if __name__ == "__main__":
    main()
