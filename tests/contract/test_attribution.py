"""`evals_by_searcher` and `found_by`, against what can be seen of a run from outside."""

import copy
import gzip
import itertools
import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pymoo.optimize
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population

import de100_deap
import de100_ext as de
import de100_pymoo
import front_ends as fe
from de100_ext.run import Evaluation
from fixtures import make

FIXTURES = Path(__file__).parents[1] / "fixtures"
F = de.cec2019(4)
SETTINGS = {"max_evals": 3001, "seed": 1}
RECORD = -1e9  # below every value of the functions here
SHARING = [("auto", {}), ("lshade", {"polish": True}), ("jde100", {"polish": True})]
sharing = pytest.mark.parametrize(("name", "options"), SHARING, ids=[name for name, _ in SHARING])


def account(holder):
    return holder.evals_by_searcher, holder.found_by


def counts(holder):
    """Without the searchers that have evaluated nothing."""
    return +Counter(holder.evals_by_searcher)


def step(run, fun=F, constraints=None):
    """Tell one batch, check its booking, and return how many of its points each searcher had."""
    before, finder, best = counts(run), run.found_by, (run.best_violation, run.best_f)
    points = run.ask()
    assert counts(run) == before
    run.tell([fun(x) for x in points], constraints and constraints(points))
    risen = counts(run) - before
    assert risen.total() == len(points) and counts(run).total() == run.n_evals
    if (run.best_violation, run.best_f) == best:
        assert run.found_by == finder
    else:
        assert run.found_by in risen
    return risen


def steps(run, *arguments):
    return [step(run, *arguments) for _ in iter(lambda: run.done, True)]


def waiting(name, options):
    """A run that has asked for a batch of several searchers, or for one of the polish."""
    run = de.optimizer(name, F.bounds, **SETTINGS, **options)
    while True:
        run.ask()
        risen = step(copy.deepcopy(run))
        if run.n_gen > 5 and (len(risen) > 1 or "polish" in risen):
            return run, risen
        step(run)


def finder_with_record_at(run, place):
    run = copy.deepcopy(run)
    values = F(run.ask())
    values[place] = RECORD
    run.tell(values)
    return run.found_by


def stored(path):
    return gzip.decompress(path.read_bytes())


def check_front_ends(name, **options):
    run = de.optimizer(name, F.bounds, **SETTINGS, **options)
    steps(run)
    for fun, more in (F, {}), (lambda x: F(x), {}), (lambda x: F(x), {"vectorized": True}):
        result = de.minimize(fun, F.bounds, algorithm=name, **SETTINGS, **options, **more)
        assert account(result.optimizer) == account(run) and result.nfev == counts(run).total()
    for evaluator in Evaluator(), Evaluator(callback=len):
        method = fe.CLASSES[name](evaluator=evaluator, **options)
        result = pymoo.optimize.minimize(de100_pymoo.CEC2019(4), method, ("n_eval", 3001), seed=1)
        assert account(result.algorithm) == account(run)
    toolbox, strategy = fe.deap_toolbox(name, F, F.bounds, **SETTINGS, **options)
    de100_deap.ea_until_done(toolbox)
    assert account(strategy) == account(run)
    return run


def test_every_front_end_keeps_the_same_account(algorithm):
    run = check_front_ends(algorithm)
    if algorithm == "auto":
        assert {"sample", "descent", "hop", "cma"} <= set(counts(run))
    else:
        assert account(run) == ({algorithm: 3001}, algorithm)


@pytest.mark.parametrize("name", ["lshade", "jde100"])
def test_every_front_end_keeps_the_same_account_of_a_polish(name):
    assert list(check_front_ends(name, polish=True).evals_by_searcher) == [name, "polish"]


@pytest.mark.parametrize("name", ["lshade", "jde100"])
def test_the_polish_has_the_batches_from_the_first_one_beside_the_best_point(name):
    run, searched = de.optimizer(name, F.bounds, polish=True, **SETTINGS), 0
    while not run.n_gen or np.median(np.abs(run.ask() - run.best_x)) > 1e-4:
        searched += len(run.ask())
        step(run)
    best_of_search = run.best_f
    assert run.found_by == name
    steps(run)
    assert run.best_f < best_of_search
    assert account(run) == ({name: searched, "polish": 3001 - searched}, "polish")


