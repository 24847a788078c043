"""What earlier releases stored opens, whole, and goes on as it would have then."""

import gzip
import json
import pickle
from pathlib import Path

import pymoo.optimize
import pytest
from deap import base
from pymoo.core.variable import Choice

import de100_deap
import de100_ext as de
import de100_pymoo
import front_ends as fe
from de100_ext import challenge
from de100_ext.algorithms import find
from fixtures import make
from studies import holds, runs_of
from user_problems import Tank

FIXTURES = Path(__file__).parents[1] / "fixtures"


def unpacked(path):
    return gzip.decompress(path.read_bytes())


def expected(path):
    return json.loads(path.with_name("expected.json").read_text())


def is_of_another_revision(path):
    """Such a run goes on, though not to the same point."""
    name = path.name.split(".")[0]
    return expected(path).get("revisions", {}).get(name, 1) != find(name).revision


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*/*.core.gz")), ids=lambda path: path.name)
def test_checkpoints_resume(path):
    name = path.name.split(".")[0]
    run = de.restore(unpacked(path))
    method, toolbox = (
        pickle.loads(unpacked(path.with_name(f"{name}.{kind}.gz"))) for kind in ("pymoo", "deap")
    )
    assert not toolbox.strategy.has_constraints
    assert run.n_gen == toolbox.strategy.n_gen == method.n_gen - 1 == 10
    assert method.pop.get("X").tolist() == toolbox.strategy.population == run.population.x.tolist()

    assert run.best_f == de.cec2019(4)(run.best_x) == run.population.f.min()

    saved_best = run.best_f
    end = de.resume(run, de.cec2019(4))
    assert end.nfev == 600 and end.fun == de.cec2019(4)(end.x) <= saved_best
    if is_of_another_revision(path):  # it takes another path, on which it must gain too
        assert end.fun < saved_best
    else:
        assert end.x.tolist() == expected(path)["x"][name]
    de100_deap.ea_until_done(toolbox)
    in_pymoo = fe.pymoo_outcome(pymoo.optimize.minimize(method.problem, method))
    for outcome in fe.best_of(toolbox.strategy), in_pymoo:
        assert (outcome.x, outcome.n_evals) == (end.x.tolist(), 600)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*/*.checkpoint.gz")), ids=lambda p: p.name)
def test_a_checkpoint_of_minimize_goes_on(path, tmp_path):
    name, file, spy = path.name.split(".")[0], tmp_path / "fit.de100", fe.Spy(make.valley)
    file.write_bytes(unpacked(path))
    result = make.checkpointed_call(name, spy, file)
    if is_of_another_revision(path):
        assert result.fun == pytest.approx(make.valley(expected(path)["checkpoint_x"][name]), 0.01)
    else:
        assert result.x.tolist() == expected(path)["checkpoint_x"][name]
    again = len(spy.points) - (result.nfev - make.CALLS_BEFORE_CTRL_C)
    assert again in (1, 4)  # the best point, and three witnesses if its value is round


def test_a_deap_checkpoint_with_constraints_goes_on():
    strategy, toolbox = (
        pickle.loads(unpacked(FIXTURES / "constrained-format-3.deap.gz")),
        base.Toolbox(),
    )
    strategy.register(toolbox)
    toolbox.register("evaluate", spy := fe.Spy(make.valley))
    finished, *waiting = map(list, strategy.interrupted)
    de100_deap.ea_until_done(toolbox)
    assert [x.tolist() for x in spy.points[: len(waiting)]] == waiting != [finished]
    expected = fe.by_minimize("lshade", make.valley, **make.constrained_settings())
    assert fe.best_of(strategy) == expected and strategy.best_violation == 0


