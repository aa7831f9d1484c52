"""The (segments, points) arrays of a `Segments`, for code that treats them all alike."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers, Mask

if TYPE_CHECKING:
    from bayes_windsde.data.segments import Segments


class Input(NamedTuple):
    """A series beside the forecast. `kind` is the keyword of `read` that named it; a quantile's name is its level."""

    kind: Literal["other_forecasts", "weather", "direction", "provider_quantiles"]
    name: str


FIELDS = {
    "observed": np.float64(np.nan),
    "forecast": np.float64(np.nan),
    "capacity": np.float64(np.nan),
    "issued": np.datetime64("NaT", "ns"),
    "available": np.float64(1),
    "sun": np.float64(0),
    "curtailed": np.False_,
}
"""Each field that is a grid, and the value that it has where nothing is known."""

type Grids = dict[str | Input, np.ndarray]


def grids(data: "Segments") -> Grids:
    own: Grids = {name: grid for name in FIELDS if (grid := getattr(data, name)) is not None}
    return own | dict(data.inputs)


def blank(key: str | Input) -> np.generic:
    return np.float64(np.nan) if isinstance(key, Input) else FIELDS[key]


def as_fields(arrays: Mapping[str | Input, np.ndarray]) -> dict[str, Any]:
    """Keywords of `Segments`, with None for each grid that is absent."""
    inputs = {key: grid for key, grid in arrays.items() if isinstance(key, Input)}
    return {name: arrays.get(name) for name in FIELDS} | {"inputs": inputs}


def changed[S: Segments](data: S, change: Callable[[str | Input, np.ndarray], np.ndarray], **others: Any) -> S:
    """`data` with every grid changed."""
    return replace(data, **as_fields({key: change(key, grid) for key, grid in grids(data).items()}), **others)


def length_of(data: "Segments") -> pd.Timedelta:
    return (data.forecast.shape[1] - 1) * data.step


def nanoseconds(moments: pd.DatetimeIndex) -> Integers:
    """Since 1970 in UTC, or on the written clock where there is no zone."""
    return moments.as_unit("ns").asi8


def instants(data: "Segments") -> Integers:
    """The (segments, points) time stamps in nanoseconds."""
    assert data.start is not None
    return nanoseconds(data.start)[:, None] + np.arange(data.forecast.shape[1]) * data.step.value


def day_starts(data: "Segments") -> pd.DatetimeIndex:
    """When each segment's day began. That is before its start for a 25th hour, or a file's partial first day."""
    assert data.start is not None
    if not data.reading.late:
        return data.start
    return data.start - pd.TimedeltaIndex([data.reading.lateness(start) for start in data.start])


def _lateness(data: "Segments") -> Integers:
    return (
        np.zeros(len(data), np.int64) if data.start is None else nanoseconds(data.start) - nanoseconds(day_starts(data))
    )


def hours_into_day(data: "Segments") -> Floats:
    """(segments, points): the hours since the segment's day began."""
    return (_lateness(data)[:, None] + np.arange(data.forecast.shape[1]) * data.step.value) / 3.6e12


def lead_days(data: "Segments") -> Integers:
    """(segments, points): 1 on a segment's first local day, 2 on its second. The closing point counts with the last."""
    hours = hours_into_day(data)
    if data.start is not None and data.start.tz is not None:
        moments = pd.DatetimeIndex(instants(data).ravel(), tz="UTC").tz_convert(data.start.tz)
        wall, begun = (nanoseconds(some.tz_localize(None)) for some in (moments, day_starts(data)))
        hours = (wall.reshape(hours.shape) - begun[:, None]) / 3.6e12
    days = max(1, -((pd.Timedelta(hours=1) - length_of(data)) // pd.Timedelta(days=1)))
    return np.clip(1 + hours // 24, 1, days).astype(np.int64)


def on_whole_days[S: Segments](data: S) -> S:
    """With each segment that starts part way through its day moved to its place in that day, as `read` has it."""
    shifts = _lateness(data) // data.step.value
    shifts[shifts >= data.forecast.shape[1] - 1] = 0  # a 25th hour has no such place
    if data.start is None or not shifts.any():
        return data
    source = np.arange(data.forecast.shape[1]) - shifts[:, None]
    return changed(
        data,
        lambda key, grid: np.where(source >= 0, np.take_along_axis(grid, np.maximum(source, 0), axis=1), blank(key)),
        start=data.start - pd.TimedeltaIndex(shifts * data.step),
    )


def silent(other: Floats, forecast: Floats) -> Mask:
    """The segments in which another provider gives next to nothing beside a real forecast, as a dead feed does."""
    there = ~np.isnan(other + forecast)
    own, main = (np.where(there, grid, 0).sum(axis=1) for grid in (other, forecast))
    return (own < 0.02 * main) & (main > 0.05 * there.sum(axis=1))
