"""One descent from start to end: `begin`, and then `ask` and `tell` for as long as it is running.

    begin → DIFFERENCES → begin_steps → STEP → end_iteration → DIFFERENCES → …

STEP repeats while the method's `judge_step` wants another try. When the method finds no step, or an
iteration gains nothing, `refine_or_end` goes back to DIFFERENCES, at a more exact stage, or ends.
"""

import math
from typing import Any

import numpy as np

from ..._checks import NO_LIMIT
from ..._compiled.jit import CHECKED, inline, routine
from ..._compiled.linalg import clear, copy
from ..._engine.state import HIGH, INTEGER_STEP, LOW, State
from ..common.ranges import width
from ..common.traits import ProblemTraits, has_rows
from . import differences
from .interface import Verdict
from .methods import method_of
from .state import USUAL_LENGTH, Descent, Phase, Progress, Reason, end, is_running

_MOST_STAGES = 5
_CLEARLY_LOWER = 1e-10  # relative; finding a known value again is not worth a next stage


def most_points(dim: int) -> int:
    """The most points that one descent puts into one batch."""
    return 2 * min(dim, differences.CHUNK) + 1


@routine
def begin(
    state: State,
    descent: Descent[Any],
    variables: np.ndarray,
    traits: ProblemTraits,
    measuring: bool,
) -> None:
    """Start at `descent.at`, in those of the variables that are continuous, with no limits.

    If `measuring`, the first differences measure the problem's own scale.
    """
    progress, limits, box, f = descent.progress, descent.limits, state.work.box, descent.at.f[0]
    size = progress.size = progress.measured_size = abs(f) if math.isfinite(f) else 0.0
    progress.precision = traits.precision + (traits.noise / size if traits.noise < size else 0.0)
    # A value that is mostly a constant has few digits left for a difference.
    length = math.sqrt(size / traits.spread) / 2 if traits.spread > 0.0 else 0.0
    n = 0
    for j in variables:
        if box[INTEGER_STEP, j] == 0.0:
            descent.variables[n], descent.side[n], descent.is_one_sided[n] = j, 1.0, False
            descent.scale[n], descent.slope[n] = width(box, j), 0.0
            descent.length[n] = max(length, USUAL_LENGTH) * width(box, j)
            n += 1
    clear(descent.direction, state.run.dim)
    clear(descent.step, state.run.dim)
    method_of(descent.method).begin(descent, state.run.dim)
    limits.allowance, limits.rival, limits.best_known = NO_LIMIT, math.inf, math.inf
    progress.n, progress.stage, progress.iterations, progress.gain = n, 0, 0, math.inf
    progress.needs_base, progress.measuring, progress.roughness = has_rows(state), measuring, 0.0
    progress.phase, progress.reason = Phase.DIFFERENCES, Reason.NONE
    differences.open_all(descent)
    if n == 0:
        end(progress, Reason.NO_VARIABLES)
    elif not (math.isfinite(f) or progress.needs_base):
        end(progress, Reason.NO_VALUE)


@inline
def look_ahead_if_idle(progress: Progress, batch_size: int) -> None:
    """With more workers than variables, a batch has room for a speculative gradient."""
    progress.looks_ahead = progress.n < min(batch_size, differences.CHUNK)


@routine
def ask(state: State, descent: Descent[Any], first: int) -> int:
    """Write a try, or differences, or both if it looks ahead. Return their number."""
    progress, box, centre = descent.progress, state.work.box, descent.at.x[0]
    if CHECKED:
        assert is_running(progress), "a descent was asked after its end"
    point = state.trials.x[first]
    copy(point, centre)
    if progress.phase == Phase.DIFFERENCES:
        place = first + progress.needs_base
    else:
        for c in range(progress.n):
            j, move = descent.variables[c], progress.t * descent.direction[c] * descent.scale[c]
            point[j] = min(max(box[LOW, j], descent.origin[c] + move), box[HIGH, j])
        if not progress.looks_ahead:
            return 1
        differences.open_all(descent)
        centre, place = point, first + 1
    count = differences.ask(state, descent, centre, place) - first
    if CHECKED:
        assert 0 < count <= 2 * min(progress.n, differences.CHUNK) + 1, "see `most_points`"
    return count


