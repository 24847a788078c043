"""A study's progress on standard error: bars on a terminal, plain lines in a log."""

import contextlib
import time
from collections.abc import Iterator

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from .._console import plain_console
from .rules import Rules
from .study import Series, StudyRun
from .work import Task

_LOG_SECONDS = 30


class Watcher:
    """Shows nothing."""

    def run_advanced(self, run: StudyRun, task: Task) -> None:
        pass

    def series_ended(self, series: Series) -> None:
        pass

    def tick(self, slots: int) -> None:
        pass


class _Lines(Watcher):
    def __init__(self, plan: list[Series], rules: Rules, console: Console) -> None:
        self._plan, self._rules, self._console = plan, rules, console
        self._failures: set[tuple[str, str]] = set()
        self._ended: set[Series] = set()
        self._started = self._logged = time.monotonic()
        self._evals = 0
        self._waiting = False
        self._say(f"runs planned: {sum(len(series.runs) for series in plan)}")

    def run_advanced(self, run: StudyRun, task: Task) -> None:
        self._evals += run.record.evals - task.record.evals
        error = run.record.error
        if error and (run.name, error) not in self._failures:  # a thousand may fail alike
            self._failures.add((run.name, error))
            self._say(
                f"{run.name} on {task.settings.problem.label}: run {run.number} failed: {error!r}"
            )

    def series_ended(self, series: Series) -> None:
        self._ended.add(series)
        if remark := self._rules.remark(series):
            self._say(remark)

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

    def __init__(self, plan: list[Series], rules: Rules, bars: Progress) -> None:
        super().__init__(plan, rules, bars.console)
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
            note = f"{current.problem.label}: {evals:.3g} evaluations" if current and evals else ""
            self._bars.update(task, completed=self._runs_done(own), note=note)


@contextlib.contextmanager
def watching(plan: list[Series], rules: Rules, visible: bool) -> Iterator[Watcher]:
    console = plain_console()
    if not visible:
        yield Watcher()
    elif not console.is_terminal:
        yield _Lines(plan, rules, console)
    else:
        name, note = (
            TextColumn(f"{{task.{x}}}", markup=False) for x in ("description", "fields[note]")
        )
        columns = name, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), note
        with Progress(
            *columns, console=console, refresh_per_second=4, redirect_stdout=False
        ) as bars:
            yield _Bars(plan, rules, bars)
