"""An error or Ctrl-C within a batch loses no finished evaluation, and changes no bit."""

import itertools
import math
import os
import pickle
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from scipy.optimize import Bounds, NonlinearConstraint

import de100_ext as de
import front_ends as fe
from de100_ext._minimize.minimization import Minimization
from front_ends import BOX, Spy, sphere

SETTINGS = {"max_evals": 400, "seed": 1}


def failing_at(call, error, fun=sphere):
    calls = itertools.count()

    def failing(x):
        if next(calls) == call:
            raise error
        return fun(x)

    return failing


def interrupted(error, fun, **settings):
    """The run that the error carries, as loaded from its bytes."""
    with pytest.raises(error) as caught:
        de.minimize(fun, BOX, **SETTINGS | settings)
    return de.restore(caught.value.de100_optimizer.to_bytes())


def outcome(result):
    return result.x.tolist(), result.fun, result.nfev


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt, StopIteration])
@pytest.mark.parametrize("call", [5, 207])
def test_each_point_is_evaluated_once(algorithm, error, call):
    whole, spy = Spy(), Spy()
    expected = de.minimize(whole, BOX, algorithm=algorithm, **SETTINGS)
    run = interrupted(error, failing_at(call, error, spy), algorithm=algorithm)
    assert run.best_f == min(spy.values) == sphere(run.best_x)
    with pytest.raises(error):
        de.resume(run, failing_at(2, error, spy))
    assert outcome(de.resume(run, spy)) == outcome(expected)
    np.testing.assert_array_equal(spy.points, whole.points)


@pytest.mark.parametrize("culprit", ["objective", "constraint"])
def test_with_constraints(culprit):
    def rules(fun):
        return [NonlinearConstraint(fun, 30, 31), Bounds(-4, [4, 4, -3])]

    expected = de.minimize(sphere, BOX, constraints=rules(sphere), **SETTINGS)
    spies = {"objective": Spy(), "constraint": Spy()}
    first = spies | {culprit: failing_at(45, OSError, spies[culprit])}
    run = interrupted(OSError, first["objective"], constraints=rules(first["constraint"]))
    result = de.resume(run, spies["objective"], constraints=rules(spies["constraint"]))
    assert outcome(result) == outcome(expected) and len(spies[culprit].points) == 400


@pytest.mark.parametrize("error", [OSError, StopIteration])
def test_with_a_map(error):
    expected = de.minimize(sphere, BOX, **SETTINGS)
    with ThreadPoolExecutor(3) as pool:
        for workers in map, pool.map, lambda task, jobs: list(map(task, jobs))[::-1]:
            spy = Spy()
            run = interrupted(error, failing_at(20, error, spy), workers=workers)
            assert outcome(de.resume(run, spy, workers=workers)) == outcome(expected)
            assert len(spy.points) == 400


@pytest.mark.parametrize("error", [ArithmeticError, KeyboardInterrupt])
def test_with_processes(tmp_path, error):
    whole, log, parent = Spy(), tmp_path / "finished", os.getpid()
    expected = de.minimize(whole, BOX, **SETTINGS)
    fatal = whole.points[19].tolist()

    def logged(x):
        if x.tolist() == fatal and os.getpid() != parent:
            if error is KeyboardInterrupt:
                os.kill(parent, signal.SIGINT)
                time.sleep(60)
            raise error
        with open(log, "a") as file:
            file.write("x")
        return math.fsum((value - 1.0) ** 2 for value in x)

    run = interrupted(error, logged, workers=2)
    assert outcome(de.resume(run, logged)) == outcome(expected)
    assert len(log.read_text()) == 400


def test_a_worker_that_starts_after_the_error_evaluates_nothing():
    def failing_map(task, items):
        late.append((pickle.dumps(task), items[0]))
        raise OSError

    late = []
    with pytest.raises(OSError):
        de.run.map_keeping(failing_map, sys.exit, ["evaluated"], print)
    [(task, item)] = late
    assert pickle.loads(task)(item).error is None


@numba.njit
def counted(x, calls, fail_at, slow_from):
    if calls[0] == fail_at:
        raise ArithmeticError
    calls[0] += 1
    if calls[0] > slow_from:
        with numba.objmode():
            time.sleep(0.03)
    return x[0] * x[0] + x[1] * x[2]


@pytest.mark.parametrize("callback", [None, id])
def test_in_the_compiled_loop(callback):
    calls = np.zeros(1, int)
    expected = de.minimize(counted, BOX, args=(calls.copy(), -1, 400), **SETTINGS)
    run = interrupted(ArithmeticError, counted, args=(calls, 207, 400), callback=callback)
    result = de.resume(run, counted, args=(calls, -1, 400), callback=callback)
    assert outcome(result) == outcome(expected) and calls[0] == 400


def test_the_compiled_loop_returns_to_python_within_a_batch_that_turns_slow(monkeypatch):
    def ctrl_c(self, points, rows):
        raise KeyboardInterrupt

    calls, settings = np.zeros(1, int), {"max_evals": 10**5, "pop_size": 1000}
    expected = de.minimize(counted, BOX, args=(calls.copy(), -1, 10**5), **SETTINGS | settings)
    with monkeypatch.context() as patch:
        patch.setattr(Minimization, "_evaluate_rows", ctrl_c)
        run = interrupted(KeyboardInterrupt, counted, args=(calls, -1, 5000), **settings)
    assert run.n_evals < calls[0] < 5500
    result = de.resume(run, counted, args=(calls, -1, 10**5))
    assert outcome(result) == outcome(expected) and calls[0] == 10**5


def test_ask_and_tell_may_take_over_a_batch_that_was_cut_short():
    run = interrupted(OSError, failing_at(20, OSError))
    assert fe.finish(run, sphere) == fe.by_ask_tell("lshade", sphere, BOX, **SETTINGS)
