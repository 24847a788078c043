"""One descent from start to end: `begin`, and then `ask` and `tell` for as long as it is running.

    begin → (NOISE) → DIFFERENCES → begin_steps → STEP → end_iteration → (NOISE) → DIFFERENCES → …

STEP repeats while the method's `judge_step` wants another try. NOISE comes first unless the problem
is known to be exact. `stalls.py` says when it comes again, and what follows when a step fails.
"""

import math
from typing import Any

import numpy as np

from ..._checks import NO_LIMIT
from ..._compiled.jit import CHECKED, inline, routine
from ..._compiled.linalg import clear, copy
from ..._engine.ranking import INFINITE
from ..._engine.state import State
from ..common.discrete import is_discrete
from ..common.points import is_same_point, keep
from ..common.traits import ProblemTraits, has_rows
from . import alternation, coordinates, differences, stalls
from .interface import Verdict
from .noise import levels, table, tilt
from .state import USUAL_LENGTH, Descent, Phase, Progress, Reason, end, is_noisy, is_running

_BLOCKED_FROM = 3  # chosen on the tuning half of benchmarks/mixed.py


def most_points(dim: int) -> int:
    """The most points that one descent puts into one batch."""
    return max(2 * min(dim, differences.CHUNK) + 1, table.POINTS)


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
    size = abs(f) if math.isfinite(f) else 0.0
    # A value that is mostly a constant has few digits left for a difference.
    length = math.sqrt(size / traits.spread) / 2 if traits.spread > 0.0 else 0.0
    n = 0
    for j in variables:
        if not is_discrete(box, j):
            descent.variables[n], n = j, n + 1
    progress.n, progress.first_length = n, max(length, USUAL_LENGTH)
    alternation.begin(state, descent)
    limits.allowance, limits.rival, limits.best_known = NO_LIMIT, math.inf, math.inf
    progress.needs_base, progress.measuring, progress.roughness = has_rows(state), measuring, 0.0
    progress.phase, progress.reason = Phase.DIFFERENCES, Reason.NONE
    limits.may_check_flat = limits.may_check_failure = limits.may_widen = False
    limits.idle, progress.blocked = 1, 0
    levels.begin(state, descent, traits, measuring)
    differences.open_all(descent)
    if n == 0:
        end(progress, Reason.NO_VARIABLES)
    elif not (math.isfinite(f) or progress.needs_base):
        end(progress, Reason.NO_VALUE)


@routine
def resume(state: State, descent: Descent[Any]) -> None:
    """Start again at a new `descent.at`, but with the units and the curvature that were learnt."""
    progress = descent.progress
    progress.phase, progress.reason = Phase.DIFFERENCES, Reason.NONE
    progress.needs_base, progress.measuring, progress.roughness = has_rows(state), False, 0.0
    progress.stage, progress.iterations, progress.gain = 0, 1, math.inf
    progress.idle, progress.idle_f, progress.blocked = 0, descent.at.f[0], 0
    clear(descent.step, progress.n)
    differences.open_all(descent)


@inline
def take_base(state: State, descent: Descent[Any], place: int) -> None:
    """Take in the row of the descent's point, which is at this place of the batch."""
    descent.kernels.read_base(state, descent, place)
    descent.progress.needs_base = False


@inline
def look_ahead_if_idle(progress: Progress, batch_size: int) -> None:
    """With more workers than variables, a batch has room for a speculative gradient."""
    progress.looks_ahead = progress.n < min(batch_size, differences.CHUNK)


@routine
def ask(state: State, descent: Descent[Any], first: int) -> int:
    """Write a try, or differences, or both if it looks ahead. Return their number."""
    progress, centre = descent.progress, descent.at.x[0]
    if CHECKED:
        assert is_running(progress), "a descent was asked after its end"
    if progress.phase == Phase.NOISE:
        return table.ask(state, descent, first)
    point = state.trials.x[first]
    copy(point, centre)
    if progress.phase == Phase.DIFFERENCES:
        place = first + progress.needs_base
    else:
        for c in range(progress.n):
            low, high = coordinates.bounds(state, descent, c)
            there = descent.origin[c] + progress.t * descent.direction[c] * descent.scale[c]
            coordinates.write(state, descent, point, c, min(max(low, there), high))
        if not progress.looks_ahead:
            return 1
        differences.open_all(descent)
        centre, place = point, first + 1
    count = differences.ask(state, descent, centre, place) - first
    if CHECKED:
        assert 0 < count <= 2 * min(progress.n, differences.CHUNK) + 1, "see `most_points`"
    return count


