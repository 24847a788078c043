"""The challenge's rules, each entry's published settings, and the results of 2019."""

from typing import Any

RUNS = 50
FUNCTIONS = tuple(range(1, 11))
USUAL_BUDGET = 2_000_000  # mL-SHADE's, and so that of every algorithm with no entry of its own
_BUDGETS = {"jde100": 10**12, "auto": 10**8}

# An entry may tune two parameters for each function. jDE100's are those of its authors' rerun.
_TUNED: dict[str, dict[int, dict[str, Any]]] = {
    "jde100": {
        4: {"f_low": 0.2},
        7: {"f_low": 0.2},
        8: {"f_low": 0.1, "cr_low": 0.1},
        9: {"f_low": 0.001, "cr_low": 1.0},
    },
    "hydedf": {7: {"pop_size": 100}, 8: {"pop_size": 200}, 9: {"pop_size": 100}},
    "mlshade": {3: {"n_stuck": 6}, 9: {"n_stuck": 6}},
}

# From the papers on jDE100, HyDE-DF and mL-SHADE; the last also reports L-SHADE.
PUBLISHED_SCORES = {
    "jde100": (10, 10, 10, 10, 10, 10, 10, 10, 10, 10),
    "hydedf": (10, 10, 10, 10, 10, 10, 10, 10, 3, 10),
    "mlshade": (10, 10, 10, 10, 10, 10, 5.04, 1, 2.16, 10),
    "lshade": (10, 10, 7.16, 0.24, 10, 10, 1, 1, 2.04, 10),
}

# The organisers' analysis (Price, Awad, Ali and Suganthan, 2019).
TOTALS_2019 = {
    "jDE100": 100,
    "DISHchain1e+12": 97.12,
    "HyDE-DF": 93,
    "SOMA T3A": 93,
    "ESHADE-USM": 85.52,
    "SOMA Pareto": 85.04,
    "rCIPDE": 85,
    "Co-Op": 84.56,
    "DISH": 83.92,
    "rjDE": 83.52,
    "mL-SHADE": 78.2,
    "GADE": 75.44,
    "CMEAL": 73.44,
    "HTPC": 73.36,
    "UMDE-MS": 70.4,
    "DLABC": 67.88,
    "MiLSHADE-LSP": 60.72,
    "ESP-SOMA": 51.92,
}


def tuned_options(algorithm: str, function: int) -> dict[str, Any]:
    return dict(_TUNED.get(algorithm, {}).get(function, {}))


def published_budget(algorithm: str, options: dict[str, Any]) -> int:
    if algorithm == "hydedf":  # 8e6 generations
        return 8_000_000 * (options.get("pop_size") or 50)
    return _BUDGETS.get(algorithm, USUAL_BUDGET)


def place_in_2019(total: float) -> int:
    return 1 + sum(other > round(total, 2) for other in TOTALS_2019.values())
