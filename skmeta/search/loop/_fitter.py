"""What a worker does: fit one candidate on one fold, and score it, as ``cross_validate`` would.

The scorer itself is called in `CrossValidation.score`.
"""

import time
from dataclasses import dataclass, field
from traceback import format_exc
from typing import Any, TypeAlias

import numpy as np
from sklearn.pipeline import Pipeline

from skmeta.engine import Workers
from skmeta.search import reuse
from skmeta.search._callbacks import CallbackTree
from skmeta.search._cross_validation import CrossValidation, Rows
from skmeta.search.loop._trial import FoldResult
from skmeta.search.reuse import CannotShare, StepCache, WatchedCopy


@dataclass
class FitTask:
    """One candidate on one fold."""

    params: dict[str, Any]
    fold: int
    # Numbers for the parameters of the leading steps, as far as those may recur.
    step_ids: tuple[int, ...] = ()
    keep_model: bool = False
    watch_draws: bool = False
    # Its number for scikit-learn's callbacks, if any are listening.
    task_id: int | None = None


# They give the result, and the fitted model if the task asks for it.
FitWorkers: TypeAlias = Workers[FitTask, tuple[FoldResult, Any]]


@dataclass
class _Fitted:
    """A fitted model, and the rows to score it on by side ("test", "train")."""

    model: Any
    rows: dict[str, Rows]
    fit_time: float  # With that of the shared steps.
    # If the rows have passed through shared steps, `model` is the rest of the pipeline.
    skipped_steps: list[tuple[str, Any]] = field(default_factory=list)
    transform_time: float = 0.0
    shared_seconds: float = 0.0
    watched: list[WatchedCopy] = field(default_factory=list)


