"""A comparison's page, tables and export."""

import json

import ioh
import iohinspector
import numpy as np
import pytest

import de100_ext as de
from de100_ext._cli import main
from de100_ext._report import figures, plots
from studies import NASTY, Page, results, table
from user_problems import Bowl

BOWL = f"{NASTY} bowl"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("study")
    algorithms = {NASTY: "lshade", "_ε": de.Entry("lshade", options={"pop_size": 10})}
    problems = {BOWL: Bowl(limit=4.9), "suite": "bbob:1,8"}
    de.compare(algorithms, problems, path, dim=2, instances=[1, 2], runs=3, max_evals=1500, jobs=1)
    assert main(["report", str(path), "--iohanalyzer"]) == 0
    return path


def test_the_page_stands_alone_and_names_stay_text(folder):
    page, verdict = Page(folder / "report.html"), de.summary(folder)["verdict"]
    assert len(page.links) == 2 and all(link.startswith("data:image/svg") for link in page.links)
    assert "script" not in page.tags and {NASTY, BOWL} <= set(page.text)
    assert page.text.index(verdict["headline"]) < page.text.index("Mean ranks")
    latex = (folder / "tables.tex").read_text()
    assert latex.isascii() and r"\input" not in latex and r"\textbf" in latex
    for name in "results.csv", "runs.csv", "comparisons.csv":
        cells = [cell for row in table(folder / name) for cell in row]
        assert f"'{BOWL}" in cells and "_ε" in cells and not any(c.startswith("=") for c in cells)


def test_the_csv_table_has_the_runs_errors(folder):
    header, *rows = table(folder / "results.csv")
    row = dict(zip(header, next(r for r in rows if r[:2] == ["bbob:8/2D", "_ε"]), strict=True))
    own = results(de.summary(folder))
    errors = np.array(
        [
            run["f"] - ioh.get_problem(8, instance, 2).optimum.y
            for instance in (1, 2)
            for run in own["_ε", f"bbob:8/2D/i{instance}"]["runs"]
        ]
    )
    errors[errors <= 1e-8] = 0
    assert [float(row[key]) for key in ("runs", "mean", "std")] == pytest.approx(
        [6, errors.mean(), errors.std(ddof=1)]
    )


def test_the_curves_of_targets_end_at_the_share_hit(folder):
    summary = de.summary(folder)
    (axes,) = figures._figure(plots.targets(summary)).axes
    for line, name in zip(axes.lines, summary["standings"]["mean_ranks"], strict=True):
        errors = [
            run["f"] - summary["problems"][key]["f_opt"]
            for key, series in summary["algorithms"][name]["functions"].items()
            for run in (series["runs"] if key != BOWL else [])
        ]
        share = np.mean(np.array(errors)[:, None] <= np.logspace(2, -8, 51))
        assert line.get_ydata()[-1] == pytest.approx(share)


def test_the_export_has_the_form_that_iohs_logger_writes(folder, tmp_path):
    problem, logger = ioh.get_problem(1, 1, 2), ioh.logger.Analyzer(root=str(tmp_path))
    problem.attach_logger(logger)
    problem([0.0, 0.0])
    problem.reset()
    logger.close()

    def form(root):
        path = next(root.glob("*/IOHprofiler_f1[._]*json"))
        index = json.loads(path.read_text(), parse_constant=pytest.fail)
        (scenario,) = index["scenarios"]
        header, first = (path.parent / scenario["path"]).read_text().splitlines()[:2]
        run = scenario["runs"][0]
        return *map(set, (index, index["algorithm"], scenario, run, run["best"])), header, first[:2]

    assert form(folder / "iohanalyzer") == form(tmp_path)


def test_iohinspector_reads_the_same_figures(folder):
    manager, summary = iohinspector.DataManager(), de.summary(folder)
    manager.add_folder(str(folder / "iohanalyzer"))
    data, overview = manager.load(monotonic=False), manager.overview.rows(named=True)
    assert len(overview) == 2 * 5 * 3
    for row in overview:
        number, instance = row["function_id"], row["instance"]
        key = f"bbob:{number}/2D/i{instance}" if number <= 24 else BOWL
        run = results(summary)[row["algorithm_name"], key]["runs"][(row["run_id"] - 1) % 3]
        own = data.filter(data["data_id"] == row["data_id"])
        evals, y = own["evaluations"].to_numpy(), own["raw_y"].to_numpy()
        final = run["f"] - (summary["problems"][key]["f_opt"] or 0)
        assert (row["evals"], row["best_y"]) == (evals[-1], y[-1]) == (run["evals"], final)
        if key != BOWL:
            hits = [evals[y <= target][0] for target in np.logspace(2, -8, 51) if final <= target]
            assert hits == run["target_evals"]


def test_cocos_suites_and_a_baseline_that_takes_only_one(tmp_path, no_processes, capsys):
    problems = ["-p", "bbob-constrained:1", "-p", "bbob-mixint:1", "-p", "bbob:1"]
    study = ["--dim", "5", "--runs", "2", "--max-evals", "50", "--out", str(tmp_path)]
    assert main(["compare", "-a", "lshade", "-a", "scipy-slsqp", *problems, *study]) == 0
    assert main(["report", str(tmp_path), "--iohanalyzer"]) == 0
    printed = capsys.readouterr().out
    assert "rest on 2 of the 3 problems" in printed and "bbob-mixint F1" not in printed
    indexes = [json.loads(path.read_text()) for path in tmp_path.glob("*/lshade/*.json")]
    assert {index["function_id"]: index["function_name"] for index in indexes} == {
        1: "Sphere",
        101: "bbob-constrained:1",
        201: "bbob-mixint:1",
    }
