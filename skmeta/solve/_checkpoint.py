"""The checkpoint of `minimize`: opening a file, and deciding whether it belongs to this job."""

import os
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skmeta._evaluation import Evaluated
from skmeta._typing import FloatArray
from skmeta.engine import TRUST_ADVICE, Fingerprint, Journal, Sample, digest, digest_v1, recheck
from skmeta.optimizers import Optimizer
from skmeta.solve._objective import Objective
from skmeta.solve._stored import StoredRun

MAX_NOISY_CALLS = 16
# The mean at a repeated point has changed if it is off by this many standard errors.
MAX_STANDARD_ERRORS = 6


class _Sample(NamedTuple):
    """A stored point with its value and those of the constraints. The lowest ``rank`` is best."""

    rank: tuple[float, float]
    point: FloatArray
    numbers: FloatArray


class Checkpoint:
    """A file of evaluations. Nothing is written to an existing one before `accept`.

    A new file stores ``seed``, and an existing one brings its own. ``random_state`` is what the
    user passed, and must be the same each time if it is an integer.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        objective: Objective,
        optimizer: Optimizer,
        x0: Any,
        seed: np.random.SeedSequence,
        *,
        random_state: Any,
        trust: bool,
        noisy: bool,
        eval_timeout: float | None,
    ) -> None:
        self._objective, self._evaluation, self._trust = objective, objective.evaluation(), trust
        # Noise that takes few values, as a count does, may repeat itself a few times by chance.
        self._limit = {"max_calls": MAX_NOISY_CALLS} if noisy else {}
        self._fingerprint = Fingerprint(objective.code())
        self._job: dict[str, Any] = {
            "kind": "minimize",
            "variables": objective.variables and objective.variables.description(),
            **_digests_v1(objective.setting()),
            "x0": digest_v1(None if x0 is None else np.array(x0, dtype=float, ndmin=2)),
            "optimizer": [type(optimizer).__name__, digest_v1(optimizer)],
            "random_state": int(random_state)
            if isinstance(random_state, int | np.integer)
            else None,
        }
        self._journal = journal = Journal(path)
        try:
            compared = dict(self._job)
            if None in (compared["equality_tol"], journal.job.get("equality_tol")):
                del compared["equality_tol"]  # Then the constraints differ, which says more.
            journal.refuse_other_job(compared)
            if objective.variables:
                self._job["choices"] = self._check_order(objective.variables.choices())
            timeout = None if eval_timeout is None else float(eval_timeout)
            self.stored = StoredRun(journal, self._evaluation, timeout)
            self._scan()
        except BaseException:
            journal.close()
            raise
        new_seed = [np.array(seed.entropy, dtype=object).tolist(), seed.spawn_key]
        entropy, spawn_key = self._job["seed"] = journal.job.get("seed", new_seed)
        self.seed = np.random.SeedSequence(entropy, spawn_key=spawn_key)

    def accept(self, evaluate: Callable[[FloatArray], Evaluated | None]) -> None:
        """Refuse the file if its values are not those of this function; else take it over."""
        journal = self._journal
        # Without a value there is nothing to go stale, so a function that never worked may change.
        may_differ = self._trust or not self._samples
        if not may_differ and (mismatch := self._mismatch(evaluate)):
            raise journal.refusal(mismatch, TRUST_ADVICE)
        if self._n_nonlinear not in (0, len(self._evaluation.nonlinear)):
            raise journal.refusal("differs in the number of nonlinear constraints")
        is_edited = may_differ and self._fingerprint.differences(journal.job.get("code", {}))
        self._claim()
        self.stored.retry_all = may_differ
        if self._trust or is_edited:
            self.stored.forgive_crashes()

    def close(self) -> None:
        try:
            if self.stored.has_written and self._fingerprint.ignore_mutated():
                with suppress(OSError):  # The disk may be full, which has been raised already.
                    self._claim()
        finally:
            self._journal.close()

    def _check_order(self, choices: dict[str, list[Any]]) -> dict[str, list[str]]:
        """The choices' digests. A point holds a choice's position, so no choice may have moved."""
        digests = {name: [digest(each) for each in listed] for name, listed in choices.items()}
        for name, stored in self._journal.job.get("choices", {}).items():
            pairs = zip(stored, digests[name], strict=True)
            if any(old != new and old in digests[name] and new in stored for old, new in pairs):
                raise self._journal.refusal(f"lists the choices of {name!r} in another order")
        return digests

    def _claim(self) -> None:
        kept = self._journal.job if "code" in self._journal.job else {}  # Format 1 has other keys.
        self._journal.claim(kept | self._job | {"code": self._fingerprint.description})

    def _scan(self) -> None:
        """Read the whole file once: it shows damage, and yields the points worth checking.

        Those are the best, the worst, and one each of the first and the latest entry. A
        neighbour of the best shows a change near the optimum, and is not biased low.
        """
        best = worst = neighbour = None
        ends: list[_Sample] = []
        self._n_nonlinear = 0
        for key, entry in self._journal.entries():
            self.stored.index(key, entry)
            if not isinstance(entry, dict):
                self._n_nonlinear = len(entry) - 2
                low, high, first = self._samples_of(entry)
                ends[1:] = [first]
                best = low if best is None or low.rank < best.rank else best
                worst = high if worst is None or high.rank > worst.rank else worst
                neighbour = _nearest(best.point, entry, neighbour)
        distinct = {each.point.tobytes(): each for each in (best, worst, *ends, neighbour) if each}
        self._samples = list(distinct.values())

    def _samples_of(self, entry: list[Any]) -> list[_Sample]:
        """An entry's best and worst points, by the rules that the run follows, and its first."""
        points, values, *found = map(np.array, entry)
        values_or_inf = np.fmin(values, np.inf)
        violation = np.where(values_or_inf == np.inf, np.inf, 0)
        if self._evaluation.constraints and len(found) == len(self._evaluation.nonlinear):
            with suppress(ValueError):  # Constraints that have changed are refused later.
                violation += self._evaluation.violations(points, found).sum(axis=1)
        order = np.lexsort((values_or_inf, violation))
        return [
            _Sample(
                (violation[row], values_or_inf[row]),
                points[row],
                np.hstack([values[row], *(each[row] for each in found)]),
            )
            for row in (order[0], order[-1], 0)
        ]

    def _mismatch(self, evaluate: Callable[[FloatArray], Evaluated | None]) -> str | None:
        journal = self._journal
        # Entries of format 1 hold no values of constraints.
        widths = {len(sample.numbers) for sample in self._samples}
        width = None if len(widths) == 1 and widths != {1} else 1

        def numbers(point: FloatArray) -> FloatArray | None:
            if (found := evaluate(point)) is None:
                return None
            return np.hstack([found.values, *(rows[0] for rows in found.constraint_values)])[:width]

        def probe() -> str | None:
            if self._objective.draws_noise:
                return None
            samples = [Sample(each.point, each.numbers[:width]) for each in self._samples]
            if mismatch := recheck(numbers, samples, **self._limit):
                return str(mismatch)
            repeated = self.stored.repeated_values()
            return _shifted_mean(evaluate, *repeated) if repeated else None

        if "code" in journal.job:
            return self._fingerprint.mismatch(journal.job["code"], probe)
        code = {"function's name": self._objective.name, **_digests_v1(self._objective.code_v1())}
        differences = [name for name, found in code.items() if journal.job.get(name) != found]
        return f"differs in {', '.join(differences)}" if differences else probe()


