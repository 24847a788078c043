"""Our algorithms beside pymoo's DE on pymoo's constrained problems, with equal evaluations."""

import argparse
from pathlib import Path

import de100_ext as de

PROBLEMS = "g1", "g4", "g6", "g7", "g9", "pressure_vessel", "cantilevered_beam"


def cell(summary: dict, name: str, key: str) -> str:
    """The feasible runs' median, how many there are if not all, and the test against the leader."""
    result = summary["standings"]["problems"][key]["algorithms"][name]
    if not result["feasible"]:
        return "none feasible"
    text = f"{result['median'] + (summary['problems'][key]['f_opt'] or 0):.12g}"
    if result["feasible"] < result["runs"]:
        text += f" ({result['feasible']} of {result['runs']} feasible)"
    return f"{text} {result['sign'] or ''}".strip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithms", nargs="+", default=["lshade", "pymoo-de"])
    parser.add_argument("--runs", type=int, default=11)
    parser.add_argument("--max-evals", type=float, default=1e5)
    parser.add_argument("--out", type=Path, default="out/constrained", help="the study's folder")
    given = parser.parse_args()
    names, keys = given.algorithms, [f"pymoo:{problem}" for problem in PROBLEMS]
    summary = de.compare(
        names, keys, given.out, runs=given.runs, max_evals=given.max_evals, progress=True
    )
    print(f"| Problem | {' | '.join(names)} |\n{'|---' * (len(names) + 1)}|")
    for problem, key in zip(PROBLEMS, keys, strict=True):
        print(f"| {problem} | {' | '.join(cell(summary, name, key) for name in names)} |")
    leader = summary["standings"]["leader"]
    print(f"\nMedian values. +, = and -: better than {leader}, not told apart from it, or worse.")
    print(summary["verdict"]["headline"])


if __name__ == "__main__":
    main()
