"""Leading pipeline steps are fitted once per fold, and no score shows it."""

import os
import pickle
import threading

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import sparse
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.compose import make_column_transformer
from sklearn.datasets import make_regression
from sklearn.decomposition import PCA
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.feature_selection import SelectKBest, mutual_info_regression
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.metrics import make_scorer, r2_score
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    KernelCenterer,
    OneHotEncoder,
    StandardScaler,
    TargetEncoder,
)
from sklearn.random_projection import GaussianRandomProjection

from skmeta.search import MetaSearchCV, Real
from skmeta.search._cross_validation import Rows
from skmeta.search.reuse import CannotShare, Snapshot, StepCache, WatchedCopy, _steps

X, y = make_regression(60, 5, noise=20, random_state=0)
ALPHA = {"model__alpha": Real(0.1, 100, log=True)}


def local_class():
    """Workers cannot import a test module, but a local class travels whole."""

    class Counted(TransformerMixin, BaseEstimator):
        """Scales its input, and writes a line for each fit, from whichever process."""

        def __init__(self, log=None, factor=1):
            self.log = log
            self.factor = factor

        def fit(self, X, y=None):
            with open(self.log, "a") as file:
                print(os.getpid(), self.factor, np.sum(y), file=file)
            return self

        def transform(self, X):
            return X * self.factor

    return Counted


Counted = local_class()


