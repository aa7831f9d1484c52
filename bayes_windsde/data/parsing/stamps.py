"""Time columns become seconds on the clock as written, with the UTC offset where one is given."""

import re
import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.cells import CLOCK, RESPELLINGS
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.parsing.clocks import Stamps, closing_midnights, floats, parse_clocks, seconds
from bayes_windsde.data.parsing.dates import parse_dates
from bayes_windsde.data.parsing.numbered import Day
from bayes_windsde.data.parsing.periods import time_of_day
from bayes_windsde.data.parsing.time_names import says_end, says_utc
from bayes_windsde.data.text import quote


def parse_stamps(
    table: Table, columns: list[str], options: Options, log: Log, edge: str | None = None, filled: Mask | None = None
) -> Stamps:
    """Read one column of stamps, or a date (in one column or three) and a time of day (in one or two).

    `edge` is "start" or "end" if the user said which the stamps mark. `filled` has the rows that hold a value.
    """
    by_field = len(columns) > 2 and bool(np.nanmax(floats(table.frame[columns[0]]), initial=0) // 1000 in (1, 2))
    stamps = _fields(table, columns[:3]) if by_field else _column(table, columns[0], options, log)
    clock = columns[3 if by_field else 1 :]
    universal = any(map(says_utc, columns)) and not re.search("(?i)bst|local", " ".join(columns))
    if clock:
        dates = stamps.wall if by_field else _repeated_down(stamps.wall, table, columns[0], log)
        filled = np.ones(len(dates), bool) if filled is None else filled
        day = Day(dates // DAY_SECONDS * DAY_SECONDS, None if universal else options.tz, edge, filled, log)
        stamps = time_of_day(day, table, clock)
    named = clock[-1] if clock else columns[0]
    if not stamps.whole and not stamps.ends and says_end(named):
        stamps = replace(stamps, ends="its name says so")
    last = stamps.wall % DAY_SECONDS >= DAY_SECONDS - 60
    if (stamps.ends or edge == "end") and last.any() and not (stamps.wall[~last] % 300 > 0).any():
        # Among round times, 23:59 stands for the midnight that ends the day.
        stamps = replace(stamps, wall=np.where(last, np.ceil(stamps.wall / 300) * 300, stamps.wall))
    if stamps.ends or (clock and not stamps.whole):
        stamps = closing_midnights(stamps)
    if edge and not stamps.whole:
        stamps = replace(stamps, ends=f"stamps={quote(edge)} says so" if edge == "end" else "")
    if universal and np.isnan(stamps.offset).all():
        stamps = replace(stamps, offset=np.zeros_like(stamps.wall))
    return replace(stamps, wall=np.round(stamps.wall))


def _repeated_down(wall: Floats, table: Table, column: str, log: Log) -> Floats:
    """Where a date stands on its day's first row only, as a merged cell is saved, give it to the rows below."""
    if np.isnan(wall).mean() <= 0.5:
        return wall
    blank = (table.frame[column].astype("str").fillna("").str.strip() == "").to_numpy()
    above = pd.Series(np.where(blank, np.nan, np.arange(len(wall)))).groupby(table.file).ffill().to_numpy()
    log.add("info", blank.sum(), f"An empty cell in {quote(column)} was taken for the date above it.")
    return np.where(np.isnan(above), np.nan, wall[np.nan_to_num(above).astype(int)])


def _column(table: Table, column: str, options: Options, log: Log) -> Stamps:
    cells = table.frame[column]
    unstated = np.full(len(cells), np.nan)
    if cells.dtype.kind == "M":
        index = pd.DatetimeIndex(cells)
        wall = seconds(index)
        return Stamps(wall, unstated if index.tz is None else np.round(wall - seconds(index.tz_convert("UTC"))))
    sample = table.sample(column)
    if sum(bool(re.fullmatch(r"\d+([.,]\d*)?(e\+?\d+)?", cell, re.I)) for cell in sample) > len(sample) / 2:
        return _counted(floats(cells))
    # Runs repeat their times, so each is parsed once.
    once = cells.iloc[:2000].is_unique
    row_of, distinct = (np.arange(len(cells)), cells.array) if once else pd.factorize(cells, use_na_sentinel=False)
    text = pd.Series(distinct).fillna("").astype("str").str.strip()
    if text.iloc[:100].str.fullmatch(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?").all():
        try:
            plain = pa.array(text).cast(pa.timestamp("s")).cast(pa.int64())
            return Stamps(plain.to_numpy().astype(float)[row_of], unstated)
        except pa.ArrowInvalid:
            pass  # some row is written otherwise: the general way reads it or names it
    if not text.str.isascii().all():
        text = text.str.normalize("NFKC")
        sample = [unicodedata.normalize("NFKC", cell) for cell in sample]
    for pattern, respelled in RESPELLINGS:
        if any(re.search(pattern, cell) for cell in sample):
            text = text.str.replace(pattern, respelled, regex=True)
            sample = [re.sub(pattern, respelled, cell) for cell in sample]
    # A column has few distinct dates and times of day, so each is parsed once.
    parts = compute.extract_regex(pa.array(text), rf"(?s)^(?P<date>.*?)(?P<clock>{CLOCK}.*)?$")
    (day_of, dates), (clock_of, clocks) = (
        pd.factorize(compute.struct_field(parts, part).to_pandas()) for part in ("date", "clock")
    )
    days = parse_dates(
        list(dates), options.dayfirst, lambda i: table.place((day_of == i)[row_of].argmax(), column), log
    )
    times = parse_clocks(list(clocks))
    return replace(times.rows(clock_of), wall=days[day_of] * DAY_SECONDS + times.wall[clock_of]).rows(row_of)


def _fields(table: Table, columns: list[str]) -> Stamps:
    """Year, month and day, each in its own column."""
    year, month, day = (floats(table.frame[column]) for column in columns)
    codes, dates = pd.factorize(year * 10_000 + month * 100 + day, use_na_sentinel=False)
    days = pd.to_datetime([f"{date:.0f}" for date in dates], format="%Y%m%d", errors="coerce")
    return Stamps(seconds(days)[codes], np.full(len(codes), np.nan))


def _counted(values: Floats) -> Stamps:
    """Numbers as times: 202401311200, a spreadsheet's day count, or Unix time. Their sizes tell which."""
    unstated = np.full(len(values), np.nan)
    usual = np.nanmedian(values) if np.isfinite(values).any() else 0.0
    for digits, form in ((8, "%Y%m%d"), (10, "%Y%m%d%H"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S")):
        if 1980 <= usual / 10 ** (digits - 4) < 2100:
            # Hour 24 closes its day.
            hour = 10.0 ** (digits - 10)
            closing = (digits > 8) & (values % (100 * hour) == 24 * hour)
            codes, distinct = pd.factorize(values - closing * 24 * hour, use_na_sentinel=False)
            wall = seconds(pd.to_datetime([f"{n:.0f}" for n in distinct], format=form, errors="coerce"))[codes]
            return Stamps(wall + closing * DAY_SECONDS, unstated)
    if 25_569 < usual < 73_000:
        return Stamps(np.where((values > 0) & (values < 1e6), (values - 25_569) * DAY_SECONDS, np.nan), unstated)
    for scale in (1, 1e3, 1e6, 1e9):
        if 3e8 < usual / scale < 4e9:
            return Stamps(np.where(abs(values / scale) < 1e10, values / scale, np.nan), np.zeros(len(values)))
    return Stamps(unstated, unstated)
