"""Bayesian optimization over trial points that differential evolution generates."""

from collections.abc import Callable
from typing import Self, TypeAlias

import numpy as np

from skmeta._blas import one_blas_thread
from skmeta._typing import BoolArray, FloatArray
from skmeta._validation import check_size
from skmeta.optimizers._base import Optimizer
from skmeta.optimizers._settings import integer, setting, with_settings
from skmeta.optimizers.surrogate._acquisition import (
    Acquisition,
    ExpectedImprovement,
    Posterior,
    warp,
)
from skmeta.optimizers.surrogate._gaussian_process import (
    GaussianProcess,
    fit_hyperparameters,
    prior,
)
from skmeta.optimizers.surrogate._geometry import BoxGeometry, Features, Geometry

Weigh: TypeAlias = Callable[[FloatArray], FloatArray]
# From snapped trial points, and how many of them will be picked.
MakeAcquisition: TypeAlias = Callable[[FloatArray, int], Acquisition]

# These constants were chosen on 20 tuning tasks that are not among those of the benchmarks.
# The model knows this many of the best points and of the latest others, which bounds its cost.
N_BEST, N_LATEST = 80, 40
# Parents and leaders are drawn from this many of the best points.
N_PARENTS, N_LEADERS = 12, 3
# Picks take turns to scale the model's standard deviation by these. Up to 1 they refine; above,
# they explore. After N_BEST evaluations, more of them refine.
EARLY_STD_MULTIPLIERS, LATE_STD_MULTIPLIERS = (0.4, 1.3, 1.3, 2.0), (0.4, 1.3, 1.0, 2.0)
# The first points keep off the rim of the box, where they would inform about less of it.
FIRST_SPAN = 0.7
# A generation has one point for every EVALS_PER_POINT evaluations so far, within these limits.
MIN_BATCH, MAX_BATCH, EVALS_PER_POINT = 4, 16, 32
MIN_TRIALS_PER_POINT = 4
# Differential evolution's range of F, and its CR.
F_RANGE, CR = (0.2, 1), 0.8
# A random step's length, relative to the frame, is a power of ten with an exponent in this range.
STEP_EXPONENTS = (-2, 0)
MAX_REDRAW_RATE = 0.15
# The model's frame keeps at least this share of its radius from one generation to the next.
MIN_SHRINK = 0.9
# The hyperparameters are fitted again once the evaluations have grown by this share.
REFIT_GROWTH = 0.15


