"""Spending ``max_time``: what is worth its cost, and what can still end in time."""

import math
from time import monotonic

import numpy as np

from skmeta._typing import FloatArray
from skmeta.search._costs import CostModel
from skmeta.search._trials import Trial
from skmeta.spaces import Candidate, Space

# Expected improvement is divided by a power of the cost, which falls from the first to the second
# of these as the time passes: learn cheaply first, and pay for the best at the end.
COST_POWERS = (1.0, 0.25)
# Costs count as at least the time left over this many candidates, below which nothing is dear.
MAX_PLANNED_CANDIDATES = 100
# Each of the first proposals may take this share of the time.
CHEAP_SHARE = 0.03
# A candidate under way may end this share of max_time late. A fit that is two standard deviations
# slower than foreseen, and cannot be stopped, may end as late as the second.
LATE_SHARE, LATEST_SHARE = 0.03, 0.1
# The estimator's own settings are ended for time only if others promise to be this much cheaper.
MIN_SAVING = 4
N_TRIAL_POINTS = 400


class Clock:
    """The time of one search, and what its candidates are expected to take of it."""

    def __init__(
        self,
        max_time: float,
        space: Space,
        costs: CostModel,
        *,
        n_candidates: int,
        n_folds: int,
        n_workers: int,
    ) -> None:
        self._max_time, self._space, self._costs = max_time, space, costs
        self._n_candidates_left = n_candidates
        self._n_folds, self._n_workers = n_folds, n_workers
        self._end = math.inf

    def start(self) -> None:
        """Start, unless the clock is running."""
        self._end = min(self._end, monotonic() + self._max_time)

    @property
    def left(self) -> float:
        return min(self._end - monotonic(), self._max_time)

    @property
    def deadline(self) -> float:
        """When workers are stopped, by `time.monotonic`."""
        return self._end + LATE_SHARE * self._max_time

    def learn(self, trial: Trial) -> None:
        """Take note of what a trial has cost. A fit that failed at once says nothing of that."""
        self._n_candidates_left -= 1
        fits = [fit for fit in trial.fits if fit and "seconds" in fit]
        if fits:
            # The first fit of all also pays for imports and compilation.
            seconds = sorted(fit["seconds"] for fit in fits)[(len(fits) - 1) // 2]
            invested = max(fit.get("invested", 0) for fit in fits)
            self._costs.learn(self._place(trial.candidate), seconds, invested)

    def admits(self, trial: Trial, fold: int) -> bool:
        """Whether this fit and those after it can end in time."""
        n_fits = trial.fits[fold:].count(None)
        timed = [fit for fit in trial.fits if fit and "seconds" in fit]
        if timed:
            seconds = min(fit["seconds"] + fit.get("invested", 0) for fit in timed)
        else:
            seconds = self._costs.predict(self._place(trial.candidate)[None], 0).item()
        return bool(self._wall_time(seconds, n_fits) <= self.left + LATE_SHARE * self._max_time)

    def weigh(self, points: FloatArray) -> FloatArray:
        """Factors on the points' expected improvement: 0 for those that cannot end in time."""
        median, slow = self._costs.predict(points, 0, 2)
        left = max(self.left, 0)
        power = np.interp(1 - left / self._max_time, [0, 1], COST_POWERS)
        floor = left / np.clip(self._n_candidates_left, 1, MAX_PLANNED_CANDIDATES)
        costs = self._wall_time(median, self._n_folds) + max(floor, 1e-9)
        return self._can_end(median, slow) * (costs / costs.min()) ** -power

    def affordable(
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
        if cheap:
            costs = self._wall_time(median, self._n_folds)
            fair = max(CHEAP_SHARE * self._max_time, self.left / max(self._n_candidates_left, 1))
            allowed &= costs <= max(fair, np.quantile(costs[allowed], 0.1))
        distances = np.square(points - point).sum(axis=1)
        return points[np.where(allowed, distances, np.inf).argmin()]

    def cheapest(self, point: FloatArray, rng: np.random.Generator) -> FloatArray:
        points = self._around(point, rng)
        costs = self._costs.predict(points, 0)[0]
        return points[(costs if costs.any() else self._costs.guess(points)).argmin()]

    def has_cheaper(self, candidate: Candidate, rng: np.random.Generator) -> bool:
        guesses = self._costs.guess(self._around(self._place(candidate), rng))
        return bool(guesses[0] > MIN_SAVING * guesses.min())

    def _can_end(self, median: FloatArray, slow: FloatArray) -> np.ndarray:
        """A fit shows what the other folds will take, so only the first is a risk."""
        left = self.left
        in_time = self._wall_time(median, self._n_folds) < left
        return in_time & (slow <= left + LATEST_SHARE * self._max_time)

    def _wall_time(self, seconds: FloatArray, n_fits: int) -> FloatArray:
        return seconds * math.ceil(n_fits / self._n_workers)

    def _around(self, point: FloatArray, rng: np.random.Generator) -> FloatArray:
        """The point, and others with a few to all of its coordinates drawn afresh."""
        shape = (N_TRIAL_POINTS, len(point))
        redrawn = rng.random(shape) < np.linspace(0, 1, N_TRIAL_POINTS)[:, None]
        return np.where(redrawn, rng.uniform(-1, 1, shape), point)

    def _place(self, candidate: Candidate) -> FloatArray:
        return self._space.move(np.zeros(self._space.dim), candidate)
