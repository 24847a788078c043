"""Studies in each format open whole, go on, and take more."""

import gzip
import json
from pathlib import Path

import pytest

import de100_ext as de
from de100_ext import challenge
from de100_ext._study import store
from studies import holds, results, runs_of

FIXTURES = Path(__file__).parents[1] / "fixtures"


def unpack(path, folder):
    (folder / "study.sqlite").write_bytes(data := gzip.decompress(path.read_bytes()))
    return data


@pytest.mark.filterwarnings("ignore:the study has runs from other versions")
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
            assert (now["x"], now["evals"]) == (then["x"], then["evals"])
            assert now["f"] == pytest.approx(then["f"], rel=1e-12)  # libm differs among machines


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


def interrupt(*arguments):
    raise KeyboardInterrupt
