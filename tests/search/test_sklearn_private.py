"""Each private name of scikit-learn that the search uses: that it is there, and its substitute."""

import warnings

import numpy as np
import pytest
import sklearn
from sklearn.metrics import check_scoring, make_scorer, r2_score
from sklearn.model_selection import GroupKFold
from sklearn.svm import SVC, SVR

from skmeta.search import MetaSearchCV, Real, _sklearn


@pytest.mark.parametrize("name", _sklearn.FUNCTIONS)
def test_the_private_function_exists(name):
    assert callable(_sklearn.private(name))


def test_the_base_class_is_base_search_cv():
    assert _sklearn.BaseSearchCV.__name__ == "BaseSearchCV"


def test_get_routed_params_for_fit_exists():
    assert callable(MetaSearchCV._get_routed_params_for_fit)


def test_scorers_are_known_by_their_module():
    for scoring in [None, "r2", make_scorer(r2_score)]:
        assert _sklearn.has_plain_scorer(check_scoring(SVR(), scoring))
    assert not _sklearn.has_plain_scorer(check_scoring(SVR(), lambda model, X, y: 0))


def test_init_callback_context_exists_and_callbacks_are_found():
    hooks = ["setup", "teardown", "on_fit_task_begin", "on_fit_task_end"]
    base = pytest.importorskip("sklearn.callback").FitCallback
    monitor = type("Silent", (base,), dict.fromkeys(hooks, lambda self, estimator, context: None))()
    search = MetaSearchCV(SVC(), {})
    assert callable(search._init_callback_context)
    assert not _sklearn.has_callbacks(search)
    assert _sklearn.has_callbacks(search.set_callbacks(monitor))


@pytest.mark.parametrize("routing", [False, True])
def test_without_any_of_them_the_scores_are_the_same(iris, monkeypatch, routing):
    X, y = iris[0][:, :3], iris[0][:, 3]
    params = {"sample_weight": np.arange(150) % 4 + 1.0, "groups": np.arange(150) % 6}

    def scores():
        model, scoring = SVR(), lambda model, X, y: model.score(X, y)
        if routing:
            model.set_fit_request(sample_weight=True)
            scoring = make_scorer(r2_score).set_score_request(sample_weight=True)
        options = {"n_iter": 2, "cv": GroupKFold(2), "scoring": scoring, "random_state": 0}
        search = MetaSearchCV(model, {"C": Real(1, 9)}, **options).fit(X, y, **params)
        return search.cv_results_["mean_test_score"].tolist()

    with sklearn.config_context(enable_metadata_routing=routing):
        with warnings.catch_warnings(action="ignore"):  # That the scorer takes no weights.
            expected = scores()
        monkeypatch.setattr(_sklearn, "private", lambda name: None)
        for name in ("_get_routed_params_for_fit", "_init_callback_context"):
            monkeypatch.setattr(MetaSearchCV, name, None, raising=False)
        assert scores() == expected
