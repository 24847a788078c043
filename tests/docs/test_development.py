"""What `docs/development.md` tells a maintainer to do, done to a copy of the package."""

import os
import re
import shutil
import tomllib
from pathlib import Path

import pytest

import de100_ext
from de100_ext.algorithms.auto import weights
from front_ends import python

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "development.md").read_text()


@pytest.fixture
def algorithms(tmp_path):
    """That folder of the copy, which a script in `tmp_path` imports."""
    return shutil.copytree(Path(de100_ext.__file__).parent, tmp_path / "de100_ext") / "algorithms"


def blocks(heading, language):
    section = PAGE.partition(f"# {heading}\n")[2]
    return re.findall(rf"```{language}\n(.*?)```", section, re.DOTALL)


def insert(path, after, text):
    changed, count = re.subn(after, lambda found: found[0] + text, path.read_text(), flags=re.M)
    assert count == 1
    path.write_text(changed)


def printed(script, folder, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")} | variables
    return python("-c", script, cwd=folder, env=environment).split()


def test_the_variant_works_in_every_front_end(algorithms, tmp_path):
    (algorithms / "finishing.py").write_text(blocks("Adding a variant", "py")[0])
    line = re.search(r'`("finishing": .*?)`', PAGE)[1]
    insert(algorithms / "__init__.py", r"^REGISTRY = \{", line)
    script = """
import functools, de100_pymoo, front_ends as fe
fe.CLASSES["finishing"] = functools.partial(de100_pymoo.AdaptiveDE, "finishing")
settings = {"max_evals": 500, "seed": 1, "final_share": 0.5}
runs = [run("finishing", fe.sphere, fe.BOX, **settings) for run in fe.ALL]
print(runs == runs[:1] * len(runs), runs[0].f < 1)
"""
    assert printed(script, tmp_path) == ["True", "True"]


WITH_THE_SEARCHER = """
import math, de100_ext as de, front_ends as fe, scenarios

def run(**settings):
    return scenarios.run("auto", fun=scenarios.rastrigin, max_evals=20_000, **settings)

whole, finders = run(), set()
counts = whole.evals_by_searcher
assert 0.1 < counts["nudge"] / 20_000 < 0.3 and sum(counts.values()) == 20_000, counts
assert run(without="nudge").evals_by_searcher["nudge"] == 0
assert run(noise=0.1).evals_by_searcher["nudge"] == 0  # that table does not name it

def watch(optimizer, points):
    assert len(points) % 7 == 0 or optimizer.n_evals + len(points) == 20_000
    finders.add(optimizer.found_by)

run(batch_size=7, without="descent", watch=watch)
assert "nudge" in finders

settings = {"max_evals": 6100, "seed": 1}
runs = [each("auto", fe.cusps, fe.BOX, **settings) for each in fe.MAIN]
paused = de.optimizer("auto", fe.BOX, **settings)
while paused.evals_by_searcher.get("nudge", 0) < 100:
    paused.tell(list(map(fe.cusps, paused.ask())))
assert runs == [fe.finish(de.restore(paused.to_bytes()), fe.cusps)] * len(runs)
print("works")
"""


def add_searcher(auto, source):
    (auto / "searchers" / "nudge.py").write_text(source)
    insert(auto / "roster.py", r"^from \.searchers import \(?", "nudge, ")
    insert(auto / "roster.py", r"^_LISTED.* = \[", "nudge, ")
    table, weight = blocks("Adding a searcher", "toml")[0].split("\n", 1)
    insert(auto / "weights.toml", rf"^{re.escape(table)}.*\n", weight)


def test_the_searcher_takes_one_file_one_entry_and_its_weight(algorithms, tmp_path):
    add_searcher(algorithms / "auto", blocks("Adding a searcher", "py")[0])
    assert printed(WITH_THE_SEARCHER, tmp_path, NUMBA_BOUNDSCHECK="1") == ["works"]


def test_a_step_that_is_not_compiled_is_named(algorithms, tmp_path):
    add_searcher(algorithms / "auto", blocks("Adding a searcher", "py")[0].replace("@routine", ""))
    with pytest.raises(AssertionError, match="nudge needs @routine or @inline on its ask"):
        printed("import de100_ext.algorithms.auto", tmp_path)


def test_the_table_of_weights_is_that_of_the_file():
    tables = tomllib.loads(weights.FILE.read_text())
    del tables["descent"]
    page = (ROOT / "docs" / "auto-rules.md").read_text()
    for name, table in tables.items():
        cells = " | ".join(f"{table.get(each, 0):g}" for each in ("swap", "hop", "cma", "de"))
        assert f"| {cells} | `{name}` |" in page, "see 'Changing a weight' in docs/development.md"


def test_the_files_that_the_page_names_exist():
    files = [
        path.as_posix() for path in ROOT.glob("[a-z]*/**/*") if path.suffix in (".py", ".toml")
    ]
    for name in set(re.findall(r"`([\w/]+\.(?:py|toml))`", PAGE)) - {"auto/searchers/nudge.py"}:
        assert (ROOT / name).exists() or any(path.endswith(f"/{name}") for path in files), name
