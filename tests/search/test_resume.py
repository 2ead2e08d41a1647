"""Which edits a checkpoint survives, and which it refuses."""

import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator
from sklearn.datasets import make_classification
from sklearn.ensemble import GradientBoostingRegressor, RandomForestClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from skmeta.search import Integer, MetaSearchCV, Real

X, y = make_classification(90, 4, n_redundant=0, shuffle=False, class_sep=2, random_state=0)
C = {"model__C": Real(0.1, 10, log=True)}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.db"


def search_of(step, model, path, space=C, **options):
    pipeline = Pipeline([("step", step), ("model", model)], memory=options.pop("memory", None))
    options = {"n_iter": 4, "cv": 3, "refit": False, "random_state": 0} | options
    return MetaSearchCV(pipeline, space, checkpoint=path, **options)


def times(search):
    """Equal only for fits that were not made again."""
    return search.cv_results_["mean_score_time"].tolist()


def assert_refused(search, path, reason, *data):
    content = path.read_bytes()
    with pytest.raises(ValueError, match=f"another job.*{reason}"):
        search.fit(*data or (X, y))
    assert path.read_bytes() == content


def test_an_edited_list_of_columns_is_refused_unless_trusted(path):
    columns = [2, 3]
    search = search_of(
        FunctionTransformer(lambda X: X[:, columns]), LinearSVC(random_state=0), path
    )
    first = times(search.fit(X, y))
    columns[:] = [0, 1]
    assert_refused(search, path, 'columns.*resume="trust"')
    assert times(search.set_params(resume="trust").fit(X, y)) == first
    # The trusted scores are not held against the mended code later.
    assert times(search.set_params(resume="check", n_iter=6).fit(X, y))[:4] == first
    assert times(search.fit(X, y))[:4] == first


@pytest.mark.parametrize("model", [LinearSVC(random_state=0), SVC(), SVC(random_state=0)])
def test_a_change_that_no_description_shows_is_found_by_fitting(path, tmp_path, model):
    file = tmp_path / "columns.txt"
    step = FunctionTransformer(lambda X: X[:, np.loadtxt(file, int)])
    search = search_of(step, model, path, scoring="roc_auc")
    file.write_text("2 3")
    search.fit(X, y)
    file.write_text("2 2")
    assert_refused(search, path, r"holds the score .* for model__C=.*trust")


def test_a_gross_change_is_found_under_an_unseeded_model_too(path, tmp_path):
    file = tmp_path / "columns.txt"
    step = FunctionTransformer(lambda X: X[:, np.loadtxt(file, int, ndmin=1)])
    search = search_of(step, DecisionTreeClassifier(), path, {"model__max_depth": [1, 2]})
    file.write_text("0")
    search.fit(np.column_stack([y, X[:, 3]]), y)
    file.write_text("1")
    assert_refused(search, path, "holds the score", np.column_stack([y, X[:, 3]]), y)


def test_an_edited_method_is_refused_although_the_best_scores_hold(path):
    def define(penalty):
        scope = {"BaseEstimator": BaseEstimator, "__name__": "__main__"}
        source = f"""class Model(BaseEstimator):
            def __init__(self, C=1): self.C = C
            def fit(self, X, y): self.fitted_ = True
            def score(self, X, y): return self.C - {penalty} * (self.C == 2)"""
        exec(source, scope)
        return search_of("passthrough", scope["Model"](), path, {"model__C": [1, 2, 3]})

    first = times(define(0.1).fit(X, y))
    assert times(define(0.1).fit(X, y)) == first
    assert_refused(define(0.2), path, r"Model\.score")


def test_a_frozen_step_counts_by_what_it_has_learnt(path):
    def search(n_rows):
        frozen = FrozenEstimator(StandardScaler().fit(X[:n_rows]))
        return search_of(frozen, LinearSVC(random_state=0), path, resume="trust")

    assert times(search(50).fit(X, y)) == times(search(50).fit(X, y))
    assert_refused(search(60), path, "estimator's steps")


def test_other_dtypes_are_other_data(path):
    frame = pd.DataFrame(X.round().astype(int))
    search = search_of("passthrough", LinearSVC(random_state=0), path).fit(frame, y)
    assert_refused(search, path, "data X", frame.astype("category"), y)


