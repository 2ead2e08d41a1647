"""Elementary functions without branches or library calls, so that loops over them become SIMD.

They are for use inside kernels, on float64 or on ``Lanes``. Every fused multiply-add is
explicit, so a result does not depend on how the caller was vectorised. NaN gives NaN.

==================  =========================  ========
Function            Range                      Error
==================  =========================  ========
sin, cos, sincos    ``|x| <= 1e12``            2.5 ulp
exp, log            every float64              1.5 ulp
sin_pi_unsigned     every finite float64       2.5 ulp
sin_pi_squared      every finite float64       5 ulp
turns               ``|x| <= 1e75``            1e-15
==================  =========================  ========

Beyond its range a function's result means nothing.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from skmeta._compile import NO_C_WRAPPER, kernel
from skmeta.problems.vector._intrinsics import fma, on_bits, polynomial, rint, where

# A float64 or Lanes. Only Numba can tell them apart.
Real: TypeAlias = Any

# Without the explicit flag a function inherits its caller's, which would undo the reductions.
_inlined = kernel(forceinline=True, fastmath=False, **NO_C_WRAPPER)


def _economize(term: Callable[[int], float], n: int, low: float, high: float) -> tuple[float, ...]:
    """The ``n`` coefficients that stand in best for a power series on [low, high] (Chebyshev)."""
    tail = Polynomial([0] * n + [term(k) for k in range(n, n + 4)])
    folded = tail.convert([low, high], Chebyshev).truncate(n).convert(kind=Polynomial)
    return tuple(term(k) + float(folded.coef[k]) for k in range(n))


# In powers of r^2: (sin r - r) / r^3, (cos r - 1) / r^2 and (2 atanh r - 2 r) / r^3. The intervals
# are what the reductions leave of r^2: (pi / 2)^2, (pi / 4)^2 and (3 - 2 sqrt 2)^2, rounded up.
_SIN = _economize(lambda k: -((-1) ** k) / math.factorial(2 * k + 3), 8, 0, 2.47)
_SIN_NEAR = _economize(lambda k: -((-1) ** k) / math.factorial(2 * k + 3), 6, 0, 0.62)
_COS_NEAR = _economize(lambda k: -((-1) ** k) / math.factorial(2 * k + 2), 7, 0, 0.62)
_ATANH = _economize(lambda k: 2 / (2 * k + 3), 7, 0, 0.0295)
_SIN_PI = (math.pi, *(c * math.pi ** (2 * k + 3) for k, c in enumerate(_SIN)))
# In powers of r, for |r| up to ln(2) / 2.
_EXP = (1.0, 1.0, *_economize(lambda k: 1 / math.factorial(k + 2), 10, -0.347, 0.347))

# Constants as sums of ever smaller floats.
_PI = (3.141592653589793, 1.2246467991473532e-16, -2.9947698097183397e-33)
_LN2 = (0.6931471805599453, 2.3190468138462996e-17)
_TURNS_PER_RADIAN = (
    0.15915494309189535,
    -9.839338337591243e-18,
    -5.360718141446502e-34,
    4.026781963297056e-50,
    -7.801382953409857e-67,
    1.4185069655957361e-83,
)

# Adding this rounds a number to an integer, which is then held in the lowest bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_ONE, _ROOT_HALF = np.array([1, math.sqrt(0.5)]).view(np.int64).tolist()
_minus_one_to = on_bits(shl=63, or_=_ONE)  # (-1)^n from n + _ROUNDER
_two_to = on_bits(shl=52, add=_ONE)  # 2^n from n + _ROUNDER
# For x = m 2^n with m in [sqrt(1/2), sqrt(2)): m, and 2^52 + 1023 + n.
_mantissa = on_bits(sub=_ROOT_HALF, and_=2**52 - 1, add=_ROOT_HALF)
_exponent = on_bits(add=_ONE - _ROOT_HALF, lshr=52, or_=(1023 + 52) << 52)


@_inlined
def _subtract_pi_times(n: Real, x: Real) -> Real:
    return fma(n, -_PI[2], fma(n, -_PI[1], fma(n, -_PI[0], x)))


@_inlined
def sin(x: Real) -> Real:
    """The sine."""
    rounded = fma(x, 1 / math.pi, _ROUNDER)
    r = _subtract_pi_times(rounded - _ROUNDER, x) * _minus_one_to(rounded)
    return fma(r * r * r, polynomial(_SIN, r * r), r)


@_inlined
def cos(x: Real) -> Real:
    """The cosine."""
    rounded = fma(x, 1 / math.pi, 0.5) + _ROUNDER
    r = _subtract_pi_times(rounded - _ROUNDER - 0.5, x) * _minus_one_to(rounded)
    return fma(r * r * r, polynomial(_SIN, r * r), r)


@_inlined
def sincos(x: Real) -> tuple[Real, Real]:
    """The sine and the cosine, for less than the cost of both."""
    rounded = fma(x, 2 / math.pi, _ROUNDER)
    half_turns = 0.5 * (rounded - _ROUNDER)
    r = _subtract_pi_times(half_turns, x)
    sine = fma(r * r * r, polynomial(_SIN_NEAR, r * r), r)
    cosine = fma(r * r, polynomial(_COS_NEAR, r * r), 1.0)
    odd, sign = _minus_one_to(rounded) < 0, _minus_one_to(half_turns - 0.25 + _ROUNDER)
    return sign * where(odd, cosine, sine), sign * where(odd, -sine, cosine)


@_inlined
def sin_pi_unsigned(x: Real) -> Real:
    """``sin(pi x)`` or its negative. The period is removed exactly."""
    r = x - rint(x)
    return r * polynomial(_SIN_PI, r * r)


@_inlined
def sin_pi_squared(x: Real) -> Real:
    """``sin(pi x) ** 2``, which is ``(1 - cos(2 pi x)) / 2``."""
    sine = sin_pi_unsigned(x)
    return sine * sine


@_inlined
def turns(x: Real) -> Real:
    """``x / (2 pi)`` modulo 1, for angles far too large for `sin` and `cos`."""
    total = 0.0
    for part in _TURNS_PER_RADIAN:
        product = x * part
        error = fma(x, part, -product)
        total += (product - rint(product)) + (error - rint(error))
    return total


@_inlined
def exp(x: Real) -> Real:
    """The exponential: inf on overflow and 0 on underflow."""
    # Just past the x at which the result overflows, and at which it underflows.
    x = where(x > 710, 710.0, x)
    x = where(x < -746, -746.0, x)
    n = rint(x * (1 / _LN2[0]))
    r = fma(n, -_LN2[1], fma(n, -_LN2[0], x))
    # 2^n comes in two factors, since it may itself be out of range.
    half = fma(n, 0.5, _ROUNDER)
    return polynomial(_EXP, r) * _two_to(half) * _two_to(n - (half - _ROUNDER) + _ROUNDER)


@_inlined
def log_unchecked(x: Real, doublings: Real = 0.0) -> Real:
    """``log(x / 2^doublings)`` for a positive normal x, and some finite number for any other."""
    n = _exponent(x) - (2.0**52 + 1023 + doublings)
    f = _mantissa(x) - 1
    s = f / (2 + f)
    # log(1 + f) = 2 atanh(s), and 2 s = f - s f keeps the leading term exact.
    log_mantissa = fma(s, fma(s * s, polynomial(_ATANH, s * s), -f), f)
    return fma(n, _LN2[0], fma(n, _LN2[1], log_mantissa))


@_inlined
def log(x: Real) -> Real:
    """The natural logarithm: -inf at 0 and NaN below."""
    subnormal = x < 2.0**-1022
    value = log_unchecked(where(subnormal, x * 2.0**54, x), where(subnormal, 54.0, 0.0))
    value = where(x < math.inf, value, x)
    return where(x > 0, value, where(x == 0, -math.inf, x * math.nan))
