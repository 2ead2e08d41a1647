"""Distinct good results, and boxes between them, after the coordinated restart of fcmaes."""

import numpy as np

from skmeta._typing import FloatArray

CAPACITY = 60
# Two results are the same if their coordinates differ by less than this, in root mean square.
MIN_DISTANCE = 0.2
RANK_DECAY = 0.88  # Each result is drawn this much less often than the one before it.
# A box reaches from its centre by a factor in this range times the difference of two results.
WIDTH_FACTORS = 0.5, 1.5
MIN_HALF_WIDTH = 1e-3


class Archive:
    """The best results that differ from each other, as rows, the best first."""

    def __init__(self, dim: int) -> None:
        self.points: FloatArray = np.empty((0, dim))
        self.values: FloatArray = np.empty(0)

    def __len__(self) -> int:
        return len(self.values)

    def add(self, x: FloatArray, value: float) -> None:
        """Take a result in place of its neighbours, unless one of them is as good."""
        near = np.square(self.points - x).mean(axis=1) < MIN_DISTANCE**2
        if value == np.inf or (self.values[near] <= value).any():
            return
        points, values = np.vstack([self.points[~near], x]), np.append(self.values[~near], value)
        best = values.argsort(kind="stable")[:CAPACITY]
        self.points, self.values = points[best], values[best]

    def draw_box(self, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """The corners of a box around a good result, narrow where another agrees with it."""
        chances = RANK_DECAY ** np.arange(len(self))
        better, other = np.sort(rng.choice(len(self), 2, replace=False, p=chances / chances.sum()))
        centre = self.points[better]
        half_widths = rng.uniform(*WIDTH_FACTORS) * np.abs(self.points[other] - centre)
        half_widths = np.maximum(half_widths, MIN_HALF_WIDTH)
        return np.maximum(centre - half_widths, -1), np.minimum(centre + half_widths, 1)
