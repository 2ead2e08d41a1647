"""The parts of one search, as the arguments of `MetaSearchCV` choose them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from joblib import effective_n_jobs

from skmeta._progress import progress_bar
from skmeta._validation import child_seed, seed_sequence
from skmeta.engine import Stopping, Workers, check_resume, digest
from skmeta.optimizers import Auto, Surrogate, get_optimizer
from skmeta.optimizers.surrogate import AsynchronousSurrogate
from skmeta.search import loop
from skmeta.search._arguments import check_goal, check_space
from skmeta.search._cross_validation import CrossValidation
from skmeta.search.checkpoint import open_checkpoint
from skmeta.search.defaults import TimedStartingPoints, default_space, starting_points
from skmeta.search.ensemble import EnsembleBuilder
from skmeta.search.reuse import Sharing, StepCache
from skmeta.spaces import Candidate, Space

# The number of trials under n_iter=None.
ENDLESS = 10**9
# The most points from portfolios, and the most alternatives whose current parameters are tried.
MAX_STARTING_POINTS = 8
# The surrogate's initial design has at least this many points besides those.
MIN_DESIGN_POINTS = 4
# By count, between these many trials run at once after the initial design. As a single result comes
# to matter less, more fits run ahead: this many for each trial so far, in at most a quarter as
# many trials.
MIN_LOOK_AHEAD, MAX_LOOK_AHEAD, FITS_AHEAD_PER_TRIAL = 4, 16, 0.75
# With at most this many folds, one more trial runs ahead from the start.
FEW_FOLDS = 3
# Under a time budget, the surrogate picks one point at once for every so many workers.
WORKERS_PER_PICK = 3


def make_plan(search: Any, cv: CrossValidation) -> "Plan":
    """The plan for ``search.fit``. Bad arguments are refused here, before any fit."""
    return CountPlan(search, cv) if search.max_time is None else TimePlan(search, cv)


class Plan(ABC):
    """Chooses the space and the loop's policies. Subclasses have what depends on the budget."""

    def __init__(self, search: Any, cv: CrossValidation) -> None:
        self._search, self.cv = search, cv
        self._n_folds, self._n_workers = len(cv.folds), effective_n_jobs(search.n_jobs)
        self.goal = loop.Goal(search.scoring, search.refit, search.steer_by, search.limits)
        # What adapts to the data must suit every fold.
        X, y = cv.sample(min((train for train, _ in cv.folds), key=len))
        self._has_default_space = isinstance(search.param_distributions, str)
        self.distributions = search.param_distributions
        if self._has_default_space:
            self.distributions = default_space(cv.estimator, X, y)
        self._space = space = Space(self.distributions, digest=digest)
        check_space(search, cv.estimator, space)
        self.max_trials = int(min(search.n_iter or ENDLESS, space.size))
        self._initial = space.initial_candidates(search.initial_params, cv.estimator.get_params())
        self._sharing = Sharing(cv.estimator, space)

        named = get_optimizer(search.optimizer)
        self._is_auto = isinstance(named, Auto)
        self._optimizer: Any = Surrogate() if self._is_auto else named
        self._is_asynchronous = type(self._optimizer) is Surrogate and self._needs_asynchronous()
        self._batch_size = search.batch_size and int(search.batch_size)
        if self._is_asynchronous:
            self._batch_size = self._batch_size or self._optimizer.pop_size
        check_goal(search, self.goal, has_surrogate=self._is_asynchronous)

        self._choose_starting_points(X, y)
        self._pruner = self._choose_pruner()
        self.is_pruning = type(self._pruner) is not loop.Pruner
        self.ensemble = None
        if search.ensemble:
            refit = search.ensemble == "refit"
            self.ensemble = EnsembleBuilder(
                cv, self.goal, search.scoring, self._sharing, refit_members=refit
            )

    def open_workers(self) -> loop.FitWorkers:
        search = self._search
        fitter = loop.Fitter(self.cv, StepCache(self._n_workers), search.verbose)
        return Workers(fitter, n_jobs=search.n_jobs, timeout=search.fit_timeout)

    @contextmanager
    def open_loop(self) -> Iterator[loop.SearchLoop]:
        """The search, ready to run, with its workers, its checkpoint and its progress bar open."""
        search = self._search
        new_seed = int(seed_sequence(search.random_state).generate_state(1, np.uint64)[0])
        with (
            self.open_workers() as workers,
            open_checkpoint(
                search.checkpoint,
                new_seed,
                workers,
                cv=self.cv,
                space=self._space,
                scoring=search.scoring,
                goal=self.goal,
                fit_timeout=search.fit_timeout,
                trust=check_resume(search.resume),
            ) as store,
            progress_bar(
                self.max_trials if search.n_iter else 0, "candidate", search.verbose
            ) as bar,
        ):
            # Only an integer names the same seed in every call; otherwise the stored one prevails.
            is_fixed = isinstance(search.random_state, Integral)
            seed = seed_sequence(new_seed if is_fixed else store.seed)
            budget = self._make_budget(store, loop.CostModel(self._space, self._sharing.is_shared))
            proposals = loop.Proposals(
                self._space,
                self._make_sampler(budget, child_seed(seed, 0)),
                budget,
                self.goal,
                stored={each: store.results[each] for each in self._to_resume(store)},
                initial=self._initial,
                n_folds=self._n_folds,
                max_trials=self.max_trials,
                seed=child_seed(seed, 1),
            )
            stopping = Stopping(patience=search.patience, callback=search.callback)
            yield loop.SearchLoop(
                self.cv,
                self.goal,
                proposals,
                budget,
                self._pruner,
                self._sharing,
                workers,
                store,
                loop.Monitor(self.goal, stopping, bar, *self._report_sizes(), not search.n_iter),
                search.fit_timeout,
                self.ensemble.offer if self.ensemble else None,
            )

    @abstractmethod
    def _choose_starting_points(self, X: Any, y: Any) -> None:
        """``X`` and ``y`` are the rows of the smallest training fold."""

    @abstractmethod
    def _n_design_points(self) -> int:
        """How many trials begin before the surrogate's model is used."""

    @abstractmethod
    def _make_budget(self, store: loop.Store, costs: loop.CostModel) -> loop.Budget: ...

    @abstractmethod
    def _report_sizes(self) -> tuple[float, int]:
        """After how many rows the callback is called, and after how many at the earliest."""

    def _needs_asynchronous(self) -> bool:
        """A surrogate that the user names runs in its generations, if those can do the job."""
        return self._is_auto or not self.goal.is_plain

    def _choose_pruner(self) -> loop.Pruner:
        return loop.RacingPruner(self._n_folds) if self._search.racing else loop.Pruner()

    def _to_resume(self, store: loop.Store) -> list[Candidate]:
        return list(store.results)

    def _min_picks(self) -> int:
        """The fewest points that the surrogate picks from one model."""
        return 1

    def _current_parameters(self) -> list[Candidate]:
        """The candidate nearest to the estimator as it is, and that of each other alternative."""
        space, params = self._space, self.cv.estimator.get_params()
        numbers = range(min(len(space.alternatives), MAX_STARTING_POINTS))
        nearest = [space.nearest(params), *(space.nearest(params, i) for i in numbers)]
        return list(dict.fromkeys(nearest))[:MAX_STARTING_POINTS]

    def _make_sampler(self, budget: loop.Budget, seed: np.random.SeedSequence) -> loop.Sampler:
        optimizer, dim = self._optimizer, self._space.dim
        if isinstance(optimizer, Surrogate):
            optimizer = optimizer.over(self._space, budget.weigh)
            if self._batch_size and not self._is_asynchronous:
                optimizer.set_params(pop_size=self._batch_size)
        if not self._is_asynchronous:
            run = optimizer.start([(-1, 1)] * dim, self.max_trials, random_state=seed)
            return loop.GenerationSampler(run)
        optimizer.set_params(n_initial=max(self._n_design_points(), self._batch_size or 0))
        surrogate = AsynchronousSurrogate(optimizer, dim, seed)
        return loop.SurrogateSampler(surrogate, dim, self._min_picks())


