"""The time grid that one site or several are cut on: the step, and where each segment starts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers
from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly.merge import Power
from bayes_windsde.data.assembly.mornings import by_deadline, now
from bayes_windsde.data.assembly.steps import Forecast, commonest
from bayes_windsde.data.assembly.windows import Windows, by_clock, by_issue, latest
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.text import counted, duration, listing, option, quote
from bayes_windsde.errors import DataError


@dataclass(frozen=True)
class Grid:
    """Points lie `phase` seconds past the multiples of `step`. `issues` has the times of the windows' issues."""

    step: int
    phase: int
    windows: Windows
    issues: Integers
    length: int


def find_grid(sites: Mapping[str, Power], options: Options, predicting: bool, source: str) -> Grid:
    # With a deadline, the morning's grid is the backtest's.
    step, phase = _common_step(sites, predicting and options.deadline is None, source)
    if options.length % step or options.length < step:
        example = duration(max(1, round(options.length / step)) * step).replace(" ", "")
        raise DataError(
            f"{source}: the step of {duration(step)} does not divide a segment of {duration(options.length)}. "
            f"If that step is right, give a multiple of it, such as {option('length', example)}."
        )
    if step >= DAY_SECONDS and options.length == DAY_SECONDS:
        raise DataError(
            f"{source} has one value a day, and the model needs several. Export it at a step of an hour or less. "
            f"If the time of day has its own column, give both columns as {option('time')}."
        )
    powers = list(sites.values())
    forecast, clock = _pooled([power.forecast for power in powers]), powers[0].clock
    measured = np.concatenate([power.observed.index for power in powers])
    if options.deadline is not None:
        windows = by_deadline(forecast.time, measured, forecast.issues, options, clock).aligned(step, phase)
        if not predicting:
            return Grid(step, phase, windows, forecast.issues, options.length)
        # Where the morning at hand has 25 hours, every segment gets room for them, so that its paths are unbroken.
        length = max([options.length, *(windows.end - windows.start)[-1:].tolist()])
        return Grid(step, phase, windows.divided(length), forecast.issues, length)
    if forecast.issues.any():
        windows = by_issue(forecast, options, clock, predicting, source)
    else:
        windows = by_clock(np.r_[forecast.time, measured], options, clock)
    if (moment := now(options, clock)) is not None:
        windows = windows[windows.start <= moment + DAY_SECONDS]
    windows = windows.aligned(step, phase)
    if predicting:
        windows = windows.divided(options.length)
        # Each starts at its first forecast value, so that a partial day is padded at its end only.
        first = forecast.first_from(windows.issue, windows.start)
        covered = ~np.isnan(forecast.at(windows.issue, windows.start).values)
        windows = replace(windows, start=np.where(covered, windows.start, first)).aligned(step, phase)
        windows = windows[windows.start < windows.end]
    return Grid(step, phase, windows, forecast.issues, options.length)


def _leading(power: Power, predicting: bool) -> tuple[int, Integers, bool]:
    """Return the step and the stamps that set a site's grid, and whether they are the measurements'.

    They are the forecast's where nothing is measured, or where bands need its finer step.
    """
    measured, own = power.observed.index.to_numpy(), power.forecast.step
    if power.observed_step and len(measured) and not (predicting and own < power.observed_step):
        return power.observed_step, measured, True
    return own, power.forecast.time, False


def _common_step(sites: Mapping[str, Power], predicting: bool, source: str) -> tuple[int, int]:
    """Measurements are never resampled, so those of all sites must agree. A forecast can follow a finer step."""
    leads = {name: _leading(power, predicting) for name, power in sites.items()}
    binding = [] if predicting else [name for name, (_, _, measured) in leads.items() if measured]
    finest = min(binding or leads, key=lambda name: leads[name][0])
    step, phase = leads[finest][0], commonest(leads[finest][1] % leads[finest][0])
    for name in binding or leads:
        own, time, _ = leads[name]
        if own % step or (binding and own != step):
            fault = f"has a step of {duration(own)}, and {quote(finest)} one of {duration(step)}"
        elif apart := (commonest(time % step) - phase) % step:
            fault = f"has its times {duration(apart)} after those of {quote(finest)}"
        else:
            continue
        raise DataError(f"{source}: the site {quote(name)} {fault}. Resample them to one grid, or read them apart.")
    return step, phase


