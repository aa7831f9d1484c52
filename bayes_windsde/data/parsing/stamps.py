"""Time columns become seconds on the clock as written, with the UTC offset where one is given."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.files.cells import CLOCK, RESPELLINGS
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.parsing.dates import parse_dates
from bayes_windsde.data.reading import Log
from bayes_windsde.data.text import option, quote, words
from bayes_windsde.errors import DataError

_TIME = re.compile(
    r"(?P<h>\d{1,2})[:h](?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.? ?m\b\.?)?"
    r"(?:\s*\(?(?P<zone>[a-z]{1,5})\b\)?)?"
    r"(?: ?(?P<sign>[+-])(?P<oh>\d\d?)(?::?(?P<om>\d\d))?(?![\d./-]))?"
    r"(?P<rest>$|\)|\[.*|\s*(?:[-/\u2013]|to |bis ).*)",
    re.I,
)
_UTC = ("z", "utc", "gmt")


@dataclass(frozen=True)
class Stamps:
    """Seconds since 1970 on the written clock (NaN for no time), and its offset (NaN if not stated)."""

    wall: Floats
    offset: Floats

    def rows(self, which: Mask | Integers) -> Self:
        return type(self)(self.wall[which], self.offset[which])


def parse_stamps(table: Table, columns: list[str], options: Options, log: Log) -> Stamps:
    """Read one column of stamps, a date and a time of day or period number, or a column for each field."""
    stamps = _fields(table, columns) if len(columns) > 2 else _column(table, columns[0], options, log)
    if len(columns) == 2:
        stamps = _with_clock(stamps.wall // DAY_SECONDS * DAY_SECONDS, table, columns[1], options, log)
    named = " ".join(columns)
    universal = re.search(r"\b(utc|gmt)\b", words(named)) and not re.search(r"(?i)(utc|gmt) ?[+-]|bst|local", named)
    if universal and np.isnan(stamps.offset).all():
        stamps = Stamps(stamps.wall, np.zeros_like(stamps.wall))
    return Stamps(np.round(stamps.wall), stamps.offset)


def seconds(index: pd.DatetimeIndex) -> Floats:
    return (index.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _column(table: Table, column: str, options: Options, log: Log) -> Stamps:
    cells = table.frame[column]
    unstated = np.full(len(cells), np.nan)
    if cells.dtype.kind == "M":
        index = pd.DatetimeIndex(cells)
        wall = seconds(index)
        return Stamps(wall, unstated if index.tz is None else np.round(wall - seconds(index.tz_convert("UTC"))))
    sample = table.sample(column)
    if sum(bool(re.fullmatch(r"\d+([.,]\d*)?(e\+?\d+)?", cell, re.I)) for cell in sample) > len(sample) / 2:
        return _counted(_floats(cells))
    text = cells.fillna("").astype("str").str.strip()
    if text.iloc[:100].str.fullmatch(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?").all():
        try:
            plain = pa.array(text).cast(pa.timestamp("s")).cast(pa.int64())
            return Stamps(plain.to_numpy().astype(float), unstated)
        except pa.ArrowInvalid:
            pass  # some row is written otherwise: the general way reads it or names it
    if not text.str.isascii().all():
        text = text.str.normalize("NFKC")
    for pattern, respelled in RESPELLINGS:
        if any(re.search(pattern, cell) for cell in sample):
            text = text.str.replace(pattern, respelled, regex=True)
    # A column has few distinct dates and times of day, so each is parsed once.
    parts = compute.extract_regex(pa.array(text), rf"(?s)^(?P<date>.*?)(?P<clock>{CLOCK}.*)?$")
    (day_of, dates), (clock_of, clocks) = (
        pd.factorize(compute.struct_field(parts, part).to_pandas()) for part in ("date", "clock")
    )
    days = parse_dates(list(dates), options.dayfirst, lambda i: table.place((day_of == i).argmax(), column), log)
    clock, offset = _clocks(list(clocks))
    return Stamps(days[day_of] * DAY_SECONDS + clock[clock_of], offset[clock_of])


def _fields(table: Table, columns: list[str]) -> Stamps:
    """Year, month, day, hour and minute, each in its own column."""
    year, month, day, *clock = (_floats(table.frame[column]) for column in columns)
    date = pd.Series(year * 10_000 + month * 100 + day).map("{:.0f}".format)
    wall = seconds(pd.DatetimeIndex(pd.to_datetime(date, format="%Y%m%d", errors="coerce")))
    for values, size, most in zip(clock, (3600, 60), (24, 59), strict=False):
        wall = np.where((values >= 0) & (values <= most), wall + values * size, np.nan)
    return Stamps(wall, np.full(len(wall), np.nan))


def _floats(cells: pd.Series) -> Floats:
    if cells.dtype.kind != "f":
        cells = pd.to_numeric(cells.astype("str").str.strip().str.replace(",", "."), errors="coerce")
    return cells.to_numpy(float, na_value=np.nan)


def _counted(values: Floats) -> Stamps:
    """Numbers as times: 202401311200, a spreadsheet's day count, or Unix time. Their sizes tell which."""
    unstated = np.full(len(values), np.nan)
    usual = np.nanmedian(values) if np.isfinite(values).any() else 0.0
    for digits, form in ((8, "%Y%m%d"), (10, "%Y%m%d%H"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S")):
        if 1980 <= usual / 10 ** (digits - 4) < 2100:
            text = pd.Series(values).map("{:.0f}".format)
            return Stamps(seconds(pd.DatetimeIndex(pd.to_datetime(text, format=form, errors="coerce"))), unstated)
    if 25_569 < usual < 73_000:
        return Stamps(np.where((values > 0) & (values < 1e6), (values - 25_569) * DAY_SECONDS, np.nan), unstated)
    for scale in (1, 1e3, 1e6, 1e9):
        if 3e8 < usual / scale < 4e9:
            return Stamps(np.where(abs(values / scale) < 1e10, values / scale, np.nan), np.zeros(len(values)))
    return Stamps(unstated, unstated)


def _clocks(texts: list[str]) -> tuple[Floats, Floats]:
    """Return seconds after midnight and UTC offsets. An interval counts from its start."""
    matches = [_TIME.fullmatch(text) for text in texts]
    found = [match for match in matches if match]
    # "00:00-00:15" is an interval and "00:00-05:00" an offset: only an offset stays the same all day.
    intervals = len({(m["oh"], m["om"]) for m in found if m["sign"] == "-"}) > 3
    local = any(m["zone"] and m["zone"].lower() not in _UTC for m in found)
    clock, offset = np.full((2, len(texts)), np.nan)
    for i, match in enumerate(matches):
        if not match:
            clock[i] = np.nan if texts[i] else 0
            continue
        hour = int(match["h"])
        if match["half"] and hour <= 12:
            hour = hour % 12 + 12 * (match["half"].lower() == "p")
        since = hour * 3600 + int(match["m"]) * 60 + float((match["s"] or "0").replace(",", "."))
        clock[i] = since if since <= DAY_SECONDS else np.nan
        if match["sign"] and not intervals:
            offset[i] = int(f"{match['sign']}1") * (int(match["oh"]) * 3600 + int(match["om"] or 0) * 60)
        elif not local and (match["zone"] or re.search(r"(?i)\butc\)?$", match["rest"])):
            offset[i] = 0
    return clock, offset


def _with_clock(midnight: Floats, table: Table, column: str, options: Options, log: Log) -> Stamps:
    cells = table.frame[column]
    if any(re.search(CLOCK, cell) for cell in table.sample(column)):
        codes, texts = pd.factorize(cells.astype("str").fillna("").str.strip())
        # Spreadsheets put a date of their own before a time of day.
        clock, offset = _clocks([re.sub(r"^\d{4}-\d\d-\d\d[ T]", "", text) or "none" for text in texts])
        return Stamps(midnight + clock[codes], offset[codes])
    number = _floats(cells)
    unstated = np.full(len(number), np.nan)
    top = np.nanmax(number, initial=0)
    if top <= 1:
        return Stamps(midnight + number * DAY_SECONDS, unstated)
    if top > 300:
        valid = (number >= 0) & (number <= 2400) & (number % 100 < 60)
        return Stamps(np.where(valid, midnight + number // 100 * 3600 + number % 100 * 60, np.nan), unstated)
    if top <= 24 and np.nanmin(number) == 0:
        return Stamps(midnight + number * 3600, unstated)
    return _periods(midnight, number, table, column, options, log)


def _periods(midnight: Floats, number: Floats, table: Table, column: str, options: Options, log: Log) -> Stamps:
    """Periods numbered from 1 in each day, such as hours ending or settlement periods."""
    last = pd.Series(number).groupby(midnight).max()
    count = next((n for n in (24, 48, 96, 144, 288) if n * 23 / 24 <= last.max() <= n * 25 / 24), None)
    if count is None or np.nanmin(number) < 1:
        raise DataError(
            f"{table.name}, column {quote(column)} holds neither times of day nor the numbered periods of a "
            f"whole day. Give the right columns with {option('time')}."
        )
    size = DAY_SECONDS // count
    wall = midnight + (number - 1) * size
    log.add("info", 1, f"{quote(column)} numbers periods of {size // 60} min from 1; each counts from its start.")
    if options.tz is not None:
        begin, end = (
            seconds(
                pd.to_datetime(last.index + shift, unit="s")
                .tz_localize(options.tz, ambiguous=True, nonexistent="shift_forward")
                .tz_convert("UTC")
            )
            for shift in (0, DAY_SECONDS)
        )
        changed = end - begin != DAY_SECONDS
        # Where a short day has fewer periods and a long day more, the numbers count elapsed time.
        if changed.any() and (last.to_numpy() * size == end - begin)[changed].all():
            offset = pd.Series(last.index - begin, last.index).reindex(midnight).to_numpy()
            return Stamps(wall, offset)
    if (number > count).any():
        raise DataError(
            f"{table.place((number > count).argmax(), column)}: "
            f"the day has more than {count} periods, as when "
            f"the clocks go back. Give the file's time zone, such as {option('tz', 'Europe/London')}."
        )
    return Stamps(wall, np.full(len(number), np.nan))
