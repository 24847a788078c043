"""Studies in each format open whole, go on, and take more."""

import gzip
import json
from pathlib import Path

import pytest
from pymoo.core.variable import Choice

import de100_ext as de
from de100_ext import challenge
from de100_ext._study import store
from de100_ext.algorithms import auto, polish
from de100_pymoo import LSHADE
from studies import holds, results, runs_of
from user_problems import Tank

FIXTURES = Path(__file__).parents[1] / "fixtures"


def unpack(path, folder):
    (folder / "study.sqlite").write_bytes(data := gzip.decompress(path.read_bytes()))
    return data


@pytest.mark.filterwarnings("ignore:the study has runs from other versions")
@pytest.mark.filterwarnings("ignore:the study has runs of 'pymoo-de' from revision 1")
@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("*/comparison.json")), ids=lambda p: p.parent.name
)
def test_a_comparison_opens_and_goes_on(path, tmp_path, no_processes):
    expected = json.loads(path.read_text())
    unpack(path.with_name("comparison.sqlite.gz"), tmp_path)
    assert holds(de.summary(tmp_path), expected["stored"])
    summary = de.compare(out=tmp_path, **expected["settings"])
    for key, runs in expected["finished"].items():
        for now, then in zip(runs_of(summary, "lshade", key), runs, strict=True):
            # numpy rounds g8 differently with AVX-512, and L-SHADE weighs its successes by value.
            same_x = pytest.approx(then["x"], rel=1e-12) if key == "pymoo:g8" else then["x"]
            assert (now["x"], now["evals"]) == (same_x, then["evals"])
            assert now["f"] == pytest.approx(then["f"], rel=1e-12)  # libm differs among machines


def test_a_stored_problem_with_vars_keeps_its_names_and_its_options(tmp_path, no_processes):
    unpack(FIXTURES / "comparison-4" / "comparison.sqlite.gz", tmp_path)
    assert "metal = (&#x27;alloy&#x27;, 7), ribs = 4" in de.report(tmp_path).read_text("utf-8")
    shuffled = Tank(changed={"metal": Choice(options=[None, ("alloy", 7), "steel"])})
    with pytest.raises(de.StudyError, match="options for variable 'metal'"):
        de.compare("lshade", {"user_problems:Tank": shuffled}, tmp_path, runs=2, max_evals=600)


@pytest.mark.filterwarnings("ignore:the study has runs from other versions")
def test_format_1_is_left_until_it_is_added_to_and_then_loses_nothing(
    tmp_path, no_processes, monkeypatch
):
    data = unpack(FIXTURES / "format-1" / "study.sqlite.gz", tmp_path)
    old, settings = de.summary(tmp_path), {"runs": 1, "max_evals": 99}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(store, "_put_runs", interrupt)  # half-way through the migration
        de.compare("lshade", "bbob:1", tmp_path, **settings)
    assert (tmp_path / "study.sqlite").read_bytes() == data

    new = de.compare("lshade", "bbob:1", tmp_path, **settings)
    assert new["algorithms"]["jde"] == old["algorithms"]["jde"]
    assert new["launches"][:-1] == old["launches"]
    expected = json.loads((FIXTURES / "format-1" / "expected.json").read_text())["study"]
    finished = challenge.run("jde", tmp_path, **expected["settings"])
    assert holds(results(finished)["jde", "6"]["runs"], expected["finished"])


@pytest.mark.filterwarnings("ignore:the study has runs from other versions")
def test_runs_of_an_earlier_revision_go_on_but_never_in_silence(tmp_path, no_processes):
    """It has one run of each on pymoo's g15, and that of auto is paused."""
    unpack(FIXTURES / "first-revisions-format-2.sqlite.gz", tmp_path)
    names, old = ["auto", "pymoo-cmaes", "lshade"], de.summary(tmp_path)
    assert [old["algorithms"][name]["revisions"] for name in names] == [[1], [1], [1]]
    assert old["problems"]["pymoo:g15"]["f_opt"] is None  # it has an equality
    assert de.report(tmp_path).exists()

    with pytest.warns(UserWarning) as caught:
        new = de.compare(names, "pymoo:g15", tmp_path, runs=2, max_evals=600, jobs=1)
    for name, now in zip(names, [auto.REVISION, 3, 1], strict=True):
        changed = now > 1
        assert new["algorithms"][name]["revisions"] == sorted({1, now})
        assert any(f"{name!r} from revision 1" in str(each.message) for each in caught) == changed
        caveats = new["verdict"]["caveats"]
        assert any(name in each and f"revisions 1 and {now}" in each for each in caveats) == changed
        (before,), after = runs_of(old, name, "pymoo:g15"), runs_of(new, name, "pymoo:g15")
        assert [run["evals"] for run in after] == [600, 600]
        assert after[0] == before if name != "auto" else before["evals"] < 600


def test_a_polished_run_has_the_revision_of_the_polish(tmp_path, no_processes):
    entries = [de.Entry("lshade"), de.Entry("lshade", "polished", {"polish": True})]
    summary = de.compare(entries, "bbob:1", tmp_path, dim=2, runs=1, max_evals=10)
    revisions = [entry["revisions"] for entry in summary["algorithms"].values()]
    assert revisions == [[1], [polish.REVISION]]


def test_so_has_one_of_our_pymoo_classes(tmp_path, no_processes):
    entries = {"plain": LSHADE, "polished": LSHADE(polish=True)}
    summary = de.compare(entries, "bbob:1", tmp_path, dim=2, runs=1, max_evals=10)
    revisions = [entry["revisions"] for entry in summary["algorithms"].values()]
    assert revisions == [[1], [polish.REVISION]]


def interrupt(*arguments):
    raise KeyboardInterrupt
