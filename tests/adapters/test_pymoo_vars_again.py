"""Problems with `vars` in checkpoints, after errors and on workers."""

import pickle
import types
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization

import front_ends as fe
from de100_pymoo import LSHADE, AutoDE, interrupted_algorithm
from user_problems import Tank

LIMIT = "n_eval", 200


class Alloy:
    """It equals only itself, and an evaluation changes it."""

    def __init__(self, price):
        self.price, self.uses = price, 0


class Slotted:
    __slots__ = "price"

    def __init__(self, price):
        self.price = price


class Inheriting(Slotted):
    __slots__ = ()


class Casting(ElementwiseProblem):
    def __init__(self, prices=(3, 1, 2)):
        self.alloys = [Alloy(price) for price in prices]
        super().__init__(vars={"alloy": Choice(options=self.alloys), "x": Real(bounds=(-1, 1))})

    def _evaluate(self, x, out, *args, **kwargs):
        self.alloys[self.alloys.index(x["alloy"])].uses += 1
        out["F"] = x["alloy"].price + x["x"] ** 2


def checkpoint(problem, method=None, asks=False):
    method = (method or LSHADE()).setup(problem, termination=LIMIT, seed=1)
    for _ in range(4):
        method.next()
    if asks:
        method.ask()
    return pickle.dumps(method)


@pytest.mark.parametrize("asks", [False, True])
@pytest.mark.parametrize("make", [LSHADE, AutoDE])
def test_a_checkpoint_resumes_exactly(make, asks):
    whole = minimize(Tank(), make(log_scale=["width"]), LIMIT, seed=1)
    data = checkpoint(Tank(), make(log_scale=["width"]), asks)
    assert b"de100_pymoo." not in data
    for method in pickle.loads(data), pickle.loads(data).setup(Tank()):
        assert method.evaluator.n_eval > 0
        assert minimize(method.problem, method).pop.get("X").tolist() == list(whole.pop.get("X"))


@pytest.mark.parametrize("asks", [False, True])
def test_a_resumed_run_gives_the_objects_of_its_new_problem(asks):
    problem = Casting()
    method = pickle.loads(checkpoint(Casting(), asks=asks)).setup(problem)
    assert all(each.X["alloy"] in problem.alloys for each in method.pop)
    result = minimize(problem, method)
    assert result.X["alloy"] is problem.alloys[1]
    assert result.F == minimize(Casting(), LSHADE(), LIMIT, seed=1).F


@pytest.mark.parametrize(
    "options",
    [[None, ("alloy", 7), "steel"], ["iron", ("alloy", 7), None], ["steel", ("alloy", 7)]],
)
def test_changed_options_are_refused_and_the_run_is_kept(options):
    changed, method = Tank(changed={"metal": Choice(options=options)}), checkpoint(Tank())
    method = pickle.loads(method)
    spent, generator = method.evaluator.n_eval, method.random_state
    with pytest.raises(ValueError, match="options of variable 'metal' have changed"):
        method.setup(changed)
    assert method.setup(Tank()).evaluator.n_eval == spent and method.random_state is generator
    method.problem = changed
    with pytest.raises(ValueError, match="options of variable 'metal' have changed"):
        minimize(changed, method)


@pytest.mark.parametrize("kind", [Slotted, Inheriting, types.SimpleNamespace])
def test_objects_are_told_apart_wherever_they_keep_their_attributes(kind):
    def coated(*prices):
        return Tank(changed={"coat": Choice(options=[kind(price=each) for each in prices])})

    data = checkpoint(coated({0, 8}, 2))
    assert pickle.loads(data).setup(coated({8, 0}, 2)).evaluator.n_eval > 0
    with pytest.raises(ValueError, match="options of variable 'coat' have changed"):
        pickle.loads(data).setup(coated(2, {0, 8}))


def test_so_are_other_objects_and_another_order_of_the_variables():
    with pytest.raises(ValueError, match=r"'alloy' have changed.*Alloy\(price=3"):
        pickle.loads(checkpoint(Casting())).setup(Casting((1, 3, 2)))
    problem = Tank()
    problem.vars = dict(reversed(problem.vars.items()))
    with pytest.raises(ValueError, match="variable 'width' has changed its place"):
        pickle.loads(checkpoint(Tank())).setup(problem)


@pytest.mark.parametrize(
    "problem", [Casting(), fe.Wrapped(), Tank(changed={"width": Real(bounds=(0, 5))})]
)
def test_another_problem_starts_a_new_run(problem):
    method = pickle.loads(checkpoint(Tank())).setup(problem)
    assert method.evaluator.n_eval == 0
    assert minimize(problem, method).F == minimize(problem, LSHADE(), LIMIT, seed=1).F


def test_workers_give_the_serial_result():
    serial = minimize(Tank(True), LSHADE(), LIMIT, seed=1)
    with ThreadPool(2) as pool:
        for runner in StarmapParallelization(pool.starmap), fe.elsewhere:
            result = minimize(Tank(True, elementwise_runner=runner), LSHADE(), LIMIT, seed=1)
            assert np.array_equal(result.pop.get("X"), serial.pop.get("X"))


def test_ctrl_c_loses_nothing_that_another_process_has_finished():
    sizes = []

    def runner(function, items):
        sizes.append(len(items))
        results = fe.elsewhere(function, items[:5] if len(sizes) == 1 else items)
        if len(sizes) == 1:
            raise KeyboardInterrupt
        return results

    problem = Tank(elementwise_runner=runner)
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(problem, LSHADE(), LIMIT, seed=1)
    result = minimize(problem, interrupted_algorithm(caught.value))
    assert sizes[1] == sizes[0] - 5
    assert minimize(Tank(), LSHADE(), LIMIT, seed=1).X == result.X
