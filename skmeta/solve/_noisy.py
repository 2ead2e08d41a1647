"""A run on a noisy function, whose lowest observed value is biased low.

After the search, successive halving (Karnin, Koren and Somekh, 2013) chooses among the best points.
The winner is then evaluated afresh: draws that played no part in choosing it have an unbiased mean.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from skmeta._typing import FloatArray
from skmeta.engine import ALL_POINTS_TRIED, BUDGET_SPENT, TARGET_REACHED, TIME_UP
from skmeta.solve._loop import SolveLoop
from skmeta.solve._stored import StoredRun

# The fraction of the budget for repeated evaluations, and limits on their number.
REPEAT_FRACTION, MIN_REPEATS, MAX_REPEATS = 0.2, 2, 10_000
# The winner gets half of them, but no more than brings the standard error to 5% of the noise.
MAX_FINAL = 400
MAX_CANDIDATES = 64
# A draw that reaches the target ends the search only if so many more confirm it.
N_CONFIRMING = 8


def n_repeats(max_evals: float) -> int:
    """How much of a budget goes to repeated evaluations."""
    return min(max(round(REPEAT_FRACTION * max_evals), MIN_REPEATS), MAX_REPEATS)


def planned_evals(max_evals: int, stored: StoredRun | None) -> int:
    """The budget to divide between the search and the repeats. The winner gets any excess.

    A search that would end among the stored repeats gains nothing, and would waste them.
    """
    if not (stored and stored.planned_evals) or max_evals - n_repeats(max_evals) > stored.n_stored:
        return max_evals
    if max_evals < stored.planned_evals:
        raise ValueError(
            f"With noisy=True, max_evals must be at least the {stored.planned_evals} for which the "
            f"checkpoint's repeated evaluations were planned; got {max_evals}."
        )
    return stored.planned_evals


def search_budget(max_evals: int, stored: StoredRun | None) -> int:
    """The rest of the budget, or all that the checkpoint's search has spent already."""
    max_evals = planned_evals(max_evals, stored)
    n_stored = stored.end_of_search if stored else 0
    budget = max(max_evals - n_repeats(max_evals), n_stored, 1)
    if max_evals - budget < MIN_REPEATS:
        raise ValueError(
            f"With noisy=True, max_evals must leave {MIN_REPEATS} evaluations to repeat"
            + f" after the {n_stored} in the checkpoint" * bool(n_stored)
            + f"; got {max_evals}. Try {budget + n_repeats(budget / (1 - REPEAT_FRACTION))}."
        )
    return budget


class Summary(NamedTuple):
    """The means of a point's draws. Summaries sort by the feasibility rules."""

    total_violation: float
    fun: float
    fun_sem: float
    constr_violation: float


class Candidate:
    """A point, and its repeated draws: the value, and that of each nonlinear constraint."""

    def __init__(self, point: FloatArray) -> None:
        self.point = point
        self.draws: list[list[Any]] = []


