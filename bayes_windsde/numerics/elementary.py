"""Elementary functions on `Lanes`, from polynomials alone, good to 1e-10 or better."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from bayes_windsde.numerics.lanes import FLOATS, WORDS, Lanes

_LOG2 = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
ONE_BITS = 1023 << 52
_MANTISSA = (1 << 52) - 1


def _fit(function: Callable[[np.ndarray], np.ndarray], low: float, high: float, degree: int) -> list[float]:
    """Power coefficients of the Chebyshev interpolant, which is close to the best polynomial."""
    return Chebyshev.interpolate(function, degree, domain=[low, high]).convert(kind=Polynomial).coef.tolist()


_EXP = _fit(np.exp, -_LOG2 / 2, _LOG2 / 2, 8)
SHORT_DECAY, NEAR_ONE = 0.2, 3 - 2 * math.sqrt(2)
_DECAY = _fit(lambda x: np.exp(-x), 0, SHORT_DECAY, 5)
_LOG = _fit(lambda u: 2 * np.arctanh(np.sqrt(u)) / np.sqrt(u), 0, NEAR_ONE**2, 5)
_ARCCOS = _fit(lambda y: np.arccos(y) / np.sqrt(1 - y), 0, 1, 13)
_SINE = _fit(lambda u: np.sin(np.pi * np.sqrt(u)) / np.sqrt(u), 0, 0.25, 6)


def polynomial(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    """Horner's scheme in x^2: half the dependent steps of the plain one, for one more product."""
    square = x * x
    total: Any = 0.0
    for k in reversed(range(0, len(coefficients), 2)):
        low, high = [*coefficients, 0.0][k : k + 2]
        total = (x * high + low) + square * total
    return total


def exp(x: Lanes) -> Lanes:
    """For x up to 700. Below -700 the result stays at exp(-700)."""
    x = (x > -700.0).select(x, -700.0)
    # Adding 1.5 * 2^52 rounds to a whole number and leaves it in the low bits.
    rounder = 1.5 * 2.0**52
    shifted = x * (1 / _LOG2) + rounder
    reduced = polynomial(x - (shifted - rounder) * _LOG2, _EXP)
    return (reduced.view(WORDS) + (shifted.view(WORDS) << 52)).view(FLOATS)


def log(x: Lanes) -> Lanes:
    """For positive, normal x. With x = 2^k m and m within sqrt(2) of 1, log m = 2 artanh((m - 1) / (m + 1))."""
    bits = x.view(WORDS) + (ONE_BITS - _ROOT_HALF_BITS)
    power = ((bits >> 52) | (0x433 << 52)).view(FLOATS) - (2.0**52 + 1023)
    mantissa = ((bits & _MANTISSA) + _ROOT_HALF_BITS).view(FLOATS)
    return power * _LOG2 + twice_artanh((mantissa - 1.0) / (mantissa + 1.0))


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