@pytest.mark.parametrize("searcher", ["groups", "descent", "hop", "cma", "de"])
def test_a_searcher_that_auto_leaves_out_evaluates_nothing(searcher):
    def evals(**options):
        result = de.minimize(F, F.bounds, algorithm="auto", max_evals=100_000, seed=1, **options)
        return result.optimizer.evals_by_searcher[searcher]

    assert evals(without="bfgs" if searcher == "descent" else searcher) == 0 < evals()


@sharing
def test_each_point_of_a_batch_is_found_by_the_searcher_that_pays_for_it(name, options):
    run, risen = waiting(name, options)
    finders = [finder_with_record_at(run, place) for place in range(len(run.ask()))]
    assert Counter(finders) == risen
    for place, finder in enumerate(finders):
        held = copy.deepcopy(run)
        held.driver.keep([(place, Evaluation(RECORD))])
        assert account(held) == (run.evals_by_searcher, finder)


def test_a_budget_that_cuts_a_batch_books_only_what_was_evaluated():
    """Every budget in a stretch is tried, so that batches are cut at all sorts of places."""
    for budget in range(1, 150):
        run = de.optimizer("auto", F.bounds, max_evals=budget, seed=1)
        first, *later = steps(run)
        assert min(run.evals_by_searcher.values()) >= 0 and counts(run).total() == budget
        assert list(first) == ["sample"] and not any("sample" in risen for risen in later)


@sharing
def test_a_run_that_stops_at_its_target(name, options):
    settings = {"max_evals": 30_000, "target": 1e-6, "seed": 1, **options}
    run = de.optimizer(name, fe.BOX, **settings)
    last = steps(run, fe.sphere)[-1]
    result = de.minimize(fe.sphere, fe.BOX, algorithm=name, **settings)
    assert result.nfev == counts(run).total() < 30_000 and run.found_by in last
    assert account(result.optimizer) == account(run)


def test_a_fit():
    t, y = np.arange(6.0), np.array([5.1, 2.9, 1.9, 1.1, 0.7, 0.4])
    spy = fe.Spy(lambda p: p[0] * np.exp(-p[1] * t) - y)
    fit = de.least_squares(spy, [(0, 100), (0, 10)], max_evals=400, seed=1)
    assert counts(fit.optimizer).total() == fit.nfev == 400 <= len(spy.points)
    assert fit.optimizer.found_by in counts(fit.optimizer).keys() - {"sample"}


@pytest.mark.parametrize(("name", "options"), [*SHARING, ("jde", {})])
def test_before_any_evaluation(name, options):
    run, method = de.optimizer(name, fe.BOX, **options), fe.CLASSES[name](**options)
    assert account(method) == ({}, None)
    run.ask()
    for each in run, method.setup(fe.Wrapped()), fe.deap_toolbox(name, **options)[1]:
        assert set(each.evals_by_searcher.values()) == {0} and each.found_by is None


@sharing
def test_a_run_saved_between_ask_and_tell(name, options):
    run, _ = waiting(name, options)
    method = fe.CLASSES[name](**SETTINGS, **options).setup(de100_pymoo.CEC2019(4))
    toolbox, strategy = fe.deap_toolbox(name, F, F.bounds, **SETTINGS, **options)
    for _ in range(run.n_gen):
        method.next()
    de100_deap.ea_until_done(toolbox, ngen=run.n_gen)
    saved = (method, method.ask()), (strategy, strategy.generate())
    (method, infills), (strategy, batch) = pickle.loads(pickle.dumps(saved))
    restored = de.restore(run.to_bytes())
    assert account(restored) == account(method) == account(strategy) == account(run)

    method.tell(infills=method.evaluator.eval(method.problem, infills))
    for individual in batch:
        individual.fitness.values = (F(individual),)
    strategy.update(batch)
    step(run), step(restored)
    assert account(restored) == account(method) == account(strategy) == account(run)


@sharing
def test_a_best_point_that_is_held_after_an_error(name, options, tmp_path):
    run, _ = waiting(name, options)
    place, path = len(run.ask()) - 2, tmp_path / "run"
    lucky, calls = run.ask()[place], itertools.count()

    def fun(x):
        return RECORD if np.array_equal(x, lucky) else F(x)

    def failing(x):
        if next(calls) > run.n_evals + place:
            raise OSError("the simulator has gone")
        return fun(x)

    settings = {"algorithm": name, **SETTINGS, **options}
    with pytest.raises(OSError, match="simulator") as caught:
        de.minimize(failing, F.bounds, checkpoint=path, **settings)
    expected = run.evals_by_searcher, finder_with_record_at(run, place)
    for held in caught.value.de100_optimizer, de.restore(path.read_bytes()):
        assert held.best_f == RECORD and account(held) == expected
    resumed = de.minimize(fun, F.bounds, checkpoint=path, **settings).optimizer
    assert account(resumed) == account(de.minimize(fun, F.bounds, **settings).optimizer)
    assert resumed.found_by == expected[1]


