"""What a descent does when an iteration has brought little: it looks closer, or it ends.

On exact functions it takes ever more exact differences. Under noise it measures that again, and
goes on until its gains are lost in it. A solver's error may be smooth on a short line, so a
thorough descent looks for it on longer ones too: when there is no slope, or a step has failed
badly, and after such a failure once more before it ends.
"""

import math
from typing import Any

from ..._compiled.jit import inline, routine
from ..._compiled.linalg import clear
from ..._engine.state import State
from . import alternation, differences
from .noise import intervals, levels, trust
from .state import Descent, Phase, Reason, end, is_noisy

_MOST_STAGES = 5
_CLEARLY_LOWER = 1e-10  # relative; finding a known value again is not worth a next stage

# Chosen on the tuning half of benchmarks/inexact.py. Gains are in multiples of their noise.
_FORWARD_GAIN = 300.0  # above it, forward differences will do
_SMALL_GAIN = 30.0  # below it, the level of the noise matters
_SETTLED = 3  # idle iterations

# Chosen on fits of two differential equations, solved by LSODA at several tolerances.
_MANY_TRIES, _FAILED = 4, 0.01  # a step has failed badly at this share of its expected gain
_CHECK_SPAN, _LAST_SPAN = 1e-4, 0.03
_PROVEN_IDLE = 2  # the limit on idle iterations, once a suspicion has paid
_RISE = 4.0  # of a level, if a longer table has found something new


@inline
def after_iteration(state: State, descent: Descent[Any]) -> None:
    progress, level = descent.progress, 0.0
    if is_noisy(descent):
        level = note_gain(state, descent)
        if progress.gain < _SMALL_GAIN * level and levels.update_if_outdated(descent):
            return
    has_stalled = (
        progress.idle > descent.limits.idle if is_noisy(descent) else not progress.gain > 0
    )
    was_hopeful = progress.expected_gain > _SMALL_GAIN * level + _CLEARLY_LOWER * progress.size
    has_failed = progress.tries >= _MANY_TRIES and progress.gain < _FAILED * progress.expected_gain
    may_be_hidden = descent.noise.shown_at < _CHECK_SPAN and not descent.noise.is_random
    if alternation.is_overdue(descent):
        alternation.take_next(state, descent)
    elif descent.limits.may_check_failure and has_failed and was_hopeful and may_be_hidden:
        descent.limits.may_check_failure, descent.limits.may_widen = False, True
        look_for_noise(descent, _CHECK_SPAN, has_stalled)
    elif has_stalled:
        refine_or_end(state, descent)


@inline
def without_step(state: State, descent: Descent[Any]) -> None:
    """No slope at all, unless the gains have died away, may be rounding that no table has seen."""
    if is_noisy(descent) and levels.update_if_outdated(descent):
        return
    progress = descent.progress
    is_flat = _CLEARLY_LOWER * progress.size < progress.gain and not is_noisy(descent)
    is_flat &= not descent.is_unknown[0]  # a table has found a plateau already
    for c in range(progress.n):
        is_flat &= descent.slope[c] == 0.0
    if is_flat and descent.limits.may_check_flat:
        descent.limits.may_check_flat = False
        look_for_noise(descent, _CHECK_SPAN, True)
    else:
        refine_or_end(state, descent)


@routine
def note_gain(state: State, descent: Descent[Any]) -> float:
    """Count an iteration under noise, and choose the next differences. Return the gain's noise."""
    progress, noise, f = descent.progress, descent.noise, descent.at.f[0]
    levels.follow_value(state, descent)
    level = descent.kernels.noise_of_gain(descent)
    progress.idle += 1
    if max(progress.gain, progress.idle_f - f) > trust.CLEAR * level:
        progress.idle, progress.idle_f = 0, f
        descent.limits.idle = max(descent.limits.idle, _PROVEN_IDLE * noise.is_suspected)
    noise.is_forward = progress.gain > _FORWARD_GAIN * level and not progress.looks_ahead
    noise.bend = intervals.BEND if progress.idle >= _SETTLED else noise.first_bend
    return level


@routine
def refine_or_end(state: State, descent: Descent[Any]) -> None:
    """The descent has stalled. Take better differences, for as long as that helps."""
    progress, limits, noise, f = descent.progress, descent.limits, descent.noise, descent.at.f[0]
    if descent.spell.patience and alternation.after_stall(state, descent):
        return
    if not f + _CLEARLY_LOWER * abs(f) < min(limits.rival, limits.best_known):
        end(progress, Reason.STALLED_BEHIND if math.isfinite(f) else Reason.NO_VALUE)
    elif limits.may_widen and (progress.stage > 0 or is_noisy(descent)) and not noise.is_random:
        limits.may_widen = False
        look_for_noise(descent, _LAST_SPAN, True)
    elif is_noisy(descent) and (noise.is_random or not noise.is_suspected):
        end(progress, Reason.NOISE)
    elif is_noisy(descent):  # it may have been the fine detail of an exact function
        levels.forget(descent)
        begin_stage(descent, min(progress.stage, 1))
    elif progress.stage > 1 and f >= progress.stage_f:
        end(progress, Reason.CONVERGED)
    elif progress.stage == _MOST_STAGES:
        end(progress, Reason.FINEST_DIFFERENCES)
    else:
        progress.measuring = progress.stage == 0
        begin_stage(descent, progress.stage + 1)


@inline
def begin_stage(descent: Descent[Any], stage: int) -> None:
    progress = descent.progress
    progress.phase, progress.stage, progress.stage_f = Phase.DIFFERENCES, stage, descent.at.f[0]
    clear(descent.step, progress.n)
    differences.open_all(descent)


@routine
def look_for_noise(descent: Descent[Any], span: float, has_stalled: bool) -> None:
    if not is_noisy(descent):  # the suspicion must pay at once
        descent.noise.is_suspected, descent.limits.idle = True, 0
    levels.measure(descent, span)
    descent.table.is_last_resort, descent.table.is_aside = has_stalled, True


@inline
def after_measurement(state: State, descent: Descent[Any]) -> None:
    """Go on with the new levels, unless the descent had stalled and they are the old ones."""
    progress, noise, table = descent.progress, descent.noise, descent.table
    value, rows, was_noisy = noise.value, noise.rows, is_noisy(descent)
    levels.take_levels(state, descent)
    has_risen = noise.value > _RISE * value or noise.rows > _RISE * rows
    progress.phase, progress.idle, progress.idle_f = Phase.DIFFERENCES, 0, descent.at.f[0]
    differences.open_all(descent)
    if was_noisy != is_noisy(descent) and progress.iterations:
        clear(descent.step, progress.n)
        progress.gain = 0.0
    is_over, table.is_last_resort = table.is_last_resort and not has_risen, False
    if is_over:
        refine_or_end(state, descent)
