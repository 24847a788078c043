"""The wheel, installed outside the checkout. `make test-wheel` runs these."""

import os
import platform
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from de100_ext._compiled import processor
from front_ends import python

ROOT = Path(__file__).parents[2]
EVERYTHING = Path(__file__).with_name("everything.py")
QEMU = shutil.which("qemu-x86_64") if platform.machine() == "x86_64" else None
WITH_NJIT = """
import numba, de100_ext as de
f = numba.njit(lambda x: (x[0] * x[1] - 2) * (x[0] * x[1] - 2) + x[0])
print(de.minimize(f, [(0.5, 5)] * 2, algorithm="auto", max_evals=500, seed=1).x.tolist())
print(de.minimize(de.cec2019(4), algorithm="jde", polish=True, max_evals=900, seed=1).x.tolist())
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """It is built with settings that must not reach its code."""
    folder = tmp_path_factory.mktemp("dist")
    settings = {"DE100_SKIP_COMPILE": "", "NUMBA_BOUNDSCHECK": "1", "NUMBA_CPU_NAME": "generic"}
    python("-m", "pip", "wheel", "--no-deps", "-w", folder, ROOT, env=os.environ | settings)
    (built,) = folder.iterdir()
    return built


@pytest.fixture
def site(wheel, tmp_path):
    python("-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", wheel)
    return tmp_path / "site"


@pytest.fixture(scope="module")
def compiled_on_first_use():
    *results, last = python(EVERYTHING).splitlines()
    assert str(ROOT) in last
    return results


def outside(site, *arguments, before=(), **variables):
    """What Python prints with the wheel's files, and a cache of their own."""
    settings = {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(site.parent / "cache")}
    done = subprocess.run(
        [*before, sys.executable, *arguments],
        cwd=site.parent,
        env=os.environ | settings | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def compiled_for(site):
    return [file.name.partition(".")[0] for file in (site.parent / "cache").rglob("*.code")]


def check_everything(site, expected, **settings):
    *results, last = outside(site, shutil.copy(EVERYTHING, site.parent), **settings).splitlines()
    assert last == f"loaded {site / 'de100_ext' / '__init__.py'}" and not compiled_for(site)
    assert results == expected


def test_its_tag_names_the_platform_and_it_is_small(wheel):
    assert re.search(rf"-py3-none-\w+_{platform.machine().lower()}\.whl", wheel.name)
    assert wheel.stat().st_size < 10**7


def level(site, **settings):
    script = "from de100_ext._compiled import processor; print(processor.level())"
    return outside(site, "-c", script, **settings).strip()


def test_nothing_compiles_and_the_bits_are_the_same(site, compiled_on_first_use):
    check_everything(site, compiled_on_first_use)


@pytest.mark.parametrize(("limit", "lower"), [("+avx2,+fma", "x86-64-v3"), ("", "x86-64-v2")])
def test_at_a_lower_level(site, compiled_on_first_use, limit, lower):
    if not processor.level() > lower:
        pytest.skip("that is no lower than this processor's")
    assert level(site, NUMBA_CPU_FEATURES=limit) == lower
    check_everything(site, compiled_on_first_use, NUMBA_CPU_FEATURES=limit)


@pytest.mark.skipif(not QEMU, reason="needs qemu-user on x86-64")
@pytest.mark.parametrize(("model", "its"), [("Haswell", "x86-64-v3"), ("Nehalem", "x86-64-v2")])
def test_on_an_emulated_processor(site, compiled_on_first_use, model, its):
    settings = {"before": [QEMU, "-cpu", model], "OPENBLAS_CORETYPE": model}
    assert level(site, **settings) == its
    check_everything(site, compiled_on_first_use, **settings)


def test_damaged_code_is_compiled_anew_and_works_with_the_rest(site):
    (file,) = site.rglob(f"jde.{processor.level()}.*")
    file.write_bytes(file.read_bytes()[:-1])
    assert outside(site, "-c", WITH_NJIT) == python("-c", WITH_NJIT)
    assert compiled_for(site) == ["jde"]


def test_code_is_not_used_with_other_sources(site):
    script = "import de100_ext as de; print(de.cec2019(4)([0] * 10))"
    before, source = outside(site, "-c", script), site / "de100_ext" / "_compiled" / "elementary.py"
    source.write_text(source.read_text("utf-8").replace("sine * sine", "sine * 0.0"), "utf-8")
    assert outside(site, "-c", script) != before


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="the oldest Numba is not made for it")
def test_with_the_oldest_numba(site, compiled_on_first_use):
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    oldest = re.search(r"numba>=([\d.]+)", " ".join(needed))[1]
    python("-m", "pip", "install", "--target", site, f"numba=={oldest}")
    assert outside(site, "-c", "import numba; print(numba.__version__)").strip() == oldest
    check_everything(site, compiled_on_first_use)

    for name in "engine", "jde":  # the old compiler's code calls the new one's, and the reverse
        next(site.rglob(f"{name}.{processor.level()}.*")).unlink()
    assert outside(site, "-c", WITH_NJIT) == python("-c", WITH_NJIT)
    assert sorted(compiled_for(site)) == ["engine", "jde"]


@pytest.mark.parametrize("skip", ["1", "0"])
def test_a_build_that_skips_the_compiler_or_where_it_fails_gives_a_pure_wheel(tmp_path, skip):
    for name in "de100_ext", "adapters":
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "de100_ext/_compiled/compiler/objects.py").write_text("import os; os.abort()")
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel"]
    settings = os.environ | {"DE100_SKIP_COMPILE": skip}
    done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert done.returncode == 0
    assert ("will compile on first use" in done.stdout + done.stderr) == (skip == "0")
    (built,) = (tmp_path / "dist").glob("*-py3-none-any.whl")
    with zipfile.ZipFile(built) as archive:
        assert not [name for name in archive.namelist() if name.endswith(".code")]
