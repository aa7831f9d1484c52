"""How the score moves: a slow and a fast Ornstein-Uhlenbeck process, seen through a first-order lag, plus noise.

With rates a < b < c, the lagged sum y' = c (s + f - y) is c / (c - a) s + c / (c - b) f + w, where w reverts at
the rate c and is driven by the other two's noises. So the state has three parts that each only decay, and their
sum is y. A type of day speeds all three up or slows them down. The score's variance is 1 on every type.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.numerics.namespace import Namespace, Value
from bayes_windsde.processes import day_types

NAMES = ("slow", "fast", "lag", "fast_size", "noise", "sigma")
PAIRS = ((0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2))
"""The order in which a symmetric or triangular matrix's entries are kept."""


class Dynamics(NamedTuple):
    """Each part's decay over one step, the parts' stationary covariance by `PAIRS`, and the noise's variance."""

    decays: tuple[Value, ...]
    covariance: tuple[Value, ...]
    noise: Value

    def for_filter(self) -> tuple[Value, ...]:
        """All that the filter needs: the decays, and each part's covariance with the score."""
        slow, _, fast, with_slow, with_fast, lag = self.covariance
        return *self.decays, slow + with_slow, fast + with_fast, lag + with_slow + with_fast


def dynamics(xp: Namespace, values: Mapping[str, Value], speed: Value, hours: Value) -> Dynamics:
    """For steps of `hours`, on a type of day that multiplies the rates by `speed`."""
    a = 1.0 / values["slow"]
    b = a + 1.0 / values["fast"]
    c = b + 1.0 / values["lag"]
    size, noise = values["fast_size"] * values["fast_size"], values["noise"] * values["noise"] * speed
    unit = 1.0 / ((1.0 + noise) * (c / (c + a) + size * c / (c + b)))
    of_slow, of_fast = c / (c - a), c * values["lag"]
    slow, fast = unit * of_slow * of_slow, unit * size * of_fast * of_fast
    covariance = slow, 0.0 * slow, fast, -2.0 * slow * a / (a + c), -2.0 * fast * b / (b + c), (slow * a + fast * b) / c
    return Dynamics(tuple(xp.exp(-(rate * speed * hours)) for rate in (a, b, c)), covariance, noise / (1.0 + noise))


class Tables(NamedTuple):
    """`Dynamics` as (types, entries, ...) arrays, with the covariance that one step adds."""

    for_filter: Floats
    decays: Floats
    stationary: Floats
    added: Floats
    noise: Floats


def tables(values: Mapping[str, Floats], hours: float) -> Tables:
    found = dynamics(NUMPY, values, day_types.factors(np.asarray(values["sigma"])), hours)
    decays, stationary = np.array(found.decays), np.array(found.covariance)
    added = stationary * (1 - np.array([decays[i] * decays[j] for i, j in PAIRS]))
    parts = np.array(found.for_filter()), decays, stationary, added, np.array([found.noise])
    return Tables(*(part.swapaxes(0, 1) for part in parts))


def cholesky(covariance: Floats) -> Floats:
    """The lower root, along a first axis by `PAIRS`. A part that is known exactly gets no spread."""

    def root(variance: Floats) -> Floats:
        return np.sqrt(np.maximum(variance, 1e-16))

    first = root(covariance[0])
    second_first, third_first = covariance[1] / first, covariance[3] / first
    second = root(covariance[2] - second_first**2)
    third_second = (covariance[4] - third_first * second_first) / second
    third = root(covariance[5] - third_first**2 - third_second**2)
    return np.array([first, second_first, second, third_first, third_second, third])
