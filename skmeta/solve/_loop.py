"""The run loop as `minimize` uses it: with workers, constraints, failures and a checkpoint."""

from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from skmeta._evaluation import Evaluated, Failed, Task
from skmeta._typing import FloatArray
from skmeta._validation import check_choice, check_n_jobs, check_real, child_seed
from skmeta.engine import Lost, RunLoop, Workers
from skmeta.optimizers import Run
from skmeta.solve._batch import Batch
from skmeta.solve._checkpoint import Checkpoint
from skmeta.solve._objective import Objective
from skmeta.solve._verdict import add_verdict


class SolveLoop(RunLoop):
    """One run on an objective.

    ``isolate`` keeps the function out of this process, even with one job and no time limit.
    """

    def __init__(
        self,
        run: Run,
        objective: Objective,
        seed: np.random.SeedSequence,
        *,
        n_jobs: int | None = 1,
        on_error: str = "raise",
        eval_timeout: float | None = None,
        isolate: bool = False,
        checkpoint: Checkpoint | None = None,
        **options: Any,
    ) -> None:
        super().__init__(run, self._values, record_at=objective.record_at, **options)
        self.n_stored = checkpoint.n_stored if checkpoint else 0
        check_n_jobs(n_jobs)
        if eval_timeout is not None:
            eval_timeout = check_real("eval_timeout", eval_timeout, 0, above=True)
        self.skip = check_choice("on_error", on_error, ("raise", "skip")) == "skip"
        self.objective, self.seed, self.checkpoint = objective, seed, checkpoint
        self.evaluation = objective.evaluation(skip=self.skip)
        self.projection = None if run.uses_levels else objective.projection()
        self.workers = Workers(
            self.evaluation, n_jobs=n_jobs, timeout=eval_timeout, isolate=isolate
        )
        self.n_failed, self.first_failure = 0, ""
        # With nothing to keep track of, a cheap function is not made to pay for the bookkeeping.
        self._is_plain = (
            self.workers.in_process
            and self.workers.n_workers == 1
            and not (self.skip or checkpoint or objective.constraints or objective.noisy)
        )

    def finish(self) -> OptimizeResult:
        with self.workers:
            if self.checkpoint:
                self.checkpoint.accept(self._evaluate_once)
            return super().finish()

    def step(self) -> None:
        if self._is_plain:
            super().step()
            return
        batch = Batch(self.run.ask(), self.run.nfev)
        if self.checkpoint:
            for message in self.checkpoint.replay(batch):
                self._count_failure(message)
        if self.projection and not batch.stored.all():
            batch.points[~batch.stored] = self.projection(batch.points[~batch.stored])
        n_done = int(batch.done.sum())
        self.bar.update(n_done)
        try:
            with closing(self._evaluate(batch)) as progress:
                for n_more in progress:
                    n_done += n_more
                    self.bar.update(n_more)
                    if n_done < len(batch.points) and self.out_of_time(batch.first + n_done):
                        break
        finally:
            self._tell_what_is_done(batch)

    def out_of_patience(self) -> bool:
        """Stored evaluations are free, and a later one may be better."""
        return self.nfev >= self.n_stored and super().out_of_patience()

    def out_of_time(self, n_done: int) -> bool:
        """The clock starts after the replay, or a short ``max_time`` would never get further."""
        if n_done <= self.n_stored:
            self.stopping.start_clock()
            return False
        return super().out_of_time(n_done)

    def state(self, **more: Any) -> OptimizeResult:
        return super().state(n_failed=self.n_failed, **more)

    def result(self) -> OptimizeResult:
        result = super().result()
        add_verdict(result, self.objective)
        if self.n_failed:
            result.message += (
                f" {self.n_failed} of {result.nfev} evaluations failed, the first with: "
                f"{self.first_failure}"
            )
        return result

    def _values(self, points: FloatArray) -> FloatArray | Generator[float, None, None]:
        if self.objective.vectorized:
            return self.evaluation.values(points)
        return (self.evaluation.value(point) for point in points)

    def _evaluate_once(self, point: FloatArray) -> Evaluated | None:
        """One evaluation beside the run. None if it failed and failures are skipped."""
        [(_, outcome)] = self.workers.map([Task(point[None])])
        if isinstance(outcome, Lost) and not self.skip:
            raise outcome.error(_naming(point[None]))
        return outcome if isinstance(outcome, Evaluated) else None

    def _evaluate(self, batch: Batch) -> Generator[int, None, None]:
        """Fill in the batch, and yield the number of points that each outcome has finished."""
        n_parts = self.workers.n_workers if self.objective.in_batches else None
        # One stream of noise serves the whole batch, so that n_jobs does not change it.
        while parts := batch.missing(1 if self.objective.noisy else n_parts):
            for group in self._groups(batch, parts):
                with closing(self.workers.map(self._tasks(batch, group))) as outcomes:
                    for k, outcome in outcomes:
                        yield self._take(batch, group[k], outcome)

    def _groups(self, batch: Batch, parts: list[slice]) -> list[list[slice]]:
        """Among threads, only by itself does a point show that it kills the process."""
        if self.workers.in_process and batch.suspect.any():
            return [[part] for part in parts]
        return [parts]

    def _tasks(self, batch: Batch, parts: list[slice]) -> Iterator[Task]:
        for rows in parts:
            if self.checkpoint and self.workers.in_process:
                self.checkpoint.begin(batch, rows)
            noise = (
                child_seed(self.seed, batch.first + rows.start) if self.objective.noisy else None
            )
            yield Task(batch.points[rows], noise)

    def _take(self, batch: Batch, rows: slice, outcome: Evaluated | Failed | Lost) -> int:
        n_points = rows.stop - rows.start
        if isinstance(outcome, Evaluated):
            batch.fill(rows, outcome)
            if self.checkpoint:
                self.checkpoint.add(batch, rows, outcome)
            return n_points
        if isinstance(outcome, Lost):
            if not self.skip:
                error = outcome.error(_naming(batch.points[rows]))
                error.add_note('Pass on_error="skip" to count such points as NaN and go on.')
                raise error
            outcome = Failed(f"The call {outcome.reason}.")
        if self.checkpoint:
            self.checkpoint.add_failure(batch, rows, outcome)
        if n_points > 1:  # Most of them may be innocent.
            batch.suspect[rows] = True
            return 0
        batch.done[rows] = True
        self._count_failure(outcome.message)
        return 1

    def _count_failure(self, message: str) -> None:
        self.n_failed += 1
        self.first_failure = self.first_failure or message

    def _tell_what_is_done(self, batch: Batch) -> None:
        """Only a batch that ends the run is unfinished, so it may be told in another order."""
        done = batch.done
        if not done.any():
            return
        points, values = batch.points[done], batch.values[done]
        if not done.all():
            self.run.ask(len(points))
        moved = points if self.projection or batch.stored.any() or not done.all() else None
        if not self.objective.constraints:
            self.tell(values, points=moved)
            return
        failed = [np.full(len(points), np.nan)] * len(self.evaluation.nonlinear)
        self.tell(values, points=moved, levels=[level[done] for level in batch.levels] or failed)


def _naming(points: FloatArray) -> str:
    if len(points) > 1:
        return f"The evaluation of a batch of {len(points)} points"
    return f"The evaluation of x = {np.array2string(points[0], separator=', ', floatmode='unique')}"
