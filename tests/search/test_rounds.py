"""One fit of a booster or forest also scores smaller numbers of rounds, exactly."""

import itertools

import numpy as np
import pandas as pd
import pytest
from sklearn import ensemble
from sklearn.base import clone, is_classifier
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import make_friedman1
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmeta.search import Integer, MetaSearchCV, Real
from skmeta.search.reuse import cut, rounds_parameter

X, y = make_friedman1(150, 5, noise=3, random_state=0)
LABELS = np.digitize(y, np.quantile(y, [1 / 3, 2 / 3]))
FAMILIES = {
    "RandomForest": {"random_state": 0, "max_samples": 0.7},
    "ExtraTrees": {"random_state": np.random.RandomState(0)},
    "AdaBoost": {"random_state": 0},
    "GradientBoosting": {"random_state": 0, "subsample": 0.7, "max_features": 2},
    "HistGradientBoosting": {"random_state": 0, "max_features": 0.5, "early_stopping": True},
    "XGB": {"subsample": 0.7, "colsample_bynode": 0.5, "n_jobs": 1},
    "LGBM": {"subsample": 0.7, "subsample_freq": 2, "verbose": -1, "n_jobs": 1},
}


def make(family, task="Regressor", **settings):
    library = {"XGB": "xgboost", "LGBM": "lightgbm"}.get(family)
    module = pytest.importorskip(library) if library else ensemble
    return clone(getattr(module, family + task)(**FAMILIES[family] | settings))


def rounds_of(family):
    return "max_iter" if family == "HistGradientBoosting" else "n_estimators"


def responses(model, X):
    return model.predict_proba(X) if is_classifier(model) else model.predict(X)


@pytest.mark.parametrize("task", ["Regressor", "Classifier"])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_cut_model_is_the_model_of_fewer_rounds(family, task):
    name, target = rounds_of(family), y if task == "Regressor" else LABELS
    frame = pd.DataFrame(X, columns=list("abcde"))
    whole = make(family, task, **{name: 7}).fit(frame, target)
    before = responses(whole, frame)
    assert rounds_parameter(whole, len(X), ["sample_weight"]) == name
    for n in (1, 4):
        shorter, fresh = cut(whole, n), make(family, task, **{name: n}).fit(frame, target)
        np.testing.assert_array_equal(responses(shorter, frame), responses(fresh, frame))
        assert shorter.get_params()[name] == n
        if hasattr(fresh, "feature_importances_"):
            np.testing.assert_allclose(shorter.feature_importances_, fresh.feature_importances_)
    np.testing.assert_array_equal(responses(whole, frame), before)


@pytest.mark.parametrize(
    ("family", "settings"),
    [("XGB", {"enable_categorical": True}), ("LGBM", {"min_data_per_group": 5})],
)
def test_a_cut_model_knows_its_categories(family, settings):
    frame = pd.DataFrame({"a": X[:, 0], "kind": pd.Categorical.from_codes(LABELS, list("xyz"))})
    recoded = frame.assign(kind=frame["kind"].cat.reorder_categories(list("zxy")))
    whole, fresh = (make(family, n_estimators=n, **settings).fit(frame, y) for n in (6, 3))
    np.testing.assert_array_equal(cut(whole, 3).predict(recoded), fresh.predict(recoded))
    assert (rounds_parameter(whole, len(X), [], inspected=True) is None) == (family == "XGB")


@pytest.mark.parametrize(
    ("family", "settings"),
    [
        ("GradientBoosting", {"n_iter_no_change": 1, "learning_rate": 1}),
        ("HistGradientBoosting", {"n_iter_no_change": 1, "learning_rate": 1}),
    ],
)
def test_a_fit_that_stopped_early_can_be_cut_beyond_its_end(family, settings):
    whole, fresh = (make(family, **settings, **{rounds_of(family): n}).fit(X, y) for n in (60, 50))
    assert (getattr(whole, "n_iter_", None) or whole.n_estimators_) < 50
    np.testing.assert_array_equal(cut(whole, 50).predict(X), fresh.predict(X))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("family", "settings"),
    [
        ("RandomForest", {"random_state": None}),
        ("RandomForest", {"oob_score": True}),
        ("GradientBoosting", {"random_state": None}),
        ("HistGradientBoosting", {"random_state": None}),
        ("XGB", {"booster": "dart"}),
        ("XGB", {"booster": "gblinear"}),
        ("LGBM", {"boosting_type": "dart"}),
        ("LGBM", {"boosting": "dart"}),
        ("LGBM", {"num_boost_round": 3}),
    ],
)
def test_what_cannot_be_cut_exactly_is_not(family, settings):
    model = make(family, **settings, **{rounds_of(family): 3}).fit(X, y)
    assert rounds_parameter(model, len(X), []) is None


def test_lightgbm_is_not_cut_after_rounds_without_a_split():
    settings = {"min_split_gain": 100, "colsample_bytree": 0.2}
    *fresh, whole = (make("LGBM", n_estimators=n, **settings).fit(X, y) for n in (10, 15, 20, 40))
    assert not all(np.allclose(cut(whole, m.n_estimators).predict(X), m.predict(X)) for m in fresh)
    assert rounds_parameter(whole, len(X), []) is None


def test_neither_a_subclass_nor_a_watched_fit_is_cut():
    class Paced(ensemble.GradientBoostingRegressor):
        pass

    assert rounds_parameter(Paced(n_estimators=2, random_state=0).fit(X, y), len(X), []) is None
    model = make("GradientBoosting", n_estimators=2).fit(X, y)
    assert rounds_parameter(model, len(X), ["monitor"]) is None


