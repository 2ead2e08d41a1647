"""Feature selection by a ranking whose length is tuned, beside a genetic search over subsets.

python -m benchmarks.search.feature_selection [METHOD ...] [--seeds N]
"""

import argparse
import random
import time
import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor
from sklearn.feature_selection import SelectFromModel, SelectKBest, f_classif, f_regression
from sklearn.metrics import mean_squared_error, zero_one_loss
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from threadpoolctl import threadpool_limits

from benchmarks._cache import Cache
from benchmarks._data import load_numeric
from benchmarks._table import print_table
from skmeta import MetaSearchCV
from skmeta.search import default_space

CLASSIFICATION = ["breast_cancer", "ionosphere", "phoneme", "vehicle"]
REGRESSION = ["Computers", "diabetes", "diamonds"]
MODELS = {"neighbours": (KNeighborsClassifier, KNeighborsRegressor), "SVM": (SVC, SVR)}
N_DECOYS, MAX_TRAINING_ROWS, MAX_ROWS, N_FOLDS = 40, 400, 2_400, 3
CACHE = Cache("search_feature_selection")


def with_decoys(table, seed):
    """Training and test rows, with shuffled copies of the table's columns among the real ones."""
    X, y = load_numeric(table, MAX_ROWS)
    rng = np.random.default_rng(seed)
    decoys = rng.permuted(X[:, rng.integers(X.shape[1], size=N_DECOYS)], axis=0)
    X = StandardScaler().fit_transform(rng.permutation(np.hstack([X, decoys]), axis=1))
    classify = table in CLASSIFICATION
    y = np.unique(y, return_inverse=True)[1] if classify else (y - y.mean()) / y.std()
    n_rows = min(MAX_TRAINING_ROWS, 2 * len(y) // 3)
    stratify = y if classify else None
    return train_test_split(X, y, train_size=n_rows, stratify=stratify, random_state=seed)


def all_columns(model, X, y, seed):
    return model.fit(X, y), X.shape[1]


def tuned_model(model, X, y, seed):
    return MetaSearchCV(model, n_iter=30, cv=N_FOLDS, random_state=seed).fit(X, y), X.shape[1]


def genetic(model, X, y, seed):
    """20 first subsets, and 40 in each of 7 generations."""
    from sklearn_genetic import GAFeatureSelectionCV

    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002 (it takes no random_state)
    search = GAFeatureSelectionCV(
        model, cv=N_FOLDS, population_size=20, generations=7, verbose=False
    ).fit(X, y)
    return search, search.support_.sum()


def by_f_test(model):
    return SelectKBest(f_classif if is_classifier(model) else f_regression)


def by_trees(model):
    trees = ExtraTreesClassifier if is_classifier(model) else ExtraTreesRegressor
    return SelectFromModel(trees(n_estimators=30, random_state=0))


def ranking(selector, model, X, y, seed, tune_model=False):
    pipeline = Pipeline([("select", selector(model)), ("model", model)])
    space = default_space(pipeline, X, y)
    if not tune_model:
        space = {name: values for name, values in space.items() if name.startswith("select")}
    n_iter = 30 if tune_model else 10
    search = MetaSearchCV(pipeline, space, n_iter=n_iter, cv=N_FOLDS, random_state=seed).fit(X, y)
    return search, search.best_estimator_["select"].get_support().sum()


METHODS = {
    "all columns": all_columns,
    "genetic": genetic,
    "F-test": partial(ranking, by_f_test),
    "trees": partial(ranking, by_trees),
    "all columns, tuned model": tuned_model,
    "trees, tuned model": partial(ranking, by_trees, tune_model=True),
}


def run(method, table, model, seed):
    X, X_test, y, y_test = with_decoys(table, seed)
    started = time.process_time()
    fitted, n_columns = METHODS[method](MODELS[model][table in REGRESSION](), X, y, seed)
    seconds = time.process_time() - started
    loss = mean_squared_error if table in REGRESSION else zero_one_loss
    return {"error": loss(y_test, fitted.predict(X_test)), "columns": n_columns, "seconds": seconds}


def results(method, cases):
    runs = {case: CACHE.run(method, case, run, method, *case) for case in cases}
    return pd.DataFrame(runs).T.rename_axis(["table", "model", "seed"])


def ratio(logs):
    """A geometric mean, with its standard error over the seeds."""
    by_seed = logs.groupby("seed").mean()
    mean = np.exp(by_seed.mean())
    return f"{mean:.2f} ± {mean * by_seed.sem():.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    tables = CLASSIFICATION + REGRESSION
    cases = list(product(tables, MODELS, range(options.seeds)))
    with threadpool_limits(1):
        runs = {method: results(method, cases) for method in ["all columns", *options.methods]}
    logs = {name: np.log(each.error / runs["all columns"].error) for name, each in runs.items()}
    print_table(
        ["method", "test error", "columns kept", "CPU seconds"],
        (
            [m, ratio(logs[m]), round(runs[m]["columns"].mean()), runs[m].seconds.mean()]
            for m in runs
        ),
        digits=2,
    )
    others = list(runs)[1:]
    print_table(["table", *others], ([t, *(ratio(logs[m].loc[t]) for m in others)] for t in tables))


if __name__ == "__main__":
    main()
