"""checkpoint=: the same call goes on, and any other is refused."""

import os
import random
import signal
import time

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import de100_ext as de
from de100_ext._minimize import checkpoint
from de100_ext.run import _saving
from front_ends import BOX, sphere


class Model:
    """Counts its finished calls, and fails once at each count in `failures`."""

    def __init__(self, *failures):
        self.calls, self.failures = 0, list(failures)

    def __call__(self, x, centre=1.0):
        if self.calls in self.failures:
            self.failures.remove(self.calls)
            raise KeyboardInterrupt
        self.calls += 1
        return sphere(x + (1 - centre))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.de100"


def fit(fun, path, bounds=BOX, **settings):
    result = de.minimize(fun, bounds, checkpoint=path, **{"max_evals": 400, "seed": 1} | settings)
    return result.x.tolist(), result.fun, result.nfev, result.message


@pytest.mark.parametrize("polish", [False, True])
def test_it_goes_on_only_with_the_same_polish(algorithm, path, polish):
    model, settings = Model(380), {"algorithm": algorithm, "polish": polish}
    with pytest.raises(KeyboardInterrupt):
        fit(model, path, **settings)
    with pytest.raises(ValueError, match=f"its polish is {polish}, not {not polish}"):
        fit(model, path, algorithm=algorithm, polish=not polish)
    assert fit(model, path, **settings) == fit(sphere, None, **settings)


def test_the_same_call_goes_on_and_repeats_nothing(algorithm, path):
    model = Model(0, 3, 150, 399)
    for _ in range(4):
        with pytest.raises(KeyboardInterrupt):
            fit(model, path, algorithm=algorithm)
    expected = fit(sphere, None, algorithm=algorithm)
    assert fit(model, path, algorithm=algorithm) == expected
    saved = path.read_bytes()
    assert fit(model, path, algorithm=algorithm) == expected
    assert path.read_bytes() == saved
    assert 400 + 4 <= model.calls <= 400 + (4 if expected[1] else 8)  # a zero needs a witness
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("seed", [None, np.random.default_rng(1)])
def test_a_call_without_a_fixed_seed_goes_on_too(path, seed):
    model = Model(150)
    with pytest.raises(KeyboardInterrupt) as caught:
        fit(model, path, seed=seed, init="halton")
    expected = de.resume(caught.value.de100_optimizer, sphere).fun
    assert fit(model, path, seed=seed, init="halton")[1] == expected and model.calls == 401


def test_other_stops_take_the_run_further(path):
    model = Model()
    first, second = fit(model, path, tol=100), fit(model, path)
    assert first[2] < second[2] == 400 and fit(model, path, max_evals=900)[1] < second[1]
    assert de.resume(path, model, max_evals=1000).nfev == model.calls - 2 == 1000
    assert de.restore(path.read_bytes()).n_evals == 1000


def test_resume_takes_up_a_file_that_has_got_further(path):
    model, start = Model(150), de.optimizer("lshade", BOX, max_evals=400, seed=1).to_bytes()
    with pytest.raises(KeyboardInterrupt):
        de.resume(de.restore(start), model, checkpoint=path)
    assert de.resume(de.restore(start), model, checkpoint=path).fun == fit(sphere, None)[1]
    assert model.calls == 400
    with pytest.raises(ValueError, match="another seed"):
        de.resume(de.optimizer("lshade", BOX, seed=2), model, checkpoint=path)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"bounds": BOX[:2]}, "3 variables, not 2"),
        ({"bounds": [(-5, 5), (-5, 6), (-5, 5)]}, "other bounds for variable 1"),
        ({"integrality": [0, 0, 1]}, "other integrality for variable 2"),
        ({"algorithm": "shade"}, "algorithm is lshade, not shade"),
        ({"p": 0.2}, "p is 0.11, not 0.2"),
        ({"seed": 2}, "another seed"),
        ({"x0": [0, 0, 0]}, "another x0"),
        ({"constraints": NonlinearConstraint(sum, 0, 1)}, "other constraints"),
        ({"args": (2.0,)}, "another problem"),
        ({"fun": lambda x: x @ x}, "another problem"),
        ({"max_evals": 100}, "100 is below the 400"),
    ],
)
def test_another_call_is_refused(path, change, reason):
    fit(Model(), path)
    saved = path.read_bytes()
    with pytest.raises(ValueError, match=f"fit.de100: .*{reason}.*untouched"):
        fit(**{"fun": Model(), "path": path} | change)
    assert path.read_bytes() == saved


def test_a_function_may_be_rewritten_and_a_mended_one_goes_on_through_resume(path):
    with pytest.raises(KeyboardInterrupt):
        fit(Model(150), path)
    with pytest.raises(ValueError, match=r"another problem.*resume\(path, fun\)"):
        fit(lambda x: sphere(x) + 1, path)
    assert fit(lambda x: sphere(x), path) == fit(sphere, None)
    assert de.resume(path, lambda x: sphere(x) + 1, max_evals=500).nfev == 500


def test_a_finished_run_can_be_given_a_file(path):
    run = de.minimize(sphere, BOX, max_evals=50).optimizer
    assert de.resume(run, sphere, checkpoint=path).fun == de.resume(path, sphere).fun


def test_a_damaged_or_newer_file_is_refused(path, monkeypatch):
    expected, good, rng = fit(sphere, path), path.read_bytes(), random.Random(0)
    with monkeypatch.context() as patch:
        patch.setattr(_saving, "FORMAT", 99)
        newer = de.restore(good).to_bytes()
    for bad in b"", b"my notes", good[:-30], good[100:], newer:
        path.write_bytes(bad)
        with pytest.raises(ValueError, match="newer format 99" if bad is newer else "damaged"):
            fit(sphere, path)
        assert path.read_bytes() == bad
    for place in rng.sample(range(len(good)), 150):
        path.write_bytes(good[:place] + bytes([good[place] ^ 16]) + good[place + 1 :])
        try:
            assert fit(sphere, path) == expected  # the archive has bytes that nothing reads
        except ValueError as error:
            assert "damaged" in str(error)


def test_a_bad_path_costs_no_evaluation(path):
    model = Model()
    path.write_text("")
    for bad in path / "below a file", path.parent, True:
        with pytest.raises((OSError, TypeError), match="checkpoint"):
            fit(model, bad)
    assert model.calls == 0


def test_a_disk_that_fills_up_does_not_end_the_run(path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    with pytest.warns(UserWarning, match="out of date: No space"):
        outcome = fit(sphere, path, callback=lambda _: monkeypatch.setattr(os, "fsync", full))
    assert outcome == fit(sphere, None) and list(path.parent.iterdir()) == [path]
    assert de.restore(path.read_bytes()).n_evals < 400


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_run_that_is_killed_at_any_moment_goes_on_to_the_same_bits(path, monkeypatch):
    def die_in_a_write(descriptor):
        os.ftruncate(descriptor, 1000)
        os.kill(os.getpid(), signal.SIGKILL)

    expected, rng = fit(sphere, None, max_evals=3000), random.Random(0)
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint.Checkpoint, "is_due", True)  # so most kills land in a write
        for attempt in range(12):
            if (child := os.fork()) == 0:
                try:
                    os.fsync = die_in_a_write if attempt == 5 else os.fsync
                    fit(sphere, path, max_evals=3000)
                finally:
                    os._exit(0)
            if attempt != 5:
                time.sleep(rng.uniform(0.01, 0.05))
                os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    assert fit(sphere, path, max_evals=3000) == expected
    assert list(path.parent.iterdir()) == [path]
