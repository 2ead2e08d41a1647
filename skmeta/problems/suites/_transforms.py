"""What happens to a point before a kernel sees it. Each function writes its first argument."""

import math

import numpy as np

from skmeta._typing import FloatArray, IntArray
from skmeta.problems.suites._steps import PANEL
from skmeta.problems.vector._compiling import on_lanes
from skmeta.problems.vector._elementary import exp, log_unchecked, sin, sincos, turns
from skmeta.problems.vector._intrinsics import floor, sqrt, where
from skmeta.problems.vector._lanes import Lanes, Vector


@on_lanes
def copy(z: Vector, source: Vector) -> None:
    """``z = source``."""
    for i in range(len(z)):
        z[i] = source[i]


@on_lanes
def shift(z: Vector, x: Vector, centre: FloatArray) -> Lanes:
    """``z = x - centre``. Returns its squared length."""
    total = 0.0
    for i in range(len(z)):
        z[i] = x[i] - centre[i]
        total += z[i] * z[i]
    return total


@on_lanes
def scale(z: Vector, factors: FloatArray) -> None:
    """``z *= factors``."""
    for i in range(len(z)):
        z[i] *= factors[i]


@on_lanes
def offset(z: Vector, amount: float) -> None:
    """``z += amount``."""
    for i in range(len(z)):
        z[i] += amount


@on_lanes
def multiply(z: Vector, v: Vector, entries: FloatArray, layout: IntArray) -> None:
    """``z = M v``, for M packed in panels as `_steps.multiply` describes."""
    while len(layout):
        rows, count = layout[:PANEL], layout[PANEL]
        columns = layout[PANEL + 1 :]
        a = b = c = d = e = 0.0
        for j in range(count):
            t = v[np.uintp(columns[j])]  # Unsigned, which spares the test for a negative index.
            a += entries[PANEL * j] * t
            b += entries[PANEL * j + 1] * t
            c += entries[PANEL * j + 2] * t
            d += entries[PANEL * j + 3] * t
            e += entries[PANEL * j + 4] * t
        z[rows[0]], z[rows[1]], z[rows[2]], z[rows[3]], z[rows[4]] = a, b, c, d, e
        entries, layout = entries[PANEL * count :], columns[count:]


@on_lanes
def oscillate(z: Vector) -> None:
    """T_osz of CEC2013, which changes only the first and the last entry."""
    for i in (0, len(z) - 1):
        t = z[i]
        level = log_unchecked(abs(t))
        wave = sin(where(t > 0, 10.0, 5.5) * level) + sin(where(t > 0, 7.9, 3.1) * level)
        z[i] = t * exp(0.049 * wave)


@on_lanes
def skew(z: Vector, fallback: Vector, rates: FloatArray) -> None:
    """T_asy of CEC2013. The official code leaves an earlier stage where z is not positive."""
    for i in range(len(z)):
        t = abs(z[i])
        z[i] = where(z[i] > 0, t * exp(rates[i] * sqrt(t) * log_unchecked(t)), fallback[i])


@on_lanes
def round_up(z: Vector) -> None:
    """The steps of CEC2013: entries beyond 1/2 go to multiples of 1/2, ties upwards."""
    for i in range(len(z)):
        z[i] = where(abs(z[i]) > 0.5, 0.5 * floor(2 * z[i] + 0.5), z[i])


@on_lanes
def round_away(z: Vector, centre: FloatArray) -> None:
    """The steps of CEC2005: likewise from 1/2 off the centre, ties away from zero."""
    for i in range(len(z)):
        t = z[i]
        whole = floor(2 * abs(t))
        size = 0.5 * where(2 * abs(t) - whole < 0.5, whole, whole + 1)
        z[i] = where(abs(t - centre[i]) < 0.5, t, where(t < 0, -size, size))


@on_lanes
def phases(z: Vector, v: Vector) -> None:
    """The angle ``2 pi v``, rounded as the official code rounds it, in turns.

    From 2^52 on every float is an integer. Taken exactly, the cosines of such entries would all
    be 1, and CEC2013's Ackley function would get a low plateau that the official one lacks.
    """
    for i in range(len(z)):
        z[i] = turns(2 * math.pi * v[i])


@on_lanes
def sines_and_cosines(z: Vector, v: Vector) -> None:
    """``z = (sin v, cos v)``."""
    for i in range(len(v)):
        z[i], z[len(v) + i] = sincos(v[i])
