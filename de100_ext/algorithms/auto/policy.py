"""How much of the budget each searcher of `auto` gets: pure functions of facts and weights.

Kernels and plain Python can both call them. Budgets are in evaluations for each variable. Unless a
comment says otherwise, the numbers were chosen on the odd-numbered functions of BBOB and CEC2017,
and on CEC2019.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..._compiled.jit import plain

_SHORT_UP_TO, _SHORT_WITH_ROWS_UP_TO, _LONG_FROM = 2000, 1000, 30_000
_CHECKS_FROM = 1000  # a bowl takes about this much to be checked for `tol`
_FEW, _FEW_FROM = 3, 200
_ROUGH = 0.45  # of `Problem.roughness`

# Under random noise. Chosen on the tuning half of benchmarks/inexact.py.
_SLIGHT_NOISE, _NOISY_FROM = 1e-6, 500  # of `Problem.noise`, and a budget
_RACES = 0.06  # the probes' weight, over that of all the others together
_DESCENDS_FROM = 15  # a budget: a shorter run would end before the descent's first good step
_DESCENDS_FROM_BATCHES = 10  # likewise, of the whole run
AVERAGING_SHARE = 0.12  # of the budget: the closing descent averages its steps for so long

_HOP_WITH_GROUPS, _LEAST_HOP_WITH_GROUPS = 6.0, 0.9  # a factor, and a least weight
_HOP_BY_DECADES, _DE_BY_DECADES = 1.5, 0.3  # a least weight, and a factor; chosen on NIST's fits
_LEADING_CMA = 2.0  # times its weight
_MOST_DE, _SHORTEST_DE = 0.97, 60  # a share, and a budget
_MOST_FOR_GROUPS = 0.04  # of the whole budget

_OPENING_SHARE, _OPENING_UP_TO = 0.6, 300
_INEXACT_OPENING_SHARE = 0.9  # chosen on NIST's fits: central differences cost twice as much
_CLOSING_SHARES, _CLOSING_BUDGET = (0.01, 0.2), 30.0
_CLOSING_SHARE_OF_BATCHES, _CLOSING_BATCHES = 0.25, 30


class Budget(NamedTuple):
    dim: int
    total: float  # evaluations that the run can expect
    left: float  # of those
    batches: int  # so far
    batches_left: float
    by_batches: bool  # whether batches are scarcer than evaluations


class Problem(NamedTuple):
    """What the run has shown of the problem so far."""

    is_probed: bool
    is_random: bool  # whether the same point gives different results
    noise: float  # of the first value measured, over the spread of the first sample
    is_constrained: bool
    has_rows: bool
    roughness: float  # of the rows, from 0 to 1
    has_integers: bool
    has_continuous: bool
    is_far_smaller: bool  # than the box, as the guess's reach or the best point's decades show
    groups: int  # of variables that do not interact


class Period(NamedTuple):
    """Which part of the run this is for the descent from the best point. Both may be true."""

    is_opening: bool
    is_closing: bool


class Standing(NamedTuple):
    """How the searchers stand."""

    probes_have_work: bool
    is_search_over: bool  # under random noise, the probes have the end of the run
    is_grouping: bool  # whether `groups` has tests left
    has_first_groups: bool  # whether it has found the variables that interact with no other
    evals_of_groups: int
    is_descending: bool
    is_measuring_guess: bool
    descent_has_best: bool
    descent_is_at_last_digits: bool
    may_stop_soon: bool  # by `tol`, if descents from afar and the first run of CMA-ES agree
    wants_returns: bool  # more such descents
    cma_has_best: bool
    de_is_running: bool
    de_batch: int  # the size of its batches, now or in a next run


class Case(NamedTuple):
    """The weights of the searchers that last the whole run, for one kind of problem and budget."""

    hop: float
    cma: float
    de: float
    others: float  # the sum over those that have no rule here
    parts: Sequence[float]  # of that sum, for each searcher by its number
    de_done_by: float  # a share of the budget, above 0


class DescentWeights(NamedTuple):
    opening: float
    closing: float
    leading: float
    aside: float
    unsure: float


class Uses(NamedTuple):
    """Which searchers the option `without` has left in."""

    groups: bool
    descent: bool
    hop: bool
    cma: bool
    de: bool


class Weights(NamedTuple):
    """The tables of `weights.toml`, which describes them."""

    integers_with_rows: Case
    integers_with_rough_constraints: Case
    long_with_integers: Case
    only_integers: Case
    integers: Case
    short_with_rows: Case
    with_rows: Case
    rough_constraints: Case
    noisy: Case
    long: Case
    usual: Case
    few_variables: Case
    short: Case
    descent: DescentWeights
    uses: Uses


class Split(NamedTuple):
    """The shares of the searchers that last the whole run. They sum to 1."""

    hop: float
    cma: float
    de: float
    others: float
    de_left: float  # evaluations that DE can still expect


class Decision(NamedTuple):
    """A weight for each searcher in the next batch, of which at least one is above zero."""

    probes: float
    groups: float
    descent: float
    hop: float
    cma: float
    de: float
    others: float
    parts: Sequence[float]  # as in `Case`
    split: Split  # what the searchers should plan for


@plain
def decide(
    budget: Budget, problem: Problem, period: Period, standing: Standing, weights: Weights
) -> Decision:
    case = case_of(budget, problem, weights)
    split = split_of(budget, problem, standing, case, weights.uses)
    descent = weight_of_descent(problem, period, standing, weights.descent)
    if standing.is_search_over:
        return Decision(1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, case.parts, split)
    can_group = weights.uses.groups and not (is_noisy(problem) or problem.is_constrained)
    is_cheap = max(standing.evals_of_groups, 4 * budget.dim) < _MOST_FOR_GROUPS * budget.total
    groups = can_group and is_cheap and problem.is_probed and standing.is_grouping
    hop, cma, de, others = split.hop, split.cma, split.de, split.others
    if is_too_short_to_descend(budget, problem):
        descent = 0.0
        hop, cma = (0.0, cma + hop) if weights.uses.cma else (hop, cma)
    if not problem.is_probed or (standing.is_measuring_guess and descent > 0.0):
        hop = cma = de = others = 0.0  # their settings may be wrong
    elif groups and not standing.has_first_groups:
        hop = 0.0
    probes = _RACES * (1 + descent) if problem.is_random else 1.0
    probes *= standing.probes_have_work or not problem.is_probed
    return Decision(
        probes, 1.0 if groups else 0.0, descent, hop, cma, de, others, case.parts, split
    )


@plain
def is_noisy(problem: Problem) -> bool:
    """Whether chance has much say in which of two points looks better."""
    return problem.is_random and not problem.noise < _SLIGHT_NOISE


@plain
def is_too_short_to_descend(budget: Budget, problem: Problem) -> bool:
    """Under random noise, BFGS needs a table and several passes of differences for one step."""
    is_short = budget.total < _DESCENDS_FROM * budget.dim
    is_short |= budget.batches + budget.batches_left < _DESCENDS_FROM_BATCHES
    return is_short and problem.is_random and not problem.has_rows


@plain
def has_smooth_rows(problem: Problem) -> bool:
    return problem.roughness < _ROUGH and problem.has_continuous and problem.has_rows


@plain
def trusts_descents(problem: Problem) -> bool:
    """Differences mislead under rough constraints and integers."""
    misleads = problem.is_constrained or problem.has_integers
    return has_smooth_rows(problem) or not misleads


@plain
def case_of(budget: Budget, problem: Problem, weights: Weights) -> Case:
    length = budget.total / budget.dim
    if problem.has_integers:
        return case_with_integers(length, problem, weights)
    if has_smooth_rows(problem):
        return weights.short_with_rows if length <= _SHORT_WITH_ROWS_UP_TO else weights.with_rows
    if problem.is_constrained:
        return weights.rough_constraints
    if is_noisy(problem) and length > _NOISY_FROM:
        return weights.noisy
    if length >= _LONG_FROM and not is_noisy(problem):
        return weights.long
    if length > _SHORT_UP_TO or budget.by_batches:
        return weights.usual
    return weights.few_variables if budget.dim <= _FEW and length >= _FEW_FROM else weights.short


@plain
def case_with_integers(length: float, problem: Problem, weights: Weights) -> Case:
    if has_smooth_rows(problem):
        return weights.integers_with_rows
    if problem.is_constrained:
        return weights.integers_with_rough_constraints
    if length >= _LONG_FROM and not is_noisy(problem):
        return weights.long_with_integers
    return weights.integers if problem.has_continuous else weights.only_integers


@plain
def split_of(budget: Budget, problem: Problem, standing: Standing, case: Case, uses: Uses) -> Split:
    """DE's share comes first, and the others divide the rest. If none will, CMA-ES takes it all."""
    hop, cma, de = adapted(budget, problem, case)
    others = case.others
    if wants_quick_check(budget, problem, standing, uses):
        hop, cma = (1.0, 0.0) if standing.wants_returns else (0.0, 1.0)
        de = 1.0 if de else 0.0
    hop *= uses.hop
    cma *= uses.cma or hop + others == 0.0
    de = min(de / (hop + cma + de + others) / case.de_done_by, _MOST_DE) if de and uses.de else 0.0
    de_left = de * (budget.left - (1 - case.de_done_by) * budget.total)
    if budget.by_batches:
        de_left = case.de_done_by * budget.batches_left * standing.de_batch * (de > 0.0)
    if de_left < _SHORTEST_DE * budget.dim and not standing.de_is_running:
        de = 0.0
    if standing.cma_has_best:
        cma *= _LEADING_CMA
    total, rest = hop + cma + others, 1 - de
    if total == 0.0:
        return Split(0.0, 0.0, 1.0, 0.0, de_left) if de else Split(0.0, 1.0, 0.0, 0.0, de_left)
    return Split(rest * hop / total, rest * cma / total, de, rest * others / total, de_left)


