"""The libraries that a wheel holds, and their compilation on all cores."""

import functools
from pathlib import Path

from .. import _processes
from .._compiled import processor
from .._compiled.library import Library, import_compiler
from .._engine import kernels, presentation
from .._engine.linking import library_of
from ..algorithms import REGISTRY, find
from ..algorithms.descent import methods
from ..functions import cec2019
from ..run import _loop_kernels


@functools.cache
def libraries() -> list[Library]:
    """Return all of them, the slowest to compile first."""
    algorithms = [find(name).as_run(polish) for name in REGISTRY for polish in (False, True)]
    every = [
        *map(library_of, algorithms),
        *methods.LIBRARIES.values(),
        *(module.KERNELS for module in (kernels, presentation, _loop_kernels)),
        *(cec2019(number)._kernels for number in range(1, 11)),  # noqa: SLF001
    ]
    return sorted(dict.fromkeys(every), key=lambda library: -library.seconds)


def compile_all(folder: Path) -> None:
    if not import_compiler().IS_KNOWN_NUMBA:
        raise RuntimeError("only a supported version of Numba may make code that is kept")
    count = len(libraries())
    workers = _processes.pool(min(_processes.core_count(), count))
    try:
        list(workers.map(_compile, range(count), [folder] * count))
    finally:
        workers.shutdown(kill_workers=True)


def _compile(number: int, folder: Path) -> None:
    for file, code in libraries()[number].build(processor.shipped_levels()):
        (folder / file.name).write_bytes(file.sealed(code))
