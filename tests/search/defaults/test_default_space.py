import subprocess
import sys
from inspect import signature

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin, clone, is_regressor
from sklearn.calibration import CalibratedClassifierCV
from sklearn.cluster import FeatureAgglomeration
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor, make_column_selector
from sklearn.datasets import make_classification
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.ensemble import (
    AdaBoostClassifier,
    BaggingClassifier,
    GradientBoostingRegressor,
    RandomForestRegressor,
    StackingRegressor,
    VotingRegressor,
)
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.feature_selection import RFE, SelectFromModel, SelectKBest, SelectPercentile
from sklearn.frozen import FrozenEstimator
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge, SGDClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils import all_estimators

import skmeta
from skmeta.search import Integer, Real, default_space
from skmeta.search.defaults._table import TABLE
from skmeta.spaces import Space

X, y = make_classification(60, 12, n_informative=4, n_redundant=0, flip_y=0.1, random_state=0)
TEXTS = [f"the {'red fox' if label else 'blue jay'} number {i % 7}" for i, label in enumerate(y)]
SCIKIT_LEARN = dict(all_estimators())
CLASSES = sorted(
    {
        (key.partition(":")[0], name.replace("*", task))
        for key, row in TABLE.items()
        for name in key.split()[1:]
        for task in ("Classifier", "Regressor")
        if row
    }
)
QUIET = {
    "lightgbm": {"verbose": -1, "n_jobs": 1},
    "xgboost": {"n_jobs": 1},
    "catboost": {"verbose": 0, "thread_count": 1, "allow_writing_files": False},
}
# The number of rounds changes only how long a fit takes.
ROUNDS = ("n_estimators", "iterations")


def make(package, name, **params):
    kind = SCIKIT_LEARN[name] if package == "sklearn" else None
    kind = kind or getattr(pytest.importorskip(package), name)
    if name in ("RFE", "SelectFromModel"):
        params["estimator"] = Ridge()
    model = kind(**QUIET.get(package, {}), **params)
    return model.set_params(random_state=0) if "random_state" in model.get_params() else model


def fit_candidates(estimator, X, y, n_random=2):
    """Fit two opposite corners of the space and a few random candidates. Warnings are errors."""
    space = Space(default_space(estimator, X, y))
    corners = np.outer([-1, 1], np.ones(space.dim))
    for point in [*corners, *np.random.default_rng(0).uniform(-1, 1, (n_random, space.dim))]:
        params = space.decode(point).params
        for name, value in params.items():
            if name.endswith(ROUNDS) or (name == "max_iter" and "learning_rate" in params):
                params[name] = min(value, 5)
        model = clone(estimator).set_params(**params).fit(X, y)
        output = model.predict(X) if hasattr(model, "predict") else model.transform(X)
        assert output.shape[0] == len(y)
        assert output.size


@pytest.mark.parametrize(("package", "name"), CLASSES)
def test_candidates_of_every_listed_class_can_be_fitted(package, name):
    estimator = make(package, name)
    inputs = np.abs(X).round() if name.endswith("NB") or name == "TfidfTransformer" else X
    inputs = TEXTS if name.endswith("Vectorizer") else inputs
    target = y + np.abs(X[:, 0]) if is_regressor(estimator) else y
    if name.startswith("MLP"):  # Like its defaults, few candidates converge within max_iter.
        estimator.set_params(tol=0.1, n_iter_no_change=1)
    fit_candidates(estimator, inputs, target, n_random=0 if package == "skmeta" else 2)


@pytest.mark.parametrize(("package", "name"), CLASSES)
def test_no_parameter_is_deprecated(package, name):
    estimator = make(package, name)
    params = estimator.get_params()
    assert "deprecated" not in [params.get(name) for name in default_space(estimator)]


def test_every_parameter_of_the_table_exists_in_a_class_of_its_row():
    """A misspelt name would be left out silently. Only LogisticRegression's alpha is new."""
    for key, row in TABLE.items():
        if key.startswith(("sklearn", "skmeta")):
            names = [name.replace("*", "Classifier") for name in key.split()[1:]]
            classes = [SCIKIT_LEARN.get(name) or getattr(skmeta, name) for name in names]
            known = {name for kind in classes for name in signature(kind).parameters}
            new = {"alpha"} if key == "sklearn: LogisticRegression" else set()
            assert {param.name for param in row} <= known | new


