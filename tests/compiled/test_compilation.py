"""The cache and Numba's versions, each test in processes of its own."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import de100_ext as de
from de100_ext._compiled import compiler, store
from front_ends import python

PACKAGE = Path(de.__file__).parent
VALUE = """
import sys, de100_ext as de
print(de.cec2019(4)([0] * 10), "compiled" if "numba" in sys.modules else "loaded")
"""
EXPECTED = str(de.cec2019(4)([0] * 10))


def test_import_needs_no_compiler():
    script = """
import sys, de100_ext._cli, de100_pymoo, de100_deap
print(*sys.modules.keys() & {"numba", "llvmlite"})
"""
    assert python("-c", script).split() == []


def test_the_cache_survives_a_race_and_damage_and_is_never_stale(tmp_path):
    copy = shutil.copytree(
        PACKAGE, tmp_path / "de100_ext", ignore=shutil.ignore_patterns("__pycache__")
    )
    settings = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}}
    command = [sys.executable, "-c", VALUE]
    racers = [
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **settings) for _ in range(3)
    ]
    assert [racer.communicate()[0].split()[0] for racer in racers] == [EXPECTED] * 3
    (copy / "_engine" / ".#state.py").write_text("an editor's copy")
    assert python("-c", VALUE, **settings).split() == [EXPECTED, "loaded"]

    for path in (tmp_path / "cache").rglob("*.code"):
        path.write_bytes(path.read_bytes()[:-9])
    assert python("-c", VALUE, **settings).split() == [EXPECTED, "compiled"]

    callee = copy / "_compiled" / "elementary.py"
    callee.write_text(callee.read_text().replace("return sine * sine", "return sine * 0.0"))
    assert python("-c", VALUE, **settings).split()[0] != EXPECTED


def test_code_is_not_kept_if_the_sources_have_changed_since_the_import(tmp_path, monkeypatch):
    """Some modules are imported late, so the code may be of the new sources."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(store, "_package_digest", lambda: b"edited")
    de.cec2019(4)._kernels.compile()
    assert not list(tmp_path.rglob("*.code"))


def test_it_works_with_no_writable_folder(tmp_path):
    """Files stand where the folders would go, which stops root too."""
    copy = shutil.copytree(
        PACKAGE, tmp_path / "de100_ext", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [copy, *filter(Path.is_dir, copy.rglob("*"))]:
        (folder / "__pycache__").touch()
    blocked = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(copy / "py.typed"))
    printed = python("-c", VALUE, cwd=tmp_path, env=os.environ | blocked)
    assert printed.split() == [EXPECTED, "compiled"]
    assert not list(tmp_path.rglob("*.code"))

    usable = os.environ | {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / "users")}
    for how in "compiled", "loaded":
        assert python("-c", VALUE, cwd=tmp_path, env=usable).split() == [EXPECTED, how]


def test_an_unknown_version_of_numba_gets_a_warning_and_the_same_bits(tmp_path):
    script = """
import warnings, numba
numba.version_info = numba.version_info._replace(short=(0, 99))
with warnings.catch_warnings(record=True) as caught:
    import de100_ext as de
    result = de.minimize(de.cec2019(4), algorithm="jde", max_evals=500, seed=1)
print(result.fun, *(each.message for each in caught))
"""
    printed = python("-c", script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    expected = de.minimize(de.cec2019(4), algorithm="jde", max_evals=500, seed=1).fun
    assert printed.startswith(f"{expected} de100-ext supports Numba")
    assert not list(tmp_path.rglob("*.code"))


def test_without_numbas_compiler_only_code_at_hand_runs(tmp_path):
    disabled = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert python("-c", VALUE, env=disabled).split() == [EXPECTED, "loaded"]
    with pytest.raises(AssertionError, match="unset NUMBA_DISABLE_JIT"):
        python("-c", VALUE, env=disabled | {"NUMBA_CACHE_DIR": str(tmp_path)})


def test_the_package_requires_the_versions_of_numba_that_it_knows():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    (needed,) = (line for line in project["project"]["dependencies"] if line.startswith("numba"))
    assert needed.startswith("numba>={}.{}".format(*compiler._OLDEST))
    assert needed.endswith(f",<{compiler._NEWEST[0]}.{compiler._NEWEST[1] + 1}")


def test_a_run_from_the_cache_imports_nothing_slow_that_it_does_not_use():
    script = """
import sys, de100_ext as de
de.minimize(lambda x: x @ x, [(-5, 5)] * 3, max_evals=100)
de.minimize(de.cec2019(4), max_evals=100)
print(*sys.modules.keys() & {"numba", "scipy", "de100_ext._study", "rich"})
"""
    exec(script, {})  # fills the cache
    assert python("-c", script).split() == []


def test_a_deap_script_imports_no_other_algorithm_or_front_end():
    script = """
import sys, de100_deap
from deap import base, creator
creator.create("Cost", base.Fitness, weights=(-1.0,))
creator.create("Individual", list, fitness=creator.Cost)
de100_deap.Strategy("jde", creator.Individual, bounds=[(-5, 5)] * 3, max_evals=100)
unused = "algorithms.auto", "algorithms.descent", "algorithms.lshade", "_minimize", "_study"
print(*sys.modules.keys() & {"cloudpickle", *(f"de100_ext.{name}" for name in unused)})
"""
    assert python("-c", script).split() == []


def test_every_public_name_can_be_imported():
    assert all(getattr(de, name) and name in dir(de) for name in de.__all__)
    assert not hasattr(de, "minimise")
