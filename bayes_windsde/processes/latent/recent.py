"""Recent errors: how the forecast has lately been off, beyond its habits on the training days.

A segment's *recap* is a few exponentially weighted means of those surprises, up to `LEAD` before its day begins.
Saved fits depend on these formulas, as they do on those of `terms`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY, HOUR
from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.segments import Segments
from bayes_windsde.evaluation.joining import openings
from bayes_windsde.processes.clock import Clock
from bayes_windsde.processes.latent.terms import Terms, angle, terms_of

LEAD = pd.Timedelta(hours=12)
"""The notice that the regressions are learned for. Later measurements reach a prediction through the filter."""

HOURS_APART = 10.0
"""Points this far apart count as independent when the margins are fitted."""


class Mean(NamedTuple):
    """One term: its margin, the days over which its weights fall by e, its bins, and its usual and large effects."""

    margin: str
    days: float
    bins: int
    usual: float
    size: float


MEANS = {
    "recent_6h": Mean("centre", 0.25, 1, 0.0, 0.25),
    "recent_2d": Mean("centre", 2.0, 1, 0.3, 0.17),
    "recent_at_level": Mean("centre", 12.0, 5, 0.3, 0.17),
    "recent_at_hour": Mean("centre", 15.0, 6, 0.3, 0.17),
    "recent_size_2d": Mean("scale", 2.0, 1, 0.0, 0.3),
    "recent_size_15d": Mean("scale", 15.0, 1, 0.0, 0.3),
}
OWNER = np.repeat(np.arange(len(MEANS)), [mean.bins for mean in MEANS.values()])
"""The term that each column of a recap belongs to."""

_DAYS = np.array([mean.days for mean in MEANS.values()])
_DOUBT = 0.1 / np.array([mean.bins for mean in MEANS.values()])[OWNER]
"""The weight of "no surprise" in each column, where a whole history has weight 1."""

REACH = 5 * _DAYS.max() * DAY


def bins(level: Floats, clock: Floats) -> Floats:
    """How much each point belongs to each column of a recap, along a last axis."""

    def shares(name: str, count: int) -> Floats:
        if name == "recent_at_level":
            distance = level[..., None] * (count - 1) - np.arange(count)
        else:
            distance = (clock[..., None] * count - np.arange(count) + count / 2) % count - count / 2
        return np.maximum(0, 1 - np.abs(distance)) if count > 1 else np.ones_like(distance)

    return np.concatenate([shares(name, mean.bins) for name, mean in MEANS.items()], axis=-1)


def loadings(terms: Terms, step: pd.Timedelta, rows: int | slice = slice(None)) -> Floats:
    """What each column of a recap counts for at each point. The last hours' error fades through the segment."""
    weights = bins(terms.level[rows], terms.clock[rows])
    weights[..., 0] *= np.exp(-2 * np.arange(weights.shape[-2]) * (step / DAY))
    return weights


def instants(data: Segments) -> Integers:
    """The (segments, points) time stamps in nanoseconds."""
    assert data.start is not None
    return data.start.as_unit("ns").asi8[:, None] + np.arange(data.forecast.shape[1]) * data.step.value


def hourly(data: Segments) -> tuple[Integers, float]:
    """The first measured point in each hour of a segment (or a missing one), and the hours that it stands for."""
    stride, measured = max(1, round(HOUR / data.step)), ~np.isnan(data.observed + data.forecast)[:, :-1]
    padded = np.pad(measured, ((0, 0), (0, -measured.shape[1] % stride))).reshape(len(data), -1, stride)
    return padded.argmax(axis=2) + stride * np.arange(padded.shape[1]), stride * (data.step / HOUR)


@dataclass(frozen=True)
class Habits:
    """The training days' usual error and its usual size: plain ridge regressions on the centre's and scale's terms."""

    clock: Clock
    error: Sequence[float]
    size: Sequence[float]
    mean_size: float

    @classmethod
    def learn(cls, data: Segments, clock: Clock, terms: Terms) -> Self:
        error = angle(data.observed) - terms.forecast + 0 * data.forecast
        used = ~np.isnan(error)

        def ridge(margin: str, y: Floats, variance: float) -> tuple[Floats, Floats]:
            x = terms.matrix(margin)[used]
            penalty = (variance + 1e-6) * HOURS_APART * (HOUR / data.step) * np.eye(x.shape[1])
            coefficients = np.linalg.solve(x.T @ x + penalty, x.T @ y)
            return coefficients, y - x @ coefficients

        usual, rest = ridge("centre", error[used], float(error[used].var()))
        mean_size = float(np.abs(rest).mean()) + 1e-6
        return cls(clock, usual.tolist(), ridge("scale", np.abs(rest) / mean_size - 1, 1.0)[0].tolist(), mean_size)

    def _surprises(self, data: Segments) -> tuple[Integers, Floats, Floats]:
        """For each measured hour: its time, its weight in each column, and what it says there."""
        terms, (points, hours) = terms_of(data, self.clock), hourly(data)
        at = np.arange(len(data))[:, None], points
        some = Terms(terms.forecast[at], terms.level[at], terms.clock[at], {k: v[at] for k, v in terms.values.items()})
        error = angle(data.observed[at]) + 0 * data.forecast[at] - some.forecast - some.matrix("centre") @ self.error
        usual_size = self.mean_size * np.maximum(1 + some.matrix("scale") @ self.size, 0.2)
        said = {"centre": error, "scale": np.minimum(np.abs(error) / usual_size, 4) - 1}
        values, used = np.stack([said[mean.margin] for mean in MEANS.values()], axis=-1)[..., OWNER], ~np.isnan(error)
        return instants(data)[at][used], bins(some.level, some.clock)[used] * (hours / 24), values[used]

    def recaps(self, data: Segments, sources: Sequence[Segments], notice: pd.Timedelta) -> tuple[Floats, Floats]:
        """The (segments, columns) recaps from the sources' measurements, and the (segments, terms) weight in them."""
        means, weights = np.zeros((len(data), len(OWNER))), np.zeros((len(data), len(MEANS)))
        if data.start is None or self.clock.opening is None:
            return means, weights
        starts = openings(data).as_unit("ns").asi8
        firsts, lasts = starts - REACH.value, starts - max(notice, LEAD).value
        near = [
            source[(at[:, -1] >= firsts.min()) & (at[:, 0] < lasts.max())]
            for source in sources
            for at in [instants(source)]
        ]
        if not (parts := [self._surprises(source) for source in near if len(source)]):
            return means, weights
        times, shares, values = (np.concatenate(part) for part in zip(*parts, strict=True))
        times, once = np.unique(times, return_index=True)
        shares, values = shares[once], values[once]
        for i, window in enumerate(map(slice, np.searchsorted(times, firsts), np.searchsorted(times, lasts))):
            age = (starts[i] - LEAD.value - times[window]) / DAY.value
            weight = (np.exp(-age[:, None] / _DAYS) / _DAYS)[:, OWNER] * shares[window]
            total = weight.sum(axis=0)
            means[i], weights[i] = (weight * values[window]).sum(axis=0) / (total + _DOUBT), np.bincount(OWNER, total)
        return means, weights
