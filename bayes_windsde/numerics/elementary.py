"""Elementary functions on `Lanes`, from polynomials alone, good to 1e-10 or better.

Each holds on the range that it states. `Compiled` adds the rest of the range, and the derivatives.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from bayes_windsde._types import Floats
from bayes_windsde.numerics.lanes import Lanes, Words

_LOG2 = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
ONE_BITS = 1023 << 52
_MANTISSA = (1 << 52) - 1


def _fit(function: Callable[[Floats], Floats], low: float, high: float, degree: int) -> list[float]:
    """Power coefficients of the Chebyshev interpolant, which is close to the best polynomial."""
    return Chebyshev.interpolate(function, degree, domain=[low, high]).convert(kind=Polynomial).coef.tolist()


_EXP = _fit(np.exp, -_LOG2 / 2, _LOG2 / 2, 8)
SHORT_DECAY, NEAR_ONE = 0.2, 3 - 2 * math.sqrt(2)
_DECAY = _fit(lambda x: np.exp(-x), 0, SHORT_DECAY, 5)
_LOG = _fit(lambda u: 2 * np.arctanh(np.sqrt(u)) / np.sqrt(u), 0, NEAR_ONE**2, 5)
_LOG_RATIO = _fit(lambda u: 2 * np.arctanh(np.sqrt(u)) / np.sqrt(u), 0, 0.203**2, 5)
_ARCCOS = _fit(lambda y: np.arccos(y) / np.sqrt(1 - y), 0, 1, 13)
_SINE = _fit(lambda u: np.sin(np.pi * np.sqrt(u)) / np.sqrt(u), 0, 0.25, 6)
# With t = 5 / (5 + z), the normal tail beyond z is exp(-z^2 / 2) t times a smooth function of u = 2 t - 1.
_TAIL = _fit(lambda u: erfcx(5 * (1 - u) / (1 + u) / math.sqrt(2)) / (1 + u), -1, 1, 17)

LARGE_ANGLE = 1e6
# Pi as 30 bits, whose whole multiples are exact, and the rest. sin(math.pi) is what math.pi lacks of pi.
_PI_HEAD = round(math.pi * 2**28) / 2**28
_PI_REST = math.pi - _PI_HEAD + math.sin(math.pi)

# Adding this rounds to a whole number and leaves it in the low bits.
_ROUNDER = 1.5 * 2.0**52


def polynomial(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    """Horner's scheme in x^2: half the dependent steps of the plain one, for one more product."""
    square = x * x
    total: Lanes | float = 0.0
    for k in reversed(range(0, len(coefficients), 2)):
        low, high = [*coefficients, 0.0][k : k + 2]
        total = (x * high + low) + square * total
    return Lanes.of(x.builder, total)


def exp(x: Lanes) -> Lanes:
    """For x up to 700. Below -700 the result stays at exp(-700)."""
    x = (x > -700.0).select(x, -700.0)
    shifted = x * (1 / _LOG2) + _ROUNDER
    reduced = polynomial(x - (shifted - _ROUNDER) * _LOG2, _EXP)
    return (reduced.view(Words) + (shifted.view(Words) << 52)).view(Lanes)


def log(x: Lanes) -> Lanes:
    """For positive, normal x. With x = 2^k m and m within sqrt(2) of 1, log m = 2 artanh((m - 1) / (m + 1))."""
    bits = x.view(Words) + (ONE_BITS - _ROOT_HALF_BITS)
    power = ((bits >> 52) | (0x433 << 52)).view(Lanes) - (2.0**52 + 1023)
    mantissa = ((bits & _MANTISSA) + _ROOT_HALF_BITS).view(Lanes)
    return power * _LOG2 + twice_artanh((mantissa - 1.0) / (mantissa + 1.0))


def log_ratio(a: Lanes, b: Lanes) -> Lanes:
    """log(a / b) with one division, for positive a and b whose ratio is a normal double.

    A double's bits are its binary log to within 0.087, so they give a k for which b 2^k is within a factor 1.502 of a.
    """
    biased = (a.view(Words) - b.view(Words) + (ONE_BITS + (1 << 51))) >> 52
    near = b * (biased << 52).view(Lanes)
    gap = (a - near) / (a + near)
    return ((biased | (0x433 << 52)).view(Lanes) - (2.0**52 + 1023)) * _LOG2 + gap * polynomial(gap * gap, _LOG_RATIO)


def twice_artanh(y: Lanes) -> Lanes:
    """log((1 + y) / (1 - y)), for |y| up to `NEAR_ONE`."""
    return y * polynomial(y * y, _LOG)


def short_decay(x: Lanes) -> Lanes:
    """exp(-x), for x from 0 to `SHORT_DECAY`."""
    return polynomial(x, _DECAY)


def arccos(y: Lanes) -> Lanes:
    size = y.intrinsic("fabs")
    angle = (1.0 - size).intrinsic("sqrt") * polynomial(size, _ARCCOS)
    return (y < 0.0).select(math.pi - angle, angle)


def sin_pi(x: Lanes) -> Lanes:
    """sin(pi x), for |x| up to 1/2."""
    return x * polynomial(x * x, _SINE)


def sin(x: Lanes, half_turns: float = 0.0) -> Lanes:
    """sin(x + pi * half_turns), for |x| up to `LARGE_ANGLE`."""
    shifted = x * (1 / math.pi) + half_turns + _ROUNDER
    multiple = shifted - _ROUNDER - half_turns
    sine = sin_pi((x - multiple * _PI_HEAD - multiple * _PI_REST) * (1 / math.pi))
    return (sine.view(Words) ^ (shifted.view(Words) << 63)).view(Lanes)


def scaled_normal_tail(z: Lanes) -> Lanes:
    """exp(z^2 / 2) P(Z > z) for a standard normal Z, for z >= 0."""
    t = 5.0 / (5.0 + z)
    return t * polynomial(2.0 * t - 1.0, _TAIL)
