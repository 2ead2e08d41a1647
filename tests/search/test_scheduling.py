"""Which fits run at once, and that the order in which they end changes no result by count."""

import itertools
import threading
import time

import joblib
import numpy as np
import pytest
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from skmeta.search import MetaSearchCV, Real, default_space


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"racing": True},
        {"patience": 6, "racing": True},
        {"optimizer": "de", "racing": True, "batch_size": 5},
        {"space": {"a": [0, 0.2, 0.4, 0.6], "b": [0, 0.5, 0.7, 1]}},
    ],
)
def test_the_order_in_which_fits_end_changes_nothing(bowl, bowl_search, rows, options):
    def results(n_jobs):
        with joblib.parallel_config("threading"):
            found = bowl_search(n_iter=36, n_jobs=n_jobs, **options).fit(rows).cv_results_
        return {key: column for key, column in found.items() if "time" not in key}

    alone, rng = results(1), np.random.default_rng(0)
    bowl.on_fit = lambda model: time.sleep(rng.choice([0, 0, 0, 0.01]))
    np.testing.assert_equal(results(7), alone)


def search_while_one_fit_waits(bowl, bowl_search, rows, is_held, releases, **options):
    """Check that a search with two threads reaches the fit that releases the one that is held."""
    released, waited, order = threading.Event(), [], []

    def on_fit(model):
        if is_held(params := {"a": model.a, "b": model.b}):
            waited.append(released.wait(60))
        elif releases(params):
            released.set()

    bowl.on_fit = on_fit
    search = bowl_search(n_jobs=2, callback=lambda state: order.extend(state.candidates), **options)
    with joblib.parallel_config("threading"):
        search.fit(rows)
    assert waited == [True]
    assert [each.params for each in order] == search.cv_results_["params"]
    assert len(order) == options["n_iter"]


@pytest.mark.parametrize("held", [9, 11])
def test_by_count_four_later_candidates_run_beside_a_slow_one(bowl, bowl_search, rows, held):
    """In batches of four they could not. Fits begin in any order, so parameters identify them."""
    options = {"cv": [([0], [1])], "n_iter": 16}
    tried = bowl_search(**options).fit(rows).cv_results_["params"]
    is_held, releases = tried[held].__eq__, tried[held + 4].__eq__
    search_while_one_fit_waits(bowl, bowl_search, rows, is_held, releases, **options)


def test_under_a_time_budget_a_slow_fit_stops_no_other(bowl, bowl_search, rows):
    options = {"cv": [([0], [1])], "n_iter": 30, "max_time": 1e6, "initial_params": {"a": 0.25}}
    others = itertools.count(1)
    is_held, releases = lambda params: params["a"] == 0.25, lambda params: next(others) == 29
    search_while_one_fit_waits(bowl, bowl_search, rows, is_held, releases, **options)


def test_without_a_space_the_default_one_is_searched(iris, assert_exact):
    tree = DecisionTreeClassifier(random_state=0)
    search = MetaSearchCV(tree, n_iter=6, cv=2, random_state=0).fit(*iris)
    assert search.param_distributions == "auto"
    assert search.param_distributions_.keys() == default_space(tree).keys()
    assert search.best_params_.keys() == default_space(tree).keys()
    assert_exact(search, *iris)


def test_starting_points_follow_the_users_own(iris, monkeypatch):
    def two_points(estimator, space, X, y):
        assert len(X) == len(y) == 75
        return [space.complete({"C": C}, {}) for C in (3, 7)]

    monkeypatch.setattr("skmeta.search._plan.starting_points", two_points)
    search = MetaSearchCV(SVC(), {"C": range(1, 99)}, n_iter=4, cv=2, initial_params={"C": 7})
    assert search.fit(*iris).cv_results_["param_C"][:2].tolist() == [7, 3]


def test_under_a_time_budget_the_portfolio_is_sized_by_measured_fits(iris, monkeypatch):
    log = []

    class Portfolio(list):
        def __init__(self, estimator, space, X, y):
            super().__init__(space.complete({"C": C}, {}) for C in (3, 7, 0.5))

        def next(self, seconds, n_fits):
            assert 0.9e6 < seconds <= 1e6
            return self.pop(0) if len(self) > 1 else None

        def is_sized(self, candidate):
            return False

        def learn(self, candidate, seconds):
            log.append((candidate.params["C"], seconds > 0, len(self)))

    monkeypatch.setattr("skmeta.search._plan.TimedStartingPoints", Portfolio)
    search = MetaSearchCV(SVC(), {"C": Real(0.1, 9)}, n_iter=4, cv=2, max_time=2e6).fit(*iris)
    assert search.cv_results_["param_C"][:3].tolist() == [3, 7, 1]
    assert log[:2] == [(3, True, 2), (7, True, 1)]
