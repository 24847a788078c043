"""The answers that are kept while a kernel compiles must not outlast that."""

import pytest
from numba.core.base import BaseContext
from numba.core.errors import TypingError
from numba.core.types import BaseFunction

from de100_ext._compiled.jit import inline
from small_kernels import kernel


@inline
def half(number):
    return number // 2


def test_each_type_gets_its_own_answer(tmp_path, monkeypatch):
    def halves(whole: int, real: float) -> bool:
        return half(real) == 3.0 and half(whole) == 2**61 + 1 and half(whole - 2) == 2**61

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert kernel(halves)(2**62 + 2, 7.5)  # a float could not hold these integers


def test_numba_is_left_as_it_was_after_an_error():
    def faulty(number: int) -> int:
        return half(number).length

    methods = BaseFunction.get_call_type, BaseContext.get_abi_sizeof
    with pytest.raises(TypingError):
        kernel(faulty)
    assert (BaseFunction.get_call_type, BaseContext.get_abi_sizeof) == methods
