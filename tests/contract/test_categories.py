"""`categorical=` means the same in plain Python, ask and tell, DEAP and pymoo, as do its `vars`."""

import copy
import pickle

import numpy as np
import pymoo.optimize
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real

import de100_deap
import de100_ext as de
import front_ends as fe
from front_ends import FailingOnce, Spy

COSTS = [3.0, 0.5, 4.0, 0.0, 2.0]
BOUNDS = [(0, 4), (1, 9), (0.1, 10)]  # a material, a count and a length
KINDS = {"categorical": [True, False, False], "integrality": [False, True, False]}
SETTINGS = {"max_evals": 300, "seed": 1, **KINDS}
METALS = ["steel", ("alloy", 7), None, 1, "tin"]
RULES = {
    "ineq": {"type": "ineq", "fun": lambda x: 6 - x[2] * x[1] / (1 + x[0])},
    "eq": {"type": "eq", "fun": lambda x: x[2] - 0.25 * x[1] - 0.5 * x[0]},
}


def design(x):
    return COSTS[int(x[0])] + abs(x[1] - 6) + (x[2] - 1 - x[0]) * (x[2] - 1 - x[0])


class WithVars(ElementwiseProblem):
    """Says with `vars`, G and H what the others say with flags and `constraints`."""

    def __init__(self, fun, bounds, categorical, integrality, constraints):
        variables = {
            f"x{i}": Choice(options=METALS) if label else (Integer if whole else Real)(bounds=pair)
            for i, (pair, label, whole) in enumerate(
                zip(bounds, categorical, integrality, strict=True)
            )
        }
        self.fun = fun
        self.ineq, self.eq = (
            [rule["fun"] for rule in constraints if rule["type"] == kind] for kind in ("ineq", "eq")
        )
        super().__init__(vars=variables, n_ieq_constr=len(self.ineq), n_eq_constr=len(self.eq))

    def numbers(self, x):
        is_label = {name: isinstance(each, Choice) for name, each in self.vars.items()}
        return np.array([METALS.index(v) if is_label[name] else v for name, v in x.items()], float)

    def _evaluate(self, x, out, *args, **kwargs):
        point = self.numbers(x)
        out["F"] = self.fun(point)
        out["G"], out["H"] = [-g(point) for g in self.ineq], [h(point) for h in self.eq]


def by_vars(name, fun, bounds, max_evals, seed, categorical, integrality, constraints=(), **more):
    problem = WithVars(fun, bounds, categorical, integrality, constraints)
    pymoo.optimize.minimize(problem, fe.CLASSES[name](**more), ("n_eval", max_evals), seed=seed)


def by_vars_and_individuals(name, fun, bounds, **settings):
    by_vars(name, fun, bounds, evaluator=Evaluator(callback=len), **settings)


def points_of(front_end, name, bounds=BOUNDS, fun=design, **settings):
    front_end(name, spy := Spy(fun), bounds, **SETTINGS | settings)
    return np.array(spy.points)


def test_every_front_end_gives_the_same_whole_labels(algorithm):
    front_ends = *fe.ALL, by_vars, by_vars_and_individuals
    expected, *others = (points_of(each, algorithm) for each in front_ends)
    assert set(expected[:, 0]) == {0, 1, 2, 3, 4} and set(expected[:, 1]) <= set(range(1, 10))
    for points in others:
        np.testing.assert_array_equal(points, expected)


@pytest.mark.parametrize("name", ["auto", "lshade"])
@pytest.mark.parametrize("rules", ["ineq", "eq", "ineq eq"])
@pytest.mark.parametrize(
    "kinds", [KINDS, dict.fromkeys(KINDS, (False,) * 3)], ids=["categories", "reals"]
)
@pytest.mark.filterwarnings("ignore:lshade found no feasible point")
def test_also_with_constraints(name, rules, kinds):
    settings = {"constraints": [RULES[kind] for kind in rules.split()], "max_evals": 1000, **kinds}
    expected = points_of(fe.by_minimize, name, **settings)
    for front_end in fe.by_deap, fe.by_deaps_own_loop, by_vars, by_vars_and_individuals:
        np.testing.assert_array_equal(points_of(front_end, name, **settings), expected)


@pytest.mark.parametrize("name", [name for name in de.ALGORITHMS if name != "auto"])
def test_a_published_algorithm_searches_the_label_as_an_integer(name):
    as_integer = points_of(fe.by_minimize, name, categorical=None, integrality=[1, 1, 0])
    np.testing.assert_array_equal(points_of(fe.by_minimize, name), as_integer)


def test_deaps_individuals_hold_labels_that_can_index_a_list():
    toolbox, strategy = fe.deap_toolbox(
        "lshade", lambda x: COSTS[x[0]] + x[2], BOUNDS, categorical=[1, 0, 0], ngen=20, seed=1
    )
    de100_deap.ea_until_done(toolbox)
    assert strategy.best_x[0] == 3
    loaded = pickle.loads(pickle.dumps(strategy))
    assert loaded.optimizer.driver.box.categorical.tolist() == KINDS["categorical"]


