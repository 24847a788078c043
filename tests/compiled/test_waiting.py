"""While the compiler works: Ctrl-C, and the line that explains the wait."""

import contextlib
import gc
import io
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import pymoo.optimize
import pytest
from pymoo.problems.functional import FunctionalProblem

import de100_ext as de
from de100_ext._compiled import notice
from de100_ext._compiled.interrupts import left_if_compiling
from de100_ext._compiled.jit import inline, kernel
from de100_pymoo import LSHADE

pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")

# Python's code that LLVM calls, a finalizer, and an ordinary place.
PLACES = "_raw_object_cache_notify", "__del__", "lower_normal_function"


@contextlib.contextmanager
def ctrl_c_in(place):
    """Pressed once, when a function of this name is first entered."""

    def press(frame, event, argument):
        if event == "call" and frame.f_code.co_name == place and compiling():
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    compiling = numba.core.compiler_lock.global_compiler_lock.is_locked
    sys.setprofile(press)
    try:
        yield
    finally:
        sys.setprofile(None)


def new_kernel():
    """One that no cache holds, as its source has no file."""
    return kernel(eval("lambda x: double(x)", {"double": inline(lambda x: 2 * x)}))


def by_minimize(objective):
    return de.minimize(objective, [(0, 1)], max_evals=20, seed=1).fun


def by_pymoo(objective):
    problem = FunctionalProblem(1, objective, xl=0, xu=1)
    return pymoo.optimize.minimize(problem, LSHADE(), ("n_eval", 20), seed=1).F[0]


@pytest.mark.parametrize("place", PLACES)
def test_ctrl_c_stops_a_kernels_compilation_which_can_be_done_again(place):
    doubled = new_kernel()
    with pytest.raises(KeyboardInterrupt), ctrl_c_in(place):
        doubled(1)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert gc.isenabled()
    assert doubled(2) == 4


@pytest.mark.parametrize("solve", [by_minimize, by_pymoo])
def test_ctrl_c_while_an_objective_compiles_ends_the_run(solve):
    expected, objective = solve(lambda x: x[0]), numba.njit(lambda x: x[0])
    with pytest.raises(KeyboardInterrupt), ctrl_c_in(PLACES[0]):
        solve(objective)
    assert solve(objective) == expected


@pytest.mark.parametrize("listens", [True, False])
def test_a_programs_own_way_with_ctrl_c_is_kept(listens):
    heard = []
    handler = (lambda number, frame: heard.append(number)) if listens else signal.SIG_IGN
    usual = signal.signal(signal.SIGINT, handler)
    try:
        with ctrl_c_in(PLACES[0]):
            assert new_kernel()(1) == 2
    finally:
        assert signal.signal(signal.SIGINT, usual) is handler
    assert heard == [signal.SIGINT] * listens


def test_ctrl_c_reaches_the_main_thread_while_another_compiles():
    def compile_in_thread():
        with ctrl_c_in(PLACES[0]):
            return new_kernel()(1)

    with ThreadPoolExecutor(1) as pool:
        started = threading.Event()
        pool.submit(started.wait)
        job = pool.submit(compile_in_thread)
        with pytest.raises(KeyboardInterrupt):
            started.set()
            job.result()
            threading.Event().wait(5)
    assert job.result() == 2


def test_a_thread_that_is_told_to_stop_leaves_off_compiling_but_not_running():
    stop, compiled, results = threading.Event(), new_kernel(), []
    with left_if_compiling(stop):
        results.append(compiled(1))
        stop.set()
        results.append(compiled(2))
        results.append(new_kernel()(3))
    assert results == [2, 4]
    assert new_kernel()(3) == 6


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty = lambda: is_terminal


@pytest.mark.parametrize(
    ("is_terminal", "moment", "lines"), [(True, 0, 1), (False, 0, 0), (True, 1000, 0)]
)
def test_a_long_compilation_says_so_once_and_only_on_a_terminal(
    monkeypatch, is_terminal, moment, lines
):
    monkeypatch.setattr(sys, "stderr", Screen(is_terminal))
    monkeypatch.setattr(notice, "_MOMENT", moment)
    monkeypatch.setattr(notice, "_said", threading.Lock())
    assert new_kernel()(1) == new_kernel()(1)
    assert sys.stderr.getvalue().count("compiling") == sys.stderr.getvalue().count("\n") == lines
