"""Labels, units and time stamps for predictions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_windsde._checks import spell
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.evaluation.joining import length_of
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


def wanted(data: Segments) -> NDArray[np.bool_]:
    """The points that get a row: those with a forecast, but not a segment's last if the next opens with it."""
    keep = ~np.isnan(data.forecast)
    if data.start is not None:
        times = stamps(data).to_numpy("datetime64[ns]").reshape(keep.shape)
        rows, last = np.arange(len(data) - 1), keep.shape[1] - 1 - keep[:-1, ::-1].argmax(axis=1)
        keep[rows, last] &= ~((times[rows, last] == times[1:, 0]) & keep[1:, 0])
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
    everything = {"forecast": data.forecast, "observed": data.observed} | columns
    # Rounding undoes the last digit's noise from dividing by the capacity and multiplying again.
    frame = pd.DataFrame({name: (values * scale(data)).ravel() for name, values in everything.items()})
    frame = frame.round({"forecast": 10, "observed": 10})
    frame.insert(0, "segment", np.arange(len(data)).repeat(data.forecast.shape[1]))
    return frame.set_index(stamps(data).rename("time"))[wanted(data).ravel()]
