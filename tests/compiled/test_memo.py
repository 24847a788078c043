"""The answers that are kept while a kernel compiles must not outlast that."""

import pytest
from numba.core.base import BaseContext
from numba.core.errors import TypingError
from numba.core.types import BaseFunction

from de100_ext._compiled.jit import inline, kernel


@inline
def half(number):
    return number // 2


def test_each_type_gets_its_own_answer():
    def halves(whole, real):
        return half(whole), half(real), half(whole + whole)

    found = kernel(halves)(7, 7.0)
    assert found == (3, 3, 7) and list(map(type, found)) == [int, float, int]


def test_numba_is_left_as_it_was_after_an_error():
    def faulty(number):
        return half(number).length

    methods = BaseFunction.get_call_type, BaseContext.get_abi_sizeof
    with pytest.raises(TypingError):
        kernel(faulty)(1)
    assert (BaseFunction.get_call_type, BaseContext.get_abi_sizeof) == methods
