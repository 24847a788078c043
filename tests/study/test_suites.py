"""BBOB, CEC2014 and CEC2017 in every front end, against their own libraries."""

import pickle

import ioh
import minionpy
import numpy as np
import pytest
from deap import base

import de100_deap
import de100_ext as de
import de100_pymoo
import oracle

POINTS = np.random.default_rng(1).uniform(-5, 5, (4, 10))


@pytest.mark.parametrize(
    ("suite", "arguments"), [("bbob", (21, 10, 3)), ("cec2014", (9, 10)), ("cec2017", (30, 10))]
)
def test_each_front_end_gives_the_librarys_values(suite, arguments):
    expected = oracle.suite_values(suite, arguments[0], POINTS, *arguments[2:]).tolist()
    function, toolbox = getattr(de, suite)(*arguments), base.Toolbox()
    problem = getattr(de100_pymoo, suite.upper())(*arguments)
    registered = getattr(de100_deap, f"register_{suite}")(toolbox, *arguments)
    function, problem, toolbox = pickle.loads(pickle.dumps((function, problem, toolbox)))
    assert function(np.asfortranarray(POINTS)).tolist() == expected
    assert [function(point) for point in POINTS] == expected
    assert problem.evaluate(POINTS)[:, 0].tolist() == expected
    assert [toolbox.evaluate(point) for point in POINTS.tolist()] == [(f,) for f in expected]
    assert np.column_stack(problem.bounds()).tolist() == registered.bounds.tolist()
    assert problem.pareto_front().item() == function.f_opt
    assert 0.99e-8 < function.target - function.f_opt <= 1e-8


def test_the_optimum_is_the_instances_own():
    optimum = ioh.get_problem(8, 4, 3).optimum
    assert de.bbob(8, 3, 4)(optimum.x) == de.bbob(8, 3, 4).f_opt != de.bbob(8, 3, 5).f_opt


@pytest.mark.parametrize("number", [5, 11])
def test_two_cec_suites_and_a_users_own_object_do_not_share_data(number):
    old, new = (oracle.suite_values(suite, number, POINTS) for suite in ("cec2014", "cec2017"))
    own = minionpy.CEC2014Functions(number, 10)
    for _ in range(2):
        assert own(POINTS.tolist()) == old.tolist()
        assert de.cec2017(number)(POINTS).tolist() == new.tolist()
        assert de.cec2014(number)(POINTS).tolist() == old.tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: de.cec2017(2), "withdrawn"),
        (lambda: de.cec2014(31), "from 1 to 30"),
        (lambda: de.cec2017(29, 20), "10, 30, 50 or 100"),
        (lambda: de.bbob(1, 1), "dim"),
        (lambda: de.bbob(1, instance=0), "instance"),
        (lambda: de.bbob(1, 5)([0, 0]), "5 numbers"),
    ],
)
def test_what_the_libraries_would_get_wrong_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
