"""The result in a program that has not imported `scipy.optimize`."""

import copy
import pickle
import sys

import pytest
from scipy.optimize import OptimizeResult

import de100_ext as de


def solve():
    return de.minimize(lambda x: x @ x, [(-1, 1)] * 2, max_evals=50, seed=1)


def test_it_behaves_as_scipys_own(monkeypatch):
    real = solve()
    with monkeypatch.context() as patch:
        patch.delitem(sys.modules, "scipy.optimize")
        result = solve()
        assert "scipy.optimize" not in sys.modules
    assert type(real) is OptimizeResult
    assert isinstance(result, OptimizeResult)
    assert (repr(result), dir(result), result.fun) == (repr(real), dir(real), real.fun)
    for again in copy.copy(result), copy.deepcopy(result), pickle.loads(pickle.dumps(result)):
        assert (type(again), repr(again)) == (OptimizeResult, repr(real))

    result.note = "mine"
    assert result["note"] == "mine"
    del result.note
    with pytest.raises(AttributeError, match="note"):
        _ = result.note
