"""The sun's ceiling, learned from the forecast and from what was measured by the deadline. It needs no coordinates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY, Duration
from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.grids import instants, nanoseconds
from bayes_windsde.data.known import Past, deadlines

if TYPE_CHECKING:
    from bayes_windsde.data.segments import Segments

MEMORY = 21 * DAY
"""Long enough to hold a clear day, and short enough to follow the seasons."""

_HEADROOM, _SPARE, _DARK = 1.15, 0.01, 0.001


def _forecast(data: "Segments") -> Floats:
    """For the whole plant."""
    if data.available is None or not data.forecast_derated:
        return data.forecast
    return data.forecast / np.where(data.available > 0.1, data.available, np.nan)


def _brightness(data: "Segments") -> tuple[Mask, Floats]:
    observed = data.observed
    if data.available is not None:
        observed = observed / np.where(data.available > 0.1, data.available, np.nan)
    rows = np.stack([observed, _forecast(data)], axis=-1)
    speaks = ~np.isnan(rows).all(axis=-1)
    return speaks, rows[speaks]


def sun_ceiling(data: "Segments", sources: Sequence["Segments"], notice: Duration | None = None) -> Floats:
    """The highest forecast or measurement at each time of day within `MEMORY`, with room to spare; 0 at night.

    Times of day are in UTC where there is a zone, since the sun ignores clock changes.
    """
    assert data.start is not None
    slots, step = -(-DAY // data.step), data.step.value
    own, sun = instants(data) % DAY.value // step, np.nan_to_num(_forecast(data))
    recalled = Past.of(data, sources, notice).recall(_brightness, nanoseconds(data.start) - MEMORY.value)
    for i, (times, rows) in enumerate(recalled):
        highest, lit = np.zeros(slots), np.zeros(slots, bool)
        np.fmax.at(highest, own[i], sun[i])
        lit[highest > _DARK] = True
        if len(times):
            slot = times % DAY.value // step
            np.fmax.at(highest, slot, np.fmax(*rows.T))
            # A meter's stray readings do not make it day.
            lit |= np.bincount(slot, rows[:, 1] > _DARK, slots) > 0
            lit |= np.bincount(slot, rows[:, 0] > 5 * _DARK, slots) > 0.5 * np.bincount(slot, minlength=slots)
        sun[i] = np.where(lit, np.minimum(_HEADROOM * highest + _SPARE, 1), 0)[own[i]]
    return sun


def relit[S: Segments](data: S, sources: Sequence["Segments"], notice: Duration | None) -> S:
    """With the ceiling that these sources give too. The one that it was read with stands, if it was known in time."""
    if data.sun is None or data.start is None:
        return data
    timely = (deadlines(data, notice) >= deadlines(data))[:, None]
    return replace(data, sun=np.maximum(sun_ceiling(data, sources, notice), data.sun * timely))


def from_forecast_alone(data: "Segments") -> list[str]:
    """The warning if even the last segment's ceiling has learned nothing from earlier days."""
    if data.sun is None or not data.sun[-1].any() or not np.array_equal(data.sun[-1:], sun_ceiling(data[-1], [])):
        return []
    text = "The sun's ceiling comes from this forecast alone, so on a cloudy day the bands may end too low."
    return [f"{text} Give the last weeks as history."]


def looks_solar(time: np.ndarray, forecast: Floats) -> bool:
    """Whether, day after day, the same four hours or more have no output and others have much. `time` is in seconds."""
    there = ~np.isnan(forecast)
    by_hour = pd.Series(forecast[there]).groupby(time[there] // 3600 % 24)
    if by_hour.ngroups < 24 or np.ptp(time[there]) < 3 * 86_400:
        return False
    peaks = by_hour.quantile(0.98)
    return bool((peaks < 0.01 * peaks.max()).sum() >= 4)
