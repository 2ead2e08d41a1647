"""``MetaSearchCV(ensemble=True)``: which models reach the ensemble, and what is delegated to it."""

import pickle
import warnings
from functools import wraps

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import make_friedman1
from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss, mean_absolute_error
from sklearn.model_selection import KFold, ShuffleSplit, TimeSeriesSplit
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from skmeta.search import Integer, MetaSearchCV, Real
from skmeta.search.ensemble._builder import are_ordered_in_time

X, y = make_friedman1(120, 5, noise=1, random_state=0)
TREES = {"max_depth": Integer(2, 8), "max_features": Real(0.2, 1)}


def tree_search(**options):
    options = {"n_iter": 12, "cv": 3, "ensemble": True, "random_state": 0} | options
    return MetaSearchCV(DecisionTreeRegressor(random_state=0), TREES, **options)


@pytest.mark.parametrize("cv", [3, ShuffleSplit(3, test_size=0.3, random_state=0)])
def test_the_ensemble_costs_no_fit_and_leaves_the_winner_alone(cv, monkeypatch):
    plain = tree_search(cv=cv, ensemble=False).fit(X, y)
    fits, fit = [], DecisionTreeRegressor.fit
    counting = wraps(fit)(lambda *args: fits.append(1) or fit(*args))
    monkeypatch.setattr(DecisionTreeRegressor, "fit", counting)
    search = tree_search(cv=cv).fit(X, y)
    assert len(fits) == 12 * 3 + 1
    assert (search.best_params_, search.best_score_) == (plain.best_params_, plain.best_score_)
    np.testing.assert_array_equal(search.best_estimator_.predict(X), plain.predict(X))
    np.testing.assert_array_equal(search.predict(X), search.ensemble_.predict(X))
    new = make_friedman1(500, 5, random_state=1)
    assert search.score(*new) == search.ensemble_.score(*new) > plain.score(*new)


def test_members_are_the_models_of_their_rows():
    model = Pipeline(
        [("scale", StandardScaler()), ("gb", GradientBoostingRegressor(random_state=0))]
    )
    space = {"gb__n_estimators": Integer(1, 30), "gb__learning_rate": Real(0.8, 1)}
    options = {"n_iter": 5, "cv": 2, "refit": False, "ensemble": True, "random_state": 0}
    search = MetaSearchCV(model, space, n_jobs=2, **options).fit(X, y)
    members, expected = search.ensemble_.members_, 0
    for row, weight in zip(members["index"], members["weight"], strict=True):
        member = clone(model).set_params(**search.cv_results_["params"][row])
        for train, _ in KFold(2).split(X):
            expected += weight / 2 * member.fit(X[train], y[train]).predict(X)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(search)).predict(X), expected)


def test_a_resumed_search_has_the_same_ensemble(tmp_path):
    path = tmp_path / "search.db"
    tree_search(n_iter=8, ensemble=False, checkpoint=path).fit(X, y)
    resumed, whole = tree_search(checkpoint=path).fit(X, y), tree_search().fit(X, y)
    assert resumed.ensemble_.members_["index"] == whole.ensemble_.members_["index"]
    np.testing.assert_array_equal(resumed.predict(X), whole.predict(X))


def test_the_metric_that_decides_scores_the_ensemble():
    scoring = ["r2", "neg_mean_absolute_error"]
    for options in [
        {"refit": scoring[1], "steer_by": "r2"},
        {"refit": False, "steer_by": scoring[1]},
    ]:
        search = tree_search(scoring=scoring, **options).fit(X, y)
        assert search.score(X, y) == -mean_absolute_error(y, search.predict(X))
        members, means = search.ensemble_.members_, search.cv_results_[f"mean_test_{scoring[1]}"]
        assert members["mean_test_score"] == means[members["index"]].tolist()


@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize("options", [{"ensemble": "refit"}, {"cv": TimeSeriesSplit(3)}])
def test_refitted_members_are_models_of_all_rows(options, refit):
    weights = np.arange(120) % 3 + 1
    with warnings.catch_warnings(action="ignore"):  # That the scorer gets no weights.
        search = tree_search(refit=refit, **options).fit(X, y, sample_weight=weights)
    ensemble = search.ensemble_
    assert len(ensemble.estimators_) == len(ensemble.members_["index"]) > 1
    expected = clone(ensemble).fit(X, y, sample_weight=weights).predict(X + 0.01)
    np.testing.assert_allclose(search.predict(X + 0.01), expected)


def test_on_a_trend_the_ensemble_is_no_worse_than_its_worst_member():
    t = np.arange(260.0)[:, None]
    trend = t[:, 0] + np.random.default_rng(0).normal(0, 20, 260)
    search = tree_search(cv=TimeSeriesSplit(5)).fit(t[:240], trend[:240])
    members = [clone(each).fit(t[:240], trend[:240]) for each in search.ensemble_.estimators]
    assert search.score(t[240:], trend[240:]) >= min(m.score(t[240:], trend[240:]) for m in members)


def test_an_order_in_time_is_found_whatever_the_order_of_the_rows():
    shuffled = np.random.default_rng(0).permutation(120)
    for splitter, expected in [
        (TimeSeriesSplit(4), True),
        (TimeSeriesSplit(3, gap=10, max_train_size=20), True),
        (KFold(2), False),
        (KFold(120), False),
        (ShuffleSplit(3, random_state=0), False),
    ]:
        folds = list(splitter.split(X))
        assert are_ordered_in_time(folds) == expected
        assert are_ordered_in_time([(shuffled[a], shuffled[b]) for a, b in folds]) == expected
    assert are_ordered_in_time([(range(90), range(90, 120))])
    assert not are_ordered_in_time([(shuffled[:90], shuffled[90:])])


def test_a_callable_refit_is_refused():
    with pytest.raises(ValueError, match="would ignore a callable refit"):
        tree_search(refit=lambda results: 0).fit(X, y)


def test_a_classifiers_methods_go_to_the_ensemble(iris):
    X, y = iris[0], np.array(["a", "b", "c"])[iris[1]]
    options = {"n_iter": 6, "cv": 2, "scoring": "neg_log_loss", "ensemble": True, "refit": False}
    search = MetaSearchCV(KNeighborsClassifier(), {"n_neighbors": Integer(1, 40)}, **options)
    assert not hasattr(search, "decision_function")
    with pytest.raises(NotFittedError):
        search.predict_proba(X)
    probabilities = search.fit(X, y).predict_proba(X)
    np.testing.assert_array_equal(probabilities, search.ensemble_.predict_proba(X))
    np.testing.assert_array_equal(search.predict(X), search.classes_[probabilities.argmax(axis=1)])
    assert search.score(X, y) == -log_loss(y, probabilities)
    assert search.n_features_in_ == 4
    assert not hasattr(search, "best_estimator_")


def test_a_later_fit_without_an_ensemble_forgets_it():
    search = tree_search(n_iter=3).fit(X, y).set_params(ensemble=False).fit(X, y)
    np.testing.assert_array_equal(search.predict(X), search.best_estimator_.predict(X))
    assert not hasattr(search, "ensemble_")


def test_what_cannot_be_averaged_is_refused_before_any_fit():
    with pytest.raises(ValueError, match="classifiers or of regressors"):
        MetaSearchCV(PCA(), {"n_components": [-1]}, ensemble=True).fit(X)
    mixed = {"model": [DecisionTreeRegressor(), LogisticRegression()]}
    search = MetaSearchCV(Pipeline([("model", DecisionTreeRegressor())]), mixed, ensemble=True)
    with pytest.raises(ValueError, match="classifiers with regressors"):
        search.fit(X, y)
