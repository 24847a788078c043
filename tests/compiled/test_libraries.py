"""Calls to kernels, from Python and from the code of another library."""

import enum
import itertools
import math
import sys
import threading
from typing import Any, NamedTuple

import numpy as np
import pytest

import de100_ext as de
from de100_ext._compiled.copies import Copies
from de100_ext._compiled.handle import Handle, layout_of
from de100_ext._compiled.jit import inline
from de100_ext._compiled.library import Library
from de100_ext._engine import kernels as engine_kernels
from de100_ext._engine.state import RowShape
from de100_ext.algorithms.descent import methods
from small_kernels import kernel, library


def mixed(matrix: np.ndarray, vector: np.ndarray, row: int, weight: float, flag: bool) -> float:
    if row >= len(matrix):
        raise IndexError("no such row")
    return weight * matrix[row, matrix.shape[1] - 1] + len(vector) + flag


@pytest.fixture(scope="module")
def call():
    return kernel(mixed, matrix=np.zeros((0, 0)), vector=np.zeros(0))


MATRIX, VECTOR = np.arange(6.0).reshape(2, 3), np.zeros(10)


def test_python_passes_numbers_and_buffers(call):
    assert call(MATRIX, VECTOR, 1, 0.5, True) == 13.5
    assert call(MATRIX, bytes(16), np.int64(0), 3, False) == 8.0


@pytest.mark.parametrize(
    "arguments",
    [
        (MATRIX, VECTOR, 1, 0.5),
        (MATRIX.T, VECTOR, 1, 0.5, True),
        (VECTOR, VECTOR, 1, 0.5, True),
        (MATRIX, [0.0], 1, 0.5, True),
        (MATRIX, VECTOR, 1.5, 0.5, True),
        (MATRIX, VECTOR, 1, "half", True),
    ],
)
def test_wrong_arguments_raise_and_nothing_leaks(call, arguments):
    references = list(map(sys.getrefcount, (MATRIX, VECTOR)))
    with pytest.raises((TypeError, ValueError)):
        call(*arguments)
    call(MATRIX, VECTOR, 1, 0.5, True)
    assert list(map(sys.getrefcount, (MATRIX, VECTOR))) == references


def test_what_a_kernel_raises_reaches_python(call):
    with pytest.raises(IndexError, match="no such row"):
        call(MATRIX, VECTOR, 2, 0.5, True)


def wait_for(flags: np.ndarray) -> bool:
    flags[0] = 1
    for step in range(10**10):
        flags[2 + flags[3]] = step  # this might be any of the flags, so the next is read each time
        if flags[1]:
            return True
    return False


def test_python_runs_while_a_kernel_does():
    flags, results = np.zeros(4, np.int64), []
    wait = kernel(wait_for, flags=flags)
    thread = threading.Thread(target=lambda: results.append(wait(flags)))
    thread.start()
    while not flags[0]:
        thread.join(0.001)
    flags[1] = 1
    thread.join()
    assert results == [True]


def test_a_kernel_cannot_depend_on_numbas_runtime():
    def scaled(x: float) -> float:
        return math.ldexp(x, 3)

    with pytest.raises(TypeError, match="numba_ldexp"):
        kernel(scaled)


class Size(enum.IntEnum):
    SMALL = 0
    LARGE = 1


class Span(NamedTuple):
    count: int
    width: float


class Shape(NamedTuple):
    factor: np.ndarray
    kernels: Library
    sides: Any


class Drawing(NamedTuple):
    first: Shape
    others: Copies
    after: float


class Box(NamedTuple):
    across: np.ndarray
    along: np.ndarray


def shape_of(sides, area):
    def span(shape: Shape, before: Span) -> Span:
        return Span(before.count + 1, before.width + area(shape.sides))

    def size(shape: Shape) -> Size:
        if area(shape.sides) < 0:
            raise ArithmeticError("inside out")
        return Size.LARGE if area(shape.sides) > 5 else Size.SMALL

    shape = Shape(np.ones(1), Library("test", [span, size], lambda: {"shape": shape}), sides)
    return shape


def total(drawing: Drawing) -> float:
    span = drawing.first.kernels.span(drawing.first, Span(0, 0.0))
    for k in range(len(drawing.others)):
        other = drawing.others[k]
        if other.kernels.size(other) == Size.LARGE:
            span = other.kernels.span(other, span)
    return 100 * span.count + span.width * drawing.first.factor[0] + drawing.after


def test_one_caller_serves_libraries_whose_own_fields_differ():
    line = shape_of(np.full(1, 3.0), inline(lambda sides: sides[0]))
    box = shape_of(
        Box(np.full(1, 2.0), np.full((1, 1), 4.0)), inline(lambda b: b.across[0] * b.along[0, 0])
    )
    drawings = [Drawing(a, Copies(b, 3), 0.5) for a, b in [(line, box), (box, line)]]
    caller = library(total, drawing=drawings[0])
    drawings[0].others[2].sides.across[0] = 3.0
    assert [caller.total(Handle(each).words) for each in drawings] == [431.5, 108.5]

    drawings[1].others[1].sides[0] = -1.0
    with pytest.raises(ArithmeticError, match="inside out"):
        caller.total(Handle(drawings[1]).words)


def holders(value):
    """The named tuples in a value that hold a library."""
    if isinstance(value, Copies):
        yield from holders(value[0])
    elif isinstance(value, tuple):
        yield from [value] if Library in map(type, value) else []
        for part in value:
            yield from holders(part)


@pytest.mark.parametrize("polish", [False, True])
def test_every_run_has_the_types_of_the_examples(algorithm, polish):
    """Nothing checks this when a kernel is called."""
    kinds = "", "constraints", "residuals"
    for dim, kind, discrete in itertools.product((1, 9, 600), kinds, (False, True)):
        settings = {"max_evals": 50 * dim, "polish": polish, "integrality": [discrete] * dim}
        engine = de.optimizer(algorithm, [(0, 9)] * dim, **settings)._engine
        engine.expect_rows(RowShape(kind, 3 if kind else 0))
        parts = engine.handle.value
        assert layout_of(parts) == layout_of(engine_kernels.examples()["parts"])
        for held in holders(parts):
            examples = held.kernels.examples()
            example = examples.get("descent") or examples["algorithm"]
            assert layout_of(held, held.kernels) == layout_of(example, held.kernels)


def test_the_methods_of_descent_are_alike_to_their_callers():
    """So `auto` and `polish` are compiled once for all three."""
    descents = [methods.allocate(3, RowShape(kind, 2)) for kind in methods.LIBRARIES]
    assert len(set(map(layout_of, descents))) == 1
    assert len({layout_of(each, each.kernels) for each in descents}) == 3
