"""The time of day in a column of its own: clock times, hours, ranges of hours, or numbered periods."""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.files.cells import CLOCK
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import DAY_SECONDS
from bayes_windsde.data.parsing.clocks import PASSES, Stamps, floats, parse_clocks, seconds
from bayes_windsde.data.parsing.time_names import says_end, says_hour, says_start
from bayes_windsde.data.text import duration, option, quote, words
from bayes_windsde.errors import DataError

# "7", "2B", "HE 07", "H7", "7h", "SP14", "07 - 08", "7.15".
NUMBERED = re.compile(
    r"(?P<word>he|hb|h|hr|hour|hora|ora|p|sp|q|period)?[ _]?(?P<number>\d{1,4}(?:[.,]\d+)?) ?(?P<turn>[abx*])?h?"
    r"(?: ?[-\u2013] ?(?P<until>\d{1,2}(?:[.,]\d\d)?) ?[ab]?h?)?(?: ?\(?(?P<late_turn>[ab])\)?)?",
    re.I,
)
_USUAL_COUNTS = (24, 48, 96, 144, 288)


@dataclass(frozen=True)
class Day:
    """Each row's midnight, the zone if known, the `edge` that the user named, and the rows that hold a value."""

    midnight: Floats
    zone: dt.tzinfo | None
    edge: str | None
    filled: Mask | None


def time_of_day(day: Day, table: Table, columns: list[str]) -> Stamps:
    if len(columns) > 2:
        raise DataError(f"{option('time')} takes a date and up to two columns for the time of day, such as the hour.")
    if len(columns) == 2:
        return _within_hours(day, table, *columns)
    column = columns[0]
    cells = table.frame[column]
    if cells.dtype.kind == "M":
        return Stamps(day.midnight + seconds(pd.DatetimeIndex(cells)) % DAY_SECONDS, np.full(len(cells), np.nan))
    codes, distinct = pd.factorize(cells.astype("str").fillna("").str.strip())
    texts = [" ".join(text.split()) for text in distinct]
    if any(re.search(rf"{CLOCK}|(?i:\d ?[ap]m)", text) for text in texts[:2000]):
        clock = parse_clocks([_plain_clock(text) for text in texts]).rows(codes)
        return _closing(replace(clock, wall=day.midnight + clock.wall), clock.wall)
    matches = [NUMBERED.fullmatch(text) for text in texts]
    found = [match for match in matches if match]
    number = np.array([float(m["number"].replace(",", ".")) if m else np.nan for m in matches])[codes]
    turn = np.array([PASSES.get((m["turn"] or m["late_turn"] or "").lower() if m else "", np.nan) for m in matches])
    number[np.isnan(day.midnight)] = np.nan
    if sum(bool(match["until"]) for match in found) > len(found) / 2:
        stamps = Stamps(day.midnight + _clock_numbers(number), np.full(len(number), np.nan), whole=True)
    else:
        name = " ".join([column, *sorted({{"h": "hour"}.get(w := (m["word"] or "").lower(), w) for m in found})])
        stamps = _numbers(day, number, table, column, name)
    if np.isnan(turn).all():
        return stamps
    # A lettered hour is on the clock, so its day's hours are not counted off.
    return replace(stamps, turn=turn[codes], offset=np.full(len(number), np.nan))


def _plain_clock(text: str) -> str:
    # Spreadsheets put a date of their own before a time of day, and the day after it before 24:00.
    text = re.sub(r"^1900-01-01[ T]00:00(:00)?$", "24:00", text)
    text = re.sub(r"^\d{4}-\d\d-\d\d[ T]", "", text)
    text = re.sub(r"(?i)^he ?(.*)", r"\1 HE", text)
    return re.sub(r"(?i)^(\d{1,2}) ?([ap]m)", r"\1:00 \2", text) or "none"


def _closing(stamps: Stamps, clock: Floats) -> Stamps:
    """A day whose times run to 24:00, and do not start at 00:00, is stamped by the ends of its intervals."""
    if stamps.whole or not (clock == DAY_SECONDS).any() or (clock == 0).any():
        return stamps
    return replace(stamps, ends="its days run to 24:00 and have no 00:00")


