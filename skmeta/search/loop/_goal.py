"""What a search improves, within which limits, and which metric decides the winner."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from skmeta._typing import FloatArray
from skmeta._validation import ArgumentTypeError, check_choice, check_real
from skmeta.search.loop._trial import FoldResult, Trial

TIMES = ("fit_time", "score_time")
MIN_SECONDS = 1e-6


class Goal:
    """The meaning of ``steer_by``, ``limits`` and ``refit``.

    A *quantity* is a metric or one of `TIMES`. If ``scoring`` is a function, the metrics' names are
    known, and checked, once it has returned.

    Attributes
    ----------
    metrics : list of str or None
        None for a single metric, which scikit-learn calls "score".
    objectives : list of str
        The quantities that are improved.
    steering : str
        The first metric among them.
    limits : dict
        The lowest and highest mean of each limited quantity.
    """

    def __init__(self, scoring: Any, refit: Any, steer_by: Any, limits: Any) -> None:
        self._scoring, self._refit = scoring, refit
        self._steer_by = _check_steer_by(steer_by)
        self.is_trade_off = isinstance(steer_by, list | tuple)
        self.metrics: list[str] | None = None
        self.objectives, self.steering = self._steer_by or ["score"], "score"
        self.limits = _check_limits(limits)
        self._is_resolved = False
        if not callable(scoring):
            self._resolve(None if scoring is None or isinstance(scoring, str) else list(scoring))

    @property
    def deciding(self) -> str:
        """The metric by which the winner and an ensemble are chosen."""
        return self._refit if self.metrics and isinstance(self._refit, str) else self.steering

    @property
    def has_one_metric(self) -> bool:
        """Whether the only objective is a metric, so that trials can be pruned by it."""
        return len(self.objectives) == 1 and not self.is_time(self.objectives[0])

    @property
    def is_plain(self) -> bool:
        """Whether that metric is all that counts, with no limits."""
        return self.has_one_metric and not self.limits

    @property
    def deciding_time(self) -> str | None:
        """The time by which the winner is chosen: the only objective, if no metric is named."""
        is_named = self.metrics and isinstance(self._refit, str)
        is_sole = len(self.objectives) == 1 and self.is_time(self.objectives[0])
        return self.objectives[0] if is_sole and not is_named else None

    def is_time(self, quantity: str) -> bool:
        return quantity in TIMES and quantity not in (self.metrics or ())

    def learn(self, result: FoldResult) -> None:
        """Take the metrics' names from what a scoring function has returned."""
        if not (self._is_resolved or result.has_failed("score")):
            scores = result.test_scores
            self._resolve(list(scores) if isinstance(scores, dict) else None)

    def steering_in(self, result: FoldResult) -> str:
        """`steering` for a stored result, which may yet turn out to be another job's."""
        names = list(result.test_scores) if isinstance(result.test_scores, dict) else ["score"]
        return next((name for name in (*self._steer_by, self._refit) if name in names), names[0])

    def mean(self, trial: Trial, quantity: str) -> float:
        """A quantity's mean over the folds that have run; NaN if any of them failed."""
        is_time = self.is_time(quantity)
        if any(trial.failures(self.steering if is_time else quantity)) or not trial.known_results:
            return math.nan
        values = trial.times(quantity) if is_time else trial.scores(quantity)
        with np.errstate(invalid="ignore"):
            return float(values[[each is not None for each in trial.results]].mean())

    def losses(self, trial: Trial) -> FloatArray:
        """The objectives, lower being better. Times count by their ratios."""
        return np.array(
            [
                np.log(np.maximum(self.mean(trial, name), MIN_SECONDS))
                if self.is_time(name)
                else -trial.ranking_score(name)
                for name in self.objectives
            ]
        )

    def excesses(self, means: Mapping[str, float]) -> FloatArray:
        """By how much these means exceed each finite limit, relative to it; at most 0 if met."""
        return np.array(
            [
                sign * (means[name] - bound) / (abs(bound) or 1)
                for name, bounds in self.limits.items()
                for sign, bound in zip((-1, 1), bounds, strict=True)
                if math.isfinite(bound)
            ]
        )

    def limited_means(self, trial: Trial) -> dict[str, float]:
        return {name: self.mean(trial, name) for name in self.limits}

    def violation(self, trial: Trial) -> float:
        """0 within the limits."""
        return total_violation(self.excesses(self.limited_means(trial))) if self.limits else 0.0

    def _resolve(self, metrics: list[str] | None) -> None:
        refit = self._refit
        if refit in TIMES and refit not in (metrics or ()):
            raise ValueError(
                f"refit cannot name a time; got {refit!r}. For the fastest candidate within the "
                f"limits, pass steer_by={refit!r} and refit=True."
            )
        if metrics and not (refit is False or callable(refit) or refit in metrics):
            raise ValueError(
                f"For multi-metric scoring, the parameter refit must be set to a scorer key "
                f"({', '.join(metrics)}), to a callable or to False; got {refit!r}."
            )
        self.metrics, self._is_resolved = metrics, True
        objectives = [self._quantity("steer_by", name) for name in self._steer_by]
        limits = {self._quantity("A key of limits", name): v for name, v in self.limits.items()}
        if len(set(objectives)) < len(objectives) or len(limits) < len(self.limits):
            raise ValueError(
                "steer_by and limits may each name a metric only once; "
                f"got {self._steer_by} and {list(self.limits)}."
            )
        names = metrics or ["score"]
        fallback = refit if metrics and isinstance(refit, str) else names[0]
        if not objectives and len(names) > 1 and not isinstance(refit, str):
            raise ValueError(
                f"Nothing says which of the metrics {names} to optimize. Name one in refit or in "
                f"steer_by, such as steer_by={names[0]!r}."
            )
        self.objectives, self.limits = objectives or [fallback], limits
        self.steering = next((name for name in objectives if name in names), fallback)

    def _quantity(self, argument: str, name: str) -> str:
        """The name as ``cv_results_`` has it. A single metric may go by its name in ``scoring``."""
        if self.metrics:
            return check_choice(argument, name, dict.fromkeys([*self.metrics, *TIMES]))
        if name in TIMES:
            return name
        is_sole_objective = argument == "steer_by" and not self.is_trade_off
        if name in ("score", self._scoring) or (is_sole_objective and callable(self._scoring)):
            return "score"
        raise ValueError(
            f"{argument} needs several metrics in scoring, unless it is 'score', 'fit_time' or "
            f"'score_time'; got {name!r} with scoring={self._scoring!r}."
        )


