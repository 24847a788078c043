"""Hatchling's hook. It is loaded as a lone file, so it imports nothing of the package."""

import os
import subprocess
import sys
import tempfile
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging import tags

_SKIP_VARIABLE = "DE100_SKIP_COMPILE"
_NEEDED_TO_COMPILE = "cloudpickle", "joblib", "numba", "numpy"
_IN_THE_WHEEL = "de100_ext/_compiled/machine_code"
_SCRIPT = """
import pathlib, sys
sys.path.insert(0, sys.argv[1])
from de100_ext._wheel.catalogue import compile_all
compile_all(pathlib.Path(sys.argv[2]))
"""


class MachineCodeHook(BuildHookInterface):
    _folder: tempfile.TemporaryDirectory[str] | None = None

    def dependencies(self) -> list[str]:
        required = [] if _is_skipped() else self.metadata.core.dependencies
        return [line for line in required if line.startswith(_NEEDED_TO_COMPILE)]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or _is_skipped():
            return
        self._folder = tempfile.TemporaryDirectory()
        if failure := _compile(self.root, self._folder.name):
            self.app.display_warning(
                f"de100-ext: the kernels will compile on first use, as this failed:\n{failure}"
            )
            return
        build_data["force_include"][self._folder.name] = _IN_THE_WHEEL
        # Tags such as manylinux promise more than we have checked.
        platform = next(
            name for name in tags.platform_tags() if not name.startswith(("many", "musl"))
        )
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._folder is not None:
            self._folder.cleanup()


def _is_skipped() -> bool:
    return os.environ.get(_SKIP_VARIABLE, "0") not in ("", "0")


def _compile(root: str, folder: str) -> str:
    """Return what went wrong, if anything. In a process of its own, not even a crash does harm."""
    # The builder's settings for Numba must not shape what everyone else will run.
    settings = {name: text for name, text in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, "-c", _SCRIPT, root, folder]
    try:
        done = subprocess.run(
            command, cwd=folder, env=settings, capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        return str(error)
    return (done.stderr or f"exit status {done.returncode}") if done.returncode else ""
