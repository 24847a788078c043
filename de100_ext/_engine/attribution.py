"""Which searcher asked for each evaluation, and which one found the best point.

Each of `Algorithm.searchers` has an account in `State.accounts`, and claims its part of every batch
there. Points that nobody claims are the algorithm's own, so one without searchers does nothing.
"""

from collections.abc import Mapping
from typing import TypeAlias

from .._compiled.jit import inline
from .state import Account, State

UNKNOWN = "unknown"  # the searcher of evaluations that were saved before accounts were kept

Accounts: TypeAlias = Mapping[str, Account]  # by the searcher's name


@inline
def claim(account: Account, first: int, count: int) -> None:
    """Say which points of the new batch are this searcher's."""
    account.first, account.count = first, count


@inline
def settle(state: State) -> None:
    """Book the batch just told. The budget may have cut it short."""
    run, best = state.run, state.best.eval_index[0]
    place_of_best = best - (run.n_evals - run.told)
    is_found = run.improved and not run.is_random  # else the algorithm says who has found it
    for account in state.accounts:
        account.evals += max(0, min(account.count, run.told - account.first))
        if is_found and account.first <= place_of_best < account.first + account.count:
            account.found = best
        account.count = 0


def evals_by_searcher(accounts: Accounts, n_evals: int, own_name: str) -> dict[str, int]:
    claimed = {name: int(account["evals"]) for name, account in accounts.items()}
    return {own_name: n_evals - sum(claimed.values()), **claimed}


def finder_of(accounts: Accounts, best_evaluation: int, own_name: str) -> str:
    """The name of the searcher whose evaluation gave the best point that has been told."""
    finders = (name for name, account in accounts.items() if account["found"] == best_evaluation)
    return next(finders, own_name)


def asker_of(accounts: Accounts, place: int, own_name: str) -> str:
    """The name of the searcher that asked for this point of the pending batch."""
    askers = (name for name, each in accounts.items() if 0 <= place - each["first"] < each["count"])
    return next(askers, own_name)
