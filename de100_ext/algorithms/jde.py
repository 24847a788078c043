"""jDE: rand/1/bin, where each member carries its own F and CR and now and then redraws them.

J. Brest, S. Greiner, B. Bošković, M. Mernik and V. Žumer, IEEE TEVC 10(6), 2006, as restated in
Algorithm 2 of the jDE100 paper.
"""

from dataclasses import dataclass
from typing import Any

from .._compiled.jit import inline
from .._compiled.lanes import LANES, Lanes, count_from, fma, load, store, store_half
from .._compiled.random import uniform, uniform_pair
from .._engine.algorithm import Algorithm
from .._engine.options import MIN_POP_SIZE, Options, choice, initial_size, real, whole
from .._engine.records import Record
from .._engine.selection import select
from .._engine.state import CR, F, Shape, State
from .operators.adaptation import redraw_sometimes
from .operators.crossover import crossover, toss_coins
from .operators.donors import pick_but_one, pick_but_three, pick_but_two
from .operators.repair import repair_periodic


@dataclass(frozen=True)
class JdeOptions(Options):
    pop_size: int | None = whole(None, MIN_POP_SIZE)  # 100
    f_low: float = real(0.1, 0, 2)  # a redrawn F is f_low + f_span·U
    f_span: float = real(0.9, 0, 2)
    cr_low: float = real(0.0, 0, 1)
    cr_span: float = real(1.0, 0, 2)
    f_init: float = real(0.5, 0, 2)
    cr_init: float = real(0.9, 0, 1)
    tau_f: float = real(0.1, 0, 1)  # the chance of a redraw
    tau_cr: float = real(0.1, 0, 1)
    bound_repair: str = choice("reflect", "wrap")


class Parameters(Record):
    f_low: float
    f_span: float
    cr_low: float
    cr_span: float
    tau_f: float
    tau_cr: float
    reflect: bool


def plan(options: JdeOptions, dim: int, max_evals: int) -> Shape:
    return Shape(initial_size(options.pop_size, 100, max_evals), (options.f_init, options.cr_init))


def start(options: JdeOptions, shape: Shape, dim: int) -> Parameters:
    return Parameters(**parameters(options))


def parameters(options: JdeOptions) -> dict[str, Any]:
    """The fields of `Parameters`, for a variant that adds its own."""
    names = "f_low", "f_span", "cr_low", "cr_span", "tau_f", "tau_cr"
    numbers = {name: getattr(options, name) for name in names}
    return numbers | {"reflect": options.bound_repair == "reflect"}


@inline
def ask(state: State, p: Parameters) -> int:
    build_trials(state, p, 0, state.run.size, 0, p.f_low)
    return state.run.size


@inline
def tell(state: State, p: Parameters, count: int) -> None:
    select(state, 0, count, False)  # a trial that is no worse passes on its F and CR too


@inline
def build_trials(
    state: State, p: Parameters, first: int, size: int, guests: int, f_low: float
) -> None:
    """Make trials for `size` members from `first` on. r2 and r3 may also be `guests` after them."""
    pop, trials, work, rng = state.pop, state.trials, state.work, state.rng
    for i in range(0, size, LANES):
        f, cr = load(pop.controls, (F, first + i)), load(pop.controls, (CR, first + i))
        store(trials.controls, (F, i), redraw_sometimes(rng, f, p.tau_f, f_low, p.f_span))
        store(trials.controls, (CR, i), redraw_sometimes(rng, cr, p.tau_cr, p.cr_low, p.cr_span))

        target = count_from(float(i))
        u2, u3 = uniform_pair(rng)
        r1 = pick_but_one(uniform(rng), size, target)
        r2 = pick_but_two(u2, size + guests, target, r1)
        r3 = pick_but_three(u3, size + guests, target, r1, r2)
        store(work.donors, (0, i), r1 + first)
        store(work.donors, (1, i), r2 + first)
        store(work.donors, (2, i), r3 + first)

    toss_coins(state, size)
    reflect = p.reflect != 0
    for j in range(0, state.run.dim, LANES):
        if state.run.dim - j > LANES // 2:
            for i in range(size):
                store(trials.x, (i, j), trial_at(state, first, i, j, reflect))
        else:  # the upper four are padding, and without AVX-512 they would double the work
            for i in range(size):
                store_half(trials.x, (i, j), trial_at(state, first, i, j, reflect))


@inline
def trial_at(state: State, first: int, i: int, j: int, reflect: bool) -> Lanes:
    """Return eight coordinates of trial i, from coordinate j on."""
    x, controls, work = state.pop.x, state.trials.controls, state.work
    r1, r2, r3 = work.donors[0, i], work.donors[1, i], work.donors[2, i]
    mutant = fma(controls[F, i], load(x, (r2, j)) - load(x, (r3, j)), load(x, (r1, j)))
    mutant = repair_periodic(work.box, j, mutant, reflect)
    return crossover(work.coins, i, j, controls[CR, i], mutant, load(x, (first + i, j)))


JDE = Algorithm("jde", JdeOptions, plan, start, ask, tell)
