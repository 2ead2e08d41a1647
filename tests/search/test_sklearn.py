"""The search inside scikit-learn."""

import inspect

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import sparse
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import accuracy_score, make_scorer
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    RandomizedSearchCV,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import parametrize_with_checks
from sklearn.utils.fixes import parse_version

from skmeta import MetaSearchCV
from skmeta.search import Real

C = {"C": Real(1e-2, 1e2, log=True)}


def assert_as_grid_search(search, *data, **params):
    """Cross-validate the same candidates with GridSearchCV, and compare all but the times."""
    ours = search.fit(*data, **params).cv_results_
    grid = [{name: [value] for name, value in each.items()} for each in ours["params"]]
    shared = inspect.signature(GridSearchCV).parameters.keys() - {"param_grid"}
    peer = GridSearchCV(param_grid=grid, **{name: getattr(search, name) for name in shared})
    theirs = peer.fit(*data, **params).cv_results_
    assert list(ours) == list(theirs)
    for key in (key for key in ours if "time" not in key):
        assert type(ours[key]) is type(theirs[key])
        assert np.asarray(ours[key]).dtype == np.asarray(theirs[key]).dtype
        assert np.ma.array(ours[key]).tolist() == np.ma.array(theirs[key]).tolist()
    assert {name for name in vars(peer) if name.endswith("_")} <= vars(search).keys()
    for name in ("best_index_", "best_params_", "best_score_", "multimetric_", "n_splits_"):
        assert getattr(search, name, None) == getattr(peer, name, None)
    if not callable(search.refit):
        assert search.score(*data) == peer.score(*data)


def test_every_argument_of_randomized_search_is_taken():
    ours = inspect.signature(MetaSearchCV).parameters
    for name, theirs in inspect.signature(RandomizedSearchCV).parameters.items():
        assert ours[name].kind == theirs.kind
        assert name in ("n_iter", "param_distributions") or repr(ours[name].default) == repr(
            theirs.default
        )


@pytest.mark.parametrize(
    "options",
    [
        {"return_train_score": True},
        {"scoring": ["accuracy", "f1_macro"], "refit": "f1_macro", "return_train_score": True},
        {"refit": lambda results: int(np.argmin(results["mean_test_score"]))},
    ],
)
def test_results_equal_scikit_learns(iris, options):
    space = [{**C, "kernel": ["linear"]}, {"kernel": ["poly"], "degree": [2, 3]}]
    assert_as_grid_search(MetaSearchCV(SVC(), space, n_iter=5, cv=2, **options), *iris)


def test_sparse_precomputed_and_unsupervised_input(iris):
    X, y = iris
    assert_as_grid_search(MetaSearchCV(SVC(), C, n_iter=2, cv=2), sparse.csr_array(X), y)
    kernel_search = MetaSearchCV(SVC(kernel="precomputed"), C, n_iter=2, cv=2)
    assert_as_grid_search(kernel_search, X @ X.T, y)
    assert_as_grid_search(MetaSearchCV(SVC(kernel="precomputed"), {"kernel": ["rbf"]}, cv=2), X, y)
    assert cross_val_score(kernel_search, X @ X.T, y, cv=2).min() > 0.6
    assert_as_grid_search(MetaSearchCV(PCA(), {"n_components": [1, 2]}, cv=2), X)


def test_a_dataframe_through_a_pipeline_with_a_choice_of_models(iris):
    frame = pd.DataFrame(iris[0], columns=list("abcd"))
    scale = ColumnTransformer([("scale", StandardScaler(), ["c", "d"])])
    models = [SVC(), DecisionTreeClassifier(random_state=0)]
    space = [{"model": models[:1], "model__C": C["C"]}, {"model": models[1:]}]
    search = MetaSearchCV(Pipeline([("scale", scale), ("model", SVC())]), space, n_iter=3, cv=2)
    assert_as_grid_search(search, frame, iris[1])
    assert search.feature_names_in_.tolist() == list("abcd")
    assert models[0].C == 1
    assert not any(hasattr(model, "classes_") for model in models)


def test_metadata_is_routed(iris):
    weights, groups = np.random.default_rng(0).random((2, 150)) ** 4, np.arange(150) % 6
    with sklearn.config_context(enable_metadata_routing=True):
        model = SVC().set_fit_request(sample_weight="to_fit")
        scoring = make_scorer(accuracy_score).set_score_request(sample_weight="to_score")
        search = MetaSearchCV(model, C, n_iter=3, cv=GroupKFold(2), scoring=scoring, n_jobs=2)
        assert_as_grid_search(search, *iris, to_fit=weights[0], to_score=weights[1], groups=groups)


