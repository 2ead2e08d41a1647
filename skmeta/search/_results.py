"""From the finished trials to ``cv_results_``, the winner and the Pareto front."""

import warnings
from collections import Counter
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.exceptions import FitFailedWarning

from skmeta._typing import FloatArray
from skmeta.optimizers.surrogate import n_dominating
from skmeta.search.loop import Goal, Trial, TrialState, spell


class Results:
    """The rows of a search. ``table`` has scikit-learn's columns, and some of its own."""

    def __init__(
        self, trials: Sequence[Trial], goal: Goal, sides: Sequence[str], *, is_pruning: bool
    ) -> None:
        self.trials, self._goal = trials, goal
        self._is_pruned = np.array([trial.state is TrialState.PRUNED for trial in trials])
        self._violations = np.array([goal.violation(trial) for trial in trials])
        self._is_within_limits = (self._violations == 0) & ~self._is_pruned
        self.table = self._tabulate(sides)
        if is_pruning:
            self.table["dropped"] = self._is_pruned
            self.table["n_folds"] = np.array([len(trial.known_results) for trial in trials])
        if goal.limits:
            self.table["within_limits"] = self._is_within_limits
        if goal.is_trade_off:
            self.table["on_pareto_front"] = np.isin(np.arange(len(trials)), self._pareto_rows())

    def report_failures(self, error_score: float | str) -> None:
        """Warn of failed fits and of scores that are not finite. If all fits failed, raise."""
        errors = [result.fit_error for trial in self.trials for result in trial.known_results]
        counts = Counter(filter(None, errors))
        details = "".join(f"\n{n} failed with this error:\n{error}" for error, n in counts.items())
        advice = "To debug them, pass error_score='raise'."
        if counts.total() == len(errors):
            raise ValueError(f"All the {len(errors)} fits failed. {advice}\n{details}")
        if counts:
            message = (
                f"{counts.total()} fits failed out of a total of {len(errors)}, and their scores "
                f"are {error_score}. {advice}\n{details}"
            )
            warnings.warn(message, FitFailedWarning, stacklevel=2)
        for name, column in self.table.items():
            if name.startswith(("mean_test_", "mean_train_")):
                means, side = column[~self._is_pruned], name.split("_")[1]
                if not np.isfinite(means).all():
                    message = f"One or more of the {side} scores are non-finite: {means}"
                    warnings.warn(message, UserWarning, stacklevel=2)

    def best_index(self, refit: Any) -> int:
        """The row that wins. A callable ``refit`` is not shown the rows that must never."""
        metric = self._goal.deciding
        scores = self._ranking_scores(metric)
        if np.isnan(scores).all():
            raise ValueError(
                f"None of the {len(scores)} candidates has a score on every fold, so none can win. "
                "See the warnings, or pass error_score='raise' to find the cause."
            )
        if np.isnan(scores[self._is_within_limits]).all():
            raise ValueError(self.unmet_limits())
        if not callable(refit) and (time := self._goal.deciding_time):
            rows = np.flatnonzero(self._is_within_limits & ~np.isnan(scores))
            # A fit that failed may have been quick. Its row's time is NaN, which sorts last.
            times = [self._goal.mean(self.trials[row], time) for row in rows.tolist()]
            return int(rows[np.argsort(times, kind="stable")[0]])
        if not callable(refit):
            # Of rows that tie, one that another dominates must not win.
            is_dominated = ~self.table.get("on_pareto_front", np.ones(len(scores), bool))
            return int(np.lexsort((is_dominated, self.table[f"rank_test_{metric}"]))[0])
        has_failed = np.array([all(trial.failures(metric)) for trial in self.trials])
        rows = np.flatnonzero(self._is_within_limits & ~has_failed)
        shown = {name: column[rows] for name, column in self.table.items() if name != "params"}
        chosen = refit(shown | {"params": [self.table["params"][row] for row in rows]})
        if not isinstance(chosen, Integral):
            raise TypeError(f"refit must return the index of a row, an integer; got {chosen!r}.")
        if not 0 <= int(chosen) < len(rows):
            raise IndexError(f"refit must return an index below {len(rows)}; got {chosen}.")
        return int(rows[int(chosen)])

    def _pareto_rows(self) -> np.ndarray:
        """The rows within the limits that no other such row dominates."""
        goal = self._goal
        means = np.array([[goal.mean(t, name) for name in goal.objectives] for t in self.trials])
        losses = np.where([goal.is_time(name) for name in goal.objectives], means, -means)
        rows = np.flatnonzero(self._is_within_limits & ~np.isnan(losses).any(axis=1))
        return rows[n_dominating(losses[rows]) == 0]

    def unmet_limits(self) -> str:
        """Which row came closest to the limits; or "" if any meets them."""
        scores = self._ranking_scores(self._goal.deciding)
        if not self._goal.limits or (self._is_within_limits & ~np.isnan(scores)).any():
            return ""
        row = int(np.where(np.isnan(scores), np.inf, self._violations).argmin())
        means = self._goal.limited_means(self.trials[row])
        if missing := [name for name, mean in means.items() if np.isnan(mean)]:
            return (
                f"None of the {len(scores)} candidates meets the limits, since none has a value of "
                f"{missing[0]!r} on every fold. See the warnings, or pass error_score='raise'."
            )
        found = ", ".join(
            f"{name} is {means[name]:.6g} for a limit of [{low:g}, {high:g}]"
            for name, (low, high) in self._goal.limits.items()
        )
        return (
            f"None of the {len(scores)} candidates meets the limits. The closest is row {row} of "
            f"cv_results_ ({spell(self.trials[row].candidate.params)}), whose {found}. Relax the "
            "limits, widen the space or search for longer."
        )

    def _tabulate(self, sides: Sequence[str]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for name in ("fit_time", "score_time"):
            times = np.array([trial.times(name) for trial in self.trials])
            table[f"mean_{name}"], table[f"std_{name}"] = np.nanmean(times, 1), np.nanstd(times, 1)
        params = [trial.candidate.params for trial in self.trials]
        for name in dict.fromkeys(name for each in params for name in each):
            table[f"param_{name}"] = _parameter_column(params, name)
        table["params"] = params
        for metric in self._goal.metrics or ["score"]:
            for side in sides:
                scores = np.array([trial.scores(metric, side) for trial in self.trials])
                table |= {f"split{k}_{side}_{metric}": column for k, column in enumerate(scores.T)}
                with np.errstate(invalid="ignore"):
                    table[f"mean_{side}_{metric}"] = scores.mean(axis=1)
                    table[f"std_{side}_{metric}"] = scores.std(axis=1)
                if side == "test":
                    table[f"rank_test_{metric}"] = self._ranks(metric)
        return table

    def _ranking_scores(self, metric: str) -> FloatArray:
        """NaN for the rows that have no score on every fold."""
        return np.where(self._is_pruned, np.nan, [t.ranking_score(metric) for t in self.trials])

    def _ranks(self, metric: str) -> np.ndarray:
        """1 for the best within the limits. Those outside follow, then those without a score."""
        scores = self._ranking_scores(metric)
        has_score = ~np.isnan(scores)
        ranks, n_before = np.full(len(scores), has_score.sum() + 1, np.int32), 0
        for rows in (has_score & self._is_within_limits, has_score & ~self._is_within_limits):
            ranks[rows] = n_before + rankdata(-scores[rows], method="min")
            n_before += rows.sum()
        return ranks


def _parameter_column(params: Sequence[dict[str, Any]], name: str) -> np.ma.MaskedArray:
    """Masked where a candidate lacks the parameter. It holds objects unless all are numbers."""
    values = {row: each[name] for row, each in enumerate(params) if name in each}
    are_numbers = all(isinstance(v, int | float | np.number | np.bool_) for v in values.values())
    dtype = np.array(list(values.values())).dtype if are_numbers else object
    data = np.zeros(len(params), dtype)
    for row, value in values.items():
        data[row] = value
    return np.ma.MaskedArray(data, mask=[name not in each for each in params])