@dataclass
class Fitter:
    """Runs tasks. Each worker gets one for the whole search, with the data and a cache."""

    cv: CrossValidation
    cache: StepCache | None
    verbose: int = 0

    def __call__(self, task: FitTask) -> tuple[FoldResult, Any]:
        try:
            result, model = self._fit_and_score(task, self.cache)
        except CannotShare:
            self.cache = None
            result, model = self._fit_and_score(task, None)
        self._print(task, result)
        return result, model if task.keep_model else None

    def _fit_and_score(self, task: FitTask, cache: StepCache | None) -> tuple[FoldResult, Any]:
        cv, started = self.cv, time.perf_counter()
        model = cv.configured(task.params)
        train, test = cv.training_rows(model, task.fold), cv.test_rows(model, task.fold)
        watcher = _DrawWatcher(model) if task.watch_draws else None
        # Callbacks must see the pipeline's own fit.
        may_share = task.step_ids and task.task_id is None
        try:
            if cache and may_share and reuse.can_split(model, train.params, test.params):
                fitted = self._fit_after_shared_steps(task, model, train, test, cache)
            else:
                fitted = self._fit_whole(task, model, train, test)
        except CannotShare:
            raise
        except Exception:
            if cv.error_score == "raise":
                raise
            return failed_result(cv, format_exc(), time.perf_counter() - started), None
        is_random = watcher is not None and watcher.has_drawn(len(cv.folds[task.fold][0]))
        # An ensemble gets the model as it was before scoring, which may change it.
        model = self._kept_model(fitted.model) if task.keep_model else fitted.model
        result = self._score(fitted)
        for copy in fitted.watched:
            copy.check()
        result.is_random, result.shared_seconds = is_random, fitted.shared_seconds
        result.seconds = time.perf_counter() - started - fitted.shared_seconds
        if fitted.skipped_steps:
            model.steps = [*fitted.skipped_steps, *model.steps]
        return result, model

    def _fit_whole(self, task: FitTask, model: Any, train: Rows, test: Rows) -> _Fitted:
        cv, callbacks, metadata = self.cv, CallbackTree(), {}
        if task.task_id is not None:
            callbacks = cv.callbacks.child("candidate-split-evaluation", task_id=task.task_id)
            rows = cv.folds[task.fold][0]
            metadata = {hook: cv.params_at(p, rows) for hook, p in cv.routed.callbacks.items()}
        started = time.perf_counter()
        callbacks.fit(model, *train, metadata)
        seconds = time.perf_counter() - started
        return _Fitted(model, self._rows_to_score(task, train, test), seconds)

    def _fit_after_shared_steps(
        self, task: FitTask, model: Pipeline, train: Rows, test: Rows, cache: StepCache
    ) -> _Fitted:
        """Take the leading steps from the cache, and fit the rest on a copy of their output."""
        rows = self._rows_to_score(task, train, test)
        X_scored = {side: rows[side].X for side in rows} if self.cv.has_plain_scorers else None
        shared, seconds = cache.fit(
            model.steps[:-1],
            task.step_ids,
            task.fold,
            train,
            X_scored,
            scores_train="train" in rows,
        )
        if not (n_shared := len(shared.steps)):
            return self._fit_whole(task, model, train, test)
        names, rest = [name for name, _ in model.steps[:n_shared]], Pipeline(model.steps[n_shared:])
        X, y, started = WatchedCopy(shared.X_fit), WatchedCopy(train.y), time.perf_counter()
        rest.fit(X.value, y.value, **reuse.params_of(rest.steps, train.params))
        own_time = time.perf_counter() - started
        X.check()
        y.check()
        if "train" in rows:
            X.check_not_kept_by(rest)
        fitted = _Fitted(rest, rows, shared.fit_time + own_time, shared_seconds=seconds)
        if shared.X_scored is None:
            rest.steps = [*zip(names, shared.copy_steps(), strict=True), *rest.steps]
            return fitted
        fitted.skipped_steps = list(zip(names, shared.steps, strict=True))
        fitted.transform_time = shared.transform_time
        for side in rows:
            fitted.watched.append(WatchedCopy(shared.X_scored[side]))
            rows[side] = rows[side]._replace(X=fitted.watched[-1].value)
        return fitted

    def _rows_to_score(self, task: FitTask, train: Rows, test: Rows) -> dict[str, Rows]:
        """As in scikit-learn, the training rows are scored as the fit has left them."""
        if "train" not in self.cv.sides:
            return {"test": test}
        params = self.cv.params_at(self.cv.routed.score, self.cv.folds[task.fold][0])
        return {"test": test, "train": train._replace(params=params)}

    def _kept_model(self, model: Any) -> Any:
        """A copy, unless it is a known library's model, alone and under its own scorers."""
        is_alone = sum(hasattr(part, "fit") for part in reuse.nested_values(_last_step(model))) == 1
        is_alone &= not isinstance(model, Pipeline) or len(model.steps) == 1
        is_inert = is_alone and self.cv.has_plain_scorers and not reuse.has_user_code(model)
        return model if is_inert else reuse.copy_of(model)

    def _score(self, fitted: _Fitted) -> FoldResult:
        model, rows, started = fitted.model, fitted.rows, time.perf_counter()
        scores, failed = self.cv.score(model, rows["test"])
        score_time = time.perf_counter() - started + fitted.transform_time
        train_scores = self.cv.score(model, rows["train"])[0] if "train" in rows else None
        return FoldResult(scores, train_scores, fitted.fit_time, score_time, failed_metrics=failed)

    def _print(self, task: FitTask, result: FoldResult) -> None:
        """Print a line in the manner of scikit-learn's searches."""
        if self.verbose < 2:
            return
        line = f"[CV] END {spell(task.params)};"
        if self.verbose > 2:
            line = f"[CV {task.fold + 1}/{len(self.cv.folds)}] END {spell(task.params)};"
            for prefix, scores in [("", result.test_scores), ("train_", result.train_scores)]:
                if scores is not None:
                    named = scores if isinstance(scores, dict) else {"score": scores}
                    line += "".join(f" {prefix}{name}={score:.3f}" for name, score in named.items())
        print(f"{line} total time={result.fit_time + result.score_time:.1f}s")


class _DrawWatcher:
    """Tells whether a fit depends on a global generator. Some models draw a seed and ignore it."""

    def __init__(self, model: Any) -> None:
        self._last = _last_step(model)
        self._is_reseeded = reuse.may_ignore_its_seed(self._last)
        if self._is_reseeded:
            self._last.set_params(random_state=int(np.random.default_rng().integers(2**31)))
        self._state = reuse.global_random_state()

    def has_drawn(self, n_rows: int) -> bool:
        uses_seed = self._is_reseeded and not reuse.ignores_its_seed(self._last, n_rows)
        return uses_seed or reuse.global_random_state() != self._state


def failed_result(cv: CrossValidation, error: str, seconds: float) -> FoldResult:
    """The result of a fit that gave no model."""
    train_scores = cv.error_scores() if "train" in cv.sides else None
    return FoldResult(cv.error_scores(), train_scores, fit_time=seconds, fit_error=error)


def spell(params: dict[str, Any]) -> str:
    """A candidate as messages name it."""
    return ", ".join(f"{name}={params[name]}" for name in sorted(params))


def _last_step(model: Any) -> Any:
    return model.steps[-1][1] if isinstance(model, Pipeline) else model