@pytest.mark.parametrize(
    ("package", "name", "params", "absent", "present"),
    [
        ("sklearn", "SVC", {"kernel": "linear"}, "gamma degree kernel", "C"),
        ("sklearn", "SVC", {"kernel": "poly"}, "gamma", "C degree"),
        ("sklearn", "SGDClassifier", {"penalty": "elasticnet"}, "penalty eta0", "l1_ratio"),
        ("sklearn", "KNeighborsClassifier", {"metric": "cosine"}, "p", "n_neighbors"),
        ("sklearn", "RandomForestClassifier", {"max_features": 1}, "max_features", "criterion"),
        ("sklearn", "RandomForestRegressor", {"max_features": 1}, "max_features criterion", ""),
        ("sklearn", "RandomForestRegressor", {"n_estimators": 100}, "", "n_estimators"),
        ("lightgbm", "LGBMClassifier", {"boosting_type": "goss"}, "subsample subsample_freq", ""),
        ("lightgbm", "LGBMClassifier", {"subsample": 0.7}, "subsample subsample_freq", ""),
        ("lightgbm", "LGBMClassifier", {"min_data_in_leaf": 3}, "min_child_samples", "subsample"),
        ("xgboost", "XGBClassifier", {"eta": 0.1, "max_depth": 2}, "learning_rate max_depth", ""),
        ("catboost", "CatBoostClassifier", {"n_estimators": 3}, "iterations", "depth"),
    ],
)
def test_it_follows_what_the_user_has_set(package, name, params, absent, present):
    estimator = make(package, name, **params)
    space = default_space(estimator)
    assert space.keys().isdisjoint(absent.split())
    assert space.keys() >= set(present.split())
    fit_candidates(estimator, X, y, n_random=0)


def test_a_linear_booster_gets_no_parameters_of_trees():
    space = default_space(make("xgboost", "XGBRegressor", booster="gblinear"))
    assert list(space) == ["n_estimators", "learning_rate", "reg_lambda"]


def test_logistic_regression_has_one_strength_under_its_current_name():
    name = "alpha" if "alpha" in LogisticRegression().get_params() else "C"
    assert list(default_space(LogisticRegression())) == [name, "max_iter"]
    with pytest.raises(ValueError, match="parameters that you have set"):
        default_space(LogisticRegression(C=3))


def test_it_reaches_through_pipelines_and_column_transformers():
    table = pd.DataFrame({"text": TEXTS, "a": X[:, 0], "b": X[:, 1], "kind": ["u", "v"] * 30})
    numbers = make_pipeline(SimpleImputer(), SelectKBest())
    inputs = ColumnTransformer(
        [
            ("words", TfidfVectorizer(), "text"),
            ("numbers", numbers, make_column_selector(dtype_include="number")),
            ("kinds", OneHotEncoder(), ["kind"]),
            ("unused", "drop", []),
        ]
    )
    model = CalibratedClassifierCV(OneVsRestClassifier(SVC(kernel="linear")), cv=2)
    pipeline = Pipeline([("inputs", inputs), ("nothing", "passthrough"), ("model", model)])
    space = default_space(pipeline, table, y)
    assert set(space) == {
        *(f"inputs__words__{name}" for name in ("ngram_range", "min_df", "sublinear_tf")),
        "inputs__numbers__simpleimputer__strategy",
        "inputs__numbers__selectkbest__k",
        "model__estimator__estimator__C",
    }
    assert space["inputs__numbers__selectkbest__k"] == Integer(1, 2, log=True)
    fit_candidates(pipeline, table, y)


@pytest.mark.parametrize(
    ("estimator", "names"),
    [
        (TransformedTargetRegressor(Ridge()), {"regressor__alpha"}),
        (VotingRegressor([("a", Ridge()), ("b", GaussianProcessRegressor())]), {"a__alpha"}),
        (StackingRegressor([("a", Ridge())], Ridge()), {"a__alpha", "final_estimator__alpha"}),
        (FeatureUnion([("a", PCA()), ("b", "drop")]), {"a__n_components"}),
        (make_pipeline(SelectKBest(), LinearRegression()), {"selectkbest__k"}),
        (make_pipeline(RFE(Ridge()), LinearRegression()), {"rfe__n_features_to_select"}),
        (make_pipeline(FrozenEstimator(PCA().fit(X)), Ridge()), {"ridge__alpha"}),
        (
            VotingRegressor([("a", Ridge()), ("b", GridSearchCV(Ridge(), {"alpha": [1]}))]),
            {"a__alpha"},
        ),
        (
            AdaBoostClassifier(DecisionTreeClassifier(max_depth=2, criterion="entropy")),
            {"n_estimators", "learning_rate", "estimator__min_samples_leaf"},
        ),
    ],
)
def test_it_reaches_through_meta_estimators(estimator, names):
    assert set(default_space(estimator)) == names


@pytest.mark.parametrize(
    "steps",
    [
        [SelectKBest(k=4), PCA(3)],
        [SelectKBest(), PCA(3)],
        [PCA(), SelectKBest()],
        [SelectKBest(), TruncatedSVD()],
        [SelectPercentile(), PCA()],
        [SelectFromModel(Ridge())],
        [PCA(), SelectPercentile()],
        [SelectKBest(), SelectPercentile(percentile=50)],
        [SelectKBest(), FeatureAgglomeration(5)],
        [FunctionTransformer(sparse.csr_array), SelectKBest(), PCA()],
        [FunctionTransformer(sparse.csr_array), PCA()],
        [PCA(svd_solver="arpack")],
    ],
)
def test_no_step_gets_too_few_columns_or_rows(steps):
    fit_candidates(make_pipeline(*steps, KNeighborsClassifier()), X[:24], y[:24], n_random=3)