@pytest.mark.parametrize("scoring", ["accuracy", "neg_brier_score"])
def test_an_unseeded_estimator_resumes(path, scoring):
    space = {"model__max_depth": Integer(1, 9)}
    search = search_of("passthrough", RandomForestClassifier(3), path, space, scoring=scoring)
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(0)  # noqa: NPY002
    first = times(search.fit(X, y))
    for _ in range(5):
        assert times(search.fit(X, y)) == first
    np.random.set_state(state)  # noqa: NPY002


def test_a_noisy_scorer_that_counts_its_calls_resumes(path):
    class Noisy:
        n_calls = 0

        def __call__(self, model, X, y):
            self.n_calls += 1
            return np.random.default_rng().random()

    search = search_of("passthrough", LinearSVC(random_state=0), path, scoring=Noisy())
    assert times(search.fit(X, y)) == times(search.fit(X, y))


def test_settings_that_change_no_score_do_not_count(path, tmp_path):
    space = {"model__max_depth": [1, 2]}
    forest = RandomForestClassifier(3, random_state=0)
    first = search_of(StandardScaler(), forest, path, space).fit(X, y)
    forest = RandomForestClassifier(3, random_state=0, n_jobs=2, verbose=1).fit(X, y)
    second = search_of(StandardScaler(), forest, path, space, memory=str(tmp_path), verbose=3)
    assert times(second.fit(X, y)) == times(first)


def test_a_reused_callback_of_a_booster_does_not_count(path):
    lightgbm = pytest.importorskip("lightgbm")
    model = lightgbm.LGBMClassifier(n_estimators=5, verbose=-1, n_jobs=1)
    search = MetaSearchCV(model, {"learning_rate": Real(0.1, 1)}, n_iter=2, cv=2, checkpoint=path)
    params = {"eval_set": [(X, y)], "callbacks": [lightgbm.early_stopping(2, verbose=False)]}
    with warnings.catch_warnings(action="ignore"):  # Later versions rename eval_set.
        assert times(search.fit(X, y, **params)) == times(search.fit(X, y, **params))


def test_changed_ranges_keep_the_candidates_that_still_fit(bowl, bowl_search, rows, path):
    def tried(n_iter, high, kinds):
        space = {"a": Real(0, high), "b": Integer(0, 3 * high), "kind": kinds}
        bowl.fits = []
        search = bowl_search(space, n_iter=n_iter, checkpoint=path, resume="trust").fit(rows)
        return search.cv_results_["params"]

    first = tried(12, 2, ["x", "y", "z"])
    inside = [p for p in first if p["a"] <= 1 and p["b"] <= 3 and p["kind"] != "x"]
    narrowed = tried(len(inside) + 2, 1, ["z", "y"])
    assert 0 < len(inside) < 12
    assert narrowed[:-2] == inside
    assert len(bowl.fits) == 2 * 3
    assert tried(15, 3, ["w", "x", "y", "z"])[:14] == first + narrowed[-2:]
    assert len(bowl.fits) == 3


def sample(name, path):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(
            (Path(__file__).parents[1] / "samples" / f"search_{name}").read_text()
        )
    return path


def sample_search(path, **options):
    """The search that wrote the samples, with three candidates and no seed."""
    space = {"model__C": Real(0.1, 10), "model__kernel": ["linear", "rbf"]}
    options = {"space": space, "cv": 2, "random_state": None, "n_iter": 5} | options
    return search_of(StandardScaler(), SVC(random_state=0), path, **options)


# Sums of small whole numbers and halves, so that their digest is the same on every machine.
SAMPLE_X = np.column_stack([np.arange(40) % 7, np.arange(40) % 2 * 1.5 + np.arange(40) % 3])
SAMPLE_Y = np.arange(40) % 2
# By format: the stored three's C and times, and the two that the writing version tried next.
SAMPLE_C = {
    1: [3.9217446, 6.4299826, 4.5980295, 8.4184721, 5.118754],
    2: [4.3157041, 3.564947, 7.0833099, 1.7345248, 2.9948808],
}
SAMPLE_TIMES = {
    1: [0.022630334, 0.0008431673, 0.0009149313],
    2: [0.036927624, 0.022437284, 0.024964791],
}


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_search_goes_on_with_its_seed(path, version):
    sample(f"unseeded_v{version}.sql", path)
    search = sample_search(path, optimizer="surrogate").fit(SAMPLE_X, SAMPLE_Y)
    assert search.cv_results_["param_model__C"].tolist() == pytest.approx(SAMPLE_C[version])
    assert times(search)[:3] == pytest.approx(SAMPLE_TIMES[version])
    wider = {"model__C": Real(0.01, 99), "model__kernel": ["poly", "rbf", "linear"]}
    assert times(sample_search(path, space=wider).fit(SAMPLE_X, SAMPLE_Y)) == times(search)


