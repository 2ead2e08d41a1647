"""Cross-validating batches of candidates in the workers."""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from skmeta.engine import MAX_CRASHES, Lost, Workers
from skmeta.search._checkpoint import NoCheckpoint
from skmeta.search._clock import Clock
from skmeta.search._fitting import Fit, Task, failed_fit, spell
from skmeta.search._metrics import Metrics
from skmeta.search._racing import Race
from skmeta.search._sharing import Sharing
from skmeta.search._sklearn import CrossValidation
from skmeta.search._trials import Trial, best_of
from skmeta.spaces import Space

_CRASHED = Lost("death", f"has killed the main process {MAX_CRASHES} times, and is skipped")


@dataclass
class Evaluator:
    """Fills in the fits of trials, as far as the ``race`` and the ``clock`` let them run."""

    cv: CrossValidation
    space: Space
    workers: Workers[Task, tuple[Fit, Any]]
    checkpoint: NoCheckpoint
    sharing: Sharing
    metrics: Metrics
    race: Race | None
    clock: Clock | None
    fit_timeout: float | None
    keep_models: bool

    def evaluate(self, batch: Sequence[Trial]) -> Generator[Trial, None, None]:
        """Yield the trials in their order, each as soon as it is finished or abandoned."""
        for trial in batch:
            for fit in filter(None, trial.fits):
                self.metrics.learn(fit)
        if self.race:
            self._run_heats(self.race, batch)
        with closing(self._fit(batch, range(len(self.cv.folds)))) as fitting:
            for trial in batch:
                while not (trial.finished or trial.abandoned):
                    next(fitting, None)
                yield trial
            for _ in fitting:  # An abandoned trial may have fits under way.
                pass

    def _run_heats(self, race: Race, batch: Sequence[Trial]) -> None:
        """Run the first folds one at a time, on the candidates that keep up."""
        running = [trial for trial in batch if not trial.finished]
        for fold in range(race.n_heats):
            for _ in self._fit(running, [fold]):
                pass
            running = [trial for trial in running if not (trial.abandoned or trial.finished)]
            if not running:
                return
            scores = np.array([self._best_merits(trial)[: fold + 1] for trial in running])
            verdicts = zip(running, race.forecast(scores), race.are_behind(scores), strict=True)
            for trial, forecast, is_behind in verdicts:
                if is_behind:
                    trial.forecast = float(forecast)

    def _best_merits(self, trial: Trial) -> np.ndarray:
        metric = self.metrics.steering
        return best_of([trial, *trial.with_fewer_rounds(self.space)], metric).merits(metric)

    def _fit(self, trials: Sequence[Trial], folds: Sequence[int]) -> Generator[None, None, None]:
        """Make the fits that the trials lack on these folds. Yields after each, in any order."""
        pairs = [(trial, fold) for trial in trials if not trial.finished for fold in folds]
        if self.workers.in_process:
            # What was under way in a crash runs alone, so that the next one has a single suspect.
            suspects = [pair for pair in pairs if self.checkpoint.n_crashes(pair[0].candidate)]
            for pair in suspects:
                yield from self._map([pair])
        yield from self._map(pairs)

    def _map(self, pairs: Sequence[tuple[Trial, int]]) -> Generator[None, None, None]:
        started: list[tuple[Trial, int]] = []

        def tasks() -> Iterator[Task]:
            for trial, fold in pairs:
                if self._may_start(trial, fold):
                    started.append((trial, fold))
                    yield self._begin(trial, fold)

        def deadline() -> float:
            must_wait = any(trial.forced and not trial.finished for trial, _ in pairs)
            return self.clock.deadline if self.clock and not must_wait else math.inf

        with closing(self.workers.map(tasks(), deadline)) as outcomes:
            for index, outcome in outcomes:
                self._store(*started[index], outcome)
                yield
        for trial, fold in pairs:
            trial.abandoned |= not (trial.fits[fold] or trial.dropped)

    def _may_start(self, trial: Trial, fold: int) -> bool:
        if trial.fits[fold] or trial.dropped or trial.abandoned:
            return False
        if self.workers.in_process and self.checkpoint.n_crashes(trial.candidate) >= MAX_CRASHES:
            trial.fits[fold] = self._failure(trial, fold, _CRASHED)
            return False
        if self.clock:
            self.clock.start()
            trial.abandoned = not (trial.forced or self.clock.admits(trial, fold))
        return not trial.abandoned

    def _begin(self, trial: Trial, fold: int) -> Task:
        candidate = trial.candidate
        if self.workers.in_process:
            self.checkpoint.begin_fit(candidate, fold)
        return Task(
            candidate.params,
            fold,
            step_settings=self.sharing.step_settings(candidate),
            fewer_rounds={} if trial.exact else self.sharing.fewer_rounds(candidate),
            stop_by=self.metrics.steering if self.clock else None,
            keep_model=self.keep_models,
            task_id=trial.row * len(trial.fits) + fold if self.cv.tasks.context else None,
        )

    def _store(self, trial: Trial, fold: int, outcome: tuple[Fit, Any] | Lost) -> None:
        if not isinstance(outcome, Lost):
            fit, model = outcome
        elif outcome.cause == "deadline":
            trial.abandoned = True
            return
        else:
            fit, model = self._failure(trial, fold, outcome), None
        self.checkpoint.add_fit(trial.candidate, fold, fit)
        self.metrics.learn(fit)
        trial.fits[fold], trial.fresh = fit, True
        if model is not None and not trial.abandoned:
            trial.models[fold] = model

    def _failure(self, trial: Trial, fold: int, lost: Lost) -> Fit:
        error = lost.error(f"The fit of {spell(trial.candidate.params)} on fold {fold}")
        if self.cv.error_score == "raise":
            raise error
        text = f"{type(error).__name__}: {error}\n"
        if lost.cause == "timeout" and self.fit_timeout:
            fit = failed_fit(self.cv, text, self.fit_timeout)
            return fit | {"seconds": self.fit_timeout, "timeouts": 1}
        return failed_fit(self.cv, text, 0.0)