def test_a_selector_is_searched_before_steps_that_take_any_width():
    pipeline = make_pipeline(SelectKBest(), StandardScaler(), PCA(), SVC())
    assert default_space(pipeline, X[:, :4], y)["selectkbest__k"] == Integer(1, 4, log=True)
    assert "min_df" not in default_space(TfidfVectorizer(max_df=0.9))


@pytest.mark.parametrize("max_samples", [12, 0.2])
def test_a_bagged_model_has_the_ranges_of_its_sample(max_samples):
    bagging = BaggingClassifier(KNeighborsClassifier(), max_samples=max_samples)
    assert default_space(bagging, X, y)["estimator__n_neighbors"].high == 4


def test_a_vocabulary_is_not_narrowed_below_what_a_selector_asks_for():
    pipeline = make_pipeline(TfidfVectorizer(), SelectKBest(), SGDClassifier(random_state=0))
    space = default_space(pipeline, TEXTS, y)
    assert "tfidfvectorizer__min_df" not in space
    assert space["selectkbest__k"] == Integer(1, 5, log=True)  # 90% of six words


def test_ranges_follow_the_units_of_the_data():
    plain = default_space(SVR())
    assert default_space(SVR(), X / X.std() / 2, X[:, 0] / X[:, 0].std()) == plain
    wide_X, wide_y = 1e4 * X / X.std(), 1e3 * X[:, 0] / X[:, 0].std()
    assert default_space(SVR(), wide_X, wide_y) == {
        "C": Real(10, 1e5, log=True),
        "epsilon": Real(10, 1e3, log=True),
        "gamma": Real(1e-11, 1e-6, log=True),  # "scale" is 1 / (12 * 1e8)
    }
    scaled = TransformedTargetRegressor(
        make_pipeline(StandardScaler(), SVR()), transformer=StandardScaler()
    )
    assert list(default_space(scaled, wide_X, wide_y).values()) == list(plain.values())


def test_a_forest_on_wide_data_can_reach_the_square_root_of_its_columns():
    space = default_space(RandomForestRegressor(), sparse.csr_array((5, 40_000)), np.arange(5))
    assert space["max_features"].low < 200 / 40_000


def test_neither_the_data_nor_the_estimator_nor_the_table_is_changed():
    pipeline, given = make_pipeline(StandardScaler(copy=False), SelectKBest(), SVC()), X.copy()
    default_space(pipeline, given, y)
    assert (given == X).all()
    assert not hasattr(pipeline[0], "mean_")
    default_space(KNeighborsClassifier())["weights"].pop()
    assert default_space(KNeighborsClassifier())["weights"] == ["uniform", "distance"]


def test_steps_are_fitted_only_for_a_range_that_depends_on_the_data():
    calls = []
    step = FunctionTransformer(lambda X: calls.append(1) or X)
    default_space(make_pipeline(step, Ridge()), X, y)
    assert not calls
    default_space(make_pipeline(step, SelectKBest(), SVC()), X, y)
    assert len(calls) == 1


def test_a_step_that_fails_leaves_the_ranges_without_data():
    pipeline = make_pipeline(FunctionTransformer(lambda X: 1 / 0), SelectKBest(), SVC())
    assert default_space(pipeline, X, y) == default_space(pipeline)


def test_a_subclass_has_its_bases_ranges_for_the_parameters_that_it_keeps():
    class Stumps(GradientBoostingRegressor):
        def __init__(self, learning_rate=0.3):
            super().__init__(learning_rate=learning_rate, max_depth=1)

    assert list(default_space(Stumps())) == ["learning_rate"]


class Smoother(RegressorMixin, BaseEstimator):
    def __init__(self, width=2.0):
        self.width = width

    def fit(self, X, y):
        return self

    def predict(self, X):
        return np.zeros(len(X))


def test_an_unknown_model_gets_an_example_with_its_own_parameter():
    with pytest.raises(ValueError, match="no default search space for Smoother") as error:
        default_space(make_pipeline(SimpleImputer(), Smoother()))
    assert '{"smoother__width": Real(0.2, 20, log=True)}' in str(error.value)
    with pytest.raises(ValueError, match="no default search space for Smoother"):
        default_space(make_pipeline(RFE(Ridge()), VotingRegressor([("a", Ridge())]), Smoother()))
    with pytest.raises(TypeError, match="estimator instance"):
        default_space(Ridge)


def test_no_optional_library_is_imported():
    code = (
        "import sys; from sklearn.svm import SVC; from skmeta.search import default_space;"
        "default_space(SVC());"
        "print({'lightgbm', 'xgboost', 'catboost', 'skmeta.estimators'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
