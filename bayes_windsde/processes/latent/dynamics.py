"""How the score moves: a slow and a fast Ornstein-Uhlenbeck process, seen through a first-order lag, plus noise.

With rates a < b < c, the lagged sum y' = c (s + f - y) is c / (c - a) s + c / (c - b) f + w, where w reverts at
the rate c and is driven by the other two's noises. So the state has three parts that each only decay, and their
sum is y. A type of day speeds all three up or slows them down. The score's variance is 1 on every type.

The two processes have one variance. With a free share, data that one process describes well could be fitted by
either alone, and the posterior would have two arms. For the same reason the rates are set by their mean and ratio.

Real steps have heavy tails, and normal ones of the same variance are too rough. So a step is a *jump* with some
chance, and its shocks are then larger; the other steps' are smaller, which keeps the variance.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.numerics.namespace import Namespace, Value
from bayes_windsde.processes import day_types

NAMES = ("memory", "contrast", "lag", "noise", "jump_odds", "jump_size", "sigma")
PAIRS = ((0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2))
"""The order in which a symmetric or triangular matrix's entries are kept."""


class Dynamics(NamedTuple):
    """Each part's decay over one step, the parts' stationary covariance by `PAIRS`, and the noise's variance.

    `jumps` are the chance of a jump, and what a plain step and a jump multiply their shocks by.
    """

    decays: tuple[Value, ...]
    covariance: tuple[Value, ...]
    noise: Value
    jumps: tuple[Value, Value, Value]

    def for_filter(self) -> tuple[Value, ...]:
        """What the filter needs: the decays, each part's covariance with the score, and the jumps' mixture."""
        slow, _, fast, with_slow, with_fast, lag = self.covariance
        chance, plain, jump = self.jumps
        mixture = (
            chance / jump,
            (1.0 - chance) / plain,
            0.5 - 0.5 / (jump * jump),
            0.5 / (plain * plain) - 0.5 / (jump * jump),
        )
        return *self.decays, slow + with_slow, fast + with_fast, lag + with_slow + with_fast, *mixture


def rates(values: Mapping[str, Value]) -> tuple[Value, Value]:
    """Of the slow and the fast process, per hour. Their mean is 1 / memory, and their ratio 1 + contrast."""
    slow = 2.0 / (values["memory"] * (2.0 + values["contrast"]))
    return slow, slow * (1.0 + values["contrast"])


def dynamics(xp: Namespace, values: Mapping[str, Value], speed: Value, hours: Value) -> Dynamics:
    """For steps of `hours`, on a type of day that multiplies the rates by `speed`."""
    a, b = rates(values)
    c, noise = b + 1.0 / values["lag"], values["noise"] * values["noise"] * speed
    unit = 1.0 / ((1.0 + noise) * (c / (c + a) + c / (c + b)))
    of_slow, of_fast = c / (c - a), c * values["lag"]
    slow, fast = unit * of_slow * of_slow, unit * of_fast * of_fast
    covariance = slow, 0.0 * slow, fast, -2.0 * slow * a / (a + c), -2.0 * fast * b / (b + c), (slow * a + fast * b) / c
    chance, extra = (
        values["jump_odds"] / (1.0 + values["jump_odds"]) + 0.0 * speed,
        values["jump_size"] * values["jump_size"],
    )
    plain = 1.0 / xp.sqrt(1.0 + chance * extra)
    decays = tuple(xp.exp(-(rate * speed * hours)) for rate in (a, b, c))
    return Dynamics(decays, covariance, noise / (1.0 + noise), (chance, plain, plain * xp.sqrt(1.0 + extra)))


class Tables(NamedTuple):
    """`Dynamics` as (types, entries, ...) arrays, with the covariance that one step adds."""

    for_filter: Floats
    decays: Floats
    stationary: Floats
    added: Floats
    noise: Floats
    jumps: Floats


def tables(values: Mapping[str, Floats], hours: float) -> Tables:
    found = dynamics(NUMPY, values, day_types.factors(np.asarray(values["sigma"])), hours)
    decays, stationary = np.array(found.decays), np.array(found.covariance)
    added = stationary * (1 - np.array([decays[i] * decays[j] for i, j in PAIRS]))
    parts = np.array(found.for_filter()), decays, stationary, added, np.array([found.noise]), np.array(found.jumps)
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
