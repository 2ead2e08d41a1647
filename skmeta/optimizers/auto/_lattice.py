"""The points of an all-integer box, and the values of those that have been evaluated."""

import hashlib
import math

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers._box import Box

# A point takes about 130 bytes. Beyond this many, the older half is forgotten.
MAX_REMEMBERED = 4_000_000
KEY_BYTES = 16
MAX_INTEGER = 2**50  # Beyond this, the map from the cube may skip some.
# The unknown points are listed once the box has at most this many points for each known one.
LISTING_RATIO = 4
MAX_FILLS = 6  # Attempts to fill a batch. The first half are made near the best point.


class Lattice:
    """Remembers values. Points are rows in the cube, where many stand for one point of the box."""

    def __init__(self, box: Box) -> None:
        self.box = box
        self.shape = [int(high) - int(low) + 1 for low, high in zip(box.low, box.high, strict=True)]
        self.size = math.prod(self.shape)
        self.values: dict[bytes, float] = {}
        self.unlisted = np.arange(0)  # Flat indices, shuffled, that include every unknown point.

    @staticmethod
    def fits(box: Box) -> bool:
        """Whether there are integers, and every other variable is fixed."""
        if not len(box.integers) or np.abs(box.bounds[box.integers]).max() > MAX_INTEGER:
            return False
        return not np.delete(box.radius, box.integers).any()

    @property
    def exhausted(self) -> bool:
        return len(self.values) >= self.size

    def keys(self, points: FloatArray) -> list[bytes]:
        rows = self.box.decode(points.clip(-1, 1))
        return [hashlib.blake2b(row, digest_size=KEY_BYTES).digest() for row in rows]

    def unknown(self, keys: list[bytes]) -> list[int]:
        """Where each key without a value first occurs."""
        first: dict[bytes, int] = {}
        for row, key in enumerate(keys):
            if key not in self.values:
                first.setdefault(key, row)
        return list(first.values())

    def make_room(self) -> None:
        if len(self.values) > MAX_REMEMBERED:
            self.values = dict(list(self.values.items())[MAX_REMEMBERED // 2 :])

    def fill(
        self, points: FloatArray, batch_size: int, best: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """Add unknown points, if they can be found, up to a multiple of the batch size."""
        size, dim = len(points) + -len(points) % batch_size, self.box.dim
        cell = 1 / np.where(self.box.radius, self.box.radius, 1)
        for attempt in range(MAX_FILLS):
            if len(points) == size:
                break
            if attempt < MAX_FILLS // 2:
                moved = rng.random((2 * batch_size, dim)) < (2 + attempt) / dim
                more = (best + moved * cell * rng.normal(0, 1 + attempt, moved.shape)).clip(-1, 1)
            else:
                more = self.draw(2 * batch_size, rng)
            new = self.unknown(self.keys(np.vstack([points, more])))
            rows = [row - len(points) for row in new if row >= len(points)]
            points = np.vstack([points, more[rows]])[:size]
        return points

    def draw(self, n: int, rng: np.random.Generator) -> FloatArray:
        """At most ``n`` random points. Repeated calls are sure to bring an unknown one."""
        if self.size > LISTING_RATIO * len(self.values):
            return rng.uniform(-1, 1, (n, self.box.dim))
        if not len(self.unlisted):
            self.unlisted = rng.permutation(self.size)
        indices, self.unlisted = self.unlisted[:n], self.unlisted[n:]
        offsets = np.empty((len(indices), self.box.dim))
        for j, length in enumerate(self.shape):
            indices, offsets[:, j] = np.divmod(indices, length)
        return self.box.encode(self.box.low + offsets)
