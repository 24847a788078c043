"""Callbacks, history, archives and evaluators see what they would with a built-in algorithm."""

import copy
import pickle

import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.optimize import minimize
from pymoo.util.archive import SingleObjectiveArchive

from de100_pymoo import CEC2019, LSHADE
from front_ends import Constrained, Spy, Wrapped, pymoo_outcome


class TestWhatObserversSee:
    def described(self, population):
        return [
            {
                k: repr(sorted(v) if isinstance(v, set) else v)
                for k, v in vars(each).items()
                if k not in ("data", "_CV")
            }
            | {"CV": each.CV.tolist(), **each.data}
            for each in population
        ]

    @pytest.mark.parametrize("every", [1, 140])
    def test_the_quick_path_is_invisible(self, cls, every):
        def watch(**extra):
            seen = []

            def look(a):
                if a.n_gen % every == 0:
                    shared = [any(member is trial for trial in a.off) for member in a.pop]
                    seen.append(
                        (
                            a.n_gen,
                            a.evaluator.n_eval,
                            shared,
                            *map(self.described, (a.pop, a.off, a.opt)),
                        )
                    )

            minimize(
                Constrained(),
                cls(pop_size=6, **extra),
                ("n_gen", 2 * every + 10),
                seed=1,
                callback=look,
            )
            return seen

        quick = watch()
        assert len(quick) >= 2 and quick == watch(evaluator=Evaluator(callback=len))

    def test_the_quick_path_is_taken(self, cls, monkeypatch):
        method = cls().setup(CEC2019(4), termination=("n_gen", 99))
        monkeypatch.setattr(Individual, "__init__", None)
        for _ in range(9):
            method.next()
        assert method.n_gen == 10

    def test_history(self, cls):
        live = []
        result = minimize(
            Wrapped(),
            cls(pop_size=8),
            ("n_gen", 6),
            save_history=True,
            callback=lambda a: live.append(copy.deepcopy((a.pop, a.off, a.opt))),
        )
        assert [entry.n_gen for entry in result.history] == [1, 2, 3, 4, 5, 6]
        for entry, populations in zip(result.history, live, strict=True):
            assert list(map(self.described, (entry.pop, entry.off, entry.opt))) == list(
                map(self.described, populations)
            )

    def test_archive_and_evaluators_see_every_point(self, cls):
        spy, counts = Spy(), []

        class Counting(Evaluator):
            def _eval(self, problem, pop, *args, **kwargs):
                counts.append(len(pop))
                super()._eval(problem, pop, *args, **kwargs)

        result = minimize(
            Wrapped(spy), cls(archive=SingleObjectiveArchive()), ("n_eval", 150), seed=1
        )
        assert result.archive.get("f").min() == min(spy.values)
        for evaluator in Counting(), Evaluator(callback=lambda pop: counts.append(len(pop))):
            counts.clear()
            minimize(Wrapped(), cls(evaluator=evaluator), ("n_eval", 150))
            assert sum(counts) == 150

    def test_a_subclass_hook_is_called(self):
        class Counting(LSHADE):
            batches = 0

            def _infill(self):
                self.batches += 1
                return super()._infill()

        assert minimize(Wrapped(), Counting(), ("n_gen", 5)).algorithm.batches == 4

    def test_a_checkpoint_made_by_a_callback_resumes_exactly(self, cls):
        saved = []

        def save(running):
            state = copy.copy(running)
            state.callback = id
            saved.append(pickle.dumps(state))

        whole = minimize(Wrapped(), cls(pop_size=8), ("n_gen", 9), seed=1, callback=save)
        for data in saved[0], saved[4]:
            assert pymoo_outcome(minimize(None, pickle.loads(data))) == pymoo_outcome(whole)
