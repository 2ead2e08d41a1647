"""The models that the estimators are compared with, each made for one table."""

import copy

import numpy as np
from sklearn.compose import (
    TransformedTargetRegressor,
    make_column_selector,
    make_column_transformer,
)
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.impute import SimpleImputer
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, OrdinalEncoder, StandardScaler

TEXT = make_column_selector(dtype_exclude=["number", "bool"])


def boosting(X, is_classification):
    """With its own handling of missing values and of categories, of which it takes 255 at most."""
    cls = HistGradientBoostingClassifier if is_classification else HistGradientBoostingRegressor
    codes = OrdinalEncoder(
        handle_unknown="use_encoded_value", unknown_value=np.nan, max_categories=254
    )
    # It could not split on so few numbers, and raises an error if its training rows have none.
    empty = [name for name in X.select_dtypes("number") if X[name].count() < 10]
    is_text = np.arange(X.shape[1] - len(empty)) < len(TEXT(X))
    return make_pipeline(
        make_column_transformer((codes, TEXT), ("drop", empty), remainder="passthrough"),
        cls(early_stopping=True, max_iter=500, categorical_features=is_text),
    )


def preprocessing():
    """The usual preparation, for the peers that take only finite numbers."""
    one_hot = OneHotEncoder(
        handle_unknown="infrequent_if_exist", max_categories=32, sparse_output=False
    )
    numbers = make_pipeline(SimpleImputer(strategy="median", add_indicator=True), StandardScaler())
    return make_column_transformer((one_hot, TEXT), remainder=numbers)


class StoppedMLP(MLPClassifier):
    """Stops on the held-out log loss. scikit-learn's stops on accuracy, so often too soon."""

    def fit(self, X, y):
        X, X_held_out, y, y_held_out = train_test_split(
            X, y, test_size=0.1, stratify=y, random_state=self.random_state
        )
        self.random_state = np.random.RandomState(self.random_state)  # A new order for each pass
        losses, classes = [], np.unique(y)
        for _ in range(self.max_iter):
            self.partial_fit(X, y, classes=classes)
            losses.append(log_loss(y_held_out, self.predict_proba(X_held_out), labels=classes))
            if losses[-1] == min(losses):
                best = copy.deepcopy((self.coefs_, self.intercepts_))
            if len(losses) - np.argmin(losses) > self.n_iter_no_change:
                break
        self.coefs_, self.intercepts_ = best
        return self


def mlp(X, is_classification):
    if is_classification:
        return make_pipeline(preprocessing(), StoppedMLP())
    network = MLPRegressor(early_stopping=True)
    return make_pipeline(
        preprocessing(), TransformedTargetRegressor(network, transformer=StandardScaler())
    )


def catboost(X, is_classification):
    """With its defaults and its own handling of categories, which must not be missing."""
    from catboost import CatBoostClassifier, CatBoostRegressor

    cls, text = CatBoostClassifier if is_classification else CatBoostRegressor, tuple(TEXT(X))
    model = cls(
        cat_features=text, thread_count=1, verbose=0, allow_writing_files=False, random_state=0
    )
    filled = FunctionTransformer(lambda X: X.fillna(dict.fromkeys(text, "missing")))
    return make_pipeline(filled, model)


def ebm(X, is_classification):
    """The explainable boosting machine of `interpret`, with its defaults."""
    from interpret.glassbox import ExplainableBoostingClassifier, ExplainableBoostingRegressor

    cls = ExplainableBoostingClassifier if is_classification else ExplainableBoostingRegressor
    return cls(n_jobs=1)
