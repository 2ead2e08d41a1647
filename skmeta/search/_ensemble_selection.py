"""Ensemble selection from out-of-fold predictions (Caruana et al., 2004)."""

import math
import pickle
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from skmeta._typing import FloatArray
from skmeta.search._ensemble import (
    Ensemble,
    EnsembleClassifier,
    EnsembleRegressor,
    all_classes,
    top_class,
)
from skmeta.search._ensemble_blends import BlendScorer, HeldOut, Member

# The best candidates are kept, up to this number and size. The very best is kept at any size.
MAX_CANDIDATES, MAX_BYTES = 12, 2**30
N_PICKS = 20
# Held-out rows on which a classifier's predictions are compared with its probabilities.
N_COMPARED_ROWS = 1_000


class EnsemblePool:
    """The best candidates of a search so far, from which `build` selects.

    What it holds in the end does not depend on the order of the offers, nor on which of them came
    from a journal.
    """

    def __init__(
        self,
        held_out: Callable[[int], HeldOut],
        train_sizes: Sequence[int],
        scorer: Callable[..., Any],
        scoring: Any,
    ) -> None:
        self._held_out = held_out
        self._blends = BlendScorer(held_out, len(train_sizes), scorer, scoring)
        self._fold_shares = np.divide(train_sizes, np.sum(train_sizes))
        self._members: list[Member] = []
        # The rank of the best candidate for which there was no room. None below it is let in.
        self._first_left_out = (math.inf, 0)

    def wants(self, score: float) -> bool:
        """Whether a candidate with this mean score may be kept."""
        if len(self._members) == MAX_CANDIDATES and score < self._members[-1].score:
            return False
        return -math.inf < score and -score <= self._first_left_out[0]

    def offer(self, row: int, score: float, models: Sequence[Any] | None, metric: str) -> None:
        """Consider a complete candidate, whose ``models`` are None if they are gone."""
        self._blends.metric = metric
        member = Member(row, score)
        if not self.wants(score) or member.rank > self._first_left_out:
            return
        self._members.append(member)
        self._trim()
        if models is not None and member.rank < self._first_left_out:
            self._equip(member, models)

    def build(
        self,
        configured: Callable[[int], Any],
        fit_folds: Callable[[int], Sequence[Any]],
        refitted: tuple[int, Any] | None = None,
        max_time: float | None = None,
    ) -> Ensemble:
        """Select the ensemble, in about ``max_time`` seconds once all models are there.

        ``configured`` gives a row's unfitted estimator, and ``fit_folds`` its models where those
        are gone. ``refitted`` is a row with its model of all the data.
        """
        while member := next((each for each in self._members if not each.models), None):
            self._equip(member, fit_folds(member.row))
        if not self._members:
            raise ValueError("No candidate has a score on every fold, so there is no ensemble.")
        deadline = math.inf if max_time is None else time.perf_counter() + max_time
        vote_by = _shared_vote(self._members)
        score = self._blends.of_weights(self._members, vote_by)
        counts = greedy_counts(score, len(self._members), deadline)
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        members, weights = [self._members[i] for i in order], counts[order] / counts.sum()

        estimators = [configured(member.row) for member in members]
        ensemble: Ensemble = EnsembleRegressor(estimators, weights.tolist())
        if is_classifier(members[0].models[0]):
            ensemble = EnsembleClassifier(estimators, weights.tolist(), vote_by=vote_by)
        ensemble._adopt(*self._weighted_models(members, weights, refitted))
        if refitted and isinstance(ensemble, EnsembleClassifier):
            # A class may occur only in rows that no fold trains on.
            ensemble.classes_ = all_classes([*ensemble.estimators_, refitted[1]])
        ensemble.members_ = {
            "index": [member.row for member in members],
            "weight": weights.tolist(),
            "mean_test_score": [member.score for member in members],
            "estimator": estimators,
        }
        return ensemble

    def _weighted_models(
        self, members: Sequence[Member], weights: FloatArray, refitted: tuple[int, Any] | None
    ) -> tuple[list[Any], list[float]]:
        """A refit stands for its member. Fold models share a weight by their training rows."""
        models, shares = [], []
        for member, weight in zip(members, weights, strict=True):
            if refitted and refitted[0] == member.row:
                models.append(refitted[1])
                shares.append(weight)
            else:
                models.extend(member.models)
                shares.extend(weight * self._fold_shares)
        return models, shares

    def _equip(self, member: Member, models: Sequence[Any]) -> None:
        """Give a member its models, and predict now what the scorer will ask for."""
        member.models = models
        largest = int(self._fold_shares.argmax())
        member.model_bytes = int(_pickled_bytes(models[largest]) / self._fold_shares[largest])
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
            X = self._held_out(fold)[0]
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


class _SizingPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Leave out lambdas and local definitions, which pickle would refuse."""
        local = isinstance(value, FunctionType) and "<" in value.__qualname__
        if local or (isinstance(value, type) and "<locals>" in value.__qualname__):
            return str, ()
        return NotImplemented


def _pickled_bytes(model: Any) -> int:
    """The size of a model's pickle, which is not kept; as far as it can be pickled."""
    sizes: list[int] = []
    counter = SimpleNamespace(write=lambda chunk: sizes.append(memoryview(chunk).nbytes))
    with suppress(pickle.PicklingError, TypeError, AttributeError):
        _SizingPickler(counter, protocol=5).dump(model)
    return sum(sizes)
