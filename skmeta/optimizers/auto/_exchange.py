"""Moves that pass an amount from one variable to another.

A penalty on a balance, such as supply against demand, makes a kink that no single variable
can move along. Raising one variable and lowering another by the matching amount can. The rate of
exchange is measured, not read from the bounds, so it suits any units and any weighted sum.
"""

import numpy as np

from skmeta._typing import BoolArray, FloatArray, IntArray
from skmeta.optimizers._operators import random_below
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Batch, Point
from skmeta.optimizers.auto._stage import Stage

PROBE = 1e-3  # The step that measures a variable's steepness.
# How far, and how often, kinks are looked for while probes gain N_SIGMAS times the noise.
REACH, MAX_KINK_SEARCHES, N_SIGMAS = 0.03, 3, 4
BRACKET = 0.03  # The relative error in the rate of exchange that a move allows for.
N_PAIRS = 48
# The search ends if so many pairs per variable, and so many batches, reveal no balance at all.
MAX_FRUITLESS = 2
WITHIN_GROUP = 0.75  # The other pairs look for variables that offset each other.
MIN_KINKED = 0.2  # The share of the variables that must lie on a kink.
LOG_AMOUNTS = -2.5, 0.3  # The range of the decimal logarithm of a move, in the cube.
MIN_MOVE = 1e-5
# The probes are repeated after this many evaluations per variable, and no fewer than MIN_SWEEP,
# as long as such a sweep adds MIN_GAIN to what the search has gained.
SWEEP, MIN_SWEEP, MIN_GAIN = 40, 600, 0.003


class KinkSearch(Stage):
    """Moves downhill along one axis after another, onto the first kink within ``REACH``.

    Long difference steps smooth a kink, so a local search of an imprecise function ends beside it.
    """

    def __init__(self, context: Context, start: Point, gradient: FloatArray) -> None:
        super().__init__(context)
        self.point, self.gradient = start, gradient
        self.axes = np.flatnonzero(gradient).tolist()
        self.next_axis()

    def next_axis(self) -> None:
        if self.axes:
            self.axis = self.axes.pop()
            self.ask(self.moved(REACH), self.locate_kink)

    def locate_kink(self, beyond: Batch) -> None:
        """Both sides of the kink are equally steep, so its place follows from one value."""
        distance = abs(beyond.x[0, self.axis] - self.point.x[self.axis])
        rise = (beyond.values[0] - self.point.value) / abs(self.gradient[self.axis])
        step = (distance - rise) / 2
        if step > PROBE / 10:
            self.ask(self.moved(step), self.keep)
        else:
            self.next_axis()

    def keep(self, batch: Batch) -> None:
        self.move_to_lowest(batch)
        self.next_axis()

    def moved(self, step: float) -> FloatArray:
        x = self.point.x.copy()
        x[self.axis] -= step * np.sign(self.gradient[self.axis])
        return x


