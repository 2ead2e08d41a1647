"""What the surrogate may know of a space beyond its being a cube."""

from typing import Protocol

import numpy as np

from skmeta._typing import BoolArray, FloatArray
from skmeta.optimizers._box import Box

# Farther than this many spreads, distances would drown those that matter in rounding errors.
_FAR = 30


class Geometry(Protocol):
    """Which points are the same, and along which coordinates nearness means nothing."""

    unordered: BoolArray

    def snap(self, points: FloatArray) -> FloatArray:
        """Points that are equal where the objective is sure to be; NaN where one is inactive."""


class BoxGeometry:
    """Ordered variables, of which some may be whole numbers or fixed."""

    def __init__(self, box: Box) -> None:
        self._box = box
        self.unordered = np.zeros(box.dim, bool)
        self._coarse = box.radius == 0
        self._coarse[box.integers] = True

    def snap(self, points: FloatArray) -> FloatArray:
        if not self._coarse.any():
            return points
        return np.where(self._coarse, self._box.encode(self._box.decode(points)), points)


class Features:
    """Snapped points as vectors whose distances suit a kernel, laid out after the known ``points``.

    An ordered coordinate is one feature, in units of ``spread`` around ``centre``. An unordered one
    has a one-hot column for each known category, and one for all others. An inactive one is zero.
    """

    def __init__(
        self, points: FloatArray, unordered: BoolArray, centre: FloatArray, spread: FloatArray
    ) -> None:
        self._ordered, self._centre, self._spread = ~unordered, centre, spread
        self._categories = {j: np.unique(points[:, j]) for j in np.flatnonzero(unordered)}
        one_hot = [np.full(len(categories) + 1, j) for j, categories in self._categories.items()]
        self.owners = np.concatenate([np.flatnonzero(self._ordered), *one_hot])

    def __call__(self, points: FloatArray) -> FloatArray:
        scaled = ((points - self._centre) / self._spread)[:, self._ordered]
        columns = [np.where(np.isnan(scaled), 0, np.clip(scaled, -_FAR, _FAR))]
        for j, categories in self._categories.items():
            known = points[:, [j]] == categories
            columns += [known, ~(known.any(axis=1) | np.isnan(points[:, j]))[:, None]]
        return np.hstack(columns)
