"""Recent errors: how the forecast has lately been off, beyond what was usual on the training days.

They are a few exponentially weighted means of those surprises, as known at a segment's deadline. Saved fits depend
on these formulas, as they do on those of `terms`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bayes_windsde._checks import DAY, HOUR
from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data import known
from bayes_windsde.data.grids import day_starts, nanoseconds
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference import overlap
from bayes_windsde.processes.inputs import Target, angle, learn_inputs
from bayes_windsde.processes.latent.terms import Regressors, Terms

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
"""The term that each column of the recent errors belongs to."""

_DAYS = np.array([mean.days for mean in MEANS.values()])
_DOUBT = 0.1 / np.array([mean.bins for mean in MEANS.values()])[OWNER]
"""The weight of "no surprise" in each column, where a whole history has weight 1."""

REACH = 5 * _DAYS.max() * DAY


class RecentErrors(NamedTuple):
    """The (segments, columns) means, and the (segments, terms) weight of the measurements in them."""

    means: Floats
    weights: Floats


def bins(level: Floats, clock: Floats) -> Floats:
    """How much each point belongs to each column of the recent errors, along a last axis."""

    def shares(name: str, count: int) -> Floats:
        if name == "recent_at_level":
            distance = level[..., None] * (count - 1) - np.arange(count)
        else:
            distance = (clock[..., None] * count - np.arange(count) + count / 2) % count - count / 2
        return np.maximum(0, 1 - np.abs(distance)) if count > 1 else np.ones_like(distance)

    return np.concatenate([shares(name, mean.bins) for name, mean in MEANS.items()], axis=-1)


def loadings(terms: Terms) -> Floats:
    """What each column counts for at each point. The last hours' error fades through the segment."""
    weights = bins(terms.level, terms.clock)
    weights[..., 0] *= np.exp(-2 * terms.days)
    return weights


def hourly(data: Segments) -> tuple[Integers, float]:
    """The first measured point in each hour of a segment (or a missing one), and the hours that it stands for."""
    stride, measured = max(1, round(HOUR / data.step)), ~np.isnan(data.observed + data.forecast)[:, :-1]
    padded = np.pad(measured, ((0, 0), (0, -measured.shape[1] % stride))).reshape(len(data), -1, stride)
    return padded.argmax(axis=2) + stride * np.arange(padded.shape[1]), stride * (data.step / HOUR)


def _error(data: Segments, terms: Terms) -> Floats:
    """Of the angle. A curtailed measurement does not tell it."""
    error = angle(data.observed) - terms.offsets["centre"] + 0 * data.forecast
    return error if data.curtailed is None else np.where(data.curtailed, np.nan, error)


@dataclass(frozen=True)
class UsualErrors:
    """The training days' error and its size: plain ridge regressions on the centre's and the scale's terms.

    Attributes
    ----------
    notice
        In hours, how long before a day the recent errors end: at the deadline, but at least 12 hours. Later
        measurements reach a prediction through the filter, which suits short lead times better.
    """

    regressors: Regressors
    error: Sequence[float]
    size: Sequence[float]
    mean_size: float
    notice: float

    @classmethod
    def learn(cls, data: Segments) -> Self:
        repeats = HOURS_APART * (HOUR / data.step) / overlap.weights(data).mean()
        regressors = Regressors.of(data, repeats)
        usual, targets = cls._regressed(data, regressors, repeats)
        if inputs := learn_inputs(data, targets, repeats):
            usual = cls._regressed(data, replace(regressors, inputs=inputs), repeats)[0]
        return usual

    @classmethod
    def _regressed(cls, data: Segments, regressors: Regressors, repeats: float) -> tuple[Self, dict[str, Target]]:
        """With what the two regressions leave."""
        terms = regressors(data)
        error = _error(data, terms)
        used = ~np.isnan(error)

        def ridge(margin: str, y: Floats, variance: float) -> tuple[list[float], Target]:
            x = terms.matrices[margin][used]
            penalty = (variance + 1e-6) * repeats * np.eye(x.shape[1])
            coefficients = np.linalg.solve(x.T @ x + penalty, x.T @ y[used])
            return coefficients.tolist(), Target(terms.matrices[margin], y - terms.matrices[margin] @ coefficients)

        usual, centre = ridge("centre", error, float(error[used].var()))
        mean_size = float(np.abs(centre.values[used]).mean()) + 1e-6
        size, scale = ridge("scale", np.abs(centre.values) / mean_size - 1, 1.0)
        notice = max(known.usual_notice(data), known.NOTICE) / HOUR
        return cls(regressors, usual, size, mean_size, notice), {"centre": centre, "scale": scale}

    @classmethod
    def from_dict(cls, saved: Mapping) -> Self:
        """Format 2 has a clock in place of the regressors, and no notice."""
        regressors = Regressors.from_dict(saved.get("regressors", saved))
        return cls(regressors, saved["error"], saved["size"], saved["mean_size"], saved.get("notice", 12.0))

    def _surprises(self, data: Segments) -> tuple[Mask, Floats]:
        """For each measured hour, its weight in each column and what it says there."""
        terms, (points, hours) = self.regressors(data), hourly(data)
        error, speaks = _error(data, terms), np.zeros(data.forecast.shape, bool)
        np.put_along_axis(speaks, points, True, axis=1)
        speaks &= ~np.isnan(error)
        some = terms.at(speaks)
        error = error[speaks] - some.matrices["centre"] @ self.error
        usual_size = self.mean_size * np.maximum(1 + some.matrices["scale"] @ self.size, 0.2)
        said = {"centre": error, "scale": np.minimum(np.abs(error) / usual_size, 4) - 1}
        values = np.stack([said[mean.margin] for mean in MEANS.values()], axis=-1)[..., OWNER]
        return speaks, np.stack([bins(some.level, some.clock) * (hours / 24), values], axis=1)

    def ends(self, data: Segments) -> Integers:
        """When each segment's recent errors end at the latest, in nanoseconds."""
        return nanoseconds(day_starts(data)) - round(self.notice * HOUR.value)

    def recent(self, data: Segments, past: known.Past) -> RecentErrors:
        found = RecentErrors(np.zeros((len(data), len(OWNER))), np.zeros((len(data), len(MEANS))))
        if data.start is None or self.regressors.clock.opening is None:
            return found
        ends, since = self.ends(data), nanoseconds(day_starts(data)) - REACH.value
        for i, (times, rows) in enumerate(past.until(ends).recall(self._surprises, since)):
            if len(times):
                age = (ends[i] - times) / DAY.value
                weight = (np.exp(-age[:, None] / _DAYS) / _DAYS)[:, OWNER] * rows[:, 0]
                total = weight.sum(axis=0)
                found.means[i] = (weight * rows[:, 1]).sum(axis=0) / (total + _DOUBT)
                found.weights[i] = np.bincount(OWNER, total)
        return found
