"""The engine's own kernels, which are compiled once and call any algorithm's."""

from typing import Any, NamedTuple

import numpy as np

from .._compiled.jit import inline
from .._compiled.library import Library
from . import attribution, history, linking
from .algorithm import steps_of
from .convergence import call_finish, has_converged
from .linking import Linked
from .presentation import present
from .ranking import INFEASIBLE, assign_ranks
from .state import State, example_state

_ask_step, _tell_step = steps_of(linking.ask, linking.tell)


class Parts(NamedTuple):
    """All of a run that kernels see."""

    state: State
    algorithm: Linked
    history: np.ndarray


@inline
def ask(parts: Parts) -> int:
    """Make a batch unless one is pending, and return its size."""
    state, run = parts.state, parts.state.run
    if run.pending == 0:
        run.pending = min(_ask_step(state, parts.algorithm), run.max_evals - run.n_evals)
        if run.has_integers or run.has_logs or run.strayed:
            present(state.work.box, state.trials.x, state.shown, run.pending, run.has_logs)
    return run.pending


@inline
def tell(parts: Parts) -> bool:
    """Take in the pending batch, and return whether the run is done."""
    state, run = parts.state, parts.state.run
    _tell_step(state, parts.algorithm)
    attribution.settle(state)
    if run.improved:
        history.note_best(parts.history, state.best)
    reached = state.best.rank[0] < INFEASIBLE and state.best.f[0] + run.doubt <= run.target
    return reached or run.n_evals >= run.max_evals or run.n_gen >= run.max_gens


def rank_members(parts: Parts, tolerance: float) -> None:
    assign_ranks(parts.state.pop, parts.state.run.size, tolerance)


def examples() -> dict[str, Any]:
    state = example_state()
    parts = Parts(state, linking.example(), history.allocate())
    return {"parts": parts, "run": state.run, "f": state.pop.f, "rank": state.pop.rank}


KERNELS = Library("engine", [ask, tell, rank_members, has_converged, call_finish], examples)
