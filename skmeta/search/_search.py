"""MetaSearchCV. Its ``fit`` builds a loop with `_plan.py`, and `loop/_loop.py` runs that."""

import os
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np
from sklearn.utils import Bunch

from skmeta._typing import Seed
from skmeta.optimizers import Optimizer
from skmeta.search._arguments import check_arguments
from skmeta.search._callbacks import CallbackTree
from skmeta.search._cross_validation import CrossValidation
from skmeta.search._delegation import DelegatingSearch
from skmeta.search._mlflow import autologged
from skmeta.search._plan import Plan, make_plan
from skmeta.search._results import Results
from skmeta.search._sklearn import fit_context, has_callbacks
from skmeta.search.loop import Trial
from skmeta.search.reuse import nested_values

# What an earlier fit may have left, and this one need not replace.
_RESULTS = (
    "cv_results_",
    "best_index_",
    "best_params_",
    "best_score_",
    "best_estimator_",
    "ensemble_",
    "refit_time_",
    "feature_names_in_",
    "steering_metric_",
    "pareto_index_",
)


class MetaSearchCV(DelegatingSearch):
    """Hyperparameter search by Bayesian optimization, with cross-validation.

    It takes every argument of :class:`~sklearn.model_selection.RandomizedSearchCV`, and has its
    attributes and methods. All candidates are scored on the same folds, none is scored twice,
    and without ``max_time`` the result does not depend on ``n_jobs``.

    The leading steps of a pipeline are cached: they are fitted once per fold for each setting of
    their parameters. This changes no score.

    Parameters
    ----------
    estimator : estimator
        The model or pipeline to tune.
    param_distributions : dict, list of dicts or "auto", default="auto"
        For each parameter, a list of choices, `Real`, `Integer`, `Categorical`, a SciPy
        distribution or any object with ``rvs``. A list of dicts is the union of their spaces, as in
        ``GridSearchCV``. ``"auto"`` searches the estimator's `~skmeta.search.default_space`.
    optimizer : str or Optimizer, default="auto"
        What proposes the candidates. ``"auto"`` begins with good starting points for common
        models, and goes on with `~skmeta.optimizers.Surrogate`.
    n_iter : int or None, default=50
        How many distinct candidates to try; the search ends early if the space has fewer. None
        tries as many as ``max_time`` or ``patience`` allow.
    scoring : str, callable, list, tuple or dict, optional
        One metric or several, as in scikit-learn. By default the estimator's ``score``.
    n_jobs : int, optional
        Workers, each of which fits one candidate on one fold at a time. -1 means all cores.
    refit : bool, str or callable, default=True
        Whether to fit the best candidate on all the data. With several metrics, the name of the
        one that decides, or a function from ``cv_results_`` to the index of the best row.
    cv : int, splitter or iterable of splits, optional
        Five folds by default, stratified for a classifier. The data are split once.
    verbose : int, default=0
        1 shows a progress bar with the best score; 2 adds a line for each fit, 3 its scores.
    pre_dispatch : int or str, default="2*n_jobs"
        Ignored. Accepted for compatibility with scikit-learn.
    random_state : int, RandomState, Generator or None
        Fixes the candidates. The estimator and the splitter have seeds of their own.
    error_score : float or "raise", default=nan
        The score of a fit that raises an error, kills its worker or exceeds ``fit_timeout``. It
        never improves a candidate's rank.
    return_train_score : bool, default=False
        Whether ``cv_results_`` has the scores on the training rows too.
    steer_by : str or list of str, optional
        Which of several metrics to optimize; by default the one that ``refit`` names. With
        ``"fit_time"`` or ``"score_time"``, the fastest candidate within ``limits`` wins, unless
        ``refit`` names a metric. With a list of metrics and times, the search looks for their
        Pareto front and sets ``pareto_index_``.
    limits : dict, optional
        ``{name: (low, high)}`` for the mean test score of a metric in ``scoring``, or for the mean
        ``"fit_time"`` or ``"score_time"`` in seconds. None is no limit. Only a candidate within
        the limits can win. If there is none, ``fit`` raises an error that names the closest.
    batch_size : int, optional
        The most candidates that are evaluated at once. Raise it where there are more cores than
        candidates times folds. The default is between 4 and 16, or one generation of an optimizer
        that you name. With ``max_time`` it is as many as keep the workers busy.
    initial_params : dict or list of dicts, optional
        Candidates within the space to try first. A parameter that is left out takes the
        estimator's current value if the space holds it, and otherwise the middle of its range.
    racing : bool, optional
        True prunes a candidate that is clearly behind after its first folds. Its row is marked in
        ``cv_results_["dropped"]``, has NaN as its mean scores, and never wins. By default,
        candidates are pruned only if ``n_iter=None`` and ``max_time`` is set.
    max_time : float, optional
        Seconds for the search; the refit is not counted. The search prefers candidates that are
        fast to fit, and starts none that cannot end in time. At least one candidate is always
        finished, however long that takes.
    patience : int, optional
        Stop once this many candidates in a row have not beaten the best. It is checked when
        ``callback`` would be called.
    callback : callable, optional
        Called after each batch of candidates; with ``max_time``, by default after each candidate.
        Its argument has ``n_candidates``, ``best_score``, ``best_params`` and ``candidates``. The
        last lists the candidates finished since the previous call, each with ``index``,
        ``params``, ``score``, ``fold_scores``, ``fit_time`` and ``dropped``. Return True to stop.
    checkpoint : path, optional
        A file to which each fit is written. The same call resumes from it, and a larger ``n_iter``
        extends the search. If ranges have changed, the candidates within them are kept. A file
        from another job is refused.
    resume : {"check", "trust"}, default="check"
        ``"check"`` compares your code with the checkpoint's, and repeats a few stored fits.
        ``"trust"`` takes the stored scores although your code has changed.
    fit_timeout : float, optional
        Seconds for one fit and its scoring, after which it has failed. Fits then run in worker
        processes, even with one job.
    ensemble : bool or "refit", default=False
        Whether to average the best candidates, with weights that are chosen on their out-of-fold
        predictions. `predict`, `predict_proba` and `score` then use ``ensemble_``. True averages
        the models of the folds. ``"refit"`` fits each member on all the data, and so does True if
        the folds are ordered in time.

    Attributes
    ----------
    cv_results_ : dict of arrays
        A row for each candidate, in the order in which they were tried.
    best_estimator_, best_params_, best_score_, best_index_
        The winner, under the same conditions as in scikit-learn. After Ctrl-C or an error,
        ``cv_results_`` and all of these but ``best_estimator_`` describe the finished candidates.
    ensemble_ : EnsembleClassifier or EnsembleRegressor
        With ``ensemble``. Its ``members_`` lists the rows that it averages, and their weights.
    pareto_index_ : ndarray of int
        If ``steer_by`` is a list, the rows within the limits that no other such row dominates:
        none is as good in every listed quantity, and better in one.
    param_distributions_ : dict or list of dicts
        The space that was searched.
    refit_time_ : float
        Seconds after the search: for the refit, and for building the ensemble.
    steering_metric_ : str
        The name in ``cv_results_`` of the metric that was optimized; of several, the first.
    scorer_, multimetric_, n_splits_, classes_, n_features_in_, feature_names_in_
        As in scikit-learn.

    See Also
    --------
    sklearn.model_selection.RandomizedSearchCV : Draws its candidates at random.
    skmeta.optimizers.Surrogate : Proposes the candidates by default.
    skmeta.minimize : For an objective that is not a cross-validation.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skmeta.search import MetaSearchCV, Real
    >>> space = {"C": Real(1e-3, 1e3, log=True), "kernel": ["linear", "rbf"]}
    >>> search = MetaSearchCV(SVC(), space, n_iter=20, random_state=0)
    >>> print(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.97)
    True
    """

    def __init__(
        self,
        estimator: Any,
        param_distributions: Mapping[str, Any] | Sequence[Mapping[str, Any]] | str = "auto",
        *,
        optimizer: str | Optimizer = "auto",
        n_iter: int | None = 50,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: bool | str | Callable[[dict[str, Any]], int] = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: Seed = None,
        error_score: float | str = np.nan,
        return_train_score: bool = False,
        steer_by: str | Sequence[str] | None = None,
        limits: Mapping[str, tuple[float | None, float | None]] | None = None,
        batch_size: int | None = None,
        initial_params: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        racing: bool | None = None,
        max_time: float | None = None,
        patience: int | None = None,
        callback: Callable[[Bunch], Any] | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        resume: str = "check",
        fit_timeout: float | None = None,
        ensemble: bool | str = False,
    ) -> None:
        super().__init__(
            estimator=estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.param_distributions = param_distributions
        self.optimizer = optimizer
        self.n_iter = n_iter
        self.random_state = random_state
        self.steer_by = steer_by
        self.limits = limits
        self.batch_size = batch_size
        self.initial_params = initial_params
        self.racing = racing
        self.max_time = max_time
        self.patience = patience
        self.callback = callback
        self.checkpoint = checkpoint
        self.resume = resume
        self.fit_timeout = fit_timeout
        self.ensemble = ensemble

    @fit_context
    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Search for the best parameters, and refit with them on all the data.

        Parameters
        ----------
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            Training data, or a square matrix for a precomputed kernel or metric.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs), optional
            Targets.
        **params
            For the estimator's ``fit``, the scorer and the splitter (``groups``). Whatever has
            one entry per sample is split with the samples.

        Returns
        -------
        self
        """
        check_arguments(self)
        cv = CrossValidation.of(self, X, y, params)
        callbacks = CallbackTree.root(self)
        with autologged(self) as unlogged, callbacks.running(cv.X, cv.y, cv.routed.callbacks):
            with unlogged():
                plan = make_plan(self, cv)
                rows = self._search(plan, callbacks)
            self._fit_final_models(plan, rows, callbacks, unlogged)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An older pickle lacks these arguments.
        added = {"resume": "check", "fit_timeout": None, "ensemble": False, "limits": None}
        super().__setstate__(added | state)

    def _search(self, plan: Plan, callbacks: CallbackTree) -> list[Trial]:
        """Run the loop and set the results. Returns the trial of each row."""
        n_fits = plan.max_trials * len(plan.cv.folds) if self.n_iter else None
        task = callbacks.child("search", max_subtasks=n_fits, sequential_subtasks=False)
        plan.cv.callbacks = self._for_workers(task)
        with task.running(), plan.open_loop() as loop:
            for name in _RESULTS:
                self.__dict__.pop(name, None)
            try:
                loop.run()
            except BaseException:
                # The error that ended the search matters more than any about its results.
                with suppress(Exception), warnings.catch_warnings(action="ignore"):
                    self._set_results(plan, loop.rows)
                raise
        self._set_results(plan, loop.rows)
        return loop.rows

    def _set_results(self, plan: Plan, rows: list[Trial]) -> None:
        if not rows:
            raise ValueError(
                f"No candidate could be finished within max_time={self.max_time}; allow more."
            )
        cv, goal = plan.cv, plan.goal
        results = Results(rows, goal, cv.sides, is_pruning=plan.is_pruning)
        self.cv_results_ = results.table
        self.param_distributions_ = plan.distributions
        self.n_splits_ = len(cv.folds)
        self.scorer_ = cv.scorers or cv.scorer
        self.multimetric_ = goal.metrics is not None
        self.steering_metric_ = goal.steering
        if goal.is_trade_off:
            self.pareto_index_ = np.flatnonzero(results.table["on_pareto_front"])
        results.report_failures(self.error_score)
        if self.refit or not self.multimetric_:
            self.best_index_ = results.best_index(self.refit)
            self.best_params_ = self.cv_results_["params"][self.best_index_]
            if not callable(self.refit):
                self.best_score_ = self.cv_results_[f"mean_test_{goal.deciding}"][self.best_index_]
        elif message := results.unmet_limits():
            if self.ensemble:
                raise ValueError(message)
            warnings.warn(message, UserWarning, stacklevel=2)

    def _fit_final_models(
        self, plan: Plan, rows: list[Trial], callbacks: CallbackTree, unlogged: Callable[[], Any]
    ) -> None:
        """The refit and the ensemble. The refit comes after the selection, as it may write to X."""
        started = time.perf_counter()
        winner = rows[self.best_index_] if self.refit else None
        if plan.ensemble:
            with unlogged():
                selection = plan.ensemble.select(plan.open_workers, self.max_time, winner)
        if self.refit:
            self._refit(plan.cv, callbacks.child("refit-with-best-params"))
        if plan.ensemble:
            refitted = (winner, self.best_estimator_) if winner else None
            self.ensemble_ = plan.ensemble.build(selection, rows, refitted)
        if self.refit or plan.ensemble:
            self.refit_time_ = time.perf_counter() - started

    def _refit(self, cv: CrossValidation, task: CallbackTree) -> None:
        best = cv.configured(self.best_params_)
        task.fit(best, cv.X, cv.y, cv.routed.fit, cv.routed.callbacks)
        self.best_estimator_ = best
        if hasattr(best, "feature_names_in_"):
            self.feature_names_in_ = best.feature_names_in_

    def _for_workers(self, task: CallbackTree) -> CallbackTree:
        """As much of the tree as any of scikit-learn's callbacks would be told of."""
        if has_callbacks(self):
            return task
        if any(map(has_callbacks, nested_values(self.get_params(deep=False)))):
            return CallbackTree(task.context)
        return CallbackTree()
