"""Helpers for the tests of studies."""

import contextlib
import csv
import os
import subprocess
import sys
import time
from html.parser import HTMLParser
from pathlib import Path

from de100_ext import challenge

NASTY = "=<script>alert(1)</script> [bold]$x_{$\\input{a}&%#~^[/] ../x :smile:"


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


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], []
        self.feed(path.read_text(encoding="utf-8-sig"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


def table(path):
    return list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))


def holds(new, old):
    """Later releases may add keys."""
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    return (
        len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old
    )
