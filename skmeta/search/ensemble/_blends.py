"""The cross-validated score of a blend: a weighted mean of candidates.

A blend is scored as a candidate is: on each fold, the models that were fitted without
its rows predict them, and the folds' scores are averaged. So rows that no fold holds out, or that
several do, need no care.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from skmeta._typing import FloatArray
from skmeta.search._cross_validation import Rows
from skmeta.search.ensemble._estimators import (
    Ensemble,
    EnsembleClassifier,
    EnsembleRegressor,
    respond,
)
from skmeta.search.ensemble._formulas import FORMULAS
from skmeta.search.loop import Goal
from skmeta.search.reuse import copy_of, has_user_code

# How closely a formula must agree with its scorer. Some models answer in single precision.
FORMULA_TOLERANCE = 1e-6


@dataclass
class Member:
    """A trial with its model of each fold. One that is known from a checkpoint has none."""

    number: int
    score: float
    models: Sequence[Any] = ()
    # The methods whose highest value is the class that the models predict, the preferred first.
    vote_by: Sequence[str] = ("predict",)
    model_bytes: int = 0
    responses: dict[tuple[int, str], Any] = field(default_factory=dict)

    @property
    def rank(self) -> tuple[float, int]:
        return -self.score, self.number

    @property
    def n_bytes(self) -> int:
        return self.model_bytes + sum(map(_response_bytes, self.responses.values()))

    def response(self, fold: int, method: str, X: Any) -> Any:
        """The answer of a fold's model for ``X``, which must be the fold's held-out rows."""
        if (fold, method) not in self.responses:
            model = self.models[fold]
            # A user's step may keep a state, and the model is yet to serve in the ensemble.
            model = copy_of(model) if has_user_code(model) else model
            self.responses[fold, method] = respond(model, method, X)
        return self.responses[fold, method]


class BlendScorer:
    """Scores blends from their members' stored answers. ``scoring`` is the search's argument."""

    def __init__(
        self,
        held_out: Callable[[int], Rows],
        n_folds: int,
        scorer: Callable[..., Any],
        scoring: Any,
        goal: Goal,
    ) -> None:
        self.held_out, self._folds = held_out, range(n_folds)
        self._scorer, self._scoring, self._goal = scorer, scoring, goal

    def score(self, members: Sequence[Member], weights: FloatArray, vote_by: str) -> float:
        """A blend's mean score by the search's own scorer; -inf if it does not meet the limits."""
        goal = self._goal
        by_metric: dict[str, list[float]] = {name: [] for name in [goal.deciding, *goal.limits]}
        for fold in self._folds:
            X, y, params = self.held_out(fold)
            scores = self._scorer(_out_of_fold(members, weights, vote_by, fold, X), X, y, **params)
            for name, by_fold in by_metric.items():
                by_fold.append(score := scores[name] if isinstance(scores, Mapping) else scores)
                if isinstance(score, str):  # One of several scorers gives its traceback.
                    raise ValueError(f"The scorer {name!r} failed on an ensemble:\n{score}")
        means = {name: float(np.mean(by_fold)) for name, by_fold in by_metric.items()}
        return means[goal.deciding] if (goal.excesses(means) <= 0).all() else -math.inf

    def of_weights(self, members: Sequence[Member], vote_by: str) -> Callable[[FloatArray], float]:
        """A function from the members' weights to their blend's mean score."""

        def by_scorer(weights: FloatArray) -> float:
            chosen = np.flatnonzero(weights)
            return self.score([members[i] for i in chosen.tolist()], weights[chosen], vote_by)

        if not self._goal.limits and (by_formula := self._by_formula(members, vote_by)):
            equal = np.full(len(members), 1 / len(members))
            if math.isclose(by_formula(equal), by_scorer(equal), rel_tol=FORMULA_TOLERANCE):
                return by_formula
        return by_scorer

    def _by_formula(
        self, members: Sequence[Member], vote_by: str
    ) -> Callable[[FloatArray], float] | None:
        """The same from a bare formula, or None where there is none."""
        models = [member.models[0] for member in members]
        classify = is_classifier(models[0])
        name = _scorer_name(self._scoring, self._goal.deciding, classify)
        method = _method_averaged(name, vote_by, models)
        if name not in FORMULAS or method is None:
            return None
        if classify and method == "predict":  # Votes are counted, not averaged.
            return None
        folds = []
        for fold in self._folds:
            X, y, params = self.held_out(fold)
            if classify:
                y = _class_indices(y, [member.models[fold] for member in members])
            if y is None:
                return None
            responses = [member.response(fold, method, X) for member in members]
            if not classify:
                y = np.asarray(y, float)
                responses = [response.reshape(y.shape) for response in responses]
            weights = params.get("sample_weight")
            weights = np.ones(len(y)) if weights is None else np.asarray(weights, float)
            folds.append((y, np.stack(responses, axis=-1, dtype=float), weights / weights.sum()))

        def by_formula(blend: FloatArray) -> float:
            formula = FORMULAS[name]
            with np.errstate(all="ignore"):
                return float(np.mean([formula(y, _blend(P, blend), w) for y, P, w in folds]))

        return by_formula


class _OutOfFold(Ensemble):
    """An ensemble of one fold's models, which looks up their answers for the held-out rows."""

    members: Sequence[Member]
    fold: int
    X: Any

    def _responses(self, method: str, X: Any) -> Iterator[Any]:
        if X is not self.X:  # A scorer may ask about other rows, such as perturbed ones.
            return super()._responses(method, X)
        return (member.response(self.fold, method, X) for member in self.members)


