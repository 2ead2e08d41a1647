"""Whatever a step or a scorer writes to or remembers, every row equals ``cross_validate``."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin, clone
from sklearn.datasets import make_regression
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.metrics import make_scorer
from sklearn.model_selection import KFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.random_projection import GaussianRandomProjection

from skmeta.search import Integer, MetaSearchCV, Real

X, y = make_regression(40, 3, noise=20, random_state=0)


def bend_in_place(X):
    if isinstance(X, pd.DataFrame):
        X["a"] = np.arcsinh(X["a"])
    else:
        X[:, 0] = np.arcsinh(X[:, 0])
    return X


class Step(TransformerMixin, BaseEstimator):
    """``habit`` is what it does besides scaling by ``factor``."""

    def __init__(self, habit="none", factor=1, random_state=0):
        self.habit, self.factor, self.random_state = habit, factor, random_state

    def fit(self, X, y):
        self.n_calls_, self.rng_, self.seen_ = 0, np.random.default_rng(self.random_state), (X, y)
        if self.habit == "writes to y":
            y *= 0.5
        return self

    def transform(self, X):
        if self.habit == "counts":
            self.n_calls_ += 1
        if self.habit == "writes to test rows" and X is not self.seen_[0]:
            bend_in_place(X)
        if self.habit == "draws":
            return X + self.rng_.normal(size=X.shape)
        if self.habit == "keeps its input":
            return X if X is self.seen_[0] else X + np.mean(np.asarray(self.seen_[0]))
        return X * self.factor + self.n_calls_ + np.mean(self.seen_[1]) / 100


class WritingRidge(RegressorMixin, BaseEstimator):
    def __init__(self, alpha=1.0, when="fit"):
        self.alpha, self.when = alpha, when

    def fit(self, X, y):
        if self.when == "y":
            y -= 3
        self.ridge_ = Ridge(self.alpha).fit(bend_in_place(X) if self.when == "fit" else X, y)
        return self

    def predict(self, X):
        return self.ridge_.predict(bend_in_place(X) if self.when == "predict" else X)


def writing_scorer(model, X, y):
    y += 1
    return model.score(bend_in_place(X), y)


def vandal(model, X, y):
    score = model.score(X, y)
    for _, step in getattr(model, "steps", []):
        step.__dict__.update(factor=7, mean_=np.ones(3), learning_rate=0.01)
    return score


def writing_metric(y, predicted):
    y *= 0.9
    return -np.mean(abs(y - predicted))


HABITS = ["none", "counts", "draws", "writes to y", "writes to test rows", "keeps its input"]
STEPS = [
    *map(Step, HABITS),
    StandardScaler(),
    StandardScaler(copy=False),
    FunctionTransformer(bend_in_place),
    FunctionTransformer(),
    GaussianRandomProjection(3, random_state=0),
]
ALPHA = {"model__alpha": Real(0.1, 10)}
MODELS = [
    (Ridge(), ALPHA),
    (Ridge(copy_X=False), ALPHA),
    *((WritingRidge(when=when), ALPHA) for when in ("fit", "predict", "y")),
    *[
        (
            GradientBoostingRegressor(max_depth=1, random_state=0),
            {"model__n_estimators": Integer(2, 6), "model__learning_rate": Real(1.5, 2.2)},
        )
    ]
    * 3,
]
SCORINGS = [
    None,
    writing_scorer,
    vandal,
    make_scorer(writing_metric),
    {"a": "r2", "b": make_scorer(writing_metric), "c": "neg_max_error"},
    {"a": "r2", "b": vandal, "c": writing_scorer},
]


def random_search(seed):
    rng = np.random.default_rng(seed)

    def pick(choices):
        return choices[rng.integers(len(choices))]

    steps = [(f"s{i}", clone(pick(STEPS))) for i in range(rng.integers(4))]
    model, space = pick(MODELS)
    for name, step in steps:
        if isinstance(step, Step) and rng.random() < 0.4:
            space = space | {f"{name}__factor": pick([[1, 2], Real(1, 2)])}
    scoring = pick(SCORINGS)
    search = MetaSearchCV(
        Pipeline([*steps, ("model", clone(model))]),
        space,
        n_iter=3,
        cv=2,
        scoring=scoring,
        refit="a" if isinstance(scoring, dict) else pick([True, False]),
        return_train_score=pick([True, False]),
        ensemble=pick([False, False, False, True, "refit"]),
        max_time=pick([None, 1e6]),
        error_score="raise",
        random_state=seed,
    )
    # A copy of a frame has another layout in memory, and so other last bits; a second has not.
    return search, pick([X, pd.DataFrame(X, columns=list("abc")).copy()])


@pytest.mark.parametrize("seed", range(60))
def test_rows_equal_cross_validate_and_the_ensemble_is_unharmed(seed, assert_exact, monkeypatch):
    monkeypatch.setattr("skmeta.search.ensemble._selection.N_PICKS", 3)
    search, data = random_search(seed)
    assert_exact(search.fit(data.copy(), y.copy()), data, y)
    if search.ensemble:
        expected = ensemble_by_hand(search, data)
        np.testing.assert_allclose(search.predict(data.copy()), expected, rtol=1e-9)


def ensemble_by_hand(search, data):
    members, total = search.ensemble_.members_, 0
    for row, weight, member in zip(
        *map(members.get, ("index", "weight", "estimator")), strict=True
    ):
        is_refitted = search.ensemble == "refit" or (search.refit and row == search.best_index_)
        folds = [np.arange(40)] if is_refitted else [train for train, _ in KFold(2).split(data)]
        for train in folds:
            model = clone(member).fit(data.take(train, axis=0), y[train])
            total += weight / len(folds) * model.predict(data.copy())
    return total
