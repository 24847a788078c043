"""Whether a problem is the one that a run began with. Evaluating it to find out would cost."""

import io
import pickle
import types
from typing import Any


class Original:
    """Holds the user's own problem through deep copies, such as the history's, but not pickles."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem

    def __deepcopy__(self, memo: dict[int, Any]) -> "Original":
        return self

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(None), ()


def is_same_problem(problem: Any, present: Any, original: Original | None) -> bool:
    """The same object as either, or one with the class and the attributes of the present one."""
    if problem is present or (original is not None and problem is original.problem):
        return True
    if type(problem) is not type(present):
        return False
    try:
        return _contents(problem) == _contents(present)
    except Exception:  # it holds something that cannot be compared, such as a pool or itself
        return False


def _contents(problem: Any) -> bytes:
    buffer = io.BytesIO()
    pickler = _ByContent(buffer)
    pickler.fast = True  # or the bytes would depend on which equal parts are one object
    pickler.dump({name: value for name, value in vars(problem).items() if name != "cache"})
    return buffer.getvalue()


class _ByContent(pickle.Pickler):
    def persistent_id(self, obj: Any) -> int | None:
        """Lambdas and local classes have no name to pickle."""
        return id(obj) if isinstance(obj, type | types.FunctionType) else None
