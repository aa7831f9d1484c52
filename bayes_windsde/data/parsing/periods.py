"""The time of day in a column of its own: clock times, hours, ranges of hours, or numbered periods."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats
from bayes_windsde.data.files.cells import CLOCK, plain_time
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import DAY_SECONDS
from bayes_windsde.data.parsing.clocks import PASSES, PERIOD_LABEL, Stamps, floats, parse_clocks, seconds
from bayes_windsde.data.parsing.numbered import Day, numbered
from bayes_windsde.data.parsing.time_names import says_end, says_hour
from bayes_windsde.data.text import option, quote, words
from bayes_windsde.errors import DataError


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
    texts = [plain_time(text) for text in distinct]
    # Whole hours from 01:00 to 24:00 are hour numbers, which a clock change may take to 23:00 or 25:00.
    hours = {match[1] for text in texts if (match := re.fullmatch(r"0?(\d+):00(?::00)?[*XAB]?", text))}
    if hours >= {*map(str, range(4, 25))} and "0" not in hours and not re.search(":(?!00)", "".join(texts)):
        texts = [text.replace(":00", "") for text in texts]
    if any(re.search(rf"{CLOCK}|(?i:\d ?[ap]m)", text) for text in texts[:2000]):
        clock = parse_clocks([_plain_clock(text) for text in texts]).rows(codes)
        return _closing(replace(clock, wall=day.midnight + clock.wall), clock.wall)
    matches = [PERIOD_LABEL.fullmatch(text) for text in texts]
    found = [match for match in matches if match]
    number = np.array([float(m["number"].replace(",", ".")) if m else np.nan for m in matches])[codes]
    turn = np.array([PASSES.get((m["turn"] or m["late_turn"] or "").lower() if m else "", np.nan) for m in matches])
    number[np.isnan(day.midnight)], turn = np.nan, turn[codes]
    name = " ".join([column, *sorted({{"h": "hour"}.get(w := (m["word"] or "").lower(), w) for m in found})])
    known = number[~np.isnan(number)]
    top, unstated, marks = known.max(initial=0), np.full(len(number), np.nan), None if np.isnan(turn).all() else turn
    if sum(bool(match["until"]) for match in found) > len(found) / 2:
        return Stamps(day.midnight + _clock_numbers(number), unstated, marks, whole=True)
    if (known % 1 != 0).any():
        since = number * DAY_SECONDS if top <= 1 else _clock_numbers(number)
    elif top > 300 and (known % 100 >= 60).mean() < 0.1:
        since = np.where((number <= 2400) & (number % 100 < 60), number // 100 * 3600 + number % 100 * 60, np.nan)
    elif top <= 1 and not says_hour(name):
        since = number * DAY_SECONDS
    elif any(match["quarter"] for match in found):
        quarter = np.array([float(m["quarter"] or "nan") if m else np.nan for m in matches])[codes]
        return _into_hours(numbered(replace(day, edge=None), number, turn, table, column, name), (quarter - 1) * 900)
    else:
        return numbered(day, number, turn, table, column, name)
    return _closing(Stamps(day.midnight + since, unstated, marks), np.round(since))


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
    if says_end(hour) and not stamps.whole:
        stamps = replace(stamps, ends="its name says so")
    if minutes:
        return replace(_into_hours(stamps, number * 60), whole=False, ends="its minutes run to 60" if top == 60 else "")
    return _into_hours(stamps, (number - 1) * 3600 / top)


def _into_hours(hours: Stamps, later: Floats) -> Stamps:
    """Return the intervals that start so many seconds after their hours do."""
    return Stamps(hours.wall - 3600 * bool(hours.ends) + later, hours.offset, hours.turn, whole=True)
