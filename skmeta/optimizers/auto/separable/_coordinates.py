"""A global search along each axis, for a sum of functions of one variable each.

It joins STEP ("select the easiest point") with parabolas. They refine the bracketed minima,
and STEP splits the intervals that could most easily hide a better value.
"""

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Batch, Point
from skmeta.optimizers.auto._stage import Stage

# A batch adds one point to each axis, and one more for this many that the axis has.
POINTS_PER_SPLIT = 32
MIN_FILL = 0.75  # Of a batch.
# The search ends at this many points on all axes together, which bounds its memory.
MAX_POINTS = 200_000
MIN_WIDTH, RESOLUTION = 1e-14, 1e-15  # Of an interval, and of a value relative to its size.
# The variables' gains must add up, to within this share of the values and so many times their
# noise, or the search ends.
TOLERANCE, N_SIGMAS = 1e-7, 4
# A split aims to beat the best value by this share of the axis's range of values.
MARGIN = 1e-4
# Beyond this many points on an axis, every other batch goes by ranks. That finds needles among
# the good values, where STEP would go on spreading its points almost evenly.
MIN_POINTS_FOR_RANKS = 60
PARABOLA_CYCLE = 3  # One batch in this many tries no parabola, so that none can hold up the search.


class CoordinateSearch(Stage):
    """Row j of ``places`` holds the sorted values tried for variable j.

    ``rises`` holds by how much each is worse than the best of its row, which is ``x[j]``.
    """

    ignores_constraints = True
    mid_step = True  # Until it has gained.

    def __init__(self, context: Context, start: Point) -> None:
        super().__init__(context)
        self.x, self.value, self.dim = start.x, start.value, context.dim
        self.noise = N_SIGMAS * self.dim * context.noise_at(start.value)
        self.places, self.rises = start.x[:, None], np.zeros((self.dim, 1))
        self.known = True  # Whether ``value`` was evaluated, or only added up.
        self.gain, self.turn = 0.0, 0
        box = context.box
        self.min_widths = np.full((self.dim, 1), MIN_WIDTH)
        self.min_widths[box.integers, 0] = 1 / box.radius[box.integers]
        inner = context.rng.uniform(-0.1, 0.1, (self.dim, 3)) + np.array([-0.5, 0, 0.5])
        self.try_places(np.hstack([inner, np.tile([-1.0, 1.0], (self.dim, 1))]))

    def try_places(self, places: FloatArray) -> None:
        self.tried = places
        points = np.tile(self.x, (places.size + (not self.known), 1))
        points[np.arange(places.size), np.arange(self.dim).repeat(places.shape[1])] = places.ravel()
        self.ask(points, self.compare_places)

    def compare_places(self, batch: Batch) -> None:
        values = batch.values
        if not self.known:
            error, self.value = abs(values[-1] - self.value), float(values[-1])
            if not error <= TOLERANCE * (abs(self.value) + self.gain) + self.noise:
                return
        rises = values[: self.tried.size].reshape(self.tried.shape) - self.value
        if self.places.size > MAX_POINTS or not rises.min() > -np.inf:
            return
        rows = np.arange(self.dim)
        gains = np.maximum(-rises.min(axis=1), 0)
        self.x = np.where(gains > 0, self.tried[rows, rises.argmin(axis=1)], self.x)
        self.gain, self.known = gains.sum(), bool(np.count_nonzero(gains) <= 1)
        self.value = min(self.value, float(values.min())) if self.known else self.value - self.gain
        self.mid_step = (self.mid_step and not self.gain) or not self.known

        places = np.hstack([self.places, self.tried])
        order = rows[:, None], places.argsort(axis=1, kind="stable")
        self.places = places[order]
        self.rises = (np.hstack([self.rises, rises]) + gains[:, None])[order]
        self.turn += 1
        self.choose_places()

    def filling(self, n: int) -> int:
        """So many points on each axis, or more if that fills the batches well."""
        while n * self.dim + 1 < MIN_FILL * self.context.whole_batches(n * self.dim + 1):
            n += 1
        return n

    def choose_places(self) -> None:
        """For each axis, the middles of the easiest intervals, and a promising vertex if any."""
        t, f = self.places, self.rises
        rows, widths = np.arange(self.dim)[:, None], np.diff(t)
        if self.turn % 2 and t.shape[1] > MIN_POINTS_FOR_RANKS:
            ranks = 1.0 + f.argsort(axis=1, kind="stable").argsort(axis=1)
            ease = widths / np.minimum(ranks[:, :-1], ranks[:, 1:]) ** 2
        else:
            finite = np.where(f < np.inf, f, 0)
            worst = finite.max(axis=1, keepdims=True)
            roots = np.sqrt(np.minimum(f, worst) / np.where(worst, worst, 1) + MARGIN)
            # The flattest parabola through both ends that reaches the aim is STEP's easiest.
            ease = widths / (roots[:, :-1] + roots[:, 1:])
        ease[widths <= self.min_widths] = 0
        n = self.filling(1 + t.shape[1] // POINTS_PER_SPLIT)
        easiest = (-ease).argsort(axis=1, kind="stable")[:, :n]
        chosen = t[rows, easiest] + widths[rows, easiest] / 2
        if self.turn % PARABOLA_CYCLE or n >= PARABOLA_CYCLE:
            vertices, lows = _parabolas(t, f)
            lows[np.abs(vertices - t[:, 1:-1]) <= self.min_widths / 2] = 0
            lowest = rows, lows.argmin(axis=1)[:, None]
            promising = lows[lowest] < -RESOLUTION * abs(self.value)
            chosen[:, -1:] = np.where(promising, vertices[lowest], chosen[:, -1:])
        if ease.any():
            self.try_places(chosen)


def _parabolas(t: FloatArray, f: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The vertex and value of the parabola through each minimum and its neighbours; else 0."""
    slopes = np.diff(f) / np.diff(t)
    left, right = slopes[:, :-1], slopes[:, 1:]
    half_curvature = (right - left) / (t[:, 2:] - t[:, :-2])
    vertices = (t[:, :-2] + t[:, 1:-1] - left / half_curvature) / 2
    lows = f[:, 1:-1] - half_curvature * (vertices - t[:, 1:-1]) ** 2
    return vertices, np.where((left <= 0) & (right >= 0) & np.isfinite(lows), lows, 0)
