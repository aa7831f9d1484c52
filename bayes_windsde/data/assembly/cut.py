"""Series in time are cut into segments on one grid."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.account import Log, Reading
from bayes_windsde.data.assembly import checks, exclude
from bayes_windsde.data.assembly.alignment import check_alignment
from bayes_windsde.data.assembly.beside import Beside, check_disguise
from bayes_windsde.data.assembly.grid import Grid, windows_of
from bayes_windsde.data.assembly.merge import Power
from bayes_windsde.data.assembly.mornings import now
from bayes_windsde.data.assembly.outage_tables import Site
from bayes_windsde.data.assembly.scale import check_scale
from bayes_windsde.data.assembly.timeline import Series
from bayes_windsde.data.assembly.windows import Windows
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.grids import Input
from bayes_windsde.data.known import NOTICE
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.text import counted, duration, listing, option
from bayes_windsde.errors import DataError

type Cut = dict[str, Any]
"""The fields of `Segments`."""


def cut(
    power: Power,
    extras: dict[Input | str, list[Series]],
    site: Site,
    grid: Grid,
    options: Options,
    predicting: bool,
    log: Log,
) -> Cut:
    step, windows = grid.step, windows_of(power, grid, options, predicting, log)
    points = grid.length // step + 1
    within(len(windows.start) * points, "points", f"{log.source}, on a grid of {duration(step)},")
    time = windows.start[:, None] + step * np.arange(points)
    # Points past a window's end belong to the next one: on a 23-hour day they stay empty.
    real = time <= windows.end[:, None]
    if windows.deadline is None:
        forecast, between, issued = power.forecast.at(windows.issue[:, None], time, step)
    else:
        forecast, between, issued = power.forecast.known(windows.deadline, time, step)
    observed = power.observed.reindex(time.ravel()).to_numpy().reshape(time.shape)
    forecast, observed = np.where(real, forecast, np.nan), np.where(real, observed, np.nan)

    if windows.deadline is None:
        kept = _usable(windows, observed, forecast, power, step, predicting, log)
    else:
        kept = _mornings(windows, observed, forecast, power, options, log)
    excluded = np.zeros_like(kept)
    excluded[kept] = _excluded(windows[kept], power, options, Log() if predicting else log)
    if not predicting and not (kept := kept & ~excluded).any():
        raise DataError(f"{log.source}: every segment is excluded. Check {option('exclude')}.")
    windows, time, real, issued = windows[kept], time[kept], real[kept], issued[kept]
    observed, forecast, excluded = observed[kept], forecast[kept], excluded[kept]
    if len(power.observed) and np.isnan(observed).all() and not predicting and options.as_of is None:
        raise DataError(
            f"{log.source}: the measurements and the forecast have no time in common. Give both for the same period."
        )
    if filled := (between[kept] & real).sum():
        text = f"The forecast is coarser than the step of {duration(step)}"
        log.add("interpolated", filled, f"{text}: {counted(filled, 'point')} lie on lines between its values.")

    capacity = None if power.capacity is None else power.capacity.at(np.maximum(time, power.capacity.first))
    if capacity is not None and power.metered and windows.deadline is not None:
        capacity, observed, forecast = _as_last_metered(capacity, observed, forecast, power, windows.deadline, log)
    scale = np.ones(time.shape) if capacity is None else capacity
    beside = Beside(extras, power, time, real, scale, _due(windows, issued, power, options), site, log)
    inputs, curtailed = beside.inputs(forecast), beside.curtailed(observed)
    available = beside.available(options, observed, forecast)
    if excluded.any():
        curtailed = (excluded[:, None] & ~np.isnan(observed)) | (False if curtailed is None else curtailed)

    checks.count_gaps(observed, forecast, real, step, log)
    # What outages and curtailment explain is no sign of a wrong unit, a stuck meter or a shifted clock.
    explained = (False if available is None else available < 1) | (False if curtailed is None else curtailed)
    free = np.where(explained, np.nan, observed)
    check_scale(free, forecast, capacity is not None, (~np.isnan(forecast)).sum() * step / DAY_SECONDS, log)
    if not predicting:
        checks.find_suspects(free, forecast, power.clock.dates(windows.start), step, log)
    checks.judge_match(free, forecast, time, bool(options.solar), log)
    check_alignment(free, forecast, step, power, options.stamps, log)
    check_disguise(inputs, free, forecast, log)

    partial = windows[windows.start > windows.opening]
    late = {str(np.datetime64(int(s), "s")): int(s - o) for s, o in zip(partial.start, partial.opening, strict=True)}
    dated = (issued != 0) & ~np.isnan(forecast)
    return {
        "observed": observed,
        "forecast": forecast,
        "step": pd.Timedelta(seconds=step),
        "start": power.clock.index(windows.start),
        "capacity": capacity,
        "unit": power.unit,
        "reading": Reading(log.source, log.settled, tuple(dict.fromkeys(log.notes)), len(forecast), late),
        "issued": np.where(dated, issued.astype("datetime64[s]"), np.datetime64("NaT", "s")) if dated.any() else None,
        "deadline": None if windows.deadline is None else power.clock.index(windows.deadline),
        "available": available,
        "forecast_derated": options.forecast_derated,
        "curtailed": curtailed,
        "inputs": inputs,
    }


def _due(windows: Windows, issued: Integers, power: Power, options: Options) -> Integers:
    """When other series must have been issued. Without a deadline, they may be as late as the forecast is."""
    if windows.deadline is not None:
        return windows.deadline
    due = np.maximum(windows.opening - int(NOTICE.total_seconds()), issued.max(axis=1))
    return np.minimum(due, now(options, power.clock) or due.max())


def _excluded(windows: Windows, power: Power, options: Options, log: Log) -> Mask:
    marked = np.zeros(len(windows.start), bool)
    if dates := exclude.dates_and_column(options.exclude)[0]:
        marked = exclude.by_date(windows, dates, options.length, power.clock, log)
    if power.flags is not None and not marked.all():
        marked[~marked] = exclude.by_flag(windows[~marked], power.flags, power.forecast.issues, log)
    return marked


def _as_last_metered(
    capacity: Floats, observed: Floats, forecast: Floats, power: Power, deadlines: Integers, log: Log
) -> tuple[Floats, Floats, Floats]:
    """Each segment in fractions of the capacity that stood beside its deadline's last measurement."""
    assert power.capacity is not None
    then = power.capacity.at(np.maximum(deadlines - 1, power.capacity.first))[:, None] * np.ones_like(capacity)
    observed, forecast = observed * (capacity / then), forecast * (capacity / then)
    over = (observed > 1).sum() + (forecast > 1).sum()
    log.add("clipped", over, f"{counted(over, 'value')} above the capacity that was known at the deadline, set to it.")
    return then, np.minimum(observed, 1), np.minimum(forecast, 1)


