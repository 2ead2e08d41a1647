"""A search's journal: the candidates in their order, and each fit as it ends.

Entries are ``"candidate ID": {name: value}`` and ``"fit ID FOLD": fit``. They hold parameters, not
an optimizer's state, so they outlive a change in the ranges or in what the optimizer proposes.
"""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache, partial
from typing import Any

import numpy as np

from skmeta.engine import MAX_CRASHES, TRUST_ADVICE, Journal
from skmeta.search._cross_validation import CrossValidation
from skmeta.search.checkpoint import _job
from skmeta.search.checkpoint._recheck import recheck_fits
from skmeta.search.checkpoint._records import Record, from_record, scored_params, to_record
from skmeta.search.loop import FitWorkers, FoldResult, Goal, Store, Trial
from skmeta.spaces import Candidate, Space


@contextmanager
def open_checkpoint(
    path: str | os.PathLike[str] | None, seed: int, workers: FitWorkers, **job: Any
) -> Iterator[Store]:
    """The checkpoint at ``path``, unless it is another job's. ``job`` goes to `Checkpoint`."""
    if path is None:
        yield Store(seed)
        return
    with closing(Journal(path)) as journal:
        checkpoint = Checkpoint(journal, seed, **job)
        checkpoint.resume(workers)
        workers.crash_log = checkpoint
        try:
            yield checkpoint
        finally:
            checkpoint.ignore_mutated()


