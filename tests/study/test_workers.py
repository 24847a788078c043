"""Where a study's runs go, and how many threads they get there."""

import multiprocessing
import os

import numba
import pytest
from joblib.parallel import ParallelBackendBase
from pymoo.problems.functional import FunctionalProblem

import de100_ext as de
from studies import runs_of

LINE = {"line": FunctionalProblem(1, lambda x: x[0], xl=0, xu=1e4)}


def test_each_library_that_joblib_limits_gets_one_thread(tmp_path):
    def most_threads(objective, bounds, max_evals, seed):
        limits = [int(os.environ[name]) for name in ParallelBackendBase.MAX_NUM_THREADS_VARS]
        objective([max(numba.config.NUMBA_NUM_THREADS, *limits)])

    summary = de.compare(most_threads, LINE, tmp_path, runs=1, max_evals=1, jobs=1)
    assert runs_of(summary, "most_threads", "line")[0]["f"] == 1


def statuses(folder, jobs):
    summary = de.compare("scipy-de", LINE, folder, runs=2, max_evals=20, jobs=jobs)
    return [run["status"] for run in runs_of(summary, "scipy-de", "line")]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_daemonic_process_does_the_runs_itself(jobs, tmp_path):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(statuses, (tmp_path, jobs)).get(100) == ["finished"] * 2
