"""Problems with `vars`: the user sees dictionaries, and the engine the same run as on numbers."""

import copy
import dataclasses
import math
import pickle

import numpy as np
import pytest
from pymoo.algorithms.hyperparameters import HyperparameterProblem, SingleObjectiveSingleRun
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Integer, Real, Variable
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultSingleObjectiveTermination

import de100_ext as de
import front_ends as fe
from de100_pymoo import LSHADE, AutoDE
from user_problems import Tank

BEST = dict(Tank.BEST)
METALS = [metal for metal, _ in Tank.PRICES]
BOUNDS = [(0.1, 10), (0, 2), (1, 9), (0, 1)]
KINDS = {"integrality": [0, 0, 1, 0], "categorical": [0, 1, 0, 1]}
PATHS = [dict, lambda: {"evaluator": Evaluator(callback=len)}]  # without and with individuals


class Opaque:
    """It equals only itself, and shows nothing."""

    def __init__(self, secret):
        self._secret = secret


@dataclasses.dataclass
class Unhashable:
    sizes: set


ODD = [1, True, 1.0, "1", None, math.nan, (1, 2), [1, 2], np.array([1, 2]), np.ones((2, 2)), {}]
ODD += ["1", Opaque(1), Opaque(2), object(), object(), Unhashable({"a", "b"}), np.sin, lambda: 0]


class Pick(ElementwiseProblem):
    """Fails on anything but the very options."""

    def __init__(self, wanted=0, options=ODD, **kwargs):
        variables = {"pick": Choice(options=options), 7: Real(bounds=(0, 1))}
        super().__init__(vars=variables | {"only": Choice(options=[[]])}, **kwargs)
        self.wanted = wanted

    def _evaluate(self, x, out, *args, **kwargs):
        options = self.vars["pick"].options
        assert any(x["pick"] is each for each in options)
        assert x["only"] is self.vars["only"].options[0]
        out["F"] = x[7] + (x["pick"] is not options[self.wanted])


class Setting(Repair):
    def __init__(self, change):
        super().__init__()
        self.change = change

    def _do(self, problem, designs, **kwargs):
        return [self.change(each) for each in designs]


def design(point):
    width, metal, ribs, lid = map(float, point)
    return {"width": width, "metal": METALS[int(metal)], "ribs": int(ribs), "lid": bool(lid)}


def run(problem, method=None, evals=300, **settings):
    return minimize(problem, method or LSHADE(), ("n_eval", evals), seed=1, **settings)


def outputs(point):
    Tank(constrained=True)._evaluate(design(point), out := {})
    return out


def test_every_class_gives_the_bits_of_minimize(algorithm, cls):
    plain = de.minimize(
        lambda x: outputs(x)["F"], BOUNDS, algorithm=algorithm, max_evals=200, seed=1, **KINDS
    )
    for path in PATHS:
        result = run(Tank(), cls(**path()), 200)
        assert (result.X, result.F[0]) == (design(plain.x), plain.fun)
        assert np.array_equal(result.optimizer.population.x, plain.optimizer.population.x)


@pytest.mark.parametrize("name", ["lshade", "auto"])
def test_so_does_a_run_with_constraints(name):
    constraints = [
        {"type": "ineq", "fun": lambda x: -outputs(x)["G"]},
        {"type": "eq", "fun": lambda x: outputs(x)["H"]},
    ]
    settings = {"constraints": constraints, "eq_tolerance": 1e-4, "max_evals": 400, "seed": 1}
    plain = de.minimize(lambda x: outputs(x)["F"], BOUNDS, algorithm=name, **settings, **KINDS)
    for path in PATHS:
        result = run(Tank(True), fe.CLASSES[name](**path()), 400, return_least_infeasible=True)
        assert (result.X, result.F[0]) == (design(plain.x), plain.fun)


def test_a_problem_of_arrays_may_have_categories_too():
    marked, unrelated = (fe.Wrapped(lambda x: outputs(x)["F"], BOUNDS) for _ in range(2))
    vars(marked).update(KINDS)
    unrelated.categorical = ["metal", "lid"]
    for result in run(marked), run(unrelated, LSHADE(**KINDS)):
        assert result.optimizer.driver.box.categorical.tolist() == [False, True, False, True]
        assert design(result.X) == run(Tank()).X
    assert not run(unrelated).optimizer.driver.box.integer.any()


