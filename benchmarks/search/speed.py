"""What a search costs besides its fits, and what shared steps save.

python -m benchmarks.search.speed overhead
python -m benchmarks.search.speed text
"""

import argparse
import time

import numpy as np
import optuna
from sklearn.base import BaseEstimator
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import Ridge
from sklearn.model_selection import RandomizedSearchCV
from sklearn.pipeline import Pipeline

from benchmarks._table import print_table
from benchmarks.search._peers import suggest_params
from benchmarks.search._tasks import TEXT, table
from skmeta import MetaSearchCV
from skmeta.search import Integer, Real

SPACE = {
    "a": Real(1e-3, 1e3, log=True),
    "b": Real(0, 1),
    "c": Real(0, 1),
    "d": Integer(1, 50),
    "e": Integer(1, 10),
    "kind": ["x", "y", "z"],
}


class Instant(BaseEstimator):
    """Six parameters, and nothing to fit."""

    def __init__(self, a=1.0, b=0.0, c=0.0, d=1, e=1, kind="x"):
        self.a, self.b, self.c, self.d, self.e, self.kind = a, b, c, d, e, kind

    def fit(self, X):
        return self

    def score(self, X):
        misses = [np.log10(self.a) / 3, self.b - 0.2, self.c - 0.7, self.d / 50 - 0.4, self.e / 10]
        return 0.01 * np.sin(999 * self.b) - np.square(misses).sum() - 0.1 * (self.kind != "y")


def search_cv(search, n_iter):
    """One split, so that scikit-learn's own work on a fit is counted once."""
    options = {"n_iter": n_iter, "cv": [([0], [1])], "refit": False, "random_state": 0}
    search(Instant(), SPACE, **options).fit(np.zeros((2, 1)))


def tpe(n_iter):
    def objective(trial):
        return Instant(**suggest_params(trial, SPACE)).score(None)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=0)
    optuna.create_study(direction="maximize", sampler=sampler).optimize(objective, n_iter)


def overhead():
    methods = {
        "MetaSearchCV": lambda n: search_cv(MetaSearchCV, n),
        "Optuna TPE": tpe,
        "RandomizedSearchCV": lambda n: search_cv(RandomizedSearchCV, n),
    }
    best = {name: [np.inf, np.inf] for name in methods}
    for i, (n_iter, repeats) in enumerate([(100, 3), (1000, 1)]):
        for _ in range(repeats):
            for name, method in methods.items():
                started = time.process_time()
                method(n_iter)
                best[name][i] = min(best[name][i], 1e3 * (time.process_time() - started) / n_iter)
    header = ["method", "ms per candidate, of 100", "of 1,000"]
    print_table(header, ([name, *milliseconds] for name, milliseconds in best.items()))


def text(n_iter=30):
    """The candidates that `RandomizedSearchCV` draws, given to `MetaSearchCV` as its first."""

    def compare(name, pipeline, space):
        options = {"n_iter": n_iter, "cv": 3, "refit": False, "random_state": 0}
        started = time.process_time()
        theirs = RandomizedSearchCV(pipeline, space, **options).fit(X, y).cv_results_
        between = time.process_time()
        search = MetaSearchCV(pipeline, space, initial_params=theirs["params"], **options)
        ours = search.fit(X, y).cv_results_
        their_time, our_time = between - started, time.process_time() - between
        equal = np.array_equal(ours["mean_test_score"], theirs["mean_test_score"], equal_nan=True)
        return name, their_time, our_time, our_time / their_time, "yes" if equal else "no"

    X, y = table("tate_text")
    y = (y - y.mean()) / y.std()
    words = Pipeline([("words", TfidfVectorizer()), ("model", Ridge())])
    alpha = {"model__alpha": Real(0.01, 100, log=True)}
    ngrams = {"words__ngram_range": [(1, 1), (1, 2)], "words__min_df": [1, 3]}
    cases = [
        ("words, ridge; only the model is searched", words, alpha),
        ("words, ridge; 4 settings of TF-IDF", words, alpha | ngrams),
        ("characters, SGD; 4 settings of TF-IDF", *TEXT),
    ]
    header = ["pipeline", "RandomizedSearchCV, s", "MetaSearchCV, s", "ratio", "equal scores"]
    print_table(header, (compare(*case) for case in cases))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["overhead", "text"])
    {"overhead": overhead, "text": text}[parser.parse_args().what]()
