"""Sequential quadratic programming, as a descent's `Method`.

It is Algorithm 18.3 of Nocedal and Wright (2006), whose equation numbers these are, with Powell's
damped BFGS and his merit function, as in Kraft's SLSQP (1988). Every constraint is an inequality,
c ≤ 0: an equality comes as the two sides of its tolerance. The path may leave the feasible region,
and aims at a point just inside it.
"""

import math

from ...._compiled.jit import inline, routine
from ...._compiled.linalg import assign, clear, set_diagonal
from ...._engine.state import State
from ...common.scalars import ROUNDING
from .. import coordinates, jacobian
from ..noise import intervals, trust
from ..state import Descent, is_noisy
from ..stencil import Stencil, relative_bend
from . import barred, hessian, merit, noise, subproblem
from .forecast import forecast
from .line_search import judge_step
from .noise import noise_of_gain, read_noise, read_signal
from .state import STEPS_IN_A_TERM, Sqp, allocate, read_base

__all__ = [
    "Sqp",
    "allocate",
    "begin",
    "choose_step",
    "forecast",
    "judge_step",
    "noise_of_gain",
    "read_base",
    "read_column",
    "read_noise",
    "read_signal",
]

# Chosen on the odd-numbered G problems and functions of bbob-constrained.
_LENGTHS_IN_SCALE = 30.0  # a variable's unit, unless its range is shorter
_FIRST_STEP = 0.3  # in those units


@inline
def begin(descent: Descent[Sqp], dim: int) -> None:
    clear(descent.method.gradient, dim)
    clear(descent.method.change, dim)
    descent.noise.first_bend, descent.table.flat_rows = intervals.BEND, 0
    descent.method.search.is_barred = False
    descent.spell.may_alternate = descent.noise.may_be_offset = True
    noise.begin(descent)


@inline
def read_column(state: State, descent: Descent[Sqp], c: int, stencil: Stencil) -> float:
    progress, own, rows = descent.progress, descent.method, state.work.rows
    jacobian.read_slopes(rows, own.jacobian, c, stencil)
    barred.read_column(state, descent, c, stencil)
    bend, here = 0.0, coordinates.read(state, descent, descent.at.x[0], c)
    lever = abs(here) + STEPS_IN_A_TERM * stencil.h
    for j in range(len(descent.levels) - 1 if progress.measuring else 0):
        value = own.jacobian.values[j]
        size = abs(value) + abs(own.jacobian.slopes[c, j]) * lever
        change_a, change_b = rows[stencil.a, j] - value, rows[stencil.b, j] - value
        bend = max(bend, relative_bend(stencil, change_a, change_b, size, descent.levels[1 + j]))
    return bend


@routine
def choose_step(state: State, descent: Descent[Sqp]) -> bool:
    progress, own, search = descent.progress, descent.method, descent.method.search
    if progress.iterations == 0 and progress.stage == 0:
        set_units(state, descent)
    hessian.learn(descent)
    subproblem.set_targets(descent)
    subproblem.find_gaps(descent)
    if is_noisy(descent):
        noise.widen_margins(descent)
    if search.is_barred:
        barred.widen_margins(descent)
    is_solved = subproblem.solve(state, descent, own.plain_step, False)
    progress.blocked = progress.blocked + 1 if subproblem.is_blocked(own) else 0
    if not is_solved:
        return False
    merit.take_multipliers(own)
    if is_noisy(descent):
        noise.set_precision(descent)
    hessian.lagrangian_gradient(descent, own.gradient)
    assign(descent.direction, own.plain_step, 1.0, progress.n)
    assign(own.corrected_step, own.plain_step, 1.0, progress.n)
    values = own.jacobian.values
    search.merit = search.origin_merit = merit.of(descent, descent.at.f[0], values)
    search.corrections, search.bend, search.returns, search.distance = 0, math.inf, 0, math.inf
    progress.gain, progress.promise = 0.0, merit.predicted_change(descent)
    trust.weigh_try(descent, -progress.promise * search.unit / 2, noise_of_gain(descent))
    return progress.promise < (0.0 if merit.is_outside(values) else -ROUNDING * abs(search.merit))


@inline
def set_units(state: State, descent: Descent[Sqp]) -> None:
    """Choose the units of the variables and of the value, and start with nothing learnt."""
    own, n, steepest = descent.method, descent.progress.n, 0.0
    for c in range(n):
        span = coordinates.span(state, descent, c)
        descent.scale[c], descent.step[c] = min(_LENGTHS_IN_SCALE * descent.length[c], span), 0.0
        steepest = max(steepest, abs(descent.slope[c]) * descent.scale[c])
    own.search.unit, own.search.margin = steepest if steepest > 0.0 else 1.0, ROUNDING
    set_diagonal(own.hessian, 1 / _FIRST_STEP, n)
    clear(own.constraints.multiplier, len(own.jacobian.values))
    clear(own.constraints.weight, len(own.jacobian.values))
