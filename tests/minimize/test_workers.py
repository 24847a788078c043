"""What workers are sent, and how their processes get on with the rest of a program."""

import copy
import multiprocessing
import os
import pickle
import random
import signal
import threading
import types
import warnings

import numpy as np
import pytest

import de100_ext as de
import front_ends as fe
from de100_ext import _processes
from de100_ext.run._workers import Workers
from front_ends import BOX, sphere


def as_if_elsewhere(task, jobs):
    """A process pool's map, less the processes."""
    return [pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(task))(job))) for job in jobs]


class Noisy:
    draws, picklings = [], 0  # shared by all copies

    def __init__(self, draw):
        self.draw = draw

    def __call__(self, x):
        Noisy.draws.append(self.draw())
        return sphere(x)

    def __getstate__(self):
        Noisy.picklings += 1
        return vars(self)


@pytest.mark.parametrize("kind", [np.random.default_rng, np.random.RandomState, random.Random])
def test_a_map_gets_the_problem_in_the_first_batch_only_and_its_noise_stays_fresh(kind):
    Noisy.draws, Noisy.picklings, noisy = [], 0, Noisy(kind(0).random)
    for _ in range(2):
        de.minimize(noisy, BOX, max_evals=100, pop_size=10, workers=as_if_elsewhere)
    assert Noisy.picklings == 20
    assert len(set(Noisy.draws)) == 199  # each copy's first is the same


def test_a_map_whose_workers_come_and_go_is_sent_the_problem_again():
    def forgetful(task, jobs):
        de.run._workers._residents.clear()
        return as_if_elsewhere(task, jobs)

    settings = {"max_evals": 100, "seed": 1}
    serial = fe.by_minimize("lshade", sphere, BOX, **settings)
    assert fe.by_minimize("lshade", sphere, BOX, workers=forgetful, **settings) == serial
    with pytest.raises(ValueError, match="7 results for 8 points"):
        de.minimize(sphere, BOX, workers=lambda task, jobs: map(task, jobs[1:]), **settings)


RNG = np.random.default_rng(0)
SIMULATOR = types.SimpleNamespace(lock=threading.Lock(), rngs={"wind": random.Random(0)})


def from_a_global():
    return RNG.random()


def from_an_object_that_cannot_be_pickled():
    return next(SIMULATOR.rngs[name].random() for name in ["wind"])


@pytest.mark.parametrize("draw", [from_a_global, from_an_object_that_cannot_be_pickled])
def test_a_generator_that_a_worker_imports_gets_its_own_stream(draw):
    firsts, seconds = set(), set()
    for _ in range(2):
        RNG.bit_generator.state, Noisy.draws = np.random.PCG64(0).state, []
        SIMULATOR.rngs["wind"].seed(0)
        de.minimize(Noisy(draw), BOX, max_evals=2, workers=as_if_elsewhere)
        firsts.add(Noisy.draws[0]), seconds.add(Noisy.draws[1])
    assert (len(firsts), len(seconds)) == (1, 2)


def common_numbers(x, rng):
    return sphere(x) + copy.deepcopy(rng).random()


def test_a_generator_that_gives_every_point_the_same_numbers_is_left_alone():
    settings = {"max_evals": 50, "seed": 1, "args": (np.random.default_rng(0),)}
    serial = fe.by_minimize("lshade", common_numbers, BOX, **settings)
    assert (
        fe.by_minimize("lshade", common_numbers, BOX, workers=as_if_elsewhere, **settings) == serial
    )


def raises_awkwardly(x):
    class Awkward(Exception):  # made here, as Dask teaches pickle all the kinds that exist
        def __init__(self, code, text):
            super().__init__(f"{text} ({code})")

    raise Awkward(3, "no licence")


def test_an_error_that_cannot_be_unpickled_still_tells_its_story():
    with pytest.raises(RuntimeError, match=r"(?s)Awkward: no licence \(3\).*in raises_awkwardly"):
        de.minimize(raises_awkwardly, BOX, workers=as_if_elsewhere)


def test_processes_get_the_data_once_draw_their_own_noise_and_leave_joblib_working(tmp_path):
    script = """
import joblib, numpy as np, de100_ext as de

class Table:
    picklings = 0
    def __reduce__(self):
        Table.picklings += 1
        return list, ()

rng = np.random.default_rng(0)

def noisy(x, table):
    with open("draws", "a") as file:
        file.write(f"{rng.random()}\\n")
    return x[0]

de.minimize(noisy, [(0, 1)], args=(Table(),), max_evals=200, workers=2)
sizes = joblib.Parallel(2)(joblib.delayed(len)(np.ones(300_000)) for _ in range(2))
print(Table.picklings, len(set(open("draws"))) >= 199, sum(sizes))
"""
    quiet = "import sys, os; os.dup2(1, 2)\n"  # so that any complaint spoils the output
    assert fe.python("-c", quiet + script, cwd=tmp_path).strip() == "1 True 600000"


def test_workers_that_stand_idle_are_mentioned_once(monkeypatch):
    monkeypatch.setattr(Workers, "_map_on_processes", lambda self, task, items: map(task, items))
    settings = {"algorithm": "jde", "max_evals": 100, "pop_size": 8}
    with warnings.catch_warnings(action="error"):
        de.minimize(sphere, BOX, workers=32, **settings)  # which has no such option
        monkeypatch.setattr(de.Optimizer, "options", {"batch_size": 1})
        de.minimize(sphere, BOX, workers=10, **settings)
    with pytest.warns(UserWarning, match="only 25% busy; pass batch_size=32") as caught:
        de.minimize(sphere, BOX, workers=32, **settings)
    assert len(caught) == 1 and caught[0].filename == __file__


def test_a_daemonic_process_works_alone(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "_config", {"daemon": True})
    with pytest.warns(UserWarning, match="daemonic"):
        assert de.minimize(sphere, BOX, max_evals=50, workers=2).nfev == 50


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_worker_that_gets_ctrl_c_as_it_starts_carries_on(capfd):
    pool = _processes.pool(1)
    try:
        [worker] = pool._processes
        os.kill(worker, signal.SIGINT)
        assert pool.submit(os.getpid).result() == worker
    finally:
        pool.shutdown(kill_workers=True)
    assert capfd.readouterr().err == ""
