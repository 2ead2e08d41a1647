"""Filling in batches: from a checkpoint, and by workers whose calls may fail."""

import warnings
from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from skmeta._evaluation import Evaluated, Failed, Task
from skmeta._typing import FloatArray
from skmeta._validation import caller_level, check_choice, check_n_jobs, check_real, child_seed
from skmeta.engine import Lost, Workers
from skmeta.solve._batch import Batch
from skmeta.solve._checkpoint import Checkpoint
from skmeta.solve._objective import Objective


class Evaluator:
    """Evaluates the points of one run.

    ``isolate`` keeps the function out of this process, even with one job and no time limit. A
    vectorised call gets at most ``batch_size`` points.
    """

    def __init__(
        self,
        objective: Objective,
        seed: np.random.SeedSequence,
        checkpoint: Checkpoint | None,
        *,
        n_jobs: int | None,
        batch_size: int | None,
        on_error: str,
        eval_timeout: float | None,
        isolate: bool,
    ) -> None:
        check_n_jobs(n_jobs)
        if eval_timeout is not None:
            eval_timeout = check_real("eval_timeout", eval_timeout, 0, above=True)
        self.skip = check_choice("on_error", on_error, ("raise", "skip")) == "skip"
        self.checkpoint, self.stored = checkpoint, checkpoint.stored if checkpoint else None
        self.evaluation = objective.evaluation(skip=self.skip)
        self.workers = Workers(
            self.evaluation, n_jobs=n_jobs, timeout=eval_timeout, isolate=isolate
        )
        self.workers.crash_log = self.stored
        self._objective, self._seed = objective, seed
        # One stream of noise serves a whole call, so n_jobs must not change how a batch is cut.
        self._n_parts = 1 if objective.draws_noise else self.workers.n_workers
        self._max_rows = batch_size if objective.in_batches or objective.draws_noise else 1
        # The seconds that the quickest call of the last batch took.
        self.quickest = np.inf

    @property
    def is_plain(self) -> bool:
        """Whether calling the function is all there is to do."""
        objective = self._objective
        return (
            self.workers.in_process
            and self.workers.n_workers == 1
            and not (self.skip or self.stored or objective.constraints or objective.draws_noise)
            and not (objective.in_batches and self._max_rows)
        )

    def new_batch(self, points: FloatArray, first: int) -> Batch:
        """A batch that holds whatever the checkpoint has for its place in the run."""
        batch = Batch(points, first, len(self.evaluation.nonlinear))
        if self.stored:
            self.stored.replay(batch)
        return batch

    def evaluate_once(self, point: FloatArray) -> Evaluated | None:
        """One evaluation outside the budget. None if it failed and failures are skipped."""
        [(_, outcome)] = self.workers.map([Task(point[None])])
        if isinstance(outcome, Lost) and not self.skip:
            raise outcome.error(self._subject(point[None]))
        return outcome if isinstance(outcome, Evaluated) else None

    def fill(self, batch: Batch) -> Generator[int, None, None]:
        """Evaluate what is missing, and yield the number of points that each outcome finishes."""
        self.quickest = np.inf
        while parts := batch.missing(self._n_parts, self._max_rows):
            lost: list[tuple[slice, Failed]] = []
            tasks = {batch.span(rows): self._task(batch, rows) for rows in parts}
            with closing(self.workers.map(tasks)) as outcomes:
                for span, outcome in outcomes:
                    rows = slice(span.start - batch.first, span.stop - batch.first)
                    if not isinstance(outcome, Lost):
                        yield self._take(batch, rows, outcome)
                    elif outcome.cause == "skipped":
                        yield self._skip(batch, rows.start, outcome)
                    elif self.evaluation.nonlinear and len(span) == 1:
                        lost.append((rows, self._as_failure(outcome, batch.points[rows])))
                    else:
                        yield self._take(batch, rows, self._as_failure(outcome, batch.points[rows]))
            if lost:
                yield from self._recover_constraints(batch, lost)
        if self.stored:
            self.stored.end_batch(batch)

    def _task(self, batch: Batch, rows: slice) -> Task:
        if self._objective.draws_noise:
            return Task(batch.points[rows], child_seed(self._seed, batch.first + rows.start))
        return Task(batch.points[rows])

    def _skip(self, batch: Batch, row: int, lost: Lost) -> int:
        """It is not stored, so that the checkpoint goes on counting its crashes."""
        batch.fail(row, Failed(f"The call {lost.reason}."))
        warnings.warn(
            f"{self._subject(batch.points[[row]])} {lost.reason}. To continue after crashes, pass "
            'eval_timeout and on_error="skip".',
            RuntimeWarning,
            stacklevel=caller_level(),
        )
        return 1

    def _as_failure(self, lost: Lost, points: FloatArray) -> Failed:
        if not self.skip:
            error = lost.error(self._subject(points))
            error.add_note('Pass on_error="skip" to count such points as NaN and go on.')
            raise error
        return Failed(f"The call {lost.reason}.")

    def _recover_constraints(self, batch: Batch, lost: list[tuple[slice, Failed]]) -> Iterator[int]:
        """A crash or a time-out takes the constraints' values with it, so they are called again."""
        tasks = [Task(batch.points[rows], constraints_only=True) for rows, _ in lost]
        with closing(self.workers.map(tasks)) as outcomes:
            for k, outcome in outcomes:
                rows, failed = lost[k]
                if not isinstance(outcome, Lost):
                    failed = failed._replace(constraint_values=outcome.constraint_values)
                yield self._take(batch, rows, failed)

    def _take(self, batch: Batch, rows: slice, outcome: Evaluated | Failed) -> int:
        n_points = rows.stop - rows.start
        if isinstance(outcome, Evaluated):
            batch.fill(rows, outcome)
            self.quickest = min(self.quickest, outcome.seconds)
        elif n_points == 1:
            batch.fail(rows.start, outcome)
        else:  # Each is tried again by itself, since most may succeed.
            batch.suspect[rows], n_points = True, 0
        if self.stored:
            self.stored.add(batch, rows, outcome)
        return n_points

    def _subject(self, points: FloatArray) -> str:
        if len(points) > 1:
            return f"The evaluation of a batch of {len(points)} points"
        return f"The evaluation of {self._objective.show(points[0])}"