@routine
def tell(
    state: State, descent: Descent[Any], traits: ProblemTraits, first: int, count: int
) -> None:
    progress = descent.progress
    if CHECKED:
        assert is_running(progress) and progress.reason == Reason.NONE, "told after its end"
    descent.limits.allowance -= count
    was_random, descent.noise.is_random = descent.noise.is_random, traits.is_random
    if traits.is_random and not (was_random or is_noisy(descent) or progress.phase == Phase.NOISE):
        levels.measure(descent, traits.span)  # the probes have found what no table has looked for
        return
    if progress.phase == Phase.NOISE:
        tell_table(state, descent, traits, first)
        return
    if progress.phase == Phase.STEP:
        if not tell_try(state, descent, first, count):
            return
        first += 1
    elif progress.needs_base:
        take_base(state, descent, first)
        first += 1
    differences.tell(state, descent, first)
    if not differences.go_to_open_variable(descent):
        begin_steps(state, descent)


@routine
def tell_table(state: State, descent: Descent[Any], traits: ProblemTraits, first: int) -> None:
    """A table that begins at the descent's point gives it a value that luck has not favoured."""
    progress, method = descent.progress, descent.kernels
    has_failed = state.trials.rank[first] >= INFINITE > descent.at.rank[0]
    if has_failed and not descent.table.is_aside and levels.retry(descent):
        return
    if progress.needs_base or not (has_failed or descent.table.is_aside):
        keep(descent.at, 0, state.trials, first)
        take_base(state, descent, first)
    if levels.read_table(state, descent, first):
        method.read_noise(descent)
        stalls.after_measurement(state, descent)
        levels.report(descent, traits)


@inline
def tell_try(state: State, descent: Descent[Any], first: int, count: int) -> bool:
    """Return whether the differences that came along with the try serve the next iteration."""
    progress = descent.progress
    progress.tries, stage, was_noisy = progress.tries + 1, progress.stage, is_noisy(descent)
    was_in_user_units = descent.spell.is_in_user_units
    verdict = descent.kernels.judge_step(state, descent, first)
    has_differences = count > 1 and is_same_point(descent.at.x[0], state.trials.x[first])
    # BFGS only wants a better point on the same line, which is worth less than a free gradient.
    if verdict == Verdict.TRY_AGAIN and (has_rows(state) or not has_differences):
        return False
    end_iteration(state, descent, verdict)
    is_as_asked = progress.stage == stage and is_noisy(descent) == was_noisy
    is_as_asked &= descent.spell.is_in_user_units == was_in_user_units
    return has_differences and progress.phase == Phase.DIFFERENCES and is_as_asked


@inline
def begin_steps(state: State, descent: Descent[Any]) -> None:
    """The gradient is whole, so the method can choose a step."""
    progress, f = descent.progress, descent.at.f[0]
    if descent.noise.is_tilted:
        tilt.untilt_slopes(descent)
    progress.size = abs(f) if math.isfinite(f) else 0.0
    for c in range(progress.n):
        descent.origin[c] = coordinates.read(state, descent, descent.at.x[0], c)
        progress.size += abs(descent.slope[c] * descent.origin[c]) / progress.n
    progress.phase, progress.origin_f, progress.t, progress.tries = Phase.STEP, f, 1.0, 0
    has_step = descent.kernels.choose_step(state, descent)
    if CHECKED:
        assert not has_step or (progress.promise < 0.0 <= progress.t <= 1.0), "a step leads uphill"
    if progress.measuring:
        progress.measuring, progress.measured_size = False, progress.size
    if state.run.has_integers and progress.blocked >= _BLOCKED_FROM:
        end(progress, Reason.BLOCKED)
    elif not has_step:
        stalls.without_step(state, descent)


@inline
def end_iteration(state: State, descent: Descent[Any], verdict: Verdict) -> None:
    progress, limits, f = descent.progress, descent.limits, descent.at.f[0]
    if CHECKED:
        assert not progress.gain < 0.0, "a method has reported a loss"
        assert 0.0 <= progress.roughness <= 1.0, "roughness is out of its range"
    for c in range(progress.n):
        move = coordinates.read(state, descent, descent.at.x[0], c) - descent.origin[c]
        descent.step[c] = move / descent.scale[c]
    alternation.note_iteration(descent)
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
    else:
        stalls.after_iteration(state, descent)
