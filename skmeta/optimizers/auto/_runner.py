"""Running stages one after another within one budget."""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TypeAlias

import numpy as np

from skmeta._blas import one_blas_thread
from skmeta._typing import FloatArray
from skmeta.optimizers._base import Optimizer
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._lattice import Lattice
from skmeta.optimizers.auto._points import Batch, Point
from skmeta.optimizers.auto._region import Region
from skmeta.optimizers.auto._side_searches import SideSearches
from skmeta.optimizers.auto._stage import Stage

# A step of a plan gives the next stage, or None if it has nothing to do. It may add further steps.
Step: TypeAlias = Callable[[], Stage | None]

# On an all-integer box, a stage ends after this many batches in a row of known points.
MAX_FREE_BATCHES = 5
N_RANDOM = 32  # The batch of random points that then follows, so that a run always gets on.
# The plan begins again after an interruption that took this share of the evaluations so far.
LONG_INTERRUPTION = 0.1
MIN_OUTAGE = 30  # Fewer failures in a row may be a stage's own doing.
# The objective is mostly undefined if this share of the evaluations were in batches that failed.
OFTEN = 0.2


class StagedOptimizer(Optimizer):
    """Follows a plan. A stage ends when it has finished or has spent its own budget.

    While a step runs, ``stage`` is still the stage that has just ended, ``stage_best`` is its best
    point, and ``score_before`` is the best score of all stages before it.

    Two things interrupt a plan: points that it did not ask for, as when a checkpoint of another
    budget or revision is replayed, and an outage, in which every evaluation fails. After a long
    interruption, the plan begins again from the best point.
    """

    stage: Stage
    stage_best: Point | None

    @abstractmethod
    def initial_steps(self) -> list[Step]:
        """Forget what the stages have learnt, and return the steps that come first."""

    @abstractmethod
    def next_round(self) -> list[Step]:
        """The steps to take when all before them are done."""

    @abstractmethod
    def review_stage(self) -> None:
        """Take note of the stage that has just ended."""

    @abstractmethod
    def side_search(self) -> Stage:
        """A further search to run beside the current stage, where a batch has room."""

    def setup(self) -> None:
        self._uses_constraint_values = Region.suits(self._box, self._limits)
        self.lattice = Lattice(self._box) if Lattice.fits(self._box) else None
        limits = self._limits if self._uses_constraint_values else None
        start_range = self._start_low, self._start_high
        self.context = Context(self._box, limits, start_range, self.rng, self._batch_size)
        self.n_wasted = 0  # The evaluations in batches that failed whole, outages apart.
        self.begin_plan()

    def begin_plan(self) -> None:
        self.context.forget()
        self.plan = deque(self.initial_steps())
        self.side_searches = SideSearches(self.side_search)
        self.between_stages = True
        self.n_foreign = self.n_failed = 0  # In a row.

    @property
    def left(self) -> int:
        """The evaluations that remain."""
        return self.max_evals - self.nfev

    @property
    def best(self) -> Point:
        return self.context.best

    @property
    def is_mostly_undefined(self) -> bool:
        return self.n_wasted + self.n_failed > OFTEN * self.nfev and not self.context.binds

    def then(self, *steps: Step) -> None:
        """Take these steps next."""
        self.plan.extendleft(reversed(steps))

    def _is_mid_step(self) -> bool:
        return self.stage.mid_step

    # Asking

    def propose(self) -> FloatArray:
        if self.lattice is not None:
            return self.propose_unknown(self.lattice)
        if self._batch_size == 1:
            return self.current_stage().asked
        with np.errstate(all="ignore"), self.blas_limit():
            return self.side_searches.fill(self.current_stage().asked, self._batch_size)

    def current_stage(self) -> Stage:
        while self.between_stages:
            with np.errstate(all="ignore"), self.blas_limit():
                if not self.plan:
                    self.plan.extend(self.next_round())
                stage = self.plan.popleft()()
            if stage is not None:
                self.stage, self.between_stages = stage, not stage.active
                self.stage_best, self.score_before = None, self.best.score
        return self.stage

    def blas_limit(self) -> AbstractContextManager[None]:
        """Only constraints call for BLAS, whose threads would let results depend on the workers."""
        return one_blas_thread() if self._uses_constraint_values else nullcontext()

    # Telling

    def update(self, points: FloatArray, values: FloatArray) -> None:
        if self.lattice is not None:
            self.update_lattice(self.lattice, points, values)
        else:
            self.tell(self.context.rank(points, values))

    def _update_with_constraints(
        self, points: FloatArray, values: FloatArray, constraints: FloatArray, excess: FloatArray
    ) -> None:
        # A constraint shows how many components it has when it is first evaluated.
        resized = constraints.shape[1] != len(self.context.region.low)
        with np.errstate(all="ignore"), one_blas_thread():
            if resized:
                self.context.set_limits(self._limits)
            batch = self.context.rank_constrained(
                points, np.fmin(values, np.inf), constraints, excess
            )
            if resized and self.nfev > len(points):
                self.begin_plan()
            else:
                self.tell(batch)

    def tell(self, batch: Batch) -> None:
        stage, n = self.stage, len(batch.x)
        is_foreign = self._points_were_swapped and self.nfev - n >= self.n_given
        if self.has_recovered(batch, is_foreign):
            self.begin_plan()
            return
        if is_foreign:
            self.side_searches.searches.clear()
        if is_foreign and not stage.takes_any_points:
            stage.finished, self.stage_best = True, self.stage_best or batch.best()
            self.end_stage()
            return
        with np.errstate(all="ignore"):  # What overflows or is undefined fails the stages' tests.
            if n > len(stage.asked):
                self.side_searches.tell(batch.rows(len(stage.asked)))
                batch = batch.rows(0, len(stage.asked))
            if self.stage_best is None or batch.scores.min() < self.stage_best.score:
                self.stage_best = batch.best()
            stage.tell(batch)
        self.population = stage.population(batch.x)
        if not stage.active:
            self.end_stage()

    def has_recovered(self, batch: Batch, is_foreign: bool) -> bool:
        """Whether this batch is the first ordinary one after a long interruption."""
        has_failed = batch.values[0] == math.inf and batch.values.min() == math.inf
        if is_foreign or has_failed:
            self.n_foreign += is_foreign * len(batch.x)
            self.n_failed += has_failed * len(batch.x)
            return False
        n_foreign, n_failed, n_before = self.n_foreign, self.n_failed, self.nfev - len(batch.x)
        self.n_foreign = self.n_failed = 0
        # A search may also fail for long where the objective is mostly undefined, or on its way
        # into a keep_feasible constraint.
        is_outage = (
            n_failed >= MIN_OUTAGE
            and self.n_wasted <= OFTEN * (n_before - n_failed)
            and not self.context.region.is_kept.any()
        )
        if n_failed and not (is_outage and np.isfinite(batch.values).mean() > OFTEN):
            self.n_wasted += n_failed
        return max(n_foreign, is_outage * n_failed) > LONG_INTERRUPTION * n_before

    def end_stage(self) -> None:
        if not self.between_stages:
            self.between_stages = True
            self.review_stage()

    # On an all-integer box, stages are told the values of known points for nothing.

    def propose_unknown(self, lattice: Lattice) -> FloatArray:
        lattice.make_room()
        for _ in range(MAX_FREE_BATCHES):
            self.wanted = self.current_stage().asked.clip(-1, 1)
            self.keys = lattice.keys(self.wanted)
            given = self.nfev < self.n_given  # Then the run puts x0 in these points' place.
            self.asked = list(range(len(self.keys))) if given else lattice.unknown(self.keys)
            if self.asked:
                return lattice.fill(
                    self.wanted[self.asked], self._batch_size, self.best.x, self.rng
                )
            values = np.array([lattice.values[key] for key in self.keys])
            self.tell(self.context.rank(self.wanted, values))
        self.end_stage()
        self.asked = []
        while True:
            points = lattice.draw(N_RANDOM, self.rng)
            if rows := lattice.unknown(lattice.keys(points)):
                return lattice.fill(points[rows], self._batch_size, self.best.x, self.rng)

    def update_lattice(self, lattice: Lattice, points: FloatArray, values: FloatArray) -> None:
        lattice.values.update(zip(lattice.keys(points), values.tolist(), strict=True))
        self.exhausted = lattice.exhausted
        n = len(self.asked)
        if n < len(points):
            self.context.rank(points[n:], values[n:])
        if n:
            # A point may have been swapped for another, whose value then serves its copies too.
            told = {self.keys[row]: value for row, value in zip(self.asked, values, strict=False)}
            wanted_values = np.array([told.get(key, lattice.values.get(key)) for key in self.keys])
            self.wanted[self.asked], wanted_values[self.asked] = points[:n], values[:n]
            self.tell(self.context.rank(self.wanted, wanted_values))