def test_a_search_nests_and_clones(iris):
    space = {"tol": Real(1e-5, 1e-2, log=True)}
    search = MetaSearchCV(LogisticRegression(), space, n_iter=2, cv=2, random_state=0)
    assert search.param_distributions is space
    assert clone(search).param_distributions == space
    pipeline = make_pipeline(StandardScaler(), search)
    probabilities = cross_val_predict(pipeline, *iris, cv=2, method="predict_proba")
    assert accuracy_score(iris[1], probabilities.argmax(axis=1)) > 0.8


def test_methods_exist_where_the_estimator_has_them():
    classifier, regressor = MetaSearchCV(SVC(), C), MetaSearchCV(Ridge(), {})
    assert is_classifier(classifier)
    assert is_regressor(regressor)
    assert hasattr(classifier, "decision_function")
    assert not hasattr(classifier, "predict_proba")
    assert not hasattr(classifier.set_params(refit=False), "predict")


def test_scikit_learns_callbacks_hear_the_same_tasks(iris):
    class Recorder(pytest.importorskip("sklearn.callback").FitCallback):
        def __init__(self):
            self.tasks = []

        def setup(self, estimator, context):
            self.tasks.append("setup")

        def teardown(self, estimator, context):
            self.tasks.append("teardown")

        def on_fit_task_begin(self, estimator, context):
            self.tasks.append(f"begin {context.task_name}")

        def on_fit_task_end(self, estimator, context):
            self.tasks.append(f"end {context.task_name}")

    ours, theirs = Recorder(), Recorder()
    MetaSearchCV(SVC(), C, n_iter=2, cv=2).set_callbacks(ours).fit(*iris)
    RandomizedSearchCV(SVC(), C, n_iter=2, cv=2).set_callbacks(theirs).fit(*iris)
    assert ours.tasks == theirs.tasks


@pytest.mark.skipif(parse_version(sklearn.__version__) < parse_version("1.10"), reason="New there")
@pytest.mark.parametrize("routing", [False, True])
def test_callbacks_get_the_same_metadata(iris, routing):
    class Weighing(pytest.importorskip("sklearn.callback").FitCallback):
        def __init__(self):
            self.seen = []

        def setup(self, estimator, context): ...

        def teardown(self, estimator, context): ...

        def on_fit_task_begin(self, estimator, context): ...

        def on_fit_task_end(self, estimator, context, *, sample_weight=None):
            total = None if sample_weight is None else sum(sample_weight)
            self.seen.append((context.task_name, context.max_subtasks, total))

    def seen(kind):
        callback, model, scoring = Weighing(), SVC(), make_scorer(accuracy_score)
        if routing:
            callback.set_on_fit_task_end_request(sample_weight=True)
            model.set_fit_request(sample_weight=True)
            scoring.set_score_request(sample_weight=False)
        search = kind(model, C, n_iter=2, cv=2, scoring=scoring).set_callbacks(callback)
        search.fit(*iris, sample_weight=np.arange(1, 151))
        return callback.seen

    with sklearn.config_context(enable_metadata_routing=routing):
        assert seen(MetaSearchCV) == seen(RandomizedSearchCV)


@pytest.mark.parametrize(("in_pipeline", "n_jobs"), [(False, 1), (True, 1), (False, 2)])
def test_callbacks_on_the_inner_estimator_are_linked_to_the_search(iris, in_pipeline, n_jobs):
    ScoringMonitor = pytest.importorskip("sklearn.callback").ScoringMonitor

    def logged(kind, n_jobs=1):
        is_1_9 = "scoring" in inspect.signature(ScoringMonitor).parameters
        monitor = ScoringMonitor(**{"scoring" if is_1_9 else "scoring_train": "accuracy"})
        model, grid = LogisticRegression(solver="lbfgs").set_callbacks(monitor), {"tol": [0.1, 0.2]}
        if in_pipeline:
            model, grid = Pipeline([("a", StandardScaler()), ("b", model)]), {"b__tol": grid["tol"]}
        kind(model, grid, n_iter=2, cv=2, n_jobs=n_jobs).fit(*iris)
        logs = monitor.get_logs()
        return sorted(row["task_name"] for row in (logs.data if is_1_9 else logs.train_scores))

    assert logged(MetaSearchCV, n_jobs) == logged(RandomizedSearchCV)


CHECKED = [
    MetaSearchCV(Ridge(), {"alpha": Real(0.1, 1)}, n_iter=2, cv=2, error_score="raise"),
    MetaSearchCV(LogisticRegression(), {"tol": [0.1, 0.01]}, cv=2, error_score="raise"),
]
CHECKS = parametrize_with_checks(CHECKED)


@pytest.mark.filterwarnings("ignore")  # The checks provoke warnings on purpose.
# Listed, because scikit-learn 1.6 passes a generator, of which pytest warns.
@pytest.mark.parametrize(CHECKS.args[0], list(CHECKS.args[1]), **CHECKS.kwargs)
def test_estimator_checks(estimator, check):
    check(estimator)
