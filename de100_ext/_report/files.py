"""Put a report's files on disk."""

import contextlib
import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from .._files import replace_file
from .._study.errors import StudyError

Files: TypeAlias = dict[str, str | bytes]  # by their paths


def write(files: Files, folder: Path, manifest: str) -> None:
    """Also removes what the last call with this manifest wrote, and nobody has changed since."""
    contents = {
        name: content.encode(errors="replace") if isinstance(content, str) else content
        for name, content in files.items()
    }
    try:
        for name, content in contents.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            replace_file(folder / name, content, durable=False)
        for name, digest in _listed(folder / manifest).items():
            # Where case is ignored, an old name may lead to a new file.
            if name not in contents and not _is_among(folder, name, contents):
                _remove_if_unchanged(folder, name, digest)
        digests = {name: _digest(content) for name, content in contents.items()}
        folder.mkdir(parents=True, exist_ok=True)
        replace_file(folder / manifest, json.dumps(digests, indent=1).encode(), durable=False)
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


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _listed(manifest: Path) -> dict[str, str]:
    """A lost or damaged manifest lists nothing."""
    try:
        return dict(json.loads(manifest.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _is_among(folder: Path, name: str, names: Iterable[str]) -> bool:
    twins = (folder / each for each in names if each.lower() == name.lower())
    return (folder / name).exists() and any(map((folder / name).samefile, twins))


def _remove_if_unchanged(folder: Path, name: str, digest: str) -> None:
    path = folder.resolve() / name
    is_inside = path == path.resolve() and path.is_relative_to(folder.resolve())  # and no link
    if is_inside and path.is_file() and _digest(path.read_bytes()) == digest:
        path.unlink()
        with contextlib.suppress(OSError):  # the first folder that is not empty
            for parent in Path(name).parents[:-1]:
                (folder / parent).rmdir()
