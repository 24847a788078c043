"""HyDE-DF: target-to-perturbed-best/1, with a pull that decays and returns, and restarts.

F. Lezama, J. Soares, R. Faia and Z. Vale, "Hybrid-adaptive differential evolution with decay
function (HyDE-DF) applied to the 100-digit challenge competition on single objective numerical
optimization", GECCO 2019 Companion. The defaults are the authors' program, which scored 93.
"""

from dataclasses import dataclass

from .._compiled.elementary import clip, exp
from .._compiled.jit import inline
from .._compiled.lanes import (
    LANES,
    Lanes,
    any_lane,
    count_from,
    floor,
    fma,
    lane,
    load,
    splat,
    store,
    where,
)
from .._compiled.random import fill_normal, uniform, uniform_pair
from .._engine.algorithm import Algorithm
from .._engine.budget import spent
from .._engine.options import MIN_POP_SIZE, Options, choice, initial_size, real, whole
from .._engine.ranking import best_of, find_best
from .._engine.records import Record
from .._engine.selection import copy_coordinates, copy_solution, select
from .._engine.state import CR, F, Run, Shape, State, bounds_at
from .operators.adaptation import redraw_sometimes
from .operators.crossover import crossover, toss_coins
from .operators.donors import pick_but_one, pick_but_two

F1, F2, F3 = 2, F, 3  # in `controls`; F2 scales the difference, as F does elsewhere
EXPONENTIAL, LINEAR, NONE = range(3)
_DECAYS = "exponential", "linear", "none"


@dataclass(frozen=True)
class HydeDfOptions(Options):
    pop_size: int | None = whole(None, MIN_POP_SIZE)  # 50
    f_init: float = real(0.5, 0, 1)
    cr_init: float = real(0.5, 0, 1)
    tau_f: float = real(0.1, 0, 1)  # the chance of a redraw
    tau_cr: float = real(0.1, 0, 1)
    decay: str = choice(*_DECAYS)
    period: int = whole(100_000, 1)  # DF_t
    perturbation: str = choice("coordinate", "trial")  # what each ε is drawn for
    donors: str = choice("any", "distinct")  # whether r1 and r2 must differ from the target
    stagnation: str = choice("population", "best")  # what must not improve
    n_stagnant: int = whole(10_000, 1)  # R_N
    n_elite: int = whole(10, 1)
    restart_spread: float = real(1e-3, 0, 1e6)
    restart_scale: str = choice("box", "absolute")


class Parameters(Record):
    tau_f: float
    tau_cr: float
    decay: int
    period: int
    per_coordinate: bool
    distinct_donors: bool
    watch_best: bool
    n_stagnant: int
    n_elite: int
    restart_spread: float
    spread_is_relative: bool
    stagnant: int = 0


def plan(options: HydeDfOptions, dim: int, max_evals: int) -> Shape:
    controls = options.f_init, options.cr_init, options.f_init, options.f_init
    return Shape(initial_size(options.pop_size, 50, max_evals), controls)


def start(options: HydeDfOptions, shape: Shape, dim: int) -> Parameters:
    return Parameters(
        tau_f=options.tau_f,
        tau_cr=options.tau_cr,
        decay=_DECAYS.index(options.decay),
        period=options.period,
        per_coordinate=options.perturbation == "coordinate",
        distinct_donors=options.donors == "distinct",
        watch_best=options.stagnation == "best",
        n_stagnant=options.n_stagnant,
        n_elite=min(options.n_elite, shape.size),
        restart_spread=options.restart_spread,
        spread_is_relative=options.restart_scale == "box",
    )


@inline
def ask(state: State, p: Parameters) -> int:
    if p.stagnant >= p.n_stagnant:  # Algorithm 1, line 18
        scatter_round_elite(state, p)
        return state.run.size - 1
    draw_controls_and_donors(state, p)  # lines 7 and 9
    build_trials(state, p, decay_factor(state.run, p))  # lines 6 and 10 to 12
    return state.run.size


@inline
def tell(state: State, p: Parameters, count: int) -> None:
    if p.stagnant >= p.n_stagnant:
        best = best_of(state.pop.rank, 0, state.run.size)
        for i in range(count):
            copy_solution(state.pop, i + (i >= best), state.trials, i)
        p.stagnant = 0
    else:
        replaced = select(state, 0, count, False)  # lines 13 and 15
        moved_on = state.run.improved if p.watch_best else replaced
        p.stagnant = 0 if moved_on else p.stagnant + 1