def test_a_vectorised_problem_gets_an_array_of_dictionaries():
    class Batched(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            assert x.dtype == object and x.ndim == 1
            out["F"] = Tank().evaluate(x)

    assert run(Batched(vars=Tank().vars)).X == run(Tank()).X


@pytest.mark.parametrize("path", PATHS)
def test_all_that_the_user_sees_has_plain_types_in_the_order_of_vars(path):
    seen = []
    problem = Tank(callback=lambda x, out: seen.extend(x))
    before = dict(vars(problem))

    def look(method):
        seen.extend(each.X for part in (method.pop, method.off, method.opt) for each in part)

    result = run(problem, LSHADE(**path()), 100, callback=look, save_history=True)
    seen += [result.X, *result.pop.get("X"), result.opt[0].X, *result.history[2].pop.get("X")]
    for x in seen:
        assert list(x) == list(BEST) and any(x["metal"] is each for each in METALS)
        assert [type(x[name]) for name in ("width", "ribs", "lid")] == [float, int, bool]
    assert vars(problem) == before
    assert pickle.dumps(problem.vars) == pickle.dumps(Tank().vars)


@pytest.mark.parametrize("wanted", range(len(ODD)))
def test_any_object_is_an_option(wanted):
    start = {"pick": ODD[wanted], 7: 0.0, "only": []}
    for method in LSHADE(x0=start), LSHADE(sampling=[start], repair=Setting(dict)):
        result = run(Pick(wanted), method, 24, save_history=True)
        assert result.F[0] == 0 and result.X["pick"] is ODD[wanted]
        assert result.history[-1].opt[0].X["pick"] is ODD[wanted]


@pytest.mark.parametrize("wanted", [k for k, each in enumerate(ODD) if type(each) is not object])
def test_a_copy_stands_for_its_option(wanted):
    start = copy.deepcopy({"pick": ODD[wanted], 7: 0.0, "only": []})
    assert run(Pick(wanted), LSHADE(x0=start), 8).X["pick"] is ODD[wanted]


def test_a_repair_that_copies_changes_no_bit_even_among_duplicates():
    runs = [run(Pick(), LSHADE(repair=each)) for each in (None, Setting(copy.deepcopy))]
    assert np.array_equal(*(each.optimizer.population.x for each in runs))


@pytest.mark.parametrize("options", [["a", "b"], [1, "a"], [(1, 2), (3, 4)], [1, 2.5], [None, 3]])
def test_pymoos_sampling_works_though_numpy_converts_the_options(options):
    result = run(Pick(1, options), LSHADE(sampling=MixedVariableSampling()), 100)
    assert result.X["pick"] is options[1]


def test_an_evaluated_population_costs_nothing():
    first, seen = run(Tank()), []
    again = run(Tank(callback=lambda x, out: seen.extend(x)), LSHADE(sampling=first.pop), 50)
    assert len(seen) == 50 and again.F[0] <= first.F[0]


def test_the_repaired_design_is_kept():
    class Mending(Tank):
        def _evaluate(self, x, out, *args, **kwargs):
            out["X"] = mend(x)
            super()._evaluate(out["X"], out)

    def mend(x):
        return x | {"metal": np.str_("steel"), "ribs": np.where(x["lid"], 2.0, 2.0)}

    results = [run(Mending(), LSHADE(**path())) for path in PATHS]
    for result in *results, run(Tank(), LSHADE(repair=Setting(mend))):
        assert results[0].X == result.X and result.X["metal"] is METALS[0]
        assert result.optimizer.best_x[1:3].tolist() == [0, 2] and type(result.X["ribs"]) is int


def test_a_problem_may_empty_its_dictionary_also_under_ask_and_tell():
    class Emptying(Tank):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            x.clear()

    method = LSHADE(x0=BEST | {"ribs": 9}).setup(Emptying(), termination=("n_eval", 300), seed=1)
    while method.has_next():
        method.tell(Evaluator().eval(method.problem, method.ask())[::-1])
    assert method.result().X == run(Tank(), LSHADE(x0=BEST | {"ribs": 9})).X
    for path in PATHS:
        for start in {}, {"sampling": Population.new(X=[BEST | {"ribs": 9}])}:
            emptied, plain = (run(p, LSHADE(**path(), **start)) for p in (Emptying(), Tank()))
            assert emptied.X == plain.X


@pytest.mark.parametrize(
    "log_scale", [["width"], np.array(["width"]), {"width"}, {"width": True, "ribs": 0}]
)
def test_log_scale_takes_names(log_scale):
    by_flags = run(Tank(), LSHADE(log_scale=[True, False, False, False]))
    assert run(Tank(), LSHADE(log_scale=log_scale)).X == by_flags.X != run(Tank()).X


@pytest.mark.parametrize("log_scale", [[], set(), {}])
def test_it_may_name_none(log_scale):
    assert run(Tank(), LSHADE(log_scale=log_scale)).X == run(Tank()).X


@pytest.mark.parametrize("view", [dict.keys, dict.values, dict.items])
def test_a_view_of_a_dictionary_has_a_fixed_order(view):
    options = view({"a": 1, "b": 2})
    assert run(Tank(changed={"odd": Choice(options=options)}), evals=8).X["odd"] in options


def test_a_fit_gives_the_bits_of_least_squares():
    def residuals(x):
        return np.array([x["width"] - x["ribs"] / 3, x["lid"] - 0.2, x["metal"] is None])

    class Fit(Tank):
        def _evaluate(self, x, out, *args, **kwargs):
            out["R"], out["F"] = residuals(x), residuals(x) @ residuals(x)

    settings = {"algorithm": "lshade", "max_evals": 300, "seed": 1}
    plain = de.least_squares(lambda x: residuals(design(x)), BOUNDS, **settings, **KINDS)
    assert design(plain.x) == run(Fit(), LSHADE(residuals="R")).X


def test_a_small_equality_gets_its_warning():
    class Tin(Tank):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["G"], out["H"] = x["width"], -1.0, 1e-4 * (x["width"] - 3)

    with pytest.warns(UserWarning, match="Divide the equality by its size"):
        run(Tin(True))


def test_a_small_grid_is_listed_once():
    result = minimize(Tank(changed={"width": Real(bounds=(1.5, 1.5))}), AutoDE(), seed=1)
    assert (result.X, result.algorithm.evaluator.n_eval) == (BEST, 3 * 9 * 2)


def test_pymoos_wrappers_and_its_default_termination_work(capsys):
    penalised = run(ConstraintsAsPenalty(Tank(True), 10.0), evals=2000).X
    assert penalised == BEST | {"ribs": 5, "width": pytest.approx(2.5, abs=0.01)}
    relaxed = run(Tank(True), AdaptiveEpsilonConstraintHandling(LSHADE()), 2000)
    assert relaxed.CV[0] == 0 and relaxed.X["ribs"] >= 5
    stall = DefaultSingleObjectiveTermination(n_max_evals=1000)
    assert minimize(Tank(), LSHADE(), stall, seed=1, verbose=True).X["metal"] == BEST["metal"]
    assert "n_pop" in capsys.readouterr().out
    # The wrapper has copies of the options, but evaluates the original problem.
    assert run(ConstraintsAsPenalty(Pick(12)), evals=600).X["pick"] is ODD[12]


def test_it_tunes_an_algorithm():
    performance = SingleObjectiveSingleRun(fe.Wrapped(), termination=("n_eval", 100), seed=1)
    problem = HyperparameterProblem(LSHADE(), performance)
    result = run(problem, evals=12)
    assert problem.evaluate(np.array([result.X]))[0] == result.F
    assert type(result.X["tunable.pop_size"]) is int


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (Choice(options=[]), "has no options"),
        (Choice(["a", "b"]), "has no options; write Choice.options="),
        (Choice(options={"a", "b"}), "fixed order"),
        (Choice(options=np.array({"a", "b"})), "fixed order"),
        (Choice(options=b"ab"), "must be a list"),
        (Real(), "needs both bounds"),
        (Integer(bounds=(0, None)), "needs both bounds"),
        (Real(bounds=(0, math.inf)), "finite"),
        (Real(bounds=(2, 1)), "reversed"),
        (Real(bounds=(0, 1, 2)), "pair"),
        (Integer(bounds=(0.2, 0.8)), "no integer"),
        (Variable(), "must be pymoo's Real, Integer, Binary or Choice"),
        ((0, 1), "must be pymoo's Real"),
    ],
)
def test_a_bad_variable_is_named(variable, message):
    with pytest.raises((ValueError, TypeError), match=f"variable 'odd'.*{message}"):
        LSHADE().setup(Tank(changed={"odd": variable}))


