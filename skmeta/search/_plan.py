"""Putting the parts of one search together, as the arguments of `MetaSearchCV` ask."""

import difflib
import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from numbers import Integral
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn.base import clone
from sklearn.utils import Bunch

from skmeta._validation import child_seed, seed_sequence
from skmeta.engine import Workers, check_resume, digest
from skmeta.optimizers import Auto, Optimizer, Surrogate, get_optimizer
from skmeta.search._checkpoint import NoCheckpoint, open_checkpoint
from skmeta.search._clock import Clock
from skmeta.search._costs import CostModel
from skmeta.search._driver import Driver
from skmeta.search._ensemble_checks import check_averageable
from skmeta.search._evaluation import Evaluator
from skmeta.search._exchange import open_exchange
from skmeta.search._fitting import Fitter
from skmeta.search._members import Members
from skmeta.search._metrics import Metrics
from skmeta.search._proposals import MAX_OWN, Proposals, own_settings
from skmeta.search._racing import FirstFoldRace, Race
from skmeta.search._sharing import Sharing
from skmeta.search._sklearn import CrossValidation
from skmeta.search._steps import StepCache, bytes_for_one_of
from skmeta.spaces import Space

# The optimizer's budget under n_iter=None.
ENDLESS = 10**9
# Against the clock, the surrogate's first design has this many points, and one an alternative.
N_FIRST_POINTS = 5
# With several workers, a batch against the clock has at least this many candidates.
MIN_PARALLEL_BATCH = 4


class Plan:
    """The parts of a search. ``options`` are its arguments; a bad one is refused here."""

    def __init__(self, options: Bunch, cv: CrossValidation, metrics: Metrics) -> None:
        self._options, self._cv, self._metrics = options, cv, metrics
        self._n_folds, self._n_workers = len(cv.folds), effective_n_jobs(options.n_jobs)
        self._space = space = Space(options.param_distributions, digest=digest)
        self._check_space()
        self._initial = space.initial_candidates(options.initial_params, cv.estimator.get_params())
        self._budget = int(min(options.n_iter or ENDLESS, space.size))
        self._sharing = Sharing(cv.estimator, space)
        self._clock = self._make_clock()
        self._optimizer = self._make_optimizer()
        self.race = self._make_race()
        self.members = Members(cv, options.scoring, self._sharing) if options.ensemble else None

    @contextmanager
    def workers(self) -> Iterator[Workers]:
        options = self._options
        cache = StepCache(bytes_for_one_of(self._n_workers), self._n_folds)
        fitter = Fitter(self._cv, cache, options.verbose)
        workers = Workers(fitter, n_jobs=options.n_jobs, timeout=options.fit_timeout)
        with nullcontext() if workers.in_process else open_exchange() as cache.exchange, workers:
            yield workers

    @contextmanager
    def driver(self) -> Iterator[Driver]:
        """The search, ready to run, with its workers and its checkpoint open."""
        options = self._options
        new_seed = int(seed_sequence(options.random_state).generate_state(1, np.uint64)[0])
        with (
            self.workers() as workers,
            open_checkpoint(
                options.checkpoint,
                new_seed,
                workers,
                cv=self._cv,
                space=self._space,
                scoring=options.scoring,
                metrics=self._metrics,
                fit_timeout=options.fit_timeout,
                trust=check_resume(options.resume),
            ) as checkpoint,
        ):
            # Only an integer names the same seed in every call; otherwise the journal's prevails.
            is_fixed = isinstance(options.random_state, Integral)
            root = seed_sequence(new_seed if is_fixed else checkpoint.seed)
            if self._clock and not checkpoint.fits:  # A replay is off the clock.
                self._clock.start()
            cube = [(-1, 1)] * self._space.dim
            yield Driver(
                self._optimizer.start(cube, self._budget, random_state=child_seed(root, 0)),
                self._make_proposals(checkpoint, child_seed(root, 1)),
                self._make_evaluator(checkpoint, workers),
                self.members,
                batch_size=self._batch_size(),
                patience=options.patience or math.inf,
                callback=options.callback,
                is_open_ended=options.n_iter is None,
            )

    def _check_space(self) -> None:
        """Find a misspelt parameter now, not when its alternative first comes up."""
        estimators = []
        ensemble = self._options.ensemble
        for candidate in self._space.variants() if ensemble else self._space.middles():
            estimator = clone(self._cv.estimator)
            try:
                estimators.append(estimator.set_params(**clone(candidate.params, safe=False)))
            except ValueError as error:
                _suggest_names(error, candidate.params, estimator.get_params())
                raise
        if ensemble:
            check_averageable(estimators, self._options.scoring)

    def _make_clock(self) -> Clock | None:
        if self._options.max_time is None:
            return None
        return Clock(
            self._options.max_time,
            self._space,
            CostModel(self._space, self._sharing.is_shared),
            n_candidates=self._budget,
            n_folds=self._n_folds,
            n_workers=self._n_workers,
        )

    def _make_race(self) -> Race | None:
        options = self._options
        if options.racing is None and options.n_iter is None and self._clock:
            return FirstFoldRace(self._n_folds)
        return Race(self._n_folds) if options.racing else None

    def _batch_size(self) -> int | None:
        if self._options.batch_size is not None:
            return int(self._options.batch_size)
        if self._clock:  # Each result should be heard as soon as the workers allow.
            return 1 if self._n_workers == 1 else max(self._n_workers, MIN_PARALLEL_BATCH)
        return None

    def _make_optimizer(self) -> Optimizer:
        optimizer = get_optimizer(self._options.optimizer)
        if isinstance(optimizer, Auto):
            optimizer = Surrogate(pop_size=self._batch_size())
            if self._clock:
                n_own = min(len(self._space.alternatives), MAX_OWN)
                optimizer.set_params(n_initial=n_own + N_FIRST_POINTS)
        if not isinstance(optimizer, Surrogate):
            return optimizer
        if self._options.batch_size is not None:
            optimizer.set_params(pop_size=self._batch_size())
        return optimizer.over(self._space, self._clock.weigh if self._clock else None)

    def _make_proposals(self, checkpoint: NoCheckpoint, seed: np.random.SeedSequence) -> Proposals:
        # What overran the last call's time would take all of this one's too.
        left_out = checkpoint.never_ended if self._clock else set()
        return Proposals(
            self._space,
            self._clock,
            stored={each: fits for each, fits in checkpoint.fits.items() if each not in left_out},
            initial=self._initial,
            own=own_settings(self._cv.estimator, self._space) if self._clock else [],
            n_folds=self._n_folds,
            budget=self._budget,
            seed=seed,
        )

    def _make_evaluator(self, checkpoint: NoCheckpoint, workers: Workers) -> Evaluator:
        return Evaluator(
            self._cv,
            self._space,
            workers,
            checkpoint,
            self._sharing,
            self._metrics,
            race=self.race,
            clock=self._clock,
            fit_timeout=self._options.fit_timeout,
            keep_models=self.members is not None,
        )


def _suggest_names(error: Exception, given: dict[str, Any], known: dict[str, Any]) -> None:
    for name in given.keys() - known.keys():
        for nearest in difflib.get_close_matches(name, known, n=1):
            error.add_note(f"For {name!r}, did you mean {nearest!r}?")
