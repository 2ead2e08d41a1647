"""A search under max_time, with a clock that only its fits move."""

import sys
import threading
import time
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from skmeta.engine import Stopping, Workers
from skmeta.search import Integer, MetaSearchCV, Real
from skmeta.search.loop import CostModel, TimeBudget, _fitter, _time_budget
from skmeta.search.reuse import _steps
from skmeta.spaces import Space

START = 1e10  # Far beyond the true clock, by which workers keep their deadline.
SPACE = {"a": Real(0, 1), "size": Real(0.01, 100, log=True)}


class Slow(BaseEstimator):
    """Takes ``size`` seconds, and scores best at a=0.3. A larger size is a little better."""

    now = START
    sizes = []  # noqa: RUF012

    def __init__(self, a=0.5, size=0.5, n_estimators=1):
        self.a = a
        self.size = size
        self.n_estimators = n_estimators

    def fit(self, X, y=None):
        Slow.now += self.size * self.n_estimators
        Slow.sizes.append(self.size * self.n_estimators)
        self.fitted_ = True
        return self

    def score(self, X, y=None):
        return 0.001 * np.log(self.size) - (self.a - 0.3) ** 2 + 0.001 * X[0, 0]


@pytest.fixture
def timed(monkeypatch, rows):
    Slow.now, Slow.sizes = START, []
    monkeypatch.setattr(sys.modules[Stopping.__module__], "monotonic", lambda: Slow.now)
    for module in (_fitter, _steps):
        monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: Slow.now))

    def run(estimator=None, space=SPACE, **options):
        options = {"n_iter": None, "cv": 3, "refit": False, "random_state": 0} | options
        started = Slow.now
        search = MetaSearchCV(estimator or Slow(), space, **options).fit(rows)
        return search, Slow.now - started

    return run


@pytest.mark.parametrize("options", [{}, {"racing": False}, {"optimizer": "de"}, {"batch_size": 4}])
@pytest.mark.parametrize("seed", range(2))
def test_the_search_uses_its_time_and_no_more(timed, seed, options):
    space = SPACE | {"size": Real(0.2, 100, log=True)}
    search, seconds = timed(space=space, max_time=40, random_state=seed, **options)
    assert 36 < seconds < 44
    assert len(search.cv_results_["params"]) > 6  # One at the middle of the range takes 13 s.


def test_it_starts_from_current_parameters_and_cheap_candidates(timed):
    space = {"a": Real(0, 1), "n_estimators": Integer(1, 1000)}
    search, _ = timed(Slow(a=7, size=0.01, n_estimators=100), space, max_time=30, racing=False)
    first, *others = search.cv_results_["params"]
    assert first == {"a": 1.0, "n_estimators": 100}
    assert max(params["n_estimators"] for params in others[:3]) < 250  # A quarter of the range


def test_initial_params_come_before_each_alternatives_current_parameters(timed):
    models = [Slow(a=0.1), Slow(a=0.9)]
    space = [{"model": [model], "model__a": Real(0, 1)} for model in models]
    given = {"model": models[1], "model__a": 0.4}
    search, _ = timed(Pipeline([("model", models[0])]), space, max_time=9, initial_params=given)
    assert search.cv_results_["param_model__a"][:3].tolist() == [0.4, 0.1, 0.9]


def test_current_parameters_that_take_too_long_give_way_after_one_fit(timed):
    space = {"a": Real(0, 1), "n_estimators": Integer(1, 1000, log=True)}
    search, seconds = timed(Slow(size=0.01, n_estimators=600), space, max_time=10, racing=False)
    assert Slow.sizes.count(6) == 1
    assert seconds < 11
    assert max(search.cv_results_["param_n_estimators"]) < 600
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


@pytest.mark.parametrize("n_iter", [1, 2, None])
@pytest.mark.parametrize("space", [SPACE, {"n_estimators": Integer(1, 100)}])
def test_one_candidate_is_finished_however_short_the_time(timed, space, n_iter):
    search, _ = timed(Slow(n_estimators=50), space, max_time=1e-6, n_iter=n_iter)
    assert len(search.cv_results_["params"]) == 1
    assert np.isfinite(search.best_score_)


def test_starting_points_that_use_up_n_iter_still_give_a_result(timed):
    space = [
        {"model": [Slow(a=a, n_estimators=90)], "model__n_estimators": Integer(1, 99)}
        for a in (0, 1)
    ]
    search, _ = timed(Pipeline([("model", Slow())]), space, max_time=1, n_iter=2)
    assert len(search.cv_results_["params"]) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_booster_that_has_time_for_few_rounds_takes_large_steps(monkeypatch, timed, seed):
    """Its first starting point is abandoned, and the cheapest candidate may have any rate."""

    def fit(model, X, y):
        Slow.now += model.max_iter * model.max_leaf_nodes

    monkeypatch.setattr(HistGradientBoostingRegressor, "fit", fit)
    options = {"n_iter": None, "cv": 2, "refit": False, "random_state": seed, "max_time": 3}
    search = MetaSearchCV(HistGradientBoostingRegressor(), scoring=lambda *_: 0, **options)
    (params,) = search.fit(np.zeros((40, 2)), np.arange(40.0)).cv_results_["params"]
    assert (params["max_iter"], params["learning_rate"]) == pytest.approx((10, 0.3))


