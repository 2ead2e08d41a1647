"""Simulated annealing on a sum of tabulated functions of one variable, under linear limits.

A move shifts one variable and makes up for it with another of the same constraint, as far as all
limits allow. So every state is as feasible as the first.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray

# The share of moves that aim at a corner of the variable's profile. The others are random.
CORNER_SHARE = 0.5


class Sparse(NamedTuple):
    """Lists of differing lengths: list i is ``[starts[i]:starts[i + 1]]`` of the other two."""

    starts: IntArray
    indices: IntArray
    entries: FloatArray

    @classmethod
    def of_rows(cls, matrix: FloatArray) -> "Sparse":
        """The nonzero entries of each row."""
        rows = sparse.csr_array(matrix)
        return cls(rows.indptr.astype(np.intp), rows.indices.astype(np.intp), rows.data)


@kernel
def anneal(
    x: FloatArray,
    profiles: FloatArray,
    corners: Sparse,
    links: Sparse,
    rows: Sparse,
    columns: Sparse,
    room_below: FloatArray,
    room_above: FloatArray,
    temperatures: FloatArray,
    n_moves: int,
    rng: np.random.Generator,
) -> None:
    """Make ``n_moves`` at each temperature, changing ``x`` and the rooms in place.

    ``profiles[j]`` tabulates the cost of variable j evenly over [-1, 1], and ``corners`` lists the
    places in that table at which to aim. ``links`` lists for each variable the ``rows`` in which
    another may make up for it. ``columns`` are those of the constraints' matrix, whose values may
    fall by ``room_below`` and rise by ``room_above``.
    """
    rates = np.zeros(len(room_below))
    for temperature in temperatures:
        for move in range(n_moves):
            j = move % len(x)
            link = _draw(links, j, rng)
            entry = _draw(rows, links.indices[link], rng)
            k = rows.indices[entry]
            ratio = 0.0 if k == j else -links.entries[link] / rows.entries[entry]
            if rng.random() < CORNER_SHARE:
                corner = corners.indices[_draw(corners, j, rng)]
                step = 2 * corner / (profiles.shape[1] - 1) - 1 - x[j]
            else:
                step = (2 * rng.random() - 1) ** 3  # Most are short.

            # The ratio test: shorten the step until it passes no bound and no limit.
            step = _fit(step, 1.0, 1 + x[j], 1 - x[j])
            step = _fit(step, ratio, 1 + x[k], 1 - x[k])
            for entry in range(columns.starts[j], columns.starts[j + 1]):
                rates[columns.indices[entry]] = columns.entries[entry]
            for entry in range(columns.starts[k], columns.starts[k + 1]):
                rates[columns.indices[entry]] += ratio * columns.entries[entry]
            for variable in (j, k):
                for entry in range(columns.starts[variable], columns.starts[variable + 1]):
                    i = columns.indices[entry]
                    step = _fit(step, rates[i], room_below[i], room_above[i])

            rise = _look_up(profiles, j, x[j] + step) - _look_up(profiles, j, x[j])
            rise += _look_up(profiles, k, x[k] + ratio * step) - _look_up(profiles, k, x[k])
            if rise > 0 and rng.random() >= math.exp(-rise / temperature):  # Metropolis's rule
                step = 0.0
            x[j] += step
            x[k] += ratio * step
            for variable in (j, k):
                for entry in range(columns.starts[variable], columns.starts[variable + 1]):
                    i = columns.indices[entry]
                    room_below[i] += step * rates[i]
                    room_above[i] -= step * rates[i]
                    rates[i] = 0.0


@kernel(inline="always")
def _draw(lists: Sparse, i: int, rng: np.random.Generator) -> int:
    """The position of a random entry of list i."""
    return lists.starts[i] + int(rng.random() * (lists.starts[i + 1] - lists.starts[i]))


@kernel(inline="always")
def _fit(step: float, rate: float, room_below: float, room_above: float) -> float:
    """The longest part of a step over which a quantity that changes at ``rate`` has room."""
    change = step * rate
    if abs(rate) > 1e-12:  # A lower rate is what round-off leaves of two that cancel.
        if change > max(room_above, 0.0):
            return max(room_above, 0.0) / rate
        if -change > max(room_below, 0.0):
            return -max(room_below, 0.0) / rate
    return step


@kernel(inline="always")
def _look_up(profiles: FloatArray, j: int, z: float) -> float:
    place = (z + 1) / 2 * (profiles.shape[1] - 1)
    cell = min(int(place), profiles.shape[1] - 2)
    return profiles[j, cell] + (place - cell) * (profiles[j, cell + 1] - profiles[j, cell])
