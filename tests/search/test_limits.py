"""``limits`` and the trade-off among several objectives."""

from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import make_classification
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import cross_validate
from sklearn.tree import DecisionTreeClassifier

from skmeta.search import Integer, MetaSearchCV, Real
from skmeta.search.loop import _fitter

# The best sum with a size of at most 0.5 is 1, at a = b = 0.5.
DISC = {
    "sum": lambda model, X: model.a + model.b,
    "size": lambda model, X: model.a**2 + model.b**2,
}
# The front is b = 0.5, with any a.
PULLS = {
    "left": lambda model, X: -(model.a**2) - (model.b - 0.5) ** 2,
    "right": lambda model, X: -((1 - model.a) ** 2) - (model.b - 0.5) ** 2,
}


def as_function(scorers):
    return lambda model, X: {name: scorer(model, X) for name, scorer in scorers.items()}


@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({}, 0.98),
        ({"scoring": as_function(DISC)}, 0.98),
        ({"racing": True}, 0.98),
        ({"n_iter": None, "max_time": 1e6, "patience": 12}, 0.95),
        ({"optimizer": "de"}, 0.8),
    ],
)
def test_the_search_steers_to_the_best_row_within_the_limits(bowl_search, rows, options, least):
    options = {"scoring": DISC, "n_iter": 30, "refit": "sum", "cv": 2} | options
    states = []
    search = bowl_search(limits={"size": (None, 0.5)}, callback=states.append, **options).fit(rows)
    results = search.cv_results_
    within = results["mean_test_size"] <= 0.5
    np.testing.assert_array_equal(results["within_limits"], within)
    assert least < search.best_score_ == results["mean_test_sum"][within].max() <= 1
    assert results["rank_test_sum"][within].max() < results["rank_test_sum"][~within].min()
    assert states[-1].best_params == search.best_params_


def test_a_narrow_band_is_found(bowl_search, rows):
    limits = {"size": (0.1, 0.11)}
    search = bowl_search(scoring=DISC, refit="sum", limits=limits, n_iter=30, cv=2).fit(rows)
    assert 0.1 <= search.cv_results_["mean_test_size"][search.best_index_] <= 0.11


def test_if_no_row_meets_the_limits_the_closest_is_named(bowl_search, rows):
    options = {"space": {"a": [1, 2, 3]}, "scoring": DISC, "limits": {"size": (5, 6)}}
    message = (
        r"closest is row \d of cv_results_ \(a=2\), whose size is 4.25 for a limit of \[5, 6\]"
    )
    search = bowl_search(refit="sum", **options)
    with pytest.raises(ValueError, match=message):
        search.fit(rows)
    assert len(search.cv_results_["params"]) == 3
    assert not hasattr(search, "best_index_")
    with pytest.warns(UserWarning, match=message):
        bowl_search(steer_by="sum", **options).fit(rows)


@pytest.mark.filterwarnings("ignore:Scoring failed")
def test_an_error_score_meets_no_limit(bowl_search, rows):
    scoring = DISC | {"size": lambda model, X: 1 / (2 - model.a) / 9}
    options = {"scoring": scoring, "refit": "sum", "error_score": 0, "limits": {"size": (0, 1)}}
    assert bowl_search({"a": [1, 2]}, **options).fit(rows).best_params_ == {"a": 1}


def test_a_callable_refit_is_shown_only_rows_within_the_limits(bowl_search, rows):
    options = {"scoring": DISC, "steer_by": "sum", "limits": {"size": (None, 5)}}
    search = bowl_search({"a": [1, 2, 3]}, refit=lambda r: r["mean_test_sum"].argmax(), **options)
    assert search.fit(rows).best_params_ == {"a": 2}


def test_a_tie_in_the_refit_metric_goes_to_the_pareto_front(bowl_search, rows):
    scoring = {
        "flat": lambda model, X: min(model.a, 2),
        "other": lambda model, X: -abs(model.a - 3),
    }
    options = {"scoring": scoring, "steer_by": ["flat", "other"], "refit": "flat"}
    search = bowl_search({"a": [1, 2, 3, 4]}, initial_params=[{"a": 2}, {"a": 4}], **options)
    assert search.fit(rows).best_params_ == {"a": 3}


def test_a_time_can_be_limited_or_traded(bowl, bowl_search, rows, monkeypatch):
    seconds = []  # Only fits move this clock.
    monkeypatch.setattr(_fitter, "time", SimpleNamespace(perf_counter=lambda: sum(seconds)))
    bowl.on_fit = lambda model: seconds.append(0.5 if model.a == 0.3 else 0.4)
    options = {"space": {"a": [0.3, 0.6]}, "cv": [([0], [1])]}
    search = bowl_search(limits={"fit_time": (None, 0.45)}, **options).fit(rows)
    assert search.best_params_ == {"a": 0.6}
    search = bowl_search(steer_by=["score", "fit_time"], **options).fit(rows)
    assert search.pareto_index_.tolist() == [0, 1]
    assert search.best_params_ == {"a": 0.3}
    assert search.cv_results_["on_pareto_front"].all()
    search = bowl_search(steer_by="fit_time", limits={"score": (-1, None)}, **options).fit(rows)
    assert search.best_params_ == {"a": 0.6}


