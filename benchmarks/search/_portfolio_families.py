"""The model families that have a portfolio: what is drawn for each, and how it is scored."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from sklearn import ensemble, neural_network, svm
from sklearn.metrics import roc_auc_score, root_mean_squared_error
from sklearn.model_selection import train_test_split

from benchmarks._data import PORTFOLIO_KEEL, PORTFOLIO_TABLES, load
from benchmarks.search._tasks import for_trees, standardised
from skmeta.search import Integer, Real

TABLES = {
    task: [name for name, table in PORTFOLIO_TABLES.items() if table.task == task]
    for task in ("classification", "regression")
}
TABLES["classification"] += PORTFOLIO_KEEL
MAX_TRAINING_SHARE, MAX_TEST_ROWS = 0.7, 2_000
# One fit of a booster is scored after each of these numbers of rounds.
ROUNDS = (12, 18, 25, 35, 50, 70, 100, 140, 200, 280, 400)
N_TREES = 60
# So few trees give some rows a probability of 0, which more trees would not.
MIN_PROBABILITY = 1e-3


@dataclass
class Split:
    classify: bool
    X: np.ndarray
    X_test: np.ndarray
    y: np.ndarray
    y_test: np.ndarray

    def loss(self, model):
        """RMSE or log loss. For a model without probabilities, 1 - AUC or else the error rate."""
        if not self.classify:
            return root_mean_squared_error(self.y_test, model.predict(self.X_test))
        if hasattr(model, "predict_proba"):
            of_truth = model.predict_proba(self.X_test)[np.arange(len(self.y_test)), self.y_test]
            return -np.log(np.maximum(of_truth, MIN_PROBABILITY)).mean()
        if self.y.max() == 1:
            return 1 - roc_auc_score(self.y_test, model.decision_function(self.X_test))
        return 1 - model.score(self.X_test, self.y_test)


@cache
def split(table, n_rows, prepare):
    X, y = load(table)
    classify = table in TABLES["classification"]
    y = np.unique(y, return_inverse=True)[1] if classify else (y - y.mean()) / y.std()
    n_rows = min(n_rows, int(MAX_TRAINING_SHARE * len(y)))
    X, X_test, y, y_test = train_test_split(
        X,
        y,
        train_size=n_rows,
        test_size=min(MAX_TEST_ROWS, len(y) - n_rows),
        stratify=y if classify else None,
        random_state=0,
    )
    inputs = prepare(None, {})[0]["inputs"].fit(X)
    X, X_test = (np.asarray(inputs.transform(rows), float) for rows in (X, X_test))
    return Split(classify, X, X_test, y, y_test)


def at_rounds(curves):
    """A booster's test losses after each of `ROUNDS`, from its record of one metric on one set."""
    ((curve,),) = (by_metric.values() for by_metric in curves.values())
    return [curve[min(n, len(curve)) - 1] for n in ROUNDS]


def lightgbm(data, params):
    from lightgbm import LGBMClassifier, LGBMRegressor

    model = LGBMClassifier() if data.classify else LGBMRegressor(metric="rmse")
    model.set_params(n_estimators=ROUNDS[-1], subsample_freq=1, **params)
    model.set_params(n_jobs=1, verbose=-1, random_state=0)
    return at_rounds(model.fit(data.X, data.y, eval_set=[(data.X_test, data.y_test)]).evals_result_)


def xgboost(data, params):
    from xgboost import XGBClassifier, XGBRegressor

    kind = XGBClassifier if data.classify else XGBRegressor
    model = kind(n_estimators=ROUNDS[-1], n_jobs=1, random_state=0, **params)
    model.fit(data.X, data.y, eval_set=[(data.X_test, data.y_test)], verbose=False)
    return at_rounds(model.evals_result())


def catboost(data, params):
    from catboost import CatBoostClassifier, CatBoostRegressor

    kind = CatBoostClassifier if data.classify else CatBoostRegressor
    model = kind(ROUNDS[-1], thread_count=1, verbose=0, allow_writing_files=False, **params)
    model.fit(data.X, data.y, eval_set=(data.X_test, data.y_test))
    return at_rounds({"test": model.get_evals_result()["validation"]})


