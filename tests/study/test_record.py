"""The count of evaluations, against a plain reading of its rules."""

import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from de100_ext._study.problems import ProblemSpec
from de100_ext._study.record import CURVE_EVALS, RunRecord, Tally

VALUES = st.sampled_from([math.nan, math.inf, 500.0, 7.0, 6.0, 0.01, 1e-5, 1e-8, 0.0, -1.0])
VIOLATIONS = st.sampled_from([0.0, 0.0, 0.0, 0.5, 2.0, math.nan])
EVALUATIONS = st.tuples(st.sampled_from([0.1, 0.5, 1.0, 1.5]), VALUES, VIOLATIONS)
BATCHES = st.lists(st.lists(EVALUATIONS, min_size=1, max_size=6), min_size=1, max_size=8)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(BATCHES, st.integers(1, 40), st.booleans(), st.sampled_from([None, "bbob"]))
def test_a_record_is_the_best_so_far(batches, budget, constrained, suite):
    problem, record = ProblemSpec("p", "p", "p", [[0.0, 1.0]], 0.0, suite), RunRecord()
    tally = Tally(record, problem, budget)
    for batch in batches:
        x, f, violation = np.transpose(batch)
        if record.finished:
            break
        if len(batch) == 1 and not constrained:
            tally.add_one(x, float(f[0]))
        else:
            tally.add(x[:, None], f, violation if constrained else None)

    history, best = [], (math.inf, math.inf, None)
    for x, f, violation in [each for batch in batches for each in batch][:budget]:
        violation = violation if constrained else 0.0
        if x <= 1 and f < math.inf and (violation, f) < best[:2]:
            best = violation, f, [x]
        history.append(math.inf if best[0] else best[1])
        if suite and history[-1] <= 1e-8:
            break
    assert (record.evals, *record.standing, record.x) == (len(history), *best)
    assert record.curve == [history[n - 1] for n in CURVE_EVALS if n <= len(history)]
    reached = [target for target in 10 ** np.linspace(2, -8, 51) if history[-1] <= target * 1.001]
    firsts = [next(n for n, f in enumerate(history, 1) if f <= t * 1.001) for t in reached]
    assert (record.hit_evals, record.hit_values) == (firsts, [history[n - 1] for n in firsts])
    assert record.finished == (len(history) == budget or record.solved)
