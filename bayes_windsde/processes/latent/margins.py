"""The law of the power at one point, and the four regressions that set it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.numerics.namespace import Namespace, Value
from bayes_windsde.processes.latent.recent import MEANS, OWNER, loadings
from bayes_windsde.processes.latent.terms import SIZES, Terms, angle

TERMS = {margin: (*SIZES[margin], *(k for k, mean in MEANS.items() if mean.margin == margin)) for margin in SIZES}
USUAL_LOG_SCALE = -2.2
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
    inside = np.where(side == BETWEEN, x, 0.5)
    return Measured(angle(np.nan_to_num(x, nan=0.5)), side, -0.5 * np.log(4 * inside * (1 - inside)))


class Design(NamedTuple):
    """By margin: the (segments, points) value when all coefficients are zero, and the terms along one more axis."""

    offsets: dict[str, Floats]
    matrices: dict[str, Floats]

    def __call__(self, values: Mapping[str, Value]) -> Margins:
        """The margins, for arrays or tensors of coefficients."""
        return Margins(*(self.offsets[name] + self.matrices[name] @ values[name] for name in TERMS))  # type: ignore[operator]

    def at(self, index: object) -> "Design":
        return Design(*({name: array[index] for name, array in part.items()} for part in self))  # type: ignore[call-overload]


def offsets(terms: Terms, rows: int | slice = slice(None)) -> dict[str, Floats]:
    """Without recent errors or coefficients, the power lies about the smoothed forecast."""
    forecast = terms.forecast[rows]
    return {"centre": forecast, "scale": 0 * forecast + USUAL_LOG_SCALE, "skew": 0 * forecast, "tail": 0 * forecast}


def design(data: Segments, terms: Terms, recaps: Floats) -> Design:
    base, columns = offsets(terms), {margin: [terms.matrix(margin)] for margin in TERMS}
    recalled = loadings(terms, data.step) * recaps[:, None]
    for k, mean in enumerate(MEANS.values()):
        term = recalled[..., k == OWNER].sum(axis=-1)
        base[mean.margin] = base[mean.margin] + mean.usual * term
        columns[mean.margin].append(mean.size * term[..., None])
    return Design(base, {margin: np.concatenate(parts, axis=-1) for margin, parts in columns.items()})
