"""Standard output and error, whatever their encoding, and wherever they lead."""

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def plain_streams() -> Iterator[None]:
    """What the encoding lacks is printed as an escape, and a warning as one line."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        yield


def complain(message: str, code: int = 0) -> int:
    try:
        print(f"de100: {message}", file=sys.stderr, flush=True)
    except OSError:
        silence(sys.stderr)
    return code


def silence(stream: Any) -> None:
    """Or Python would fail again as it flushes the stream on exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    complain(f"warning: {message}")
