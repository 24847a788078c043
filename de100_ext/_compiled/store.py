"""Machine code on disk: never stale, never taken for other code, and safe for many processes.

A wheel brings one folder of these files, and the cache is another. Each file is a seal and then
plain object code. It depends on no version of Python or Numba.
"""

import contextlib
import hashlib
import inspect
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._files import replace_file
from . import processor
from .jit import CHECKED

_PACKAGE = Path(__file__).parent.parent
SHIPPED = _PACKAGE / "_compiled" / "machine_code"
_INLINED_FROM = (
    "_checks.py",
    "_compiled",
    "_engine",
    "algorithms",
    "functions",
    "run/_loop_kernels.py",
)
# An editor's copies are no sources, and a wheel may be built without them.
_PACKAGE_NAME, _MODULE_NAME = re.compile(r"(?!__)\w+"), re.compile(r"\w+\.py")
_SEAL_BYTES = 32


class File:
    """The file of some functions, compiled for these argument types and this level of processor.

    Its name says all that, and its seal ties it to the sources too. So new code replaces old.
    """

    def __init__(
        self, name: str, level: str, functions: Sequence[Callable[..., Any]], types: object
    ) -> None:
        parts = list(_parts(tuple(functions)))
        key = repr((processor.platform(), CHECKED, types, *map(_described, parts)))
        self.name = f"{name}.{level}.{_digest(key.encode()).hex()[:16]}.code"
        self._files = sorted({p.__code__.co_filename for p in parts if inspect.isfunction(p)})

    def read(self) -> bytes | None:
        for folder in SHIPPED, *_cache_folders():
            with contextlib.suppress(OSError):
                content = (folder / self.name).read_bytes()
                if content == self.sealed(content[_SEAL_BYTES:]):
                    return content[_SEAL_BYTES:]
        return None

    def keep(self, code: bytes) -> None:
        """Write it to the cache. If no folder takes it, that only costs the next process time."""
        try:
            if _last_changes(_package_files()) != _LAST_CHANGES:
                return
            content = self.sealed(code)
        except OSError:  # there are no sources to tie it to
            return
        for folder in _cache_folders():
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                replace_file(folder / self.name, content, durable=False)
                return

    def sealed(self, code: bytes) -> bytes:
        """Return the file's content. This raises OSError if a function has no source file."""
        sources = b"".join(sorted(map(_source, self._files)))
        return _digest(_SOURCES, sources, self.name.encode(), code) + code


def _cache_folders() -> list[Path]:
    """Installs that share a cache have a folder each, or they would replace each other's code."""
    own = Path("de100_ext", _digest(os.fsencode(_PACKAGE)).hex()[:16])
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [chosen / own]
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    folders = _PACKAGE / "_compiled" / "__pycache__", os.path.expanduser(users) / own
    return [folder for folder in folders if folder.is_absolute()]


def _parts(value: Any) -> Iterator[Any]:
    """A value and, for a function that may be compiled, all that it closes over."""
    value = inspect.unwrap(value)
    if isinstance(value, tuple):
        yield type(value).__qualname__, getattr(value, "_fields", len(value))
        for each in value:
            yield from _parts(each)
        return
    yield value
    if inspect.isfunction(value):
        for cell in value.__closure__ or ():
            yield from _parts(cell.cell_contents)


def _described(part: Any) -> Any:
    if inspect.isfunction(part):
        return part.__module__, part.__qualname__, part.__code__.co_firstlineno
    if isinstance(part, np.ndarray):
        return part.dtype.str, part.shape, part.tobytes()
    return part


def _digest(*contents: bytes) -> bytes:
    return hashlib.sha256(b"".join(contents)).digest()


def _source(file: str) -> bytes:
    with open(file, "rb", buffering=0) as source:
        return _digest(source.read())


def _package_files() -> list[str]:
    """Every file of ours that a kernel can inline, or take a constant from."""
    files = [os.path.join(_PACKAGE, name) for name in _INLINED_FROM if name.endswith(".py")]
    for name in _INLINED_FROM:
        for folder, inner, names in os.walk(_PACKAGE / name):
            inner[:] = sorted(filter(_PACKAGE_NAME.fullmatch, inner))
            files += (os.path.join(folder, n) for n in sorted(names) if _MODULE_NAME.fullmatch(n))
    return files


def _last_changes(files: list[str]) -> list[tuple[int, int]]:
    return [(status.st_mtime_ns, status.st_ctime_ns) for status in map(os.stat, files)]


# Some of the files are imported later. So code is kept only while none has been touched since now.
try:
    _FILES = _package_files()
    _LAST_CHANGES, _SOURCES = _last_changes(_FILES), _digest(*map(_source, _FILES))
except OSError:  # an install without sources, for which `File.sealed` fails too
    _LAST_CHANGES, _SOURCES = [], b""
