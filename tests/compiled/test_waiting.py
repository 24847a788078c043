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
from de100_ext._compiled import library, notice
from de100_ext._compiled.handle import Handle
from de100_ext._compiled.interrupts import left_if_compiling
from de100_ext._compiled.jit import inline
from de100_pymoo import LSHADE

pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")

# A finalizer, an ordinary place, and LLVM's two long steps.
PLACES = "__del__", "lower_normal_function", "getModulePassManager", "emit_object"
CALLED_BY_LLVM = "_raw_object_cache_notify"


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


def new_library(seconds=1):
    """One that no cache holds, as its source has no file."""
    made = {"double": inline(lambda x: 2 * x)}
    exec("def doubled(x: int) -> int: return double(x)", made)
    return library.Library("test", [made["doubled"]], dict, seconds)


def new_kernel(seconds=1):
    """Its first call compiles it."""
    kernels = new_library(seconds)
    return lambda x: kernels.doubled(x)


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
    with pytest.raises(KeyboardInterrupt), ctrl_c_in(CALLED_BY_LLVM):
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


def test_a_run_whose_code_is_loaded_does_not_wait_for_another_that_compiles():
    expected, doubled = by_minimize(sum), new_library()
    with ThreadPoolExecutor(2) as pool, library._compiling:
        waiting = pool.submit(lambda: Handle((), doubled).words)
        while not waiting.running():
            threading.Event().wait(0.01)
        threading.Event().wait(0.1)
        assert pool.submit(by_minimize, sum).result(timeout=30) == expected
        assert not waiting.done()


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.fixture
def waits(monkeypatch):
    """Gives what is said of some compilations, each with the seconds that it is thought to take."""

    def said(stream, *seconds, moment=0):
        monkeypatch.setattr(sys, "stderr", stream())
        monkeypatch.setattr(notice, "_MOMENT", moment)
        monkeypatch.setattr(notice, "_has_spoken", threading.Event())
        assert all(new_kernel(each)(1) == 2 for each in seconds)
        return [line.rpartition("takes ")[2] for line in sys.stderr.getvalue().splitlines()]

    return said


@pytest.mark.parametrize("stream", [Terminal, Notebook])
def test_each_long_wait_is_explained_and_a_short_one_only_at_first(waits, stream):
    assert waits(stream, 1, 2, 24, 1) == ["some seconds", "about 25 seconds"]


def test_a_wait_that_is_longer_than_expected_is_explained_after_all(waits, monkeypatch):
    monkeypatch.setattr(notice, "_LONG_WAIT", 1e-6)
    assert waits(Terminal, 0, 0) == ["some seconds"] * 2


def test_nothing_is_said_to_a_file_or_of_a_moment(waits):
    assert waits(io.StringIO, 24) == waits(Terminal, 24, moment=1000) == []
