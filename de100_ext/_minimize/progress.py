"""The progress of a single run."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from .._console import plain_console
from ..run import Optimizer

_LOG_SECONDS = 10.0


@contextlib.contextmanager
def run_progress(run: Optimizer) -> Iterator[Callable[[], None]]:
    """Gives a function to call after each step. A bar on a terminal, plain lines in a log."""
    console = plain_console()
    columns = (
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}"),
    )
    bar = Progress(
        *columns, console=console, disable=not console.is_terminal, redirect_stdout=False
    )
    task = bar.add_task("", total=1.0)
    shown = time.monotonic()

    def show() -> None:
        text = f"{run.algorithm}: {run.n_evals:,} evaluations, best {run.best_f:.10g}"
        if console.is_terminal:
            bar.update(task, completed=run.driver.stops.share_spent, description=text)
        else:
            console.print(text, soft_wrap=True)

    def show_if_due() -> None:
        nonlocal shown
        if time.monotonic() - shown > (0.1 if console.is_terminal else _LOG_SECONDS):
            shown = time.monotonic()
            show()

    with bar if console.is_terminal else contextlib.nullcontext():
        yield show_if_due
        show()
