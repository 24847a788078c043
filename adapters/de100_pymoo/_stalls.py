"""Keep pymoo's stall criteria from mistaking a search that still explores for one that is over.

They watch only the best point. That can stand still for a hundred generations while a large
population gains ground behind it.
"""

from collections.abc import Iterable

import numpy as np
from pymoo.core.termination import Termination
from pymoo.termination.cv import ConstraintViolationTermination
from pymoo.termination.delta import DeltaToleranceTermination
from pymoo.termination.xtol import DesignSpaceTermination

from de100_ext import Optimizer
from de100_ext.run import Members

from ._termination import Target

_SAME_VALUE = 1e-12  # relative
_STAGNANT_SHARE = 0.4  # of the run; under pure noise, the median member is half as old as the run
_STAGNANT_GENERATIONS = 100
_SUSPICIOUS_BATCHES = 10


def hold_back(criteria: Iterable[Termination], run: Optimizer) -> None:
    """Each stall criterion starts counting anew, unless the population has stalled too."""
    watchers = [each for each in criteria if isinstance(each, DeltaToleranceTermination)]
    if watchers and run.n_gen and not _is_stagnant(members := run.population, run.n_evals):
        for each in watchers:
            if not _has_converged(members, each, run):
                each.data = None  # its last look at the best point


def ended_by_unseen_stall(criteria: Iterable[Termination], run: Optimizer, batch: int) -> bool:
    """Whether a criterion of the user's own seems to have made that mistake."""
    members = run.population
    return (
        any(each.has_terminated() and _is_users_own(each) for each in criteria)
        and not any(each.force_termination for each in criteria)
        and not run.done
        and run.n_evals - run.driver.best_evaluation > _SUSPICIOUS_BATCHES * batch
        and not _is_stagnant(members, run.n_evals)
        and _spread(members.f) > 1e-3 * max(1.0, abs(run.best_f))
    )


def _is_users_own(criterion: Termination) -> bool:
    return not (isinstance(criterion, Target) or type(criterion).__module__.startswith("pymoo."))


def _has_converged(members: Members, criterion: DeltaToleranceTermination, run: Optimizer) -> bool:
    """Whether half of the members are within the criterion's tolerance of the best one."""
    if isinstance(criterion, ConstraintViolationTermination):
        return _spread(members.violation) <= criterion.tol
    values = np.where(members.violation > 0, np.inf, members.f)
    if not isinstance(criterion, DesignSpaceTermination):
        return _spread(values) <= criterion.tol
    box = run.driver.box
    distances = np.abs(members.x - run.best_x) / np.maximum(box.high - box.low, 1e-300)
    on_a_plateau = _spread(values) <= _SAME_VALUE * abs(run.best_f)
    return on_a_plateau or np.median(distances.max(axis=1)) <= criterion.tol


def _spread(values: np.ndarray) -> float:
    """From the least to the median. NaN counts as infinite."""
    ordered = np.sort(np.nan_to_num(values, nan=np.inf, posinf=np.inf, neginf=-np.inf))
    least, median = ordered[[0, len(ordered) // 2]].tolist()
    return 0.0 if least == median else median - least


def _is_stagnant(members: Members, n_evals: int) -> bool:
    """Whether most members have gone unbeaten for much of the run, as happens under noise."""
    age = n_evals - np.median(members.evaluation)
    return age > max(_STAGNANT_SHARE * n_evals, _STAGNANT_GENERATIONS * len(members.f))