class NoisyLoop(SolveLoop):
    """The run gets the `search_budget`, and ``max_evals`` is the whole."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._is_plain = False
        self._n_repeated = 0
        self._planned_evals = planned_evals(self.max_evals, self.stored)
        # The best distinct points of the search, by their bytes, with their violations and values.
        self._best: dict[bytes, tuple[float, float]] = {}
        self._tested = math.inf
        self._confirmed: Candidate | None = None
        self._winner: Candidate | None = None
        self._selection_mean = math.inf
        # While points are being repeated, the position before which max_time is not checked.
        self._at_least: int | None = None

    @property
    def nfev(self) -> int:
        return self.run.nfev + self._n_repeated

    def search(self) -> str:
        reason = super().search()
        if self.stored:
            while self.is_replaying and not self.run.done:  # The repeats need room of their own.
                self.step()
            self.stored.begin_repeats(self.position, self._planned_evals)
        budget = self._planned_evals - self.position
        if reason == ALL_POINTS_TRIED:
            budget = self._planned_evals - self.run.max_evals
        elif reason != BUDGET_SPENT:
            spent = self.nfev - self.n_stored * (reason == TIME_UP)
            budget = min(
                budget, max(self._repeats_after(spent), N_CONFIRMING * (reason != TIME_UP))
            )
        end = self.position + budget + self.max_evals - self._planned_evals
        n_final = min(max(math.ceil(budget / 2), MIN_REPEATS), MAX_FINAL)
        chosen = self._confirmed or self._select(budget - n_final)
        self._selection_mean = self._summary(chosen).fun if chosen.draws else self.run.best_f
        self._winner = Candidate(chosen.point)
        self._repeat([self._winner], end - self.position, at_least=MIN_REPEATS)
        return reason

    def tell(self, values: FloatArray, **more: Any) -> None:
        told = self.run.ask(len(values)) if more["points"] is None else more["points"]
        super().tell(values, **more)
        values, violations = np.fmin(values, np.inf), self.run.last_violations
        violations = np.zeros(len(values)) if violations is None else violations
        for row in np.lexsort((values, violations))[:MAX_CANDIDATES]:
            if values[row] < np.inf:
                self._best.setdefault(told[row].tobytes(), (violations[row], values[row]))
        if len(self._best) > 2 * MAX_CANDIDATES:
            self._best = {key: self._best[key] for key in self._ranked()[:MAX_CANDIDATES]}

    def on_target(self) -> bool:
        room = self.run.max_evals - self.position
        if not (super().on_target() and self.run.best_f < self._tested and room >= N_CONFIRMING):
            return False
        assert self.run.best_x is not None
        assert self.target is not None
        self._tested, candidate = self.run.best_f, Candidate(self.run.best_x)
        self._repeat([candidate], N_CONFIRMING)
        summary = self._summary(candidate)
        if not summary.total_violation and summary.fun + 2 * summary.fun_sem <= self.target:
            self._confirmed = candidate
        return self._confirmed is not None

    def out_of_time(self, n_done: int) -> bool:
        """The search leaves the time that the repeats will take."""
        is_over = super().out_of_time(n_done)
        if self._at_least is not None:
            return is_over and n_done >= self._at_least
        if (spent := n_done - self.n_stored) <= 0:
            return False
        repeats = self._repeats_after(spent)
        return self.stopping.time_left / repeats < self.stopping.max_time / (spent + repeats)

    def estimate(self) -> dict[str, Any]:
        if self._winner is None or not self._winner.draws:
            return {"fun_sem": math.nan}
        summary = self._summary(self._winner)
        found = {"x": self._winner.point, "fun": summary.fun, "fun_sem": summary.fun_sem}
        if self.objective.constraints:
            found["constr_violation"] = summary.constr_violation
        return found

    def result(self) -> OptimizeResult:
        result = super().result()
        result.selection_mean = self._selection_mean
        if self._winner is None or not self._winner.draws:
            result.message += " No point was evaluated again, so fun is biased low."
            result.success = False
            return result
        result.history["fun"][-1] = np.inf if result.get("constr_violation") else result.fun
        if self._confirmed and result.fun > self.target:
            unconfirmed = "The search stopped at the target, but the final mean is above it."
            result.message = result.message.replace(TARGET_REACHED, unconfirmed)
        return result

    @staticmethod
    def _repeats_after(n_evals: int) -> int:
        return n_repeats(n_evals / (1 - REPEAT_FRACTION))

    def _ranked(self) -> list[bytes]:
        return sorted(self._best, key=self._best.__getitem__)

    def _select(self, budget: int) -> Candidate:
        """Each round gets an equal part of the budget, and the better half goes on."""
        assert self.run.best_x is not None
        points: list[FloatArray] = [np.frombuffer(key).copy() for key in self._ranked()]
        points = points or [self.run.best_x]
        n = min(len(points), MAX_CANDIDATES)
        while n > 1 and n * _n_rounds(n) > budget:
            n -= 1
        candidates, end = [Candidate(point) for point in points[:n]], self.position + budget
        while (n := len(candidates)) > 1 and not super().out_of_time(self.position):
            self._repeat(candidates, (end - self.position) // (n * _n_rounds(n)))
            candidates = sorted(candidates, key=lambda each: self._summary(each)[:2])
            candidates = candidates[: math.ceil(n / 2)]
        return candidates[0]

    def _repeat(self, candidates: list[Candidate], n_times: int, at_least: int = 0) -> None:
        points = np.tile([each.point for each in candidates], (n_times, 1))
        batch = self.evaluator.new_batch(points, self.position)
        self._at_least = self.position + at_least
        try:
            self.fill(batch)
        finally:
            self._at_least = None
            points, values, constraint_values = batch.finished()
            self._n_repeated += len(values)
            self.history.record(np.full(len(values), np.inf))
            # A checkpoint that was written under other settings may have supplied other points.
            owners = {each.point.tobytes(): each for each in candidates}
            for point, *draw in zip(points, values, *constraint_values, strict=True):
                if owner := owners.get(point.tobytes()):
                    owner.draws.append(draw)

    def _summary(self, candidate: Candidate) -> Summary:
        """Draws that failed or gave NaN are left out."""
        draws = [draw for draw in candidate.draws if not np.isnan(draw[0])]
        if not (kept := draws or candidate.draws[:1]):
            return Summary(math.inf, math.inf, math.nan, math.inf)
        values, *constraint_values = map(np.array, zip(*kept, strict=True))
        means = [_mean(found)[None] for found in constraint_values]
        violations = self.evaluator.evaluation.violations(candidate.point[None], means)
        fun, largest = float(np.fmin(_mean(values), np.inf)), float(violations.max(initial=0))
        has_spread = len(values) > 1 and math.isfinite(fun)
        sem = np.std(values - fun, ddof=1) / math.sqrt(len(values)) if has_spread else math.nan
        total = float(violations.sum()) if fun < math.inf else math.inf
        return Summary(total, fun, float(sem), largest)


def _n_rounds(n_candidates: int) -> int:
    return math.ceil(math.log2(n_candidates))


def _mean(draws: FloatArray) -> FloatArray:
    """Exact where the draws agree, so that rounding breaks no constraint that holds."""
    with np.errstate(invalid="ignore"):
        return np.where((draws == draws[0]).all(axis=0), draws[0], draws.mean(axis=0))