@with_settings
class Surrogate(Optimizer):
    """Bayesian optimization with a Gaussian process, for expensive objectives.

    In each generation, differential evolution generates many trial points from the best so far.
    Only the few with the highest expected improvement (Jones, Schonlau and Welch, 1998) are
    evaluated. Neither a proposal nor the time that it takes depends on the budget.

    Parameters
    ----------
    pop_size : int, optional
        Points evaluated in a generation. By default 4, growing to 16 in a long run.
    n_initial : int, default=8
        Points spread over the box before the model is first used; at least a generation.
    n_trials : int, default=500
        Trial points screened in a generation.

    Examples
    --------
    >>> from skmeta import minimize
    >>> options = dict(optimizer=Surrogate(), max_evals=40, random_state=0)
    >>> minimize(lambda x: (x - 1) @ (x - 1), [(-5, 5)] * 2, **options).fun < 0.05
    True
    """

    pop_size: int | None = setting(default=None, check=integer(1))
    n_initial: int = setting(default=8, check=integer(2))
    n_trials: int = setting(default=500, check=integer(1))

    def over(self, geometry: Geometry, weigh: Weigh | None = None) -> Self:
        """A copy for a space that has categories or inactive coordinates, or costs that vary.

        Parameters
        ----------
        geometry : object
            Its ``unordered`` flags the coordinates along which nearness means nothing. Its
            ``snap(points)`` makes points of the cube [-1, 1]^dim equal where their values are
            sure to be, with NaN for a coordinate that has no effect.
        weigh : callable, optional
            Takes a generation's trial points in the cube, and returns a factor on each one's
            expected improvement, such as the inverse of its cost. A point whose factor is 0 is
            proposed only if no other is left.

        Returns
        -------
        Surrogate
        """
        copy = super().clone()
        copy.__dict__.update(_geometry=geometry, _weigh=weigh)
        return copy

    def clone(self) -> Self:
        if hasattr(self, "_geometry"):
            return self.over(self._geometry, getattr(self, "_weigh", None))
        return super().clone()

    def setup(self) -> None:
        n_screened = max(self.n_trials, MIN_TRIALS_PER_POINT * (self.pop_size or 0), self.n_initial)
        check_size("Surrogate's trial points", n_screened * max(self.dim, N_BEST + N_LATEST))
        check_size("Surrogate's batch", n_screened * (self.pop_size or 1))
        if not hasattr(self, "_geometry"):
            self._geometry: Geometry = BoxGeometry(self._box)
        # What the model knows, oldest first.
        self.points: FloatArray = np.empty((0, self.dim))
        self.snapped = self.points
        self.values: FloatArray = np.empty(0)
        self.centre, self.radius = np.zeros(self.dim), np.ones(self.dim)
        self.theta = prior(self.dim)[0]
        self.next_tuning = 0.0

    def propose(self) -> FloatArray:
        if not len(self.values):
            return self.first_points(max(self.n_initial, self.pop_size or 0))
        n = self.pop_size or min(max(MIN_BATCH, self.nfev // EVALS_PER_POINT), MAX_BATCH)
        return self.pick(n, np.empty((0, self.dim)), self.acquisition)

    def update(self, points: FloatArray, values: FloatArray) -> None:
        self.remember(points, np.append(self.values, values))

    def pick(self, n: int, pending: FloatArray, make_acquisition: MakeAcquisition) -> FloatArray:
        """The ``n`` most promising of many trial points, given the ``pending`` evaluations.

        Each is picked as if the pending points and the earlier picks had scored what the model
        predicts, which spreads the batch.
        """
        trials = np.vstack([pending, self.breed(max(self.n_trials, MIN_TRIALS_PER_POINT * n))])
        weigh = getattr(self, "_weigh", None)
        weights = np.ones(len(trials)) if weigh is None else weigh(trials)
        allowed = weights > 0 if weights.any() else np.ones(len(trials), bool)
        snapped = self._geometry.snap(trials)
        available, picked = _are_new(snapped, self.snapped), []
        with one_blas_thread():
            acquisition = make_acquisition(snapped, len(pending) + n)
            for turn in range(len(pending) + n):
                i = turn
                if turn >= len(pending):
                    gains = weights * acquisition.gains(self.std_multiplier(turn), allowed)
                    i = int(np.argmax(np.where(available, np.where(allowed, gains, -1), -2)))
                    picked.append(i)
                available[i] = False
                if len(picked) < n:
                    acquisition.assume_evaluated(i)
        return trials[picked]

    def remember(self, new: FloatArray, values: FloatArray) -> np.ndarray:
        """Add points, given the values of the known and the new ones. Returns the rows kept."""
        points = np.vstack([self.points, new])
        snapped = np.vstack([self.snapped, self._geometry.snap(new)])
        order = np.argsort(values, kind="stable")
        kept = np.sort(np.append(order[:N_BEST], np.sort(order[N_BEST:])[-N_LATEST:]))
        self.points, self.snapped, self.values = points[kept], snapped[kept], values[kept]
        self.population = points[order[: 3 * N_PARENTS]]
        if len(values) > N_BEST:  # The model's frame closes in with the best points.
            low, high = self.population.min(axis=0), self.population.max(axis=0)
            self.centre = (low + high) / 2
            self.radius = np.clip((high - low) / 2, self.radius * MIN_SHRINK, 1).clip(1e-15)
        return kept

    def first_points(self, n: int) -> FloatArray:
        """A Latin hypercube."""
        strata = self.rng.permuted(np.tile(np.arange(n), (self.dim, 1)), axis=1).T
        u = (strata + self.rng.random(strata.shape)) / n
        u = np.where(self._geometry.unordered, u, 0.5 + FIRST_SPAN * (u - 0.5))
        return self._start_low + u * (self._start_high - self._start_low)

    def breed(self, n: int) -> FloatArray:
        """Trial points by current-to-pbest/1 or by a random step from a leader, of any length.

        A few coordinates are then drawn afresh, which is how categories change.
        """
        rng, best, unordered = self.rng, self.population, self._geometry.unordered
        parent, leader, a, b = (
            best[rng.integers(min(size, len(best)), size=n)]
            for size in (N_PARENTS, N_LEADERS, len(best), len(best))
        )
        F = rng.uniform(*F_RANGE, (n, 1))
        mutant = parent + F * (leader - parent + a - b)
        mutant = np.where(unordered, leader, mutant)
        trials = np.where(rng.random(parent.shape) < CR, mutant, parent)
        n_steps = n // 3
        lengths = ~unordered * self.radius * 10 ** rng.uniform(*STEP_EXPONENTS, (n_steps, 1))
        trials[:n_steps] = leader[:n_steps] + lengths * rng.standard_normal(lengths.shape)
        redrawn = rng.random(trials.shape) < min(MAX_REDRAW_RATE, 1 / self.dim)
        trials[redrawn] = rng.uniform(-1, 1, redrawn.sum())
        return np.clip(trials, -1, 1)

    def acquisition(self, trials: FloatArray, n_picks: int) -> Acquisition:
        """The expected improvement of snapped trial points, under a model of the values."""
        features = self.features()
        known, values = features(self.snapped), warp(self.values)
        # Far from known points the model expects the median of all values, forgotten ones too.
        values -= np.quantile(values, min(self.nfev / 2 / len(values), 1))
        if self.is_tuning_due():
            self.theta = fit_hyperparameters(known, features.owners, values, self.theta)
        model = GaussianProcess(known, features.owners, values, self.theta)
        posterior = Posterior(model, features(trials), n_picks)
        return ExpectedImprovement(posterior, float(values.min()))

    def features(self) -> Features:
        """The model's coordinates, in its present frame."""
        return Features(self.snapped, self._geometry.unordered, self.centre, self.radius)

    def is_tuning_due(self) -> bool:
        """Whether to fit the hyperparameters now. If so, the next time is set."""
        if is_due := self.nfev >= self.next_tuning:
            self.next_tuning = self.nfev + min(REFIT_GROWTH * self.nfev, N_LATEST)
        return is_due

    def std_multiplier(self, turn: int) -> float:
        """For the point that is ``turn`` places after those whose values are known."""
        turns = EARLY_STD_MULTIPLIERS if self.nfev < N_BEST else LATE_STD_MULTIPLIERS
        return turns[(self.nfev + turn) % len(turns)]


def _are_new(trials: FloatArray, known: FloatArray) -> BoolArray:
    """Which rows equal neither a known point nor an earlier row."""
    rows = np.nan_to_num(np.vstack([known, trials]), nan=2)
    first = np.unique(rows.view(f"V{rows[0].nbytes}"), return_index=True)[1]
    return np.isin(np.arange(len(known), len(rows)), first)
