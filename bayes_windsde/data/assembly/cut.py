"""Series in time are cut into segments on one grid."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.account import Log, Reading
from bayes_windsde.data.assembly import checks, exclude
from bayes_windsde.data.assembly.alignment import check_alignment
from bayes_windsde.data.assembly.grid import Grid, windows_of
from bayes_windsde.data.assembly.merge import Power
from bayes_windsde.data.assembly.scale import check_scale
from bayes_windsde.data.assembly.windows import Windows
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.text import counted, duration, listing, option
from bayes_windsde.errors import DataError


class Cut(NamedTuple):
    """The fields of `Segments`, in their order."""

    observed: Floats
    forecast: Floats
    step: pd.Timedelta
    start: pd.DatetimeIndex
    capacity: Floats | None
    unit: str
    reading: Reading


def cut(power: Power, grid: Grid, dates: list[exclude.Span], options: Options, predicting: bool, log: Log) -> Cut:
    step, windows = grid.step, windows_of(power, grid, options, predicting, log)
    points = options.length // step + 1
    within(len(windows.start) * points, "points", f"{log.source}, on a grid of {duration(step)},")
    time = windows.start[:, None] + step * np.arange(points)
    # Points past a window's end belong to the next one: on a 23-hour day they stay empty.
    real = time <= windows.end[:, None]
    forecast, between = power.forecast.at(windows.issue[:, None], time)
    observed = power.observed.reindex(time.ravel()).to_numpy().reshape(time.shape)
    forecast, observed = np.where(real, forecast, np.nan), np.where(real, observed, np.nan)

    kept = _usable(windows, observed, forecast, power, step, predicting, log)
    if dates:
        kept[kept] = ~exclude.by_date(windows[kept], dates, options.length, power.clock, log)
    if power.flags is not None and kept.any():
        kept[kept] = ~exclude.by_flag(windows[kept], power.flags, power.forecast.issues, log)
    if not kept.any():
        raise DataError(f"{log.source}: every segment is excluded. Check {option('exclude')}.")
    windows, time, real = windows[kept], time[kept], real[kept]
    observed, forecast = observed[kept], forecast[kept]
    if len(power.observed) and np.isnan(observed).all() and not predicting:
        raise DataError(
            f"{log.source}: the measurements and the forecast have no time in common. Give both for the same period."
        )

    if filled := (between[kept] & real).sum():
        text = f"The forecast is coarser than the step of {duration(step)}"
        log.add("interpolated", filled, f"{text}: {counted(filled, 'point')} lie on lines between its values.")
    check_scale(observed, forecast, power.capacity is not None, (~np.isnan(forecast)).sum() * step / DAY_SECONDS, log)
    checks.count_gaps(observed, forecast, real, step, log)
    if not predicting:
        checks.find_suspects(observed, forecast, power.clock.dates(windows.start), step, log)
    checks.judge_match(observed, forecast, step, log)
    check_alignment(observed, forecast, step, power, options.stamps, log)
    partial = windows[windows.start > windows.opening]
    late = {str(np.datetime64(int(s), "s")): int(s - o) for s, o in zip(partial.start, partial.opening, strict=True)}
    return Cut(
        observed,
        forecast,
        pd.Timedelta(seconds=step),
        power.clock.index(windows.start),
        None if power.capacity is None else power.capacity.at(np.maximum(time, power.capacity.first)),
        power.unit,
        Reading(log.source, log.settled, tuple(dict.fromkeys(log.notes)), len(forecast), late),
    )


def _usable(
    windows: Windows,
    observed: Floats,
    forecast: Floats,
    power: Power,
    step: int,
    predicting: bool,
    log: Log,
) -> Mask:
    """Mark the segments with a forecast at both ends of some step. For bands, one value will do."""
    has = ~np.isnan(forecast)
    kept = (has[:, 1:] & has[:, :-1]).any(axis=1)
    # The last row of a file often only closes the day before.
    reach = np.minimum(windows.end, windows.start + step * (has.shape[1] - 1))
    closing = np.r_[False, kept[:-1] & (windows.start[1:] == reach[:-1])]
    own = (has | ~np.isnan(observed))[:, 1:].any(axis=1) | ~closing
    if predicting:
        kept |= has[:, 1:].any(axis=1) | (has[:, 0] & ~closing)
    if not kept.any():
        raise DataError(
            f"{log.source}: no segment has a forecast at two neighbouring times of the "
            f"{duration(step)} grid. "
            f"Check {option('forecast')} and {option('time')}."
        )
    if (lost := ~kept & own).any() and not predicting:
        days = listing(dict.fromkeys(power.clock.dates(windows.start[lost])))
        log.add("dropped", lost.sum(), f"{counted(lost.sum(), 'segment')} with no usable forecast: {days}.")
    return kept
