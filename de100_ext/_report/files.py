"""Put a report's files on disk."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from .._study.errors import StudyError

Files: TypeAlias = dict[str, str | bytes | None]  # by their paths; None removes one


def write(files: Files, folder: Path) -> None:
    try:
        for name, content in files.items():
            _replace(folder / name, content)
    except OSError as error:
        raise StudyError(f"cannot write the report into {folder}: {error}") from None


def stems(names: Iterable[str]) -> dict[str, str]:
    """Safe as file names, and distinct even where case is ignored."""
    found: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9+-]+", "-", name).strip("-")[:80] or "algorithm"
        taken, unique, count = {each.lower() for each in found.values()}, stem, 1
        while unique.lower() in taken:
            count += 1
            unique = f"{stem}-{count}"
        found[name] = unique
    return found


def _replace(path: Path, content: str | bytes | None) -> None:
    """A full disk leaves the old file whole."""
    if content is None:
        path.unlink(missing_ok=True)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
