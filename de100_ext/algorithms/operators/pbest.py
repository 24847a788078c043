"""current-to-pbest/1/bin, which the whole SHADE family uses. Equations are the L-SHADE paper's."""

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.lanes import LANES, Lanes, any_lane, count_from, fma, load, splat, store, where
from ..._compiled.random import cauchy, uniform_pair
from ..._engine.state import CR, F, State
from .archive import Archive
from .crossover import crossover, toss_coins
from .donors import pick_but_one, pick_but_two
from .repair import repair_midpoint

PBEST, R1, R2 = range(3)  # the donors in `work.donors`
SPREAD = 0.1  # of F and CR round the memory's values


@inline
def draw_f(rng: np.ndarray, location: Lanes, most: float) -> Lanes:
    """Draw F from a Cauchy distribution, again until it is in (0, most]: Eq. (2)."""
    f = splat(0.0)
    redraw = f <= 0.0
    while any_lane(redraw):
        f = where(redraw, fma(cauchy(rng), SPREAD, location), f)
        redraw = (f <= 0.0) | (f > most)
    return f


@inline
def draw_difference(state: State, p: Archive, i: int) -> None:
    """Draw r1 from the population, and r2 from it or the archive, for eight members from i on."""
    size, target = state.run.size, count_from(float(i))
    u1, u2 = uniform_pair(state.rng)
    r1 = pick_but_one(u1, size, target)
    r2 = pick_but_two(u2, size + p.archived, target, r1)
    store(state.work.donors, (R1, i), r1)
    store(state.work.donors, (R2, i), where(r2 < size, r2, r2 + (p.initial_size - size)))


@inline
def build_trials(state: State, pull: float = 1.0) -> None:
    """Make one trial for each member, from the F, CR and donors that were drawn for it.

    The step towards p-best is `pull` times as long as F makes it.
    """
    x, trials, work = state.pop.x, state.trials, state.work
    toss_coins(state, state.run.size)
    for i in range(state.run.size):
        f, cr = trials.controls[F, i], trials.controls[CR, i]
        pbest, r1, r2 = work.donors[PBEST, i], work.donors[R1, i], work.donors[R2, i]
        for j in range(0, x.shape[1], LANES):
            parent = load(x, (i, j))
            steps = fma(pull, load(x, (pbest, j)) - parent, load(x, (r1, j)) - load(x, (r2, j)))
            mutant = fma(f, steps, parent)  # Eq. (3)
            mutant = repair_midpoint(work.box, j, mutant, parent)  # Eq. (4)
            store(trials.x, (i, j), crossover(work.coins, i, j, cr, mutant, parent))  # Eq. (5)
