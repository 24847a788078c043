"""jDE100: jDE on a big and a small population, with migration and restarts.

J. Brest, M. S. Maučec and B. Bošković, "The 100-Digit Challenge: Algorithm jDE100", IEEE CEC 2019.

The big population comes first in `pop`, and the small one follows it. A cycle is one batch
of the big population, then as many of the small one as cost the same.
"""

from dataclasses import dataclass

from .._compiled.jit import inline
from .._engine.algorithm import Algorithm
from .._engine.options import MIN_POP_SIZE, choice, initial_size, real, whole
from .._engine.ranking import INFEASIBLE, best_of
from .._engine.selection import copy_solution, forget, select
from .._engine.state import CR, UNEVALUATED, F, Shape, State
from . import jde


@dataclass(frozen=True)
class Jde100Options(jde.JdeOptions):
    pop_size: int | None = whole(None, MIN_POP_SIZE)  # bNP, 1000
    small_pop_size: int | None = whole(None, MIN_POP_SIZE)  # sNP, 25
    f_low: float = real(0.15, 0, 2)
    small_f_low: float | None = real(None, 0, 2)  # the same as f_low
    f_span: float = real(1.1, 0, 2)
    cr_span: float = real(1.1, 0, 2)
    bound_repair: str = choice("wrap", "reflect")
    age_limit: int = whole(10**9, 1)  # ageLmt
    eps: float = real(1e-16, 0, 1e300)
    similar_share: float = real(0.25, 0, 1)  # myEqs


class Parameters(jde.Parameters):
    big: int
    small: int
    small_generations: int
    small_f_low: float
    f_init: float
    cr_init: float
    age_limit: int
    eps: float
    similar_share: float
    step: int = 0  # within the cycle; 0 is the big population's turn
    age: int = 0  # evaluations of the big population since the best last improved


def plan(options: Jde100Options, dim: int, max_evals: int) -> Shape:
    big = initial_size(options.pop_size, 1000, max_evals // 2)  # it gets half of the budget
    return Shape(big + (options.small_pop_size or min(25, big)), (options.f_init, options.cr_init))


def start(options: Jde100Options, shape: Shape, dim: int) -> Parameters:
    small = options.small_pop_size or min(25, shape.size // 2)
    big = shape.size - small
    return Parameters(
        **jde.parameters(options),
        big=big,
        small=small,
        small_generations=max(1, round(big / small)),
        small_f_low=options.f_low if options.small_f_low is None else options.small_f_low,
        f_init=options.f_init,
        cr_init=options.cr_init,
        age_limit=options.age_limit,
        eps=options.eps,
        similar_share=options.similar_share,
    )


@inline
def ask(state: State, p: Parameters) -> int:
    if p.step == 0:
        restart_big_if_stuck(state, p)
        first, size, guests, f_low = 0, p.big, 1, p.f_low  # the guest is the small one's member 0
    else:
        if p.step == 1:
            restart_small_or_migrate(state, p)
        first, size, guests, f_low = p.big, p.small, 0, p.small_f_low
    jde.build_trials(state, p, first, size, guests, f_low)
    return size


@inline
def tell(state: State, p: Parameters, count: int) -> None:
    select(state, 0 if p.step == 0 else p.big, count, False)
    if state.run.improved:
        p.age = 0
    elif p.step == 0:
        p.age += count
    p.step = p.step + 1 if p.step < p.small_generations else 0


@inline
def restart_big_if_stuck(state: State, p: Parameters) -> None:
    best = best_of(state.pop.rank, 0, p.big + p.small)
    if p.age > p.age_limit or has_converged(state, p, 0, p.big, best):
        restart(state, p, 0, p.big, -1)
        p.age = 0


@inline
def restart_small_or_migrate(state: State, p: Parameters) -> None:
    rank, end = state.pop.rank, p.big + p.small
    best_big, best_small = best_of(rank, 0, p.big), best_of(rank, p.big, end)
    if rank[best_big] < rank[best_small]:
        copy_solution(state.pop, p.big, state.pop, best_big)
    elif has_converged(state, p, p.big, end, best_small):
        restart(state, p, p.big, end, best_small)


@inline
def has_converged(state: State, p: Parameters, start: int, stop: int, best: int) -> bool:
    """Whether too many of these members have the best member's value, to within eps."""
    f, rank = state.pop.f, state.pop.rank
    similar = 0
    for i in range(start, stop):
        near = (rank[i] < INFEASIBLE) & (f[i] - f[best] < p.eps)
        similar += near | (rank[i] == rank[best])
    return rank[best] != UNEVALUATED and similar > p.similar_share * (stop - start)


@inline
def restart(state: State, p: Parameters, start: int, stop: int, keep: int) -> None:
    for i in range(start, stop):
        if i != keep:
            forget(state, i)
            state.pop.controls[F, i], state.pop.controls[CR, i] = p.f_init, p.cr_init


JDE100 = Algorithm("jde100", Jde100Options, plan, start, ask, tell)
