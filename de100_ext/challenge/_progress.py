"""A study's progress on standard error: bars on a terminal, plain lines in a log."""

import contextlib
import time
from collections.abc import Iterator

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from .._console import plain_console
from ..functions._scoring import score
from ._store import Run, Series

_LOG_SECONDS = 30


class Watcher:
    """Shows nothing."""

    def run_advanced(self, run: Run, evals: int) -> None:
        pass

    def series_ended(self, series: Series) -> None:
        pass

    def tick(self, slots: int) -> None:
        pass


class _Lines(Watcher):
    def __init__(self, plan: list[Series], console: Console) -> None:
        self._plan, self._console = plan, console
        self._ended: set[Series] = set()
        self._started = self._logged = time.monotonic()
        self._evals = 0
        self._waiting = False
        self._say(f"runs planned: {sum(len(series.runs) for series in plan)}")

    def run_advanced(self, run: Run, evals: int) -> None:
        self._evals += evals
        if run.record.error:
            self._say(f"{run.name} F{run.function}: run {run.number} failed: {run.record.error!r}")

    def series_ended(self, series: Series) -> None:
        self._ended.add(series)
        records = [run.record for run in series.runs]
        counts = {
            "solved": sum(record.solved for record in records),
            "stopped": sum(record.is_open for record in records),
            "failed": sum(record.error is not None for record in records),
        }
        tally = "".join(f", {count} {word}" for word, count in counts.items() if count)
        points = score([record.f for record in records])
        label = f"{series.name} F{series.settings.function}"
        self._say(f"{label}: score {points:.2f} (runs: {len(records)}{tally})")

    def tick(self, slots: int) -> None:
        if slots == 0 and not self._waiting:
            self._say("the cluster has no workers; waiting for some")
        self._waiting = slots == 0
        self._show()

    def _show(self) -> None:
        if time.monotonic() - self._logged > _LOG_SECONDS:
            total = sum(len(series.runs) for series in self._plan)
            self._say(f"{self._runs_done(self._plan)} of {total} runs done, {self._rate()}")

    def _runs_done(self, plan: list[Series]) -> int:
        return sum(
            series in self._ended or not run.record.is_open
            for series in plan
            for run in series.runs
        )

    def _rate(self) -> str:
        rate = self._evals / (time.monotonic() - self._started)
        return f"{self._evals:.3g} evaluations, {rate:.3g} a second"

    def _say(self, text: str) -> None:
        self._logged = time.monotonic()
        self._console.print(f"[{self._logged - self._started:6.0f} s] {text}", soft_wrap=True)


class _Bars(_Lines):
    """One bar for each algorithm, beneath the lines."""

    def __init__(self, plan: list[Series], bars: Progress) -> None:
        super().__init__(plan, bars.console)
        self._bars, self._drawn = bars, 0.0
        self._tasks = {}
        for name in dict.fromkeys(series.name for series in plan):
            own = [series for series in plan if series.name == name]
            total = sum(len(series.runs) for series in own)
            self._tasks[bars.add_task(name, total=total, note="")] = own

    def _show(self) -> None:
        if time.monotonic() - self._drawn < 0.2 and len(self._ended) < len(self._plan):
            return
        self._drawn = time.monotonic()
        for task, own in self._tasks.items():
            current = next((series for series in own if series not in self._ended), None)
            evals = sum(run.record.evals for run in current.runs) if current else 0
            note = (
                f"F{current.settings.function}: {evals:.3g} evaluations"
                if current and evals
                else ""
            )
            self._bars.update(task, completed=self._runs_done(own), note=note)


@contextlib.contextmanager
def watching(plan: list[Series], visible: bool) -> Iterator[Watcher]:
    console = plain_console()
    if not visible:
        yield Watcher()
    elif not console.is_terminal:
        yield _Lines(plan, console)
    else:
        name, note = (
            TextColumn(f"{{task.{x}}}", markup=False) for x in ("description", "fields[note]")
        )
        columns = name, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), note
        with Progress(*columns, console=console, refresh_per_second=4) as bars:
            yield _Bars(plan, bars)
