"""What SQP holds for one descent."""

import functools
from typing import NamedTuple

import numpy as np

from ...._compiled.jit import inline
from ...._compiled.linalg import copy
from ...._engine.records import Record
from ...._engine.state import State, padded
from .. import jacobian, quadratic_program
from ..state import Descent

STEPS_IN_A_TERM = 1e3  # a variable at zero still has terms of this many differences' size


class Search(Record):
    unit: float = 0.0  # of values
    margin: float = 0.0  # how far inside to aim, relative to a constraint's terms
    deviations: float = 0.0  # and by how many of its noise
    precision: float = 0.0  # the noise of the least exact function, over its size
    share: float = 0.0  # of each violation, that the last program could remove
    origin_merit: float = 0.0
    merit: float = 0.0  # at the descent's point
    corrections: int = 0  # in this iteration
    bend: float = 0.0  # of the merit, at the last try
    is_barred: bool = False  # whether the objective has had no value outside the constraints
    returns: int = 0  # how often this try has been led back
    distance: float = 0.0  # outside the constraints, before the last of those


class Constraints(NamedTuple):
    """Each array has a number for each constraint."""

    multiplier: np.ndarray
    weight: np.ndarray  # in the merit
    margin: np.ndarray  # how far inside to aim
    norm: np.ndarray  # of its gradient
    at_origin: np.ndarray  # its value there
    target: np.ndarray  # what the subproblem takes for that value
    gap: np.ndarray  # to the other side of its equality, or else infinity


class Work(NamedTuple):
    vector: np.ndarray
    program: quadratic_program.Program


class Sqp(NamedTuple):
    search: Search
    jacobian: jacobian.Jacobian
    constraints: Constraints
    hessian: np.ndarray  # B, of the Lagrangian
    gradient: np.ndarray  # of the Lagrangian, at the origin
    change: np.ndarray  # y, of that gradient over the last step
    plain_step: np.ndarray
    corrected_step: np.ndarray
    way_back: np.ndarray  # the last move of a try that was led back
    offsets: np.ndarray  # the length of each variable's last difference
    work: Work


def allocate(dim: int, row_length: int) -> Sqp:
    vector = functools.partial(np.zeros, padded(dim))
    return Sqp(
        Search(),
        jacobian.allocate(dim, row_length),
        Constraints(*(np.zeros(padded(row_length)) for _ in Constraints._fields)),
        hessian=np.zeros((dim, padded(dim))),
        gradient=vector(),
        change=vector(),
        plain_step=vector(),
        corrected_step=vector(),
        way_back=vector(),
        offsets=vector(),
        work=Work(vector(), quadratic_program.allocate(dim, padded(row_length))),
    )


@inline
def read_base(state: State, descent: Descent[Sqp], place: int) -> None:
    copy(descent.method.jacobian.values, state.work.rows[place])