@inline
def decay_factor(run: Run, p: Parameters) -> float:
    """Return δ, for an a that falls from 1 to 0 over each period, or over a shorter run."""
    a = 1.0 - max((run.n_gen - run.start_gens) / p.period, min(spent(run), 1.0 - 1e-9)) % 1.0
    if p.decay == EXPONENTIAL:
        return lane(exp(splat(1.0 - 1.0 / (a * a))), 0)
    return a if p.decay == LINEAR else 1.0


@inline
def draw_controls_and_donors(state: State, p: Parameters) -> None:
    old, new, rng, size = state.pop.controls, state.trials.controls, state.rng, state.run.size
    for i in range(0, size, LANES):
        for factor in (F1, F2, F3):
            store(
                new, (factor, i), redraw_sometimes(rng, load(old, (factor, i)), p.tau_f, 0.1, 0.9)
            )
        store(new, (CR, i), redraw_sometimes(rng, load(old, (CR, i)), p.tau_cr, 0.0, 1.0))
        u1, u2 = uniform_pair(rng)
        if p.distinct_donors:
            target = count_from(float(i))
            r1 = pick_but_one(u1, size, target)
            r2 = pick_but_two(u2, size, target, r1)
        else:  # r2 = i steps straight towards another member, which F2, F3 and F6 need
            r1 = floor(u1 * size)
            r2 = pick_but_one(u2, size, r1)
        store(state.work.donors, (0, i), r1)
        store(state.work.donors, (1, i), r2)


@inline
def build_trials(state: State, p: Parameters, delta: float) -> None:
    x, trials, work = state.pop.x, state.trials, state.work
    per_coordinate = p.per_coordinate != 0
    normal, draws = work.numbers, state.run.dim if per_coordinate else 1
    toss_coins(state, state.run.size)
    for i in range(state.run.size):
        if i % LANES == 0:
            fill_normal(state.rng, normal, LANES * draws)
        offset = i % LANES * draws
        f1, f2, f3 = trials.controls[F1, i], trials.controls[F2, i], trials.controls[F3, i]
        cr, r1, r2 = trials.controls[CR, i], work.donors[0, i], work.donors[1, i]
        for j in range(0, x.shape[1], LANES):
            parent, best = load(x, (i, j)), load(state.best.x, (0, j))
            epsilon = f3 + (load(normal, offset + j) if per_coordinate else splat(normal[offset]))
            difference = load(x, (r1, j)) - load(x, (r2, j))
            mutant = fma(
                delta * f1, epsilon * best - parent, fma(f2, difference, parent)
            )  # Eq. (1)
            trial = crossover(work.coins, i, j, cr, mutant, parent)
            store(trials.x, (i, j), repair_towards_best(state, j, trial, best))


@inline
def repair_towards_best(state: State, j: int, v: Lanes, best: Lanes) -> Lanes:
    """Draw a coordinate that breaks a bound again, between that bound and the best point."""
    low, high = bounds_at(state.work.box, j)
    outside = (v < low) | (v > high)
    if not any_lane(outside):
        return v
    bound = where(v < low, low, high)
    return where(outside, clip(fma(uniform(state.rng), best - bound, bound), low, high), v)


@inline
def scatter_round_elite(state: State, p: Parameters) -> None:
    """Draw new points for all members but the best, each normal round one of the best few."""
    pop, trials, work = state.pop, state.trials, state.work
    find_best(work, pop.rank, state.run.size, p.n_elite)
    for i in range(state.run.size - 1):
        copy_coordinates(trials.x, i, pop.x, work.order[i % p.n_elite])
        fill_normal(state.rng, work.numbers, pop.x.shape[1])
        for j in range(0, pop.x.shape[1], LANES):
            low, high = bounds_at(work.box, j)
            spread = (high - low if p.spread_is_relative else splat(1.0)) * p.restart_spread
            point = fma(load(work.numbers, j), spread, load(trials.x, (i, j)))
            store(trials.x, (i, j), clip(point, low, high))


HYDEDF = Algorithm("hydedf", HydeDfOptions, plan, start, ask, tell)
