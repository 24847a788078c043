"""Terminal output."""

from rich.console import Console


def plain_console() -> Console:
    """On standard error. It prints users' names as they are."""
    return Console(stderr=True, markup=False, highlight=False, emoji=False)
