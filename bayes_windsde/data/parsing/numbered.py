"""Hours or periods that are numbered through each day."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import DAY_SECONDS
from bayes_windsde.data.parsing.clocks import Stamps, seconds
from bayes_windsde.data.parsing.time_names import says_end, says_hour, says_start
from bayes_windsde.data.text import counted, duration, option, quote, words
from bayes_windsde.errors import DataError

_USUAL_COUNTS = (24, 48, 96, 144, 288)


@dataclass(frozen=True)
class Day:
    """Each row's midnight, the zone if known, the `edge` that the user named, and the rows that hold a value."""

    midnight: Floats
    zone: dt.tzinfo | None
    edge: str | None
    filled: Mask
    log: Log


def numbered(day: Day, number: Floats, turn: Floats, table: Table, column: str, name: str) -> Stamps:
    """`turn` has the marks of a repeated hour, and `name` the words in the column's name and in its cells."""
    if not (coarse := _coarse_days(day, number)).any():
        return _of_one_length(day, number, turn, table, column, name)
    # In a grid of days by periods, a day of hours leaves its later cells empty.
    kept = (coarse & day.filled, ~coarse)
    few, many = (
        _of_one_length(replace(day, edge=None), np.where(rows, number, np.nan), turn, table, column, "period")
        for rows in kept
    )
    sizes = [stamps.length or 0 for stamps in (few, many)]
    days = counted(len(np.unique(day.midnight[coarse])), "day")
    text = f"{quote(column)} was taken to number periods of {duration(sizes[0])} on {days}"
    day.log.add("info", 1, f"{text}, where it stops early, and of {duration(sizes[1])} on the others.")
    wall = np.where(coarse, few.wall - sizes[0] * bool(few.ends), many.wall - sizes[1] * bool(many.ends))
    return Stamps(wall, np.where(coarse, few.offset, many.offset), few.turn, whole=True)


def _coarse_days(day: Day, number: Floats) -> Mask:
    """Mark the first days, or the last, if they have 24 periods, say, where the others have 96."""
    last = pd.Series(number[day.filled]).groupby(day.midnight[day.filled]).max().dropna()
    counts = np.array([_usual(top + (number == 0).any()) or 0 for top in last] if last.nunique() > 1 else [0])
    # One last day that stops early is more likely cut short.
    for order, fewest in ((slice(None), 1), (slice(None, None, -1), 2)):
        own = counts[order]
        if 0 < own[0] < own.max() and (run := (own != own[0]).argmax()) >= fewest and own[run] > own[0]:
            return np.isin(day.midnight, last.index[order][:run])
    return np.zeros(len(number), bool)


def _of_one_length(day: Day, number: Floats, turn: Floats, table: Table, column: str, name: str) -> Stamps:
    """Periods count from 0 or from 1. Number 1 of those from 1 ends one period after midnight."""
    first = 0 if (number == 0).any() else 1
    count = _count(pd.Series(number + 1 - first).groupby(day.midnight).max(), says_hour(name))
    if count is None:
        raise DataError(
            f"{table.name}, column {quote(column)} holds neither times of day nor the numbered periods of a "
            f"whole day, so the length of a period is unknown. Give a file with a whole day, or check "
            f"{option('time')}. If it counts hours from the issue time, give {option('lead', column)}."
        )
    if count > 24 and says_hour(name) and np.nanmin(number) > 1:
        raise DataError(
            f"{table.name}, column {quote(column)} has hours from {np.nanmin(number):g} to {np.nanmax(number):g}, "
            f"which are not those of a day. If they count from the issue time, give {option('lead', column)}."
        )
    size, hours = DAY_SECONDS // count, count == 24
    if first and hours and np.nanmax(number) < 24 and not (says_end(name) or "period" in words(name)):
        short = day.zone is not None and (_days(day)[2] < DAY_SECONDS).all()
        if says_start(name) or day.edge == "start":
            first = 0
        elif day.edge is None and not (np.nanmin(number) == 1 and np.nanmax(number) == 23 and short):
            raise DataError(
                f"{table.name}, column {quote(column)} has neither an hour 0 nor an hour 24 to show how its hours "
                f"count. If hour 1 is the first of the day, give {option('stamps', 'end')}; if it begins at 01:00, "
                'stamps="start".'
            )
    number, renumbered = _counted_on(day, number, turn) if hours else (number, np.zeros(len(number), bool))
    offset = _elapsed(day, number + 1 - first, count, bool(first), renumbered)
    # An hour 24 among hours from 0 only closes its day.
    if (beyond := (number > count) & np.isnan(offset) & day.filled).any():
        remedy = f"The clocks do not go back that day in {day.zone}. Correct the row, or check {option('tz')}."
        raise DataError(
            f"{table.place(beyond.argmax(), column)}: the day has more than {count} periods, "
            "as when the clocks go back. "
            + (remedy if day.zone else f"Give the file's time zone, such as {option('tz', 'Europe/London')}.")
        )
    ends = f"it numbers periods of {duration(size)} from 1" if first else ""
    wall = np.where((number > count) & np.isnan(offset), np.nan, day.midnight + number * size)
    return Stamps(wall, offset, None if np.isnan(turn).all() else turn, ends, whole=not hours, length=size)


