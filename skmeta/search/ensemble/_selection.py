"""Ensemble selection from out-of-fold predictions (Caruana et al., 2004)."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from skmeta._typing import FloatArray
from skmeta.search.ensemble._blends import BlendScorer, Member
from skmeta.search.ensemble._estimators import (
    Ensemble,
    EnsembleClassifier,
    EnsembleRegressor,
    all_classes,
    top_class,
)
from skmeta.search.reuse import CannotShare, Snapshot

# The best candidates are kept, up to this number and size. The very best is kept at any size.
MAX_CANDIDATES, MAX_BYTES = 12, 2**30
N_PICKS = 20
# Held-out rows on which a classifier's predictions are compared with its probabilities.
N_COMPARED_ROWS = 1_000


@dataclass
class Selection:
    """The chosen members, with the most weight first."""

    members: Sequence[Member]
    weights: FloatArray
    vote_by: str
    # Each fold's share of the training rows.
    fold_shares: FloatArray

    def as_estimator(
        self, configured: Callable[[int], Any], refitted: Mapping[int, Any]
    ) -> Ensemble:
        """The fitted ensemble. Both arguments go by the trials' numbers.

        A model of all the rows stands for its member. Fold models share their member's weight.
        """
        models, shares = [], []
        for member, weight in zip(self.members, self.weights, strict=True):
            if member.number in refitted:
                models.append(refitted[member.number])
                shares.append(weight)
            else:
                models.extend(member.models)
                shares.extend(weight * self.fold_shares)
        estimators, weights = [configured(m.number) for m in self.members], self.weights.tolist()
        if not is_classifier(models[0]):
            return EnsembleRegressor(estimators, weights)._adopt(models, shares)
        ensemble = EnsembleClassifier(estimators, weights, vote_by=self.vote_by)
        # A class may occur only in rows that no fold trains on.
        ensemble._adopt(models, shares).classes_ = all_classes([*models, *refitted.values()])
        return ensemble


class EnsemblePool:
    """The best candidates of a search so far, from which `select` chooses.

    What it holds in the end does not depend on the order of the offers, nor on which of them came
    from a checkpoint.
    """

    def __init__(self, blends: BlendScorer, train_sizes: Sequence[int]) -> None:
        self._blends = blends
        self._fold_shares = np.divide(train_sizes, np.sum(train_sizes))
        self._members: list[Member] = []
        # The rank of the best candidate for which there was no room. None below it is let in.
        self._first_left_out = (math.inf, 0)

    def offer(self, number: int, score: float, models: Sequence[Any] | None) -> None:
        """Consider a complete trial, whose ``models`` are None if they are gone."""
        member = Member(number, score)
        if not score > -math.inf or member.rank > self._first_left_out:
            return
        self._members.append(member)
        self._trim()
        if models is not None and member.rank < self._first_left_out:
            self._equip(member, models)

    def select(
        self, fit_folds: Callable[[int], Sequence[Any]], max_time: float | None = None
    ) -> Selection:
        """Choose, in about ``max_time`` seconds once ``fit_folds`` has replaced lost models."""
        while member := next((each for each in self._members if not each.models), None):
            self._equip(member, fit_folds(member.number))
        if not self._members:
            raise ValueError("No candidate has a score on every fold, so there is no ensemble.")
        deadline = math.inf if max_time is None else time.perf_counter() + max_time
        vote_by = _shared_vote(self._members)
        score = self._blends.of_weights(self._members, vote_by)
        counts = greedy_counts(score, len(self._members), deadline)
        if score(counts / counts.sum()) == -math.inf:
            raise ValueError("No ensemble of the candidates meets the limits; pass ensemble=False.")
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        members = [self._members[i] for i in order]
        return Selection(members, counts[order] / counts.sum(), vote_by, self._fold_shares)

    def _equip(self, member: Member, models: Sequence[Any]) -> None:
        """Give a member its models, and predict now what the scorer will ask for."""
        member.models = models
        largest = int(self._fold_shares.argmax())
        member.model_bytes = int(_n_bytes(models[largest]) / self._fold_shares[largest])
        if is_classifier(models[0]):
            member.vote_by = self._methods_that_decide(member)
        try:
            self._blends.score([member], np.ones(1), member.vote_by[0])
        except Exception as error:
            error.add_note(
                "With ensemble=True the scorer is given an average of models, which has predict, "
                "predict_proba, decision_function, score and classes_, but not their other parts."
            )
            raise
        self._trim()

    def _trim(self) -> None:
        self._members.sort(key=lambda member: member.rank)
        total_bytes = np.cumsum([member.n_bytes for member in self._members])
        n_kept = min(max(int(np.sum(total_bytes <= MAX_BYTES)), 1), MAX_CANDIDATES)
        if len(self._members) > n_kept:
            self._first_left_out = self._members[n_kept].rank
            del self._members[n_kept:]

    def _methods_that_decide(self, member: Member) -> list[str]:
        """With a moved threshold, for one, the prediction is not the most probable class."""
        models, n_rows = member.models, 0
        methods = [
            name for name in ("predict_proba", "decision_function") if hasattr(models[0], name)
        ]
        for fold, model in enumerate(models):
            X = self._blends.held_out(fold)[0]
            labels = member.response(fold, "predict", X)
            while methods and not _follows(labels, member.response(fold, methods[0], X), model):
                methods.pop(0)
            if (n_rows := n_rows + len(labels)) >= N_COMPARED_ROWS or not methods:
                break
        return [*methods, "predict"]


def greedy_counts(score: Callable[[FloatArray], float], n: int, deadline: float) -> np.ndarray:
    """How often each of ``n`` candidates is picked, with replacement, starting from the first.

    Each pick adds the candidate that makes the blend's score highest. The result is the best
    blend on the way, so it never scores below the first candidate alone.
    """
    one_more = np.eye(n, dtype=int)
    counts = best_counts = one_more[0]
    best_score = score(counts / 1)
    for n_picked in range(2, N_PICKS + 1):
        scores = np.full(n, -np.inf)
        for i in range(n):
            if time.perf_counter() > deadline:
                break
            scores[i] = np.fmax(score((counts + one_more[i]) / n_picked), -np.inf)
        counts = counts + one_more[scores.argmax()]
        if scores.max() > best_score:
            best_counts, best_score = counts, scores.max()
    return best_counts


def _shared_vote(members: Sequence[Member]) -> str:
    return next(
        method
        for method in members[0].vote_by
        if all(method in member.vote_by for member in members)
    )


def _follows(labels: np.ndarray, support: Any, model: Any) -> bool:
    """Whether the predicted labels are the classes with the highest support."""
    if labels.ndim > 1:  # Several outputs
        return False
    if support.ndim > 1 and support.shape[1] != len(model.classes_):  # One against one
        return False
    return np.array_equal(np.asarray(model.classes_)[top_class(support)], labels)


def _n_bytes(model: Any) -> int:
    """A model that cannot be pickled is taken to be small."""
    try:
        return Snapshot(model).n_bytes
    except CannotShare:
        return 0
