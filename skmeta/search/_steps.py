"""Fitting a pipeline's leading steps once a fold, for all candidates that set them alike."""

import copy
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

import numpy as np
from sklearn import get_config
from sklearn.pipeline import Pipeline

from skmeta.search._exchange import Exchange
from skmeta.search._randomness import global_random_state, may_draw_unobserved
from skmeta.search._sizes import size_of

# The bytes of fitted steps and their outputs that one worker keeps, and that all keep together.
MAX_BYTES_A_WORKER, MAX_BYTES = 2**29, 2**31

# The number of some leading steps' settings, and a fold.
Key: TypeAlias = tuple[int, int]


@dataclass
class Stage:
    """The first steps of a pipeline, fitted on one fold, and what they make of its rows."""

    X_fit: Any
    # The rows to score, by side ("test", "train"). Empty where the whole pipeline is to be scored.
    X_scored: dict[str, Any]
    steps: list[Any] = field(default_factory=list)
    fit_time: float = 0.0
    transform_time: float = 0.0
    random: bool = False
    # The seconds that this call has spent on steps which later calls will find in the cache.
    invested: float = 0.0

    def copy(self) -> "Stage":
        """The next step may write to its input, so what is in the cache is never handed out."""
        X_scored = {side: copy_rows(X) for side, X in self.X_scored.items()}
        return replace(self, X_fit=copy_rows(self.X_fit), X_scored=X_scored)


class StepCache:
    """The stages that one worker has at hand. Threads may share it; a pickled copy is empty.

    What it lacks, another worker process may have put in the ``exchange``.
    """

    def __init__(self, max_bytes: int, n_folds: int, exchange: Exchange | None = None) -> None:
        self.max_bytes, self._n_folds, self.exchange = max_bytes, n_folds, exchange
        # With their sizes; the least recently used first.
        self._stages: OrderedDict[Key, tuple[Stage, int]] = OrderedDict()
        self._n_bytes = 0
        self._not_kept: set[Key] = set()
        self._lock = threading.Lock()
        self._fitting: WeakValueDictionary[Key, Any] = WeakValueDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return StepCache, (self.max_bytes, self._n_folds, self.exchange)

    def fit(
        self,
        steps: Sequence[tuple[str, Any]],
        settings: tuple[int, ...],
        fold: int,
        raw: Stage,
        y: Any,
        fit_params: Mapping[str, Any],
    ) -> Stage:
        """Fit the named steps on the ``raw`` rows of a fold, or find them fitted.

        ``settings`` numbers the settings of the first step, of the first two, and so on, as far as
        they are worth keeping.
        """
        if not steps:
            return raw
        settings = settings[: len(steps)]
        if len(settings) < len(steps):
            before = self.fit(steps[:-1], settings, fold, raw, y, fit_params)
            return _advance(before, *steps[-1], y, fit_params)

        def make() -> Stage:
            before = self.fit(steps[:-1], settings, fold, raw, y, fit_params)
            stage = _advance(before, *steps[-1], y, fit_params)
            stage.random |= may_draw_unobserved(steps[-1][1])
            return stage

        key, started = (settings[-1], fold), time.perf_counter()
        with self._lock:
            fitting = self._fitting.setdefault(key, threading.Lock())
        # A thread waits for another that is fitting the same stage, unless that has been in vain.
        with nullcontext() if key in self._not_kept else fitting:
            stage = self._get(key)
            is_new = stage is None
            if stage is None:
                stage = self._fetch_or_make(key, make)
                if not (_can_share(stage) and self._put(key, stage)):
                    self._not_kept.add(key)
                    return stage
        return replace(stage.copy(), invested=time.perf_counter() - started if is_new else 0.0)

    def _fetch_or_make(self, key: Key, make: Callable[[], Stage]) -> Stage:
        if self.exchange is None:
            return make()
        return self.exchange.get_or_make(key[0] * self._n_folds + key[1], make, _can_share)

    def _get(self, key: Key) -> Stage | None:
        with self._lock:
            if key not in self._stages:
                return None
            self._stages.move_to_end(key)
            return self._stages[key][0]

    def _put(self, key: Key, stage: Stage) -> bool:
        """Keep the stage, if there is room after dropping those of other settings."""
        size = size_of([stage.steps, stage.X_fit, stage.X_scored])
        with self._lock:
            if key in self._stages:
                return True
            # Folds come round in turn, so to drop another fold of these settings would drop each
            # just before its next use.
            others = [other for other in self._stages if other[0] != key[0]]
            droppable = sum(self._stages[other][1] for other in others)
            if self._n_bytes - droppable + size > self.max_bytes:
                return False
            while self._n_bytes + size > self.max_bytes:
                self._n_bytes -= self._stages.pop(others.pop(0))[1]
            self._stages[key] = stage, size
            self._n_bytes += size
        return True


def bytes_for_one_of(n_workers: int) -> int:
    return min(MAX_BYTES_A_WORKER, MAX_BYTES // n_workers)


def can_split(model: Any, fit_params: Mapping[str, Any], score_params: Mapping[str, Any]) -> bool:
    """Whether to fit a pipeline's steps one after the other is all that its ``fit`` would do."""
    if type(model) is not Pipeline or len(model.steps) < 2:
        return False
    if model.memory is not None or model.verbose:
        return False
    # transform_input concerns only what is routed, so it needs no check of its own.
    if get_config()["enable_metadata_routing"] and (fit_params or score_params):
        return False
    *leading, (_, last) = model.steps
    prefixes = tuple(f"{name}__" for name, step in model.steps if step is not None)
    return (
        hasattr(last, "fit")
        and all(_is_skipped(step) or hasattr(step, "transform") for _, step in leading)
        and all(name.startswith(prefixes) for name in fit_params)
    )


def params_of(step: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are spelt ``step__name``, by their own names."""
    prefix = f"{step}__"
    return {n.removeprefix(prefix): value for n, value in params.items() if n.startswith(prefix)}


def copy_rows(X: Any) -> Any:
    """A copy with the same layout in memory, on which the last bits of a sum may depend."""
    return X.copy(order="K") if isinstance(X, np.ndarray) else copy.deepcopy(X)


def _advance(stage: Stage, name: str, step: Any, y: Any, fit_params: Mapping[str, Any]) -> Stage:
    """The stage after one more step, which is fitted as `Pipeline` would fit it."""
    if _is_skipped(step):
        return replace(stage, steps=[*stage.steps, step])
    state, started = global_random_state(), time.perf_counter()
    if hasattr(step, "fit_transform"):
        X_fit = step.fit_transform(stage.X_fit, y, **params_of(name, fit_params))
    else:
        X_fit = step.fit(stage.X_fit, y, **params_of(name, fit_params)).transform(stage.X_fit)
    fitted = time.perf_counter()
    try:
        X_scored = {side: step.transform(X) for side, X in stage.X_scored.items()}
    except Exception:  # This is a failure of scoring: the scorer will meet it again.
        X_scored = {}
    return Stage(
        X_fit,
        X_scored,
        steps=[*stage.steps, step],
        fit_time=stage.fit_time + fitted - started,
        transform_time=stage.transform_time + time.perf_counter() - fitted,
        random=stage.random or global_random_state() != state,
        invested=stage.invested,
    )


def _can_share(stage: Stage) -> bool:
    """An output that is neither a list nor a table may be an iterator, which is read only once."""
    outputs = [stage.X_fit, *stage.X_scored.values()]
    return not stage.random and all(isinstance(X, list) or hasattr(X, "shape") for X in outputs)


def _is_skipped(step: Any) -> bool:
    return step is None or (isinstance(step, str) and step == "passthrough")