def _nearest(point: FloatArray, entry: list[Any], so_far: _Sample | None) -> _Sample | None:
    """Of an entry's points and the nearest so far, the nearest other one that has a value."""
    points, values, *found = map(np.asarray, entry)
    with np.errstate(over="ignore", invalid="ignore"):
        distances = abs(points - point).sum(axis=1)
        distances = np.where((distances > 0) & np.isfinite(values), distances, np.inf)
        row = distances.argmin()
        if distances[row] >= (abs(so_far.point - point).sum() if so_far else np.inf):
            return so_far
    numbers = np.hstack([values[row], *(each[row] for each in found)])
    return _Sample((np.inf, np.inf), points[row].copy(), numbers)


def _shifted_mean(
    evaluate: Callable[[FloatArray], Evaluated | None], point: FloatArray, stored: FloatArray
) -> str | None:
    """Student's t-test of a point's stored repeats against fresh ones.

    It finds a much smaller change than single stored values can, as a reported mean requires.
    """
    if len(stored) < 2 or not np.ptp(stored):
        return None
    found = (evaluate(point) for _ in range(MAX_NOISY_CALLS))
    fresh = np.array([each.values[0] for each in found if each is not None])
    if not len(fresh := fresh[np.isfinite(fresh)]):
        return None
    n, m = len(stored), len(fresh)
    variance = (n * stored.var() + m * fresh.var()) / (n + m - 2)
    if abs(fresh.mean() - stored.mean()) <= MAX_STANDARD_ERRORS * np.sqrt(
        variance * (1 / n + 1 / m)
    ):
        return None
    return (
        f"holds a mean of {stored.mean():.6g} for a point at which the function's mean is now "
        f"{fresh.mean():.6g}"
    )


def stored_random_state(path: str | os.PathLike[str]) -> int | None:
    """The integer seed with which a checkpoint was begun, if the file exists and has one."""
    if not Path(path).expanduser().exists():
        return None
    with closing(Journal(path)) as journal:
        return journal.job.get("random_state")


def _digests_v1(parts: dict[str, Any]) -> dict[str, str | None]:
    return {name: None if part is None else digest_v1(part) for name, part in parts.items()}
