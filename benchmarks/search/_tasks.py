"""Ten tuning tasks on real tables: a pipeline, its search space and a loss each.

The numbers of training rows let TPE try a few dozen candidates in the time budget.
"""

from dataclasses import dataclass
from functools import cache

from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn.base import clone, is_classifier
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
    RandomForestClassifier,
)
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, SGDRegressor
from sklearn.metrics import get_scorer
from sklearn.model_selection import KFold, StratifiedKFold, train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, StandardScaler
from sklearn.svm import SVR
from xgboost import XGBRegressor

from benchmarks._data import load
from skmeta.search import Integer, Real

N_FOLDS = 3
MAX_HELD_OUT_ROWS = 5_000
STRINGS = make_column_selector(dtype_exclude="number")
NUMBERS = make_column_selector(dtype_include="number")


def step(name, space):
    return {f"{name}__{key}": values for key, values in space.items()}


def for_trees(model, space):
    """Strings are ordinal encoded, and missing values stay."""
    codes = OrdinalEncoder(handle_unknown="use_encoded_value", unknown_value=-1)
    inputs = make_column_transformer((codes, STRINGS), remainder="passthrough")
    return Pipeline([("inputs", inputs), ("model", model)]), step("model", space)


def standardised(model, space):
    """Strings are one-hot encoded, and numbers are imputed and scaled."""
    inputs = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore", max_categories=20, sparse_output=False), STRINGS),
        (make_pipeline(SimpleImputer(strategy="median"), StandardScaler()), NUMBERS),
    )
    return Pipeline([("inputs", inputs), ("model", model)]), step("model", space)


def choice_of(*alternatives):
    pipeline, _ = standardised(*alternatives[0])
    return pipeline, [{"model": [model], **step("model", space)} for model, space in alternatives]


ROUNDS = Integer(10, 500, log=True)
LEARNING_RATE = Real(0.01, 0.5, log=True)
L2_WEIGHT = Real(1e-3, 100, log=True)
HISTOGRAM_BOOSTING = {
    "max_iter": ROUNDS,
    "learning_rate": LEARNING_RATE,
    "max_leaf_nodes": Integer(4, 128, log=True),
    "min_samples_leaf": Integer(2, 100, log=True),
    "l2_regularization": L2_WEIGHT,
    "max_features": Real(0.3, 1),
}
LIGHTGBM = {
    "n_estimators": ROUNDS,
    "learning_rate": LEARNING_RATE,
    "num_leaves": Integer(4, 128, log=True),
    "min_child_samples": Integer(2, 100, log=True),
    "reg_lambda": L2_WEIGHT,
    "colsample_bytree": Real(0.3, 1),
}
XGBOOST = {
    "n_estimators": ROUNDS,
    "learning_rate": LEARNING_RATE,
    "max_depth": Integer(2, 10),
    "min_child_weight": Real(0.1, 100, log=True),
    "reg_lambda": L2_WEIGHT,
    "subsample": Real(0.5, 1),
    "colsample_bytree": Real(0.3, 1),
}
FOREST = {
    "n_estimators": Integer(10, 200, log=True),
    "max_features": Real(0.1, 1),
    "min_samples_leaf": Integer(1, 50, log=True),
    "criterion": ["gini", "entropy"],
}
SUPPORT_VECTORS = {
    "C": Real(0.01, 100, log=True),
    "gamma": Real(1e-3, 1, log=True),
    "epsilon": Real(0.01, 1, log=True),
}
NETWORK = {
    "hidden_layer_sizes": Integer(8, 128, log=True),
    "activation": ["relu", "tanh"],
    "alpha": Real(1e-5, 10, log=True),
    "learning_rate_init": Real(1e-4, 0.1, log=True),
}
TEXT = (
    Pipeline(
        [
            ("words", TfidfVectorizer(analyzer="char_wb", ngram_range=(2, 3))),
            ("model", SGDRegressor(max_iter=50, random_state=0)),
        ]
    ),
    {
        **step("words", {"ngram_range": [(2, 3), (3, 4)], "min_df": [1, 3]}),
        "model__alpha": Real(1e-7, 1e-2, log=True),
        "model__eta0": Real(1e-3, 1, log=True),
        "model__penalty": ["l2", "l1", "elasticnet"],
        "model__loss": ["squared_error", "huber", "epsilon_insensitive"],
    },
)
MODELS = choice_of(
    (LogisticRegression(), {"C": Real(1e-3, 100, log=True)}),
    (KNeighborsClassifier(), {"n_neighbors": Integer(5, 200, log=True)}),
    (RandomForestClassifier(random_state=0), FOREST),
    (HistGradientBoostingClassifier(random_state=0), HISTOGRAM_BOOSTING),
)
ONE_THREAD = {"n_jobs": 1, "random_state": 0}

