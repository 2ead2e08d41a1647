"""From a search's trials to its ensemble."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from skmeta.engine import Lost
from skmeta.search._cross_validation import CrossValidation
from skmeta.search.ensemble._blends import BlendScorer
from skmeta.search.ensemble._estimators import Ensemble
from skmeta.search.ensemble._selection import EnsemblePool, Selection
from skmeta.search.loop import FitTask, FitWorkers, Goal, Trial, TrialState, spell
from skmeta.search.reuse import Sharing, copy_of
from skmeta.spaces import Candidate

# Selecting the members may take this share of max_time.
SELECTION_SHARE = 0.05


class EnsembleBuilder:
    """Is offered each finished trial. After the search, call `select` and then `build`.

    With ``refit_members``, or if the folds are ordered in time, each member is one model of all the
    rows. Otherwise it is its models of the folds.
    """

    def __init__(
        self,
        cv: CrossValidation,
        goal: Goal,
        scoring: Any,
        sharing: Sharing,
        *,
        refit_members: bool,
    ) -> None:
        self._cv, self._goal, self._sharing = cv, goal, sharing
        self._refit_members = refit_members or are_ordered_in_time(cv.folds)
        held_out = partial(cv.test_rows, cv.estimator)
        blends = BlendScorer(held_out, len(cv.folds), cv.scorer, scoring, goal)
        self._pool = EnsemblePool(blends, [len(train) for train, _ in cv.folds])
        self._candidates: dict[int, Candidate] = {}
        self._refitted: dict[int, Any] = {}

    def offer(self, trial: Trial) -> None:
        """Consider a finished trial as a member."""
        metric = self._goal.deciding
        if trial.state is TrialState.COMPLETE and not any(trial.failures(metric)):
            self._candidates[trial.number] = trial.candidate
            models = [trial.models.get(fold) for fold in range(len(trial.results))]
            has_models = all(model is not None for model in models)  # A checkpoint holds none.
            score = trial.ranking_score(metric)
            self._pool.offer(trial.number, score, models if has_models else None)

    def select(
        self,
        open_workers: Callable[[], AbstractContextManager[FitWorkers]],
        max_time: float | None,
        refitted_by_search: Trial | None,
    ) -> Selection:
        """Choose the members. This needs the data as they are before the search's own refit."""
        with open_workers() as workers:  # They start only if stored trials must be fitted again.
            fit_folds = partial(self._fit_folds, workers)
            selection = self._pool.select(fit_folds, max_time and SELECTION_SHARE * max_time)
        for member in selection.members if self._refit_members else ():
            if not refitted_by_search or member.number != refitted_by_search.number:
                self._refitted[member.number] = self._fit_on_all_rows(member.number)
        return selection

    def build(
        self, selection: Selection, rows: Sequence[Trial], best: tuple[Trial, Any] | None
    ) -> Ensemble:
        """The ensemble. ``best`` is the winning trial with its model of all the rows."""
        refitted = self._refitted | ({best[0].number: best[1]} if best else {})
        ensemble = selection.as_estimator(self._configured, refitted)
        index_of = {trial.number: index for index, trial in enumerate(rows)}
        ensemble.members_ = {
            "index": [index_of[member.number] for member in selection.members],
            "weight": selection.weights.tolist(),
            "mean_test_score": [member.score for member in selection.members],
            "estimator": ensemble.estimators,
        }
        return ensemble

    def _configured(self, number: int) -> Any:
        return self._cv.configured(self._candidates[number].params)

    def _fit_on_all_rows(self, number: int) -> Any:
        cv, model = self._cv, self._configured(number)
        params = {name: copy_of(value) for name, value in cv.routed.fit.items()}
        model.fit(copy_of(cv.X), copy_of(cv.y), **params)
        return model

    def _fit_folds(self, workers: FitWorkers, number: int) -> list[Any]:
        candidate, folds = self._candidates[number], range(len(self._cv.folds))
        step_ids = self._sharing.step_ids(candidate)
        tasks = [FitTask(candidate.params, fold, step_ids, keep_model=True) for fold in folds]
        models = {}
        subject = f"For the ensemble, the stored candidate {spell(candidate.params)}"
        for fold, outcome in list(workers.map(tasks)):
            if isinstance(outcome, Lost):
                raise outcome.error(subject)
            if error := outcome[0].fit_error:
                raise ValueError(f"{subject} could not be fitted again:\n{error}")
            models[fold] = outcome[1]
        return [models[fold] for fold in folds]


def are_ordered_in_time(folds: Sequence[tuple[Any, Any]]) -> bool:
    """Whether models are only ever tested on later rows, so that none has seen the latest.

    The rows need not be sorted. What gives an order away is that, of two folds, at most one trains
    on rows that the other tests. A single split is ordered if its test rows come last.
    """
    rows = [[_as_numbers(each) for each in fold] for fold in folds]
    if len(rows) == 1:
        return bool(rows[0][0].max(initial=-1) < rows[0][1].min(initial=np.iinfo(int).max))
    return not any(
        np.isin(test, other_train).any() and np.isin(other_test, train).any()
        for (train, test), (other_train, other_test) in pairwise(rows)
    )


def _as_numbers(rows: Any) -> np.ndarray:
    rows = np.asarray(rows)
    return np.flatnonzero(rows) if rows.dtype == bool else rows.astype(int)
