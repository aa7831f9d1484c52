"""Lines up the segments of several sites, and sums them to one series."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_windsde._checks import spell, warn
from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.account import Note, Reading
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import counted, listing, quote
from bayes_windsde.errors import DataError
from bayes_windsde.predict import tables


@dataclass(frozen=True, eq=False)
class Calendar:
    """Every segment that some site has. `rows` is (segments, sites): its position at each site, or -1."""

    start: pd.DatetimeIndex | None
    rows: Integers

    def shared(self) -> "Calendar":
        """Only the segments that every site has."""
        whole = (self.rows >= 0).all(axis=1)
        return Calendar(None if self.start is None else self.start[whole], self.rows[whole])

    def visits(self, names: Iterable[str]) -> Iterator[tuple[int, str, int]]:
        """(segment, site, its position there), day by day: sites that share a day's noise then make it once."""
        for i, rows in enumerate(self.rows.tolist()):
            yield from ((i, name, row) for name, row in zip(names, rows, strict=True) if row >= 0)


def _alike(traits: Mapping[str, str], remedy: str) -> None:
    (first, trait), *others = traits.items()
    for name, other in others:
        if other != trait:
            raise DataError(f"The site {quote(first)} has {trait}, but {quote(name)} has {other}. {remedy}")


def _clock(data: Segments) -> str:
    if data.start is None:
        return "no time stamps"
    return "time stamps without a zone" if data.start.tz is None else "time stamps with a zone"


def calendar(sites: Mapping[str, Segments]) -> Calendar:
    """Match segments by their start, or by position if there are no time stamps."""
    if not (isinstance(sites, Mapping) and sites and all(isinstance(data, Segments) for data in sites.values())):
        raise DataError("Expected {name: Segments} with at least one site, as read_sites gives.")
    together = "Read the sites together, with read_sites."
    _alike({name: f"a step of {spell(data.step)}" for name, data in sites.items()}, together)
    _alike({name: f"{data.forecast.shape[1]} points to a segment" for name, data in sites.items()}, together)
    _alike({name: _clock(data) for name, data in sites.items()}, together)
    starts = [data.start for data in sites.values() if data.start is not None]
    first = next(iter(sites.values()))
    if not starts:
        remedy = "Without time stamps they are matched by position, so give each site the same days."
        _alike({name: counted(len(data), "segment") for name, data in sites.items()}, remedy)
    if all(start.equals(starts[0]) for start in starts):
        return Calendar(first.start, np.arange(len(first))[:, None].repeat(len(sites), axis=1))

    places: dict[tuple[int, int], Integers] = {}
    for column, start in enumerate(starts):
        copies: Counter[int] = Counter()
        for row, instant in enumerate(start.as_unit("ns").asi8.tolist()):
            if (key := (instant, copies[instant])) not in places:
                places[key] = np.full(len(sites), -1)
            places[key][column] = row
            copies[instant] += 1
    keys = sorted(places)
    every = pd.to_datetime([instant for instant, _ in keys], utc=True).tz_convert(starts[0].tz)
    return Calendar(every.as_unit(starts[0].unit), np.array([places[key] for key in keys]))


def common_unit(sites: Mapping[str, Segments]) -> str:
    """The unit in which the sites' power can be added."""
    sized = {name: "no capacity" if data.capacity is None else "a capacity" for name, data in sites.items()}
    _alike(sized, "A total weights sites by capacity, so give one for every site, or for none to weight them equally.")
    units = {name: f"the unit {quote(data.unit)}" if data.unit else "no named unit" for name, data in sites.items()}
    _alike(units, "Convert them to one unit, and name it with unit=... (--unit).")
    return next(iter(sites.values())).unit


def _left_out(sites: Mapping[str, Segments], days: Calendar, total: dict[str, Floats]) -> list[Note]:
    """What some sites have and the total lacks."""
    absent, notes = days.rows < 0, []
    if count := int(absent.any(axis=1).sum()):
        names = listing(quote(name) for name, lacks in zip(sites, absent.any(axis=0), strict=True) if lacks)
        text = f"The total leaves out {count:,} of {counted(len(absent), 'segment')}, which are missing for {names}."
        notes.append(Note("dropped", count, text))
    rows = dict(zip(sites, days.shared().rows.T, strict=True))
    for field, noun in (("forecast", "forecast"), ("observed", "measurement")):
        lacking = {name: np.isnan(getattr(data, field)[rows[name]]) for name, data in sites.items()}
        uneven = np.isnan(total[field]) & ~np.all(list(lacking.values()), axis=0)
        if count := int(uneven.sum()):
            names = listing(quote(name) for name, lacks in lacking.items() if (lacks & uneven).any())
            text = f"The total has no {noun} at {counted(count, 'point')}, where there is none for {names}."
            notes.append(Note("missing", count, text))
    return notes


def summed(sites: Mapping[str, Segments], quiet: bool = False) -> Segments:
    """The sites' power as one series, in fractions of their summed capacity. Without capacities they count equally.

    A part of the sites is never passed off as the whole: the sum has only the segments that all have, and is NaN
    wherever one lacks a value. Its notes count both, and are raised as warnings unless `quiet`.
    """
    days = calendar(sites)
    unit, shared, first = common_unit(sites), days.shared(), next(iter(sites.values()))
    if not len(shared.rows):
        raise DataError("The sites have no segment in common, so they have no total. Give them the same days.")
    total = {field: np.zeros((len(shared.rows), first.forecast.shape[1])) for field in ("observed", "forecast")}
    capacity = np.zeros_like(total["forecast"])
    for data, rows in zip(sites.values(), shared.rows.T, strict=True):
        size = tables.scale(data)[rows]
        capacity += size
        for field, values in total.items():
            values += getattr(data, field)[rows] * size
    if np.isnan(total["forecast"]).all():
        raise DataError("There is no time at which every site has a forecast, so they have no total. Check the days.")
    notes = _left_out(sites, days, total)
    if not quiet:
        warn(note.text for note in notes)
    late = {start: seconds for data in sites.values() for start, seconds in data.reading.late.items()}
    reading = Reading(f"the total of {counted(len(sites), 'site')}", {}, tuple(notes), len(capacity), late)
    observed, forecast = total["observed"] / capacity, total["forecast"] / capacity
    return Segments(
        observed, forecast, first.step, shared.start, None if first.capacity is None else capacity, unit, reading
    )
