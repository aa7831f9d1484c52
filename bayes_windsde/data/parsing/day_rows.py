"""A table with one row a day and a column for each hour or period becomes one with a row for each."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_windsde.data.account import Log
from bayes_windsde.data.files.cells import CLOCK
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.files.table import Table, distinct
from bayes_windsde.data.parsing import columns
from bayes_windsde.data.parsing.time_columns import find_clock, find_date
from bayes_windsde.data.parsing.time_names import says_end, says_hour, says_issued, says_period, says_updated
from bayes_windsde.data.parsing.units import unit_in_name
from bayes_windsde.data.text import quote, words

_ONE_TIME = rf"(?:{CLOCK}(?::00)?|\d{{1,4}}(?:[.,]\d\d)?)(?: ?(?:[ap]m|[abx*h])\b|\*)?"
_HEADING = re.compile(
    r"(?i)(?:(?P<date>\d{4}-\d\d-\d\d )|(?P<before>\D*?))"
    rf"(?P<time>{_ONE_TIME}(?: ?[-\u2013] ?{_ONE_TIME})?)(?P<after>\D*)"
)
_TIME_WORDS = (
    r"(?i)(?<![a-z])(hour[ _]?(ending|beginning)?|hora|ora|heure|stunde|period|interval|he|hb|hr|h|sp|p|q|t)[ _.]*$"
)
_SUMMARY = r"\b(total|sum|summe|average|avg|mean|min|max|minimum|maximum|peak|daily)\b"


def spread_days(table: Table, log: Log) -> Table:
    """Return the table with a row for each time of day, or as it is if it has no such columns."""
    series = _headings(table)
    across = [column for by_time in series.values() for column in by_time.values()]
    if not series:
        return table
    aside = [*across, *(column for column in table.columns if says_issued(column) or says_updated(column))]
    held = columns.kinds(table)
    stamped = any(held[column] == "stamp" for column in table.columns if column not in aside)
    if stamped or not (date := find_date(table, aside)) or find_clock(table, [*aside, *date]):
        return table
    fullest = max(series.values(), key=len)
    times = list(fullest)
    times += [
        time for time in dict.fromkeys(time for by_time in series.values() for time in by_time) if time not in times
    ]
    within(len(table.frame) * len(times), "rows", table.name)
    kept = [c for c in table.columns if c not in across and not (held[c] == "number" and re.search(_SUMMARY, words(c)))]
    rows = np.repeat(np.arange(len(table.frame)), len(times))
    place = np.tile(np.arange(len(times)), len(table.frame))
    cells = [table.frame[column].iloc[rows].array for column in kept]
    cells.append(pd.array([time.partition("#")[0] for time in times], "str")[place])
    filled = np.zeros(len(rows), bool)
    for by_time in series.values():
        block = table.frame.reindex(columns=[by_time.get(time, "") for time in times])
        values = pd.Series(block.to_numpy().ravel())
        values = values.astype(float if (block.dtypes == "float64").all() else "str")
        filled |= values.astype("str").str.contains(r"\d").to_numpy(bool)
        cells.append(values.array)
    first = next(iter(series.values()))
    names = distinct([*kept, _time_name(next(iter(first.values())), len(times)), *map(_value_name, series)])
    frame = pd.DataFrame(dict(zip(names, cells, strict=True))).set_axis(table.frame.index[rows] * len(times) + place)
    text = (
        f"{table.name} has one row a day; its columns {quote(across[0])} to {quote(across[-1])} are the times of day."
    )
    log.add("info", 1, text)
    # The column of a repeated hour is empty on all other days, and gives them no row.
    spare = np.array([bool(re.search(r"(?i)#|[bx*]$|b:", time)) for time in times])[place] | (
        place >= _usual(len(times))
    )
    return replace(table, frame=frame[filled | ~spare], across=tuple(first.get(time, time) for time in times))


def _usual(count: int) -> int:
    """Return the periods of an ordinary day, if `count` are those of a 25-hour day."""
    return count * 24 // 25 if count % 25 == 0 else count


def _headings(table: Table) -> dict[str, dict[str, str]]:
    """Return, for the words around a number, the columns by time of day. A repeated time has "#" and a count."""
    found: dict[str, dict[str, str]] = {}
    for column in table.columns:
        name = re.sub(r" \(column \d+\)$", "", column)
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
