"""Handing a search's fold models to the ensemble's selection."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from skmeta.engine import Lost, Workers
from skmeta.search._ensemble_selection import EnsemblePool
from skmeta.search._fitting import Task, spell
from skmeta.search._rounds import cut
from skmeta.search._sharing import Sharing
from skmeta.search._sklearn import CrossValidation
from skmeta.search._trials import Trial
from skmeta.spaces import Candidate

# Selecting the members may take this share of max_time.
SELECTION_SHARE = 0.05


class Members:
    """The candidates that an ensemble may be made of. The pool keeps the best that fit in it."""

    def __init__(self, cv: CrossValidation, scoring: Any, sharing: Sharing) -> None:
        self._cv, self._sharing = cv, sharing
        train_sizes = [len(train) for train, _ in cv.folds]
        self._pool = EnsemblePool(self._held_out, train_sizes, cv.scorer, scoring)
        self._candidates: dict[int, Candidate] = {}

    def offer(self, index: int, trial: Trial, as_fitted: Candidate, metric: str) -> None:
        """Offer the row at ``index``, whose models may have more rounds than it records."""
        if trial.dropped or trial.borrowed or any(trial.failures(metric)):
            return
        if not self._pool.wants(score := trial.merit(metric)):
            return
        self._candidates[index], params = trial.candidate, trial.candidate.params
        models = None  # A checkpoint holds no models.
        if len(trial.models) == len(trial.fits):
            models = [trial.models[fold] for fold in range(len(trial.fits))]
            for name in params:
                if as_fitted.codes[name] != trial.candidate.codes[name]:
                    models = [cut(model, int(params[name])) for model in models]
        self._pool.offer(index, score, models, metric)

    def build(
        self,
        start_workers: Callable[[], AbstractContextManager[Workers]],
        refitted: tuple[int, Any] | None,
        max_time: float | None,
    ) -> Any:
        """The ensemble. Workers start only if members from a checkpoint must be fitted again."""
        with start_workers() as workers:
            return self._pool.build(
                lambda index: self._cv.configured(self._candidates[index].params),
                lambda index: self._fit_again(self._candidates[index], workers),
                refitted=refitted,
                max_time=max_time and SELECTION_SHARE * max_time,
            )

    def _fit_again(self, candidate: Candidate, workers: Workers) -> list[Any]:
        settings, folds = self._sharing.step_settings(candidate), range(len(self._cv.folds))
        tasks = [Task(candidate.params, fold, settings, keep_model=True) for fold in folds]
        models = {}
        subject = f"For the ensemble, the stored candidate {spell(candidate.params)}"
        for fold, outcome in list(workers.map(tasks)):
            if isinstance(outcome, Lost):
                raise outcome.error(subject)
            if error := outcome[0]["fit_error"]:
                raise ValueError(f"{subject} could not be fitted again:\n{error}")
            models[fold] = outcome[1]
        return [models[fold] for fold in folds]

    def _held_out(self, fold: int) -> tuple[Any, Any, dict[str, Any]]:
        cv, (train, test) = self._cv, self._cv.folds[fold]
        return (*cv.rows(cv.estimator, test, train), cv.params_at(cv.score_params, test))
