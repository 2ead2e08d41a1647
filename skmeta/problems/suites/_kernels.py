"""The basic functions that all four suites share, without shift, scale or rotation.

Each takes a vector z of length n. ``10 - 10 cos(2 pi t)`` and similar terms are written with
``sin(pi t) ** 2``, which needs no range reduction and does not cancel near the optimum.
"""

import math

from skmeta._typing import FloatArray
from skmeta.problems.vector._compiling import on_lanes
from skmeta.problems.vector._elementary import (
    exp,
    log,
    log_unchecked,
    sin,
    sin_pi_squared,
    sin_pi_unsigned,
)
from skmeta.problems.vector._intrinsics import floor, fma, rint, sqrt, where
from skmeta.problems.vector._lanes import Lanes, Vector

# Where t sin(sqrt t) is largest on [-500, 500], and its value there, as the official code has them.
_SCHWEFEL_ARGMAX = 420.9687462275036
_SCHWEFEL_MAX = 418.9828872724338
# The centre of the first funnel of Lunacek's function.
_MU_0 = 2.5


@on_lanes
def squares(z: Vector, weights: FloatArray) -> Lanes:
    """Sphere, elliptic, cigar and discus, which differ only in their weights."""
    total = 0.0
    for i in range(len(z)):
        total += weights[i] * z[i] * z[i]
    return total


@on_lanes
def largest(z: Vector) -> Lanes:
    """The largest magnitude (Schwefel's problem 2.6)."""
    top = 0.0
    for t in z:
        top = where(abs(t) < top, top, abs(t))
    return top


@on_lanes
def schwefel12(z: Vector) -> Lanes:
    """Schwefel's problem 1.2."""
    total = running = 0.0
    for t in z:
        running += t
        total += running * running
    return total


