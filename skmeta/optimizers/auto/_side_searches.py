"""Searches that use the room which the current stage leaves in a batch."""

from collections.abc import Callable

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers.auto._points import Batch
from skmeta.optimizers.auto._stage import Stage


class _Search:
    """A stage whose batches are evaluated in parts, as there is room."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.parts: list[Batch] = []
        self.n_told = self.n_asked = 0

    def ask(self, limit: int) -> FloatArray:
        points = self.stage.asked[self.n_told : self.n_told + limit]
        self.n_asked = len(points)
        return points

    def tell(self, part: Batch) -> None:
        self.parts.append(part)
        self.n_told += self.n_asked
        self.n_asked = 0
        if self.n_told == len(self.stage.asked):
            self.stage.tell(Batch.join(self.parts))
            self.parts, self.n_told = [], 0


class SideSearches:
    """The oldest search is served first. Another is started whenever room is still left."""

    def __init__(self, start: Callable[[], Stage]) -> None:
        self.start = start
        self.searches: list[_Search] = []

    def fill(self, points: FloatArray, batch_size: int) -> FloatArray:
        """The points, followed by as many more as complete a multiple of the batch size."""
        self.searches = [search for search in self.searches if search.stage.active]
        parts, room = [points], -len(points) % batch_size
        while room:
            if len(parts) > len(self.searches):
                self.searches.append(_Search(self.start()))
            parts.append(self.searches[len(parts) - 1].ask(room))
            room -= len(parts[-1])
        return np.vstack(parts)

    def tell(self, batch: Batch) -> None:
        """Report on the points that `fill` has added."""
        start = 0
        for search in self.searches:
            if n := search.n_asked:
                search.tell(batch.rows(start, start + n))
                start += n