def scikit_learn(classifier, regressor, **fixed):
    def score(data, params):
        model = (classifier if data.classify else regressor)(**fixed, **params)
        return [data.loss(model.fit(data.X, data.y))]

    return score


def support_vectors(data, params):
    """`gamma` is a multiple of scikit-learn's "scale"."""
    params = params | {"gamma": params["gamma"] / (data.X.shape[1] * data.X.var())}
    return scikit_learn(svm.SVC, svm.SVR)(data, params)


@dataclass
class Family:
    score: Callable  # From a split and parameters to a test loss for each number of rounds
    ranges: dict
    n_drawn: int  # Configurations drawn from the ranges
    n_refined: int  # Further ones, drawn near the best so far
    sizes: tuple = (500, 5_000)  # Training rows; each size gets its own portfolio
    prepare: Callable = for_trees
    rounds: str | None = None
    regression_ranges: dict = field(default_factory=dict)


LEARNING_RATE = Real(0.02, 0.15, log=True)
FOREST = {"max_features": Real(0.15, 1), "min_samples_leaf": Integer(1, 20, log=True)}
TREES = {"n_estimators": N_TREES, "random_state": 0}
FAMILIES = {
    "lightgbm": Family(
        lightgbm,
        {
            "learning_rate": LEARNING_RATE,
            "num_leaves": Integer(4, 64, log=True),
            "min_child_samples": Integer(2, 60, log=True),
            "colsample_bytree": Real(0.25, 1),
            "subsample": Real(0.5, 1),
            "reg_lambda": Real(0.01, 30, log=True),
        },
        n_drawn=16,
        n_refined=18,
        rounds="n_estimators",
    ),
    "xgboost": Family(
        xgboost,
        {
            "learning_rate": LEARNING_RATE,
            "max_depth": Integer(2, 9),
            "min_child_weight": Real(0.2, 30, log=True),
            "colsample_bytree": Real(0.25, 1),
            "subsample": Real(0.5, 1),
            "reg_lambda": Real(0.01, 30, log=True),
        },
        n_drawn=16,
        n_refined=6,
        rounds="n_estimators",
    ),
    "random forest": Family(
        scikit_learn(ensemble.RandomForestClassifier, ensemble.RandomForestRegressor, **TREES),
        FOREST,
        n_drawn=8,
        n_refined=3,
        sizes=(500, 3_000),
    ),
    "extra trees": Family(
        scikit_learn(ensemble.ExtraTreesClassifier, ensemble.ExtraTreesRegressor, **TREES),
        FOREST,
        n_drawn=8,
        n_refined=3,
        sizes=(500, 3_000),
    ),
    "svm": Family(
        support_vectors,
        {"C": Real(0.1, 50, log=True), "gamma": Real(0.02, 5, log=True)},
        regression_ranges={"epsilon": Real(0.02, 0.5, log=True)},
        n_drawn=16,
        n_refined=3,
        sizes=(1_500,),
        prepare=standardised,
    ),
    "mlp": Family(
        scikit_learn(neural_network.MLPClassifier, neural_network.MLPRegressor, random_state=0),
        {
            "hidden_layer_sizes": Integer(16, 128, log=True),
            "alpha": Real(0.01, 10, log=True),
            "learning_rate_init": Real(1e-3, 0.02, log=True),
        },
        n_drawn=8,
        n_refined=6,
        sizes=(1_500,),
        prepare=standardised,
    ),
    "catboost": Family(
        catboost,
        {
            "learning_rate": Real(0.03, 0.2, log=True),
            "depth": Integer(3, 7),
            "l2_leaf_reg": Real(0.5, 20, log=True),
        },
        n_drawn=8,
        n_refined=0,
        sizes=(2_000,),
        rounds="iterations",
    ),
}
# These borrow another family's portfolio, and are only timed.
BORROWERS = {
    "histogram boosting": (
        "lightgbm",
        ensemble.HistGradientBoostingClassifier,
        ensemble.HistGradientBoostingRegressor,
    ),
    "gradient boosting": (
        "xgboost",
        ensemble.GradientBoostingClassifier,
        ensemble.GradientBoostingRegressor,
    ),
}