class CountPlan(Plan):
    """A search without ``max_time``. The number of workers must not change its candidates."""

    def _choose_starting_points(self, X: Any, y: Any) -> None:
        points = starting_points(self.cv.estimator, self._space, X, y) if self._is_auto else []
        self._starting_points = points[:MAX_STARTING_POINTS]
        if self._has_default_space:  # The search should not end below the estimator's defaults.
            self._starting_points += self._current_parameters()

    def _n_design_points(self) -> int:
        n_points = len(self._starting_points) + MIN_DESIGN_POINTS if self._is_auto else 0
        return max(self._optimizer.n_initial, n_points)

    def _make_budget(self, store: loop.Store, costs: loop.CostModel) -> loop.Budget:
        is_parallel = self._n_workers > 1
        return loop.CountBudget(
            self._starting_points, self._look_ahead, costs if is_parallel else None
        )

    def _report_sizes(self) -> tuple[float, int]:
        if self._batch_size or not self._is_asynchronous:
            return self._batch_size or math.inf, 0
        return MIN_LOOK_AHEAD, self._n_design_points()

    def _look_ahead(self, number: int) -> float:
        if self._batch_size or not self._is_asynchronous or number < self._n_design_points():
            return self._batch_size or math.inf
        grown = int(number * min(FITS_AHEAD_PER_TRIAL / self._n_folds, 1 / 4))
        return min(max(grown, MIN_LOOK_AHEAD + (self._n_folds <= FEW_FOLDS)), MAX_LOOK_AHEAD)


