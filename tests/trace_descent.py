"""Print each batch of `auto`'s first descent from the best point, in one of the scenarios.

A line shows the descent as it asks for that batch. `descent/state.py` explains the fields.
"""

import argparse

import scenarios
from de100_ext.algorithms.auto.roster import NAMES
from de100_ext.algorithms.descent.state import Phase, Reason

HEADER = "batch  evals  phase        stage  iteration  t         value          gain       points"


def main_descent(run):
    return run._engine.own.searchers.descent.from_best.descent


def line(run):
    descent, turns = main_descent(run), zip(NAMES, run._engine.own.turns, strict=True)
    progress = descent.progress
    points = ", ".join(f"{name} {turn['count']}" for name, turn in turns if turn["count"])
    t = f"{progress['t']:.3g}" if progress["phase"] == Phase.STEP else ""
    return (
        f"{run.n_gen:5}  {run.n_evals:5}  {Phase(progress['phase']).name:11}  "
        f"{progress['stage']:5}  {progress['iterations']:9}  {t:8}  "
        f"{descent.at.f[0]:<13.7g}  {progress['gain']:<9.3g}  {points}"
    )


def trace(**settings):
    """Return the lines, and the reason for which the descent ended."""
    lines, reason = [], Reason.NONE

    def watch(run, points):
        nonlocal reason
        if run.n_gen and not reason:
            lines.append(line(run))
            reason = Reason(main_descent(run).progress["reason"])

    scenarios.run("auto", **settings, watch=watch)
    return lines, reason


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", choices=scenarios.ALL)
    lines, reason = trace(**scenarios.ALL[parser.parse_args().scenario])
    print(HEADER, *lines, f"It ended as {reason.name}." if reason else "It was cut off.", sep="\n")
