"""The evaluations in a checkpoint: a run is resumed by replaying them.

An entry's key counts the evaluations before it. Its value is ``[points, values]``, followed by
the values of each nonlinear constraint, or a dict for one point that failed. Stored points take the
place of whatever the optimizer proposes. If they are the same, the run ends as an uninterrupted
one would; if not, as after a change of budget, it still learns from them.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from typing import Any

import numpy as np

from skmeta._evaluation import Evaluated, Evaluation, Failed
from skmeta._typing import FloatArray
from skmeta.constraints import constraint_values
from skmeta.engine import Journal
from skmeta.solve._batch import Batch

# A point that has failed this often is taken to fail always, and is not tried on a resume.
MAX_FAILURES = 2
# So many failures in a row at the end of a file point to an outage rather than to their points.
MIN_OUTAGE = 10
# The entries of the job that say where the repeated evaluations of ``noisy=True`` begin, and for
# which ``max_evals`` they were planned.
REPEATS_FROM, REPEATS_PLANNED_FOR = "repeats_from", "repeats_planned_for"


class StoredRun:
    """Reads and writes the entries of a journal.

    Attributes
    ----------
    n_stored : int
        The number of evaluations that the file held when it was read.
    retry_all : bool
        Whether points that have failed are tried again however often they have.
    """

    def __init__(self, journal: Journal, evaluation: Evaluation, timeout: float | None) -> None:
        self._journal, self._evaluation, self._timeout = journal, evaluation, timeout
        self.retry_all = self.has_written = False
        self._is_repeating = self._has_diverged = False
        self._starts: list[int] = []
        self._failures: dict[int, dict[str, Any]] = {}
        self._crashes: Counter[int] = Counter()
        self.n_stored = self._end = self._end_of_values = 0
        for span, n in journal.crashes.items():
            start, stop = map(int, span.split(":"))
            self._crashes.update(dict.fromkeys(range(start, stop), n))

    def index(self, key: str, entry: Any) -> None:
        """Take note of an entry. The caller reads the file once, for this and other purposes."""
        start = int(key)
        stop = start + _size(entry)
        if isinstance(entry, dict):
            self._failures[start] = entry
        else:
            self._starts.insert(bisect_right(self._starts, start), start)
            self._end_of_values = max(self._end_of_values, stop)
        self.n_stored += stop - start
        self._end = max(self._end, stop)

    def forgive_crashes(self) -> None:
        self._crashes.clear()
        self._journal.claim(self._journal.job, forgive_crashes=True)

    def replay(self, batch: Batch) -> None:
        """Put what is stored into a batch.

        A point that is to be tried again is left to the optimizer, which proposes it unless it has
        learnt something better by now.
        """
        first, stop = batch.first, batch.first + len(batch.points)
        if first >= self._end and not self._crashes:
            return
        earliest = max(bisect_right(self._starts, first) - 1, 0)
        for start in self._starts[earliest : bisect_left(self._starts, stop)]:
            self._replay_entry(batch, start)
        for row in np.flatnonzero(~batch.done).tolist():
            failure = self._failures.get(first + row)
            batch.suspect[row] = bool(failure or self._crashes[first + row])
            if failure and self._is_final(first + row):
                batch.points[row], batch.stored[row] = failure["point"], True
                found = [each and np.array(each) for each in failure.get("constraints", ())]
                batch.fail(row, Failed(failure["error"], constraint_values=found))

    def n_crashes(self, span: range) -> int:
        """How often the evaluation at these positions has killed the process."""
        return self._crashes[span.start]

    def begin(self, span: range) -> None:
        self._journal.begin(_key(span))

    def add(self, batch: Batch, rows: slice, outcome: Evaluated | Failed) -> None:
        """The failure of several points is not stored, since each is then tried by itself."""
        span, points = batch.span(rows), batch.points[rows]
        earlier = self._failures.get(span.start)
        is_same_point = earlier is not None and earlier["point"] == points[0].tolist()
        is_as_before = is_same_point and isinstance(outcome, Failed)
        self._has_diverged |= bool(earlier and not is_as_before)
        entry: Any
        if isinstance(outcome, Evaluated):
            entry = [each.tolist() for each in (points, outcome.values, *outcome.constraint_values)]
        elif len(span) == 1:
            entry = {
                "point": points[0].tolist(),
                "error": outcome.message,
                "n": (earlier["n"] if earlier and is_as_before else 0) + (not outcome.transient),
                "eval_timeout": self._timeout,
                "constraints": [c if c is None else c.tolist() for c in outcome.constraint_values],
            }
        else:
            self._journal.write([], ended=[_key(span)])
            return
        if not self._is_repeating and span.start >= self._journal.job.get(REPEATS_FROM, np.inf):
            self._unmark_repeats()
        self.has_written = True
        self._journal.write([(str(span.start), entry)], ended=[_key(span)])

    def end_batch(self, batch: Batch) -> None:
        """Once a failure has turned out otherwise, the later ones are of no use.

        They were proposed without what is known now. The values among them move up, so that the
        optimizer gets those in one stretch and then has the rest of the budget to itself.
        """
        has_diverged, self._has_diverged = self._has_diverged, False
        if not has_diverged or self._is_repeating:
            return
        journal, position = self._journal, batch.first + len(batch.points)
        if earlier := bisect_left(self._starts, position):  # Its last points may lie beyond.
            start = self._starts[earlier - 1]
            position = max(position, start + _size(journal.get(str(start))))
        later = sorted(start for start in (*self._starts, *self._failures) if start >= position)
        moved = []
        for start in later:
            is_kept = start not in self._failures or self._is_final(start)
            if is_kept and start < self.end_of_search:
                moved.append((str(position), entry := journal.get(str(start))))
                position += _size(entry)
        if len(moved) == len(later):
            return
        journal.write(moved, removed=map(str, later))
        self._unmark_repeats()
        self.forgive_crashes()
        self._starts, self._failures = [], {}
        self.n_stored = self._end = self._end_of_values = 0
        for key, entry in journal.entries():
            self.index(key, entry)

    @property
    def end_of_search(self) -> int:
        """The position after the last evaluation that the optimizer asked for."""
        return self._journal.job.get(REPEATS_FROM, self._end)

    @property
    def planned_evals(self) -> int | None:
        """The ``max_evals`` for which the stored repeats were planned, if there are any."""
        return self._journal.job.get(REPEATS_PLANNED_FOR)

    def repeated_values(self) -> tuple[FloatArray, FloatArray] | None:
        """The point that was repeated last, and the finite values of its repeats."""
        starts = self._starts[bisect_left(self._starts, self.end_of_search) :]
        if not (entries := [self._journal.get(str(start)) for start in starts]):
            return None
        points, values = (np.concatenate([entry[k] for entry in entries]) for k in (0, 1))
        return points[-1], values[(points == points[-1]).all(axis=1) & np.isfinite(values)]

    def begin_repeats(self, position: int, planned_evals: int) -> None:
        """Note that the evaluations from here on are those that ``noisy=True`` repeats."""
        self._is_repeating = True
        marks = {REPEATS_FROM: position, REPEATS_PLANNED_FOR: planned_evals}
        self._journal.claim(self._journal.job | marks)

    def _unmark_repeats(self) -> None:
        marks = REPEATS_FROM, REPEATS_PLANNED_FOR
        self._journal.claim(
            {key: each for key, each in self._journal.job.items() if key not in marks}
        )

    def _is_final(self, position: int) -> bool:
        failure = self._failures[position]
        is_in_outage = self._end_of_values <= min(position, self._end - MIN_OUTAGE)
        if self.retry_all or is_in_outage or failure["eval_timeout"] != self._timeout:
            return False
        # Another outcome would undo all the repeated evaluations.
        return failure["n"] >= MAX_FAILURES or REPEATS_FROM in self._journal.job

    def _replay_entry(self, batch: Batch, start: int) -> None:
        points, values, *found = map(np.array, self._journal.get(str(start)))
        offset = start - batch.first
        rows = slice(max(offset, 0), min(offset + len(values), len(batch.points)))
        if rows.start < rows.stop:
            part = slice(rows.start - offset, rows.stop - offset)
            batch.points[rows], batch.stored[rows] = points[part], True
            found = [each[part] for each in found]
            # Files of format 1 hold no values of constraints.
            found = found or [
                constraint_values(c, points[part]) for c in self._evaluation.nonlinear
            ]
            batch.fill(rows, Evaluated(values[part], found))


def _size(entry: Any) -> int:
    return 1 if isinstance(entry, dict) else len(entry[1])


def _key(span: range) -> str:
    return f"{span.start}:{span.stop}"