@plain
def wants_quick_check(budget: Budget, problem: Problem, standing: Standing, uses: Uses) -> bool:
    """Whether to put first what `tol` needs on a bowl: descents from afar, and then CMA-ES.

    Where DE runs, it keeps half: its first generations find narrow wells that the descents pass by.
    """
    can_check = uses.hop and uses.cma and trusts_descents(problem) and not problem.has_rows
    return standing.may_stop_soon and can_check and budget.total >= _CHECKS_FROM * budget.dim


@plain
def adapted(budget: Budget, problem: Problem, case: Case) -> tuple[float, float, float]:
    """The weights of hop, CMA-ES and DE, adapted to the problem's scale and its groups."""
    hop, cma, de = case.hop, case.cma, case.de
    if problem.is_far_smaller and not problem.is_constrained:
        hop, de = max(hop, _HOP_BY_DECADES), de * _DE_BY_DECADES
    if problem.groups > 1:
        many = min(max(budget.dim / 10 - 1, 1.0), 2.0)  # a trial of DE works on all groups at once
        hop, cma, de = max(hop * _HOP_WITH_GROUPS, _LEAST_HOP_WITH_GROUPS), cma / many, de * many
    return hop if case.hop else 0.0, cma, de


@plain
def period_of(
    budget: Budget, problem: Problem, has_converged: bool, evals_of_descent: int
) -> Period:
    share = _INEXACT_OPENING_SHARE if problem.noise > 0.0 else _OPENING_SHARE
    first_part = min(share * budget.total, _OPENING_UP_TO * budget.dim)
    last_part = min(_CLOSING_SHARES[1] * budget.total, _CLOSING_BUDGET * budget.dim)
    last_batches = min(_CLOSING_SHARE_OF_BATCHES * budget.batches, _CLOSING_BATCHES)
    is_late = budget.left < max(_CLOSING_SHARES[0] * budget.total, last_part)
    is_late |= problem.is_random and budget.left < AVERAGING_SHARE * budget.total
    is_closing = has_converged or is_late or budget.batches_left < last_batches
    return Period(trusts_descents(problem) and evals_of_descent < first_part, is_closing)


@plain
def weight_of_descent(
    problem: Problem, period: Period, standing: Standing, weights: DescentWeights
) -> float:
    if not standing.is_descending:
        return 0.0
    if period.is_closing and standing.descent_has_best:
        return weights.closing
    if not trusts_descents(problem):
        return weights.unsure
    if standing.descent_is_at_last_digits:
        return weights.aside
    if period.is_opening:
        return weights.opening
    return weights.leading if standing.descent_has_best else weights.aside
