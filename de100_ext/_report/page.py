"""One self-contained page, which runs no script and fetches nothing."""

import html
from collections.abc import Iterable
from importlib import resources

_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
"""


def page(title: str, subtitle: str, sections: Iterable[str]) -> str:
    style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    title = html.escape(title)
    return (
        f"{_HEAD}<title>{title}</title>\n<style>\n{style}</style>\n<h1>{title}</h1>\n"
        f"{paragraph(subtitle, 'subtitle')}{''.join(sections)}</html>\n"
    )


def paragraph(text: str, style: str = "") -> str:
    return f"<p{style and f' class={style}'}>{html.escape(text)}</p>\n"
