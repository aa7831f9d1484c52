"""A site's files as they stood on one morning. What was known is for `read` and `data.known` to say."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_windsde._checks import HOUR
from bayes_windsde.data import ceilings, known
from bayes_windsde.data.grids import instants
from bayes_windsde.data.pipeline import cautions
from bayes_windsde.data.reader import read, read_to_predict
from bayes_windsde.data.segments import Segments
from bayes_windsde.delivery import meter
from bayes_windsde.delivery.folder import Folder
from bayes_windsde.delivery.sources import Moment, read_site
from bayes_windsde.errors import DataError
from bayes_windsde.fleet.site import Site
from bayes_windsde.predict import tables


@dataclass(frozen=True, eq=False)
class Morning:
    """`data` is all that was known at the deadline, and `ahead` its segments that are due.

    `faults` degrade the delivery, and `notes` do not. The readings of a `frozen` meter are left out, unless they are
    zeros, which may be true.
    """

    data: Segments
    ahead: Segments
    deadline: pd.Timestamp
    as_of: pd.Timestamp
    faults: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    frozen: meter.Stretch | None = None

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
    return known.before(data, moment)


def morning_of(site: Site, moment: Moment, folder: Folder) -> Morning:
    faults: list[str] = []
    if isinstance(site.source, Segments):
        data = _of_segments(site.source, moment.of(site))
    else:
        data, faults = read_site(read_to_predict, site, moment, folder)
    assert data.deadline is not None
    deadline, notes = data.deadline[-1], cautions(data.reading.notes)
    if "deadline" not in site.reading and not isinstance(site.source, Segments):
        notes.append(
            f"The site has no deadline, so its bands are due {known.NOTICE // HOUR} hours before their day. "
            'Give the time of day at which you send them, as in deadline = "10:00".'
        )
    # A run that starts late knows more, but the checks must say what they would have said on time.
    data, as_of = known.before(data, deadline), _on_clock(moment.of(site), deadline.tz)
    morning = Morning(data, data[data.deadline == deadline], deadline, as_of, tuple(faults), tuple(notes))
    if not (stuck := meter.frozen(morning.measured, data.step)):
        return morning
    return replace(morning, data=known.before(data, stuck.since) if stuck.value else data, frozen=stuck)


def training(site: Site, morning: Morning, moment: Moment, folder: Folder) -> Segments:
    """What a backtest's refit would learn from. Reading for bands keeps 25th hours and excluded days besides."""
    data = morning.data if isinstance(site.source, Segments) else read_site(read, site, moment, folder)[0]
    data = known.as_of(data, morning.frozen.since if morning.frozen and morning.frozen.value else morning.deadline)
    if np.isnan(data.observed + data.forecast).all():
        raise DataError("No measurement with a forecast is known yet. Give the site's history, or wait for some.")
    return data
