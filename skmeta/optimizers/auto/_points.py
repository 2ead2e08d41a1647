"""Evaluated points, in the cube.

``constraints`` holds the value of each component of each constraint. ``score`` ranks a point by
Deb's rules, and is the objective's value if the point is feasible. An undefined value is inf.
"""

from typing import NamedTuple

import numpy as np

from skmeta._typing import FloatArray


class Point(NamedTuple):
    x: FloatArray
    value: float
    constraints: FloatArray
    score: float
    feasible: bool

    @property
    def outputs(self) -> FloatArray:
        """The objective's value, followed by those of the constraints."""
        return np.concatenate([[self.value], self.constraints])


class Batch(NamedTuple):
    """A row of each field for each point. ``violations`` are sums, and have no units."""

    x: FloatArray
    values: FloatArray
    constraints: FloatArray
    scores: FloatArray
    violations: FloatArray

    @property
    def outputs(self) -> FloatArray:
        return np.concatenate([self.values[:, np.newaxis], self.constraints], axis=1)

    def point(self, i: int | np.intp) -> Point:
        value, score, feasible = (
            float(self.values[i]),
            float(self.scores[i]),
            not self.violations[i],
        )
        return Point(self.x[i].copy(), value, self.constraints[i].copy(), score, feasible)

    def best(self) -> Point:
        return self.point(self.scores.argmin())

    def rows(self, start: int, stop: int | None = None) -> "Batch":
        return Batch(*(field[start:stop] for field in self))

    @classmethod
    def join(cls, parts: "list[Batch]") -> "Batch":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))
