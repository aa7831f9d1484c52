"""From unbounded coordinates to parameters, and the priors' densities. Compiled, since NUTS asks at every step.

A table has a row for each entry: its lower and upper bound, its prior's place in `priors.FAMILIES` (or -1 for
none), and that prior's arguments.
"""

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.numerics.jit import brief_njit

COLUMNS = 7


@brief_njit
def _prior(family: int, x: float, a: float, b: float, c: float) -> tuple[float, float]:
    """The log density up to a constant, and its derivative."""
    if family == 0:  # LogNormal
        z = (np.log(x) - a) / b
        return -0.5 * z * z - np.log(x), -(z / b + 1) / x
    if family == 1:  # Gamma
        return (a - 1) * np.log(x) - b * x, (a - 1) / x - b
    if family == 2:  # InverseGamma
        return -(a + 1) * np.log(x) - b / x, (b / x - a - 1) / x
    if family == 3:  # Exponential
        return -a * x, -a
    if family == 4:  # HalfNormal
        return -0.5 * (x / a) ** 2, -x / (a * a)
    if family == 5:  # HalfCauchy
        return -np.log1p((x / a) ** 2), -2 * x / (a * a + x * x)
    if family == 7:  # Beta
        return (a - 1) * np.log(x) + (b - 1) * np.log1p(-x), (a - 1) / x - (b - 1) / (1 - x)
    if family in (8, 9):  # TruncatedNormal, Normal
        return -0.5 * ((x - a) / b) ** 2, (a - x) / (b * b)
    if family == 10:  # StudentT
        return -(a + 1) / 2 * np.log1p(((x - b) / c) ** 2 / a), (a + 1) * (b - x) / (a * c * c + (x - b) ** 2)
    return 0.0, 0.0  # Uniform, or no prior


@brief_njit
def stated(z: Floats, origin: Floats, rows: Floats, table: Floats) -> Floats:
    """The entries whose own coordinates are `origin + z @ rows`: a log above a lower bound, or a logit between two."""
    x = origin.copy()
    for j in range(len(z)):
        for i in range(len(x)):
            x[i] += z[j] * rows[j, i]
    for i in range(len(x)):
        low, high = table[i, 0], table[i, 1]
        if high < np.inf:
            x[i] = low + (high - low) / (1 + np.exp(-x[i]))
        elif low > -np.inf:
            x[i] = low + np.exp(x[i])
    return x


@brief_njit
def pulled_back(x: Floats, by_x: Floats, axes: Floats, table: Floats, jacobian: bool) -> tuple[float, Floats]:
    """What the priors and the Jacobian add to a log-likelihood, and the whole gradient in z."""
    value, by_z = 0.0, np.zeros(axes.shape[1])
    for i in range(len(x)):
        low, high, slope, bend = table[i, 0], table[i, 1], 1.0, 0.0
        if high < np.inf:
            slope, bend = (x[i] - low) * (high - x[i]) / (high - low), (low + high - 2 * x[i]) / (high - low)
        elif low > -np.inf:
            slope, bend = x[i] - low, 1.0
        height, by_entry = _prior(int(table[i, 2]), x[i], table[i, 3], table[i, 4], table[i, 5])
        value += height + (np.log(slope) if jacobian else 0.0)
        by_own = (by_x[i] + by_entry) * slope + (bend if jacobian else 0.0)
        for j in range(len(by_z)):
            by_z[j] += by_own * axes[i, j]
    return value, by_z
