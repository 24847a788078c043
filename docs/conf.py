"""Sphinx's settings for `make docs`. The pages are plain Markdown; `extend` adds what a site needs.

The site's root is the project's, so one relative link serves both.
"""

import contextlib
import importlib
import inspect
import io
import pkgutil
import re
from pathlib import Path

import de100_ext
from de100_ext._cli.arguments import parser

project, release = "de100-ext", de100_ext.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "examples/*.*", "benchmarks/*.py"]
exclude_patterns = [".*", "out"]
source_suffix = {".md": "markdown", ".py": "markdown"}
myst_heading_anchors = 3
smartquotes_action = "D"  # only dashes; quotes may be code

default_role = "py:obj"  # a name in backticks links to its entry
add_module_names = False
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
napoleon_use_ivar, napoleon_use_param = True, False  # "tol, atol" stays one entry
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_title = f"{project} {release}"
html_show_copyright = html_copy_source = html_use_index = html_domain_indices = False

_MOST_USED = (
    *("minimize", "least_squares", "plot", "resume", "optimizer", "Optimizer", "restore"),
    *("compare", "report", "summary", "Entry", "AdaptiveDE", "AutoDE", "LSHADE"),
    *("register", "Strategy", "ea_until_done", "Driver", "Stops"),
)
# A pymoo class inherits these from private ones.
_INHERITED = {
    "AdaptiveDE": "setup, result, optimizer, evals_by_searcher, found_by, pop, off, opt, pop_size"
}


def setup(app):
    app.connect("source-read", extend)


def extend(app, name, source):
    text = source[0]
    if Path(app.env.doc2path(name)).suffix == ".py":
        text = f"---\norphan: true\n---\n# {name}.py\n\n````python\n{text}````\n"
    elif name == root_doc:  # its table of pages gives the menu
        pages = re.findall(r"^\| \[(.*?)\]\((.*?\.md)\) \|", text, re.MULTILINE)
        menu = "".join(f"{title} <{path}>\n" for title, path in pages)
        text += f"\n```{{toctree}}\n:hidden:\n{menu}```\n"
    text = re.sub(r"\]\(reference\.md#(de100_\w+\.[\w.]+)\)", r"](#\1)", text)
    text = re.sub(r"<!-- members of (\S+) -->", lambda found: members_of(found[1]), text)
    text = re.sub(r"<!-- class (\S+) -->", lambda found: entry(found[1]), text)
    source[0] = re.sub(r"<!-- help of de100 -->", lambda _: command_help(), text)


def members_of(module_name):
    """A name that `de100_ext` has stands only there."""
    module = importlib.import_module(module_name)
    skipped = ["__version__"] if module is de100_ext else ["NO_LIMIT", *de100_ext.__all__]
    names = [name for name in module.__all__ if name not in skipped]
    first = [name for name in _MOST_USED if name in names]
    return f"```{{py:currentmodule}} {module_name}\n```\n" + "".join(
        entry(f"{module_name}.{name}") for name in dict.fromkeys(first + names)
    )


def entry(path):
    each = pkgutil.resolve_name(path)
    kind = "class" if inspect.isclass(each) else "function" if callable(each) else "data"
    members = _INHERITED.get(path.rpartition(".")[2], "")
    options = f"   :members: {members}\n   :special-members: __call__\n" if kind == "class" else ""
    return f"```{{eval-rst}}\n.. auto{kind}:: {path}\n{options}```\n"


def command_help():
    printed = io.StringIO()
    for command in "compare", "challenge", "solve", "report":
        with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
            parser().parse_args([command, "--help"])
        printed.write("\n")
    return f"```text\n{printed.getvalue()}```\n"
