"""The challenge's rules, each entry's published settings, and the results of 2019."""

from collections.abc import Sequence
from typing import Any

from ..functions._scoring import better_half
from .entries import Settings
from .problems import ProblemSpec
from .record import RunRecord
from .study import Series

RUNS = 50
FUNCTIONS = tuple(range(1, 11))
USUAL_BUDGET = 2_000_000  # mL-SHADE's, and so that of every algorithm with no entry of its own
_BUDGETS = {"jde100": 10**12, "auto": 10**8}

# An entry may tune two parameters for each function. jDE100's are those of its authors' rerun.
_TUNED: dict[str, dict[str, dict[str, Any]]] = {
    "jde100": {
        "4": {"f_low": 0.2},
        "7": {"f_low": 0.2},
        "8": {"f_low": 0.1, "cr_low": 0.1},
        "9": {"f_low": 0.001, "cr_low": 1.0},
    },
    "hydedf": {"7": {"pop_size": 100}, "8": {"pop_size": 200}, "9": {"pop_size": 100}},
    "mlshade": {"3": {"n_stuck": 6}, "9": {"n_stuck": 6}},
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


def tuned_options(algorithm: str, problem: ProblemSpec) -> dict[str, Any]:
    return _TUNED.get(algorithm, {}).get(problem.key, {})


def published_budget(algorithm: str, options: dict[str, Any]) -> int:
    if algorithm == "hydedf":  # 8e6 generations
        return 8_000_000 * (options.get("pop_size") or 50)
    return _BUDGETS.get(algorithm, USUAL_BUDGET)


def has_published_budget(settings: Settings) -> bool:
    return settings.max_evals == published_budget(settings.algorithm, settings.options)


def is_followed(series: Series) -> bool:
    """Whether it has the challenge's runs of one function, with the published settings."""
    settings, problem = series.settings, series.problem
    tuned = tuned_options(settings.algorithm, problem)
    is_published = settings.options == tuned and has_published_budget(settings)
    return bool(problem.rules.digits) and len(series.runs) == RUNS and is_published


def is_decided(records: Sequence[RunRecord], evals: int) -> bool:
    """Whether half were solved within `evals`, so that no run past that point can join them."""
    return sum(each.solved and each.evals <= evals for each in records) >= better_half(len(records))


def best_runs(series: Series) -> list[int]:
    """The numbers of the better half: the solved by their evaluations, then the rest by value."""
    ranked = sorted(series.runs, key=lambda run: _rank_key(run.record))
    return [run.number for run in ranked[: better_half(len(ranked))]]


def _rank_key(record: RunRecord) -> tuple[bool, float]:
    return not record.solved, record.evals if record.solved else record.f


def place_in_2019(total: float) -> int:
    return 1 + sum(other > round(total, 2) for other in TOTALS_2019.values())
