"""Which columns give a row's time."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_windsde.data.account import Log
from bayes_windsde.data.files.cells import kind, looks_dated
from bayes_windsde.data.files.table import Table, all_columns
from bayes_windsde.data.options import Options
from bayes_windsde.data.parsing.clocks import floats
from bayes_windsde.data.parsing.columns import cycles, kinds
from bayes_windsde.data.parsing.stamps import parse_stamps
from bayes_windsde.data.parsing.time_names import says_end, says_hour, says_issued, says_period, says_updated, says_utc
from bayes_windsde.data.text import option, quote, words
from bayes_windsde.errors import DataError

_TIMELY = r"time|date|stamp|epoch|datum|zeit|fecha|\b(ts|t|utc|day|index)\b"
_FIELDS = ("year|yyyy|yr|jahr|ano|anio|annee", "month|mm|monat|mes|mois", "day|dd|tag|dia|jour")


def of_kind(table: Table, taken: list[str], *wanted: str) -> list[str]:
    return [column for column, held in kinds(table).items() if held in wanted and column not in taken]


def find_time(table: Table, taken: list[str]) -> list[str]:
    """Return the column of stamps, or the columns of the date and the time of day."""
    dated = [column for column in of_kind(table, taken, "stamp", "date", "clock") if not says_updated(column)]
    rivals = [column for column in dated if not says_issued(column)]
    others = [c for c in table.columns if says_updated(c) or (says_issued(c) and (rivals or c not in dated))]
    taken = [*taken, *others]
    stamps, date = of_kind(table, taken, "stamp"), find_date(table, taken)
    clock = find_clock(table, [*taken, *date]) if date else []
    if stamps and not (clock and not any(_on_grid(table, column) for column in stamps)):
        return [_one(table, stamps)]
    if date and (clock or len(date) == 3 or kinds(table)[date[0]] == "date"):
        return [*date, *clock]
    if counts := [column for column in of_kind(table, taken, "number") if counts_time(table, column)]:
        return [_one(table, counts)]
    if updated := [column for column in of_kind(table, [], "stamp") if says_updated(column)]:
        raise DataError(
            f"{table.name} has no column for the time: {quote(updated[0])} reads like the time at which a row was "
            f"written. If it is the time of the values, give {option('time', updated[0])}."
        )
    if len(days := [column for column in table.columns if kind(column) == "date"]) > 1:
        raise DataError(
            f"{table.name} has a column for each day ({quote(days[0])} and on), but not headed by its date alone. "
            "Save each series as a file of its own, with only the dates above its columns."
        )
    raise DataError(
        f"{table.name} has no column that looks like a time. Name one, or a date and a time of day, "
        f"with {option('time')}. {all_columns([table])}{table.sheet_hint}"
    )


def completed(table: Table, column: str, taken: list[str]) -> list[str]:
    """Add the time of day to a column of repeated dates, or the date to one of times of day."""
    held, taken = kinds(table)[column], [*taken, column]
    if held == "date" and table.frame[column].iloc[:99].duplicated().any():
        return [column, *find_clock(table, taken)]
    if held == "clock" or (held == "number" and says_period(column) and _whole(table, column)):
        return [*find_date(table, taken), column]
    return [column]


def find_date(table: Table, taken: list[str]) -> list[str]:
    """Return the column of dates without a time of day, or those of the year, month and day; else none."""
    if dates := [column for column in of_kind(table, taken, "date") if not says_updated(column)]:
        return [_one(table, dates)] if not of_kind(table, taken, "stamp") else dates[:1]
    numbers = of_kind(table, taken, "number")
    fields = [next((c for c in numbers if re.fullmatch(field, words(c))), "") for field in _FIELDS]
    if all(fields):
        return fields
    return [column for column in numbers if _whole(table, column, 1e8) and counts_time(table, column)][:1]


def find_clock(table: Table, taken: list[str]) -> list[str]:
    """Return the column of the time of day, or those of the hour and of the minute or interval in it."""
    if clocks := [column for column in of_kind(table, taken, "clock") if not says_updated(column)]:
        return _narrowed(clocks)[:1]
    numbers = of_kind(table, taken, "number")
    named = [column for column in numbers if says_period(column) and _whole(table, column)]
    if not named:
        return [column for column in numbers if cycles(table, column)][:1]
    hours = _narrowed([column for column in named if says_hour(column)])[:1]
    finer = [
        c
        for c in numbers
        if c not in hours and ((c in named and not says_hour(c)) or re.fullmatch("min(ute|uto)?s?", words(c)))
    ]
    if not hours or not finer:
        return hours or _narrowed(named)[:1]
    # An interval is numbered within the hour or through the day.
    return [*hours, finer[0]] if finer[0] not in named or _whole(table, finer[0], 12) else finer[:1]


def _sampled(table: Table, column: str) -> pd.Series:
    return pd.Series(floats(pd.Series(table.sample(column), dtype="str"))).dropna()


def _whole(table: Table, column: str, most: float = 2400) -> bool:
    """Hours may have decimals, if they are round minutes."""
    values = _sampled(table, column)
    round_minutes = (values <= 24) & (np.round(values * 20, 6) % 1 == 0)
    return bool(len(values) and (((values % 1 == 0) | round_minutes) & (values <= most)).all())


def counts_time(table: Table, column: str) -> bool:
    values = _sampled(table, column)
    dates = values.median() > 1.9e7 and all(looks_dated(f"{value:.0f}") for value in values)
    timely = re.search(_TIMELY, words(column)) or re.fullmatch(r"issued?( at)?|run|init|published", words(column))
    return bool(dates or values.median() > (25_569 if timely else 3e8))


def _on_grid(table: Table, column: str) -> bool:
    """Say whether most stamps are round times, as those of intervals are and those of updates are not."""
    head = replace(table, frame=table.frame[[column]].iloc[:2000])
    walls = [parse_stamps(head, [column], Options(dayfirst=order), Log()).wall for order in (True, False)]
    wall = max((np.unique(wall[~np.isnan(wall)]) for wall in walls), key=len)
    if len(wall) < 3:
        return True
    usual = int(pd.Series(np.diff(wall)).mode()[0])
    return bool((wall % max(60, math.gcd(usual, 900)) == 0).mean() > 0.9)


def _narrowed(columns: list[str]) -> list[str]:
    columns = [column for column in columns if says_utc(column)] or columns
    return [column for column in columns if not says_end(column)] or columns


def _one(table: Table, columns: list[str]) -> str:
    if len(columns) > 1:
        columns = [column for column in columns if _on_grid(table, column)] or columns
        variety = {column: table.frame[column].iloc[:5000].nunique() for column in columns}
        # A column that changes less often, such as a month or an export time, is not the time of a row.
        columns = _narrowed([column for column in columns if variety[column] > max(variety.values()) / 2])
    if len(columns) > 1:
        raise DataError(
            f"{table.name}: the time could be {' or '.join(map(quote, columns[:6]))}. Choose with "
            f"{option('time', columns[0])}; if one says when the forecast was made, "
            f"give it as {option('issued')}."
        )
    return columns[0]
