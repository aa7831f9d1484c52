"""A grid of days by times of day, with one row a day or one column a day, gets a row for each value."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_windsde.data.account import Log
from bayes_windsde.data.files.cells import CLOCK, looks_dated, plain_time
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.files.table import Table, distinct
from bayes_windsde.data.parsing import columns
from bayes_windsde.data.parsing.numbers import holds_number
from bayes_windsde.data.parsing.time_columns import find_clock, find_date
from bayes_windsde.data.parsing.time_names import says_end, says_hour, says_issued, says_period, says_updated
from bayes_windsde.data.parsing.units import unit_in_name
from bayes_windsde.data.text import quote, words

_ONE_TIME = rf"(?:{CLOCK}(?::00)?|\d{{1,4}}(?:[.,]\d\d)?)(?: ?(?:[ap]m|[abx*h])\b|\*)?(?: ?q[1-4])?"
_HEADING = re.compile(
    r"(?i)(?:(?P<date>\d{4}-\d\d-\d\d )|(?P<before>\D*?))"
    rf"(?P<time>{_ONE_TIME}(?: ?[-\u2013] ?{_ONE_TIME})?)(?P<after>\D*)"
)
_TIME_WORDS = (
    r"(?i)(?<![a-z])(hour[ _]?(ending|beginning)?|hora|ora|heure|stunde|period|interval|he|hb|hr|h|sp|p|q|t)[ _.]*$"
)
_DAY_HEADING = r"(?i)([a-z]{2,3}\.?,? |[a-z]+day,? )?\d+\W*([a-z]{3,9}|\d*)\W*\d+( 00:00:00)?|[a-z]{3,9} \d+,? \d+"
_SUMMARY = r"\b(?:total|sum|summe|average|avg|mean|min|max|minimum|maximum|peak|daily)\b"


def spread_days(table: Table, log: Log) -> Table:
    """Return the table with a row for each time of day, or as it is if it has no such columns."""
    series = _headings(table)
    across = [column for by_time in series.values() for column in by_time.values()]
    if not series:
        return _stack_days(table, log)
    aside = [*across, *(column for column in table.columns if says_issued(column) or says_updated(column))]
    held = columns.kinds(table)
    stamped = any(held[column] == "stamp" for column in table.columns if column not in aside)
    date = [] if stamped else find_date(table, aside)
    # With an issue time for its only date, a row is a run, and its columns are lead times.
    runs = not (stamped or date) and any(says_issued(c) and held[c] in ("stamp", "date") for c in table.columns)
    runs = runs and not any(re.search(CLOCK, column) for column in across)
    if not runs and (not date or find_clock(table, [*aside, *date])):
        return table
    fullest = max(series.values(), key=len)
    times = list(fullest)
    times += [
        time for time in dict.fromkeys(time for by_time in series.values() for time in by_time) if time not in times
    ]
    within(len(table.frame) * len(times), "rows", table.name)
    kept = _beside(table, across)
    rows = np.repeat(np.arange(len(table.frame)), len(times))
    place = np.tile(np.arange(len(times)), len(table.frame))
    cells = [table.frame[column].iloc[rows].array for column in kept]
    cells.append(pd.array([time.partition("#")[0] for time in times], "str")[place])
    filled = np.zeros(len(rows), bool)
    for by_time in series.values():
        values = _in_one_column(table.frame.reindex(columns=[by_time.get(time, "") for time in times]))
        filled |= holds_number(values)
        cells.append(values.array)
    first = next(iter(series.values()))
    heading = next(iter(first.values()))
    added = [_time_name(heading, len(times)), *map(_value_name, series)]
    if runs:
        added[0] = "lead" + " (min)" * bool(re.search(r"\d ?min", heading)) + " step" * ("step" in words(heading))
        added[1:] = added[1:] if len(series) > 1 else [f"forecast {unit_in_name(heading)}".strip()]
    names = distinct([*kept, *added])
    frame = pd.DataFrame(dict(zip(names, cells, strict=True))).set_axis(table.frame.index[rows] * len(times) + place)
    row, what = ("run", "lead times") if runs else ("day", "times of day")
    text = f"{table.name} has one row a {row}; its columns {quote(across[0])} to {quote(across[-1])} are the {what}."
    log.add("info", 1, text)
    # The column of a repeated hour is empty on all other days, and gives them no row.
    marked = np.array([bool(re.search(r"(?i)#|[bx*]( ?q.)?$|b:", time)) for time in times])
    spare = marked[place] if marked.any() else place >= _usual(len(times))
    return replace(table, frame=frame[filled | ~spare], across=tuple(first.get(time, time) for time in times))


def _stack_days(table: Table, log: Log) -> Table:
    """Put the columns that are headed by a date one under another."""
    days = [column for column in table.columns if _is_day(column)]
    if not days or not {"date", "stamp"}.isdisjoint(columns.kinds(table).values()):
        return table
    within(len(table.frame) * len(days), "rows", table.name)
    kept = _beside(table, days)
    if clock := find_clock(table, days):
        totals = table.frame[clock[0]].astype("str").str.lower().str.contains(_SUMMARY).to_numpy(bool)
        log.add("info", totals.sum(), f"{table.name}: the rows of daily totals and the like were not read.")
        table = table.rows(~totals)
    values = _in_one_column(table.frame[days].T)
    rows, place = np.tile(np.arange(len(table.frame)), len(days)), np.repeat(np.arange(len(days)), len(table.frame))
    cells = [*(table.frame[column].iloc[rows].array for column in kept), pd.array(days, "str")[place], values.array]
    frame = pd.DataFrame(dict(zip(distinct([*kept, "date", "value"]), cells, strict=True)))
    frame = frame.set_axis(table.frame.index[rows] * len(days) + place)
    log.add("info", 1, f"{table.name} has one column a day, from {quote(days[0])} to {quote(days[-1])}.")
    # The row of a repeated hour is empty on all other days.
    return replace(table, frame=frame[holds_number(values)], across=tuple(days))


def _is_day(heading: str) -> bool:
    """A name such as "Forecast 2024-01-13" is a series, so beside the date only a weekday may stand."""
    return looks_dated(heading) and bool(re.fullmatch(_DAY_HEADING, heading))


def _beside(table: Table, across: list[str]) -> list[str]:
    """Return the columns that label the grid's rows, without those that sum them up."""
    held = columns.kinds(table)
    return [c for c in table.columns if c not in across and not (held[c] == "number" and re.search(_SUMMARY, words(c)))]