def test_histogram_boosting_needs_no_seed_where_it_uses_none():
    model = ensemble.HistGradientBoostingRegressor(max_iter=2).fit(X, y)
    assert rounds_parameter(model, len(X), []) == "max_iter"
    assert rounds_parameter(model, 10**6, []) is None


@pytest.mark.parametrize("family", ["GradientBoosting", "XGB", "LGBM"])
def test_rows_record_the_best_number_and_equal_cross_validate(family, assert_exact):
    inner = make_pipeline(StandardScaler(), make(family))
    prefix = inner.steps[-1][0]
    for model, path in [
        (inner, prefix),
        (TransformedTargetRegressor(inner), f"regressor__{prefix}"),
    ]:
        name = f"{path}__n_estimators"
        space = {name: Integer(1, 30), f"{path}__learning_rate": Real(0.9, 1)}
        options = {"cv": 2, "return_train_score": True, "optimizer": "surrogate", "random_state": 0}
        search = MetaSearchCV(model, space, n_iter=3, **options).fit(X, y)
        assert max(search.cv_results_[f"param_{name}"]) < 15  # More rounds overfit.
        assert search.best_estimator_.get_params()[name] == search.best_params_[name]
        assert_exact(search, X, y)


def test_a_row_beats_every_smaller_number_in_a_list():
    model, numbers = make("GradientBoosting"), [2, 4, 8, 16]
    space = {"n_estimators": numbers, "learning_rate": Real(0.3, 1)}
    results = MetaSearchCV(model, space, n_iter=4, cv=2, random_state=0).fit(X, y).cv_results_
    for params, score in zip(results["params"], results["mean_test_score"], strict=True):
        for n in numbers[: numbers.index(params["n_estimators"])]:
            shorter = clone(model).set_params(**params | {"n_estimators": n})
            assert cross_val_score(shorter, X, y, cv=2).mean() <= score


@pytest.mark.parametrize("batch_size", [None, 1])
def test_every_point_of_a_grid_still_gets_one_row(batch_size, monkeypatch, assert_exact):
    fits, fit = [], ensemble.GradientBoostingRegressor.fit
    counting = lambda model, X, y: fits.append(model) or fit(model, X, y)  # noqa: E731
    monkeypatch.setattr(ensemble.GradientBoostingRegressor, "fit", counting)
    grid = {"learning_rate": [0.1, 1.0], "n_estimators": [1, 2, 4, 8, 16]}
    options = {"cv": 2, "batch_size": batch_size, "refit": False, "random_state": 0}
    search = MetaSearchCV(make("GradientBoosting"), grid, **options).fit(X, y)
    rows = [tuple(params.values()) for params in search.cv_results_["params"]]
    assert sorted(rows) == list(itertools.product(*grid.values()))
    assert len(fits) < 2 * 10
    assert_exact(search, X, y)


def test_under_a_time_budget_fewer_rounds_are_scored_only_while_they_help():
    numbers = []

    def scoring(model, X, y):
        numbers.append(model.n_estimators)
        return -abs(model.n_estimators - 4)

    model, space = make("GradientBoosting", n_estimators=6), {"n_estimators": range(1, 7)}
    search = MetaSearchCV(model, space, n_iter=1, cv=2, scoring=scoring, max_time=1e6).fit(X, y)
    assert search.best_params_ == {"n_estimators": 4}
    assert numbers == [6, 5, 4, 3] * 2


def test_initial_params_keep_their_rounds():
    space = {"n_estimators": Integer(1, 30), "learning_rate": Real(0.9, 1)}
    given = {"learning_rate": 1.0, "n_estimators": 30}
    search = MetaSearchCV(make("GradientBoosting"), space, n_iter=1, cv=2, initial_params=given)
    assert search.fit(X, y).best_params_ == given


def test_a_resumed_or_narrowed_search_keeps_its_rounds(tmp_path, assert_exact):
    def search(n_iter, most=30, **options):
        space = {"n_estimators": Integer(1, most), "learning_rate": Real(0.9, 1)}
        model = make("GradientBoosting")
        return MetaSearchCV(model, space, n_iter=n_iter, cv=2, random_state=0, **options).fit(X, y)

    path = tmp_path / "search.db"
    first = search(4, checkpoint=path).cv_results_["params"]
    assert search(6, checkpoint=path).cv_results_["params"] == search(6).cv_results_["params"]
    narrowed = search(4, most=max(p["n_estimators"] for p in first), checkpoint=path)
    assert narrowed.cv_results_["params"] == first
    assert_exact(narrowed, X, y)
    narrowed.set_params(max_time=1e6).fit(X, y)
    assert narrowed.cv_results_["params"] == first


def test_by_count_fewer_rounds_only_improve_the_rows(monkeypatch):
    def results():
        space = {"n_estimators": Integer(2, 12), "learning_rate": Real(0.5, 1.9)}
        options = {"n_iter": 14, "cv": 2, "refit": False, "random_state": 0}
        return MetaSearchCV(make("GradientBoosting"), space, **options).fit(X, y).cv_results_

    shared = results()
    monkeypatch.setattr("skmeta.search.reuse._sharing.N_FEWER_ROUNDS", 0)
    plain = results()
    np.testing.assert_array_equal(shared["param_learning_rate"], plain["param_learning_rate"])
    gains = shared["mean_test_score"] - plain["mean_test_score"]
    assert gains.min() >= 0
    assert gains.max() > 0
