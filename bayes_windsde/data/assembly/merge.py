"""The series of all files become one forecast, one run of measurements and their capacity."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers
from bayes_windsde.data.assembly import zones
from bayes_windsde.data.assembly.capacity import Capacity, given_capacity
from bayes_windsde.data.assembly.scale import fractions
from bayes_windsde.data.assembly.steps import Forecast, find_step, steadied
from bayes_windsde.data.assembly.timeline import Series
from bayes_windsde.data.assembly.windows import spans
from bayes_windsde.data.options import DAY_SECONDS, Options, named_zone
from bayes_windsde.data.parsing.units import factor, unit_in_name
from bayes_windsde.data.reading import Log
from bayes_windsde.data.text import ASK_ZONE, counted, duration, option, quote
from bayes_windsde.errors import DataError


@dataclass(frozen=True)
class Power:
    """Fractions of capacity by instant, before they are cut into segments."""

    observed: pd.Series
    observed_step: int | None
    forecast: Forecast
    flags: pd.DataFrame | None
    capacity: Capacity | None
    unit: str
    clock: zones.Clock


def combine(series: list[Series], clock: zones.Clock, options: Options, log: Log) -> Power:
    for one in series:
        one.frame["time"] = steadied(one.frame["time"].to_numpy(), log)
    observed = _gather(series, "observed", ["time"], clock)
    forecast = _ahead(_gather(series, "forecast", ["issued", "time"], clock), options, log)
    forecast_step = find_step(forecast["time"].to_numpy(), forecast["issued"].to_numpy())
    if forecast_step is None:
        raise DataError(
            f"{log.source}: the column {quote(log.settled['forecast'])} has fewer than two forecast values. "
            f"Check {option('forecast')} and the period of the export."
        )
    if observed.empty and "observed" in log.settled:
        log.add("warning", 1, f"The column {quote(log.settled['observed'])} holds no measurement.")
    observed_step = _measured_step(observed, series)
    step = observed_step or forecast_step
    units = {role: unit for one in series for role, unit in one.units.items() if unit}
    stated = units.get("observed") or units.get("forecast") or ""
    unit = stated if options.unit is None else unit_in_name(options.unit) or options.unit
    if (scale := factor(units.get("forecast", ""), forecast_step, stated, step)) != 1:
        log.add(
            "info",
            1,
            f"The forecast, in {units['forecast']}, was multiplied by {scale:g} to match the measurements.",
        )
        forecast["value"] *= scale
    time = np.r_[forecast["time"], observed["time"]]
    capacity = _capacity(series, options, clock, time, unit, step, log)
    if capacity is not None:
        unit = unit or capacity.unit

    def shares(rows: pd.DataFrame, what: str) -> pd.DataFrame:
        times = rows["time"].to_numpy()
        size = None if capacity is None else capacity.at(times)
        if size is not None and (unknown := np.isnan(size).sum()):
            log.add("missing", unknown, f"{counted(unknown, what)} from before the first known capacity.")
        share = fractions(rows["value"].to_numpy(), size, what, lambda i: clock.show(times[i]), log)
        return rows.assign(share=share)[~np.isnan(share)]

    observed, forecast = shares(observed, "measurement"), shares(forecast, "forecast value")
    if forecast.empty:
        raise DataError(f"{log.source}: no forecast value has a capacity. Check {option('capacity')}.")
    issued, time, share = (forecast[column].to_numpy() for column in ("issued", "time", "share"))
    expected = Forecast(issued, time, share, forecast_step)
    expected.unstep(forecast["value"].to_numpy(), log)
    flags = [one.frame[one.frame["exclude"] > 0] for one in series if "exclude" in one.frame]
    measured = observed.set_index("time")["share"]
    flagged = pd.concat(flags) if flags else None
    return Power(measured, observed_step, expected, flagged, capacity, unit if capacity else "", clock)


def _measured_step(observed: pd.DataFrame, series: list[Series]) -> int | None:
    step = find_step(observed["time"].to_numpy())
    if step is None or len(observed) >= 10:
        return step
    # A few scattered measurements say less about the step than the rows that wait for more.
    return find_step(np.unique(next(one for one in series if "observed" in one.frame).frame["time"]))


def find_clock(sites: list[list[Series]], options: Options, log: Log) -> zones.Clock:
    """Return the one clock on which the days of all the sites begin."""
    series = [one for site in sites for one in site]
    if options.tz is not None:
        return zones.Clock(options.tz)
    local = [one for one in series if one.frame["offset"].isna().all()]
    if len(local) == len(series):
        return zones.Clock()
    if local:
        raise DataError(f"{local[0].part.table.name} has no UTC offsets, and another file has. {ASK_ZONE}")
    mains = [next(one for one in site if "forecast" in one.frame) for site in sites]
    own = getattr(mains[0].part.table.frame[mains[0].part.time[0]].dtype, "tz", None)
    if own is not None:
        return zones.Clock(named_zone(own))
    time, offset = (np.concatenate([main.frame[column] for main in mains]) for column in ("time", "offset"))
    return zones.stated_clock(time, offset, log)


def _gather(series: list[Series], role: str, slot: list[str], clock: zones.Clock) -> pd.DataFrame:
    """Return the values of a role from every table, sorted, each slot once."""
    holders = [one for one in series if role in one.frame]
    if len(units := {one.units[role] for one in holders} - {""}) > 1:
        raise DataError(f"The files give {role} in {' and '.join(sorted(units))}. Convert them to one unit.")
    frames = [one.frame[[*slot, role]].dropna().rename(columns={role: "value"}) for one in holders]
    if not frames:
        return pd.DataFrame({"time": np.zeros(0, np.int64), "value": np.zeros(0)})
    rows = pd.concat(frames, ignore_index=True)
    if (np.diff(rows["time"]) > 0).all() and rows[slot[0]].is_monotonic_increasing:
        return rows
    rows = rows.iloc[np.lexsort([rows[column].to_numpy() for column in reversed(slot)])]
    again = (rows[slot].diff() == 0).all(axis=1)
    if (clash := again & (rows["value"].diff().abs() > 1e-9 * rows["value"].abs())).any():
        raise DataError(
            f"{' and '.join(one.part.table.name for one in holders)}: the {role} column has different values "
            f"for {clock.show(rows['time'][clash].iloc[0])}. "
            f"Keep one of them.{holders[0].part.table.sheet_hint}"
        )
    return rows[~again]


def _ahead(rows: pd.DataFrame, options: Options, log: Log) -> pd.DataFrame:
    """Keep what each issue says of the future. Issues too short to fill a segment are joined instead."""
    if not rows["issued"].any():
        return rows
    past = rows["time"] < rows["issued"]
    ahead = rows[~past]
    issued, time = ahead["issued"].to_numpy(), ahead["time"].to_numpy()
    first, last = spans(Forecast(issued, time, ahead["value"].to_numpy(), 1))
    if len(first) == 0 or (len(first) > 1 and np.median(last - first) < min(options.length, DAY_SECONDS) / 2):
        newest = (ahead if len(first) else rows).drop_duplicates("time", keep="last").sort_values("time")
        text = (
            "The issues of the forecast are too short for a segment, so each time takes its newest value. "
            "The model expects one forecast, made before the segment starts."
        )
        log.add("warning", len(newest), text)
        return newest.assign(issued=0)
    log.add("dropped", past.sum(), f"{counted(past.sum(), 'forecast value')} for times before their issue.")
    return ahead


def _capacity(
    series: list[Series],
    options: Options,
    clock: zones.Clock,
    time: Integers,
    unit: str,
    step: int,
    log: Log,
) -> Capacity | None:
    """Return the capacity in the unit of the values."""
    holder = next((one for one in series if "capacity" in one.frame), None)
    if holder is not None:
        rows = pd.concat(one.frame[["time", "capacity"]] for one in series if "capacity" in one.frame)
        known = rows[rows["capacity"] > 0].drop_duplicates("time", keep="last").sort_values("time")
        if known.empty:
            column = quote(holder.part.roles["capacity"])
            raise DataError(f"{log.source}: the column {column} has no positive capacity. Check {option('capacity')}.")
        blank = (~rows["time"].isin(known["time"])).sum()
        log.add("info", blank, f"{counted(blank, 'row')} with no positive capacity; the one before holds.")
        capacity = Capacity(known["capacity"].to_numpy(), known["time"].to_numpy(), holder.units["capacity"])
    elif options.capacity is not None:
        capacity = given_capacity(options.capacity, options, clock, time, log)
    else:
        return Capacity(np.array([100.0])) if unit == "%" else None
    if holder is None:
        log.settled["capacity"] = capacity.settled(clock)
    if (scale := factor(capacity.unit, step, unit, step)) != 1:
        log.add("info", 1, f"The capacity, in {capacity.unit}, was multiplied by {scale:g} to give {unit}.")
    elif unit.endswith("Wh") and step != 3600 and not capacity.unit:
        text = f"The capacity was taken for {unit} per {duration(step)}, like the values. If it is a power"
        log.add(
            "warning",
            1,
            f"{text}, write its unit: {option('capacity', f'{capacity.values[-1]:g} {unit[:-1]}')}.",
        )
    return replace(capacity, values=capacity.values * scale)
