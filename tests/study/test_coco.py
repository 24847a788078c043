"""bbob-constrained and bbob-mixint, against cocoex itself."""

import pickle
import re

import cocoex
import numpy as np
import pymoo.optimize
import pytest

import de100_ext as de
import de100_pymoo
from de100_ext._study import coco
from studies import results

SUITES = {
    "bbob-constrained": (de.bbob_constrained, de100_pymoo.BBOBConstrained),
    "bbob-mixint": (de.bbob_mixint, de100_pymoo.BBOBMixint),
}


def cocos_own(suite):
    return cocoex.Suite(suite, "instances: 2", "dimensions: 5")


@pytest.mark.parametrize("suite", SUITES)
def test_function_and_pymoo_problem_give_cocos_values(suite):
    own = cocos_own(suite).get_problem_by_function_dimension_instance(22, 5, 2)
    function, problem = pickle.loads(pickle.dumps([make(22, 5, 2) for make in SUITES[suite]]))
    points = np.random.default_rng(1).uniform(own.lower_bounds, own.upper_bounds, (4, 5))
    out = problem.evaluate(np.asfortranarray(points), return_as_dictionary=True)
    assert out["F"][:, 0].tolist() == [function(x) for x in points] == [own(x) for x in points]
    g = [own.constraint(x).tolist() if own.number_of_constraints else [] for x in points]
    assert function.constraints(points).tolist() == g
    assert function.constraints(points[0]).tolist() == g[0]
    assert not problem.n_ieq_constr or out["G"].tolist() == g
    assert np.array_equal(problem.bounds(), [own.lower_bounds, own.upper_bounds])
    assert function.integrality.tolist() == [k < own.number_of_integer_variables for k in range(5)]
    assert problem.pareto_front().item() == function.f_opt


@pytest.mark.parametrize("suite", SUITES)
def test_the_optima_are_those_that_coco_logs_and_leave_no_file(suite, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    coco.optima.cache_clear()
    optima = [SUITES[suite][0](k + 1, 5, 2).f_opt for k in range(len(cocos_own(suite)))]
    assert not list(tmp_path.iterdir())
    observer = cocoex.Observer("bbob", "")
    for own in cocos_own(suite):
        own.observe_with(observer)(own.initial_solution)
    for number, f_opt in enumerate(optima, 1):
        (log,) = tmp_path.rglob(f"data_f{number}/*.dat")
        assert f_opt == pytest.approx(
            float(re.search(r"Fopt \((.*?)\)", log.read_text())[1]), 1e-12
        )


@pytest.mark.parametrize("suite", SUITES)
def test_a_study_gives_the_bits_of_pymoo(suite, tmp_path, no_processes):
    summary = de.compare(
        "lshade", f"{suite}:4", tmp_path, dim=5, instances=2, runs=1, max_evals=900
    )
    (run,) = results(summary)["lshade", f"{suite}:4/5D/i2"]["runs"]
    problem, method = SUITES[suite][1](4, 5, 2), de100_pymoo.LSHADE(return_least_infeasible=True)
    best = pymoo.optimize.minimize(problem, method, ("n_eval", 900), seed=run["seed"])
    assert [run["x"], run["f"], run["violation"]] == [best.X.tolist(), best.F[0], best.CV[0]]
    assert (best.X % 1 == 0).tolist() == problem.function.integrality.tolist()


def test_only_a_feasible_point_hits_a_target(tmp_path, no_processes):
    function = de.bbob_constrained(1, 5, 2)
    below = de.minimize(function, function.bounds, max_evals=2000, seed=1)
    assert below.fun < function.f_opt

    def outside(objective, bounds, max_evals, seed):
        objective(below.x)

    summary = de.compare([outside, "scipy-slsqp"], function, tmp_path, runs=1, max_evals=500)
    shares = [series["target_share"] for series in results(summary).values()]
    assert shares == [0, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: de.bbob_constrained(55), "from 1 to 54"),
        (lambda: de.bbob_constrained(1, 4), "2, 3, 5, 10, 20 or 40"),
        (lambda: de.bbob_mixint(1, 2), "5, 10, 20, 40, 80 or 160"),
        (lambda: de.bbob_mixint(1, instance=0), "instance"),
        (lambda: de.bbob_constrained(1, 5, 2).constraints([0, 0]), "5 numbers"),
    ],
)
def test_what_coco_lacks_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