def _pooled(forecasts: list[Forecast]) -> Forecast:
    """Return a forecast that has a value wherever one of these has."""
    if len(forecasts) == 1:
        return forecasts[0]
    forecasts = [one for one in forecasts if one.issues.any()] or forecasts
    slots = pd.concat(pd.DataFrame({"issued": one.issues[one.issue], "time": one.time}) for one in forecasts)
    issued, time = slots.drop_duplicates().sort_values(["issued", "time"]).to_numpy().T
    return Forecast(issued, time, np.zeros(len(time)), max(one.step for one in forecasts))


def windows_of(power: Power, grid: Grid, options: Options, predicting: bool, log: Log) -> Windows:
    """Return the grid's windows in which a site has data, with its own issues, and count what they leave out."""
    _count_off_grid(power, grid, predicting and options.deadline is None, log)
    forecast, windows = power.forecast, grid.windows
    if windows.deadline is not None:
        if not predicting:
            _count_clock_changes(power, windows, grid.step, options.length, log)
        return windows
    if forecast.issues.any():
        issue = pd.Index(forecast.issues).get_indexer(grid.issues[windows.issue])
        issue[issue < 0] = latest(windows[issue < 0], forecast, options.length).issue
        windows = replace(windows, issue=issue)[issue >= 0]
        _count_unused(power, windows, options, predicting, log)
        return windows
    time = np.sort(np.r_[forecast.time, power.observed.index], kind="stable")
    held = np.searchsorted(time, windows.end) > np.searchsorted(time, windows.start - grid.step, "right")
    held |= ~np.isnan(forecast.at(np.zeros_like(windows.start), windows.start).values)
    windows = replace(windows, issue=np.zeros_like(windows.issue))[held]
    if not predicting:
        _count_clock_changes(power, windows, grid.step, options.length, log)
    return windows


def _count_off_grid(power: Power, grid: Grid, predicting: bool, log: Log) -> None:
    _, leading, measured = _leading(power, predicting)
    series = {"measurement": power.observed.index.to_numpy()} | ({} if measured else {"forecast value": leading})
    for what, stamps in series.items():
        if not (off := stamps % grid.step != grid.phase).any():
            continue
        first = power.clock.show(stamps[off][0])
        text = f"{counted(off.sum(), what)} off the grid of {duration(grid.step)} (first: {first})"
        if measured == (what == "measurement") and off.mean() > 0.2:
            raise DataError(f"{log.source} has no regular step: {text}. Resample it to one step.")
        log.add("dropped", off.sum(), f"{text}.")
    if (own := power.forecast.step) < grid.step:
        how = "taken at the measurements' times" if grid.step % own else "averaged over each measurement's interval"
        log.add("info", 1, f"The forecast has a step of {duration(own)}; it is {how}.")


def _count_clock_changes(power: Power, windows: Windows, step: int, length: int, log: Log) -> None:
    span = windows.end - windows.start
    if (long := span > length).any():
        lost, days = (span[long] - length).sum() // step, listing(power.clock.dates(windows.start[long]))
        log.add("dropped", lost, f"{counted(lost, 'step')} in the extra hour as the clocks go back ({days}).")
    if (short := span < length).any():
        days = listing(power.clock.dates(windows.start[short]))
        log.add("info", short.sum(), f"The clocks go forward on {days}: the segment ends early and is padded.")


def _count_unused(power: Power, windows: Windows, options: Options, predicting: bool, log: Log) -> None:
    forecast, measured = power.forecast, power.observed.index.to_numpy()
    if not len(windows.start):
        raise DataError(f"{log.source}: no issue of its forecast fits the segments of the other sites. Read it apart.")
    unused = len(forecast.issues) - len(np.unique(windows.issue))
    days = f" For calendar days, each with the newest run that came in time, give {option('deadline', '10:00')}."
    text = f"{counted(unused, 'issue')} of the forecast, as each segment takes one issue."
    log.add("dropped", unused, text + days * (options.day_start is None))
    end = np.minimum(windows.end, windows.start + options.length)
    at = np.searchsorted(windows.start, forecast.time, "right") - 1
    before = np.maximum(at - 1, 0)
    used = (at >= 0) & (forecast.issue == windows.issue[at]) & (forecast.time <= end[at])
    used |= (at > 0) & (forecast.issue == windows.issue[before]) & (forecast.time == end[before])
    lost = len(np.setdiff1d(forecast.time, forecast.time[used]))
    text = f"{counted((~used).sum(), 'forecast value')} outside the segments that take their issue"
    log.add("dropped" if lost else "info", (~used).sum(), f"{text}. That leaves {counted(lost, 'time')} with none.")
    if predicting:
        return
    at = np.searchsorted(windows.start, measured, "right") - 1
    outside = ((at < 0) | (measured > end[at])).sum()
    log.add("dropped", outside, f"{counted(outside, 'measurement')} outside the segments that the issues give.")
