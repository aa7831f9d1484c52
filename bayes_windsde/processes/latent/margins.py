"""The law of the power at one point, and the four regressions that set it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.numerics.namespace import Namespace, Value
from bayes_windsde.processes.inputs import angle
from bayes_windsde.processes.latent.recent import MEANS, OWNER, loadings
from bayes_windsde.processes.latent.terms import SIZES, Terms

TERMS = {margin: (*own, *(k for k, mean in MEANS.items() if mean.margin == margin)) for margin, own in SIZES.items()}
"""The terms of a fit without lead times, a sun or further inputs."""

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)

AT_ZERO, BETWEEN, AT_CAPACITY, MISSING = 1.0, 0.0, -1.0, 2.0
"""A point's *side*. At a bound its score is only known to lie beyond the bound's: side * (u - bound) <= 0."""

_ON_BOUND = 1e-9


class Margins(NamedTuple):
    """The centre, the log of the scale, the skew and the log of the tail's lightness."""

    centre: Value
    scale: Value
    skew: Value
    tail: Value


def score(xp: Namespace, z: Value, margins: Margins) -> tuple[Value, Value]:
    """The normal score u of the angle z, and log du/dz."""
    y = (z - margins.centre) * xp.exp(-margins.scale)
    rise = xp.exp(xp.exp(margins.tail) * xp.arcsinh(y) - margins.skew)
    fall = 1.0 / rise
    cosh = 0.5 * (rise + fall)
    return 0.5 * (rise - fall), 0.5 * xp.log(cosh * cosh / (1.0 + y * y)) + margins.tail - margins.scale


def power(xp: Namespace, u: Value, margins: Margins) -> Value:
    """The inverse of `score`, censored and turned into a fraction of capacity."""
    rise = xp.exp((xp.arcsinh(u) + margins.skew) * xp.exp(-margins.tail))
    z = margins.centre + xp.exp(margins.scale) * (0.5 * (rise - 1.0 / rise))
    sine = xp.sin(xp.minimum(xp.maximum(z, 0.0), math.pi / 2))
    return xp.where(z < math.pi / 2, xp.minimum(sine * sine, 1.0), 1.0)


def widened(margins: Margins, variance: Floats) -> Floats:
    """The log of the scale at which the angle has this much more variance."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    _, scale, skew, tail = map(np.asarray, margins)
    shape = np.sinh((np.arcsinh(nodes)[:, None, None] + skew) * np.exp(-tail))
    mean, square = (np.average(shape**k, axis=0, weights=weights) for k in (1, 2))
    return 0.5 * np.log(np.exp(2 * scale) + variance / (square - mean**2))


def alone(xp: Namespace, u: Value, log_slope: Value, side: Value) -> Value:
    """The log density of a measured angle, or the log probability of a bound, whatever the other points did."""
    usual = log_slope - 0.5 * u * u - LOG_ROOT_TWO_PI
    return xp.patch(usual, xp.equal(xp.abs(side), 1.0), lambda: xp.log_ndtr(side * u))


class Measured(NamedTuple):
    """(segments, points) arrays: the angle (a harmless one where missing), the side, and log dz/dpower or 0."""

    z: Floats
    side: Floats
    log_slope: Floats


def measured(data: Segments) -> Measured:
    x = data.observed + 0 * data.forecast
    side = np.select([np.isnan(x), x < _ON_BOUND, x > 1 - _ON_BOUND], [MISSING, AT_ZERO, AT_CAPACITY], BETWEEN)
    if data.curtailed is not None:
        # The score of a curtailed measurement is a lower bound, as it is at capacity.
        side[data.curtailed & (side == BETWEEN)] = AT_CAPACITY
    inside = np.where(side == BETWEEN, x, 0.5)
    return Measured(angle(np.nan_to_num(x, nan=0.5)), side, -0.5 * np.log(4 * inside * (1 - inside)))


def expected_scores(u: Floats, side: Floats) -> Floats:
    """NaN where missing, and at a bound the mean of the scores beyond it."""
    beyond = -side * np.exp(-0.5 * u * u - LOG_ROOT_TWO_PI - log_ndtr(np.clip(side, -1, 1) * u))
    return np.clip(np.select([side == MISSING, np.abs(side) == 1], [np.nan, beyond], u), -5, 5)


class Design(NamedTuple):
    """By margin: the (segments, points) value when all coefficients are zero, and the terms along one more axis."""

    offsets: dict[str, Floats]
    matrices: dict[str, Floats]

    def __call__(self, values: Mapping[str, Value]) -> Margins:
        """The margins, for arrays or tensors of coefficients."""
        return Margins(*(self.offsets[name] + self.matrices[name] @ values[name] for name in Margins._fields))  # type: ignore[operator]

    def at(self, index: object) -> "Design":
        return Design(*({name: array[index] for name, array in part.items()} for part in self))  # type: ignore[call-overload]


def term_names(terms: Terms) -> dict[str, tuple[str, ...]]:
    """The columns of `design`, by margin."""
    return {k: (*own, *(name for name, mean in MEANS.items() if mean.margin == k)) for k, own in terms.names.items()}


def design(terms: Terms, recent_errors: Floats) -> Design:
    base, columns = dict(terms.offsets), {margin: [matrix] for margin, matrix in terms.matrices.items()}
    recalled = loadings(terms) * recent_errors[:, None]
    for k, mean in enumerate(MEANS.values()):
        term = recalled[..., k == OWNER].sum(axis=-1)
        base[mean.margin] = base[mean.margin] + mean.usual * term
        columns[mean.margin].append(mean.size * term[..., None])
    return Design(base, {margin: np.concatenate(parts, axis=-1) for margin, parts in columns.items()})