@on_lanes
def diffpowers(z: Vector) -> Lanes:
    """Different powers. The official code divides integers, so the powers are 2, 3, ..., 6."""
    total = 0.0
    for i in range(len(z)):
        power = z[i] * z[i]
        for _ in range(4 * i // (len(z) - 1)):
            power *= abs(z[i])
        total += power
    return sqrt(total)


@on_lanes
def zakharov(z: Vector) -> Lanes:
    """Zakharov's function."""
    total = q = 0.0
    for i in range(len(z)):
        total += z[i] * z[i]
        q += 0.5 * (i + 1) * z[i]
    return total + q * q + (q * q) * (q * q)


@on_lanes
def _rosenbrock_term(a: Lanes, b: Lanes) -> Lanes:
    return 100 * (a * a - b) * (a * a - b) + (a - 1) * (a - 1)


@on_lanes
def rosenbrock(z: Vector) -> Lanes:
    """Rosenbrock's function, zero at all ones."""
    total = 0.0
    for i in range(1, len(z)):
        total += _rosenbrock_term(z[i - 1], z[i])
    return total


@on_lanes
def grierosen(z: Vector) -> Lanes:
    """Griewank's function of Rosenbrock's, over cyclic pairs; zero at all ones."""
    total, previous = 0.0, z[-1]
    for t in z:
        r = _rosenbrock_term(previous, t)
        total += r * r * (1 / 4000) + 2 * sin_pi_squared(r * (0.5 / math.pi))
        previous = t
    return total


@on_lanes
def rastrigin(z: Vector) -> Lanes:
    """Rastrigin's function."""
    total = 0.0
    for t in z:
        total += t * t + 20 * sin_pi_squared(t)
    return total


@on_lanes
def ackley(z: Vector, phases: Vector) -> Lanes:
    """Ackley's function. ``phases`` is z, modulo 1."""
    square = sines = 0.0
    for i in range(len(z)):
        square += z[i] * z[i]
        sines += sin_pi_squared(phases[i])
    funnel = 1 - exp(-0.2 * sqrt(square / len(z)))
    return 20 * funnel + math.e * (1 - exp(sines * (-2 / len(z))))


@on_lanes
def griewank(z: Vector, frequencies: FloatArray) -> Lanes:
    """Griewank's function, where frequency i is ``1 / (2 pi sqrt(i))``."""
    total, product = 0.0, 1.0
    for i in range(len(z)):
        total += z[i] * z[i]
        product *= 1 - 2 * sin_pi_squared(z[i] * frequencies[i])
    return total * (1 / 4000) + (1 - product)


@on_lanes
def weierstrass(z: Vector) -> Lanes:
    """Weierstrass's function, which equals the sum of ``2^(1-j) sin(pi 3^j t)^2`` over j <= 20.

    Tripling an angle takes ``s = 2 sin`` to ``s q``, where ``q = 3 - s^2`` also gives the term.
    That can magnify rounding ninefold, so each run of seven terms starts from a sine of its own.
    """
    total = 0.0
    for t in z:
        a, b, c = (
            2 * sin_pi_unsigned(t),
            2 * sin_pi_unsigned(3.0**7 * t),
            2 * sin_pi_unsigned(3.0**14 * t),
        )
        terms, weight = 3 * (1 - 2.0**-21), 0.5
        for _ in range(7):
            qa, qb, qc = 3 - a * a, 3 - b * b, 3 - c * c
            terms -= weight * (qa + 2.0**-7 * qb + 2.0**-14 * qc)
            a, b, c, weight = a * qa, b * qb, c * qc, weight / 2
        total += terms
    return total


@on_lanes
def scaffer6(z: Vector) -> Lanes:
    """Schaffer's F6 over cyclic pairs, under the spelling of the reports."""
    total, previous = 0.0, z[-1]
    for t in z:
        q = previous * previous + t * t
        damping = 1 + 0.001 * q
        total += 0.5 + (sin_pi_squared(sqrt(q) * (1 / math.pi)) - 0.5) / (damping * damping)
        previous = t
    return total


@on_lanes
def schaffer7(z: Vector) -> Lanes:
    """Schaffer's F7."""
    total = 0.0
    for i in range(1, len(z)):
        q = z[i - 1] * z[i - 1] + z[i] * z[i]
        total += sqrt(sqrt(q)) * (1 + sin_pi_squared((50 / math.pi) * exp(0.1 * log_unchecked(q))))
    mean = total / (len(z) - 1)
    return mean * mean


@on_lanes
def katsuura(z: Vector) -> Lanes:
    """Katsuura's function.

    With d the distance to the nearest integer, ``d(t) + d(2 t) / 2 = 2 min(d(t), 1/4)``, so
    the 32 terms of the inner sum are taken in pairs.
    """
    n, product = len(z), 1.0
    for i in range(n):
        total, scale, weight = 0.0, 2.0, 1.0
        for _ in range(16):
            t = scale * z[i]
            distance = abs(t - rint(t))
            total += weight * where(distance > 0.25, 0.25, distance)
            scale, weight = 4 * scale, weight / 4
        product *= 1 + (i + 1) * total
    return 10 / (n * n) * (exp(10 / n**1.2 * log(product)) - 1)


@on_lanes
def _moments(z: Vector) -> tuple[Lanes, Lanes]:
    total = square = 0.0
    for t in z:
        total += t
        square += t * t
    return total, square


@on_lanes
def happycat(z: Vector) -> Lanes:
    """HappyCat, zero at all minus ones."""
    total, square = _moments(z)
    return sqrt(sqrt(abs(square - len(z)))) + (0.5 * square + total) / len(z) + 0.5


@on_lanes
def hgbat(z: Vector) -> Lanes:
    """HGBat, zero at all minus ones."""
    total, square = _moments(z)
    return sqrt(abs((square - total) * (square + total))) + (0.5 * square + total) / len(z) + 0.5


@on_lanes
def levy(z: Vector) -> Lanes:
    """Levy's function, zero at all ones. Here v is the usual w minus 1."""
    total = sin_pi_squared(0.25 * (z[0] - 1))
    for i in range(len(z) - 1):
        v = 0.25 * (z[i] - 1)
        total += v * v * (1 + 10 * sin_pi_squared(v + 1 / math.pi))
    v = 0.25 * (z[-1] - 1)
    return total + v * v * (1 + sin_pi_squared(2 * v))


@on_lanes
def schwefel(z: Vector) -> Lanes:
    """Schwefel's function with its optimum moved to 0, folded back and penalised beyond 500."""
    total, penalty = 0.0, 1 / (10_000 * len(z))
    for entry in z:
        t = entry + _SCHWEFEL_ARGMAX
        remainder = fma(floor(abs(t) * 0.002), -500.0, abs(t))
        # The remainder is negative where the quotient has rounded up.
        folded = where(remainder < 0, -remainder, abs(500 - remainder))
        excess = where(abs(t) > 500, abs(t) - 500, 0.0)
        m = where(abs(t) > 500, folded, abs(t))
        total += _SCHWEFEL_MAX - where(t < 0, -m, m) * sin(sqrt(m)) + penalty * excess * excess
    return total


@on_lanes
def funnels(z: Vector) -> Lanes:
    """The lower of the two bowls of Lunacek's bi-Rastrigin function."""
    s = 1 - 1 / (2 * math.sqrt(len(z) + 20) - 8.2)
    mu_1 = -math.sqrt((_MU_0 * _MU_0 - 1) / s)
    gap = _MU_0 - mu_1
    near = far = 0.0
    for t in z:
        near += t * t
        far += (t + gap) * (t + gap)
    far = len(z) + s * far
    return where(near < far, near, far)


@on_lanes
def ripples(z: Vector) -> Lanes:
    """The cosine term of Lunacek's bi-Rastrigin function."""
    total = 0.0
    for t in z:
        total += sin_pi_squared(t)
    return 20 * total
