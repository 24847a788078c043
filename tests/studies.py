"""Helpers for the tests of studies."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

from de100_ext import challenge


def results(summary):
    """All that must not depend on how, or in how many goes, a study was run."""
    return {
        (name, number): {key: value for key, value in series.items() if key != "cpu_seconds"}
        for name, entry in summary["algorithms"].items()
        for number, series in entry["functions"].items()
    }


def runs_of(summary, name, function):
    return summary["algorithms"][name]["functions"][str(function)]["runs"]


@contextlib.contextmanager
def background(*arguments, **kwargs):
    """`python -m ...` in a process of its own, which is gone afterwards."""
    command = [sys.executable, "-m", *map(str, arguments)]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), *sys.path])
    }
    with subprocess.Popen(command, text=True, env=environment, **kwargs) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def stored_evals(folder):
    try:
        series = results(challenge.summary(folder)).values()
    except challenge.StudyError:
        return 0
    return sum(run["evals"] for each in series for run in each["runs"])
