"""How our solver stands to its peers in one row of field.py."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from row import Row

SMALLEST_GAP = 0.01  # of the targets; less than this is level, however sure it is


class Standing(NamedTuple):
    verdict: str
    means: dict[str, float]  # by solver
    peers: list[str]  # the best first
    infeasible: dict[str, int]  # runs, by solver
    where_tuned: float  # our mean on the problems that it was tuned on


def is_clearly_above_zero(mean: float, error: float, freedom: int) -> bool:
    """By a two-sided t-test at 5%."""
    return bool(mean > max(SMALLEST_GAP, stats.t.ppf(0.975, freedom) * error))


def leads_across_problems(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """Each has a row of runs for each problem."""
    leads = (ours - theirs).mean(axis=1)
    return is_clearly_above_zero(leads.mean(), stats.sem(leads), len(leads) - 1)


def leads_on_average(one: np.ndarray, other: np.ndarray) -> bool:
    """By more than the luck of the runs, though a single problem may make all of the lead."""
    gaps = one - other
    problems, runs = gaps.shape
    error = np.sqrt(gaps.var(axis=1, ddof=1).mean() / gaps.size)
    return is_clearly_above_zero(gaps.mean(), error, problems * (runs - 1))


def leads_without_any_one_problem(ours: np.ndarray, theirs: np.ndarray) -> bool:
    others = ~np.eye(len(ours), dtype=bool)
    return all(leads_on_average(ours[rest], theirs[rest]) for rest in others)


def verdict(ours: np.ndarray, peers: list[np.ndarray]) -> str:
    """A peer's lead counts even if it rests on one problem, and ours does not."""
    if any(leads_on_average(peer, ours) for peer in peers):
        return "behind"
    if not all(leads_without_any_one_problem(ours, peer) for peer in peers):
        return "level"
    return "ahead" if all(leads_across_problems(ours, peer) for peer in peers) else "partly ahead"


def runs_on(problems: tuple[str, ...], record: dict) -> np.ndarray:
    """A row of shares for each problem, with NaN for a run that ended infeasible."""
    return np.array([record["shares"][name] for name in problems], float)


def standing(label: str, row: Row, records: dict) -> Standing:
    """Raises KeyError unless every solver has every problem."""
    runs = {each: runs_on(row.compared_on, records[f"{label} {each}"]) for each in row.solvers}
    shares = {solver: np.nan_to_num(own) for solver, own in runs.items()}
    means = {solver: float(own.mean()) for solver, own in shares.items()}
    found = verdict(shares[row.ours], [shares[peer] for peer in row.peers])
    peers = sorted(row.peers, key=lambda peer: -means[peer])
    infeasible = {solver: int(np.isnan(own).sum()) for solver, own in runs.items()}
    tuned = np.nan_to_num(runs_on(row.tuning, records[f"{label} {row.ours}"]))
    return Standing(found, means, peers, infeasible, float(tuned.mean()))