def test_of_equal_promise_the_cheaper_is_tried(timed, monkeypatch):
    monkeypatch.setattr(Slow, "score", lambda self, X, y=None: -((self.a - 0.3) ** 2))
    space = SPACE | {"size": Real(0.5, 50, log=True)}

    def n_tried():
        runs = [timed(space=space, max_time=150, racing=False, random_state=s) for s in range(3)]
        return sum(len(search.cv_results_["params"]) for search, _ in runs)

    weighed = n_tried()
    monkeypatch.setattr(_time_budget, "COST_POWERS", (0, 0))
    assert weighed > 1.2 * n_tried()


def test_a_slow_shared_step_counts_once(timed):
    def slowly(X):
        Slow.now += 1.25
        return X

    pipeline = Pipeline([("slow", FunctionTransformer(slowly)), ("model", Slow(size=0.1))])
    search, seconds = timed(pipeline, {"model__a": Real(0, 1)}, max_time=12, racing=False)
    assert len(search.cv_results_["params"]) >= 14
    assert seconds < 12.5


def test_only_an_open_ended_search_races_by_default(timed):
    space = {"a": Real(0, 1)}
    raced, _ = timed(space=space, max_time=30)
    dropped, n_folds = raced.cv_results_["dropped"], raced.cv_results_["n_folds"]
    assert set(n_folds[dropped]) == {1}
    assert set(n_folds[~dropped]) == {3}
    assert not dropped[raced.best_index_]
    for options in [{"n_iter": 1000}, {"racing": False}]:
        results = timed(space=space, max_time=30, **options)[0].cv_results_
        assert "dropped" not in results
        assert len(results["params"]) < len(dropped)


def test_a_replay_takes_none_of_the_time_and_repeats_no_verdict(timed, tmp_path):
    options = {"space": {"a": Real(0, 1)}, "checkpoint": tmp_path / "search.db", "resume": "trust"}
    first, _ = timed(max_time=20, **options)
    second, seconds = timed(max_time=1e-6, **options)
    assert second.cv_results_["params"][:-1] == first.cv_results_["params"]
    assert seconds <= 1.5


def test_what_never_finished_a_fit_does_not_take_the_next_calls_time(timed, tmp_path, monkeypatch):
    options = {"checkpoint": tmp_path / "search.db", "max_time": 9, "resume": "trust"}
    with monkeypatch.context() as patch:
        patch.setattr(Slow, "score", lambda self, X: sys.exit())
        with pytest.raises(SystemExit):
            timed(initial_params={"size": 50}, **options)
    assert timed(**options)[1] < 10


def test_without_n_iter_patience_or_the_space_ends_the_search(bowl_search, rows):
    search = bowl_search(n_iter=None, patience=5, batch_size=1).fit(rows)
    assert len(search.cv_results_["params"]) == search.best_index_ + 1 + 5
    search = bowl_search({"a": [1, 2, 3]}, n_iter=None, max_time=1e6).fit(rows)
    assert len(search.cv_results_["params"]) == 3
    with pytest.raises(ValueError, match="All the 24 fits failed"):
        bowl_search({"kind": ["broken"], "a": Real(0, 1)}, n_iter=None, patience=5).fit(rows)


def test_workers_end_what_overruns(rows):
    class Hanging(BaseEstimator):
        def __init__(self, a=0):
            self.a = a

        def fit(self, X):
            time.sleep(600 * self.a)

        def score(self, X):
            return self.a

    options = {"max_time": 1, "n_jobs": 2, "cv": 2, "refit": False}
    search = MetaSearchCV(Hanging(), {"a": [0, 1, 2]}, **options).fit(rows)
    assert search.cv_results_["params"] == [{"a": 0}]


def test_with_many_workers_some_fits_are_proposed_ahead(bowl, bowl_search, rows, monkeypatch):
    """Before any result is taken, six fits run at once and two more wait."""
    begun, counts, begin = [], [], TimeBudget.begin
    monkeypatch.setattr(TimeBudget, "begin", lambda *args: begun.append(begin(*args)))
    barrier, take = threading.Barrier(6), Workers.take
    monkeypatch.setattr(Workers, "take", lambda *args: counts.append(len(begun)) or take(*args))
    bowl.on_fit = lambda model: barrier.wait(60)
    with joblib.parallel_config("threading"):
        search = bowl_search(n_iter=12, n_jobs=6, cv=[([0], [1])], max_time=1e6).fit(rows)
    assert counts[0] == 8
    assert np.isfinite(search.cv_results_["mean_test_score"]).sum() == 12


def test_the_cost_model_learns_powers_and_categories():
    space = Space({"k": Integer(1, 1000), "kind": ["slow", "fast"], "other": Real(0, 1)})

    def seconds(point):
        params = space.decode(point).params
        return params["k"] ** 0.8 * (5 if params["kind"] == "slow" else 1)

    model, points = (
        CostModel(space, lambda *_: False),
        np.random.default_rng(0).uniform(-1, 1, (80, 3)),
    )
    for point in points[:30]:
        model.learn(point, seconds(point), 0)
    errors = np.log(model.predict(points[30:], 0)[0] / list(map(seconds, points[30:])))
    assert np.median(abs(errors)) < 0.1
