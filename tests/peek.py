"""An optimizer's insides, for the tests of single steps."""

import numpy as np

import de100_ext as de
from de100_ext._engine.state import CR, F

UNEVEN_BOX = [(-5.0, 5.0)] * 9 + [(0.0, 1.0), (-100.0, 2.0)]


def stepped(points):
    """Has plateaus, so that ties occur."""
    return np.floor(20 * np.abs(points - 0.9).sum(axis=1)) / 20


def generations(name, first_values=stepped, pop_size=30, **options):
    """Yields a run of 3,000 evaluations, its members and its batch, between ask and tell."""
    run = de.optimizer(name, UNEVEN_BOX, max_evals=3000, seed=3, pop_size=pop_size, **options)
    run.tell(first_values(run.ask()))
    while not run.done:
        yield run, run.population, run.ask()


def started(name, values=None, bounds=((-100, 100),) * 4, **settings):
    """A run whose initial population has been told 1, 2, 3 and so on, or `values`."""
    run = de.optimizer(name, bounds, **{"seed": 1, "max_evals": 10**9, **settings})
    count = len(run.ask())
    run.tell(np.arange(1.0, count + 1) if values is None else values)
    return run


def fail_all(run):
    """One generation without a success. Returns its points."""
    points = run.ask()
    run.tell(np.full(len(points), 1e9))
    return points


def rows(run):
    """The members, evaluated or not, and then the archive."""
    return run._engine.state.pop.x[:, : run._engine.dim].copy()


def trial_controls(run, count):
    return run._engine.state.trials.controls[[F, CR], :count].copy()


def member_controls(run):
    return run._engine.state.pop.controls[[F, CR], : run.pop_size].copy()


def donors(run, count):
    return run._engine.state.work.donors[:, :count].astype(int)


def archive(run):
    p = getattr(run._engine.own, "history", run._engine.own).p
    return rows(run)[p["initial_size"] :][: p["archived"]]


def as_set(points):
    return set(map(tuple, points))
