"""Series in time are cut into segments on one grid."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.assembly import checks, exclude
from bayes_windsde.data.assembly.merge import Power
from bayes_windsde.data.assembly.scale import check_scale
from bayes_windsde.data.assembly.steps import commonest
from bayes_windsde.data.assembly.windows import Windows, by_clock, by_issue
from bayes_windsde.data.assembly.zones import written
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.reading import Log, Reading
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


def cut(power: Power, dates: list[exclude.Span], options: Options, predicting: bool, log: Log) -> Cut:
    step, phase = _grid(power, options, predicting, log)
    windows = _windows(power, step, phase, options, predicting, log)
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
        checks.find_suspects(observed, forecast, _dates(windows.start, power), step, log)
    checks.judge_match(observed, forecast, step, log)
    return Cut(
        observed,
        forecast,
        pd.Timedelta(seconds=step),
        power.clock.index(windows.start),
        None if power.capacity is None else power.capacity.at(np.maximum(time, power.capacity.first)),
        power.unit,
        Reading(log.source, log.settled, tuple(dict.fromkeys(log.notes)), len(forecast)),
    )


def _dates(instants: Integers, power: Power) -> list[str]:
    return [written(wall)[:10] for wall in power.clock.wall(instants)]


def _grid(power: Power, options: Options, predicting: bool, log: Log) -> tuple[int, int]:
    """Return the step and its phase: the measurements', or the forecast's where bands need its finer one."""
    measured, own = power.observed.index.to_numpy(), power.forecast.step
    follow = power.observed_step is not None and len(measured) and not (predicting and own < power.observed_step)
    step = power.observed_step if follow and power.observed_step else own
    time = measured if follow else power.forecast.time
    if options.length % step or options.length < step:
        raise DataError(
            f"{log.source}: the step of {duration(step)} does not divide a segment of "
            f"{duration(options.length)}. "
            f"Check {option('time')}, or give a multiple of the step as {option('length')}."
        )
    if step >= DAY_SECONDS and options.length == DAY_SECONDS:
        raise DataError(
            f"{log.source} has one value a day, and the model needs several. If the time of day has its own "
            f"column, give both columns as {option('time')}."
        )
    phase = commonest(time % step)
    for what, stamps in {"measurement": measured, **({} if follow else {"forecast value": time})}.items():
        if not (off := stamps % step != phase).any():
            continue
        text = (
            f"{counted(off.sum(), what)} off the grid of {duration(step)} (first: {power.clock.show(stamps[off][0])})"
        )
        if stamps is time and off.mean() > 0.2:
            raise DataError(f"{log.source} has no regular step: {text}. Resample it to one step.")
        log.add("dropped", off.sum(), f"{text}.")
    if own < step:
        log.add("info", 1, f"The forecast has a step of {duration(own)}; it is taken at the measurements' times.")
    return step, phase


def _windows(power: Power, step: int, phase: int, options: Options, predicting: bool, log: Log) -> Windows:
    forecast, measured = power.forecast, power.observed.index.to_numpy()
    if forecast.issues.any():
        windows = by_issue(forecast, options, power.clock, predicting, log)
    else:
        windows = by_clock(np.r_[forecast.time, measured], options, power.clock)
    windows = windows.aligned(step, phase)
    if predicting:
        windows = windows.divided(options.length)
        # Each starts at its first forecast value, so that a partial day is padded at its end only.
        first = forecast.first_from(windows.issue, windows.start)
        covered = ~np.isnan(forecast.at(windows.issue, windows.start)[0])
        start = np.where(covered, windows.start, first)
        windows = Windows(start, windows.end, windows.issue).aligned(step, phase)
        return windows[windows.start < windows.end]
    span = windows.end - windows.start
    if not forecast.issues.any():
        if (long := span > options.length).any():
            text = f"{counted(lost := (span[long] - options.length).sum() // step, 'step')} in the extra hour"
            log.add(
                "dropped",
                lost,
                f"{text} as the clocks go back ({listing(_dates(windows.start[long], power))}).",
            )
        if (short := span < options.length).any():
            days = listing(_dates(windows.start[short], power))
            log.add("info", short.sum(), f"The clocks go forward on {days}: the segment ends early and is padded.")
        return windows
    at = np.searchsorted(windows.start, measured, "right") - 1
    outside = ((at < 0) | (measured > np.minimum(windows.end, windows.start + options.length)[at])).sum()
    log.add("dropped", outside, f"{counted(outside, 'measurement')} outside the segments that the issues give.")
    beyond = (span > options.length + forecast.step).sum()
    text = f"{counted(beyond, 'issue')} reach beyond {duration(options.length)}; that part is not used."
    log.add("info", beyond, text)
    return windows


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
        days = listing(dict.fromkeys(_dates(windows.start[lost], power)))
        log.add("dropped", lost.sum(), f"{counted(lost.sum(), 'segment')} with no usable forecast: {days}.")
    return kept
