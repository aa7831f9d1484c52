"""When each row's forecast was made: from a column, or from the name of its file."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.parsing.clocks import Stamps
from bayes_windsde.data.parsing.columns import kinds
from bayes_windsde.data.parsing.dates import parse_dates
from bayes_windsde.data.parsing.stamps import parse_stamps
from bayes_windsde.data.parsing.time_names import says_hour, says_issued, says_updated
from bayes_windsde.data.text import ASK_ZONE, option, quote
from bayes_windsde.errors import DataError

FILENAME = "filename"

_IN_NAME = re.compile(
    r"(?<!\d)(?P<date>(?:19|20)\d\d(?P<mark>[-_.]?)(?:0[1-9]|1[0-2])(?P=mark)(?:0[1-9]|[12]\d|3[01])"
    r"|\d\d(?:[-_.]\d\d[-_.]|[-_. ]?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[-_. ]?)(?:19|20)\d\d)"
    r"(?:[-_.T ]{0,2}(?P<h>[01]\d|2[0-3])(?:[-_.:h]?(?P<m>[0-5]\d)(?:[-_.:]?(?P<s>[0-5]\d)(?:\d{3})?)?)?)?"
    r"(?!\d)(?P<utc>[-_. ]?(?:z|utc|gmt)(?![a-z]))?"
    r"(?:(?P<sign>\+|(?<=T\d{4})-|(?<=T\d{6})-)(?P<oh>0\d|1[0-4]):?(?P<om>00|30|45)(?!\d))?",
    re.I,
)


def issue_times(table: Table, column: str, stamps: Stamps, needed: Mask, options: Options, log: Log) -> Stamps:
    """Return each row's issue time, NaN where there is none. The `needed` rows must have one."""
    if options.dayfirst is None:
        options = replace(options, dayfirst=log.settled.get("dayfirst"))
    if column not in table.columns:
        issued = from_names(table, needed, options, log)
    else:
        issued = parse_stamps(table, with_clock(table, column), options, log, edge="start")
        known = (issued.wall > 0) & (issued.wall < 7.2e9)
        if (wrong := needed & ~known).any():
            raise DataError(
                f"{table.place(wrong.argmax(), column)}: {quote(table.frame[column].iloc[wrong.argmax()])} "
                f"is not a time. Correct it, or ignore the column with {option('issued', 'none')}."
            )
        issued = replace(issued, wall=np.where(known, issued.wall, np.nan))
    if needed.any() and options.tz is None and np.isnan(issued.offset).all() != np.isnan(stamps.offset).all():
        raise DataError(f"{table.name}: only one of the time and the issue time has a UTC offset. {ASK_ZONE}")
    return issued


def with_clock(table: Table, column: str) -> list[str]:
    """Add "Issue time" to "Issue date"."""
    held, says = kinds(table), says_issued if says_issued(column) else says_updated
    clocks = [c for c in table.columns if says(c) and (held[c] == "clock" or (held[c] == "number" and says_hour(c)))]
    return [column, *clocks[:1]] if held[column] == "date" else [column]


def time_in_name(name: str) -> re.Match[str] | None:
    """Return the one time in a file's name, or else in its archive's. One with an hour goes before a date."""
    for piece in re.split(r"(?<=\w) in ", name):
        matches = [match for match in _IN_NAME.finditer(piece) if not _runs_into_date(match, piece)]
        if found := {match[0]: match for match in [m for m in matches if m["h"]] or matches}:
            return next(iter(found.values())) if len(found) == 1 else None
    return None


def _runs_into_date(match: re.Match[str], name: str) -> bool:
    """In "2025-06-13_2025-06-14", the second year is no time of day."""
    return bool(match["h"] and re.match(r"(19|20)\d\d([-_.])\d\d\2\d\d", name[match.start("h") :]))


def from_names(table: Table, needed: Mask, options: Options, log: Log, exact: bool = False) -> Stamps:
    """Return the time in the name of each row's file. An `exact` one needs its hour."""
    matches = [time_in_name(name) for name in table.files]
    matches = [match if match and (match["h"] or not exact) else None for match in matches]
    day, dates = pd.factorize(pd.Series([match["date"].replace("_", "-") if match else "" for match in matches]))
    days = parse_dates(list(dates), options.dayfirst, lambda i: f"The name {table.files[(day == i).argmax()]}", Log())
    wall = days[day] * DAY_SECONDS
    if (wrong := needed & np.isnan(wall)[table.file]).any():
        raise DataError(
            f"The name {table.files[table.file[wrong.argmax()]]} does not hold one date and time, as "
            f'"report_20250613_2355.csv" does. Rename the file, or name a column with {option("issued")}.'
        )
    offset = np.array([0.0 if match and match["utc"] else np.nan for match in matches])
    for i, match in enumerate(matches):
        if match and match["sign"]:
            offset[i] = int(f"{match['sign']}1") * (int(match["oh"]) * 3600 + int(match["om"]) * 60)
        if match and match["h"]:
            wall[i] += int(match["h"]) * 3600 + int(match["m"] or 0) * 60 + int(match["s"] or 0)
        elif match:
            wall[i] += DAY_SECONDS - 1
    if needed.any() and (match := matches[first := table.file[needed.argmax()]]):
        stated = "their own offset" if match["sign"] else "UTC" if match["utc"] else None
        clock = stated or options.tz or "the clock of the stamps"
        late = (
            "" if match["h"] else " A date alone counts as the end of that day, so that no forecast is used too early."
        )
        text = f"Issue times are from the files' names, in {clock}: {quote(match[0])} for {table.files[first]}.{late}"
        log.add("info", len(table.files), text)
    return Stamps(wall[table.file], offset[table.file])
