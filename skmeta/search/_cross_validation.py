"""What all candidates share: the estimator, the data, the folds, and the call of the scorer."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Number
from traceback import format_exc
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.utils import _safe_indexing, get_tags, indexable

from skmeta.search import _sklearn
from skmeta.search._callbacks import CallbackTree

# One number, or one for each of several metrics.
Scores: TypeAlias = float | dict[str, float]


class Rows(NamedTuple):
    """Some rows of the data, with the keyword arguments for fitting or scoring on them."""

    X: Any
    y: Any
    params: dict[str, Any]


@dataclass
class CrossValidation:
    """The data are split once, so that all candidates are scored on the same folds."""

    estimator: Any
    X: Any
    y: Any
    folds: Sequence[tuple[Any, Any]]
    routed: _sklearn.Routed
    scorer: Any
    # The scorer of each metric, if ``scoring`` lists several.
    scorers: dict[str, Any] | None
    error_score: float | str
    # The rows of a fold that are scored: "test", and "train" on request.
    sides: tuple[str, ...]
    callbacks: CallbackTree = field(default_factory=CallbackTree)

    @classmethod
    def of(cls, search: Any, X: Any, y: Any, params: dict[str, Any]) -> Self:
        """The cross-validation that ``search.fit(X, y, **params)`` asks for."""
        estimator, (X, y) = search.estimator, indexable(X, y)
        scorer, scorers = _make_scorers(estimator, search.scoring, search.error_score)
        routed = _sklearn.route(search, scorer, _sklearn.params_at(X, params))
        splitter = check_cv(search.cv, y, classifier=is_classifier(estimator))
        folds = list(splitter.split(X, y, **routed.split))
        if not folds:
            raise ValueError(f"cv must give at least one split; got none from {search.cv!r}.")
        sides = ("test", "train") if search.return_train_score else ("test",)
        return cls(estimator, X, y, folds, routed, scorer, scorers, search.error_score, sides)

    @property
    def has_plain_scorers(self) -> bool:
        """Whether scoring only has the model predict. A user's function may do anything to it."""
        scorers = self.scorers.values() if self.scorers else [self.scorer]
        return all(map(_sklearn.has_plain_scorer, scorers))

    def configured(self, params: dict[str, Any]) -> Any:
        """An unfitted estimator. The parameters are cloned too, since they may be estimators."""
        return clone(self.estimator).set_params(**clone(params, safe=False))

    def sample(self, rows: Any) -> tuple[Any, Any]:
        """X and y at these rows."""
        rows = _sklearn.index_for(self.X, rows)
        y = None if self.y is None else _safe_indexing(self.y, rows)
        return _with_own_items(_safe_indexing(self.X, rows)), y

    def training_rows(self, model: Any, fold: int) -> Rows:
        """A new copy of a fold's training rows, with the arguments of ``fit``."""
        train = self.folds[fold][0]
        return Rows(*self._slice(model, train, train), self.params_at(self.routed.fit, train))

    def test_rows(self, model: Any, fold: int) -> Rows:
        """A new copy of a fold's test rows, with the arguments of the scorer."""
        train, test = self.folds[fold]
        return Rows(*self._slice(model, test, train), self.params_at(self.routed.score, test))

    def params_at(self, params: dict[str, Any], rows: Any) -> dict[str, Any]:
        """The parameters, with those that have an entry for each sample cut to these rows."""
        return _sklearn.params_at(self.X, params, _sklearn.index_for(self.X, rows))

    def score(self, model: Any, rows: Rows) -> tuple[Scores, list[str]]:
        """The scores, and the metrics among them that failed and are at ``error_score``."""
        data = (rows.X,) if rows.y is None else (rows.X, rows.y)
        try:
            scores = self.scorer(model, *data, **rows.params)
        except Exception:
            if self.error_score == "raise":
                raise
            self._warn_of_failure(format_exc())
            return self.error_scores(), list(self.scorers or ["score"])
        if not isinstance(scores, dict):
            return self._as_number(scores), []
        # Of several scorers, one that fails gives its traceback.
        failed = [name for name in self.scorers or () if isinstance(scores[name], str)]
        for name in failed:
            self._warn_of_failure(scores[name])
        scores = scores | dict.fromkeys(failed, self.error_score)
        return {name: self._as_number(score) for name, score in scores.items()}, failed

    def error_scores(self) -> Scores:
        """The scores of a fit that failed."""
        score = float(self.error_score)
        return dict.fromkeys(self.scorers, score) if self.scorers else score

    def _slice(self, model: Any, rows: Any, train: Any) -> tuple[Any, Any]:
        X, y = self.sample(rows)
        if not get_tags(model).input_tags.pairwise:
            return X, y
        # A precomputed kernel keeps the columns of the training rows.
        shape: Any = getattr(self.X, "shape", ())
        if len(shape) != 2 or shape[0] != shape[1]:
            raise ValueError(
                "X should be a square kernel matrix, as an array or a sparse matrix, since the "
                f"estimator takes a precomputed one; got a {type(X).__name__} of shape {shape}."
            )
        if isinstance(X, np.ndarray):
            return X.take(np.arange(shape[1])[np.asarray(train)], axis=1), y
        return _safe_indexing(X, _sklearn.index_for(X, train), axis=1), y

    def _as_number(self, score: Any) -> float:
        if hasattr(score, "item") and np.prod(getattr(score, "shape", ())) == 1:
            score = score.item()
        if not isinstance(score, Number):
            raise ValueError(f"scoring must return a number; got {score!r} from {self.scorer!r}.")
        return float(score)  # type: ignore[arg-type]

    def _warn_of_failure(self, traceback: str) -> None:
        message = f"Scoring failed, so this fold's score is {self.error_score}:\n{traceback}"
        warnings.warn(message, UserWarning, stacklevel=2)


def _make_scorers(estimator: Any, scoring: Any, error_score: Any) -> tuple[Any, Any]:
    if callable(scoring):
        return scoring, None
    scorer = check_scoring(estimator, scoring, raise_exc=error_score == "raise")
    if scoring is None or isinstance(scoring, str):
        return scorer, None
    named = scoring if isinstance(scoring, Mapping) else {name: name for name in scoring}
    return scorer, {name: check_scoring(estimator, each) for name, each in named.items()}


def _with_own_items(X: Any) -> Any:
    """A slice of a list shares its items with the list, and a step may write to them."""
    if not isinstance(X, list):
        return X
    return [row.copy() if isinstance(row, list | dict | np.ndarray) else row for row in X]