def test_a_candidate_is_not_the_fastest_by_failing(bowl, bowl_search, rows, monkeypatch):
    def on_fit(model):
        if model.a == 0.3 and len(seconds) % 3:
            seconds.append(0)
            raise ZeroDivisionError
        seconds.append(0.5 if model.a == 0.3 else 0.4)

    seconds, bowl.on_fit = [], on_fit
    monkeypatch.setattr(_fitter, "time", SimpleNamespace(perf_counter=lambda: sum(seconds)))
    with pytest.warns(FitFailedWarning, match="2 fits failed"):
        search = bowl_search({"a": [0.3, 0.6]}, steer_by="fit_time", error_score=-1).fit(rows)
    assert search.best_params_ == {"a": 0.6}


def test_an_ensemble_meets_the_limits():
    X, y = make_classification(200, 8, flip_y=0.2, weights=[0.7], random_state=0)
    space = {"min_samples_leaf": Integer(2, 40), "class_weight": [{1: w} for w in (1, 2, 4, 8)]}
    options = {"scoring": ["recall", "precision"], "refit": "recall", "cv": 2, "random_state": 0}
    search = MetaSearchCV(DecisionTreeClassifier(random_state=0), space, n_iter=16, **options)
    search.set_params(ensemble="refit", limits={"precision": (0.6, None)}).fit(X, y)
    scores = cross_validate(clone(search.ensemble_), X, y, scoring=options["scoring"], cv=2)
    assert scores["test_precision"].mean() >= 0.6 > search.cv_results_["mean_test_precision"].min()
    assert scores["test_recall"].mean() >= search.best_score_
    with pytest.raises(ValueError, match="cannot meet a limit on 'score_time'"):
        search.set_params(limits={"score_time": (None, 1)}).fit(X, y)


@pytest.mark.parametrize("limits", [None, {"left": (-0.25, None)}])
def test_the_pareto_front_is_found_and_covered(bowl_search, rows, limits):
    options = {"scoring": PULLS, "steer_by": ["left", "right"], "limits": limits, "cv": 2}
    search = bowl_search(n_iter=40, **options).fit(rows)
    results = search.cv_results_
    means = np.column_stack([results["mean_test_left"], results["mean_test_right"]])
    allowed = np.flatnonzero(results.get("within_limits", np.ones(40)))
    expected = [i for i in allowed if not (means[allowed] > means[i]).all(axis=1).any()]
    assert search.pareto_index_.tolist() == expected
    assert len(expected) >= 15
    assert np.median(abs(results["param_b"][expected].data - 0.5)) < 0.05
    a = np.sort([0.1, *results["param_a"][expected], 0.5 if limits else 0.9])
    assert np.diff(a).max() < 0.15
    assert not hasattr(search.set_params(steer_by="left", n_iter=9).fit(rows), "pareto_index_")


def test_a_trade_off_resumes_and_ignores_the_workers(bowl_search, rows, tmp_path):
    options = {"scoring": PULLS, "steer_by": ["left", "right"], "limits": {"left": (-0.5, 0)}}
    whole = bowl_search(**options).fit(rows).cv_results_["params"]
    options["checkpoint"] = tmp_path / "search.db"
    bowl_search(n_iter=11, **options).fit(rows)
    with joblib.parallel_config("threading"):
        assert bowl_search(n_jobs=3, **options).fit(rows).cv_results_["params"] == whole


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": {"sise": (0, 1)}}, "Did you mean 'size'"),
        ({"limits": {"size": 0.5}}, r"must be a pair \(low, high\)"),
        ({"limits": {"size": (1, 0)}}, "low <= high"),
        ({"limits": {"size": (np.nan, 0)}}, "must be a number"),
        ({"limits": [("size", 0, 1)]}, "must be a dict"),
        ({"limits": {"f1": (0, 1)}, "scoring": None, "refit": True}, "needs several metrics"),
        ({"refit": "fit_time"}, "cannot name a time"),
        ({"steer_by": []}, "steer_by must be"),
        ({"steer_by": ["sum", "sum"]}, "only once"),
        ({"steer_by": ["sum", "fit_tiem"]}, "Did you mean 'fit_time'"),
        ({"steer_by": ["sum", "size"], "racing": True}, "single metric"),
        ({"steer_by": ["sum", "size"], "optimizer": "de"}, "Only the surrogate"),
    ],
)
def test_bad_goals_are_refused_before_any_fit(bowl, bowl_search, rows, options, message):
    with pytest.raises(ValueError, match=message):
        bowl_search({"a": Real(0, 1)}, **{"scoring": DISC, "refit": "sum"} | options).fit(rows)
    assert not bowl.fits
