"""What each subcommand does, and how it ends."""

import argparse
import contextlib
import functools
import json
import os
import signal
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from .. import challenge
from .._compare import wanted_series
from .._report import comparison, formats, iohanalyzer
from .._report.summary import Summary
from .._study import store
from .._study.rules import Rules
from .._study.runner import run_study
from ..challenge import _tables
from ..challenge._report import challenge_part, write_report
from ..challenge._summary import summarise
from ..functions import cec2019
from .arguments import entries_from, options_from, parser
from .streams import complain, plain_streams, silence

_FAILED, _REFUSED, _INTERRUPTED = 1, 2, 130
_LOG_SECONDS = 30
_STUDY_ARGUMENTS = "runs", "seed", "jobs", "scheduler"


def main(argv: Sequence[str] | None = None) -> int:
    commands = {"compare": _compare, "solve": _solve, "challenge": _challenge, "report": _report}
    with plain_streams():
        arguments = parser().parse_args(argv)
        command = commands[arguments.command]
        try:
            code = command(arguments)
            sys.stdout.flush()
            return code
        except BrokenPipeError:  # as in `de100 report DIR --json | head`
            silence(sys.stdout)
            return 0
        except (challenge.StudyError, ValueError, TypeError, ImportError) as error:
            return complain(f"error: {error}", _REFUSED)
        except OSError as error:
            silence(sys.stdout)
            return complain(f"error: {error}", _REFUSED)
        except KeyboardInterrupt:
            saved = (
                "; the same command goes on from here" if command in (_compare, _challenge) else ""
            )
            return complain(f"interrupted{saved}", _INTERRUPTED)


def _look_in_working_folder(names: list[str]) -> None:
    """For `module:name`, as `python -m` would."""
    if any(":" in name for name in names):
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
        return complain(f"the run failed: {run['error']}", _FAILED)
    if arguments.json:
        print(json.dumps(run))
    else:
        cost = f"{run['evals']:,} evaluations and {time.monotonic() - started:.1f} s"
        print(f"{run['digits']} digits, f = {run['f']}, in {cost}")
        print(f"x = {run['x']}")
    return code


def _compare(arguments: argparse.Namespace) -> int:
    entries = entries_from(arguments.algorithm, options_from(arguments.option))
    settings = {name: getattr(arguments, name) for name in _STUDY_ARGUMENTS}
    with _studying([*(entry.algorithm for entry in entries), *arguments.problem]):
        sizes = arguments.dim, arguments.instances, arguments.max_evals
        wanted = wanted_series(entries, arguments.problem, *sizes)
        run_study(wanted, arguments.out, Rules(), progress=True, **settings)
    summary = challenge.summary(arguments.out)
    text = comparison.as_text(summary, with_results=len(summary["standings"]["problems"]) == 1)
    return _conclude(arguments, summary, text, [(name, each.problem.key) for name, each in wanted])


def _challenge(arguments: argparse.Namespace) -> int:
    entries = entries_from(arguments.algorithm, options_from(arguments.option))
    names = *_STUDY_ARGUMENTS, "functions", "max_evals", "race"
    settings = {name: getattr(arguments, name) for name in names}
    with _studying([entry.algorithm for entry in entries]):
        summary = challenge.run(entries, arguments.out, progress=True, **settings)
    text = formats.as_text(_tables.scores(challenge_part(summary)))
    asked_for = {(entry.name, str(number)) for entry in entries for number in arguments.functions}
    return _conclude(arguments, summary, text, asked_for)


@contextlib.contextmanager
def _studying(names: list[str]) -> Iterator[None]:
    _look_in_working_folder(names)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's polite stop
    with contextlib.redirect_stdout(sys.stderr):  # for what a user's module prints
        yield


def _conclude(
    arguments: argparse.Namespace, summary: Summary, text: str, series: Iterable[tuple[str, str]]
) -> int:
    """`series` has the name and the problem's key of each that the command asked for."""
    hint = f"For the tables and plots: de100 report {arguments.out}"
    print(json.dumps(summary) if arguments.json else f"{text}\n{hint}")
    failed = sum(
        run["status"] == "failed"
        for name, key in series
        for run in summary["algorithms"][name]["functions"][key]["runs"][: arguments.runs]
    )
    if failed:
        return complain(f"{failed} of the runs failed; the same command tries them again", _FAILED)
    return 0


def _report(arguments: argparse.Namespace) -> int:
    study, out = store.read(arguments.folder), arguments.out or arguments.folder
    summary, exported = summarise(study), None
    if arguments.iohanalyzer is not None:
        exported = Path(arguments.iohanalyzer or out / "iohanalyzer")
        iohanalyzer.export(study, arguments.folder, exported)
    if arguments.json:
        print(json.dumps(summary))
        return 0
    page = write_report(study, summary, out)  # first, as a pipe may close
    if "compare" in study.commands:
        print(comparison.as_text(summary, with_results=True))
        print(f"Wrote {page}, and beside it the tables and pictures.")
    else:
        for name, entry in summary["algorithms"].items():
            print(formats.as_text(_tables.digits(name, entry)))
        print(formats.as_text(_tables.scores(summary)))
        print(f"Wrote {page}, and beside it the tables and each complete function's result file.")
    if exported:
        print(f"Exported the runs into {exported}.")
    return 0
