"""Labels, units and time stamps for predictions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY, HOUR, spell
from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.grids import day_starts, instants, lead_days, length_of, nanoseconds
from bayes_windsde.data.segments import Segments
from bayes_windsde.evaluation.quantiles import edges


def scale(data: Segments) -> Floats:
    """What turns fractions of capacity into the input's unit."""
    return np.ones_like(data.forecast) if data.capacity is None else data.capacity


def unit(data: Segments) -> str:
    return data.unit or ("fraction of capacity" if (scale(data) == 1).all() else "unit of the input")


def offsets(data: Segments) -> pd.TimedeltaIndex:
    return pd.timedelta_range(pd.Timedelta(0), periods=data.forecast.shape[1], freq=data.step).as_unit("ns")


def coordinates(data: Segments, time: bool = True) -> dict[str, object]:
    """`time` counts from a segment's `start`. netCDF knows no zones, so a start with one is given in UTC."""
    coords: dict[str, object] = {"segment": np.arange(len(data))}
    if time:
        coords["time"] = offsets(data).to_numpy()
    if data.start is not None:
        naive = data.start if data.start.tz is None else data.start.tz_convert(None)
        attrs = {} if data.start.tz is None else {"clock": "UTC", "local_zone": str(data.start.tz)}
        coords["start"] = ("segment", naive.as_unit("ns").to_numpy(), attrs)
    return coords


def stamps(data: Segments) -> pd.Index:
    """The time of every point, segment after segment; the time into the segment if there are no stamps."""
    into = pd.TimedeltaIndex(np.tile(offsets(data), len(data)))
    return into if data.start is None else data.start.repeat(data.forecast.shape[1]) + into


def wall(times: pd.DatetimeIndex) -> Integers:
    """What the local clock shows, in nanoseconds."""
    return nanoseconds(times.tz_localize(None))


def _unshared(data: Segments) -> Mask:
    """The points with a forecast, but not a segment's last if the next opens with it."""
    keep = ~np.isnan(data.forecast)
    if data.start is not None:
        times = instants(data)
        rows, last = np.arange(len(data) - 1), keep.shape[1] - 1 - keep[:-1, ::-1].argmax(axis=1)
        keep[rows, last] &= ~((times[rows, last] == times[1:, 0]) & keep[1:, 0])
    return keep


def own_points(data: Segments) -> Mask:
    """The points with a forecast that start an interval of their segment. The closing point starts the next day."""
    own = _unshared(data)
    if data.start is None:
        return own & (offsets(data) < length_of(data))
    times, opening, length = instants(data), day_starts(data), length_of(data).value
    if data.deadline is not None and length > DAY.value and length % DAY.value <= HOUR.value:
        length -= length % DAY.value  # the room for a 25th hour, which the local clock accounts for
    over = times - nanoseconds(opening)[:, None] >= length
    over_by_clock = wall(pd.DatetimeIndex(stamps(data))).reshape(own.shape) - wall(opening)[:, None] >= length
    # A 23-hour day has nothing after its closing point; a segment that goes on does not follow the local clock.
    by_clock = (over_by_clock & ~np.isnan(data.forecast)).sum(axis=1) <= 1
    own &= ~np.where(by_clock[:, None], over_by_clock, over)
    # The last point of a 25-hour day is its own, unless a segment starts there.
    own[:, -1] &= ~np.isin(times[:, -1], times[:, 0])
    return own


def wanted(data: Segments) -> Mask:
    """The points that get a row: those with a forecast, but not a closing point that another segment gives."""
    keep = _unshared(data)
    if data.deadline is not None:
        own, times = own_points(data), instants(data)
        keep &= own | ~np.isin(times, times[own])
    return keep


def path_names(count: int) -> pd.Index:
    return pd.Index([f"path_{k}" for k in range(count)])


def extent(data: Segments, count: int) -> str:
    return f"{count:,} of {spell(length_of(data))}, in steps of {spell(data.step)}"


def period(sites: Sequence[Segments]) -> str:
    """From the first time with a forecast to the last."""
    times = [stamps(data)[np.isfinite(data.forecast).ravel()] for data in sites]
    return f"{min(own.min() for own in times):%Y-%m-%d %H:%M} to {max(own.max() for own in times):%Y-%m-%d %H:%M}"


def band_columns(levels: Sequence[float]) -> dict[str, float]:
    """The columns of a table of bands, and the probability under each."""
    names = ["median", *(f"{edge}_{100 * level:g}" for level in levels for edge in ("lower", "upper"))]
    return dict(zip(names, edges(levels), strict=True))


def quantile_columns(probs: Sequence[float]) -> dict[str, float]:
    return {f"q{100 * p:g}": p for p in probs}


def by_time(data: Segments, columns: dict[str, Floats]) -> pd.DataFrame:
    """(segments, points) fractions as columns in the input's unit, after the forecast and the measurement."""
    given = {"forecast": data.forecast, "observed": data.observed, "ceiling": data.ceiling} | columns
    frame = pd.DataFrame({name: (grid * scale(data)).ravel() for name, grid in given.items() if grid is not None})
    # Rounding undoes the last digit's noise from dividing by the capacity and multiplying again.
    frame = frame.round({"forecast": 10, "observed": 10})
    # Excluded days are marked as curtailed too, but they alone add no column.
    if data.curtailed is not None and ("curtailed" in data.reading.options or "exclude" not in data.reading.options):
        frame.insert(2, "curtailed", data.curtailed.ravel())
    if data.deadline is not None and length_of(data) > DAY:
        frame.insert(0, "lead_day", lead_days(data).ravel())
    frame.insert(0, "segment", np.arange(len(data)).repeat(data.forecast.shape[1]))
    return frame.set_index(stamps(data).rename("time"))[wanted(data).ravel()]
