"""Several providers' forecasts become one, by weights that start equal and follow the training days' errors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.data.grids import Input
from bayes_windsde.data.segments import Segments
from bayes_windsde.processes.inputs import forecast_angle, values_of

_DOUBT = 0.08
"""The prior sd of a weight. Providers take turns at being best, so weights near equal ones last better."""


class Provider(NamedTuple):
    """Another provider's part in the blend.

    Attributes
    ----------
    intercept, slope
        Its usual value, as a line in the main forecast. That stands in where it is missing.
    variance
        Of the blend's angle, between having the provider and its stand-in.
    """

    name: str
    weight: float
    intercept: float
    slope: float
    variance: float = 0.0

    def values(self, data: Segments) -> Floats:
        return values_of(Input("other_forecasts", self.name), data)

    def apart(self, data: Segments) -> Floats:
        """From the main forecast."""
        values = self.values(data)
        return np.where(np.isnan(values), self.intercept + self.slope * data.forecast, values) - data.forecast


def blended(data: Segments, providers: Sequence[Provider]) -> Segments:
    if not providers:
        return data
    return replace(data, forecast=np.clip(data.forecast + sum(one.weight * one.apart(data) for one in providers), 0, 1))


def lacking(data: Segments, providers: Sequence[Provider]) -> Floats:
    """The (segments, points) variance of the angle that missing providers add."""
    return sum((one.variance * np.isnan(one.values(data)) for one in providers), np.zeros(data.forecast.shape))


def learn_blend(data: Segments, repeats: float) -> list[Provider]:
    """`repeats` is how many neighbouring points say much the same."""
    used = ~np.isnan(data.observed + data.forecast) & (True if data.curtailed is None else ~data.curtailed)
    found = []
    for key in (key for key in data.inputs if key.kind == "other_forecasts"):
        there = used & ~np.isnan(values := values_of(key, data))
        if there.sum() >= 2 * repeats and np.ptp(values[there]) > 0:
            line = np.linalg.lstsq(np.vander(data.forecast[there], 2, increasing=True), values[there])[0]
            found.append(Provider(key.name, 0.0, *line.tolist()))
    if not found:
        return []
    # Biases are left to the regressions that follow.
    x, y = np.column_stack([one.apart(data)[used] for one in found]), (data.observed - data.forecast)[used]
    x, y, equal = x - x.mean(axis=0), y - y.mean(), 1 / (len(found) + 1)
    penalty = repeats * (np.var(y - x @ np.linalg.lstsq(x, y)[0]) + 1e-9) / _DOUBT**2
    weights = np.maximum(np.linalg.solve(x.T @ x + penalty * np.eye(len(found)), x.T @ y + penalty * equal), 0)
    found = [one._replace(weight=float(w / max(weights.sum(), 1))) for one, w in zip(found, weights, strict=True)]

    def variance(one: Provider) -> float:
        without = replace(data, inputs={key: grid for key, grid in data.inputs.items() if key.name != one.name})
        both = [forecast_angle(blended(some, found).forecast) for some in (data, without)]
        return float(np.mean((both[0] - both[1])[used & ~np.isnan(one.values(data))] ** 2))

    return [one._replace(variance=variance(one)) for one in found]
