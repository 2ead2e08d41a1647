"""The run loop as `minimize` uses it: with workers, constraints, failures and a checkpoint."""

from collections.abc import Generator
from contextlib import closing, suppress
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from skmeta._returned import ReturnValueError
from skmeta._typing import FloatArray
from skmeta.engine import RunLoop
from skmeta.optimizers import Run
from skmeta.solve._advice import IdleWorkers, LooseEqualities
from skmeta.solve._batch import Batch
from skmeta.solve._evaluator import Evaluator
from skmeta.solve._feasibility import add_feasibility
from skmeta.solve._objective import Objective
from skmeta.solve._table import EvaluationTable


class SolveLoop(RunLoop):
    """One run on an objective.

    Attributes
    ----------
    position : int
        Where the next batch lies in the budget and the checkpoint. It exceeds ``nfev`` only after
        a batch that was cut short while its points were finishing out of order.
    """

    def __init__(
        self,
        run: Run,
        objective: Objective,
        evaluator: Evaluator,
        *,
        table: EvaluationTable | None,
        idle_workers: IdleWorkers | None,
        **options: Any,
    ) -> None:
        super().__init__(run, self._values, record_at=objective.record_at, **options)
        self.objective, self.evaluator, self.stored = objective, evaluator, evaluator.stored
        self.position = self.n_failed = 0
        self.first_error: str | None = None
        self._table, self._idle_workers = table, idle_workers
        self._projection = None if run.uses_constraint_values else objective.projection()
        self._equalities = LooseEqualities(objective)
        # With nothing to record, a cheap function skips the overhead of batches.
        self._is_plain = evaluator.is_plain and table is None

    def finish(self) -> OptimizeResult:
        with self.evaluator.workers:
            if checkpoint := self.evaluator.checkpoint:
                checkpoint.accept(self.evaluator.evaluate_once)
            self._equalities.check_before_run(may_call=self._projection is not None)
            result = super().finish()
        self._equalities.check_after_run()
        return result

    def step(self) -> None:
        if self._is_plain:
            super().step()
            return
        asked = self.run.ask(self.run.max_evals - self.position)
        batch = self.evaluator.new_batch(asked, self.position)
        if self._projection and not batch.stored.all():
            batch.points[~batch.stored] = self._project(batch.points[~batch.stored])
        n_new = len(asked) - int(batch.done.sum())
        try:
            self.fill(batch)
        finally:
            self._tell_what_is_done(batch)
        if self._idle_workers and n_new:
            self._idle_workers.observe(len(asked), self.evaluator.quickest)

    def fill(self, batch: Batch) -> None:
        """Evaluate a batch until it is done or the time is up, and count its failures."""
        n_done = int(batch.done.sum())
        self.bar.update(n_done)
        try:
            with closing(self.evaluator.fill(batch)) as progress:
                for n_more in progress:
                    n_done += n_more
                    self.bar.update(n_more)
                    if n_done < len(batch.points) and self.out_of_time(batch.first + n_done):
                        break
        finally:
            if batch.done.any():
                self.position = batch.first + int(np.flatnonzero(batch.done)[-1]) + 1
            if batch.errors:
                self.n_failed += len(batch.errors)
                self.first_error = self.first_error or batch.errors[min(batch.errors)]
            if self._table:
                self._table.add(batch)

    @property
    def n_stored(self) -> int:
        return self.stored.n_stored if self.stored else 0

    @property
    def is_replaying(self) -> bool:
        """Whether the checkpoint holds more of the search."""
        return self.stored is not None and self.position < self.stored.end_of_search

    def out_of_patience(self) -> bool:
        """Stored evaluations are free, and a later one may be better."""
        return not self.is_replaying and super().out_of_patience()

    def out_of_time(self, n_done: int) -> bool:
        """The clock starts after the replay, or a short ``max_time`` would never get further."""
        if n_done <= self.n_stored:
            self.stopping.start_clock()
            return False
        return super().out_of_time(n_done)

    def state(self, **more: Any) -> OptimizeResult:
        state = super().state(n_failed=self.n_failed, **more) | self.estimate()
        if (variables := self.objective.variables) and state["x"] is not None:
            state["params"] = variables.params(state["x"])
            state["x"] = variables.numbers(state["x"][None])[0]
            if state.get("population") is not None:
                state["population"] = variables.numbers(state["population"])
        return OptimizeResult(state)

    def estimate(self) -> dict[str, Any]:
        """What replaces the run's own best point and value."""
        return {}

    def result(self) -> OptimizeResult:
        result = super().result()
        add_feasibility(result, self.objective)
        if self.n_failed:
            result.first_error = self.first_error
            result.message += (
                f" {self.n_failed} of {result.nfev} evaluations failed, the first with: "
                f"{self.first_error}"
            )
        if self._table:
            result.evaluations = self._table.columns()
        return result

    def _values(self, points: FloatArray) -> FloatArray | Generator[float, None, None]:
        evaluation = self.evaluator.evaluation
        if self.objective.vectorized:
            return evaluation.values(points)
        return (evaluation.value(point) for point in points)

    def _project(self, points: FloatArray) -> FloatArray:
        """Move points onto the equalities. One at which a skipped error comes stays as it is."""
        assert self._projection is not None
        try:
            return self._projection(points.copy())
        except (Exception, SystemExit) as error:
            if not self.evaluator.skip or isinstance(error, ReturnValueError):
                raise
        for row, point in enumerate(points):
            with suppress(Exception, SystemExit):
                points[row] = self._projection(point[None].copy())[0]
        return points

    def _tell_what_is_done(self, batch: Batch) -> None:
        """Only a batch that ends the search is unfinished, so it may be told in another order."""
        if not batch.done.any():
            return
        points, values, constraint_values = batch.finished()
        is_whole = len(points) == len(batch.points)
        if not is_whole:
            self.run.ask(len(points))
        self._equalities.observe(points, constraint_values)
        self.tell(
            values,
            points=points if self._projection or batch.stored.any() or not is_whole else None,
            constraint_values=constraint_values if self.objective.constraints else None,
        )
