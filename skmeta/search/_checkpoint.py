"""A search's journal: the candidates in their order, and each fit as it ends.

Entries are ``"candidate ID": {name: value}`` and ``"fit ID FOLD": fit``. They hold settings, not
an optimizer's state, so they outlive a change in the ranges or in what the optimizer proposes.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from skmeta.engine import MAX_CRASHES, TRUST_ADVICE, Journal, Workers
from skmeta.search import _job
from skmeta.search._fitting import Fit, has_failed
from skmeta.search._metrics import Metrics
from skmeta.search._recheck import recheck
from skmeta.search._sklearn import CrossValidation
from skmeta.search._trials import Trial
from skmeta.spaces import Candidate, Space


class NoCheckpoint:
    """What a search asks of a checkpoint, for one that has none."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        # The fits by fold of each stored candidate that lies in the space, in their order.
        self.fits: dict[Candidate, list[Fit | None]] = {}
        # Those of them of which no fit has ever ended.
        self.never_ended: set[Candidate] = set()

    def add_candidates(self, candidates: Iterable[Candidate]) -> None:
        pass

    def begin_fit(self, candidate: Candidate, fold: int) -> None:
        """Note that a fit starts in this process, which may not survive it."""

    def add_fit(self, candidate: Candidate, fold: int, fit: Fit) -> None:
        pass

    def n_crashes(self, candidate: Candidate) -> int:
        """How often the process has died in one and the same fit of a candidate."""
        return 0


@contextmanager
def open_checkpoint(
    path: str | os.PathLike[str] | None, seed: int, workers: Workers, **job: Any
) -> Iterator[NoCheckpoint]:
    """The checkpoint at ``path``, unless it is another job's. ``job`` goes to `Checkpoint`."""
    if path is None:
        yield NoCheckpoint(seed)
        return
    with closing(Journal(path)) as journal:
        checkpoint = Checkpoint(journal, seed, **job)
        checkpoint.resume(workers)
        try:
            yield checkpoint
        finally:
            checkpoint.forget_what_moved()


