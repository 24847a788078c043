"""The record of a run's best value against evaluations."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pymoo.optimize
import pytest
from scipy.optimize import NonlinearConstraint

import de100_deap
import de100_ext as de
import front_ends as fe
from de100_pymoo import LSHADE

SETTINGS = {"max_evals": 900, "seed": 1}


def steps(run):
    return list(zip(*(each.tolist() for each in run.history), strict=True))


def test_each_step_is_the_best_value_so_far(algorithm):
    spy = fe.Spy(fe.slow_for(algorithm))
    n_evals, f, violation = de.minimize(
        spy, fe.BOX, algorithm=algorithm, **SETTINGS
    ).optimizer.history
    assert len(f) > 2 and n_evals[-1] == 900 and not violation.any()
    assert (np.diff(n_evals) > 0).all() and (np.diff(f) <= 0).all()
    assert f.tolist() == np.minimum.accumulate(spy.values)[n_evals - 1].tolist()


def test_it_stays_small_though_every_batch_improves():
    run = de.optimizer("lshade", fe.BOX, max_evals=2**14, pop_size=4, seed=1)
    while not run.done:
        run.tell(np.full(len(run.ask()), -run.n_gen))
    assert 8 * 8 < len(run.history.f) <= 8 * 14 + 1
    assert run.history.f[-1] == 1 - run.n_gen


def test_the_violation_falls_first_and_then_the_value():
    in_corner = NonlinearConstraint(lambda x: x, 4, 5)
    _, f, violation = de.minimize(
        fe.sphere, fe.BOX, constraints=in_corner, **SETTINGS
    ).optimizer.history
    assert violation[0] > 0 == violation[-1] and (np.diff(violation) <= 0).all()
    assert (np.diff(f[violation == 0]) <= 0).all()


def test_it_is_equal_in_every_front_end():
    function = de.cec2019(4)
    run = de.optimizer("lshade", function.bounds, **SETTINGS)
    fe.finish(run, function)
    toolbox, strategy = fe.deap_toolbox("lshade", function, function.bounds, **SETTINGS)
    de100_deap.ea_until_done(toolbox)
    problem = fe.Wrapped(function, function.bounds)
    for result in (
        strategy,
        de.minimize(function, **SETTINGS),  # in the compiled loop
        de.minimize(lambda x: function(x), function.bounds, **SETTINGS),
        pymoo.optimize.minimize(problem, LSHADE(), ("n_eval", 900), seed=1),
    ):
        assert steps(result.optimizer) == steps(run)


def test_it_survives_a_checkpoint(tmp_path):
    saving = {"checkpoint": tmp_path / "run", **SETTINGS}
    with pytest.raises(OSError):
        de.minimize(fe.FailingOnce(OSError(), 500), fe.BOX, **saving)
    resumed = de.minimize(fe.Spy(), fe.BOX, **saving).optimizer
    whole = steps(de.minimize(fe.sphere, fe.BOX, **SETTINGS).optimizer)
    assert steps(resumed) == steps(pickle.loads(pickle.dumps(resumed))) == whole


@pytest.mark.parametrize("total", [1200, 9000])
def test_it_survives_an_extension(total):
    run = de.minimize(fe.cusps, fe.BOX, **SETTINGS).optimizer
    before = [step for step in steps(run) if step[0] < 800]  # the last slot is still open
    de.resume(run, fe.cusps, max_evals=total)
    assert steps(run)[: len(before)] == before and steps(run)[-1] == (total, run.best_f, 0)
    assert (np.diff(run.history.f) <= 0).all()


@pytest.mark.parametrize("number", [1, 2])
def test_that_of_an_older_format_starts_where_it_was_saved(number):
    path = Path(__file__).parents[1] / "fixtures" / f"format-{number}" / "lshade.core.gz"
    run = de.restore(gzip.decompress(path.read_bytes()))
    assert steps(run) == [(run.n_evals, run.best_f, 0)]
    assert de.plot(run).axes[0].lines[0].get_xydata().tolist() == [[run.n_evals, run.best_f]]
