"""The `de100` command: its arguments, its streams and its exit codes."""

import io
import json
import re
import shutil
import sys
from pathlib import Path

import pytest

from de100_ext import challenge
from de100_ext._cli import main
from front_ends import python


@pytest.mark.parametrize("command", ["solve 4", "challenge --functions 4 --runs 1 --out study"])
def test_what_an_algorithm_prints_stays_out_of_the_json(command, tmp_path):
    shutil.copy(Path(__file__).parents[1] / "user_algorithms.py", tmp_path / "test.py")
    arguments = f"-P -m de100_ext {command} -a test:Quitter --json".split()
    assert json.loads(python(*arguments, cwd=tmp_path))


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
        ("compare -a jde --out x -p bob", "did you mean 'bbob'"),
        ("compare -a jde --out x -p bbob --instances 0-2", "range within"),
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


def test_compare_finds_a_problem_in_the_working_folder(tmp_path):
    """It holds a lock, so that each worker must import it for itself."""
    (tmp_path / "mine.py").write_text("""
import threading
from pymoo.problems.functional import FunctionalProblem
problem = FunctionalProblem(2, lambda x: print("busy") or x @ x, xl=-1, xu=2)
problem.lock = threading.Lock()
""")
    arguments = "compare -a lshade --problem mine:problem --runs 1 --max-evals 50 --out s --json"
    summary = json.loads(python("-P", "-m", "de100_ext", *arguments.split(), cwd=tmp_path))
    (run,) = summary["algorithms"]["lshade"]["functions"]["mine:problem"]["runs"]
    assert run["evals"] == 50 and run["f"] == pytest.approx(sum(v * v for v in run["x"]))


@pytest.mark.parametrize(
    ("encoding", "command"), [("ascii", "challenge --functions 4"), ("cp1252", "compare -p bbob:1")]
)
def test_any_encoding_will_do(encoding, command, tmp_path, monkeypatch, no_processes):
    out, errors = (io.TextIOWrapper(io.BytesIO(), encoding) for _ in range(2))
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", errors)
    settings = ["-a", "ε-DE=lshade", "--runs", "1", "--max-evals", "99", "--out"]
    assert main([*command.split(), *settings, str(tmp_path)]) == 0
    assert main(["report", str(tmp_path)]) == 0
    assert rb"\u03b5-DE" in out.buffer.getvalue()
    assert "ε-DE" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_missing_suite_library_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ioh", None)
    assert main(["compare", "-a", "jde", "-p", "bbob", "--out", str(tmp_path / "study")]) == 2
    assert re.search(r"needs ioh.*pip install.*\[suites\]", capsys.readouterr().err)
