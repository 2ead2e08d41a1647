"""Which fits run at once, and that the order in which they end changes no result by count."""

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


@pytest.mark.parametrize(("max_time", "held", "released_by"), [(None, 12, 15), (1e6, 3, 25)])
def test_a_slow_fit_does_not_stop_the_others(bowl, bowl_search, rows, max_time, held, released_by):
    """One fit waits until later candidates have begun, which they could not in batches of four."""
    begun, released, waited = [], threading.Event(), []

    def on_fit(model):
        begun.append(position := object())
        if begun.index(position) + 1 == held:
            waited.append(released.wait(60))
        elif len(begun) >= released_by:
            released.set()

    bowl.on_fit, order = on_fit, []
    options = {"cv": [([0], [1])], "n_jobs": 2, "max_time": max_time, "n_iter": 30}
    search = bowl_search(callback=lambda state: order.extend(state.candidates), **options)
    with joblib.parallel_config("threading"):
        search.fit(rows)
    assert waited == [True]
    assert [each.params for each in order] == search.cv_results_["params"]
    assert len(order) == 30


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

        def learn(self, candidate, seconds):
            log.append((candidate.params["C"], seconds > 0, len(self)))

    monkeypatch.setattr("skmeta.search._plan.TimedStartingPoints", Portfolio)
    search = MetaSearchCV(SVC(), {"C": Real(0.1, 9)}, n_iter=4, cv=2, max_time=2e6).fit(*iris)
    assert search.cv_results_["param_C"][:3].tolist() == [3, 7, 1]
    assert log[:2] == [(3, True, 2), (7, True, 1)]
