"""The cache and Numba's versions, each test in processes of its own."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import de100_ext as de
from de100_ext._compiled import compiler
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


def test_code_of_an_edit_that_was_taken_back_is_not_kept(tmp_path):
    """An algorithm is imported on first use, and so may be of other sources than those sealed."""
    shutil.copytree(PACKAGE, tmp_path / "de100_ext", ignore=shutil.ignore_patterns("__pycache__"))
    script = """
import pathlib, de100_ext as de
source = pathlib.Path("de100_ext/algorithms/jde.py")
original = source.read_bytes()
source.write_bytes(original + b"# edited")
run = de.optimizer("jde", [(0, 1)], max_evals=100)
source.write_bytes(original)
run.ask()
"""
    python("-c", script, cwd=tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert not list(tmp_path.rglob("*.code"))


def test_threads_may_start_runs_while_another_imports_numba(tmp_path):
    script = """
import concurrent.futures, signal, time, de100_ext as de

def solve(number):
    time.sleep(0.03 * number)
    return de.minimize(lambda x: x[0], [(0, 1)], algorithm="jde", max_evals=50, seed=1).fun

with concurrent.futures.ThreadPoolExecutor(12) as pool:
    results = set(pool.map(solve, range(12)))
de.cec2019(1)([0] * 9)  # the main thread compiles
print(len(results), signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
    empty = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert python("-c", script, env=empty, timeout=120).split() == ["1", "True"]


def test_ctrl_c_while_numba_is_imported_leaves_it_usable(tmp_path):
    script = """
import signal, sys, de100_ext as de
sys.addaudithook(
    lambda event, args: event == "import"
    and args[0] == "numba.core.errors"
    and signal.raise_signal(signal.SIGINT)
)
try:
    de.cec2019(4)([0] * 10)
except KeyboardInterrupt:
    print(de.cec2019(4)([0] * 10))
"""
    printed = python("-c", script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert printed.strip() == EXPECTED


def test_kernels_can_be_called_while_python_shuts_down():
    script = """
import sys, de100_deap

class Late:
    def __init__(self):
        self.evaluate, self.write = de100_deap.CEC2019Evaluator(4), sys.stdout.write
        self.evaluate([0] * 10)

    def __del__(self):
        self.write(repr(self.evaluate._kernels.value_at(b"\\0" * 80)))

import de100_ext._compiled.loader as loader
sys.late, sys.loader = Late(), loader  # so that the module's names are cleared first
"""
    assert python("-X", "dev", "-c", script) == EXPECTED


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
