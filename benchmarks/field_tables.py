"""The tables, the sentences and the picture that the docs make of docs/results/field.json."""

from collections import Counter
from fnmatch import fnmatch

import kept
from field import ROWS
from field_picture import Pictured
from solvers import SOLVERS
from standing import Standing, standing

GROUPS = {
    "exact": ["bbob-*", "cec2017-*"],
    "constraints": ["constrained-*"],
    "mixed": ["integers-*", "categories-*", "designs-*"],
    "fits": ["fits-*", "sums-*"],
    "noise": ["rough-*", "noisy-*"],
    "g problems": ["g-*"],
}
# Of each kind of problem, and with no larger share of leads than all the rows have.
PICTURED = (
    *("bbob-5d-250", "bbob-5d-5e3", "bbob-10d-1e5", "constrained-3e3", "constrained-3e4"),
    *("integers-5e3", "categories-500", "designs-5e3"),
    *("fits-exact", "fits-noise", "rough-noise", "noisy-added"),
)
SHOWN_PEERS = 2


def standings() -> dict[str, Standing]:
    records = kept.load("field")
    return {label: standing(label, row, records) for label, row in ROWS.items()}


def share(found: Standing, solver: str) -> str:
    missed = found.infeasible[solver]
    return f"{found.means[solver]:.2f}" + f" ({missed} infeasible)" * bool(missed)


def named(found: Standing, solvers: list[str]) -> str:
    return ", ".join(f"{SOLVERS[each].title} {share(found, each)}" for each in solvers)


def verdicts(found: dict[str, Standing]) -> str:
    header = ["Problems", "Evaluations", "Ours", "Verdict", "The best peers"]
    rows = []
    for label, own in found.items():
        row, peers = ROWS[label], named(own, own.peers[:SHOWN_PEERS])
        rows.append([row.title, row.budget, share(own, row.ours), own.verdict, peers])
    return kept.markdown(header, rows)


def the_rest(found: dict[str, Standing]) -> str:
    rows = []
    for label, own in found.items():
        row = ROWS[label]
        others = sorted([*own.peers[SHOWN_PEERS:], *row.published], key=lambda s: -own.means[s])
        rows += [[f"{row.title}; {row.budget}", named(own, others)]] if others else []
    return kept.markdown(["Problems; evaluations", "The other solvers"], rows)


def both_parts(found: dict[str, Standing]) -> str:
    rows = [
        [row.title, row.budget, f"{own.means[row.ours]:.2f}", f"{own.where_tuned:.2f}"]
        for label, own in found.items()
        if (row := ROWS[label]).held_out
    ]
    return kept.markdown(["Problems", "Evaluations", "Not tuned on", "Tuned on"], rows)


def tables() -> dict[str, str]:
    found = standings()
    groups = {
        name: verdicts({k: own for k, own in found.items() if any(fnmatch(k, p) for p in patterns)})
        for name, patterns in GROUPS.items()
    }
    return groups | {"other solvers": the_rest(found), "tuning": both_parts(found)}


def tally() -> str:
    counts = Counter(own.verdict for label, own in standings().items() if ROWS[label].held_out)
    return (
        f"We made {counts.total()} comparisons on problems that `auto` was not tuned on. It is "
        f"ahead of every peer in {counts['ahead']}, partly ahead in {counts['partly ahead']}, "
        f"level with the best in {counts['level']}, and behind in {counts['behind']}."
    )


def pictured() -> Pictured:
    found, rows = standings(), []
    for label in PICTURED:
        row, own = ROWS[label], found[label]
        solvers = [row.ours, *own.peers[:SHOWN_PEERS]]
        shares = [(SOLVERS[each].title.strip("`"), round(own.means[each], 2)) for each in solvers]
        rows.append((f"{row.title}\n{row.budget} evaluations", own.verdict, shares))
    return rows
