"""Writes the kept measurements into the docs: each table under its marker, and the picture.

A marker is a line such as `<!-- table: scores -->`. Sentences with figures are written by hand, and
this script prints those of `claims` that a page lacks.
"""

import re
from pathlib import Path

import challenge_tables
import field_picture
import field_tables
import kept

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "docs" / name for name in ("results.md", "auto.md", "speed.md")]
PICTURE = kept.FOLDER / "field.png"
AS_KEPT = "searchers", "batches", "cec2014", "authors", "minionpy"
TIMED = (
    *("algorithms", "functions", "front_ends", "mixed_variables", "rows", "scaling"),
    *("threads", "memory", "fit memory", "start_up"),
)
MARKED = re.compile(r"^<!-- table: (.*) -->\n(?:\n(?:\|.*\n)+)?", re.MULTILINE)


def tables() -> dict[str, str]:
    records = kept.load("tables")
    plain = {
        name: kept.markdown(records[name]["header"], records[name]["rows"])
        for name in AS_KEPT + TIMED
    }
    return plain | field_tables.tables() | challenge_tables.tables()


def filled(text: str, made: dict[str, str]) -> str:
    return MARKED.sub(lambda found: f"<!-- table: {found[1]} -->\n\n{made[found[1]]}\n", text)


def span(table: str, ours: tuple[str, ...]) -> str:
    """Of the rows whose names start so. Rounded down, to say no more than was measured."""
    rows = kept.load("tables")[table]["rows"]
    ratios = [float(row[-1].removesuffix("×")) for row in rows if row[0].startswith(ours)]
    return f"{int(min(ratios))} to {int(max(ratios))} times"


def claims() -> dict[str, list[str]]:
    """By page, the words that it must have. The README has no other measured figure."""
    totals = {name: challenge_tables.entry(name)["total"] for name in challenge_tables.TITLES}
    published = {name: sum(own) for name, own in challenge_tables.PUBLISHED_SCORES.items()}
    scores = [
        f"{challenge_tables.TITLES[name]} {totals[name]:.3g} ({published[name]:.3g})"
        for name in published
    ]
    compiled = [f"compiled {name}," for name in challenge_tables.TITLES if name != "auto"]
    in_pymoo = "pymoo `LSHADE`", "pymoo `MLSHADE`", "pymoo `Lite", "pymoo `JDE100`", "pymoo `Hy"
    return {
        "README.md": [
            field_tables.tally(),
            f"{', '.join(scores[:-1])} and {scores[-1]}",
            f"`auto` scores {totals['auto']:g}",
            f"{span('algorithms', tuple(compiled))} as fast as the C++",
            f"{span('front_ends', in_pymoo)} as fast as pymoo's `DE`",
            kept.load("tables")["algorithms"]["processor"],
        ],
        "docs/results.md": [field_tables.tally()],
    }


def words_of(page: str) -> str:
    """On one line, and with each link as its text."""
    text = re.sub(r"!?\[([^]]*)\]\([^)]*\)", r"\1", (ROOT / page).read_text(encoding="utf-8"))
    return " ".join(text.split())


def main() -> None:
    made = tables()
    for page in PAGES:
        page.write_text(filled(page.read_text(encoding="utf-8"), made), encoding="utf-8")
    field_picture.draw(field_tables.pictured(), PICTURE)
    for page, phrases in claims().items():
        for phrase in phrases:
            if phrase not in words_of(page):
                print(f"{page} should say: {phrase}")


if __name__ == "__main__":
    main()
