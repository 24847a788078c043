"""Kernels on disk: never stale, never taken for one another, and safe for many processes."""

import contextlib
import functools
import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

from .._files import replace_file

_PACKAGE = Path(__file__).parent.parent
_INLINED_FROM = "_compiled", "_engine", "algorithms", "functions"


class KernelCache(FunctionCache):
    """One self-checking file for each signature.

    Numba's own index file can point at the wrong code after two processes write at once.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._stem = Path(self.cache_path) / self._impl.filename_base
        # Read now, so that they describe the code just imported.
        files = {each.__code__.co_filename for each in _parts(function) if inspect.isfunction(each)}
        self._sources = _package_digest() + b"".join(Path(f).read_bytes() for f in sorted(files))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without importing all that Numba can compile, which takes longer than a small run."""
        if not _can_be_kept(signature):
            return None
        try:
            content = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        seal, payload = content[:32], content[32:]
        if seal != self._seal(payload):
            return None
        if b"NRT_" in payload:  # the code calls Numba's runtime, which counts references
            rtsys.initialize(context)
        return self._impl.rebuild(context, pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not (_can_be_kept(signature) and self._impl.check_cachable(result)):
            return
        payload = dumps(self._impl.reduce(result))
        with contextlib.suppress(OSError):  # a full disk only costs the next start some time
            self._impl.locator.ensure_cache_path()
            path = self._path(signature, result.codegen)
            replace_file(path, self._seal(payload) + payload, durable=False)

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{self._stem.name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((str(_arguments(signature)), codegen.magic_tuple(), numba.config.BOUNDSCHECK))
        return Path(f"{self._stem}.{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc")

    def _seal(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._sources + payload).digest()


def fingerprint(closure: Callable[..., Any]) -> str:
    """Tells apart the closures of one function, by what they hold."""
    digest = hashlib.sha256()
    for part in _parts(closure):
        if inspect.isfunction(part):
            part = part.__module__, part.__qualname__, part.__code__.co_firstlineno
        elif isinstance(part, np.ndarray):
            part = part.dtype, part.shape, part.tobytes()
        digest.update(repr(part).encode())
    return digest.hexdigest()[:12]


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


def _arguments(signature: Any) -> tuple[Any, ...]:
    """A call from Python names no return type and the compiled loop does; both get one kernel."""
    return tuple(normalize_signature(signature)[0])


def _can_be_kept(signature: Any) -> bool:
    return all(map(_is_told_by_name, _arguments(signature)))


def _is_told_by_name(kind: Any) -> bool:
    """Whether a type that prints the same in another process is the same.

    A user's class is not: its fields, members or module may have changed under its name.
    """
    if isinstance(kind, types.FunctionType):
        return all(map(_is_told_by_name, (kind.signature.return_type, *kind.signature.args)))
    if isinstance(kind, types.BaseNamedTuple):
        ours = kind.instance_class.__module__.partition(".")[0] == _PACKAGE.name
        return ours and all(map(_is_told_by_name, kind))
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_told_by_name, kind))
    if isinstance(kind, types.Record):
        return all(_is_told_by_name(field) for _, field in kind.members)
    if type(kind) in (types.Array, types.Bytes):  # a subclass is a user's class
        return _is_told_by_name(kind.dtype)
    return kind in types.number_domain or kind in (types.boolean, types.none, types.unicode_type)


@functools.cache
def _package_digest() -> bytes:
    """Covers every file of ours that a kernel can inline; Numba checks only the kernel's own."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(path for name in _INLINED_FROM for path in (_PACKAGE / name).rglob("*")):
        if path.suffix in (".py", ".json"):
            digest.update(path.read_bytes())
    return digest.digest()
