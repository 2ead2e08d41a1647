"""Two-body motion about the Sun: Kepler's equation, the planets' states, and coasting.

Units are km, s and radians. Vectors are the columns of arrays with three rows.
"""

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray
from skmeta.problems.cec2011._planets import MU_SUN
from skmeta.problems.cec2011._vectors import (
    arcsinh,
    arctan2,
    combine,
    cross,
    dot,
    load,
    norm,
    scaled,
    store,
    unit,
)
from skmeta.problems.vector._elementary import sincos

# The official code's stopping rule for Kepler's equation.
_MAX_ITERATIONS = 100
_SMALLEST_STEP = 1e-10
_CENTURY = 36_525  # days


@kernel
def solve_kepler(mean_anomaly: FloatArray, eccentricity: FloatArray) -> FloatArray:
    """Newton's method on E - e sin E = M, with the official starting point and stopping rule.

    For e > 1 there are several roots, and those choices decide which is found.
    """
    n = len(mean_anomaly)
    M, e, point = mean_anomaly.copy(), eccentricity.copy(), np.arange(n)
    E, step, roots = np.empty(n), np.empty(n), np.empty(n)
    for k in range(n):
        E[k] = M[k] + e[k] * sincos(M[k])[1]
    for _ in range(_MAX_ITERATIONS):
        for k in range(n):
            sine, cosine = sincos(E[k])
            step[k] = (E[k] - e[k] * sine - M[k]) / (1 - e[k] * cosine)
            E[k] -= step[k]
        # Some points converge slowly, so the unfinished ones are packed to the front.
        unfinished = 0
        for k in range(n):
            roots[point[k]] = E[k]
            E[unfinished], M[unfinished], e[unfinished] = E[k], M[k], e[k]
            point[unfinished] = point[k]
            unfinished += abs(step[k]) > _SMALLEST_STEP
        n = unfinished
        if not n:
            break
    return roots


@kernel
def ephemeris(axis: float, elements: FloatArray, days: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A planet's positions and velocities on the given days (MJD2000)."""
    n = len(days)
    now = np.empty((5, n))
    for row in range(5):
        c0, c1, c2, c3 = elements[row]
        for k in range(n):
            centuries = (days[k] + _CENTURY) / _CENTURY  # Since 1900.
            now[row, k] = c0 + centuries * (c1 + centuries * (c2 + centuries * c3))
    E = solve_kepler(now[4], now[0])
    sines, cosines = np.empty((4, n)), np.empty((4, n))
    for row in range(4):
        angle = E if row == 0 else now[row]
        for k in range(n):
            sines[row, k], cosines[row, k] = sincos(angle[k])

    position, velocity = np.empty((3, n)), np.empty((3, n))
    speed = np.sqrt(MU_SUN / axis)
    for k in range(n):
        e, sin_E, cos_E = now[0, k], sines[0, k], cosines[0, k]
        # Unit vectors in the orbit's plane: to the ascending node, and a quarter turn past it.
        node = cosines[2, k], sines[2, k], 0.0
        past_node = -node[1] * cosines[1, k], node[0] * cosines[1, k], sines[1, k]
        p = combine(cosines[3, k], node, sines[3, k], past_node)
        q = combine(-sines[3, k], node, cosines[3, k], past_node)
        axis_ratio, rate = np.sqrt(1 - e * e), speed / (1 - e * cos_E)
        store(position, k, combine(axis * (cos_E - e), p, axis * axis_ratio * sin_E, q))
        store(velocity, k, combine(-rate * sin_E, p, rate * axis_ratio * cos_E, q))
    return position, velocity


@kernel
def coast(
    position: FloatArray, velocity: FloatArray, seconds: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The positions and velocities after an unpowered flight, and the eccentricities of its conic.

    On a hyperbola the official code takes the anomaly from the elliptic form of Kepler's equation.
    That is physically wrong, and part of the benchmark.
    """
    n = len(seconds)
    # Towards the perihelion, and a quarter turn ahead of it. The end states overwrite them.
    P, Q = np.empty((3, n)), np.empty((3, n))
    eccentricity, axis, M = np.empty(n), np.empty(n), np.empty(n)
    for k in range(n):
        r, w = load(position, k), load(velocity, k)
        h = cross(r, w)
        apse = combine(1 / MU_SUN, cross(w, h), -1 / norm(r), r)
        eccentricity[k] = e = norm(apse)
        axis[k] = dot(h, h) / (MU_SUN * abs(1 - e * e))
        p = scaled(1 / e, apse)
        store(P, k, p)
        store(Q, k, cross(unit(h), p))
    for k in range(n):
        r, e, a = load(position, k), eccentricity[k], axis[k]
        sine = dot(r, load(Q, k)) / (a * np.sqrt(abs(1 - e * e)))  # Hyperbolic for e > 1.
        elliptic = arctan2(sine, dot(r, load(P, k)) / a + e) - e * sine
        hyperbolic = e * sine - arcsinh(sine)
        M[k] = (elliptic if e < 1 else hyperbolic) + np.sqrt(MU_SUN / a**3) * seconds[k]
    E = solve_kepler(M, eccentricity)
    for k in range(n):
        p, q, e, a = load(P, k), load(Q, k), eccentricity[k], axis[k]
        sine, cosine = sincos(E[k])
        b = a * np.sqrt(abs(1 - e * e))
        x, y = (cosine - e, sine) if e < 1 else (e - 1 / cosine, sine / cosine)
        rate = np.sqrt(MU_SUN / a**3) / (1 - e * cosine if e < 1 else e - cosine)
        store(P, k, combine(a * x, p, b * y, q))
        store(Q, k, combine(-rate * a * sine, p, rate * b * (cosine if e < 1 else 1.0), q))
    return P, Q, eccentricity
