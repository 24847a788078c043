"""What the `de100` command accepts."""

import argparse
import decimal
import json
import re
from pathlib import Path
from typing import Any

from .. import challenge
from .._version import __version__
from ..algorithms import REGISTRY
from ..challenge import _protocol

_ALGORITHM_HELP = (
    f"{', '.join(REGISTRY)}, pymoo-de, pymoo-cmaes, or module:name for your pymoo algorithm"
)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="de100", description="The CEC2019 100-Digit Challenge.")
    top.add_argument("--version", action="version", version=f"de100-ext {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> Any:
        sub = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
        sub.add_argument("--json", action="store_true", help="print the results as JSON instead")
        return sub.add_argument

    solve = command("solve", "make one run, and show the digits as they fall")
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

    run = command("challenge", "run a study, or go on with one")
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

    report = command("report", "show a study's scores, and write its page and tables")
    report("folder", type=Path, metavar="DIR", help="the study's folder")
    report("--out", type=Path, help="where to write (default: DIR)")
    return top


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


def options_from(texts: list[str]) -> dict[str, Any]:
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


def entries_from(texts: list[str], options: dict[str, Any]) -> list[challenge.Entry]:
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