def _usual(top: float) -> int | None:
    """Return the periods in a day whose highest number is `top`. A clock change adds or takes a 24th."""
    return next((n for n in _USUAL_COUNTS if n * 23 / 24 <= top <= n * 25 / 24 + 1), None)


def _count(last: pd.Series, hours: bool) -> int | None:
    """Return the periods in a day, from each day's highest number."""
    if hours and last.max() <= 25:
        return 24
    usual, count = last.mode().max(), _usual(last.max())
    whole_days = (last == usual).sum() > 1 and 1440 % usual == 0
    if count is None and ((whole_days and last.max() <= usual * 25 / 24) or usual in (360, 480, 720, 1440)):
        return int(usual)
    return count


def _counted_on(day: Day, number: Floats, turn: Floats) -> tuple[Floats, Mask]:
    """Renumber a long day of 1, 2A, 2B, 3, or 1, 2, 2A, 3, or 1, 2, 25, 3, as 1, 2, 3, 4. Return its rows too.

    Operators differ in which hour they call the repeated one, but not in the order of the hours.
    """
    number, renumbered = number.copy(), np.zeros(len(number), bool)
    if day.zone is None:
        return number, renumbered
    days, _, lasts = _days(day)
    for midnight in days[lasts == DAY_SECONDS + 3600]:
        rows = np.flatnonzero(day.midnight == midnight)
        own, marks = number[rows], turn[rows]
        extra = marks == 1
        if not extra.any():
            extra = (marks == 0) & np.isin(own, own[np.isnan(marks)])
        hour = own[extra].min(initial=np.inf)
        order = own[np.diff(own, prepend=np.nan) != 0]
        for at in np.flatnonzero(order[1:-1] == 25) + 1:
            if abs(order[at + 1] - order[at - 1]) == 1 and (before := min(order[at - 1], order[at + 1])) <= 4:
                extra, hour = own == 25, before
        if hour <= 4:
            number[rows], renumbered[rows] = np.where(extra, hour + 1, own + (own > hour)), True
    return number, renumbered


def _days(day: Day) -> tuple[Floats, Floats, Floats]:
    """Return the distinct midnights, their instants, and the seconds that each day lasts."""
    days = np.unique(day.midnight[abs(day.midnight) < 7e9])
    bounds = pd.to_datetime(np.r_[days, days + DAY_SECONDS], unit="s")
    local = bounds.tz_localize(day.zone, np.ones(len(bounds), bool), "shift_forward")
    begin, end = seconds(local.tz_convert("UTC")).reshape(2, -1)
    return days, begin, end - begin


def _elapsed(day: Day, place: Floats, count: int, from_one: bool, renumbered: Mask) -> Floats:
    """Return midnight's UTC offset for the days whose periods count elapsed time, and NaN for the others.

    `place` counts from 1. When the clocks change, a day's periods either run on to 23 or 25, say, or follow
    the clock and skip or repeat a number.
    """
    offset = np.full(len(place), np.nan)
    if day.zone is None:
        return offset
    size = DAY_SECONDS // count
    days, begin, lasts = _days(day)
    lasts = lasts / size
    for i in np.flatnonzero((lasts != count) & (lasts % 1 == 0)):
        rows = day.midnight == days[i]
        own = place[rows & ~np.isnan(place)]
        held = place[rows & ~np.isnan(place) & day.filled]
        top, repeats = held.max(initial=0), np.unique(own, return_counts=True)[1]
        if lasts[i] > count:
            elapsed = own.max(initial=0) > count or (
                from_one and 0 < own.max(initial=0) < count and np.ptp(repeats) == 0
            )
        else:
            # Values in the hour that the clock skips show that the numbers do not follow it.
            middle = pd.to_datetime(days[i] + (np.unique(held) - 0.5) * size, unit="s")
            skipped = middle.tz_localize(day.zone, "NaT", "NaT").isna().any()
            unbroken = len(middle) == top - held.min(initial=np.inf) + 1
            elapsed = top <= lasts[i] and skipped and (top == lasts[i] or (from_one and unbroken))
            elapsed |= own.max(initial=0) == lasts[i] and from_one and not skipped and own.min(initial=np.inf) > 1
        if elapsed or renumbered[rows].any():
            offset[rows] = days[i] - begin[i]
    return offset
