"""The `de100` command, and what a report says."""

import csv
import json
import re
import shutil
import signal
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import de100_ext as de
from de100_ext import challenge
from de100_ext._cli import main
from de100_ext.challenge import _protocol
from front_ends import python
from studies import runs_of

NASTY = "=<script>alert(1)</script> [bold]$x_{$\\input{a}&%#~^[/] ../x :smile:"


@pytest.fixture(autouse=True)
def keep_sigterm():
    handler = signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("study")
    challenge.run(["lshade", "jde", "liteshade"], path, functions=[1, 4, 6], runs=9, max_evals=1e5)
    challenge.report(path)
    return path


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


def table(path):
    return list(csv.reader(path.read_text().splitlines()))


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
        matrix = np.loadtxt(
            folder / "results" / f"lshade_{function}_{dim}.txt", dtype=int, delimiter=" "
        )
        best = sorted(
            runs_of(summary, "lshade", function), key=lambda run: (run["evals"], run["f"])
        )[:5]
        assert matrix.T.tolist() == [
            [count or -1 for count in run["digit_evals"]] + [run["evals"]] for run in best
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
        assert test["p"] == pytest.approx(stats.mannwhitneyu(a, b).pvalue)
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


@pytest.mark.parametrize("command", ["solve 4", "challenge --functions 4 --runs 1 --out study"])
def test_what_an_algorithm_prints_stays_out_of_the_json(command, tmp_path):
    shutil.copy(Path(__file__).with_name("user_algorithms.py"), tmp_path / "test.py")
    arguments = f"-P -m de100_ext {command} -a test:Quitter --json".split()
    assert json.loads(python(*arguments, cwd=tmp_path))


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
    monkeypatch.setattr(_protocol, "USUAL_BUDGET", 10)
    monkeypatch.setattr(_protocol, "RUNS", 2)
    challenge.run(["lshade", challenge.Entry("lshade", "tuned", {"p": 0.2})], tmp_path, runs=2)
    challenge.run("jde", tmp_path, runs=2, functions=range(1, 10))
    challenge.run("shade", tmp_path, runs=1)
    main(["report", str(tmp_path)])
    assert re.findall(r"(\w+): .*; the full protocol, (.*) entries", capsys.readouterr().out) == [
        ("lshade", "behind all 18")
    ]
    assert [_protocol.place_in_2019(total) for total in (100, 93, 92.96, 78.2)] == [1, 3, 5, 11]


def test_solve_shows_the_digits_as_they_fall(capsys):
    assert main(["solve", "4", "--algorithm", "jde100", "--seed", "1"]) == 0
    printed = capsys.readouterr().out
    counts = [int(text.replace(",", "")) for text in re.findall(r"after +([\d,]+)", printed)]
    assert counts == challenge.solve(4, "jde100", seed=1)["digit_evals"] and "10 digits" in printed


def test_options_reach_all_algorithms_or_the_one_named(tmp_path, capsys):
    arguments = """-a big=lshade -a jde100 -o big.pop_size=5e1 -o pop_size=20
        -o jde100.bound_repair=reflect -o big.random_p=True -o big.p=.2
        --functions 2-4,9 --runs 1 --max-evals 1e2 --json"""
    assert main(["challenge", *arguments.split(), "--out", str(tmp_path)]) == 0
    big, other = (
        entry["functions"] for entry in json.loads(capsys.readouterr().out)["algorithms"].values()
    )
    assert list(big) == ["2", "3", "4", "9"]
    assert big["4"]["options"] == {"pop_size": 50, "random_p": True, "p": 0.2}
    assert other["4"]["options"] == {"f_low": 0.2, "pop_size": 20, "bound_repair": "reflect"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve 11", "from 1 to 10"),
        ("solve 4 -a jde1000", "did you mean 'jde100'"),
        ("solve 4 -o pop_size", "KEY=VALUE"),
        ("solve 4 -o seed=1", "seed"),
        ("solve 4 --max-evals 0.5", "not a whole number"),
        ("solve 4 --max-evals nan", "not a whole number"),
        ("challenge -a jde --out x --functions 7-3", "range within 1-10"),
        ("challenge -a jde --out x -o other.p=1", "not among the algorithms"),
        ("report x", "there is no study"),
    ],
)
def test_bad_commands(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    try:
        code = main(arguments.split())
    except SystemExit as stop:
        code = stop.code
    assert code == 2 and message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_failed_runs_give_exit_code_1(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("FRAGILE", "raise")
    arguments = "-a user_algorithms:Fragile --functions 4 --runs 3 --max-evals 300 --jobs 1"
    assert main(["challenge", *arguments.split(), "--out", str(tmp_path)]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
