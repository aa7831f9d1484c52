"""A site's files as they stood on one morning. What was known is for `read` and `data.known` to say."""

import datetime as dt
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._checks import HOUR
from bayes_windsde.data import ceilings, known
from bayes_windsde.data.grids import instants, nanoseconds, openings
from bayes_windsde.data.options import DAY_SECONDS, checked
from bayes_windsde.data.pipeline import cautions
from bayes_windsde.data.reader import read, read_to_predict, source_files
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import printable
from bayes_windsde.delivery.folder import Folder
from bayes_windsde.errors import DataError, WindSDEWarning
from bayes_windsde.fleet.site import Site
from bayes_windsde.predict import tables


class Moment(NamedTuple):
    """When a run is made: at the time that was `given`, else at a site's own `as_of`, else `now`.

    A run that is to `revise` makes the bands again, though the morning has been delivered.
    """

    given: pd.Timestamp | None
    now: pd.Timestamp
    revise: bool = False

    def of(self, site: Site) -> pd.Timestamp:
        return self.given or checked(site.reading).as_of or self.now

    def date(self, site: Site) -> dt.date:
        """The morning of a site whose files cannot be read."""
        moment, zone = self.of(site), checked(site.reading).tz
        return (moment.tz_convert(zone) if moment.tz and zone else moment).date()


@dataclass(frozen=True, eq=False)
class Morning:
    """`data` is all that was known at the deadline, and `ahead` its segments that are due.

    `faults` degrade the delivery, and `notes` do not.
    """

    data: Segments
    ahead: Segments
    deadline: pd.Timestamp
    as_of: pd.Timestamp
    faults: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def date(self) -> dt.date:
        return self.deadline.date()

    @cached_property
    def measured(self) -> pd.DataFrame:
        """By time in UTC, with the newest run where segments overlap.

        `observed` is in the input's unit. `share` and `expected` are the measurement and the forecast over the
        ceiling, and `judged` is false at night, in a full outage and under curtailment.
        """
        data, shares = self.data, ceilings.shares(self.data)
        has = ~np.isnan(data.observed)
        at = instants(data)[has]
        order = np.lexsort((-np.arange(len(at)), np.isnan(data.forecast[has]), at))
        times, once = np.unique(at[order], return_index=True)
        columns = {
            "observed": (data.observed * tables.scale(data)).round(10),
            "share": shares.observed,
            "expected": shares.forecast,
            "judged": ceilings.judged(data),
        }
        index = pd.to_datetime(times, utc=True).as_unit("us")
        return pd.DataFrame({name: grid[has][order[once]] for name, grid in columns.items()}, index)

    def local(self, time: pd.Timestamp) -> str:
        return f"{time.tz_convert(self.deadline.tz):%Y-%m-%d %H:%M}"


def _on_clock(moment: pd.Timestamp, zone: dt.tzinfo | None) -> pd.Timestamp:
    if moment.tz is None:
        return moment.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return moment.tz_localize(None) if zone is None else moment.tz_convert(zone)


def _keywords(site: Site, moment: pd.Timestamp) -> dict[str, Any]:
    """Without a deadline of its own, a site has the notice that a backtest gives it."""
    usual = ((checked(site.reading).day_start or 0) - known.NOTICE.total_seconds()) % DAY_SECONDS
    return {"deadline": dt.timedelta(seconds=usual), **site.reading, "as_of": moment}


def _files(site: Site, folder: Folder) -> tuple[list[Path], list[str]]:
    """The files that are there, and the errors of the sources that have none."""
    assert not isinstance(site.source, Segments)
    files, faults = [], []
    for item in site.source:
        try:
            files += source_files(item)
        except DataError as error:
            faults.append(str(error))
    if not files:
        raise DataError(" ".join(faults))
    if any(
        folder.holds(place) for place in {file.parent for file in files} | {f for f in files if f.suffix == ".html"}
    ):
        raise DataError(f"The source matches files that are delivered to {folder.root}. Choose another out (--out).")
    return files, faults


def _read(reader: Callable[..., Segments], site: Site, moment: Moment, folder: Folder) -> tuple[Segments, list[str]]:
    """One file that cannot be read, such as a download in progress, does not cost the morning."""

    def attempt(files: list[Path]) -> Segments:
        try:
            return reader(files, **_keywords(site, moment.of(site)))
        except DataError as error:
            if moment.of(site) is not moment.now or "tz" in site.reading:
                raise
            try:  # Data without a zone are on this machine's clock.
                return reader(files, **_keywords(site, moment.now.tz_localize(None)))
            except DataError:
                raise error from None

    files, faults = _files(site, folder)
    with warnings.catch_warnings(action="ignore", category=WindSDEWarning):  # the notes say it all
        try:
            return attempt(files), faults
        except DataError as error:
            blamed = [file for file in files if printable(file.name) in str(error)]
            try:
                if len(blamed) == 1 and any(file.parent == blamed[0].parent for file in files if file not in blamed):
                    data = attempt([file for file in files if file not in blamed])
                    return data, [*faults, f"{printable(blamed[0].name)} was left out. {error}"]
            except DataError:
                pass
            raise DataError(" ".join([*faults, str(error)])) from None


def _of_segments(data: Segments, moment: pd.Timestamp) -> Segments:
    """Segments that were read already, up to those whose deadline falls on that date."""
    if data.start is None:
        raise DataError("A delivery needs time stamps. Give files, or Segments from read or Segments.from_frame.")
    moment, due = _on_clock(moment, data.start.tz), known.deadlines(data)
    if moment.date() not in due.date:
        raise DataError(f"No segment is due on {moment:%Y-%m-%d}. Give the next day's forecast, or another as_of.")
    data = replace(data, deadline=due)[due.date <= moment.date()]
    if late := known.hindsight(data[-1]):
        raise DataError(late[0])
    return replace(data, observed=np.where(known.measured_by(instants(data), moment.value), data.observed, np.nan))


def morning_of(site: Site, moment: Moment, folder: Folder) -> Morning:
    faults: list[str] = []
    if isinstance(site.source, Segments):
        data = _of_segments(site.source, moment.of(site))
    else:
        data, faults = _read(read_to_predict, site, moment, folder)
    assert data.deadline is not None
    deadline, notes = data.deadline[-1], cautions(data.reading.notes)
    if "deadline" not in site.reading and not isinstance(site.source, Segments):
        notes.append(
            f"The site has no deadline, so its bands are due {known.NOTICE // HOUR} hours before their day. "
            'Give the time of day at which you send them, as in deadline = "10:00".'
        )
    # A run that starts late knows more, but the checks must say what they would have said on time.
    data = replace(data, observed=np.where(known.measured_by(instants(data), deadline.value), data.observed, np.nan))
    as_of = _on_clock(moment.of(site), deadline.tz)
    return Morning(data, data[data.deadline == deadline], deadline, as_of, tuple(faults), tuple(notes))


def training(site: Site, morning: Morning, moment: Moment, folder: Folder) -> Segments:
    """What a backtest's refit would learn from: no 25th hours, and no excluded days."""
    data = _read(read, site, moment, folder)[0] if "exclude" in site.reading else morning.data
    assert data.start is not None
    data = known.as_of(data[nanoseconds(data.start) == nanoseconds(openings(data))], morning.deadline)
    if np.isnan(data.observed + data.forecast).all():
        raise DataError("No measurement with a forecast is known yet. Give the site's history, or wait for some.")
    return data