def _mornings(windows: Windows, observed: Floats, forecast: Floats, power: Power, options: Options, log: Log) -> Mask:
    """Every morning from the first with a timely run to the last, or to that of `as_of`."""
    assert windows.deadline is not None
    # A file's last row often only closes the day before, and a run's first may only close this one.
    timely = ~np.isnan(forecast[:, 1:-1] if forecast.shape[1] > 2 else forecast).all(axis=1)
    if not timely.any():
        raise DataError(
            f"{log.source}: no run was issued by the deadline of a day that it covers. "
            f"Check {option('deadline')}, {option('issued')} and {option('tz')}."
        )
    kept = np.maximum.accumulate(timely)
    if options.as_of is None:
        kept &= np.maximum.accumulate(timely[::-1])[::-1]
    if not power.forecast.issues.any():
        log.add("info", 1, f"The forecast has no issue times ({option('issued')}), so it is taken to be timely.")
    reach = np.flatnonzero(~np.isnan(forecast).all(axis=0))[-1] * options.length // (forecast.shape[1] - 1)
    if reach <= options.length - DAY_SECONDS:
        text = (
            f"The runs known at the deadline reach only {duration(reach)} into a segment of {duration(options.length)}"
        )
        log.add("warning", 1, f"{text}, so the rest has no bands. Give longer runs, or a shorter {option('length')}.")
    measured = ~np.isnan(observed[:, 1:-1]).all(axis=1)
    for kind, which, fate in (("warning", kept & ~timely, "so no bands"), ("dropped", ~kept & measured, "left out")):
        days = list(dict.fromkeys(power.clock.dates(windows.opening[which])))
        text = (
            f"{counted(len(days), 'day')} with no forecast from a run issued by the deadline, {fate}: {listing(days)}."
        )
        log.add(kind, len(days), text)  # type: ignore[arg-type]
    return kept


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
