"""Users' objects on their way to the workers."""

import functools
import pickle
from typing import Any

import cloudpickle


class Pickled:
    """Pickled once here, and unpickled once in each worker.

    Attributes:
        obstacle: Why the content cannot leave this process, if so.
    """

    def __init__(self, content: Any) -> None:
        self._content, self._pickled = content, b""
        self.obstacle: str | None = None
        try:
            self._pickled = cloudpickle.dumps(content)
        except Exception as error:
            self.obstacle = f"{type(error).__name__}: {error}"

    def open(self) -> Any:
        return self._content if self.obstacle else _unpickled(self._pickled)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_content": None}


def obstacle_to_opening(pickled: Pickled) -> str | None:
    """For a worker, which may lack the module that the content comes from."""
    try:
        pickled.open()
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return None


@functools.lru_cache(maxsize=8)
def _unpickled(data: bytes) -> Any:
    return pickle.loads(data)