class OwnNoise(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.shift_ = np.random.default_rng().normal()
        return self

    def transform(self, X):
        return X + self.shift_


class SeededNoise(TransformerMixin, BaseEstimator):
    def __init__(self, random_state=0):
        self.random_state = random_state

    def fit(self, X, y=None):
        self.rng_ = np.random.default_rng(self.random_state)
        return self

    def transform(self, X):
        return X + self.rng_.normal(size=X.shape)


@pytest.fixture
def log(tmp_path):
    return tmp_path / "fits"


def lines(log):
    return log.read_text().splitlines()


def search_of(*steps, space=ALPHA, model=None, **options):
    named = [(f"step{i}", step) for i, step in enumerate(steps)]
    pipeline = Pipeline([*named, ("model", model or Ridge())])
    options = {"n_iter": 6, "cv": 3, "refit": False, "random_state": 0} | options
    return MetaSearchCV(pipeline, space, **options)


def test_each_setting_of_a_step_is_fitted_once_per_fold(log, assert_exact):
    space = ALPHA | {"step2__factor": [2, 3]}
    search = search_of(Counted(log), "passthrough", Counted(log), space=space, n_iter=12).fit(X, y)
    assert len(lines(log)) == len(set(lines(log))) == 3 + 2 * 3
    assert_exact(search, X, y)


def test_a_continuous_parameter_ends_the_sharing(log, assert_exact):
    space = ALPHA | {"step1__factor": Real(2, 3)}
    search = search_of(Counted(log), Counted(log), Counted(log, 5), space=space).fit(X, y)
    assert len(lines(log)) == 3 + 2 * 6 * 3
    assert_exact(search, X, y)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_a_process_fits_a_step_once(log, backend, assert_exact):
    with joblib.parallel_config(backend):
        search = search_of(Counted(log), n_iter=12, n_jobs=2).fit(X, y)
    assert len(lines(log)) == len(set(lines(log)))
    if backend == "threading":
        assert len(lines(log)) == 3
    assert_exact(search, X, y)


@pytest.mark.parametrize(
    "step",
    [
        GaussianRandomProjection(3),
        PCA(3, svd_solver="randomized"),
        SelectKBest(mutual_info_regression, k=3),
        OwnNoise(),
        SeededNoise(None),
        FunctionTransformer(lambda X: X + np.random.default_rng().normal()),
    ],
)
def test_an_unseeded_step_and_those_after_it_are_not_shared(log, step):
    search_of(Counted(log, 2), step, Counted(log), n_iter=3).fit(X, y)
    assert [line.split()[1] for line in lines(log)].count("2") == 3
    assert len(lines(log)) == 3 + 3 * 3


@pytest.mark.parametrize("step", [PCA(3), GaussianRandomProjection(3, random_state=0)])
def test_a_step_that_draws_nothing_new_is_shared(log, step, assert_exact):
    search = search_of(step, Counted(log)).fit(X, y)
    assert len(lines(log)) == 3
    assert_exact(search, X, y)


def test_a_step_that_writes_to_its_input_spoils_nothing(assert_exact):
    def square_in_place(X):
        return np.square(X, out=X)

    steps = StandardScaler(), FunctionTransformer(square_in_place), StandardScaler(copy=False)
    space = ALPHA | {"step2__with_std": [True, False]}
    assert_exact(search_of(*steps, space=space, model=Ridge(copy_X=False)).fit(X, y), X, y)


def test_a_scoring_function_gets_the_whole_pipeline(log, assert_exact):
    def scoring(pipeline, X, y):
        return pipeline.score(X, y) - pipeline["step1"].factor * X.shape[1]

    search = search_of(PCA(2), Counted(log), SeededNoise(), scoring=scoring).fit(X, y)
    assert len(lines(log)) == 3
    assert_exact(search, X, y)


@pytest.mark.filterwarnings("ignore::FutureWarning")  # TargetEncoder's seed moves to its cv.
def test_training_rows_are_scored_by_transform_not_fit_transform(assert_exact):
    categories = np.arange(60)[:, None] % 7
    options = {"scoring": ["r2", "neg_mean_absolute_error"], "steer_by": "r2"}
    search = search_of(TargetEncoder(random_state=0), return_train_score=True, **options)
    assert_exact(search.fit(categories, y), categories, y)


def test_text_frames_and_kernels(assert_exact):
    texts = [f"word{i % 7} word{i % 5} word{i % 3}" for i in range(60)]
    space = ALPHA | {"step0__ngram_range": [(1, 1), (1, 2)]}
    assert_exact(search_of(TfidfVectorizer(), space=space).fit(texts, y), texts, y)

    frame = pd.DataFrame({"size": X[:, 0], "kind": list("abc") * 20})
    columns = make_column_transformer((OneHotEncoder(), ["kind"]), remainder="passthrough")
    assert_exact(search_of(columns).fit(frame, y), frame, y)

    K = rbf_kernel(X)
    search = search_of(KernelCenterer(), model=KernelRidge(kernel="precomputed"))
    assert_exact(search.fit(K, y), K, y)


def test_weights_reach_their_steps(assert_exact):
    weights = np.random.default_rng(0).random(60)
    params = {"step0__sample_weight": weights, "model__sample_weight": weights[::-1]}
    assert_exact(search_of(StandardScaler()).fit(X, y, **params), X, y, **params)
    with sklearn.config_context(enable_metadata_routing=True):
        scaler = StandardScaler().set_fit_request(sample_weight=True)
        model = Ridge().set_fit_request(sample_weight=False)
        scoring = make_scorer(r2_score).set_score_request(sample_weight=True)
        search = search_of(scaler, model=model, scoring=scoring).fit(X, y, sample_weight=weights)
        assert_exact(search, X, y, sample_weight=weights)


@pytest.mark.filterwarnings("ignore:Scoring failed")
def test_a_step_that_fails_on_held_out_rows_is_a_failure_of_scoring(assert_exact):
    categories = np.array([[9]] + [[0], [1]] * 29 + [[0]])
    search = search_of(OneHotEncoder(), error_score=-7).fit(categories, y)
    assert set(search.cv_results_["split0_test_score"]) == {-7}
    assert_exact(search, categories, y)


def test_alternatives_share_the_steps_that_they_set_alike(log, assert_exact):
    space = [ALPHA, {"model": [KernelRidge()], **ALPHA}, {"step0": [Counted(log, 2)], **ALPHA}]
    search = search_of(Counted(log), space=space, n_iter=9).fit(X, y)
    assert len(lines(log)) == 2 * 3
    assert_exact(search, X, y)


def test_folds_that_do_not_fit_in_memory_leave_the_others_shared(log, monkeypatch, assert_exact):
    wide = np.tile(X, 100)
    monkeypatch.setattr(_steps, "MAX_BYTES", int(2.5 * wide.nbytes))
    search = search_of(Counted(log)).fit(wide, y)
    assert len(lines(log)) == 2 + 6
    assert_exact(search, wide, y)


def test_the_cache_keeps_to_its_bound_and_evicts_the_least_recent(log, monkeypatch):
    train = Rows(np.zeros((100, 100)), y, {})
    monkeypatch.setattr(_steps, "MAX_BYTES", int(2.5 * train.X.nbytes))
    cache = StepCache()
    for factor in [1, 2, 1, 3, 1, 2]:
        cache.fit([("step", Counted(log, factor))], (factor,), 0, train, None)
        assert len(cache._entries) <= 2
    assert [line.split()[1] for line in lines(log)] == ["1", "2", "3", "2"]
    assert not pickle.loads(pickle.dumps(cache))._entries


@pytest.mark.parametrize(
    ("data", "write"),
    [
        (np.array([[np.nan, 1.0]]), lambda X: X.fill(0)),
        (np.array([["a", 1]], object), lambda X: X.fill("b")),
        (sparse.csr_array(([1.0, 2.0], [1, 0], [0, 2])), lambda X: X.data.fill(3)),
        (pd.DataFrame({"a": [1.0], "b": ["x"], "c": [2.0]}), lambda X: X.insert(0, "d", 1)),
        (pd.DataFrame({"a": [["x"]]}), lambda X: X["a"][0].append("y")),
        ([{"a": 1}], lambda X: X[0].clear()),
    ],
)
def test_a_copy_notices_writing_but_not_reading(data, write):
    before, copy = Snapshot(data), WatchedCopy(data)
    copy.value.sort_indices() if sparse.issparse(data) else np.asarray(copy.value)
    copy.check()
    write(copy.value)
    with pytest.raises(CannotShare):
        copy.check()
    assert before.matches(data)


def test_a_step_that_cannot_be_copied_is_fitted_as_usual(assert_exact):
    class Locked(StandardScaler):
        def fit(self, X, y=None):
            self.lock_ = threading.Lock()
            return super().fit(X)

    assert_exact(search_of(Locked(), ensemble=True).fit(X, y), X, y)


def test_frames_and_text_stay_shared_with_train_scores_and_several_metrics(log):
    class Logged(TfidfVectorizer):
        def fit_transform(self, texts, y=None):
            Counted(log).fit(None, 0)
            return super().fit_transform(texts)

    frame = pd.DataFrame({"text": [f"word{i % 7} word{i % 5}" for i in range(60)], "a": X[:, 0]})
    added = FunctionTransformer(lambda frame: frame.assign(b=frame["a"] ** 2))
    columns = make_column_transformer((Logged(), "text"), remainder="passthrough")
    options = {"scoring": ["r2", "neg_max_error"], "steer_by": "r2", "return_train_score": True}
    search_of(added, columns, **options).fit(frame, y)
    assert len(lines(log)) == 3
