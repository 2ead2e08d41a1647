"""The parts of one search, as the arguments of `MetaSearchCV` choose them."""

import difflib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn.base import clone

from skmeta._progress import progress_bar
from skmeta._validation import child_seed, seed_sequence
from skmeta.engine import Stopping, Workers, check_resume, digest
from skmeta.optimizers import Auto, Surrogate, get_optimizer
from skmeta.optimizers.surrogate import AsynchronousSurrogate
from skmeta.search import loop
from skmeta.search._cross_validation import CrossValidation
from skmeta.search.checkpoint import open_checkpoint
from skmeta.search.defaults import TimedStartingPoints, default_space, starting_points
from skmeta.search.ensemble import EnsembleBuilder, check_averageable
from skmeta.search.reuse import Sharing, StepCache
from skmeta.spaces import Candidate, Space

# The number of trials under n_iter=None.
ENDLESS = 10**9
# By count, a search takes at most this many points of a portfolio. Under a time budget, it tries
# the estimator's current parameters in at most as many alternatives.
MAX_STARTING_POINTS = 8
# The surrogate's first design has at least this many points besides those.
MIN_DESIGN_POINTS = 4
# By count, between these many trials run at once after the first design. As a single result comes
# to matter less, more fits run ahead: this many for each trial so far, in at most a quarter as
# many trials.
MIN_LOOK_AHEAD, MAX_LOOK_AHEAD, FITS_AHEAD_PER_TRIAL = 4, 16, 0.75
# Under a time budget, the surrogate picks one point at once for every so many workers.
WORKERS_PER_PICK = 3


