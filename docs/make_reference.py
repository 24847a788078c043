"""Writes reference.md from the docstrings and the command's help. `make reference` runs it."""

import argparse
import enum
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import de100_deap
import de100_ext
import de100_pymoo
from de100_ext import challenge, run
from de100_ext._cli.arguments import parser

PAGE = Path(__file__).with_name("reference.md")
OPENING = """\
# Reference

This page lists every public name, with its arguments. All other names may change.
[Rules and limits](limits.md) has what holds across them, and the formats of the files.

<!-- `make reference` writes this page from the docstrings. Please edit those. -->
"""
ALGORITHMS_NOTE = """\
Each algorithm has a name for `minimize`, DEAP and studies, and a class for pymoo.
Its options are keywords in all of them, as in `minimize(fun, bounds, algorithm="jso", p=0.2)` and
`JSO(p=0.2)`. D is the number of variables, and N is the size of the population.

Every algorithm also takes these two options:

| Option | Default | Meaning |
|---|---|---|
| `polish` | `False` | Keep the end of the budget for a [local finish](algorithms.md#polish). \
`auto` always makes one. |
| `log_scale` | `False` | Give every decade of a positive range an equal share of the search. \
It is True, or a flag for each variable. |
"""
COMMON_OPTIONS = "polish", "log_scale", "kwargs"
COMMAND_NOTE = "The exit code is 1 if a run failed, 2 if the command was refused, and 130 after \
Ctrl-C.\n"
OBJECTIVE = "de100_ext._study.objective.Objective"
MOST_USED = (
    *("minimize", "least_squares", "plot", "resume", "optimizer", "Optimizer", "restore"),
    *("compare", "report", "summary", "Entry", "AdaptiveDE"),
    *("register", "Strategy", "ea_until_done", "Driver", "Stops"),
)
CONSTANTS = {
    "ALGORITHMS": "The names of the [algorithms](#algorithms-and-their-options), as a tuple.",
    "NO_LIMIT": "The number that stands for a limit on evaluations or batches that a run lacks.",
}
# `AdaptiveDE` inherits these from private classes.
INHERITED = "setup", "result", "optimizer", "evals_by_searcher", "found_by", "pop", "off", "opt"
LISTS = {"Args": "Arguments", "Attributes": "Attributes", "Raises": "Raises"}
CLASSES = {cls().algorithm_name: cls for cls in de100_pymoo.AdaptiveDE.__subclasses__()}


def sections(each: Any) -> dict[str, str]:
    """A docstring's parts by their headings. The text before the first is under ""."""
    first, *rest = re.split(r"^(\w+):\n", inspect.cleandoc(each.__doc__ or ""), flags=re.M)
    bodies = (textwrap.dedent(body).strip() for body in rest[1::2])
    return {"": first.strip(), **dict(zip(rest[::2], bodies, strict=True))}


def unwrapped(text: str) -> str:
    """With a line for each paragraph, and for each item of a list."""
    return re.sub(r"(?<=\S)\n(?!\n|- ) *", " ", text)


def items(text: str) -> list[tuple[list[str], str]]:
    """From lines such as "tol, atol: Stop once ...", which go on in indented ones."""
    pairs = (line.split(": ", 1) for line in re.sub(r"\n +", " ", text).splitlines())
    return [(names.split(", "), meaning) for names, meaning in pairs]


def code(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def call(name: str, each: Any) -> str:
    """Without annotations, whose text depends on the versions of Python and numpy."""
    given = inspect.signature(each).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in given if p.name != "self"]
    text = re.sub(r"<class '(\w+)'>", r"\1", str(inspect.Signature(plain)))
    return name + re.sub(r"<function \S+ at \w+>", "...", text)


def described(each: Any) -> Iterator[str]:
    for heading, text in sections(each).items():
        if heading in LISTS:
            lines = (f"- {code(names)}: {meaning}" for names, meaning in items(text))
            yield f"**{LISTS[heading]}**\n\n" + "\n".join(lines)
        elif heading == "Example":
            yield f"```pycon\n{text}\n```"
        else:
            yield f"**{heading}.** " * bool(heading) + unwrapped(text)


def members(cls: type) -> Iterator[str]:
    own = [name for name in vars(cls) if not name.startswith("_") or name == "__call__"]
    for name in dict.fromkeys([*own, *INHERITED] if cls is de100_pymoo.AdaptiveDE else own):
        member = inspect.getattr_static(cls, name)
        is_method = inspect.isfunction(member)
        if member.__doc__ and (is_method or isinstance(member, property)):
            text = "\n\n".join(part for part in described(member) if not part.startswith("```"))
            item = f"`{call(name, member) if is_method else name}`: {text}"
            yield "- " + textwrap.indent(item, "  ").lstrip()


