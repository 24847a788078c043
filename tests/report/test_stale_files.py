"""A second report or export removes what is outdated, and nothing of the user's."""

import json

import pytest

import de100_ext as de
from de100_ext import challenge
from de100_ext._report import files

pytestmark = pytest.mark.usefixtures("no_processes")
SMALL = {"runs": 1, "max_evals": 9}


def names(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*")}


def test_a_second_export_holds_each_run_once(tmp_path):
    for problem in "cec2017:3", "bbob:1":
        de.compare("lshade", problem, tmp_path, **SMALL)
        de.report(tmp_path, iohanalyzer=tmp_path / "twice")
    de.report(tmp_path, iohanalyzer=tmp_path / "once")
    assert names(tmp_path / "twice") == names(tmp_path / "once")
    indexes = (tmp_path / "twice").rglob("*.json")
    assert sorted(json.loads(path.read_text())["function_id"] for path in indexes) == [1, 1703]


def test_another_studys_export_stays_with_a_warning(tmp_path):
    for name in "ab":
        de.compare({name: "lshade"}, "bbob:1", tmp_path / name, **SMALL)
    de.report(tmp_path / "a", iohanalyzer=tmp_path / "both")
    with pytest.warns(UserWarning, match="a/IOHprofiler_f1.json"):
        de.report(tmp_path / "b", iohanalyzer=tmp_path / "both")
    assert {"a/IOHprofiler_f1.json", "b/IOHprofiler_f1.json"} < names(tmp_path / "both")


def test_the_challenges_files_move_when_a_comparison_joins_them(tmp_path):
    challenge.run("lshade", tmp_path, functions=[4], **SMALL)
    de.report(tmp_path, tmp_path / "twice")
    de.compare("lshade", "bbob:1", tmp_path, **SMALL)
    for out in "once", "twice":
        de.report(tmp_path, tmp_path / out)
    assert names(tmp_path / "twice") == names(tmp_path / "once")


def test_only_our_own_unchanged_files_are_removed(tmp_path):
    out = tmp_path / "out"
    files.write(dict.fromkeys(["edited", "gone", "a/b/old", "c/old", "linked"], "x"), out, ".list")
    (out / "gone").unlink()
    for path in out / "edited", out / "c" / "mine":
        path.write_text("the user's")
    (out / "linked").rename(tmp_path / "outside")
    (out / "linked").symlink_to(tmp_path / "outside")
    listed = json.loads((out / ".list").read_text())
    listed |= dict.fromkeys(["../outside", str(tmp_path / "outside")], listed["linked"])
    (out / ".list").write_text(json.dumps(listed))
    files.write({"new": "x"}, out, ".list")
    assert names(out) == {"new", "edited", "c", "c/mine", "linked"}
    assert (tmp_path / "outside").exists()


@pytest.mark.parametrize("damage", ["", "[1]", "7"])
def test_a_damaged_manifest_removes_nothing(tmp_path, damage):
    files.write({"old": "x"}, tmp_path, ".list")
    (tmp_path / ".list").write_text(damage)
    files.write({"new": "x"}, tmp_path, ".list")
    assert names(tmp_path) == {"old", "new"}
