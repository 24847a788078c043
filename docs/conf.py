"""Sphinx's settings for `make docs`. The pages are plain Markdown; `extend` adds what a site needs.

The site's root is the project's, so one relative link serves both.
"""

import re
from pathlib import Path

import de100_ext

project, release = "de100-ext", de100_ext.__version__
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = [
    "README.md",
    "docs/*.md",
    "examples/*.*",
    "benchmarks/*.py",
    "benchmarks/*/*.md",
]
exclude_patterns = [".*", "out"]
source_suffix = {".md": "markdown", ".py": "markdown"}
myst_heading_anchors = 3
smartquotes = False

html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_title = f"{project} {release}"
html_show_copyright = html_copy_source = html_use_index = html_domain_indices = False


def setup(app):
    app.connect("source-read", extend)


def extend(app, name, source):
    if Path(app.env.doc2path(name)).suffix == ".py":
        source[0] = f"---\norphan: true\n---\n# {name}.py\n\n````python\n{source[0]}````\n"
    elif name.startswith("benchmarks/"):
        source[0] = f"---\norphan: true\n---\n{source[0]}"
    elif name == root_doc:  # its table of pages gives the menu
        pages = re.findall(
            r"\[([^]]*)\]\(([^)]*\.md)\)", source[0].partition("## Documentation")[2]
        )
        menu = "".join(f"{title} <{path}>\n" for title, path in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n{menu}```\n"