# Each task's table, training rows, pipeline and space.
TASKS = {
    "histogram boosting, HI": (
        "HI",
        3_000,
        *for_trees(HistGradientBoostingClassifier(random_state=0), HISTOGRAM_BOOSTING),
    ),
    "histogram boosting, Computers": (
        "Computers",
        3_000,
        *for_trees(HistGradientBoostingRegressor(random_state=0), HISTOGRAM_BOOSTING),
    ),
    "LightGBM, nlswork": (
        "nlswork",
        8_000,
        *for_trees(LGBMRegressor(verbose=-1, **ONE_THREAD), LIGHTGBM),
    ),
    "LightGBM, nassCDS": (
        "nassCDS",
        10_000,
        *for_trees(LGBMClassifier(verbose=-1, **ONE_THREAD), LIGHTGBM),
    ),
    "XGBoost, diamonds": ("diamonds", 10_000, *for_trees(XGBRegressor(**ONE_THREAD), XGBOOST)),
    "forest, email": ("email", 1_500, *for_trees(RandomForestClassifier(random_state=0), FOREST)),
    "SVR, CPS1988": ("CPS1988", 2_600, *standardised(SVR(), SUPPORT_VECTORS)),
    "MLP, deliveries": (
        "deliveries",
        2_000,
        *standardised(MLPRegressor(max_iter=60, random_state=0), NETWORK),
    ),
    "TF-IDF and SGD, tate_text": ("tate_text", 3_000, *TEXT),
    "four models, MplsStops": ("MplsStops", 4_000, *MODELS),
}


@dataclass
class Task:
    estimator: object
    space: object
    scoring: str
    X: object
    y: object
    folds: list
    X_held_out: object
    y_held_out: object

    def configured(self, params):
        return clone(self.estimator).set_params(**clone(params, safe=False))

    def held_out_loss(self, fitted):
        return -get_scorer(self.scoring)(fitted, self.X_held_out, self.y_held_out)

    def refit_loss(self, params):
        return self.held_out_loss(self.configured(params).fit(self.X, self.y))


@cache
def table(name):
    X, y = load(name)
    if name == "tate_text":
        X = X["title"].fillna("") + " " + X["medium"].fillna("")
    return X, y


def make_task(name, seed):
    """The seed draws the training rows, the held-out rows and the folds."""
    table_name, n_rows, estimator, space = TASKS[name]
    X, y = table(table_name)
    classify = is_classifier(estimator)
    if not classify:
        y = (y - y.mean()) / y.std()
    X, X_held_out, y, y_held_out = train_test_split(
        X,
        y,
        train_size=n_rows,
        test_size=min(MAX_HELD_OUT_ROWS, len(y) - n_rows),
        stratify=y if classify else None,
        random_state=seed,
    )
    splitter = (StratifiedKFold if classify else KFold)(N_FOLDS, shuffle=True, random_state=seed)
    scoring = "neg_log_loss" if classify else "neg_root_mean_squared_error"
    return Task(estimator, space, scoring, X, y, list(splitter.split(X, y)), X_held_out, y_held_out)
