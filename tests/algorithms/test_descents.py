"""Every searcher and every method of descent at work. The checked build runs this file too."""

import functools

import numpy as np
import pytest

import scenarios
from de100_ext._compiled.jit import CHECKED
from de100_ext.algorithms.auto.roster import DE, NAMES, RULED
from de100_ext.algorithms.descent.state import Phase, Reason
from trace_descent import main_descent, trace

SCENARIOS = {
    "plain": scenarios.PLAIN,
    "constraints": scenarios.CONSTRAINED,
    "residuals": scenarios.FITS,
}
METHODS = {"plain": "Bfgs", "constraints": "Sqp", "residuals": "LevenbergMarquardt"}
needs_contracts = pytest.mark.skipif(not CHECKED, reason="needs NUMBA_BOUNDSCHECK=1")


class Watcher:
    """Notes what the descents of `auto` do, between ask and tell."""

    def __init__(self):
        self.methods, self.reasons, self.most_active = set(), set(), 0

    def __call__(self, run, points):
        descent, walkers = main_descent(run), run._engine.own.searchers.hop.walkers.stacked
        for progress in descent.progress, walkers.descent.progress:
            was_begun = (progress["n"] > 0) | (progress["reason"] == Reason.NO_VARIABLES)
            has_ended = was_begun & (progress["phase"] == Phase.ENDED)
            assert np.all(has_ended == (progress["reason"] != Reason.NONE))
            self.reasons.update(np.ravel(progress["reason"]).tolist())
        if descent.progress["iterations"]:
            self.methods.add(type(descent.method).__name__)
        if run._engine.reads_rows:
            active = np.count_nonzero(descent.method.work.program.multipliers)
            self.most_active = max(self.most_active, active)


@functools.cache
def watched(kind):
    """What the descents did in the scenarios of this kind, and the searchers that had a turn."""
    watcher, searchers = Watcher(), set()
    for settings in SCENARIOS[kind].values():
        for batch_size in 1, 16:
            run = scenarios.run("auto", **settings, batch_size=batch_size, watch=watcher)
            searchers.update(name for name, evals in run.evals_by_searcher.items() if evals)
    return watcher, searchers


@pytest.mark.parametrize("name", NAMES)
def test_auto_reaches_every_searcher(name):
    assert any(name in watched(kind)[1] for kind in SCENARIOS), "no scenario gives it a weight"


@pytest.mark.parametrize("kind", SCENARIOS)
def test_auto_reaches_each_method_beside_the_searchers(kind):
    watcher, searchers = watched(kind)
    assert set(RULED) - searchers == ({"groups"} if kind == "constraints" else set())
    assert watcher.methods == {METHODS[kind]}
    assert (watcher.most_active > 1) == (kind != "plain")  # constraints of the quadratic program
    assert {Reason.CONVERGED, Reason.TOO_SLOW, Reason.SLID_BACK} <= watcher.reasons


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        pytest.param("valley", Reason.CONVERGED, id="plain-converged"),
        pytest.param("bottomless", Reason.UNBOUNDED, id="plain-unbounded"),
        pytest.param("noise", Reason.NOISE, id="plain-noise"),
        pytest.param("integers", Reason.NO_VARIABLES, id="plain-integers"),
        pytest.param("rounded ball", Reason.NOISE, id="constraints-noise"),
        pytest.param("stepped ball", Reason.ROUGH, id="constraints-rough"),
        pytest.param("decay", Reason.CONVERGED, id="residuals-converged"),
    ],
)
def test_the_first_descent_of_auto_says_why_it_ended(scenario, reason):
    lines, ending = trace(**scenarios.ALL[scenario])
    assert ending == reason and ["ENDED" in line for line in lines].index(True) == len(lines) - 1


def test_polish_reaches_its_descent_and_cma_es():
    for name in "valley", "kinks", "holes", "integers", "guess", "130 variables":
        finish = scenarios.run("lshade", **scenarios.ALL[name], polish=True)._engine.own.finish
        descent = finish.from_best.descent.progress
        assert descent["iterations"] > 0 or descent["reason"] == Reason.NO_VARIABLES
        assert finish.sampling["has_begun"] or name != "integers"


def take_the_room_of_de(run, points):
    run._engine.own.turns[DE]["room"] = 0


def take_the_damping(run, points):
    main_descent(run).method.damping["value"] = -1.0


def take_the_unit(run, points):
    main_descent(run).method.search["unit"] = 0.0


@needs_contracts
@pytest.mark.parametrize(
    ("scenario", "damage", "message"),
    [
        pytest.param(
            "many minima", take_the_room_of_de, "de has asked for more points", id="plain"
        ),
        pytest.param("ball", take_the_unit, "lost its units", id="constraints"),
        pytest.param("decay", take_the_damping, "lost its damping", id="residuals"),
    ],
)
def test_a_broken_contract_of_auto_is_named(scenario, damage, message):
    with pytest.raises(AssertionError, match=message):
        scenarios.run("auto", **scenarios.ALL[scenario], watch=damage)
