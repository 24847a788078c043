"""Print each batch of `auto`'s first descent from the best point, in one of the scenarios.

A line shows the descent as it asks for that batch; `descent/state.py` explains the fields. After
them come the value and the violation that a try then gave, and the points of each searcher.
"""

import argparse

import scenarios
from de100_ext.algorithms.auto.roster import DESCENT, NAMES
from de100_ext.algorithms.descent.state import Phase, Reason

LAYOUT = "{:>5}  {:>5}  {:11}  {:>5}  {:>9}  {:13}  {:9}  {:8}  {:13}  {:9}  {}"
COLUMNS = ["batch", "evals", "phase", "stage", "iteration", "value", "gain", "t"]
HEADER = LAYOUT.format(*COLUMNS, "value of try", "violation", "points")


def main_descent(run):
    return run._engine.own.searchers.descent.from_best.descent


def cells_before(run):
    descent = main_descent(run)
    progress = descent.progress
    counts = run.n_gen, run.n_evals, Phase(progress["phase"]).name, progress["stage"]
    return *counts, progress["iterations"], f"{descent.at.f[0]:.7g}", f"{progress['gain']:.3g}"


def trace(**settings):
    """Return the lines, and the reason for which the descent ended."""
    lines, reason, unfinished = [], Reason.NONE, None

    def watch(run, points):
        nonlocal reason, unfinished
        if unfinished:
            lines.append(unfinished())
        unfinished = None if reason or not run.n_gen else begin_line(run)
        reason = reason or Reason(main_descent(run).progress["reason"])

    scenarios.run("auto", **settings, watch=watch)
    return [*lines, unfinished()] if unfinished else lines, reason


def begin_line(run):
    """Return a function that gives the whole line, once the batch has been told."""
    turns, trials = run._engine.own.turns, run._engine.state.trials
    progress, cells, place = main_descent(run).progress, cells_before(run), turns[DESCENT]["first"]
    counts = zip(NAMES, turns["count"], strict=True)
    points = ", ".join(f"{name} {count}" for name, count in counts if count)
    if progress["phase"] != Phase.STEP or not turns[DESCENT]["count"]:
        return lambda: LAYOUT.format(*cells, "", "", "", points)
    t = f"{progress['t']:.3g}"
    return lambda: LAYOUT.format(
        *cells, t, f"{trials.f[place]:.7g}", f"{trials.violation[place]:.3g}", points
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", choices=scenarios.ALL)
    lines, reason = trace(**scenarios.ALL[parser.parse_args().scenario])
    print(HEADER, *lines, f"It ended as {reason.name}." if reason else "It was cut off.", sep="\n")
