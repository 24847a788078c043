"""scipy's `OptimizeResult`, without importing `scipy.optimize`, which outlasts a small run."""

import sys
from typing import Any


def result_class() -> Any:
    """scipy's own class, if the program has imported it."""
    return getattr(sys.modules.get("scipy.optimize"), "OptimizeResult", OptimizeResult)


class OptimizeResult(dict[str, Any]):
    """A dict whose keys are attributes. To `isinstance`, `repr` and `pickle` it is scipy's."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]

    __setattr__ = dict.__setitem__
    __delattr__ = dict.__delitem__

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        import scipy.optimize

        return scipy.optimize.OptimizeResult

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        return repr(self.__class__(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.__class__, (dict(self),)
