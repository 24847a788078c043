"""The `de100` command."""

from .commands import main

__all__ = ["main"]
