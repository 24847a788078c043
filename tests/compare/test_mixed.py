"""Studies of problems with `vars`, and the baseline `pymoo-mixed-ga`."""

import pytest
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Integer, Real
from pymoo.optimize import minimize

import de100_ext as de
from de100_ext._cli import main
from de100_pymoo import LSHADE
from studies import NASTY, Page, runs_of
from user_problems import Bowl, Tank

pytestmark = pytest.mark.usefixtures("no_processes")
WORDS = {"metal": Choice(options=["steel", "tin", "zinc"])}  # MixedVariableGA fails on tuples


def one_run(method, problem, folder, max_evals=200):
    entries, settings = {"it": method}, {"runs": 1, "max_evals": max_evals, "jobs": 1}
    (run,) = runs_of(de.compare(entries, {"p": problem}, folder, **settings), "it", "p")
    assert "error" not in run
    return run


@pytest.mark.parametrize("method", ["lshade", LSHADE(log_scale=["width"])])
def test_ours_run_as_in_pymoo(method, tmp_path):
    run = one_run(method, Tank(True), tmp_path, 1000)
    own = LSHADE() if method == "lshade" else method
    result = minimize(Tank(True), own, ("n_eval", 1000), seed=run["seed"])
    assert run["x"] == result.optimizer.best_x.tolist()


def test_the_baseline_is_pymoos_own_with_its_defaults(tmp_path):
    run = one_run("pymoo-mixed-ga", Tank(changed=WORDS), tmp_path)
    result = minimize(Tank(changed=WORDS), MixedVariableGA(), ("n_eval", 200), seed=run["seed"])
    assert (run["f"], run["x"][0], run["evals"]) == (result.F[0], result.X["width"], 200)


@pytest.mark.parametrize("method", ["pymoo-mixed-ga", "pymoo-de", "pymoo-cmaes", "scipy-de"])
def test_baselines_search_the_index_of_any_option(method, tmp_path):
    run = one_run(method, Tank(changed={"ribs": Integer(bounds=(4, 4))}), tmp_path)
    assert run["evals"] == 200 and run["x"][1:] == [1, 4, 1] and run["f"] < 1.5


def test_one_that_cannot_is_refused(tmp_path):
    with pytest.raises(ValueError, match="cannot take integer variables"):
        one_run("scipy-slsqp", Tank(), tmp_path)


@pytest.mark.parametrize("ribs", [(4, 5), (1, 9)])
def test_the_baseline_ends_once_it_has_seen_a_small_grid(ribs, tmp_path):
    grid = Tank(changed={"width": Real(bounds=(1.5, 1.5)), "ribs": Integer(bounds=ribs)})
    method = de.Entry("pymoo-mixed-ga", options={"pop_size": 12})
    run = one_run(method, grid, tmp_path, 100_000)
    assert run["f"] == 1 and run["evals"] < 2000


def test_a_users_mixed_algorithm_sees_the_names_and_options(tmp_path):
    class Tin(Repair):
        def _do(self, problem, designs, **kwargs):
            return [each | {"metal": "tin"} for each in designs]

    run = one_run(MixedVariableGA(repair=Tin()), Tank(changed=WORDS), tmp_path, 50)
    assert run["x"][1] == 1


@pytest.mark.parametrize("method", ["lshade", "pymoo-mixed-ga"])
def test_a_problem_of_arrays_may_mark_its_categories(method, tmp_path):
    problem = Bowl()
    problem.categorical = [True, False, False]
    assert one_run(method, problem, tmp_path, 400)["x"][0] == 0
    assert de.summary(tmp_path)["problems"]["p"]["categorical"] == problem.categorical
    with pytest.raises(de.StudyError, match="categorical"):
        one_run(method, Bowl(), tmp_path, 400)


@pytest.mark.parametrize("options", [["steel", "zinc", "tin"], ["steel", "tin", "lead"], ["steel"]])
def test_changed_options_are_noticed_though_the_values_are_the_same(options, tmp_path):
    first = one_run("lshade", Tank(changed=WORDS), tmp_path)
    with pytest.raises(de.StudyError, match="in its options for variable 'metal'"):
        one_run("lshade", Tank(changed={"metal": Choice(options=options)}), tmp_path)
    assert one_run("lshade", Tank(changed=WORDS), tmp_path) == first


def test_objects_are_known_again_by_their_attributes(tmp_path):
    class Coat:
        def __init__(self, colours):
            self.name, self.colours, self.dry = f"{len(colours)} hues", set(colours), lambda: True

    def painted(*colours):
        return Tank(changed={"coat": Choice(options=[Coat(each) for each in colours])})

    kept = painted("abc", "de")
    assert one_run("lshade", kept, tmp_path) == one_run("lshade", painted("cba", "de"), tmp_path)
    with pytest.raises(de.StudyError, match="variable 'coat'"):
        one_run("lshade", painted("abc", "df"), tmp_path)


def test_the_report_names_the_best_design_as_text(tmp_path):
    one_run("lshade", Tank(changed={"<b>": Choice(options=[NASTY])}), tmp_path, 1000)
    page = Page(de.report(tmp_path))
    assert f"metal = ('alloy', 7), ribs = 4, lid = True, <b> = {NASTY}" in "".join(page.text)
    assert "script" not in page.tags


def test_the_command_takes_both(tmp_path, capsys):
    command = "compare -a lshade -a pymoo-mixed-ga --problem user_problems:Tank --runs 2 --jobs 1"
    assert not main([*command.split(), "--max-evals", "100", "--out", str(tmp_path)])
    assert "pymoo-mixed-ga" in capsys.readouterr().out
