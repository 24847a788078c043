"""What the `de100` command accepts."""

import argparse
import ast
import contextlib
import decimal
import json
from collections.abc import Callable
from typing import Any, TypeAlias

from .. import _compare
from .._files import user_path
from .._study import challenge_protocol as protocol
from .._study.baselines import BASELINES
from .._study.entries import Entry
from .._study.selection import number_list
from .._version import __version__
from ..algorithms import REGISTRY

_ALGORITHM_HELP = (
    f"{', '.join(REGISTRY)}, pymoo-de, pymoo-cmaes, pymoo-mixed-ga, {', '.join(BASELINES)}, "
    "or module:name for your pymoo algorithm or solver function"
)
_Add: TypeAlias = Callable[..., Any]  # a subcommand's `add_argument`


def parser() -> argparse.ArgumentParser:
    description = "Compare optimizers on any problems, or run the CEC2019 100-Digit Challenge."
    top = argparse.ArgumentParser(prog="de100", description=description)
    top.add_argument("--version", action="version", version=f"de100-ext {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, text, add_arguments in (
        ("compare", "run any algorithms on any problems, and say which is best", _compare_takes),
        ("solve", "make one run of the challenge, and show the digits as they fall", _solve_takes),
        ("challenge", "run the challenge as a study, or resume one", _challenge_takes),
        ("report", "show a study's results, and write its page and tables", _report_takes),
    ):
        sub = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
        add_arguments(sub.add_argument)
        sub.add_argument("--json", action="store_true", help="print the results as JSON instead")
    return top


def _compare_takes(add: _Add) -> None:
    add(
        "--problem",
        "-p",
        action="append",
        required=True,
        help="module:name for your pymoo problem; pymoo:g8; or a suite, whole or in part: "
        "bbob, bbob-constrained, bbob-mixint, cec2014:9, cec2017:1,3-30, cec2019:4; "
        "repeat for more",
    )
    add("--dim", type=int, help="the number of variables, where it is free (suites: 10)")
    add("--instances", default="1", help="those of the bbob suites, such as 1-5 (default: 1)")
    _any_study_takes(add, _compare.RUNS, "10,000 a variable")


def _challenge_takes(add: _Add) -> None:
    _any_study_takes(add, protocol.RUNS, "the published one")
    add(
        "--functions",
        type=_function_list,
        default=protocol.FUNCTIONS,
        help="the functions' numbers, such as 1-7,10 (default: all)",
    )
    add("--race", action="store_true", help="stop a function once its better half has ten digits")


def _any_study_takes(add: _Add, runs: int, budget: str) -> None:
    add(
        "--algorithm",
        "-a",
        action="append",
        required=True,
        metavar="[NAME=]ALGORITHM",
        help=f"{_ALGORITHM_HELP}; repeat for more",
    )
    _takes_options(add, "[NAME.]KEY=VALUE", "every algorithm, or of the one named")
    add("--out", required=True, type=user_path, metavar="DIR", help="the study's folder")
    add("--runs", type=int, default=runs, help="runs on each problem (default: %(default)s)")
    _takes_budget(add, budget)
    add("--seed", type=int, help="decides each run's seed (default: the study's own, or 1)")
    add("--jobs", "-j", type=int, help="runs at once (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _solve_takes(add: _Add) -> None:
    add("function", type=int, help="the function's number, from 1 to 10")
    add("--algorithm", "-a", default="lshade", help=f"{_ALGORITHM_HELP} (default: lshade)")
    _takes_options(add, "KEY=VALUE", "the algorithm")
    _takes_budget(add, "the published one")
    add("--seed", type=int, help="the run's seed (default: a random one, which is printed)")


def _report_takes(add: _Add) -> None:
    add("folder", type=user_path, metavar="DIR", help="the study's folder")
    add("--out", type=user_path, help="where to write (default: DIR)")
    add(
        "--iohanalyzer",
        nargs="?",
        const="",
        metavar="FOLDER",
        help="also export the runs for IOHanalyzer (default: iohanalyzer, beside the page)",
    )


def _takes_options(add: _Add, form: str, owner: str) -> None:
    text = f"an option of {owner}, such as pop_size=30 or log_scale=[True,False]; repeat for more"
    add("--option", "-o", action="append", default=[], metavar=form, help=text)


def _takes_budget(add: _Add, default: str) -> None:
    add("--max-evals", type=_count, help=f"each run's budget, such as 1e5 (default: {default})")


def _count(text: str) -> int:
    try:
        number = decimal.Decimal(text)
        if 1 <= number < 2**62 and number == int(number):
            return int(number)
    except decimal.InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 2**62")


def _function_list(text: str) -> list[int]:
    try:
        return number_list(text, max(protocol.FUNCTIONS))
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def options_from(texts: list[str]) -> dict[str, Any]:
    options = {}
    for text in texts:
        key, equals, value = text.rpartition("=")
        if not (key and equals):
            raise ValueError(f"--option takes KEY=VALUE, got {text!r}")
        options[key] = _literal(value)
    return options


def _literal(text: str) -> Any:
    """As JSON or Python writes it. Anything else is a string."""
    for parse in json.loads, ast.literal_eval:
        with contextlib.suppress(ValueError, SyntaxError, TypeError):
            return parse(text)
    return text


def entries_from(texts: list[str], options: dict[str, Any]) -> list[Entry]:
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
        Entry(algorithm, name, {k: v for owner, k, v in scoped if owner in ("", name)})
        for name, algorithm in pairs
    ]
