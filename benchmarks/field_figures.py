"""The figures that field.py keeps, by row and algorithm, and the tables that show them.

An algorithm's figures have `shares` and `infeasible` runs by function, and how many `runs` each
function had. Those from before this file have only `means`, and name their `processor`.
"""

import json
import re
from pathlib import Path

import numpy as np

import de100_ext as de

DOCS = Path(__file__).parents[1] / "docs"
FILE, PICTURE, PAGE = DOCS / "results/field.json", DOCS / "results/field.png", DOCS / "results.md"
PARITIES = {"all": (0, 1), "odd": (1,), "even": (0,)}
COLUMNS = {  # each shows the best of its algorithms
    "auto": ["auto"],
    "Our others": [name for name in de.ALGORITHMS if name != "auto"],
    "SLSQP": ["scipy-slsqp"],
    "lq-CMA-ES": ["lq-cmaes"],
    "CMA-ES": ["bipop-cma-es", "ipop-cma-es"],
    "Annealing": ["scipy-annealing"],
    "scipy's DE": ["scipy-de"],
    "minionpy": ["minion-jso", "minion-lsrtde", "minion-arrde", "minion-rdex"],
}


def load() -> dict:
    return json.loads(FILE.read_text())


def save(kept: dict) -> None:
    """With a line for each algorithm in a row, so that a diff shows what was measured again."""
    rows = []
    for label, own in kept.items():
        lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(own[name])}" for name in own)
        rows.append(f' "{label}": {{\n{lines}\n }}')
    FILE.write_text("{\n" + ",\n".join(rows) + "\n}\n")


def means(row, own: dict, part: str = "all") -> dict[str, float]:
    """Of the algorithms that have figures for all of these functions."""
    found, numbers = {}, [str(number) for number in row.numbers(part)]
    for name, figures in own.items():
        if part in figures.get("means", {}):
            found[name] = figures["means"][part]
        elif set(numbers) <= set(figures.get("shares", {})):
            found[name] = round(float(np.mean([figures["shares"][n] for n in numbers])), 3)
    return found


def standing(rows: dict, kept: dict) -> dict[str, dict[str, float]]:
    """By the rows' titles and COLUMNS."""
    found = {}
    for label, row in rows.items():
        shares = means(row, kept[label])
        best = {column: _best(shares, names) for column, names in COLUMNS.items()}
        found[row.title] = {column: shares[name] for column, name in best.items() if name}
    return found


def full_table(rows: dict, shown: dict, part: str) -> str:
    shares = {label: means(rows[label], own, part) for label, own in shown.items()}
    names = list(dict.fromkeys(name for own in shares.values() for name in own))
    lines = [
        [label, *(_cell(rows[label], own, shares[label], name, part) for name in names)]
        for label, own in shown.items()
    ]
    return _markdown(["Row", *names], lines)


def update_page(rows: dict, kept: dict) -> None:
    """Replaces the table under each of two comments."""
    tables = {"standing": _standing_table(rows, kept), "halves": _halves_table(rows, kept)}
    text = PAGE.read_text(encoding="utf-8")
    for name, table in tables.items():
        text = re.sub(rf"(<!-- field.py: {name} -->\n\n)(\|.*\n)+", rf"\g<1>{table}\n", text)
    PAGE.write_text(text, encoding="utf-8")


def _standing_table(rows: dict, kept: dict) -> str:
    lines = []
    for label, row in rows.items():
        shares, cells = means(row, kept[label]), []
        for names in COLUMNS.values():
            name = _best(shares, names)
            which = f" `{name.removeprefix('minion-')}`" if name and len(names) > 2 else ""
            cells.append(_cell(row, kept[label], shares, name, "all") + which)
        lines.append([row.title, *cells])
    return _markdown(["Suite, evaluations", *COLUMNS], lines)


def _halves_table(rows: dict, kept: dict) -> str:
    lines = []
    for label, row in rows.items():
        lines.append([row.title])
        for part in "odd", "even":
            shares = means(row, kept[label], part)
            rival = _best(shares, [name for name in shares if name != "auto"])
            lines[-1] += [
                f"{shares[name]:.3f}" if name in shares else "" for name in ("auto", rival)
            ]
    return _markdown(
        ["Suite, evaluations", "Odd: auto", "Best other", "Even: auto", "Best other"], lines
    )


def _best(shares: dict[str, float], names: list[str]) -> str | None:
    return max((name for name in names if name in shares), key=shares.get, default=None)


def _cell(row, own: dict, shares: dict[str, float], name: str | None, part: str) -> str:
    if name not in shares:
        return ""
    figures, text = own[name], f"{shares[name]:.3f}"
    text = f"**{text}**" if shares[name] == max(shares.values()) else text
    if "processor" in figures:
        return f"{text}†"
    if figures["runs"] < row.runs * row.instances:
        same = {"shares": own.get("auto", {}).get("shares_on_lq_instances", {})}
        beside = "".join(f"; auto {x:.3f}" for x in means(row, {"auto": same}, part).values())
        text += f" ({figures['runs']} of {row.instances} instances{beside})"
    infeasible = sum(figures["infeasible"].get(str(n), 0) for n in row.numbers(part))
    return f"{text} ({infeasible} infeasible)" if infeasible else text


def _markdown(header: list[str], lines: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(each)} |" for each in [header, ["---"] * len(header), *lines])