def test_format_1_knows_its_real_numbers_but_not_its_choices_in_another_space(path):
    sample("unseeded_v1.sql", path)
    space = {"model__C": Real(0.01, 99), "model__kernel": ["rbf", "linear"]}
    assert_refused(sample_search(path, space=space), path, "old space", SAMPLE_X, SAMPLE_Y)
    assert_refused(sample_search(path, cv=4), path, "folds", SAMPLE_X, SAMPLE_Y)
    search = sample_search(path, space=space | {"model__kernel": ["linear", "rbf"]})
    assert times(search.fit(SAMPLE_X, SAMPLE_Y))[:3] == pytest.approx(SAMPLE_TIMES[1])


def rounds_search(path, most=30, **options):
    """The search with which release 0.2 stored four candidates, each at several rounds."""
    space = {"n_estimators": Integer(2, most), "learning_rate": Real(0.5, 1.9)}
    options = {"n_iter": 5, "cv": 2, "refit": False, "checkpoint": path} | options
    search = MetaSearchCV(GradientBoostingRegressor(random_state=0), space, **options)
    return search.fit(SAMPLE_X, np.arange(40) % 5)


def test_the_best_rounds_that_release_0_2_stored_need_no_fit(path, monkeypatch):
    fits, fit = [], GradientBoostingRegressor.fit
    counting = lambda model, X, y: fits.append(model) or fit(model, X, y)  # noqa: E731
    monkeypatch.setattr(GradientBoostingRegressor, "fit", counting)
    first = rounds_search(sample("rounds_v2.sql", path))
    assert first.cv_results_["param_n_estimators"][:4].tolist() == [2, 23, 2, 4]
    expected = [-1.67427029, -1.68189317, -1.21339497, -1.90384324]
    assert first.cv_results_["mean_test_score"][:4].tolist() == pytest.approx(expected)
    assert len(fits) == 1 + 2  # The check, and the new candidate
    for options in ({}, {"max_time": 1e6}, {"limits": {"score": (-100, None)}}):
        assert times(rounds_search(path, **options)) == times(first)


def test_stored_rounds_beyond_a_narrowed_range_give_way_to_fewer(path, assert_exact):
    whole = rounds_search(sample("rounds_v2.sql", path), n_iter=4).cv_results_
    for options in ({}, {"max_time": 1e6}):
        narrowed = rounds_search(path, most=15, n_iter=4, **options)
        rates = narrowed.cv_results_["param_learning_rate"]
        assert rates.tolist() == whole["param_learning_rate"].tolist()
        assert_exact(narrowed, SAMPLE_X, np.arange(40) % 5)
    assert times(rounds_search(path, n_iter=4)) == whole["mean_score_time"].tolist()


def test_text_that_was_stored_under_pandas_2_is_the_same_data_under_pandas_3(path):
    frame = pd.DataFrame({"town": [["York", "Leeds", "Hull", np.nan][i % 4] for i in range(40)]})
    model = make_pipeline(OneHotEncoder(sparse_output=False), GaussianNB())
    space, labels = {"gaussiannb__var_smoothing": Real(0.1, 1)}, pd.Series(["a", "b"] * 20)
    search = MetaSearchCV(model, space, n_iter=4, cv=2, checkpoint=sample("text_v2.sql", path))
    tried = search.fit(frame, labels).cv_results_["param_gaussiannb__var_smoothing"]
    assert tried[:3].tolist() == pytest.approx([0.42564769, 0.52896746, 0.33284037])
    assert_refused(search, path, "data X", frame.replace("Hull", "Bath"), labels)