class Exchange(Stage):
    """Moves along kinks, for as long as that pays.

    After one batch of probes it repeats three:

    1. For random pairs, two exchanges: one just short of the kink, one just beyond it.
    2. For the pairs that proved to offset each other, the point on the kink in between.
    3. The improvements that share no variable, all together.
    """

    ignores_constraints = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.dim, self.rng = context.dim, context.rng
        self.groups = np.arange(self.dim)  # Variables known to offset each other share a label.
        self.kinked = self.smooth = False  # What the latest probes found.

    def begin(self, start: Point) -> None:
        """Start anew, keeping what is known about the groups."""
        self.point, self.first_value = start, start.value
        self.n_fruitless = self.n_kink_searches = 0
        self.probe()

    def probe(self) -> None:
        self.sweep_value = self.point.value
        self.sweep_end = self.n_spent + max(SWEEP * self.dim, MIN_SWEEP)
        steps = PROBE * np.multiply.outer([1, -1, 4, -4], np.eye(self.dim))
        self.ask(self.point.x + steps.reshape(-1, self.dim), self.measure_steepness)

    def measure_steepness(self, batch: Batch) -> None:
        distances = np.abs(batch.x - self.point.x).sum(axis=1).reshape(4, -1)
        slopes = (batch.values - self.point.value).reshape(4, -1) / distances
        slopes[distances < PROBE / 2] = np.inf  # A bound is in the way.
        # One side may meet a second kink, so the gentler side tells the truth.
        near, far = np.fmin(*slopes[:2]), np.fmin(*slopes[2:])
        # Out of a smooth minimum the slope grows with the distance; out of a kink it does not.
        self.kinked = bool(np.mean((far / 2 < near) & (near < 2 * far)) >= MIN_KINKED)
        at_bound = (distances < PROBE / 2).any(axis=0)
        self.smooth = bool(np.where(at_bound, near >= 0, (2 * near > 0) & (2 * near < far)).all())
        self.steepness = np.nan_to_num(np.abs(near)).clip(1e-150, 1e150)
        noise = self.context.precision.noise[0]
        downhill = np.isfinite(near) & (near * PROBE < -N_SIGMAS * noise)
        if noise and self.n_kink_searches < MAX_KINK_SEARCHES and downhill.mean() >= MIN_KINKED:
            self.n_kink_searches += 1
            self.probes = batch
            gradient = np.where(downhill, np.where(slopes[0] < slopes[1], near, -near), 0)
            self.kink_search = KinkSearch(self.context, self.point, gradient)
            self.delegate(self.kink_search, self.probe_on_kinks)
        elif self.kinked:
            self.bracket()

    def probe_on_kinks(self) -> None:
        self.point = self.kink_search.point
        self.move_to_lowest(self.probes)
        self.first_value = self.point.value  # The penalty that is gone would dwarf later gains.
        self.probe()

    def draw_pairs(self) -> tuple[IntArray, IntArray]:
        up = random_below(self.rng, self.dim, N_PAIRS)
        members = self.groups.argsort(kind="stable")
        first, stop = self.groups[members].searchsorted([self.groups[up], self.groups[up] + 1])
        down = members[first + random_below(self.rng, stop - first, N_PAIRS)]
        any_other = (up + 1 + random_below(self.rng, self.dim - 1, N_PAIRS)) % self.dim
        return up, np.where(
            (self.rng.random(N_PAIRS) < WITHIN_GROUP) & (down != up), down, any_other
        )

    def bracket(self) -> None:
        """Amounts are in units of the objective: a step times its variable's steepness."""
        if self.n_spent >= self.sweep_end:
            gain = self.sweep_value - self.point.value
            if gain > MIN_GAIN * (self.first_value - self.point.value):
                self.probe()
            return
        (up, down), x = self.draw_pairs(), self.point.x
        rooms = (1 - x[up]) * self.steepness[up], (1 + x[down]) * self.steepness[down]
        scale = np.minimum(self.steepness[up], self.steepness[down])
        amounts = scale * 10 ** self.rng.uniform(*LOG_AMOUNTS, N_PAIRS)
        amounts = np.minimum(amounts, np.minimum(*rooms))
        # The variable with less room leads, so that it can land exactly on its bound.
        up_leads = rooms[0] < rooms[1]
        self.pairs = np.where(up_leads, [up, down], [down, up]).T
        self.amounts = np.where(up_leads, amounts, -amounts)
        if (has_room := amounts > MIN_MOVE * scale).any():
            self.keep(has_room)
        short, beyond = self.exchanged(1 - BRACKET), self.exchanged(1 + BRACKET)
        self.ask(np.vstack([short, beyond]), self.locate_kinks)

    def locate_kinks(self, batch: Batch) -> None:
        short, beyond = batch.values.reshape(2, -1)
        sizes = np.abs(self.amounts)
        # Both sides of the kink are equally steep, so its place follows from the two values.
        rates = 1 + (short - beyond) / (2 * sizes)
        rises = (np.minimum(short, beyond) - self.point.value) / sizes
        offsetting = np.maximum(rises, np.abs(rates - 1)) < 2 * BRACKET
        if not offsetting.any():
            self.n_fruitless += N_PAIRS
            is_patient = self.n_fruitless < MAX_FRUITLESS * max(N_PAIRS, self.dim)
            if is_patient or len(np.unique(self.groups)) < self.dim:
                self.bracket()
            return
        self.keep(offsetting)
        for pair in self.pairs[np.not_equal(*self.groups[self.pairs.T])]:
            self.groups[self.groups == self.groups[pair[1]]] = self.groups[pair[0]]
        self.ask(self.exchanged(rates[offsetting]), self.merge)

    def merge(self, batch: Batch) -> None:
        merged, moved = self.point.x.copy(), set[int]()
        n_improved = np.count_nonzero(batch.values < self.point.value)
        for k in batch.values.argsort(kind="stable")[:n_improved]:
            if moved.isdisjoint(pair := self.pairs[k]):
                merged[pair] = batch.x[k, pair]
                moved.update(pair)
        self.move_to_lowest(batch)
        if len(moved) > 2:
            self.ask(merged[None], self.keep_merged)
        else:
            self.bracket()

    def keep_merged(self, batch: Batch) -> None:
        self.move_to_lowest(batch)
        self.bracket()

    def keep(self, chosen: BoolArray) -> None:
        self.pairs, self.amounts = self.pairs[chosen], self.amounts[chosen]

    def exchanged(self, rates: float | FloatArray) -> FloatArray:
        """A row for each pair: its leader gains the amount, and the other loses ``rates`` of it."""
        points, rows = np.tile(self.point.x, (len(self.pairs), 1)), np.arange(len(self.pairs))
        leader, other = self.pairs.T
        points[rows, leader] += self.amounts / self.steepness[leader]
        points[rows, other] -= rates * self.amounts / self.steepness[other]
        return points