def test_a_pymoo_checkpoint_with_vars_goes_on_only_with_its_options():
    data, whole = unpacked(FIXTURES / "vars-format-4.pymoo.gz"), make.vars_run().run()
    for method in pickle.loads(data), pickle.loads(data).setup(Tank(constrained=True)):
        assert method.optimizer.n_gen == 10 and method.optimizer.driver.waiting
        result = pymoo.optimize.minimize(method.problem, method)
        assert list(result.pop.get("X")) == list(whole.pop.get("X"))
    shuffled = {"metal": Choice(options=[None, ("alloy", 7), "steel"])}
    with pytest.raises(ValueError, match="options of variable 'metal' have changed"):
        pickle.loads(data).setup(Tank(constrained=True, changed=shuffled))


@pytest.mark.parametrize("number", [2, 3])
@pytest.mark.parametrize("stage", ["search", "finish"])
def test_an_older_polished_run_goes_on(stage, number):
    """It was saved after an `ask`, with 1,000 evaluations of `fe.sphere` to spend."""
    run = de.restore(unpacked(FIXTURES / f"polish-in-{stage}-format-{number}.gz"))
    assert run.driver.waiting and (run.n_evals >= 700) == (stage == "finish")
    assert run.best_f == fe.sphere(run.best_x) > 1e-6
    result = de.resume(run, fe.sphere)
    assert result.nfev == 1000 and result.fun < 1e-12


def test_a_saved_run_holds_only_what_is_in_use():
    run = de.optimizer("auto", [(-5, 5)] * 100, max_evals=2000, seed=1)
    assert len(run.to_bytes()) < 300_000  # its room is 12 MB
    assert len(de.resume(run, fe.sphere).optimizer.to_bytes()) < 3_000_000
    with_model = de.minimize(de.cec2019(4), algorithm="auto", max_evals=5000, seed=1)
    assert len(with_model.optimizer.to_bytes()) < 120_000


def test_a_run_of_format_1_keeps_its_fixed_variables_and_its_laps():
    """The first release saved it after an `ask`, and took it on to these values."""
    run = de.restore(unpacked(FIXTURES / "fixed-variables-format-1.gz"))
    for _ in range(3):
        run.tell(list(map(fe.sphere, run.ask())))
        run = de.restore(run.to_bytes())
    assert de.resume(run, fe.sphere).fun == 5.000002811588256
    run.driver.start_lap(600)
    assert de.resume(run, fe.sphere).population_energies.max() == 5.000073905916203


@pytest.mark.filterwarnings("ignore:the study has runs from other versions")
@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("*/study.sqlite.gz")), ids=lambda p: p.parent.name
)
def test_a_study_opens_and_goes_on(path, tmp_path):
    (tmp_path / "study.sqlite").write_bytes(unpacked(path))
    study = expected(path)["study"]
    assert holds(challenge.summary(tmp_path), study["stored"])
    assert holds(
        runs_of(challenge.run("jde", tmp_path, **study["settings"]), "jde", 6), study["finished"]
    )


def test_every_algorithm_has_a_fixture(algorithm):
    assert list(FIXTURES.glob(f"*/{algorithm}.core.gz"))


def test_pickles_name_no_private_module():
    method = de100_pymoo.LSHADE().setup(de100_pymoo.CEC2019(4))
    method.next()
    toolbox, strategy = fe.deap_toolbox("lshade")
    de100_deap.ea_until_done(toolbox, ngen=1)
    data = pickle.dumps((method, strategy, de100_deap.CEC2019Evaluator(4)))
    assert not any(name in data for name in (b"de100_ext.", b"de100_pymoo.", b"de100_deap."))


@pytest.mark.filterwarnings("ignore:A class named")
def test_a_pickle_with_constraints_names_only_their_public_class():
    data = make.constrained_deap_checkpoint().replace(b"de100_ext.run\x94", b"")
    assert not any(name in data for name in (b"de100_ext.", b"de100_deap.", b"scipy"))


def test_a_newer_checkpoint_is_refused(monkeypatch):
    for module, stored in (
        (de100_pymoo._search, de100_pymoo.LSHADE().setup(fe.Wrapped())),
        (de100_deap._strategy, fe.deap_toolbox("lshade")[1]),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(module, "FORMAT", 99)
            data = pickle.dumps(stored)
        with pytest.raises(ValueError, match="newer format 99; upgrade"):
            pickle.loads(data)