class Checkpoint(Store):
    """What earlier calls finished, and where this one writes."""

    def __init__(
        self,
        journal: Journal,
        seed: int,
        *,
        cv: CrossValidation,
        space: Space,
        scoring: Any,
        goal: Goal,
        fit_timeout: float | None,
        trust: bool,
    ) -> None:
        super().__init__(journal.job.get("seed", seed))
        self._journal, self._cv, self._space, self._scoring = journal, cv, space, scoring
        self._goal, self._fit_timeout, self._trust = goal, fit_timeout, trust
        self._description = _job.description(cv, scoring)
        self._code = _job.code_fingerprint(cv, scoring)
        # By ID. Those that lie outside the space stay in the file, for a wider one.
        self._records: list[Any] = []
        self._stored_fits: dict[str, Record] = {}
        self._ids: dict[Candidate, int] = {}
        # Candidates below this ID were fitted by code that has changed since, and are trusted.
        self._n_trusted = journal.job.get("trusted", 0)
        self._trusted: set[Candidate] = set()
        self._has_fitted = False

    def resume(self, workers: FitWorkers) -> None:
        """Read the file, and write to it only once it is known to be this job's."""
        journal = self._journal
        is_version_1 = bool(journal.job) and "code" not in journal.job
        self._compare_descriptions(is_version_1)
        self._read()
        if is_version_1:
            self._translate_version_1()
        self._compare_parameters()

        stored_code = journal.job.get("code", self._code.description)
        is_edited = self._trust and bool(self._code.differences(stored_code))
        self._restore(retry_timeouts=is_edited)
        if self._trust:
            self._n_trusted = len(self._records)
        elif mismatch := self._code.mismatch(stored_code, lambda: self._recheck(workers)):
            raise journal.refusal(mismatch, TRUST_ADVICE)

        if is_version_1:  # The old description stays until the candidates can do without it.
            journal.claim(journal.job)
            journal.write((f"candidate {i}", record) for i, record in enumerate(self._records))
        journal.claim(self._job(), forgive_crashes=is_edited)

    def add_candidate(self, candidate: Candidate) -> None:
        if candidate not in self._ids:
            self._ids[candidate] = len(self._records)
            self._records.append(self._space.record(candidate))
            self._journal.write([(f"candidate {self._ids[candidate]}", self._records[-1])])

    def add_result(self, candidate: Candidate, fold: int, result: FoldResult) -> None:
        key, record = _key(self._ids[candidate], fold), to_record(result)
        if result.n_timeouts:
            record["timeouts"] += self._stored_fits.get(key, {}).get("timeouts", 0)
        self._journal.write([(key, record)])
        if not self._has_fitted:
            self._has_fitted = True
            self.ignore_mutated()

    def begin(self, key: tuple[Trial, int], /) -> None:
        self._journal.begin(_key(self._ids[key[0].candidate], key[1]))

    def n_crashes(self, key: tuple[Trial, int], /) -> int:
        keys = (_key(self._ids[key[0].candidate], fold) for fold in range(len(self._cv.folds)))
        n_crashes = max(self._journal.crashes.get(each, 0) for each in keys)
        # Trust earns one more try. If it earned any number, such a job could never end.
        return max(n_crashes - 1, 0) if self._trust else n_crashes

    def ignore_mutated(self) -> None:
        """What the user's functions change as they run, such as a count, is no part of the job."""
        if self._code.ignore_mutated():
            self._journal.claim(self._job())

    def _job(self) -> dict[str, Any]:
        code = self._code.description
        return self._description | {"code": code, "seed": self.seed, "trusted": self._n_trusted}

    def _compare_descriptions(self, is_version_1: bool) -> None:
        stored = self._journal.job
        if is_version_1:
            job = _job.description_v1(self._cv, self._scoring, stored, trust=self._trust)
        else:
            job = {name: None for name in stored if name.startswith(_job.SETTING)}
            job |= self._description
        self._journal.refuse_other_job(job | _job.same_data_as(stored, self._cv, is_version_1))

    def _read(self) -> None:
        for key, value in self._journal.entries():
            if key.startswith("candidate"):
                self._records.append(value)
            else:
                self._stored_fits[key] = value

    def _translate_version_1(self) -> None:
        """There, a candidate is its alternative and its codes."""
        axes = _job.axes_v1(self._space)
        for i, old in enumerate(self._records):
            if isinstance(old, list):
                self._records[i] = _job.record_v1(self._space, self._journal.job, axes, *old)
            if self._records[i] is None:
                advice = "Its format is older: resume it once with the old space, then change that."
                raise self._journal.refusal("differs in space", advice)

    def _compare_parameters(self) -> None:
        """Ranges may change, but a space of wholly other parameters is another job."""
        stored = {tuple(sorted(record)) for record in self._records}
        here = {tuple(sorted(axes)) for axes in self._space.alternatives}
        if stored and stored.isdisjoint(here):
            raise self._journal.refusal(
                f"differs in space (there {list(min(stored))}, here {list(min(here))})"
            )

    def _restore(self, *, retry_timeouts: bool) -> None:
        no_fits: list[Record] = [{}] * len(self._cv.folds)
        fits_of: dict[Candidate, list[Record]] = {}
        rows: dict[Candidate, None] = {}
        for i, params in enumerate(self._with_current_digests()):
            if candidate := self._space.restore(params):
                self._ids[candidate] = i
            stored = [self._stored_fits.get(_key(i, fold), {}) for fold in range(len(no_fits))]
            scores = {}
            for its_params, fits in scored_params(params, stored):
                if candidate := self._space.restore(its_params):
                    pairs = zip(fits, fits_of.get(candidate, no_fits), strict=True)
                    fits_of[candidate] = [new or old for new, old in pairs]
                    self._trusted |= {candidate} if i < self._n_trusted else set()
                    if candidate not in rows:
                        scores[candidate] = self._total_score(fits)
            if scores:  # As in release 0.2, the row has the best number of rounds.
                rows[max(scores, key=scores.__getitem__)] = None
        for candidate in rows:
            fits = fits_of[candidate]
            self.results[candidate] = [self._result_of(fit, retry_timeouts) for fit in fits]
        self.never_ended = {candidate for candidate in rows if not any(fits_of[candidate])}

    def _with_current_digests(self) -> Iterator[Record]:
        """The stored candidates. An object in one is stored as its digest and a number."""
        renamed = cache(partial(_job.renamed_digests, self._space))
        for params in self._records:
            if self._space.restore(params):
                yield params
            else:
                yield {
                    name: [renamed().get(v[0], v[0]), *v[1:]] if isinstance(v, list) else v
                    for name, v in params.items()
                }

    def _total_score(self, fits: list[Record]) -> float:
        results = [from_record(fit) for fit in fits if fit]
        metrics = [self._goal.steering_in(result) for result in results]
        if any(map(FoldResult.has_failed, results, metrics)):
            return -np.inf
        return np.fmax(sum(map(FoldResult.score, results, metrics)), -np.inf)

    def _result_of(self, record: Record, retry_timeouts: bool) -> FoldResult | None:
        """None for a failure, which may pass; but not for what has twice taken too long."""
        if not record:
            return None
        result = from_record(record)
        if result.n_timeouts >= MAX_CRASHES and self._fit_timeout and not retry_timeouts:
            return result if self._fit_timeout <= record["seconds"] else None
        metric = self._goal.steering_in(result)
        looks_failed = np.isnan(score := result.score(metric)) or score == self._cv.error_score
        # Format 1 does not mark a failure of scoring.
        if looks_failed and "failed_metrics" not in record and self._cv.error_score != "raise":
            return None
        return None if result.has_failed(metric) else result

    def _recheck(self, workers: FitWorkers) -> str | None:
        unproven = [c for c in self.results if c not in self._trusted]
        return recheck_fits([Trial(0, c, self.results[c]) for c in unproven], self._cv, workers)


def _key(candidate_id: int, fold: int) -> str:
    return f"fit {candidate_id} {fold}"
