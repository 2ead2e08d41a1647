"""The search's loop: begin trials, hand their folds to the workers, and take what ends first.

A fold that is submitted to the workers is run by `Fitter.__call__` in ``_fitter.py``.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from skmeta.engine import Lost
from skmeta.search._cross_validation import CrossValidation
from skmeta.search.loop._budget import Budget
from skmeta.search.loop._fitter import FitTask, FitWorkers, failed_result, spell
from skmeta.search.loop._goal import Goal
from skmeta.search.loop._monitor import Monitor
from skmeta.search.loop._proposals import Proposals
from skmeta.search.loop._pruners import Pruner
from skmeta.search.loop._store import Store
from skmeta.search.loop._trial import FoldResult, Trial, TrialState
from skmeta.search.reuse import Sharing


@dataclass
class SearchLoop:
    """Runs one search. However it ends, `rows` has the trials that were finished."""

    cv: CrossValidation
    goal: Goal
    proposals: Proposals
    budget: Budget
    pruner: Pruner
    sharing: Sharing
    workers: FitWorkers
    store: Store
    monitor: Monitor
    fit_timeout: float | None
    # For an ensemble: takes each finished trial with its models.
    offer_models: Callable[[Trial], None] | None

    # All trials by their numbers, and those whose results have not been used yet.
    _trials: list[Trial] = field(default_factory=list, init=False)
    _running: list[Trial] = field(default_factory=list, init=False)
    _n_monitored: int = field(default=0, init=False)

    @property
    def rows(self) -> list[Trial]:
        """The trials that have a row in the results, in the order in which they began."""
        return [t for t in self._trials if t.state in (TrialState.COMPLETE, TrialState.PRUNED)]

    def run(self) -> None:
        """Search until the budget or the space is used up, or the monitor says stop."""
        while True:
            self._submit_fits()  # Free workers should not wait for the proposals.
            self._begin_trials()
            self._submit_fits()
            if trial := self.budget.next_finished(self._running):
                self._finish(trial)
                if self._should_stop():
                    break
            elif self._running:
                (trial, fold), outcome = self.workers.take(self.budget.deadline)
                self._receive(trial, fold, outcome)
            else:
                self.monitor.should_stop(ends_batch=True)  # The callback sees the last rows.
                break
        # How far these have come depends on the workers, and the result must not.
        for trial in self._running:
            trial.state = TrialState.ABANDONED

    def _begin_trials(self) -> None:
        while self.budget.has_room(self._running, len(self._trials), self.workers):
            if (trial := self.proposals.next_trial()) is None:
                return
            self._trials.append(trial)
            self._running.append(trial)
            self.store.add_candidate(trial.candidate)
            for result in trial.known_results:
                self.goal.learn(result)
            trial.pruner = self.budget.pruner_for_new_trial(self.pruner)
            trial.rung = trial.pruner.next_rung(0, len(trial.results))
            self._update_state(trial)

    def _submit_fits(self) -> None:
        for trial, fold in self.budget.fits_to_submit(self._running, self.workers):
            trial.submitted.add(fold)
            self.workers.submit((trial, fold), self._task(trial, fold))

    def _task(self, trial: Trial, fold: int) -> FitTask:
        return FitTask(
            trial.candidate.params,
            fold,
            step_ids=self.sharing.step_ids(trial.candidate),
            keep_model=self.offer_models is not None,
            task_id=trial.number * len(trial.results) + fold if self.cv.callbacks.context else None,
        )

    def _receive(self, trial: Trial, fold: int, outcome: tuple[FoldResult, Any] | Lost) -> None:
        """Take note of one fold's outcome."""
        trial.submitted.remove(fold)
        if isinstance(outcome, Lost) and outcome.cause == "deadline":
            trial.state = TrialState.ABANDONED
            return
        if isinstance(outcome, Lost):
            result = self._failure(trial, fold, outcome)
        else:
            result, trial.models[fold] = outcome
        # To store a skipped fit would wipe its crashes from the record.
        if not (isinstance(outcome, Lost) and outcome.cause == "skipped"):
            self.store.add_result(trial.candidate, fold, result)
        self.goal.learn(result)
        trial.results[fold] = result
        self._update_state(trial)

    def _failure(self, trial: Trial, fold: int, lost: Lost) -> FoldResult:
        error = lost.error(f"The fit of {spell(trial.candidate.params)} on fold {fold}")
        if self.cv.error_score == "raise":
            raise error
        result = failed_result(self.cv, f"{type(error).__name__}: {error}\n", 0.0)
        if lost.cause == "timeout" and self.fit_timeout:
            result.fit_time = result.seconds = self.fit_timeout
            result.n_timeouts = 1
        return result

    def _update_state(self, trial: Trial) -> None:
        """A trial is complete with all its folds. With those of a rung, it is pruned or goes on."""
        if trial.state is TrialState.RUNNING and all(trial.results):
            trial.state = TrialState.COMPLETE
        while trial.state is TrialState.RUNNING and all(trial.results[: trial.rung]):
            scores = trial.ranking_scores(self.goal.steering)[: trial.rung]
            if trial.pruner.is_behind(scores):
                trial.state, trial.forecast = TrialState.PRUNED, trial.pruner.forecast(scores)
            else:
                trial.rung = trial.pruner.next_rung(trial.rung, len(trial.results))

    def _finish(self, trial: Trial) -> None:
        """Use a finished trial's result."""
        self._running.remove(trial)
        metric = self.goal.steering
        self.budget.learn(trial, trial.ranking_score(metric))
        self.proposals.finish(trial)
        # Only what can win is a standard for pruning.
        if trial.state is not TrialState.ABANDONED and not self.goal.violation(trial):
            self.pruner.record(trial.ranking_scores(metric))
            if self.offer_models:
                self.offer_models(trial)
        trial.models.clear()

    def _should_stop(self) -> bool:
        """Show the monitor the rows that no running trial comes before."""
        n_final = self._running[0].number if self._running else len(self._trials)
        for trial in self._trials[self._n_monitored : n_final]:
            if trial.state is not TrialState.ABANDONED:
                self.monitor.add_row(trial)
        self._n_monitored = n_final
        return self.monitor.should_stop(ends_batch=self.proposals.is_between_generations)
