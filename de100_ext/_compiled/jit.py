"""The decorators that every compiled function uses, and their disk cache."""

import contextlib
import functools
import hashlib
import os
import pickle
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from .pipeline import Helper, KernelCompiler

# Kernels never allocate, so reference counting is off. No fastmath: it breaks NaN ranking and F9.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_PACKAGE = Path(__file__).parent.parent
_INLINED_FROM = "_compiled", "_engine", "algorithms", "functions"


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper that only other compiled functions call, into each of them."""
    return Helper(function, forceinline=True, **_OPTIONS)


def routine(function: Callable[..., Any]) -> Any:
    """Like `inline`, for a large or seldom used helper: each kernel has one copy, and calls it."""
    return Helper(function, **_OPTIONS)


def kernel(function: Callable[..., Any], name: str | None = None, **options: Any) -> Any:
    """Compile an entry point on its first call, and keep the machine code on disk.

    A closure needs a `name` that no other closure of the same function has.
    """
    if numba.config.DISABLE_JIT:
        raise ImportError("de100-ext needs Numba's compiler: unset NUMBA_DISABLE_JIT")
    if name is not None:
        function.__name__ = function.__qualname__ = name
    dispatcher = numba.njit(pipeline_class=KernelCompiler, **(_OPTIONS | options))(function)
    with contextlib.suppress(RuntimeError, OSError):  # no writable folder: compile in each process
        dispatcher._cache = _KernelCache(function)  # noqa: SLF001  Numba has no public hook
    return dispatcher


@functools.cache
def _source_digest() -> bytes:
    """Covers every file that a kernel can inline; Numba checks only the kernel's own."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(path for name in _INLINED_FROM for path in (_PACKAGE / name).rglob("*")):
        if path.suffix in (".py", ".json"):
            digest.update(path.read_bytes())
    return digest.digest()


class _KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Read now, so that it describes the code just imported.
        sources = _source_digest() + Path(function.__code__.co_filename).read_bytes()
        self._cache_file = _CacheFiles(Path(self.cache_path) / self._impl.filename_base, sources)

    def _index_key(self, sig: Any, codegen: Any) -> str:
        return repr((str(sig), codegen.magic_tuple(), numba.config.BOUNDSCHECK))


class _CacheFiles:
    """One self-checking file per signature.

    Numba's own index file can point at the wrong code after two processes write at once.
    """

    def __init__(self, stem: Path, sources: bytes) -> None:
        self._stem = stem
        self._sources = sources

    def _path(self, key: str) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc")

    def _seal(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._sources + payload).digest()

    def load(self, key: str) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        seal, payload = content[:32], content[32:]
        return pickle.loads(payload) if seal == self._seal(payload) else None

    def save(self, key: str, data: Any) -> None:
        payload = dumps(data)
        draft = Path(f"{self._stem}.{uuid.uuid4().hex}.tmp")
        with contextlib.suppress(OSError):  # a full disk only costs the next start some time
            try:
                draft.write_bytes(self._seal(payload) + payload)
                os.replace(draft, self._path(key))
            finally:
                draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{self._stem.name}.*.nbc"):
            path.unlink(missing_ok=True)