class TimePlan(Plan):
    """A search with ``max_time``."""

    def _choose_starting_points(self, X: Any, y: Any) -> None:
        self._current, self._portfolio = self._current_parameters(), None
        if self._is_auto:
            self._portfolio = TimedStartingPoints(self.cv.estimator, self._space, X, y)
        self._n_starting_points = len(self._current) + len(self._portfolio or ())

    def _n_design_points(self) -> int:
        if self._is_auto:
            return self._n_starting_points + MIN_DESIGN_POINTS + 1
        return self._optimizer.n_initial

    def _make_budget(self, store: loop.Store, costs: loop.CostModel) -> loop.Budget:
        budget = loop.TimeBudget(
            self._search.max_time,
            self._space,
            costs,
            # Sized anew, its points would nearly repeat those of the checkpoint.
            portfolio=None if any(map(all, store.results.values())) else self._portfolio,
            current=self._current,
            max_trials=self.max_trials,
            max_running=self._batch_size or math.inf,
            n_given=len(self._initial) + self._n_starting_points,
            n_folds=self._n_folds,
            n_workers=self._n_workers,
        )
        if not store.results:
            budget.start()
        return budget

    def _report_sizes(self) -> tuple[float, int]:
        return self._batch_size or 1, 0

    def _needs_asynchronous(self) -> bool:
        return True

    def _choose_pruner(self) -> loop.Pruner:
        search = self._search
        if search.racing is None and search.n_iter is None and self.goal.has_one_metric:
            return loop.FirstFoldPruner(self._n_folds)
        return super()._choose_pruner()

    def _to_resume(self, store: loop.Store) -> list[Candidate]:
        """What overran the last call's time would take all of this one's too."""
        return [each for each in store.results if each not in store.never_ended]

    def _min_picks(self) -> int:
        """Picking one point at a time would keep many workers waiting."""
        return math.ceil(min(self._n_workers, self._batch_size or math.inf) / WORKERS_PER_PICK)