def total_violation(excesses: FloatArray) -> float:
    """The sum of the positive `Goal.excesses`. A metric without a value makes it infinite."""
    return float(np.fmin(np.maximum(excesses, 0).sum(), np.inf))


def _check_steer_by(steer_by: Any) -> list[str]:
    if steer_by is None:
        return []
    names = list(steer_by) if isinstance(steer_by, list | tuple) else [steer_by]
    if not names or not all(isinstance(name, str) for name in names):
        raise ArgumentTypeError(
            f"steer_by must be the name of a metric or a time, or a list of such; got {steer_by!r}."
        )
    return names


def _check_limits(limits: Any) -> dict[str, tuple[float, float]]:
    if limits is None:
        return {}
    example = "such as {'precision': (0.6, None)}"
    if not isinstance(limits, Mapping):
        raise ArgumentTypeError(f"limits must be a dict, {example}; got {limits!r}.")
    checked = {}
    for name, bounds in limits.items():
        if not isinstance(bounds, list | tuple | np.ndarray) or np.shape(bounds) != (2,):
            raise ArgumentTypeError(
                f"limits[{name!r}] must be a pair (low, high), {example}; got {bounds!r}."
            )
        low, high = (
            end if bound is None or bound == end else check_real(f"limits[{name!r}]", bound)
            for bound, end in zip(bounds, (-math.inf, math.inf), strict=True)
        )
        if low > high:
            raise ValueError(f"limits[{name!r}] must have low <= high; got {bounds!r}.")
        checked[name] = low, high
    return checked
