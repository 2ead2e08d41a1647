"""Fitting a pipeline's leading steps once per fold, for all candidates that set them alike."""

import threading
import time
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

from sklearn import get_config
from sklearn.pipeline import Pipeline

from skmeta.search._cross_validation import Rows
from skmeta.search.reuse._copies import Snapshot, WatchedCopy, size_of
from skmeta.search.reuse._randomness import global_random_state, may_draw_unobserved

# The bytes of fitted steps and their outputs that one worker keeps, and that all keep together.
MAX_BYTES_PER_WORKER, MAX_BYTES = 2**29, 2**31

# A number for the parameters of some leading steps, and a fold.
Key: TypeAlias = tuple[int, int]


@dataclass(frozen=True)
class SharedSteps:
    """The first steps of a pipeline, fitted on one fold, and their output. Never write to it."""

    X_fit: Any
    # Their output for the rows to score, by side ("test", "train"). It is None if the scorer must
    # call them itself: because it is the user's, or because they keep a state, draw or fail.
    X_scored: dict[str, Any] | None
    steps: tuple[Any, ...] = ()
    snapshots: tuple[Snapshot, ...] = ()
    fit_time: float = 0.0
    transform_time: float = 0.0

    def copy_steps(self) -> list[Any]:
        """The steps as they were right after fitting."""
        return [snapshot.restore() for snapshot in self.snapshots]


class StepCache:
    """The fitted steps that one worker has at hand. Threads may share it; a pickle is empty."""

    def __init__(self, n_workers: int = 1) -> None:
        self._n_workers = n_workers
        self._max_bytes = min(MAX_BYTES_PER_WORKER, MAX_BYTES // n_workers)
        # With their sizes; the least recently used first.
        self._entries: OrderedDict[Key, tuple[SharedSteps, int]] = OrderedDict()
        self._n_bytes = 0
        self._random: set[int] = set()
        self._too_large: set[Key] = set()
        self._lock = threading.Lock()
        self._fitting: WeakValueDictionary[Key, Any] = WeakValueDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return StepCache, (self._n_workers,)

    def fit(
        self,
        steps: Sequence[tuple[str, Any]],
        step_ids: Sequence[int],
        fold: int,
        train: Rows,
        X_scored: dict[str, Any] | None,
        *,
        scores_train: bool = False,
    ) -> tuple[SharedSteps, float]:
        """As many of the steps as can be shared, and the seconds spent on keeping new ones.

        ``step_ids`` numbers the parameters of the first step, of the first two, and so on.
        """
        usable = takewhile(lambda step_id: step_id not in self._random, step_ids[: len(steps)])
        keys = [(step_id, fold) for step_id in usable]
        while keys and keys[-1] in self._too_large:
            keys.pop()
        found = next(filter(None, map(self._get, reversed(keys))), None)
        shared, started = found or SharedSteps(train.X, X_scored), time.perf_counter()
        seconds = 0.0
        for (name, step), key in list(zip(steps, keys, strict=False))[len(shared.steps) :]:
            if may_draw_unobserved(step):
                self._random.add(key[0])
                break
            with self._lock_for(key):
                if found := self._get(key):
                    shared = found
                    continue
                shared, is_random = _fit_step(shared, name, step, train, scores_train)
                if is_random:
                    self._random.add(key[0])
                    break
                if self._put(key, shared):
                    seconds = time.perf_counter() - started
        return shared, seconds

    def _lock_for(self, key: Key) -> Any:
        """A thread waits for another that is fitting the same step."""
        with self._lock:
            return self._fitting.setdefault(key, threading.Lock())

    def _get(self, key: Key) -> SharedSteps | None:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def _put(self, key: Key, shared: SharedSteps) -> bool:
        """Keep the steps, if there is room after evicting those of other parameters."""
        size = sum(map(size_of, [shared.X_fit, *(shared.X_scored or {}).values()]))
        size += 2 * sum(snapshot.n_bytes for snapshot in shared.snapshots)
        with self._lock:
            if key in self._entries:
                return True
            # Folds come round in turn, so to evict another fold of these parameters would evict
            # each just before its next use.
            others = [other for other in self._entries if other[0] != key[0]]
            evictable = sum(self._entries[other][1] for other in others)
            if self._n_bytes - evictable + size > self._max_bytes:
                self._too_large.add(key)
                return False
            while self._n_bytes + size > self._max_bytes:
                self._n_bytes -= self._entries.pop(others.pop(0))[1]
            self._entries[key] = shared, size
            self._n_bytes += size
        return True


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


def params_of(steps: Sequence[tuple[str, Any]], params: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are spelt ``step__name`` for one of these steps."""
    prefixes = tuple(f"{name}__" for name, _ in steps)
    return {name: value for name, value in params.items() if name.startswith(prefixes)}


def _fit_step(
    before: SharedSteps, name: str, step: Any, train: Rows, scores_train: bool
) -> tuple[SharedSteps, bool]:
    """Fit one more step as `Pipeline` would. Also returns whether it drew random numbers."""
    if _is_skipped(step):
        snapshots = (*before.snapshots, Snapshot(step))
        return replace(before, steps=(*before.steps, step), snapshots=snapshots), False
    own = params_of([(name, step)], train.params)
    own = {full_name.removeprefix(f"{name}__"): value for full_name, value in own.items()}
    X, y, params = inputs = [WatchedCopy(each) for each in (before.X_fit, train.y, own)]
    random_state, started = global_random_state(), time.perf_counter()
    if hasattr(step, "fit_transform"):
        X_fit = step.fit_transform(X.value, y.value, **params.value)
    else:
        X_fit = step.fit(X.value, y.value, **params.value).transform(X.value)
    fit_time, is_random = time.perf_counter() - started, global_random_state() != random_state
    for each in inputs:
        each.check()
    if scores_train:
        X.check_not_kept_by(step)
    snapshot = Snapshot(step)
    X_scored, transform_time = _transform(step, snapshot, None if is_random else before.X_scored)
    return SharedSteps(
        X_fit,
        X_scored,
        steps=(*before.steps, step),
        snapshots=(*before.snapshots, snapshot),
        fit_time=before.fit_time + fit_time,
        transform_time=before.transform_time + transform_time,
    ), is_random


def _transform(
    step: Any, snapshot: Snapshot, X_scored: dict[str, Any] | None
) -> tuple[dict[str, Any] | None, float]:
    """The step's output by side, if each call would give the same, and the seconds for "test"."""
    if X_scored is None:
        return None, 0.0
    random_state, outputs, seconds = global_random_state(), {}, {}
    for side, X in X_scored.items():
        try:
            watched, started = WatchedCopy(X), time.perf_counter()
            outputs[side] = step.transform(watched.value)
            seconds[side] = time.perf_counter() - started
            watched.check()
        except Exception:  # Whether it failed or wrote to its input, the scorer will see that too.
            return None, 0.0
    if global_random_state() != random_state or not snapshot.matches(step):
        return None, 0.0
    return outputs, seconds["test"]


def _is_skipped(step: Any) -> bool:
    return step is None or (isinstance(step, str) and step == "passthrough")
