"""Random boxes, budgets, options and ill-behaved objectives: no crash, hang or stray point."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import de100_ext as de
import front_ends as fe
from de100_ext import algorithms

seeded = settings(
    derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
share = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)
OPTIONS = {
    "pop_size": st.integers(4, 40),
    "small_pop_size": st.integers(4, 40),
    "min_pop_size": st.just(4),
    "archive_rate": st.floats(0, 5),
    "reduction": st.sampled_from(["linear", "halving", "none"]),
    "without": st.sampled_from(
        ["nothing", "descent", "groups", "hop", "swap", "cma", "de", "model"]
    ),
    "batch_size": st.integers(1, 40),
    "bound_repair": st.sampled_from(["wrap", "reflect"]),
    "decay": st.sampled_from(["exponential", "linear", "none"]),
    "perturbation": st.sampled_from(["coordinate", "trial"]),
    "donors": st.sampled_from(["any", "distinct"]),
    "stagnation": st.sampled_from(["population", "best"]),
    "restart_scale": st.sampled_from(["box", "absolute"]),
    **dict.fromkeys(["random_p", "terminal_value", "polish"], st.booleans()),
    **dict.fromkeys(["eta", "restart_spread", "eps"], st.floats(0, 1e6)),
    **dict.fromkeys(["f_low", "small_f_low", "f_span", "cr_span"], st.floats(0, 2)),
    **dict.fromkeys(
        ["memory_size", "n_stages", "n_stuck", "age_limit", "period", "n_stagnant", "n_elite"],
        st.integers(1, 4) | st.integers(1, 100),
    ),
}
ODD_VALUES = [np.nan, np.inf, -np.inf, 0.0, -0.0, 5e-324, 1.7e308, -1.7e308, 1.0]
end = st.floats(-1e300, 1e300) | st.floats(-10, 10) | st.sampled_from([0.0, 5e-324, 1e300, -1e300])
boxes = st.lists(st.tuples(end, end).map(sorted), min_size=1, max_size=19)


def options_of(name):
    names = algorithms.find(name).options.names()
    names.remove("log_scale")  # most of these boxes are not positive
    if name not in ("lshade", "jde100"):  # the finish is shared, and each use of it is compiled
        names.remove("polish")
    return st.fixed_dictionaries({}, optional={each: OPTIONS.get(each, share) for each in names})


def ill_behaved(seed, odd_share):
    rng = np.random.default_rng(seed)
    return lambda x: ODD_VALUES[rng.integers(9)] if rng.random() < odd_share else float(x[0])


def assert_inside(points, bounds):
    low, high = np.transpose(bounds)
    assert ((low <= points) & (points <= high)).all()


@pytest.mark.parametrize("name", de.ALGORITHMS)
@settings(seeded, max_examples=80)
@given(st.data(), boxes, st.integers(1, 700), st.integers(0, 2**64), share, st.booleans())
def test_core(name, data, bounds, budget, seed, odd_share, constrained):
    whole = [
        max(map(abs, pair)) < 1e9 and pair[1] - pair[0] > 1 and seed % 3 == 0 for pair in bounds
    ]
    kinds = {"integrality": whole, "categorical": np.logical_and(whole, seed % 2)}
    options = data.draw(options_of(name))
    run = de.optimizer(name, bounds, max_evals=budget, seed=seed, **kinds, **options)
    fun, feasible, asked = ill_behaved(seed, odd_share), [], set()
    while run.n_evals < budget * 1.2:
        if run.done:
            assert run.n_evals >= budget
            run.driver.start_lap()
        points = run.ask()
        assert len(points) and not (points[:, whole] % 1).any()
        assert_inside(points, bounds)
        values = np.array(list(map(fun, points)))
        violations = np.array(list(map(fun, points))) if constrained else np.zeros(len(points))
        run.tell(values, violations, tolerance=seed % 2 * run.n_gen % 3)
        feasible += values[(violations <= 0) & (values < np.inf)].tolist()
        asked |= set(map(tuple, points))
    if run.driver.is_random:  # its value is a mean then
        assert tuple(run.best_x) in asked
    else:
        assert not feasible or run.best_f == min(feasible)


@pytest.mark.filterwarnings("ignore:.*found no finite value")
@pytest.mark.parametrize("name", de.ALGORITHMS)
@settings(seeded, max_examples=12)
@given(st.data(), boxes, st.integers(1, 300), st.integers(0, 2**64), share)
def test_front_ends_agree(name, data, bounds, budget, seed, odd_share):
    options, outcomes = data.draw(options_of(name)), []
    for run in fe.ALL:
        spy = fe.Spy(ill_behaved(seed, odd_share))
        outcomes.append(run(name, spy, bounds, max_evals=budget, seed=seed, **options))
        assert len(spy.points) == budget
        assert_inside(np.array(spy.points), bounds)
        np.testing.assert_equal(outcomes[-1], outcomes[0])