@routine
def tell(state: State, descent: Descent[Any], first: int, count: int) -> None:
    progress = descent.progress
    if CHECKED:
        assert is_running(progress) and progress.reason == Reason.NONE, "told after its end"
    descent.limits.allowance -= count
    if progress.phase == Phase.STEP:
        if not tell_try(state, descent, first, count):
            return
        first += 1
    elif progress.needs_base:
        method_of(descent.method).read_base(state, descent, first)
        progress.needs_base, first = False, first + 1
    differences.tell(state, descent, first)
    if not differences.go_to_open_variable(descent):
        begin_steps(state, descent)


@inline
def tell_try(state: State, descent: Descent[Any], first: int, count: int) -> bool:
    """Return whether the differences that came along with the try serve the next iteration."""
    progress = descent.progress
    progress.tries, stage = progress.tries + 1, progress.stage
    verdict = method_of(descent.method).judge_step(state, descent, first)
    has_differences = count > 1 and is_same_point(descent.at.x[0], state.trials.x[first])
    # BFGS only wants a better point on the same line, which is worth less than a free gradient.
    if verdict == Verdict.TRY_AGAIN and (has_rows(state) or not has_differences):
        return False
    end_iteration(descent, verdict)
    return has_differences and is_running(progress) and progress.stage == stage


@inline
def is_same_point(a: np.ndarray, b: np.ndarray) -> bool:
    same = True
    for j in range(len(a)):
        same &= a[j] == b[j]
    return same


@inline
def begin_steps(state: State, descent: Descent[Any]) -> None:
    """The gradient is whole, so the method can choose a step."""
    progress, f = descent.progress, descent.at.f[0]
    progress.size = abs(f) if math.isfinite(f) else 0.0
    for c in range(progress.n):
        descent.origin[c] = descent.at.x[0, descent.variables[c]]
        progress.size += abs(descent.slope[c] * descent.origin[c]) / progress.n
    progress.phase, progress.origin_f, progress.t, progress.tries = Phase.STEP, f, 1.0, 0
    has_step = method_of(descent.method).choose_step(state, descent)
    if CHECKED:
        assert not has_step or (progress.promise < 0.0 <= progress.t <= 1.0), "a step leads uphill"
    if progress.measuring:
        progress.measuring, progress.measured_size = False, progress.size
    if not has_step:
        refine_or_end(descent)


@inline
def end_iteration(descent: Descent[Any], verdict: Verdict) -> None:
    progress, limits, f = descent.progress, descent.limits, descent.at.f[0]
    if CHECKED:
        assert not progress.gain < 0.0, "a method has reported a loss"
        assert 0.0 <= progress.roughness <= 1.0, "roughness is out of its range"
    for c in range(progress.n):
        move = descent.at.x[0, descent.variables[c]] - descent.origin[c]
        descent.step[c] = move / descent.scale[c]
    if verdict == Verdict.NEW_AIM or verdict == Verdict.START_OVER:
        progress.gain = math.inf
    is_too_slow = limits.patience * progress.gain < f - limits.rival
    is_too_slow |= limits.patience_for_best * progress.gain < f - limits.best_known
    is_too_slow &= progress.iterations > 0 and f < math.inf  # the first step is a guess
    progress.iterations = 0 if verdict == Verdict.START_OVER else progress.iterations + 1
    progress.phase = Phase.DIFFERENCES
    differences.open_all(descent)
    if f == -math.inf:
        end(progress, Reason.UNBOUNDED)
    elif progress.roughness == 1.0:
        end(progress, Reason.ROUGH)
    elif is_too_slow:
        end(progress, Reason.TOO_SLOW)
    elif limits.allowance <= 0:
        end(progress, Reason.ALLOWANCE_SPENT)
    elif not progress.gain > 0.0:
        refine_or_end(descent)


@routine
def refine_or_end(descent: Descent[Any]) -> None:
    """The differences are too coarse. Take better ones, for as long as that helps."""
    progress, limits, f = descent.progress, descent.limits, descent.at.f[0]
    if not f + _CLEARLY_LOWER * abs(f) < min(limits.rival, limits.best_known):
        end(progress, Reason.STALLED_BEHIND if math.isfinite(f) else Reason.NO_VALUE)
    elif progress.stage > 1 and f >= progress.stage_f:
        end(progress, Reason.CONVERGED)
    elif progress.stage == _MOST_STAGES:
        end(progress, Reason.FINEST_DIFFERENCES)
    else:
        progress.measuring = progress.stage == 0
        progress.phase, progress.stage, progress.stage_f = Phase.DIFFERENCES, progress.stage + 1, f
        clear(descent.step, progress.n)
        differences.open_all(descent)
