"""What the stages of one run share: the box, the constraints, the best point and the precision."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from skmeta._typing import BoolArray, FloatArray
from skmeta.optimizers._box import Box
from skmeta.optimizers._limits import Limits, ranking_scores
from skmeta.optimizers.auto._points import Batch, Point
from skmeta.optimizers.auto._quadratic_program import row_lengths
from skmeta.optimizers.auto._region import Region

Range: TypeAlias = tuple[FloatArray, FloatArray]

# A component is pass-or-fail if it has been violated this often, always by the same amount.
MIN_FAILS = 4


class Precision(NamedTuple):
    """What was last measured, at ``point``, with an entry for each of its outputs.

    ``noise`` is the standard deviation of an output's errors, and 0 unless some were found.
    ``norms`` estimates the length of its gradient. It is ``exact`` if it is known to have double
    precision, and ``flat`` if it hardly changes over a twentieth of the box.
    """

    point: Point | None
    noise: FloatArray
    norms: FloatArray
    exact: BoolArray
    flat: BoolArray


class Context:
    """Ranks evaluated points, and keeps what has been learnt from them.

    The constraints ``bind`` unless the lowest value so far is that of a feasible point. Equalities
    always do, and pass-or-fail components never: stages see the objective as undefined where one
    fails. ``n_ties`` counts the evaluations that scored the same as the best point.
    """

    def __init__(
        self,
        box: Box,
        limits: Limits | None,
        start_range: Range,
        rng: np.random.Generator,
        batch_size: int,
    ) -> None:
        self.box, self.dim, self.start_range = box, box.dim, start_range
        self.rng, self.batch_size = rng, batch_size
        self.set_limits(limits)

    def set_limits(self, limits: Limits | None) -> None:
        """Begin with no best point."""
        self.region = Region(self.box, limits)
        n = len(self.region.low)
        self.best = Point(
            np.zeros(self.dim), math.inf, np.full(n, np.nan), math.inf, feasible=not n
        )
        self.n_ties = 0
        self.binds = bool(self.region.is_equality.any())
        # For each component: the lowest value of a point that violates it, how many have done so,
        # and their least and greatest violation.
        self._lowest_outside = np.where(self.region.is_equality, -math.inf, math.inf)
        self._n_outside = np.zeros(n, int)
        self._least, self._greatest = np.full(n, math.inf), np.zeros(n)
        self._best_excess = np.full(n, math.inf)
        self.forget()

    def forget(self) -> None:
        """Measure the precision and the scales of the outputs anew."""
        exact = np.append(False, self.region.is_linear)
        zeros = np.zeros(len(exact))
        self.precision = Precision(None, zeros, zeros, exact, np.zeros_like(exact))
        self.difference_steps = self.region.probe_steps  # Those of the latest local search.
        self._lowest, self._highest = zeros + math.inf, zeros - math.inf
        self._is_scaling = True
        self.value_scale = 1.0

    def fix_scales(self) -> None:
        """From now on, the scores of infeasible points can be compared between batches."""
        self._is_scaling = False

    def noise_at(self, value: float) -> float:
        """The objective's noise at a value of this size, taking it to grow in proportion."""
        point, noise = self.precision.point, float(self.precision.noise[0])
        return noise * max(1, abs(value / point.value)) if point and point.value else noise

    def sample(self, n: int) -> FloatArray:
        """Uniform points of the start range."""
        low, high = self.start_range
        return low + (high - low) * self.rng.random((n, self.dim))

    def whole_batches(self, n: int) -> int:
        """``n``, rounded up to a multiple of the batch size."""
        return n + -n % self.batch_size

    def rank(self, x: FloatArray, values: FloatArray) -> Batch:
        """Take in points of a run without constraints."""
        batch = Batch(x, values, np.empty((len(x), 0)), values, np.zeros(len(x)))
        self._keep_best(batch)
        return batch

    def rank_constrained(
        self, x: FloatArray, values: FloatArray, constraints: FloatArray, excess: FloatArray
    ) -> Batch:
        """Take in points with each component's value and violation."""
        if self._is_scaling:
            self._rescale(np.column_stack([values, constraints]))
        scaled = excess / self._scales
        scores, outside = ranking_scores(values, scaled), (excess > 0) & (excess < math.inf)
        if outside.any():
            self._note_violations(values, excess, outside)
        pass_or_fail = (self._least == self._greatest) & (self._n_outside >= MIN_FAILS)
        if pass_or_fail.any():
            values = np.where(outside[:, pass_or_fail].any(axis=1), math.inf, values)
        batch = Batch(x, values, constraints, scores, scaled.sum(axis=1))
        if (row := self._keep_best(batch)) is not None:
            self._best_excess = excess[row]
        lowest = self._lowest_outside.min(where=~pass_or_fail, initial=math.inf)
        self.binds = not self.best.feasible or bool(lowest < self.best.value)
        return batch

    def _note_violations(self, values: FloatArray, excess: FloatArray, outside: BoolArray) -> None:
        # Where the objective is undefined beyond a limit, that limit may well be the obstacle.
        column = np.where(values < math.inf, values, -math.inf)[:, np.newaxis]
        lowest = np.where(outside, column, math.inf).min(axis=0)
        self._lowest_outside = np.minimum(self._lowest_outside, lowest)
        self._n_outside += outside.sum(axis=0) * ~self.region.is_linear
        self._least = np.minimum(self._least, excess.min(0, where=outside, initial=math.inf))
        self._greatest = np.maximum(self._greatest, excess.max(0, where=outside, initial=0))

    def _keep_best(self, batch: Batch) -> np.intp | None:
        row = batch.scores.argmin()
        if batch.scores[row] > self.best.score:
            return None
        if improved := batch.scores[row] < self.best.score:
            self.best, self.n_ties = batch.point(row), -1
        self.n_ties += int(np.count_nonzero(batch.scores == self.best.score))
        return row if improved else None

    def _rescale(self, outputs: FloatArray) -> None:
        """Violations are measured in the range of each component, so that units do not matter."""
        finite, region = np.isfinite(outputs), self.region
        self._lowest = np.minimum(self._lowest, outputs.min(0, where=finite, initial=math.inf))
        self._highest = np.maximum(self._highest, outputs.max(0, where=finite, initial=-math.inf))
        ranges = self._highest - self._lowest
        ranges = np.where((ranges > 0) & (ranges < math.inf), ranges, 1.0)
        self.value_scale = float(ranges[0])
        self._scales = np.where(region.is_linear, row_lengths(region.matrix), ranges[1:])
        scaled = self._best_excess[np.newaxis] / self._scales
        score = ranking_scores(np.array([self.best.value]), scaled)[0]
        self.best = self.best._replace(score=float(score))