def _in_one_column(block: pd.DataFrame) -> pd.Series:
    return pd.Series(block.to_numpy().ravel()).astype(float if (block.dtypes == "float64").all() else "str")


def _usual(count: int) -> int:
    """Return the periods of an ordinary day, if `count` are those of a 25-hour day."""
    return count * 24 // 25 if count % 25 == 0 else count


def _headings(table: Table) -> dict[str, dict[str, str]]:
    """Return, for the words around a number, the columns by time of day. A repeated time has "#" and a count."""
    found: dict[str, dict[str, str]] = {}
    for column in table.columns:
        name = plain_time(re.sub(r" \(column \d+\)$", "", column))
        if not name.startswith("column ") and (match := _HEADING.fullmatch(name)):
            by_time = found.setdefault(f"{match['before'] or ''}\0{match['after']}", {})
            time = (match["date"] or "") + match["time"]
            by_time[f"{time}#{len(by_time)}" if time in by_time else time] = column

    def of_day(around: str, times: list[str]) -> bool:
        plain = re.search(_TIME_WORDS, around.partition("\0")[0]) or all(re.search(CLOCK, time) for time in times)
        return len(times) >= (4 if plain else 23)

    return {around: by_time for around, by_time in found.items() if of_day(around, list(by_time))}


def _time_name(heading: str, count: int) -> str:
    around = re.sub(r"\d", " ", heading)
    if re.search(r"(?i)\d[ab]? ?q[1-4]", heading):
        return "hour"
    if re.search(CLOCK, heading):
        return "time of day" + " ending" * says_end(around)
    hours = count <= 25 and (
        says_hour(around) or bool(re.match(r"(?i)h\b", around)) or (count >= 23 and not says_period(around))
    )
    return ("hour" if hours else "period") + " ending" * says_end(around)


def _value_name(around: str) -> str:
    before, _, after = around.partition("\0")
    name = f"{re.sub(_TIME_WORDS, '', before).strip(' _-')} {after.strip(' _-')}".strip()
    return name if words(columns.without_unit(f" {name}")) else f"value {unit_in_name(name)}".strip()