@pytest.mark.parametrize("source", ["x0", "sampling", "repair"])
@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (BEST | {"metal": "gold"}, "'gold' for variable 'metal', which must be one of .'steel'"),
        (BEST | {"lid": 2}, "2 for variable 'lid'"),
        (BEST | {"ribs": 2.5}, "variable 'ribs', which must be a whole number from 1 to 9"),
        (BEST | {"ribs": 10}, "10 for variable 'ribs'"),
        (BEST | {"width": math.nan}, "nan for variable 'width'"),
        (BEST | {"width": 10**400}, "for variable 'width', which must be a finite number"),
        (BEST | {"width": "1"}, "'1' for variable 'width'"),
        (BEST | {"widht": 1}, "unknown variable 'widht' .did you mean 'width'"),
        ({"width": 1}, "no value for variable 'metal'"),
        ([1.0, 0, 1, 0], "must be a dictionary"),
    ],
)
def test_a_bad_design_is_named(source, bad, message):
    given = Setting(lambda x: bad) if source == "repair" else [bad]
    with pytest.raises((ValueError, TypeError), match=f"{source}.*{message}"):
        run(Tank(), LSHADE(**{source: given}))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": BEST | {"width": 11}}, "x0 is out of bounds: variable 'width'"),
        ({"sampling": BEST | {"width": 11}}, "sampling is out of bounds: variable 'width'"),
        ({"x0": []}, "x0 is empty; it needs a dictionary"),
        ({"sampling": []}, "sampling is empty; it needs a dictionary"),
        ({"log_scale": ["metal"]}, "variable 'metal', a category"),
        ({"log_scale": ["wdth"]}, "unknown variable 'wdth'"),
        ({"log_scale": True}, "positive bounds.*variable 'shift'"),
        ({"integrality": True}, "leave out integrality="),
    ],
)
def test_arguments_that_do_not_fit_the_vars_are_refused(arguments, message):
    shift = {"shift": Real(bounds=(-1, 1))} if "log_scale" in arguments else None
    with pytest.raises(ValueError, match=message):
        LSHADE(**arguments).setup(Tank(changed=shift))


def test_one_name_for_log_scale_is_told_to_be_a_list():
    with pytest.raises(TypeError, match=r"such as \['width'\]"):
        LSHADE(log_scale="width")