@sharing
def test_a_regrown_population_keeps_the_account(name, options):
    """The first budget is too small for the usual population."""
    run = de.optimizer(name, F.bounds, max_evals=200, seed=1, **options)
    steps(run)
    before, first_name = account(run), next(iter(run.evals_by_searcher))
    resumed = de.resume(copy.deepcopy(run), F, max_evals=6000).optimizer
    run.driver.extend(max_evals=6000)
    assert len(run.population.f) == 0 and account(run) == before and run.found_by != first_name
    assert list(steps(run)[0]) == [first_name]
    assert account(resumed) == account(run)


def test_rows_that_change_in_length():
    run = de.optimizer("auto", fe.BOX, max_evals=600, seed=1)
    run.driver.expect_rows("constraints")
    risen = steps(run, fe.sphere, lambda points: 2 - points[:, : 1 if run.n_gen < 6 else 2])
    assert len(risen) > 7 and not any("sample" in each for each in risen[1:])


def test_individuals_that_pymoo_need_not_evaluate_are_counted():
    problem = fe.Wrapped()
    given = Population.new(X=np.random.default_rng(0).uniform(-5, 5, (12, 3)))
    Evaluator().eval(problem, given[:9])
    method = de100_pymoo.AutoDE(sampling=given)
    method = pymoo.optimize.minimize(problem, method, ("n_eval", 200), seed=1).algorithm
    assert method.evaluator.n_eval == 200 and counts(method).total() == 200 + 9
    assert method.evals_by_searcher["sample"] == 12


def test_what_a_pymoo_callback_evaluates_is_not_counted():
    def local_search(algorithm):
        if algorithm.n_gen == 2:
            algorithm.evaluator.eval(algorithm.problem, Population.new(X=np.zeros((7, 3))))

    method = pymoo.optimize.minimize(
        fe.Wrapped(), de100_pymoo.LSHADE(), ("n_eval", 200), seed=1, callback=local_search
    ).algorithm
    assert method.evaluator.n_eval == 200 and method.evals_by_searcher == {"lshade": 200 - 7}


def before_accounts(pattern):
    paths = sorted(FIXTURES.glob(f"format-[123]/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.name}")


@before_accounts("*.core.gz")
def test_a_run_saved_before_accounts_were_kept(path):
    name, run = path.name.split(".")[0], de.restore(stored(path))
    earlier, owner = run.n_evals, "unknown" if name == "auto" else name
    method, toolbox = (
        pickle.loads(stored(path.with_name(f"{name}.{kind}.gz"))) for kind in ("pymoo", "deap")
    )
    for each in run, method, toolbox.strategy:
        assert (counts(each), each.found_by) == ({owner: earlier}, owner)
    steps(run)
    run = de.resume(de.restore(run.to_bytes()), F, max_evals=2000).optimizer
    assert counts(run).total() == 2000
    assert counts(run)[owner] == (earlier if name == "auto" else 2000)


@before_accounts("auto.checkpoint.gz")
def test_the_waiting_batch_of_an_old_auto_is_unknown_too(path, tmp_path):
    run, file = de.restore(stored(path)), tmp_path / "run"
    assert run.driver.waiting and run.found_by == "unknown"
    file.write_bytes(stored(path))
    result = make.checkpointed_call("auto", make.valley, file)
    assert counts(result.optimizer)["unknown"] == run.n_evals + len(run.ask())
    assert counts(result.optimizer).total() == result.nfev


@pytest.mark.parametrize("number", [2, 3])
@pytest.mark.parametrize("stage", ["search", "finish"])
def test_an_old_polished_run_knows_only_whose_its_waiting_batch_is(stage, number):
    run = de.restore(stored(FIXTURES / f"polish-in-{stage}-format-{number}.gz"))
    earlier = run.n_evals
    assert (counts(run), run.found_by) == ({"unknown": earlier}, "unknown")
    assert list(steps(run, fe.sphere)[0]) == [run.algorithm if stage == "search" else "polish"]
    assert counts(run)["unknown"] == earlier and run.found_by == "polish"
