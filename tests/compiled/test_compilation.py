"""Numba's cache and versions, each test in processes of its own."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import de100_ext as de
from de100_ext._compiled import jit
from front_ends import python

PACKAGE = Path(de.__file__).parent
VALUE = """
import de100_ext as de
f = de.cec2019(4)
print(f([0] * 10), len(f._batch_kernel.stats.cache_hits))
"""
EXPECTED = str(de.cec2019(4)([0] * 10))


def test_import_compiles_nothing():
    script = """
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    import de100_ext._cli, de100_pymoo, de100_deap
print(len(recorder.buffer))
"""
    assert python("-c", script).strip() == "0"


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
    assert python("-c", VALUE, **settings).split() == [EXPECTED, "1"]

    for path in (tmp_path / "cache").rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:-9])
    assert python("-c", VALUE, **settings).split() == [EXPECTED, "0"]

    callee = copy / "_compiled" / "elementary.py"
    callee.write_text(callee.read_text().replace("return sine * sine", "return sine * 0.0"))
    assert python("-c", VALUE, **settings).split()[0] != EXPECTED


def test_it_works_with_no_writable_folder(tmp_path):
    """Files stand where the folders would go, which stops root too."""
    copy = shutil.copytree(
        PACKAGE, tmp_path / "de100_ext", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [copy, *filter(Path.is_dir, copy.rglob("*"))]:
        (folder / "__pycache__").touch()
    blocked = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(copy / "py.typed"))
    assert python("-c", VALUE, cwd=tmp_path, env=os.environ | blocked).split() == [EXPECTED, "0"]
    assert not list(tmp_path.rglob("*.nbc"))


def test_an_unknown_version_of_numba_gets_a_warning_and_the_same_bits(tmp_path):
    script = """
import warnings, numba
numba.version_info = numba.version_info._replace(short=(0, 99))
with warnings.catch_warnings(record=True) as caught:
    import de100_ext as de
print(de.cec2019(4)([0] * 10), *(each.message for each in caught))
"""
    printed = python("-c", script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert printed.startswith(f"{EXPECTED} de100-ext supports Numba")
    assert not list(tmp_path.rglob("*.nbc"))


def test_the_package_requires_the_versions_of_numba_that_it_knows():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    (needed,) = (line for line in project["project"]["dependencies"] if line.startswith("numba"))
    assert needed.startswith("numba>={}.{}".format(*jit._OLDEST))
    assert needed.endswith(f",<{jit._NEWEST[0]}.{jit._NEWEST[1] + 1}")


def test_a_run_from_the_cache_imports_nothing_slow_that_it_does_not_use():
    script = """
import sys, de100_ext as de
de.minimize(lambda x: x @ x, [(-5, 5)] * 3, max_evals=100)
de.minimize(de.cec2019(4), max_evals=100)
print(*sys.modules.keys() & {"numba.np.linalg", "scipy.linalg", "de100_ext._study", "rich"})
"""
    exec(script, {})  # fills the cache
    assert python("-c", script).split() == []


def test_every_public_name_can_be_imported():
    assert all(getattr(de, name) and name in dir(de) for name in de.__all__)
    assert not hasattr(de, "minimise")
