"""The tables that the docs make of the stored studies of the 100-Digit Challenge."""

import numpy as np

import kept

TITLES = {
    "auto": "auto",
    "jde100": "jDE100",
    "hydedf": "HyDE-DF",
    "mlshade": "mL-SHADE",
    "liteshade": "liteSHADE",
    "lshade": "L-SHADE",
}
BASELINES = {"pymoo-de": "pymoo's DE", "pymoo-cmaes": "pymoo's CMA-ES"}
FUNCTIONS = [f"F{number}" for number in range(1, 11)]
# From the papers on jDE100, HyDE-DF and mL-SHADE; the last also reports L-SHADE.
PUBLISHED_SCORES = {
    "jde100": (10, 10, 10, 10, 10, 10, 10, 10, 10, 10),
    "hydedf": (10, 10, 10, 10, 10, 10, 10, 10, 3, 10),
    "mlshade": (10, 10, 10, 10, 10, 10, 5.04, 1, 2.16, 10),
    "lshade": (10, 10, 7.16, 0.24, 10, 10, 1, 1, 2.04, 10),
}
JDE100_MEAN_EVALS = 1.9e5, 2.3e6, 8.9e5, 4.0e5, 1.9e5, 3.5e4, 1.1e7, 6.4e8, 9.4e8, 9.6e5


def entry(name: str) -> dict:
    return kept.load(name)["algorithms"][name]


def scores(own: dict) -> list[float]:
    return [series["score"] for series in own["functions"].values()]


def score_row(title: str, values: list[float] | tuple[float, ...]) -> list[str]:
    return [title, *(f"{each:g}" for each in values), f"**{sum(values):g}**"]


def mean_evals(name: str) -> list[float]:
    """On each function, over the better half of the runs."""
    return [
        float(np.mean([series["runs"][run - 1]["evals"] for run in series["better_half"]]))
        for series in entry(name)["functions"].values()
    ]


def short(number: float) -> str:
    mantissa, exponent = f"{number:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def full_protocol() -> str:
    rows = []
    for name, title in TITLES.items():
        rows.append(score_row(f"[{title}](results/{name}.json)", scores(entry(name))))
        rows += [score_row("published", PUBLISHED_SCORES[name])] if name in PUBLISHED_SCORES else []
    return kept.markdown(["Algorithm", *FUNCTIONS, "Total"], rows)


def evaluations() -> str:
    moved = [float(row[-1]) for row in kept.load("tables")["moved boxes"]["rows"]]
    rows = {
        "auto": mean_evals("auto"),
        "auto, moved": moved,
        "jDE100": mean_evals("jde100"),
        "jDE100, published": JDE100_MEAN_EVALS,
    }
    cells = [[title, *map(short, own)] for title, own in rows.items()]
    return kept.markdown(["Algorithm", *FUNCTIONS], cells)


def equal_budget() -> str:
    entries = kept.load("equal-budget")["algorithms"]
    ordered = sorted(entries, key=lambda name: -entries[name]["total"])
    rows = [score_row((TITLES | BASELINES)[name], scores(entries[name])) for name in ordered]
    return kept.markdown(["Algorithm", *FUNCTIONS, "Total"], rows)


def tables() -> dict[str, str]:
    return {"scores": full_protocol(), "evaluations": evaluations(), "equal budget": equal_budget()}
