"""The ten CEC2019 functions as the organisers compute them, with digits and score."""

import functools
import json
from collections.abc import Callable
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import as_floats, whole_number
from . import _formulas
from ._batch import kernels_of, shifted_and_rotated
from ._scoring import TEN_DIGITS

_OCTAHEDRON = 0.703946850678 * np.concatenate([np.eye(3), -np.eye(3)]).ravel()
_INVERSE_HILBERT = [
    [16, -120, 240, -140],
    [-120, 1200, -2700, 1680],
    [240, -2700, 6480, -4200],
    [-140, 1680, -4200, 2800],
]
# number: name, formula, half the box's width, optimum
_UNSHIFTED: dict[int, tuple[str, Any, float, ArrayLike]] = {
    1: ("Chebyshev", _formulas.chebyshev, 8192, [128, 0, -256, 0, 160, 0, -32, 0, 1]),
    2: ("Inverse Hilbert", _formulas.inverse_hilbert, 16384, np.ravel(_INVERSE_HILBERT)),
    3: ("Lennard-Jones", _formulas.lennard_jones, 4, _OCTAHEDRON),
}
# number: name, formula, scale
_SHIFTED: dict[int, tuple[str, Any, float]] = {
    4: ("Rastrigin", _formulas.rastrigin, 5.12 / 100),
    5: ("Griewank", _formulas.griewank, 6.0),
    6: ("Weierstrass", _formulas.weierstrass, 0.5 / 100),
    7: ("Schwefel", _formulas.schwefel, 10.0),
    8: ("Expanded Schaffer F6", _formulas.expanded_schaffer, 1.0),
    9: ("Happy Cat", _formulas.happy_cat, 5 / 100),
    10: ("Ackley", _formulas.ackley, 1.0),
}


class CEC2019Function:
    """One function of the challenge, from `cec2019`. Call it with a point, or with rows of them.

    Attributes:
        number: From 1 to 10.
        name: Such as "Rastrigin".
        dim: The number of variables.
        f_opt: The minimum, 1.
        target: The largest value that has ten correct digits.

    Example:
        >>> import de100_ext as de
        >>> f = de.cec2019(4)
        >>> print(f(f.x_opt), f([f.x_opt, f.x_opt]))
        1.0 [1. 1.]
    """

    f_opt = 1.0
    target = TEN_DIGITS

    def __init__(
        self, number: int, name: str, formula: Any, limit: float, x_opt: ArrayLike
    ) -> None:
        self.number = number
        self.name = name
        self._x_opt = np.array(x_opt, dtype=float)
        self.dim = len(self._x_opt)
        self._limit = float(limit)
        self._kernels = kernels_of(formula, f"cec2019_f{number}", self.dim)

    @property
    def bounds(self) -> np.ndarray:
        """One (low, high) row for each variable."""
        return np.tile([-self._limit, self._limit], (self.dim, 1))

    @property
    def x_opt(self) -> np.ndarray:
        """A point with ten correct digits."""
        return self._x_opt.copy()

    def __call__(self, x: ArrayLike) -> Any:
        """A float for one point, or an array for a batch with one point in each row."""
        points = as_floats(x, "x")
        if points.ndim not in (1, 2) or points.shape[-1] != self.dim:
            raise ValueError(
                f"F{self.number} takes a point of {self.dim} numbers, or rows of {self.dim}; "
                f"got shape {points.shape}"
            )
        if not points.flags.carray:
            points = np.array(points, order="C")
        rows = points.reshape(-1, self.dim)
        values = np.empty(len(rows))
        self._kernels.evaluate(rows, len(rows), values)
        return values if points.ndim == 2 else values.item()

    def __reduce__(self) -> tuple[Callable[[int], "CEC2019Function"], tuple[int]]:
        return cec2019, (self.number,)

    def __repr__(self) -> str:
        return f"<CEC2019 F{self.number}: {self.name}, {self.dim} variables>"


def cec2019(number: int) -> CEC2019Function:
    """A function of the CEC2019 100-Digit Challenge. The minimum of each is 1.

    Args:
        number: From 1 to 10. Any other raises ValueError.

    Returns:
        The function, which brings its bounds to `minimize`.

    Example:
        >>> import de100_ext as de
        >>> de.cec2019(4)
        <CEC2019 F4: Rastrigin, 10 variables>
    """
    return _build(whole_number(number, "the CEC2019 function number", 1, 10))


cec2019.__module__ = "de100_ext"  # pickles name it


@functools.cache
def _build(number: int) -> CEC2019Function:
    if number in _UNSHIFTED:
        return CEC2019Function(number, *_UNSHIFTED[number])
    name, formula, scale = _SHIFTED[number]
    data = json.loads(resources.files(__name__).joinpath("cec2019.json").read_bytes())[str(number)]
    shift, matrix = np.array(data["shift"]), np.array(data["matrix"])
    formula = shifted_and_rotated(formula, shift, scale, matrix)
    return CEC2019Function(number, name, formula, 100, shift)
