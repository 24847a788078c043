"""What each subcommand does, and how it ends."""

import argparse
import contextlib
import functools
import json
import os
import signal
import sys
import time
from collections.abc import Sequence
from typing import Any

from .. import challenge
from .._report import formats as _formats
from ..challenge import _tables
from ..challenge._report import write_report
from ..functions import cec2019
from .arguments import entries_from, options_from, parser

_FAILED, _REFUSED, _INTERRUPTED = 1, 2, 130
_LOG_SECONDS = 30


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    command = {"solve": _solve, "challenge": _challenge, "report": _report}[arguments.command]
    try:
        code = command(arguments)
        sys.stdout.flush()
        return code
    except BrokenPipeError:  # as in `de100 report DIR --json | head`
        _silence(sys.stdout)
        return 0
    except (challenge.StudyError, ValueError, TypeError) as error:
        return _complain(f"error: {error}", _REFUSED)
    except OSError as error:
        _silence(sys.stdout)
        return _complain(f"error: {error}", _REFUSED)
    except KeyboardInterrupt:
        saved = "; the same command goes on from here" if command is _challenge else ""
        return _complain(f"interrupted{saved}", _INTERRUPTED)


def _complain(message: str, code: int) -> int:
    try:
        print(f"de100: {message}", file=sys.stderr, flush=True)
    except OSError:
        _silence(sys.stderr)
    return code


def _silence(stream: Any) -> None:
    """Or Python would fail again as it flushes the stream on exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _look_in_working_folder(algorithms: list[str]) -> None:
    """For `module:name`, as `python -m` would."""
    if any(":" in algorithm for algorithm in algorithms):
        sys.path.insert(0, os.getcwd())


def _solve(arguments: argparse.Namespace) -> int:
    _look_in_working_folder([arguments.algorithm])
    function, options = cec2019(arguments.function), options_from(arguments.option)
    if taken := options.keys() & {"function", "algorithm", "seed", "max_evals", "callback"}:
        raise ValueError(f"{taken.pop()} is not an option of the algorithm; see de100 solve --help")
    say = functools.partial(print, file=sys.stderr if arguments.json else sys.stdout, flush=True)
    started = logged = time.monotonic()
    latest: dict[str, Any] = {}

    def show(run: dict[str, Any]) -> None:
        nonlocal logged
        if not latest:
            say(
                f"{arguments.algorithm} on F{function.number} ({function.name}), seed {run['seed']}"
            )
        for k in range(latest.get("digits", 0), run["digits"]):
            say(f"digit {k + 1:2} after {run['digit_evals'][k]:15,} evaluations")
        if time.monotonic() - logged > _LOG_SECONDS:
            logged = time.monotonic()
            say(f"      at       {run['evals']:15,} evaluations, f = {run['f']}")
        latest.update(run)

    code = 0
    try:
        with contextlib.redirect_stdout(sys.stderr):  # for what a user's algorithm prints
            limits = {"seed": arguments.seed, "max_evals": arguments.max_evals}
            run = challenge.solve(
                function.number, arguments.algorithm, callback=show, **limits, **options
            )
    except KeyboardInterrupt:
        if not latest:
            raise
        run, code = latest, _INTERRUPTED
    if "error" in run:
        return _complain(f"the run failed: {run['error']}", _FAILED)
    if arguments.json:
        print(json.dumps(run))
    else:
        cost = f"{run['evals']:,} evaluations and {time.monotonic() - started:.1f} s"
        print(f"{run['digits']} digits, f = {run['f']}, in {cost}")
        print(f"x = {run['x']}")
    return code


def _challenge(arguments: argparse.Namespace) -> int:
    entries = entries_from(arguments.algorithm, options_from(arguments.option))
    _look_in_working_folder([entry.algorithm for entry in entries])
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's polite stop
    names = "functions", "runs", "max_evals", "seed", "race", "jobs", "scheduler"
    settings = {name: getattr(arguments, name) for name in names}
    with contextlib.redirect_stdout(sys.stderr):  # for what a user's module prints
        study = challenge.run(entries, arguments.out, progress=True, **settings)
    if arguments.json:
        print(json.dumps(study))
    else:
        print(_formats.as_text(_tables.scores(study)))
        print(f"For the tables and plots: de100 report {arguments.out}")
    asked_for = [
        study["algorithms"][entry.name]["functions"][str(number)]["runs"][: arguments.runs]
        for entry in entries
        for number in set(arguments.functions)
    ]
    failed = sum(run["status"] == "failed" for runs in asked_for for run in runs)
    if failed:
        return _complain(f"{failed} of the runs failed; the same command tries them again", _FAILED)
    return 0


def _report(arguments: argparse.Namespace) -> int:
    study = challenge.summary(arguments.folder)
    if arguments.json:
        print(json.dumps(study))
        return 0
    for name, entry in study["algorithms"].items():
        print(_formats.as_text(_tables.digits(name, entry)))
    print(_formats.as_text(_tables.scores(study)))
    page = write_report(study, arguments.out or arguments.folder)
    print(f"Wrote {page}, and beside it the tables and each complete function's result file.")
    return 0
