"""Lines up the segments of several sites, and sums them to one series."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_windsde._checks import spell, warn
from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.account import Note, Reading
from bayes_windsde.data.ceilings import expected
from bayes_windsde.data.grids import FIELDS, length_of, nanoseconds
from bayes_windsde.data.known import deadlines
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import counted, listing, quote
from bayes_windsde.errors import DataError
from bayes_windsde.predict import tables
from bayes_windsde.predict.lineup import Lineup, on_first_sites_days, staggered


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


def lined_up(sites: Mapping[str, Segments]) -> Lineup:
    """The segments that every site has. Where their days start at different hours, they are the first site's."""
    shared = calendar(sites).shared()
    lineup = on_first_sites_days(sites) if staggered(sites) else Lineup(shared.start, shared.rows)
    if not len(lineup.rows):
        raise DataError("The sites have no segment in common, so they have no total. Give them the same days.")
    return lineup


def _dropped(sites: Mapping[str, Segments], lineup: Lineup) -> list[Note]:
    """The days that some sites have and the total lacks."""
    (name, first), notes = next(iter(sites.items())), []
    if lineup.places is None:
        absent = calendar(sites).rows < 0
        every, names = len(absent), [name for name, lacks in zip(sites, absent.any(axis=0), strict=True) if lacks]
    else:
        text = f"The sites' days start at different hours. The total follows those of the first site, {quote(name)}."
        every, names, notes = len(first), [], [Note("info", 1, text)]
    if count := every - len(lineup.rows):
        whom = listing(map(quote, names)) if names else "another site"
        text = f"The total leaves out {count:,} of {counted(every, 'segment')}, which are missing for {whom}."
        begins = {name: data.start.min() for name, data in sites.items() if data.start is not None}
        if lineup.start is not None and min(begins.values()) < (joins := max(begins.values())) - length_of(first) / 2:
            late = listing(quote(name) for name, begin in begins.items() if begin == joins)
            text += f" It begins on {lineup.start.min():%Y-%m-%d}, once {late} joined."
        notes.append(Note("dropped", count, text))
    return notes


def _gaps(sites: Mapping[str, Segments], lineup: Lineup) -> Iterator[Note]:
    """The points that some sites have and the total lacks."""
    for field, noun in (("forecast", "forecast"), ("observed", "measurement")):
        each = (np.isnan(getattr(data, field)) for data in sites.values())
        lacking = np.array([lineup.taken(k, missing, True) for k, missing in enumerate(each)])
        uneven = lacking.any(axis=0) & ~lacking.all(axis=0)
        if count := int(uneven.sum()):
            names = listing(quote(name) for name, lacks in zip(sites, lacking, strict=True) if (lacks & uneven).any())
            text = f"The total has no {noun} at {counted(count, 'point')}, where there is none for {names}."
            yield Note("missing", count, text)


def _timing(sites: Sequence[Segments], lineup: Lineup) -> dict[str, Any]:
    """A total is known once its last part is: it has the latest of the sites' runs, and of their deadlines."""
    fields: dict[str, Any] = {}
    runs = [lineup.taken(k, data.issued, FIELDS["issued"]) for k, data in enumerate(sites) if data.issued is not None]
    if runs:
        fields["issued"] = np.fmax.reduce(runs)
    if lineup.start is not None and any(data.deadline is not None for data in sites):
        due = (np.broadcast_to(nanoseconds(deadlines(data))[:, None], data.forecast.shape) for data in sites)
        # A closing point may be the next day's first, which does not put this day's deadline off.
        latest = np.max([lineup.taken(k, own)[:, :-1].max(axis=1) for k, own in enumerate(due)], axis=0)
        fields["deadline"] = pd.to_datetime(latest, utc=True).tz_convert(lineup.start.tz)
    return fields


def summed(sites: Mapping[str, Segments], quiet: bool = False) -> Segments:
    """The sites' power as one series, in fractions of their summed capacity. Without capacities they count equally.

    A part of the sites is never passed off as the whole: the sum has only the segments that all have, and is NaN
    wherever one lacks a value. Its notes count both, and are raised as warnings unless `quiet`.

    Its forecast is for the parts in service, its ceiling is the sum of the sites', and it is curtailed where any is.
    """
    lineup, unit, each = lined_up(sites), common_unit(sites), list(sites.values())
    capacity = sum(lineup.taken(k, tables.scale(data)) for k, data in enumerate(each))

    def mean(of: Callable[[Segments], Floats | None], absent: float | None = None) -> Floats:
        """Weighted by capacity. A site without such a grid counts as 1."""
        sizes = (tables.scale(data) * (1 if (grid := of(data)) is None else grid) for data in each)
        return np.asarray(sum(lineup.taken(k, size, absent) for k, size in enumerate(sizes))) / capacity

    forecast = mean(expected, np.nan)
    if np.isnan(forecast).all():
        raise DataError("There is no time at which every site has a forecast, so they have no total. Check the days.")
    fields = _timing(each, lineup)
    if any(data.available is not None for data in each):
        fields |= {"available": mean(lambda data: data.available), "forecast_derated": True}
    if any(data.sun is not None for data in each):
        in_service = fields.get("available", np.ones_like(forecast))
        ceiling = mean(lambda data: data.ceiling)
        fields["sun"] = np.divide(ceiling, in_service, out=np.ones_like(ceiling), where=in_service > 0)
    if held := [lineup.taken(k, data.curtailed, False) for k, data in enumerate(each) if data.curtailed is not None]:
        fields["curtailed"] = np.any(held, axis=0)

    notes = [*_dropped(sites, lineup), *_gaps(sites, lineup)]
    if not quiet:
        warn(note.text for note in notes)
    late = {start: seconds for data in each for start, seconds in data.reading.late.items()}
    options = {"stamps": "start"} if all(data.reading.options for data in each) else {}
    reading = Reading(f"the total of {counted(len(sites), 'site')}", options, tuple(notes), len(forecast), late)
    size = None if each[0].capacity is None else np.asarray(capacity)
    observed = mean(lambda data: data.observed, np.nan)
    return Segments(observed, forecast, each[0].step, lineup.start, size, unit, reading, **fields)
