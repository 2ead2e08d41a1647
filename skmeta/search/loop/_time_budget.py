"""Spending ``max_time``: what is worth its cost, and what can still end in time."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skmeta._typing import FloatArray
from skmeta.engine import Stopping
from skmeta.search.loop._costs import CostModel
from skmeta.search.loop._fitter import FitWorkers
from skmeta.search.loop._pruners import Pruner
from skmeta.search.loop._trial import Origin, Trial, TrialState
from skmeta.spaces import Candidate, Space

if TYPE_CHECKING:  # Workers have no use for it.
    from skmeta.search.defaults import TimedStartingPoints

# Expected improvement is divided by a power of the cost, which falls from the first to the second
# of these as the time passes: learn cheaply first, and pay for the best at the end.
COST_POWERS = (1.0, 0.25)
# Costs count as at least the time left over this many candidates, below which nothing is costly.
MAX_PLANNED_CANDIDATES = 100
# Each of the optimizer's first proposals may take this share of the time.
N_CHEAP, CHEAP_SHARE = 5, 0.03
# A running trial may end this share of max_time late. A fit that is two standard deviations slower
# than predicted, and cannot be stopped, may end as late as the second.
LATE_SHARE, LATEST_SHARE = 0.03, 0.1
# The first trial is ended for time only if other candidates promise to be this much cheaper.
MIN_SAVING = 4
# A search without a score goes on after its time is up, until it has tried this many candidates.
MAX_UNSCORED = 8
N_TRIAL_POINTS = 400
# For every so many workers, one fit is proposed before a worker is free to take it.
WORKERS_PER_SPARE_FIT = 3


class TimeBudget:
    """Proposes whenever a worker is free, and uses each result as soon as it is there.

    However short the time, a call should add a score. Until it has, one trial at a time is
    *protected*: it runs to its end whatever the time.
    """

    def __init__(
        self,
        max_time: float,
        space: Space,
        costs: CostModel,
        *,
        portfolio: "TimedStartingPoints | None",
        current: Sequence[Candidate],
        max_trials: int,
        max_running: float,
        n_given: int,
        n_folds: int,
        n_workers: int,
    ) -> None:
        """``current`` has the estimator's parameters. Up to ``n_given`` trials are not sampled."""
        self._max_time, self._timer = max_time, Stopping(max_time=max_time)
        self._space, self._costs = space, costs
        self._n_trials_left, self._max_running, self._n_given = max_trials, max_running, n_given
        self._n_folds, self._n_workers = n_folds, n_workers
        self._n_spare = n_workers // WORKERS_PER_SPARE_FIT
        self._portfolio, self._current = portfolio, iter(current)
        self._protected: Trial | None = None
        self._max_trials, self._n_sampled = max_trials, 0
        # The running trials that this call has fitted, and whether any such has got a score.
        self._fitted: set[Trial] = set()
        self._has_new_score = False

    def start(self) -> None:
        """Start counting, unless that has begun. Replaying a checkpoint does not count."""
        if self._timer.deadline == math.inf:
            self._timer.start_clock()

    @property
    def deadline(self) -> float:
        return math.inf if self._protected else self._timer.deadline + LATE_SHARE * self._max_time

    def has_room(self, running: Sequence[Trial], number: int, workers: FitWorkers) -> bool:
        if len(running) >= self._max_running or self.next_finished(running):
            return False
        return sum(len(trial.ready_folds) for trial in running) < workers.n_free + self._n_spare

    def next_starting_point(self) -> Candidate | None:
        """The portfolio's points, sized to the time left; then the current parameters."""
        self.start()
        n_in_a_row = self._wall_time(1, self._n_folds)
        seconds = max(self._timer.time_left, 0) / n_in_a_row
        if self._portfolio and (candidate := self._portfolio.next(seconds, n_in_a_row)):
            return candidate
        # Until a fit has been timed, nothing shows that the time is too short for them.
        return next((c for c in self._current if self._costs.seconds_of(c) <= seconds), None)

    def adjust(self, point: FloatArray, number: int, rng: np.random.Generator) -> FloatArray | None:
        self.start()
        # This trial may give the only score, and few rounds at a random learning rate are useless.
        is_fallback = self._needs_protected() and not self._n_sampled
        if is_fallback and self._portfolio and (smallest := self._portfolio.smallest()):
            return self._space.locate(smallest)
        is_early = number < self._n_given + N_CHEAP and self._n_sampled < N_CHEAP
        affordable = self._affordable(point, rng, cheap=is_early)
        if affordable is None and self._needs_protected() and self._n_sampled < MAX_UNSCORED:
            points = self._around(point, rng)
            return points[self._relative_costs(points).argmin()]
        return affordable

    def begin(self, trial: Trial, rng: np.random.Generator) -> None:
        is_sampled = trial.origin is Origin.OPTIMIZER
        self._n_sampled += is_sampled
        is_first = trial.number == 0 and not self._may_abandon(trial, rng)
        is_last = trial.number == self._max_trials - 1
        if self._needs_protected() and (is_sampled or is_first or is_last):
            self._protected = trial

    def pruner_for_new_trial(self, pruner: Pruner) -> Pruner:
        return pruner

    def fits_to_submit(
        self, running: Sequence[Trial], workers: FitWorkers
    ) -> Iterator[tuple[Trial, int]]:
        """The oldest first. A trial is abandoned as soon as its other folds cannot end in time."""
        for trial in running:
            for fold in trial.ready_folds:
                if not workers.n_free:
                    return
                self.start()
                if trial is not self._protected and not self._can_finish(trial):
                    trial.state = TrialState.ABANDONED
                    break
                self._fitted.add(trial)
                yield trial, fold

    def next_finished(self, running: Sequence[Trial]) -> Trial | None:
        return next((trial for trial in running if trial.is_finished), None)

    def learn(self, trial: Trial, score: float) -> None:
        self._n_trials_left -= 1
        self._costs.learn_from(trial)
        timed = [each.seconds for each in trial.known_results if each.seconds is not None]
        if self._portfolio and timed:
            self._portfolio.learn(trial.candidate, min(timed))
        has_score = trial.state is not TrialState.ABANDONED and not math.isnan(score)
        self._has_new_score |= has_score and trial in self._fitted
        self._fitted.discard(trial)
        if trial is self._protected or self._has_new_score:
            self._protected = None

    def weigh(self, points: FloatArray) -> FloatArray:
        """Factors on the points' expected improvement: 0 for those that cannot end in time."""
        median, slow = self._costs.predict(points, 0, 2)
        left = max(self._timer.time_left, 0)
        power = np.interp(1 - left / self._max_time, [0, 1], COST_POWERS)
        floor = left / np.clip(self._n_trials_left, 1, MAX_PLANNED_CANDIDATES)
        costs = self._wall_time(median, self._n_folds) + max(floor, 1e-9)
        return self._can_end(median, slow) * (costs / costs.min()) ** -power

    def _needs_protected(self) -> bool:
        return not (self._has_new_score or self._protected)

    def _may_abandon(self, trial: Trial, rng: np.random.Generator) -> bool:
        """Whether the first trial may be ended for time, since a much cheaper one can follow."""
        if trial.origin is Origin.USER:
            return False
        guesses = self._costs.guess(self._around(self._space.locate(trial.candidate), rng))
        return bool(guesses[0] > MIN_SAVING * guesses.min())

    def _can_finish(self, trial: Trial) -> bool:
        """Whether the folds that it has yet to start can end in time."""
        timed = [r.seconds + r.shared_seconds for r in trial.known_results if r.seconds is not None]
        if not timed and self._portfolio and self._portfolio.is_sized(trial.candidate):
            return self._timer.time_left > 0  # The portfolio has a better estimate of its own.
        seconds = min(timed) if timed else self._costs.seconds_of(trial.candidate)
        n_fits = trial.results.count(None) - len(trial.submitted)
        slack = LATE_SHARE * self._max_time / self._n_workers  # The other workers would idle.
        return bool(self._wall_time(seconds, n_fits) <= self._timer.time_left + slack)

    def _affordable(
        self, point: FloatArray, rng: np.random.Generator, *, cheap: bool
    ) -> FloatArray | None:
        """The nearest point that can end in time and, on request, is cheap. None if none can."""
        if not cheap and self._can_end(*self._costs.predict(point[None], 0, 2)).item():
            return point
        points = self._around(point, rng)
        median, slow = self._costs.predict(points, 0, 2)
        allowed = self._can_end(median, slow)
        if not allowed.any():
            return None
        if not median.any():  # No fit has ended yet, so only the guess can keep the risk low.
            guesses = self._costs.guess(points)
            allowed &= guesses <= np.quantile(guesses, 0.25)
        elif cheap:
            costs = self._wall_time(median, self._n_folds)
            fair = max(
                CHEAP_SHARE * self._max_time, self._timer.time_left / max(self._n_trials_left, 1)
            )
            allowed &= costs <= max(fair, np.quantile(costs[allowed], 0.1))
        distances = np.square(points - point).sum(axis=1)
        return points[np.where(allowed, distances, np.inf).argmin()]

    def _relative_costs(self, points: FloatArray) -> FloatArray:
        costs = self._costs.predict(points, 0)[0]
        return costs if costs.any() else self._costs.guess(points)

    def _can_end(self, median: FloatArray, slow: FloatArray) -> np.ndarray:
        """A fit shows what the other folds will take, so only the first is a risk."""
        left = self._timer.time_left
        in_time = self._wall_time(median, self._n_folds) < left
        return in_time & (slow <= left + LATEST_SHARE * self._max_time)

    def _wall_time(self, seconds: Any, n_fits: int) -> Any:
        return seconds * math.ceil(n_fits / self._n_workers)

    def _around(self, point: FloatArray, rng: np.random.Generator) -> FloatArray:
        """The point, and others with a few to all of its coordinates drawn afresh."""
        shape = (N_TRIAL_POINTS, len(point))
        redrawn = rng.random(shape) < np.linspace(0, 1, N_TRIAL_POINTS)[:, None]
        return np.where(redrawn, rng.uniform(-1, 1, shape), point)
