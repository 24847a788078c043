"""The policy of `auto` and its weights, in plain Python: nothing here compiles."""

import copy
import math
import random
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest

from de100_ext.algorithms.auto import policy, turns, weights
from de100_ext.algorithms.auto.policy import Budget, Problem, Standing

TABLES = tomllib.loads(weights.FILE.read_text("utf-8"))
CASES = [name for name in TABLES if name != "descent"]
LASTING = "hop", "cma", "de", "others"
ODD_WEIGHTS = [0, 0, 0, 5e-324, 1e-300, 1e-17, 1, 1e17, 1.7e308]
USUAL = Budget(dim=10, total=1e5, left=5e4, batches=100, batches_left=1e9, by_batches=False)
SMOOTH = Problem(*[False] * len(Problem._fields))._replace(is_probed=True, has_continuous=True)
QUIET = Standing(*[False] * len(Standing._fields))


def any_weights(rng):
    def any_weight():
        return rng.choice([*ODD_WEIGHTS, rng.random(), rng.random()])

    tables = {"descent": {key: any_weight() for key in TABLES["descent"]}}
    for name in CASES:
        tables[name] = {key: any_weight() for key in ("hop", "cma", "de", *weights._OTHERS)}
        tables[name]["de_done_by"] = rng.choice([5e-324, 1 - rng.random(), 1])
    return weights.from_tables(tables, rng.choice(["nothing", *weights.NAMES]))


def any_flags(rng, kind):
    fields = kind.__annotations__.items()
    return {name: rng.random() < 0.4 for name, each in fields if each is bool}


def any_facts(rng):
    dim = rng.choice([1, 2, 3, 10, 1000])
    total, share_left = dim * 10 ** rng.uniform(0, 6), rng.choice([0, rng.random(), 1])
    budget = Budget(
        dim, total, share_left * total, 50, rng.choice([0, 9, 1e18]), **any_flags(rng, Budget)
    )
    numbers = {"noise": rng.choice([0, 1e-9, 0.1, math.inf, math.nan]), "roughness": rng.random()}
    problem = Problem(**any_flags(rng, Problem), **numbers, groups=rng.randint(1, 3))
    standing = Standing(**any_flags(rng, Standing), evals_of_groups=rng.randrange(99), de_batch=20)
    period = policy.period_of(budget, problem, rng.random() < 0.2, rng.randrange(2 * int(total)))
    return budget, problem, period, standing


def add_searchers(patch, *names):
    patch.setattr(weights, "NAMES", weights.NAMES + names)
    patch.setattr(weights, "_OTHERS", [*weights._OTHERS, *names])


@pytest.mark.parametrize("added", [(), ("one", "another")])
def test_somebody_always_gets_a_turn(added, monkeypatch):
    add_searchers(monkeypatch, *added)
    rng, reached = random.Random(1), set()
    for _ in range(200):
        chosen = any_weights(rng)
        for _ in range(20):
            budget, problem, period, standing = any_facts(rng)
            decision = policy.decide(budget, problem, period, standing, chosen)
            shares, split = decision[: decision._fields.index("parts")], decision.split
            assert min(shares) >= 0 and 0 < sum(shares) < math.inf
            assert min(split[:4]) >= 0 and math.isclose(sum(split[:4]), 1)
            assert decision.descent == 0 or standing.is_descending
            assert decision.hop == 0 or chosen.uses.hop
            assert decision.de == 0 or chosen.uses.de
            assert decision.groups == 0 or chosen.uses.groups
            searchers = [SimpleNamespace(credit=rng.uniform(-99, 9)) for _ in weights.NAMES]
            turns.assign(searchers, decision, budget)
            assert any(turn.is_due for turn in searchers)
            assert math.isclose(sum(turn.share for turn in searchers), 1)
            case = policy.case_of(budget, problem, chosen)
            reached.update(name for name in CASES if getattr(chosen, name) is case)
    assert reached == set(CASES)


def decide(tables=TABLES, budget=USUAL, problem=SMOOTH, standing=QUIET, without="nothing"):
    period = policy.period_of(budget, problem, False, 0)
    return policy.decide(budget, problem, period, standing, weights.from_tables(tables, without))


def with_table(name, **table):
    return TABLES | {name: table}


def test_the_weights_of_a_case_count_against_each_other():
    for factor in 1e-9, 1, 40:
        tables = with_table("usual", hop=factor, cma=3 * factor, de=4 * factor)
        assert decide(tables).split[:3] == pytest.approx([1 / 8, 3 / 8, 4 / 8])


def test_de_is_quicker_if_it_must_be_done_sooner():
    assert decide(with_table("usual", cma=3, de=1, de_done_by=0.8)).de == pytest.approx(0.25 / 0.8)


def test_de_may_have_a_case_to_itself():
    assert decide(with_table("usual", de=1)).de == 1


@pytest.mark.parametrize("facts", [{}, {"groups": 2}, {"is_far_smaller": True}])
def test_cma_es_runs_if_nobody_else_will(facts):
    assert decide(with_table("usual"), problem=SMOOTH._replace(**facts), without="cma").cma == 1


def test_the_probes_go_before_the_lasting_searchers():
    decision = decide(problem=SMOOTH._replace(is_probed=False))
    assert decision.probes == 1 and not any(getattr(decision, name) for name in LASTING)


def test_a_run_that_tol_may_stop_descends_from_afar_and_then_runs_cma_es():
    hopeful = QUIET._replace(may_stop_soon=True)
    descending = decide(standing=hopeful._replace(wants_returns=True)).split
    assert descending.cma == 0 < descending.hop and descending.de >= 0.5
    assert decide(standing=hopeful).split.hop == 0
    short = USUAL._replace(total=5000, left=2500)
    assert decide(budget=short, standing=hopeful).split == decide(budget=short).split


def test_a_decision_changes_nothing_that_it_is_given(monkeypatch):
    add_searchers(monkeypatch, "one", "another")  # their parts are the only array
    rng = random.Random(2)
    chosen = any_weights(rng)
    before = copy.deepcopy(chosen)
    for _ in range(100):
        facts = any_facts(rng)
        np.testing.assert_equal(policy.decide(*facts, chosen), policy.decide(*facts, before))
    np.testing.assert_equal(chosen, before)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (with_table("usual", hop=-1), "usual.hop"),
        (with_table("usual", hop=math.nan), "usual.hop"),
        (with_table("usual", hop=math.inf), "usual.hop"),
        (with_table("usual", hop="1"), "usual.hop"),
        (with_table("usual", hops=1), r"\[usual\] 'hops'.*hop"),
        (with_table("usual", hop=1, de_done_by=0), "usual.de_done_by must be above 0"),
        (with_table("unusual", hop=1), "table 'unusual'"),
        ({"descent": TABLES["descent"]}, r"lacks the table \[integers_with_rows\]"),
    ],
)
def test_a_fault_in_the_weights_is_named(tables, message):
    with pytest.raises((ValueError, TypeError), match=f"weights.toml.*{message}"):
        weights.from_tables(tables, "nothing")


def test_a_syntax_error_names_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(weights, "FILE", tmp_path / "weights.toml")
    weights.FILE.write_text("[usual]\nhop = .3\n")
    with pytest.raises(ValueError, match=r"weights\.toml: .*line 2"):
        weights.for_run.__wrapped__("nothing")
