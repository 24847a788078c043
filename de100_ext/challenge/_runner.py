"""Plan a study, hand its runs to a pool, and save what comes back."""

import concurrent.futures
import contextlib
import os
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Future
from typing import Any

from .._checks import NO_LIMIT, whole_number
from .._processes import core_count
from . import _protocol, _race
from ._entries import Entry, Settings, settings_for
from ._pools import DaskPool, LocalPool, Pool
from ._progress import Watcher, watching
from ._store import Run, Series, Study, StudyError, Writer
from ._summary import summary
from ._work import Job

_SAVE_SECONDS = 2.0
_MAX_RUNS = 10_000


def run(
    algorithms: str | Entry | Iterable[str | Entry],
    out: str | os.PathLike[str],
    *,
    functions: Iterable[int] = _protocol.FUNCTIONS,
    runs: int = _protocol.RUNS,
    max_evals: float | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    race: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Start a study in the folder `out`, or go on with the one there. Returns its `summary`.

    Args:
        algorithms: Names as `Entry` describes them, or entries.
        functions: Numbers from 1 to 10.
        runs: Of each algorithm on each function.
        max_evals: Each run's budget. The default is the algorithm's published one.
        seed: Decides every run's seed. The default is the study's own, or 1 for a new study.
        options: For every algorithm, beneath an entry's own.
        race: Stop a function's runs once the better half has ten digits. The score is the same.
        jobs: How many runs at once. The default is all cores, or all of the cluster.
        scheduler: The address of a Dask scheduler to run on.
        progress: Show progress on standard error.

    Raises:
        StudyError: The settings clash with the study's, or it cannot be read or written.
    """
    runs = whole_number(runs, "runs", 1, _MAX_RUNS)
    seed = None if seed is None else whole_number(seed, "seed", 0)
    jobs = None if jobs is None else whole_number(jobs, "jobs", 1)
    numbers = _function_numbers(functions)
    wanted = [
        (entry.name, settings_for(entry, number, max_evals))
        for entry in _entries(algorithms, options or {})
        for number in numbers
    ]
    pool: Pool = DaskPool(scheduler) if scheduler else LocalPool(jobs or core_count())
    with contextlib.closing(pool), contextlib.closing(Writer(out)) as writer:
        study = writer.found or Study(1 if seed is None else seed, [], [])
        if seed not in (None, study.seed):
            raise StudyError(f"the study in {out} has seed {study.seed}, not {seed}")
        plan = [_continued(study, name, settings).resized(runs) for name, settings in wanted]
        details = {
            "algorithms": list(dict.fromkeys(name for name, _ in wanted)),
            "jobs": min(pool.slots(), jobs or NO_LIMIT),
            "race": race,
        }
        writer.launch(study.seed, plan, details)
        with watching(plan, progress) as watcher:
            _Dispatcher(plan, study.seed, race, pool, writer, watcher).finish(jobs or NO_LIMIT)
    return summary(out)


def _function_numbers(functions: Iterable[int]) -> list[int]:
    if isinstance(functions, str) or not isinstance(functions, Iterable):
        raise TypeError(f"functions must be a list of numbers from 1 to 10, got {functions!r}")
    numbers = sorted({whole_number(number, "a function's number", 1, 10) for number in functions})
    if not numbers:
        raise ValueError("functions is empty")
    return numbers


def _entries(algorithms: Any, shared: Mapping[str, Any]) -> list[Entry]:
    entries: dict[str, Entry] = {}
    several = isinstance(algorithms, Iterable) and not isinstance(algorithms, str)
    for given in algorithms if several else [algorithms]:
        entry = given if isinstance(given, Entry) else Entry(given)
        entry = Entry(entry.algorithm, entry.name, {**shared, **entry.options})
        if entries.setdefault(entry.name, entry) != entry:
            raise ValueError(f"two different entries have the name {entry.name!r}")
    if not entries:
        raise ValueError("algorithms is empty")
    return list(entries.values())


def _continued(study: Study, name: str, settings: Settings) -> Series:
    """What the study already has of this series. A name means one thing on all functions.

    A name with no evaluations yet is free, so that a mistake can be corrected.
    """
    found = Series(name, settings, [])
    if name in study.names_in_use:
        for series in (each for each in study.series if each.name == name):
            kept = series.settings
            if not _same_entry(kept, settings):
                raise StudyError(
                    f"the study has {name!r} as {_described(kept)}, not {_described(settings)}; "
                    "use those settings, another name (NAME=ALGORITHM) or another folder"
                )
            if kept.function == settings.function:
                found = series
    return found


def _same_entry(a: Settings, b: Settings) -> bool:
    """Whether one algorithm, one set of options and one budget argument give both."""
    if a.function == b.function or a.algorithm != b.algorithm:
        return a == b
    both = [(each, _protocol.tuned_options(each.algorithm, each.function)) for each in (a, b)]
    own = dict(
        item for each, tuned in both for item in each.options.items() if item not in tuned.items()
    )
    published = all(
        each.max_evals == _protocol.published_budget(each.algorithm, each.options)
        for each in (a, b)
    )
    return all(tuned | own == each.options for each, tuned in both) and (
        published or a.max_evals == b.max_evals
    )


def _described(settings: Settings) -> str:
    options = "".join(f", {name}={value!r}" for name, value in settings.options.items())
    return f"{settings.algorithm} (F{settings.function}: max_evals={settings.max_evals}{options})"


class _Dispatcher:
    def __init__(
        self,
        plan: list[Series],
        seed: int,
        race: bool,
        pool: Pool,
        writer: Writer,
        watcher: Watcher,
    ) -> None:
        self._open, self._seed, self._race = list(plan), seed, race
        self._pool, self._writer, self._watcher = pool, writer, watcher
        self._running: dict[Future[Any], tuple[Run, Job]] = {}
        self._unsaved: set[Run] = set()
        self._started = self._saved = time.monotonic()
        for series in plan:
            for each in series.runs:
                each.record.error = None  # a run that failed before gets another try

    def finish(self, most_jobs: int) -> None:
        try:
            while self._open:
                slots = min(self._pool.slots(), most_jobs)
                self._fill(slots)
                self._collect(timeout=0.25)
                self._watcher.tick(slots)
                if time.monotonic() - self._saved > _SAVE_SECONDS:
                    self._save()
        except KeyboardInterrupt:
            self._pool.close()
            with contextlib.suppress(StudyError):  # closing cancels a cluster's jobs
                self._collect(timeout=0)
            raise
        finally:
            self._save()

    def _fill(self, slots: int) -> None:
        """Keep every slot busy, with one job in hand. The first series goes first."""
        for series in list(self._open):
            busy = {each for each, _ in self._running.values()}
            until = self._next_pause(series)
            ready = [
                each
                for each in series.runs
                if each.record.is_open and each.record.evals < until and each not in busy
            ]
            if not ready and busy.isdisjoint(series.runs):
                self._open.remove(series)
                self._watcher.series_ended(series)
            for each in ready[: max(0, slots + 1 - len(busy))]:
                seed = _protocol.run_seed(self._seed, each.function, each.number)
                job = Job(series.settings, seed, each.record, each.checkpoint, until)
                self._running[self._pool.submit(job)] = each, job
            if len(self._running) > slots:
                return

    def _next_pause(self, series: Series) -> int:
        if self._race and series.settings.is_ours:
            return _race.next_rung([each.record for each in series.runs])
        return NO_LIMIT

    def _collect(self, timeout: float) -> None:
        done, _ = concurrent.futures.wait(
            self._running, timeout, concurrent.futures.FIRST_COMPLETED
        )
        for future in done:
            each, job = self._running.pop(future)
            each.record, each.checkpoint = self._pool.outcome(job, future)
            self._unsaved.add(each)
            self._watcher.run_advanced(each, each.record.evals - job.record.evals)

    def _save(self) -> None:
        self._saved = time.monotonic()
        self._writer.save(self._unsaved, self._saved - self._started)
        self._unsaved.clear()
