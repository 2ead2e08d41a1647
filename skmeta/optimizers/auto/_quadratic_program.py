"""Strictly convex quadratic programs, by the dual method of Goldfarb and Idnani (1983).

SciPy has no public solver for them. Recast for its ``nnls`` they lose digits: the search then
solved CEC2006's g22 in none of four runs of 4,000 points, and with this method in all four.
"""

import math
from typing import NamedTuple

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray

# Rows have unit length. One whose part outside the span of the active rows is shorter than this
# depends on them.
DEPENDENT = 1e-11
# A dependent row may miss by this share of the longest step so far, which is round-off.
ROUND_OFF = 1e-13


class Solution(NamedTuple):
    """A step, and each row's multiplier: positive at its lower limit, negative at its upper."""

    step: FloatArray
    multipliers: FloatArray


def solve_qp(
    inverse_factor: FloatArray,
    gradient: FloatArray,
    rows: FloatArray,
    limits: tuple[FloatArray, FloatArray],
    bounds: tuple[FloatArray, FloatArray],
) -> Solution | None:
    """Minimise g d + d B d / 2 with ``rows @ d`` within ``limits`` and d within ``bounds``.

    ``inverse_factor`` is the inverse of L, where B = L L'. Returns None if there is no such d.
    """
    lengths = row_lengths(rows)
    low, high = (np.concatenate([limits[side] / lengths, bounds[side]]) for side in (0, 1))
    unit_rows = np.ascontiguousarray(rows / lengths[:, np.newaxis])
    basis = np.array(inverse_factor, order="C")
    step, multipliers = -(basis @ gradient) @ basis, np.zeros(len(low))
    if not _dual_active_set(basis, unit_rows, low, high, step, multipliers):
        return None
    if not np.isfinite(step).all():
        return None
    return Solution(np.clip(step, *bounds), multipliers[: len(rows)] / lengths)


def row_lengths(rows: FloatArray) -> FloatArray:
    """The Euclidean lengths, with 1 for a row of zeros."""
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    return np.where(lengths > 0, lengths, 1.0)


@kernel
def _dual_active_set(
    basis: FloatArray,
    rows: FloatArray,
    low: FloatArray,
    high: FloatArray,
    step: FloatArray,
    multipliers: FloatArray,
) -> bool:
    """From the unconstrained minimum, add the most violated constraint until none is left.

    ``basis`` is the paper's J transposed, and row k of ``R`` is column k of its R. The limits of
    ``rows`` come first in ``low`` and ``high``, then the bounds.
    """
    m, n = rows.shape
    R, u, r = np.zeros((n + 1, n + 1)), np.zeros(n + 1), np.zeros(n + 1)
    active, sides = np.zeros(n + 1, np.intp), np.zeros(n + 1)
    settled, normal = np.zeros(m + n, np.bool_), np.zeros(n)
    q, longest = 0, 0.0
    for _ in range(10 * (m + n)):  # Only cycling takes this many.
        # Step 1: choose a violated constraint.
        p, side, violation = -1, 0.0, 0.0
        values = rows @ step
        for i in range(m + n):
            value = values[i] if i < m else step[i - m]
            longest = max(longest, abs(value))
            if not settled[i] and max(low[i] - value, value - high[i]) > violation:
                p, side = i, 1.0 if value < low[i] else -1.0
                violation = max(low[i] - value, value - high[i])
        if p < 0:
            for k in range(q):
                multipliers[active[k]] = sides[k] * u[k]
            return True
        for j in range(n):
            normal[j] = side * (rows[p, j] if p < m else j == p - m)
        settled[p], active[q], sides[q], u[q] = True, p, side, 0.0

        while True:
            # Step 2a: the directions of the step, z, and of the multipliers, r.
            d = basis @ normal
            z, free_part = d[q:] @ basis[q:], float(d[q:] @ d[q:])
            independent = free_part > DEPENDENT**2 * (d @ d)
            if not independent and u[q] == 0 and violation <= ROUND_OFF * longest:
                break
            for k in range(q):
                r[k] = d[k]
            for k in range(q - 1, -1, -1):
                r[k] /= R[k, k]
                for i in range(k):
                    r[i] -= r[k] * R[k, i]

            # Step 2b: go until the constraint holds, or until a multiplier falls to zero.
            t, blocking = violation / free_part if independent else np.inf, -1
            for k in range(q):
                if r[k] > 0 and u[k] / r[k] < t:
                    t, blocking = u[k] / r[k], k
            if not t < np.inf:
                return False

            # Step 2c: take the step, and add the constraint or drop the one that blocks it.
            for k in range(q):
                u[k] = max(u[k] - t * r[k], 0.0)
            u[q] += t
            if independent:
                violation -= t * free_part
                for j in range(n):
                    step[j] += t * z[j]
            if blocking < 0:
                _add_column(basis, R, d, z, q)
                q += 1
                break
            settled[active[blocking]] = False
            for k in range(blocking, q):
                active[k], sides[k], u[k] = active[k + 1], sides[k + 1], u[k + 1]
            _drop_column(basis, R, blocking, q)
            q -= 1
    return False


@kernel
def _add_column(basis: FloatArray, R: FloatArray, d: FloatArray, z: FloatArray, q: int) -> None:
    """Reflect the free part of the basis so that ``d[q:]`` keeps only its first entry."""
    n = len(d)
    length = math.copysign(math.sqrt(d[q:] @ d[q:]), d[q])
    for k in range(q):
        R[q, k] = d[k]
    R[q, q] = -length
    # Householder's vector is d[q:] with the length added to its first entry.
    d[q] += length
    for j in range(n):
        z[j] = (z[j] + length * basis[q, j]) / (length * d[q])
    for k in range(q, n):
        for j in range(n):
            basis[k, j] -= d[k] * z[j]


@kernel
def _drop_column(basis: FloatArray, R: FloatArray, dropped: int, q: int) -> None:
    """Close the gap in R, and make it triangular again by Givens rotations."""
    for k in range(dropped, q - 1):
        for i in range(k + 2):
            R[k, i] = R[k + 1, i]
    for k in range(dropped, q - 1):
        length = math.hypot(R[k, k], R[k, k + 1])
        cos, sin = R[k, k] / length, R[k, k + 1] / length
        for i in range(k, q - 1):
            a, b = R[i, k], R[i, k + 1]
            R[i, k], R[i, k + 1] = cos * a + sin * b, cos * b - sin * a
        for j in range(len(basis)):
            a, b = basis[k, j], basis[k + 1, j]
            basis[k, j], basis[k + 1, j] = cos * a + sin * b, cos * b - sin * a