def _clock_numbers(number: Floats) -> Floats:
    """Hours with decimals: 0.25 is a quarter past, and so is 0.15 where no decimals reach 60."""
    rest = np.round(number % 1 * 100, 4)
    seen = set(rest[~np.isnan(rest)])
    clock = number // 1 * 3600 + rest * 60 if max(seen, default=0) < 60 and seen - {0, 25, 50} else number * 3600
    return np.where(clock <= DAY_SECONDS, clock, np.nan)


def _numbers(day: Day, number: Floats, table: Table, column: str, name: str) -> Stamps:
    known = number[~np.isnan(number)]
    top = known.max(initial=0)
    if (known % 1 != 0).any():
        clock = number * DAY_SECONDS if top <= 1 else _clock_numbers(number)
    elif top > 300 and (known % 100 >= 60).mean() < 0.1:
        clock = np.where((number <= 2400) & (number % 100 < 60), number // 100 * 3600 + number % 100 * 60, np.nan)
    elif top <= 1 and not says_hour(name):
        clock = number * DAY_SECONDS
    else:
        return _numbered(day, number, table, column, name)
    return _closing(Stamps(day.midnight + clock, np.full(len(number), np.nan)), np.round(clock))


def _numbered(day: Day, number: Floats, table: Table, column: str, name: str) -> Stamps:
    """Periods numbered through each day, from 0 or from 1. Number 1 of those from 1 ends one period after midnight."""
    first = 0 if (number == 0).any() else 1
    count = _count(pd.Series(number + 1 - first).groupby(day.midnight).max(), says_hour(name))
    if count is None:
        raise DataError(
            f"{table.name}, column {quote(column)} holds neither times of day nor the numbered periods of a "
            f"whole day, so the length of a period is unknown. Give a file with a whole day, or check {option('time')}."
        )
    size, hours = DAY_SECONDS // count, count == 24
    if first and hours and np.nanmax(number) < 24 and not (says_end(name) or "period" in words(name)):
        if says_start(name) or day.edge == "start":
            first = 0
        elif day.edge is None and not (np.nanmin(number) == 1 and np.nanmax(number) == 23 and _short(day).all()):
            raise DataError(
                f"{table.name}, column {quote(column)} has neither an hour 0 nor an hour 24 to show how its hours "
                f"count. If hour 1 is the first of the day, give {option('stamps', 'end')}; if it begins at 01:00, "
                'stamps="start".'
            )
    number, turn = _extra_hour(number, day.midnight) if hours and first else (number, None)
    offset = _elapsed(day, number + 1 - first, count, bool(first), turn)
    # An hour 24 among hours from 0 only closes its day.
    if (beyond := (number > count) & np.isnan(offset) & (True if day.filled is None else day.filled)).any():
        remedy = f"The clocks do not go back that day in {day.zone}. Correct the row, or check {option('tz')}."
        raise DataError(
            f"{table.place(beyond.argmax(), column)}: the day has more than {count} periods, "
            "as when the clocks go back. "
            + (remedy if day.zone else f"Give the file's time zone, such as {option('tz', 'Europe/London')}.")
        )
    ends = f"it numbers periods of {duration(size)} from 1" if first else ""
    wall = np.where((number > count) & np.isnan(offset), np.nan, day.midnight + number * size)
    return Stamps(wall, offset, turn, ends, whole=not hours, length=size)


def _count(last: pd.Series, hours: bool) -> int | None:
    """Return the periods in a day, from each day's highest number. A clock change adds or takes a 24th."""
    if hours and last.max() <= 25:
        return 24
    usual = last.mode().max()
    whole_days = (last == usual).sum() > 1 and 1440 % usual == 0
    count = next((n for n in _USUAL_COUNTS if n * 23 / 24 <= last.max() <= n * 25 / 24 + 1), None)
    if count is None and ((whole_days and last.max() <= usual * 25 / 24) or usual in (360, 480, 720, 1440)):
        return int(usual)
    return count


def _extra_hour(number: Floats, midnight: Floats) -> tuple[Floats, Floats | None]:
    """An hour 25 that stands among the night's hours, as in 1, 2, 25, 3, is the second pass of the one before."""
    order = number[np.diff(number, prepend=np.nan) != 0]
    for at in np.flatnonzero(order[1:-1] == 25) + 1:
        if abs(order[at + 1] - order[at - 1]) == 1 and (hour := min(order[at - 1], order[at + 1])) <= 4:
            twice = np.isin(midnight, midnight[number == 25]) & (number == hour)
            return np.where(number == 25, hour, number), np.select([number == 25, twice], [1.0, 0.0], np.nan)
    return number, None


def _instants(wall: Floats, zone: dt.tzinfo) -> Floats:
    local = pd.to_datetime(wall, unit="s").tz_localize(zone, np.ones(len(wall), bool), "shift_forward")
    return seconds(local.tz_convert("UTC"))


def _short(day: Day) -> Mask:
    """Say for each distinct day whether the clocks go forward in it."""
    days = np.unique(day.midnight[abs(day.midnight) < 7e9])
    if day.zone is None:
        return np.zeros(len(days), bool)
    return _instants(days + DAY_SECONDS, day.zone) - _instants(days, day.zone) < DAY_SECONDS


def _elapsed(day: Day, place: Floats, count: int, from_one: bool, turn: Floats | None) -> Floats:
    """Return midnight's UTC offset for the days whose periods count elapsed time, and NaN for the others.

    `place` counts from 1. When the clocks change, a day's periods either run on to 23 or 25, say, or follow
    the clock and skip or repeat a number.
    """
    offset = np.full(len(place), np.nan)
    if day.zone is None or turn is not None:
        return offset
    days, size = np.unique(day.midnight[abs(day.midnight) < 7e9]), DAY_SECONDS // count
    begin = _instants(days, day.zone)
    lasts = (_instants(days + DAY_SECONDS, day.zone) - begin) / size
    for i in np.flatnonzero((lasts != count) & (lasts % 1 == 0)):
        rows = day.midnight == days[i]
        own = place[rows & ~np.isnan(place)]
        held = place[rows & ~np.isnan(place) & (True if day.filled is None else day.filled)]
        top, repeats = held.max(initial=0), np.unique(own, return_counts=True)[1]
        if lasts[i] > count:
            counted = own.max(initial=0) > count or (
                from_one and 0 < own.max(initial=0) < count and np.ptp(repeats) == 0
            )
        else:
            # Values in the hour that the clock skips show that the numbers do not follow it.
            middle = pd.to_datetime(days[i] + (np.unique(held) - 0.5) * size, unit="s")
            skipped = middle.tz_localize(day.zone, "NaT", "NaT").isna().any()
            unbroken = len(middle) == top - held.min(initial=np.inf) + 1
            counted = top <= lasts[i] and skipped and (top == lasts[i] or (from_one and unbroken))
            counted |= own.max(initial=0) == lasts[i] and from_one and not skipped and own.min(initial=np.inf) > 1
        if counted:
            offset[rows] = days[i] - begin[i]
    return offset


def _within_hours(day: Day, table: Table, hour: str, part: str) -> Stamps:
    """An hour and a minute, or an hour and the number of an interval in it."""
    number, hours = floats(table.frame[part]), floats(table.frame[hour])
    top, nothing = np.nanmax(number, initial=0), np.full(len(number), np.nan)
    if top == 0:
        return replace(stamps := time_of_day(day, table, [hour]), wall=stamps.wall + number)
    minutes = top > 12 or (number == 0).any() or words(part).startswith("min")
    if minutes and not ((hours >= 24) & (number > 0)).any():
        clock = np.where(
            (hours >= 0) & (hours <= 24) & (number >= 0) & (number <= 60), hours * 3600 + number * 60, np.nan
        )
        stamps = Stamps(day.midnight + clock, nothing, ends="its minutes run to 60" if top == 60 else "")
        return _closing(stamps, clock)
    if not minutes and 60 % top:
        raise DataError(f"{table.name}, column {quote(part)} holds neither minutes nor the intervals of a whole hour.")
    stamps = time_of_day(replace(day, edge=None), table, [hour])
    begin = stamps.wall - 3600 * bool(stamps.ends or (says_end(hour) and not stamps.whole))
    if minutes:
        return Stamps(begin + number * 60, stamps.offset, stamps.turn, "its minutes run to 60" if top == 60 else "")
    return Stamps(begin + (number - 1) * 3600 / top, stamps.offset, stamps.turn, whole=True)