def title_of(name: str, each: Any) -> str:
    return f"class {name}" if inspect.isclass(each) else name


def entry(name: str, each: Any) -> Iterator[str]:
    yield f"### {title_of(name, each)}"
    if name in CONSTANTS:
        yield CONSTANTS[name]
        return
    if inspect.isfunction(each) or "Args" in sections(each):
        lines = textwrap.wrap(call(name, each), 88, subsequent_indent="    ")
        yield "```py\n" + "\n".join(lines) + "\n```"
    yield from described(each)
    if isinstance(each, enum.EnumType):
        yield f"Its members are {code(list(each.__members__))}."
    if inspect.isclass(each) and (listed := "\n".join(members(each))):
        yield f"**Properties and methods**\n\n{listed}"


def meanings(cls: type) -> Iterator[tuple[list[str], str]]:
    """An option that is "As in" another class gets that one's text."""
    for names, meaning in items(sections(cls)["Args"]):
        if found := re.fullmatch(r"As in `(\w+)`\.", meaning):
            theirs = meanings(getattr(de100_pymoo, found[1]))
            yield from ((some, text) for some, text in theirs if set(some) <= set(names))
        elif names[0] not in COMMON_OPTIONS:
            yield names, meaning


def algorithm(name: str) -> Iterator[str]:
    cls = CLASSES[name]
    defaults = {key: p.default for key, p in inspect.signature(cls).parameters.items()}
    yield f"### {cls.__name__}"
    yield f'Its name is `"{name}"`. {unwrapped(sections(cls)[""])}'
    rows = (
        f"| {code(names)} | {code([repr(defaults[key]) for key in names])} | {meaning} |"
        for names, meaning in meanings(cls)
    )
    yield "\n".join(["| Option | Default | Meaning |", "|---|---|---|", *rows])


def contents(titles: list[str]) -> str:
    def link(title: str) -> str:
        return f"[`{title.split()[-1]}`](#{title.lower().replace(' ', '-').replace('.', '')})"

    return " · ".join(map(link, titles))


def names_in(module: ModuleType, prefix: str = "") -> Iterator[str]:
    """A name that `de100_ext` has stands only there, and the algorithms have their own part."""
    elsewhere = ["__version__"] if module is de100_ext else de100_ext.__all__
    ordered = dict.fromkeys([*(n for n in MOST_USED if n in module.__all__), *module.__all__])
    found = {prefix + name: getattr(module, name) for name in ordered if name not in elsewhere}
    found = {name: each for name, each in found.items() if each not in CLASSES.values()}
    yield contents([title_of(*pair) for pair in found.items()])
    for name, each in found.items():
        yield from entry(name, each)


def command(name: str, own: argparse.ArgumentParser) -> Iterator[str]:
    """As a table, since argparse's own layout depends on the terminal and on Python's version."""
    yield f"### de100 {name}\n\n{own.description}"
    rows = ["| Argument | Meaning |", "|---|---|"]
    for action in own._actions[1:]:  # noqa: SLF001 (the first is --help)
        value = "" if action.nargs == 0 else action.metavar or action.dest.upper()
        written = f"{', '.join(action.option_strings)} {value}".strip()
        rows.append(
            f"| `{written}` | {'required; ' * action.required}{action.help % vars(action)} |"
        )
    yield "\n".join(rows)


def parts() -> dict[str, list[str]]:
    commands = parser()._actions[-1].choices  # noqa: SLF001
    ordered = sorted(de100_ext.ALGORITHMS, key=lambda name: name != "auto")
    return {
        "Algorithms and their options": [
            contents([CLASSES[name].__name__ for name in ordered]),
            ALGORITHMS_NOTE,
            *(part for name in ordered for part in algorithm(name)),
        ],
        "de100_ext": [*names_in(de100_ext)],
        "de100_pymoo": [*names_in(de100_pymoo)],
        "de100_deap": [*names_in(de100_deap)],
        "The challenge": [
            "`de100_ext.challenge` also has `Entry`, `StudyError`, `report` and `summary`.",
            *names_in(challenge, "challenge."),
        ],
        "The command": [
            COMMAND_NOTE,
            *(part for pair in commands.items() for part in command(*pair)),
        ],
        "What a solver gets": [*entry("Objective", pkgutil.resolve_name(OBJECTIVE))],
        "For adapters": [
            "`de100_ext.run` is for [writing an adapter](development.md#writing-an-adapter).",
            *names_in(run),
        ],
    }


def text() -> str:
    found = parts()
    menu = "\n".join(f"- [{title}](#{title.lower().replace(' ', '-')})" for title in found)
    body = (each for title, own in found.items() for each in (f"## {title}", *own))
    return "\n\n".join(each.strip() for each in (OPENING, menu, *body)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
