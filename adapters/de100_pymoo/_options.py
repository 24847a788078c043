"""Recognise the options of a `Choice`, which may be any objects, or copies of them."""

import collections
import contextlib
import dataclasses
import enum
import re
import types
import zlib
from collections.abc import Mapping, Sequence, Set
from typing import Any

import cloudpickle
import numpy as np

_DEEPEST = 4  # objects may refer to each other in circles
_LONGEST_TEXT = 200
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def text_of(option: Any) -> str:
    """Like `repr`, but the same for a copy, and in another process. Studies store it."""
    text = _text(option, _DEEPEST)
    if len(text) <= _LONGEST_TEXT:
        return text
    return f"{text[:_LONGEST_TEXT]}… {zlib.crc32(text.encode(errors='replace')):08x}"


def labels_of(options: Sequence[Any], texts: Sequence[str]) -> list[str]:
    """For a reader: each one's name, or else its text, or else that and its index, to be unique."""
    labels = [_name(option) or text for option, text in zip(options, texts, strict=True)]
    for longer in texts, [f"{text} #{k}" for k, text in enumerate(texts)]:
        counts = collections.Counter(labels)
        labels = [a if counts[a] == 1 else b for a, b in zip(labels, longer, strict=True)]
    return [" ".join(each.split()) for each in labels]


def is_same(option: Any, text: str, other: Any) -> bool:
    """`text` is what the option once had, as an evaluation may have changed it since."""
    return option is other or text_of(other) in (text, text_of(option))


def find(value: Any, options: Sequence[Any], texts: Sequence[str], likely: int) -> int | None:
    """The index of the option that is most like `value`. Among equals, it is the `likely` one."""
    if options[likely] is value:
        return likely
    order = [likely, *range(likely), *range(likely + 1, len(options))]
    for k in order:
        if options[k] is value:
            return k
    text = text_of(value)
    alike = (
        [k for k in order if texts[k] == text]
        or [k for k in order if _is_equal(options[k], value)]
        or [k for k in order if text_of(options[k]) == text]
        or _sampled_as(value, options)
    )
    if len(alike) > 1:  # their texts may leave out what tells them apart
        with contextlib.suppress(Exception):
            pickled = cloudpickle.dumps(value)
            alike = [k for k in alike if cloudpickle.dumps(options[k]) == pickled] or alike
    return alike[0] if alike else None


def _is_equal(option: Any, value: Any) -> bool:
    try:
        if isinstance(option, np.ndarray) or isinstance(value, np.ndarray):
            return np.array_equal(option, value)
        return bool(option == value)
    except Exception:  # as when `==` gives an array
        return False


def _sampled_as(value: Any, options: Sequence[Any]) -> list[int]:
    """pymoo samples from an array of the options, in which 1 beside "a" has become "1"."""
    if isinstance(value, np.generic | np.ndarray):
        with contextlib.suppress(ValueError):
            return [k for k, each in enumerate(np.array(options)) if _is_equal(each, value)]
    return []


def _name(option: Any) -> str | None:
    """A string as it is, or an object's `name`, if a reader can see it."""
    with contextlib.suppress(Exception):  # a property or `__getattr__` may raise anything
        name = str(option) if type(option) is str or isinstance(option, np.generic) else option.name
        if name.isprintable() and name == " ".join(name.split()):
            return str(name)
    return None


def _text(value: Any, depth: int) -> str:
    try:
        return _described(value, depth)
    except Exception:  # the problem may well work with an object that cannot be shown
        return f"<{type(value).__name__}>"


def _described(value: Any, depth: int) -> str:
    if isinstance(value, np.ndarray) and value.size > _LONGEST_TEXT and value.dtype != object:
        return f"array of shape {value.shape}, {zlib.crc32(value.tobytes()):08x}"
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, enum.Enum):
        return f"{type(value).__name__}.{value.name}"
    if value is None or isinstance(value, str | bytes | int | float):
        return repr(value)
    is_code = callable(value) or isinstance(value, types.ModuleType)
    if is_code and isinstance(name := getattr(value, "__name__", None), str):
        return name
    if depth == 0:
        return "…"
    if (fields := _fields(value)) is not None:
        inner = ", ".join(f"{name}={_text(each, depth - 1)}" for name, each in fields.items())
        return f"{type(value).__name__}({inner})"
    if isinstance(value, Mapping):
        pairs = (f"{_text(k, depth - 1)}: {_text(v, depth - 1)}" for k, v in value.items())
        return f"{{{', '.join(sorted(pairs))}}}"
    if isinstance(value, Set):
        return f"{{{', '.join(sorted(_text(each, depth - 1) for each in value))}}}"
    if isinstance(value, list | tuple):
        inner = ", ".join(_text(each, depth - 1) for each in value)
        if isinstance(value, list):
            return f"[{inner}]"
        return f"({inner},)" if len(value) == 1 else f"({inner})"
    return _ADDRESS.sub("", repr(value))


def _fields(value: Any) -> dict[str, Any] | None:
    """Those of a record, or the public attributes of an object that has no `repr` of its own."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.repr and field.compare]
    elif isinstance(value, tuple) and hasattr(value, "_fields"):
        names = list(value._fields)
    elif type(value).__repr__ in (object.__repr__, types.SimpleNamespace.__repr__):
        members = (each for cls in type(value).__mro__ for each in vars(cls).values())
        slots = [each.__name__ for each in members if type(each) is types.MemberDescriptorType]
        names = [*getattr(value, "__dict__", ()), *slots]
    else:
        return None
    return {name: getattr(value, name, None) for name in names if not name.startswith("_")}