class _OutOfFoldClassifier(EnsembleClassifier, _OutOfFold):
    pass


class _OutOfFoldRegressor(EnsembleRegressor, _OutOfFold):
    pass


def _out_of_fold(
    members: Sequence[Member], weights: FloatArray, vote_by: str, fold: int, X: Any
) -> Ensemble:
    models = [member.models[fold] for member in members]
    # The first model stands for all in the tags, which scorers read on every call.
    blend: _OutOfFold = _OutOfFoldRegressor(models[:1])
    if is_classifier(models[0]):
        blend = _OutOfFoldClassifier(models[:1], vote_by=vote_by)
    blend.members, blend.fold, blend.X = members, fold, X
    return blend._adopt(models, weights)


def _blend(responses: FloatArray, weights: FloatArray) -> FloatArray:
    return (responses.reshape(-1, len(weights)) @ weights).reshape(responses.shape[:-1])


def _scorer_name(scoring: Any, metric: str, classify: bool) -> str:
    """The deciding scorer's name in scikit-learn, or "" if it has none."""
    if scoring is None:
        return "accuracy" if classify else "r2"
    if isinstance(scoring, list | tuple | set):
        return metric
    name = scoring[metric] if isinstance(scoring, Mapping) else scoring
    return name if isinstance(name, str) else ""


def _method_averaged(name: str, vote_by: str, models: Sequence[Any]) -> str | None:
    """The method whose mean a named scorer reads; None if that depends on the blend."""
    if not is_classifier(models[0]):
        return "predict"
    if name == "roc_auc":
        have_decisions = [hasattr(model, "decision_function") for model in models]
        if any(have_decisions):
            return "decision_function" if all(have_decisions) else None
        return "predict_proba"
    if name == "neg_log_loss":
        return "predict_proba"
    return vote_by if name == "accuracy" else "predict"


def _class_indices(y: Any, models: Sequence[Any]) -> np.ndarray | None:
    """Each label's column in the models' answers, if all the models have one and the same."""
    classes = models[0].classes_
    if np.ndim(y) != 1 or not all(np.array_equal(model.classes_, classes) for model in models):
        return None
    column_of = {label: j for j, label in enumerate(classes)}
    columns = np.array([column_of.get(label, -1) for label in np.asarray(y).tolist()])
    return None if (columns < 0).any() else columns


def _response_bytes(response: Any) -> int:
    return sum(each.nbytes for each in response) if isinstance(response, list) else response.nbytes