class Checkpoint(NoCheckpoint):
    """What earlier calls finished, and where this one writes."""

    def __init__(
        self,
        journal: Journal,
        seed: int,
        *,
        cv: CrossValidation,
        space: Space,
        scoring: Any,
        metrics: Metrics,
        fit_timeout: float | None,
        trust: bool,
    ) -> None:
        super().__init__(journal.job.get("seed", seed))
        self._journal, self._cv, self._space, self._scoring = journal, cv, space, scoring
        self._metrics, self._fit_timeout, self._trust = metrics, fit_timeout, trust
        self._description = _job.description(cv, scoring)
        self._code = _job.code_identity(cv, scoring)
        # By ID. Those that lie outside the space stay in the file, for a wider one.
        self._records: list[Any] = []
        self._stored_fits: dict[str, Fit] = {}
        self._ids: dict[Candidate, int] = {}
        # Candidates below this ID were fitted by code that has changed since, and are trusted.
        self._n_trusted = journal.job.get("trusted", 0)
        self._has_fitted = False

    def resume(self, workers: Workers) -> None:
        """Read the file, and write to it only once it is known to be this job's."""
        journal = self._journal
        is_version_1 = bool(journal.job) and "code" not in journal.job
        self._compare_descriptions(is_version_1)
        self._read()
        if is_version_1:
            self._translate_version_1()
        self._compare_parameters()

        stored_code = journal.job.get("code", self._code.description)
        is_mended = self._trust and bool(self._code.differences(stored_code))
        self._restore(retry_timeouts=is_mended)
        if self._trust:
            self._n_trusted = len(self._records)
        elif objection := self._code.objection(stored_code, lambda: self._recheck(workers)):
            raise journal.refusal(objection, TRUST_ADVICE)

        if is_version_1:  # The old description stays until the candidates can do without it.
            journal.claim(journal.job)
            journal.write((f"candidate {i}", record) for i, record in enumerate(self._records))
        journal.claim(self._job(), forgive_crashes=is_mended)

    def add_candidates(self, candidates: Iterable[Candidate]) -> None:
        entries = []
        for candidate in candidates:
            if candidate not in self._ids:
                self._ids[candidate] = len(self._records)
                self._records.append(self._space.record(candidate))
                entries.append((f"candidate {self._ids[candidate]}", self._records[-1]))
        if entries:
            self._journal.write(entries)

    def begin_fit(self, candidate: Candidate, fold: int) -> None:
        self._journal.begin(_key(self._ids[candidate], fold))

    def add_fit(self, candidate: Candidate, fold: int, fit: Fit) -> None:
        key = _key(self._ids[candidate], fold)
        if "timeouts" in fit:
            fit = fit | {"timeouts": self._stored_fits.get(key, {}).get("timeouts", 0) + 1}
        self._journal.write([(key, fit)])
        if not self._has_fitted:
            self._has_fitted = True
            self.forget_what_moved()

    def n_crashes(self, candidate: Candidate) -> int:
        keys = (_key(self._ids[candidate], fold) for fold in range(len(self._cv.folds)))
        n_crashes = max(self._journal.crashes.get(key, 0) for key in keys)
        # Trust earns one more try. If it earned any number, such a job could never end.
        return max(n_crashes - 1, 0) if self._trust else n_crashes

    def forget_what_moved(self) -> None:
        """What the user's functions change as they run, such as a count, is no part of the job."""
        if self._code.forget_what_moved():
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
        self._journal.refuse_other_job(job)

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
        n_folds = len(self._cv.folds)
        for i, record in enumerate(self._records):
            fits = [self._stored_fits.get(_key(i, fold)) for fold in range(n_folds)]
            has_ended = any(fits)
            fits = [fit if fit and self._stands(fit, retry_timeouts) else None for fit in fits]
            if candidate := self._space.restore(record):
                self._ids[candidate] = i
                if not has_ended:
                    self.never_ended.add(candidate)
            else:
                candidate, fits = self._with_fewer_rounds(record, fits)
            if candidate:
                earlier = self.fits.get(candidate, [None] * n_folds)
                self.fits[candidate] = [new or old for new, old in zip(fits, earlier, strict=True)]

    def _stands(self, fit: Fit, retry_timeouts: bool) -> bool:
        """A failure may pass, so it is tried again; but not what has twice taken too long."""
        if fit.get("timeouts", 0) >= MAX_CRASHES and self._fit_timeout and not retry_timeouts:
            return self._fit_timeout <= fit["seconds"]
        metric = self._metrics.steering_in(fit)
        if "failed_metrics" not in fit and self._cv.error_score != "raise":
            # Format 1 does not mark a failure of scoring.
            scores = fit["test_scores"]
            score = scores[metric] if isinstance(scores, dict) else scores
            if np.isnan(score) or score == self._cv.error_score:
                return False
        return not has_failed(fit, metric)

    def _with_fewer_rounds(
        self, record: dict[str, Any], fits: list[Fit | None]
    ) -> tuple[Candidate | None, list[Fit | None]]:
        """What is left of a candidate that has more rounds than the space allows."""
        if not all(fit and "fewer" in fit for fit in fits):
            return None, fits
        whole: list[Any] = fits
        name = whole[0]["rounds"]
        for n in sorted(whole[0]["fewer"], key=int, reverse=True):
            candidate = self._space.restore(record | {name: int(n)})
            if candidate and all(n in fit["fewer"] for fit in whole):
                return candidate, [fit | fit["fewer"][n] for fit in whole]
        return None, fits

    def _recheck(self, workers: Workers) -> str | None:
        unproven = [c for c in self.fits if self._ids.get(c, self._n_trusted) >= self._n_trusted]
        return recheck([Trial(0, each, self.fits[each]) for each in unproven], self._cv, workers)


def _key(candidate_id: int, fold: int) -> str:
    return f"fit {candidate_id} {fold}"
