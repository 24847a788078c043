"""Our algorithms beside other libraries': the share of targets hit within the budget.

Every run's share is kept in docs/results/field.json, and `pages.py` writes the tables from that.
Without --again, only what has no figure yet is measured, so the script can be stopped and started.
Measuring everything takes some hours, most of them in the slow peers.
"""

import argparse
import os
from fnmatch import fnmatch

import inexact
import kept
import mixed
import suites
from de100_ext._study.baselines import BASELINES
from de100_ext._study.entries import load_solver
from de100_ext.algorithms import REGISTRY, find
from row import Row, Shares
from solvers import SOLVERS

ROWS: dict[str, Row] = suites.ROWS | mixed.ROWS | inexact.ROWS


def revision(solver: str) -> int | None:
    """Of the solvers that the package has, as they are today."""
    name = "auto" if solver == "least_squares" else solver
    if name in REGISTRY:
        return find(name).revision
    if name.startswith("pymoo-"):
        return load_solver(name, {}).revision
    return BASELINES[name].revision if name in BASELINES else None


def rounded(shares: Shares) -> Shares:
    return {name: [each and round(each, 3) for each in runs] for name, runs in shares.items()}


def measure(label: str, solver: str, jobs: int) -> None:
    """Keeps each problem as it ends. Runs of another revision are dropped."""
    key, row = f"{label} {solver}", ROWS[label]
    record = kept.load("field").get(key)
    shares = record["shares"] if record and record["revision"] == revision(solver) else {}
    missing = [name for name in row.problems_of(solver) if name not in shares]
    for found in row.measure(solver, missing, 1, jobs) if missing else ():
        shares |= rounded(found)
        made = kept.circumstances(*SOLVERS[solver].libraries)
        kept.keep("field", {key: made | {"revision": revision(solver), "shares": shares}})


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--rows", nargs="+", default=["*"], help=f"names or patterns, of {', '.join(ROWS)}")
    add("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS), metavar="SOLVER")
    add("--again", action="store_true", help="first drop these solvers' figures in these rows")
    add("--try", dest="trial", type=int, metavar="FIRST_SEED", help="on the tuning part; keep none")
    add("--jobs", type=int, default=os.cpu_count())
    given = parser.parse_args()
    given.pairs = [
        (label, solver)
        for label, row in ROWS.items()
        for solver in row.solvers
        if solver in given.solvers and any(fnmatch(label, pattern) for pattern in given.rows)
    ]
    if not given.pairs:
        parser.error("none of these solvers is in any of these rows")
    return given


def main() -> None:
    given = parse()
    if given.trial is not None:
        for label, solver in given.pairs:
            row = ROWS[label]
            found = row.measure(solver, list(row.tuning), given.trial, given.jobs)
            runs = [each or 0 for some in found for runs in some.values() for each in runs]
            print(f"{label} {solver}: {sum(runs) / len(runs):.3f}", flush=True)
        return
    if given.again:
        kept.keep("field", {f"{label} {solver}": {} for label, solver in given.pairs})
    for label, solver in given.pairs:
        print(label, solver, flush=True)
        measure(label, solver, given.jobs)


if __name__ == "__main__":
    main()