@pytest.mark.parametrize("name", ["auto", "lshade"])
def test_a_run_that_is_saved_at_every_step_keeps_its_flags_and_its_bits(name):
    run = de.optimizer(name, BOUNDS, **SETTINGS)
    while not run.done:
        points = run.ask()
        run = de.restore(run.to_bytes())
        run.tell(list(map(design, points)))
        run = pickle.loads(pickle.dumps(copy.deepcopy(run)))
    box = run.driver.box
    assert (box.categorical.tolist(), box.integer.tolist()) == ([1, 0, 0], [1, 1, 0])
    assert fe.best_of(run) == fe.by_ask_tell(name, design, BOUNDS, **SETTINGS)


@pytest.mark.parametrize(("flags", "variable"), [(None, 0), ([1, 1, 0], 1)])
def test_a_checkpoint_goes_on_only_with_its_own_flags(tmp_path, flags, variable):
    path, fun = tmp_path / "run", FailingOnce(KeyboardInterrupt, at=100)
    fun.fun, settings = design, SETTINGS | {"integrality": [1, 1, 0]}
    with pytest.raises(KeyboardInterrupt):
        fe.by_minimize("auto", fun, BOUNDS, checkpoint=path, **settings)
    saved = path.read_bytes()
    with pytest.raises(ValueError, match=f"another flag in categorical for variable {variable}"):
        fe.by_minimize("auto", fun, BOUNDS, checkpoint=path, **settings | {"categorical": flags})
    assert path.read_bytes() == saved
    expected = fe.by_minimize("auto", design, BOUNDS, **SETTINGS)
    assert fe.by_minimize("auto", fun, BOUNDS, checkpoint=path, **settings) == expected


@pytest.mark.parametrize("front_end", [fe.by_ask_tell, fe.by_minimize, fe.by_deap])
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"categorical": [True, False]}, r"categorical has shape \(2,\) for 3 variables"),
        ({"categorical": [5, 0, 0]}, "True or False for each variable"),
        ({"categorical": [2]}, "True or False for each variable"),
        ({"categorical": [0]}, "not the variables' numbers"),
        ({"categorical": np.array([1])}, "not the variables' numbers"),
        ({"categorical": {0}}, "not the variables' numbers"),
        ({"categorical": ["metal"]}, "True or False for each variable"),
        ({"categorical": [np.nan, 0, 0]}, "True or False for each variable"),
        ({"categorical": [["steel", "oak"], None, None]}, "True or False for each variable"),
        ({"bounds": [(0.2, 0.8), *BOUNDS[1:]]}, "variable 0 has no integer"),
        ({"log_scale": [True, False, True]}, "variable 0, a category"),
        ({"categoricals": True}, "categorical"),
    ],
)
def test_bad_flags_are_refused(front_end, settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        points_of(front_end, "auto", **settings)


@pytest.mark.parametrize("front_end", [fe.by_ask_tell, fe.by_minimize, fe.by_deap])
@pytest.mark.parametrize("name", ["auto", "lshade"])
class TestBesideOtherKindsOfVariable:
    def test_a_log_scale_for_all_skips_the_categories(self, name, front_end):
        expected = points_of(front_end, name, log_scale=[False, True, True])
        np.testing.assert_array_equal(points_of(front_end, name, log_scale=True), expected)

    def test_fixed_ones_leave_the_search_as_it_was(self, name, front_end):
        kinds = {"categorical": [1, 0, 1, 0, 0], "integrality": [0, 0, 0, 1, 0]}
        bounds = [(2, 2), (0.5, 0.5), *BOUNDS]
        padded = points_of(front_end, name, bounds, lambda x: design(x[2:]), **kinds)
        np.testing.assert_array_equal(padded[:, 2:], points_of(front_end, name))
        assert set(map(tuple, padded[:, :2])) == {(2, 0.5)}

    def test_a_few_options_alone_are_each_tried_once(self, name, front_end):
        spy = Spy(lambda x: COSTS[int(x[0])] - x[1])
        assert front_end(name, spy, [(0, 4), (0, 1)], categorical=True) == ([3, 1], -1, 10)


def test_a_fit_chooses_among_models():
    t, shapes = np.linspace(0, 3, 20), [np.sin, np.exp, np.tanh]
    data = 2 * np.tanh(t) + np.random.default_rng(1).normal(0, 0.01, 20)
    fit = de.least_squares(
        lambda p: p[1] * shapes[int(p[0])](t) - data,
        [(0, 2), (0.1, 9)],
        categorical=[True, False],
        max_evals=1000,
        seed=1,
    )
    assert fit.x == pytest.approx([2, 2], abs=0.01) and list(fit.stderr_status) == ["integer", "ok"]
    assert fit.optimizer.driver.box.categorical.tolist() == [True, False]
