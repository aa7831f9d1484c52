"""The series of all files become one forecast, one run of measurements and their capacity."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers
from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly import zones
from bayes_windsde.data.assembly.capacity import Capacity, given_capacity
from bayes_windsde.data.assembly.energy import as_power
from bayes_windsde.data.assembly.gather import ahead_of_issue, gather, term_factor
from bayes_windsde.data.assembly.intervals import lengths
from bayes_windsde.data.assembly.scale import fractions
from bayes_windsde.data.assembly.steps import Forecast, find_step
from bayes_windsde.data.assembly.timeline import Series
from bayes_windsde.data.options import Options, named_zone
from bayes_windsde.data.parsing.units import factor, unit_in_name
from bayes_windsde.data.text import ASK_ZONE, counted, duration, option, quote
from bayes_windsde.errors import DataError


@dataclass(frozen=True)
class Power:
    """Fractions of capacity by instant, before they are cut into segments. `edges` has each role's `Series.edge`.

    A capacity is `metered` if it stands beside the measurements alone, and so becomes known as they do.
    """

    observed: pd.Series
    observed_step: int | None
    forecast: Forecast
    flags: pd.DataFrame | None
    capacity: Capacity | None
    unit: str
    clock: zones.Clock
    edges: dict[str, str]
    metered: bool


def combine(series: list[Series], clock: zones.Clock, options: Options, log: Log) -> Power:
    gathered = {role: gather(series, role, clock, log) for role in ("observed", "forecast")}
    units = {role: unit for role, (_, unit) in gathered.items()}
    observed, forecast = gathered["observed"][0], ahead_of_issue(gathered["forecast"][0], options, log)
    asked = options.unit
    if asked is not None and _fills_in(series, units):
        units = {role: own or unit_in_name(asked) for role, own in units.items()}
        asked = None if all(units.values()) else asked
    stated = units["observed"] or units["forecast"]
    unit = stated if asked is None else unit_in_name(asked) or asked
    meant = {role: unit if own in ("", stated) else own for role, own in units.items()}
    if powers := as_power({"observed": observed, "forecast": forecast}, meant, clock, log.source, log):
        units = meant | powers
        stated = unit = units["observed" if len(observed) else "forecast"]
    forecast_step = find_step(forecast["time"].to_numpy(), forecast["issued"].to_numpy())
    if forecast_step is None and options.deadline is not None:  # each value has an issue time of its own
        forecast_step = find_step(np.unique(forecast["time"]))
    if forecast.empty and options.as_of is not None:
        raise DataError(f"{log.source}: no forecast had been issued by {options.as_of}. Check {option('as_of')}.")
    if forecast_step is None:
        raise DataError(
            f"{log.source}: the column {quote(log.settled['forecast'])} has fewer than two forecast values. "
            f"Check {option('forecast')} and the period of the export."
        )
    if observed.empty and "observed" in log.settled:
        log.add("warning", 1, f"The column {quote(log.settled['observed'])} holds no measurement.")
    observed_step = _measured_step(observed, series)
    step = observed_step or forecast_step
    if (scale := factor(units["forecast"], forecast_step, stated, step)) != 1:
        log.add(
            "info",
            1,
            f"The forecast, in {units['forecast']}, was multiplied by {scale:g} to match the measurements.",
        )
        forecast["value"] *= scale
    time = np.r_[forecast["time"], observed["time"]]
    capacity = _capacity(series, options, clock, time, unit, step, bool(powers), log)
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
    expected = Forecast(issued, time, share, forecast_step, forecast.get("made", forecast["issued"]).to_numpy())
    expected.unstep(forecast["value"].to_numpy(), options.deadline is not None, log)
    flags = [one.frame[one.frame["exclude"] > 0] for one in series if "exclude" in one.frame]
    measured = observed.set_index("time")["share"]
    flagged = pd.concat(flags) if flags else None
    edges = {role: one.edge for one in series for role in gathered if role in one.frame}
    metered = {"forecast" in one.frame for one in series if "capacity" in one.frame} == {False}
    return Power(measured, observed_step, expected, flagged, capacity, unit if capacity else "", clock, edges, metered)


def _fills_in(series: list[Series], units: dict[str, str]) -> bool:
    """Whether `unit` is for the series that state none. Otherwise it corrects the heading of the measurements."""
    if not (metered := [one for one in series if "observed" in one.frame]):
        return any(one.part.table.title.units for one in series)
    titled = any(one.part.table.title.units == (one.units["observed"],) for one in metered)
    return (
        titled or not units["observed"] or (not units["forecast"] and all("forecast" not in m.frame for m in metered))
    )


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


def _capacity(
    series: list[Series],
    options: Options,
    clock: zones.Clock,
    time: Integers,
    unit: str,
    step: int,
    converted: bool,
    log: Log,
) -> Capacity | None:
    """Return the capacity in the unit of the values. `converted` ones were energy over changing intervals."""
    holder = next((one for one in series if "capacity" in one.frame), None)
    if holder is not None:
        capacity = _capacity_column([one for one in series if "capacity" in one.frame], log)
    elif options.capacity is not None:
        capacity = given_capacity(options.capacity, options, clock, time, log)
    else:
        return Capacity(np.array([100.0])) if unit == "%" else None
    if converted and not capacity.unit:
        text = f"The capacity names no unit, and the interval of the energy changes, so it was taken for {unit}."
        log.add("warning" if holder is None else "info", 1, text)
        capacity = replace(capacity, unit=unit)
    elif converted and capacity.unit.endswith("Wh"):
        capacity = _capacity_as_power(capacity, holder is not None, log)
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


def _capacity_column(holders: list[Series], log: Log) -> Capacity:
    terms, unit = [], holders[0].units["capacity"]
    for term in sorted({one.part.term for one in holders}):
        own = [one for one in holders if one.part.term == term]
        rows = pd.concat(one.frame[["time", "capacity"]] for one in own)
        known = rows[rows["capacity"] > 0].drop_duplicates("time", keep="last").sort_values("time")
        if known.empty:
            column = quote(own[0].part.roles["capacity"])
            raise DataError(f"{log.source}: the column {column} has no positive capacity. Check {option('capacity')}.")
        blank = (~rows["time"].isin(known["time"])).sum()
        log.add("info", blank, f"{counted(blank, 'row')} with no positive capacity; the one before holds.")
        zeros = (rows["capacity"] == 0).sum()
        text = f"The capacity is zero in {counted(zeros, 'row')}, and the one before holds. For outages, give the"
        log.add("warning", zeros, f"{text} nameplate as the capacity, and this column as {option('available')}.")
        terms.append(known.set_index("time")["capacity"] * term_factor(own[0].units["capacity"], unit, "capacity"))
    total = pd.concat(terms, axis=1, sort=True).ffill().dropna().sum(axis=1)
    return Capacity(total.to_numpy(), total.index.to_numpy(), unit)


def _capacity_as_power(capacity: Capacity, by_row: bool, log: Log) -> Capacity:
    """Only a capacity that stands on every row says which interval its energy is for."""
    if not by_row or capacity.since is None or (own := lengths(capacity.since)) is None:
        raise DataError(
            f"{log.source}: the interval changes, so a capacity in {capacity.unit} has no one meaning. "
            f"Give {option('capacity')} as a power, in {capacity.unit[:-1]}."
        )
    return replace(capacity, values=capacity.values * 3600 / own, unit=capacity.unit[:-1])
