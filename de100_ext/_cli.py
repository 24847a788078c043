"""The `de100` command."""

import argparse
import contextlib
import decimal
import functools
import json
import os
import re
import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import ALGORITHMS, __version__, cec2019, challenge
from .challenge import _formats, _protocol, _tables
from .challenge._report import write_report

_ALGORITHM_HELP = (
    f"{', '.join(ALGORITHMS)}, pymoo-de, pymoo-cmaes, or module:name for your pymoo algorithm"
)
_FAILED, _REFUSED, _INTERRUPTED = 1, 2, 130
_LOG_SECONDS = 30


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        code = arguments.command(arguments)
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
        saved = "; the same command goes on from here" if arguments.command is _challenge else ""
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


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="de100", description="The CEC2019 100-Digit Challenge.")
    parser.add_argument("--version", action="version", version=f"de100-ext {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: Any, text: str) -> Any:
        sub = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
        sub.set_defaults(command=function)
        sub.add_argument("--json", action="store_true", help="print the results as JSON instead")
        return sub.add_argument

    solve = command("solve", _solve, "make one run, and show the digits as they fall")
    solve("function", type=int, help="1 to 10")
    solve("--algorithm", "-a", default="lshade", help=f"{_ALGORITHM_HELP} (default: lshade)")
    solve("--seed", type=int, help="(default: a random one, which is printed)")
    solve(
        "--option",
        "-o",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="an option of the algorithm; repeat for more",
    )

    run = command("challenge", _challenge, "run a study, or go on with one")
    run(
        "--algorithm",
        "-a",
        action="append",
        required=True,
        metavar="[NAME=]ALGORITHM",
        help=f"{_ALGORITHM_HELP}; repeat for more",
    )
    run("--out", required=True, type=Path, metavar="DIR", help="the study's folder")
    run(
        "--functions",
        type=_function_list,
        default=_protocol.FUNCTIONS,
        help="such as 1-7,10 (default: all)",
    )
    run("--runs", type=int, default=_protocol.RUNS, help="on each function (default: %(default)s)")
    run("--seed", type=int, help="(default: the study's own, or 1)")
    run(
        "--option",
        "-o",
        action="append",
        default=[],
        metavar="[NAME.]KEY=VALUE",
        help="an option of every algorithm, or of the one named; repeat for more",
    )
    run("--race", action="store_true", help="stop a function once its better half has ten digits")
    run("--jobs", "-j", type=int, help="runs at once (default: all cores)")
    run("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    for add in solve, run:
        add(
            "--max-evals",
            type=_count,
            help="each run's budget, such as 1e5 (default: the published one)",
        )

    report = command("report", _report, "show a study's scores, and write its page and tables")
    report("folder", type=Path, metavar="DIR", help="the study's folder")
    report("--out", type=Path, help="where to write (default: DIR)")
    return parser


def _count(text: str) -> int:
    try:
        number = decimal.Decimal(text)
        if 1 <= number < 2**62 and number == int(number):
            return int(number)
    except decimal.InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 2**62")


def _function_list(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= 10:
            raise argparse.ArgumentTypeError(f"{part!r} is not a number or a range within 1-10")
        numbers += range(first, last + 1)
    return numbers


def _options(texts: list[str]) -> dict[str, Any]:
    options = {}
    for text in texts:
        key, equals, value = text.rpartition("=")
        if not (key and equals):
            raise ValueError(f"--option takes KEY=VALUE, got {text!r}")
        try:
            options[key] = json.loads(
                {"True": "true", "False": "false", "None": "null"}.get(value, value)
            )
        except ValueError:
            options[key] = float(value) if re.fullmatch(r"\.\d+|\d+\.", value) else value
    return options


def _entries(texts: list[str], options: dict[str, Any]) -> list[challenge.Entry]:
    pairs = [
        (name or algorithm, algorithm) for name, _, algorithm in (t.rpartition("=") for t in texts)
    ]
    scoped = [(*key.rpartition(".")[::2], value) for key, value in options.items()]
    for owner, key, _ in scoped:
        if owner and owner not in dict(pairs):
            raise ValueError(
                f"the option {key!r} is for {owner!r}, which is not among the algorithms"
            )
    scoped.sort(key=lambda option: bool(option[0]))  # a named one overrides
    return [
        challenge.Entry(algorithm, name, {k: v for owner, k, v in scoped if owner in ("", name)})
        for name, algorithm in pairs
    ]


def _look_in_working_folder(algorithms: list[str]) -> None:
    """For `module:name`, as `python -m` would."""
    if any(":" in algorithm for algorithm in algorithms):
        sys.path.insert(0, os.getcwd())


def _solve(arguments: argparse.Namespace) -> int:
    _look_in_working_folder([arguments.algorithm])
    function, options = cec2019(arguments.function), _options(arguments.option)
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
    entries = _entries(arguments.algorithm, _options(arguments.option))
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
    failed = sum(
        run["status"] == "failed"
        for entry in entries
        for number in set(arguments.functions)
        for run in study["algorithms"][entry.name]["functions"][str(number)]["runs"][
            : arguments.runs
        ]
    )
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
