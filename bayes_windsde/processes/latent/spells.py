"""The slowest part of the score: a spell of weather in which the forecast errs to one side for days.

The likelihood is ruled by single steps and cannot see it, so its share of the score's variance is matched to the
training days' covariance at lags of days. It is a moving average of one normal number for each calendar day. So it
runs on from one segment to the next, and a segment still gets the same paths in any company.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY, HOUR
from bayes_windsde._types import Floats
from bayes_windsde.data.grids import instants
from bayes_windsde.data.segments import Segments

_WIDTH = 1.5
"""The sd of the moving average's weights, in days. The correlation at a lag of d days is exp(-d² / 9)."""

_USUAL, _DOUBT, _MOST = 0.08, 60, 0.3
"""The share before the data speak, the days that this counts for, and the largest share."""


def spell_share(data: Segments, scores: Floats) -> float:
    """From the (segments, points) normal scores, NaN where there is none."""
    if data.start is None or not (there := ~np.isnan(scores)).any():
        return 0.0
    daily = pd.Series(scores[there]).groupby(instants(data)[there] // DAY.value).mean()
    lags = np.array([1, 2])
    products = np.array([(daily * daily.reindex(daily.index + lag).to_numpy()).to_numpy() for lag in lags])
    pairs = np.isfinite(products).sum(axis=1)
    expected = pairs @ np.exp(-(lags**2) / (4 * _WIDTH**2))
    share = (np.nansum(products) + 2 * _DOUBT * _USUAL) / (expected + 2 * _DOUBT)
    return float(np.clip(share, 0, _MOST))


def spell(days: Floats, normals: Callable[[int], Floats]) -> Floats:
    """(points, paths) of variance 1, at times in days. `normals` gives a calendar day's number for each path."""
    near = np.arange(int(days[0] - 3 * _WIDTH), int(days[-1] + 3 * _WIDTH) + 1)
    weights = np.exp(-0.5 * ((days[:, None] - near - 0.5) / _WIDTH) ** 2)
    return (weights / np.linalg.norm(weights, axis=1, keepdims=True)) @ np.array(
        [normals(day) for day in near.tolist()]
    )


def unfolding(share: float, since: Floats) -> Floats:
    """The share at these times after the last known measurement, which holds the spell so far."""
    return share * np.expm1(-np.maximum(since, 0) / (12 * HOUR / DAY)) ** 2
