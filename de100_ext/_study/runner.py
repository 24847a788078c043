"""Hand a study's runs to a pool, and save what comes back."""

import concurrent.futures
import contextlib
import os
import time
from concurrent.futures import Future
from typing import Any

from .._checks import whole_number
from .._processes import core_count
from . import plan
from .errors import StudyError
from .pools import DaskPool, LocalPool, Pool
from .progress import Watcher, watching
from .rules import Rules
from .store import Writer
from .study import Study, StudyRun
from .work import Task

_SAVE_SECONDS = 2.0
_MAX_RUNS = 10_000
_OF_A_COMPARISON = Rules()


def run_study(
    wanted: plan.Wanted,
    out: str | os.PathLike[str],
    rules: Rules = _OF_A_COMPARISON,
    *,
    runs: int,
    seed: int | None,
    jobs: int | None,
    scheduler: str | None,
    progress: bool,
) -> None:
    """Start a study in the folder `out`, or go on with the one there."""
    runs = whole_number(runs, "runs", 1, _MAX_RUNS)
    seed = None if seed is None else whole_number(seed, "seed", 0)
    jobs = None if jobs is None else whole_number(jobs, "jobs", 1)
    wanted = plan.suitable(wanted)
    pool: Pool = DaskPool(scheduler, jobs) if scheduler else LocalPool(jobs or core_count())
    with contextlib.closing(pool):
        plan.check_pickling(wanted, pool)
        with contextlib.closing(Writer(out)) as writer:
            study = writer.found or Study(1 if seed is None else seed)
            if seed not in (None, study.seed):
                raise StudyError(f"the study in {out} has seed {study.seed}, not {seed}")
            planned = plan.planned(study, wanted, runs, rules, pool)
            plan.check_revisions(study, wanted)
            details = {
                "algorithms": list(dict.fromkeys(name for name, _ in wanted)),
                "jobs": pool.slots(),
                **rules.details(),
                "versions": plan.checked_versions(study, planned),
            }
            writer.launch(planned, details)
            with watching(planned.series, rules, progress) as watcher:
                _Dispatcher(planned, rules, pool, writer, watcher).finish()


class _Dispatcher:
    def __init__(
        self, planned: Study, rules: Rules, pool: Pool, writer: Writer, watcher: Watcher
    ) -> None:
        self._open, self._seed, self._rules = list(planned.series), planned.seed, rules
        self._pool, self._writer, self._watcher = pool, writer, watcher
        self._running: dict[Future[Any], tuple[StudyRun, Task]] = {}
        self._unsaved: set[StudyRun] = set()
        self._started = self._saved = time.monotonic()
        for series in planned.series:
            for record in series.records:
                record.error = None  # a run that failed before gets another try

    def finish(self) -> None:
        try:
            while self._open:
                self._fill(self._pool.room())
                self._collect(timeout=0.25)
                self._watcher.tick(self._pool.slots())
                if time.monotonic() - self._saved > _SAVE_SECONDS:
                    self._save()
        except KeyboardInterrupt:
            self._pool.close()
            with contextlib.suppress(StudyError):  # closing cancels a cluster's tasks
                self._collect(timeout=0)
            raise
        finally:
            self._save()

    def _fill(self, room: int) -> None:
        """Keep the pool full. The first series goes first."""
        for series in list(self._open):
            busy = {each for each, _ in self._running.values()}
            until = self._rules.next_pause(series)
            ready = [
                each
                for each in series.runs
                if each.record.is_open and each.record.evals < until and each not in busy
            ]
            if not ready and busy.isdisjoint(series.runs):
                self._open.remove(series)
                self._watcher.series_ended(series)
            for each in ready[: max(0, room - len(busy))]:
                seed = series.problem.run_seed(self._seed, each.number)
                task = Task(series.settings, seed, each.record, each.checkpoint, until)
                self._running[self._pool.submit(task)] = each, task
            if len(self._running) >= room:
                return

    def _collect(self, timeout: float) -> None:
        done, _ = concurrent.futures.wait(
            self._running, timeout, concurrent.futures.FIRST_COMPLETED
        )
        for future in done:
            each, task = self._running.pop(future)
            each.record, each.checkpoint = self._pool.outcome(task, future)
            self._unsaved.add(each)
            self._watcher.run_advanced(each, task)

    def _save(self) -> None:
        self._saved = time.monotonic()
        self._writer.save(self._unsaved, self._saved - self._started)
        self._unsaved.clear()