class Plan:
    """Chooses the space and the loop's policies, and refuses bad arguments before any fit."""

    def __init__(self, search: Any, cv: CrossValidation) -> None:
        self._search, self.cv = search, cv
        self._n_folds, self._n_workers = len(cv.folds), effective_n_jobs(search.n_jobs)
        self.goal = loop.Goal(search.scoring, search.refit, search.steer_by, search.limits)
        # What adapts to the data must suit every fold.
        smallest = int(np.argmin([len(train) for train, _ in cv.folds]))
        X, y = cv.sample(cv.folds[smallest][0])
        self.distributions = search.param_distributions
        if isinstance(self.distributions, str):
            self.distributions = default_space(cv.estimator, X, y)
        self._space = space = Space(self.distributions, digest=digest)
        self._check_space()
        self.max_trials = int(min(search.n_iter or ENDLESS, space.size))
        self._initial = space.initial_candidates(search.initial_params, cv.estimator.get_params())
        self._optimizer = self._choose_optimizer()
        self._portfolio = None
        if search.max_time is not None:
            self._starting_points = self._current_parameters()
            self._portfolio = (
                TimedStartingPoints(cv.estimator, space, X, y) if self._is_auto else None
            )
        else:
            points = starting_points(cv.estimator, space, X, y) if self._is_auto else []
            self._starting_points = points[:MAX_STARTING_POINTS]
            if isinstance(search.param_distributions, str):  # It should not end below the defaults.
                self._starting_points += self._current_parameters()
        self._n_starting_points = len(self._starting_points) + len(self._portfolio or ())
        self._sharing = Sharing(cv.estimator, space)
        self._pruner = self._choose_pruner()
        self.is_pruning = type(self._pruner) is not loop.Pruner
        self.ensemble = self._make_ensemble_builder()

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
            budget = self._make_budget(store)
            yield loop.SearchLoop(
                self.cv,
                self.goal,
                self._make_proposals(budget, store, seed),
                budget,
                self._pruner,
                self._sharing,
                workers,
                store,
                self._make_monitor(bar),
                search.fit_timeout,
                self.ensemble.offer if self.ensemble else None,
            )

    def _check_space(self) -> None:
        """Find a misspelt parameter now, not when its alternative first comes up."""
        estimators, search = [], self._search
        for candidate in self._space.variants() if search.ensemble else self._space.middles():
            estimator = clone(self.cv.estimator)
            try:
                estimators.append(estimator.set_params(**clone(candidate.params, safe=False)))
            except ValueError as error:
                _suggest_names(error, candidate.params, estimator.get_params())
                raise
        if search.ensemble:
            check_averageable(estimators, search.scoring)

    def _choose_optimizer(self) -> Any:
        optimizer = get_optimizer(self._search.optimizer)
        self._is_auto = isinstance(optimizer, Auto)
        optimizer = Surrogate() if self._is_auto else optimizer
        # An optimizer that the user names runs in its generations, if those can do the job.
        needs_more = self._is_auto or self._search.max_time or not self.goal.is_plain
        self._is_asynchronous = type(optimizer) is Surrogate and bool(needs_more)
        if len(self.goal.objectives) > 1 and not self._is_asynchronous:
            raise ValueError(
                "Only the surrogate can search for a trade-off, so with several names in steer_by, "
                f"optimizer must be 'auto' or 'surrogate'; got {self._search.optimizer!r}."
            )
        self._batch_size = self._search.batch_size and int(self._search.batch_size)
        if self._is_asynchronous:
            self._batch_size = self._batch_size or optimizer.pop_size
        elif isinstance(optimizer, Surrogate) and self._batch_size:
            optimizer.set_params(pop_size=self._batch_size)
        return optimizer

    def _current_parameters(self) -> list[Candidate]:
        """The candidate nearest to the estimator as it is, and that of each other alternative."""
        space, params = self._space, self.cv.estimator.get_params()
        numbers = range(min(len(space.alternatives), MAX_STARTING_POINTS))
        nearest = [space.nearest(params), *(space.nearest(params, i) for i in numbers)]
        return list(dict.fromkeys(nearest))[:MAX_STARTING_POINTS]

    def _choose_pruner(self) -> loop.Pruner:
        search = self._search
        if search.racing and not self.goal.has_one_metric:
            raise ValueError(
                "racing=True drops candidates by a single metric, so steer_by must name one; got "
                f"{search.steer_by!r}. Pass racing=False."
            )
        if search.racing:
            return loop.RacingPruner(self._n_folds)
        is_open_ended = search.n_iter is None and search.max_time is not None
        if search.racing is None and is_open_ended and self.goal.has_one_metric:
            return loop.FirstFoldPruner(self._n_folds)
        return loop.Pruner()

    def _make_ensemble_builder(self) -> EnsembleBuilder | None:
        search = self._search
        if not search.ensemble:
            return None
        if times := list(filter(self.goal.is_time, self.goal.limits)):
            raise ValueError(
                f"An ensemble takes as long as all its models together, so it cannot meet a limit "
                f"on {times[0]!r}. Pass ensemble=False, or remove that limit."
            )
        if self.goal.deciding_time:
            raise ValueError(
                f"An ensemble is chosen by a metric, but steer_by={search.steer_by!r} asks for the "
                "fastest candidate. Pass ensemble=False."
            )
        refit_members = search.ensemble == "refit"
        return EnsembleBuilder(
            self.cv, self.goal, search.scoring, self._sharing, refit_members=refit_members
        )

    def _make_budget(self, store: loop.Store) -> loop.Budget:
        costs = loop.CostModel(self._space, self._sharing.is_shared)
        if self._search.max_time is None:
            return loop.CountBudget(
                self._starting_points, self._look_ahead, costs if self._n_workers > 1 else None
            )
        budget = loop.TimeBudget(
            self._search.max_time,
            self._space,
            costs,
            # Sized anew, its points would nearly repeat those of the checkpoint.
            portfolio=None if any(map(all, store.results.values())) else self._portfolio,
            current=self._starting_points,
            max_trials=self.max_trials,
            max_running=self._batch_size or math.inf,
            n_given=len(self._initial) + self._n_starting_points,
            n_folds=self._n_folds,
            n_workers=self._n_workers,
        )
        if not store.results:
            budget.start()
        return budget

    def _look_ahead(self, number: int) -> float:
        if self._batch_size or not self._is_asynchronous:
            return self._batch_size or math.inf
        if number < self._n_design_points():
            return math.inf
        grown = int(number * min(FITS_AHEAD_PER_TRIAL / self._n_folds, 1 / 4))
        return min(max(grown, MIN_LOOK_AHEAD), MAX_LOOK_AHEAD)

    def _n_design_points(self) -> int:
        """How many trials begin before the surrogate is asked."""
        n_initial = self._optimizer.n_initial
        if self._is_auto:
            n_points = self._n_starting_points + MIN_DESIGN_POINTS
            n_initial = n_points + 1 if self._search.max_time else max(n_initial, n_points)
        return n_initial

    def _make_proposals(
        self, budget: loop.Budget, store: loop.Store, seed: np.random.SeedSequence
    ) -> loop.Proposals:
        # What overran the last call's time would take all of this one's too.
        left_out = store.never_ended if self._search.max_time else set()
        return loop.Proposals(
            self._space,
            self._make_sampler(budget, child_seed(seed, 0)),
            budget,
            self.goal,
            stored={c: results for c, results in store.results.items() if c not in left_out},
            initial=self._initial,
            n_folds=self._n_folds,
            max_trials=self.max_trials,
            seed=child_seed(seed, 1),
        )

    def _make_sampler(self, budget: loop.Budget, seed: np.random.SeedSequence) -> loop.Sampler:
        optimizer, dim = self._optimizer, self._space.dim
        if isinstance(optimizer, Surrogate):
            optimizer = optimizer.over(self._space, budget.weigh)
        if not self._is_asynchronous:
            run = optimizer.start([(-1, 1)] * dim, self.max_trials, random_state=seed)
            return loop.GenerationSampler(run)
        optimizer.set_params(n_initial=max(self._n_design_points(), self._batch_size or 0))
        surrogate = AsynchronousSurrogate(optimizer, dim, seed)
        # Picking one point at a time would keep many workers waiting. By count, they have no say.
        n_waiting = min(self._n_workers, self._batch_size or self._n_workers)
        min_picks = math.ceil(n_waiting / WORKERS_PER_PICK) if self._search.max_time else 1
        return loop.SurrogateSampler(surrogate, dim, min_picks)

    def _make_monitor(self, bar: Any) -> loop.Monitor:
        search = self._search
        stopping = Stopping(patience=search.patience, callback=search.callback)
        batch_size: float = self._batch_size or (1 if search.max_time else math.inf)
        min_rows = 0
        if batch_size == math.inf and self._is_asynchronous:  # It has no generations to end one.
            batch_size, min_rows = MIN_LOOK_AHEAD, self._n_design_points()
        return loop.Monitor(self.goal, stopping, bar, batch_size, min_rows, not search.n_iter)


def _suggest_names(error: Exception, given: dict[str, Any], known: dict[str, Any]) -> None:
    for name in given.keys() - known.keys():
        for nearest in difflib.get_close_matches(name, known, n=1):
            error.add_note(f"For {name!r}, did you mean {nearest!r}?")
