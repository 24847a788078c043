"""What the challenge's report says."""

import json
import re

import numpy as np
import pytest
from scipy import stats

import de100_ext as de
from de100_ext import challenge
from de100_ext._cli import main
from de100_ext._study import challenge_protocol as protocol
from studies import NASTY, Page, runs_of, table


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("study")
    challenge.run(["lshade", "jde", "liteshade"], path, functions=[1, 4, 6], runs=9, max_evals=1e5)
    challenge.report(path)
    return path


def test_json(folder, capsys):
    assert main(["report", str(folder), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    for entry in printed["algorithms"].values():
        scores = [
            de.score([run["f"] for run in each["runs"]]) for each in entry["functions"].values()
        ]
        assert [each["score"] for each in entry["functions"].values()] == scores
        assert entry["total"] == pytest.approx(sum(scores)) and entry["place_2019"] is None
    assert {"seed", "f", "x", "evals", "digit_evals"} <= set(runs_of(printed, "jde", 4)[0])


def test_organisers_files(folder):
    summary = challenge.summary(folder)
    for function, dim in (1, 9), (4, 10), (6, 10):
        lines = (folder / "results" / f"lshade_{function}_{dim}.txt").read_text().splitlines()
        columns = zip(*(line.split(" ") for line in lines), strict=True)
        best = sorted(
            runs_of(summary, "lshade", function), key=lambda run: (run["evals"], run["f"])
        )[:5]
        assert [[int(cell) if cell else None for cell in column] for column in columns] == [
            [*run["digit_evals"], run["evals"]] for run in best
        ]


def test_tables_count_each_run_once(folder):
    summary = challenge.summary(folder)
    header, *rows, total = table(folder / "digits_jde.csv")
    assert header == ["Function", *map(str, range(11)), "Score"]
    for row in rows:
        digits = de.correct_digits([run["f"] for run in runs_of(summary, "jde", row[0][1:])])
        assert list(map(int, row[1:12])) == np.bincount(digits, minlength=11).tolist()
    assert float(total[-1]) == summary["algorithms"]["jde"]["total"]
    assert len(table(folder / "runs.csv")) == 1 + 3 * 3 * 9
    assert (folder / "tables.tex").read_text().count(r"\begin{tabular}") == 4


def test_rank_sum_tests_with_holms_correction(folder):
    summary = challenge.summary(folder)
    tests = sorted(summary["comparisons"], key=lambda test: test["p"])
    assert len(tests) == 9 and any(test["better"] for test in tests)
    holm = np.minimum(
        1, np.maximum.accumulate([test["p"] * (9 - k) for k, test in enumerate(tests)])
    )
    assert [test["p_holm"] for test in tests] == pytest.approx(holm)
    for test in tests:
        a, b = (
            [
                run["evals"] - 1e6 if run["digits"] == 10 else run["f"]
                for run in runs_of(summary, name, test["function"])
            ]
            for name in test["algorithms"]
        )
        assert test["p"] == pytest.approx(stats.mannwhitneyu(a, b, method="exact").pvalue)
        leader = test["algorithms"][int(np.median(a) > np.median(b))]
        assert test["better"] == (leader if test["p_holm"] < 0.05 else None)


def test_unequal_budgets_are_compared_at_the_smaller(tmp_path):
    for name, budget in ("short", 1100), ("long", 50_000):
        entry = challenge.Entry("jde", name, {"pop_size": 20})
        summary = challenge.run(entry, tmp_path, functions=[4], runs=7, max_evals=budget)
    (test,) = summary["comparisons"]
    assert (test["evals"], test["final"], test["p"], test["better"]) == (1000, False, 1, None)
    assert "1,000 (cut)" in challenge.report(tmp_path).read_text()


def test_the_report_owns_up_to_runs_that_gave_up_or_failed(tmp_path, monkeypatch):
    settings = {"functions": [4], "max_evals": 400, "jobs": 1}
    challenge.run(
        ["user_algorithms:Quitter", "user_algorithms:Fragile"], tmp_path, runs=1, **settings
    )
    challenge.report(tmp_path)
    assert len(list((tmp_path / "results").iterdir())) == 2
    monkeypatch.setenv("FRAGILE", "raise")
    challenge.run("user_algorithms:Fragile", tmp_path, runs=9, **settings)
    challenge.report(tmp_path)
    _, quitter, fragile = (row[-1] for row in table(tmp_path / "scores.csv"))
    assert (
        "1 gave up" in quitter and "incomplete" in fragile and "user_algorithms.py, line" in fragile
    )
    assert len(list((tmp_path / "results").iterdir())) == 1


def test_the_page_stands_alone(folder):
    page = Page(folder / "report.html")
    assert len(page.links) == 2 and all(link.startswith("data:image/svg") for link in page.links)
    assert {"Scores", "Convergence", "Evaluations per digit", "Rank-sum tests"} <= set(page.text)


@pytest.mark.parametrize("terminal", ["0", "1"])
def test_a_name_with_markup_stays_text(tmp_path, capsys, monkeypatch, terminal):
    monkeypatch.setenv("TTY_COMPATIBLE", terminal)
    monkeypatch.setenv("COLUMNS", "200")
    out = tmp_path / "a?b#c%20" / "study"
    names = ["-a", f"{NASTY}=lshade", "-a", f"{NASTY.upper()}=jde", "-a", "_算法=shade"]
    assert (
        main(
            [
                "challenge",
                *names,
                "--functions",
                "4",
                "--runs",
                "2",
                "--max-evals",
                "99",
                "--out",
                str(out),
            ]
        )
        == 0
    )
    assert all(NASTY in text for text in capsys.readouterr())
    assert main(["report", str(out)]) == 0
    assert capsys.readouterr().out.count(NASTY) == 3

    page = Page(out / "report.html")
    assert "script" not in page.tags and NASTY in page.text
    for name in "scores.csv", "runs.csv", "comparisons.csv":
        assert f"'{NASTY}" in table(out / name)[1]
    latex = (out / "tables.tex").read_text()
    assert r"\$x\_\{\$\textbackslash{}input\{a\}\&\%\#" in latex and r"\input" not in latex
    files = [path.name for path in (out / "results").iterdir()]
    assert len({name.lower() for name in files}) == 3
    assert all(re.fullmatch(r"\w[\w-]*_4_10\.txt", name, re.ASCII) for name in files)
    with pytest.raises(ValueError, match="printable"):
        challenge.Entry("lshade", "\x1b[2J")


def test_the_place_is_given_for_the_full_protocol_only(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(protocol, "USUAL_BUDGET", 10)
    monkeypatch.setattr(protocol, "RUNS", 2)
    challenge.run(["lshade", challenge.Entry("lshade", "tuned", {"p": 0.2})], tmp_path, runs=2)
    challenge.run("jde", tmp_path, runs=2, functions=range(1, 10))
    challenge.run("shade", tmp_path, runs=1)
    main(["report", str(tmp_path)])
    assert re.findall(r"(\w+): .*; the full protocol, (.*) entries", capsys.readouterr().out) == [
        ("lshade", "behind all 18")
    ]
    assert [protocol.place_in_2019(total) for total in (100, 93, 92.96, 78.2)] == [1, 3, 5, 11]
