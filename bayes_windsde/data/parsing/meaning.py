"""What the rest of a table says about its stamps, and the account of what they were taken to mean."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.cells import plain_time
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.parsing.clocks import YEARS, Stamps, on_clock, parse_clocks, seconds
from bayes_windsde.data.parsing.columns import cycles, kinds
from bayes_windsde.data.parsing.selection import Selection
from bayes_windsde.data.parsing.stamps import parse_stamps
from bayes_windsde.data.parsing.time_names import says_end, says_period, says_start, says_utc
from bayes_windsde.data.text import option, quote, words
from bayes_windsde.errors import DataError

_ZONE_COLUMN = r"time ?zone|zeitzone|tidszone?|fuseau|\btz\b|\b(utc|gmt) offset"
# Hours counted from an issue at midnight look like hours ending, and are not.
_LEAD = r"lead|horizon|ahead|step|f(ore)?ca?st"
_SUMMER = r"[A-Z]{1,3}DT|[CEW]EST|MESZ|BST|IST"


def interpreted(part: Selection, stamps: Stamps, options: Options, log: Log) -> Stamps:
    stamps = _like_twin(part, _flagged_passes(part.table, _zoned(part, stamps, log)), options)
    _note_meaning(part, stamps, log)
    _check_named_offset(part.time, stamps, options, log)
    return stamps


def _zoned(part: Selection, stamps: Stamps, log: Log) -> Stamps:
    """Follow a column that gives each row's zone: UTC, an offset, or the names of summer and winter time."""
    named = [c for c in part.table.columns if c not in part.time and re.search(_ZONE_COLUMN, words(c))]
    if not named or not np.isnan(stamps.offset).all():
        return stamps
    column = min(named, key=lambda name: says_end(name) != says_end(part.time[-1]))
    codes, names = pd.factorize(part.table.frame[column].astype("str").fillna("").str.strip())
    if not np.isnan(offset := parse_clocks([f"12:00 {name}" for name in names]).offset).any():
        log.add("info", 1, f"The UTC offset of each time is from {quote(column)}.")
        return replace(stamps, offset=offset[codes])
    summer = np.array([bool(re.fullmatch(_SUMMER, name)) for name in names])[codes]
    twins = np.isin(stamps.wall, np.intersect1d(stamps.wall[summer], stamps.wall[~summer]))
    return replace(stamps, turn=np.where(twins, ~summer, np.nan)) if twins.any() else stamps


def _flagged_passes(table: Table, stamps: Stamps) -> Stamps:
    """Follow a column that flags the second pass of a repeated hour, and no other row."""
    for column in table.columns:
        if stamps.turn is None and re.search(r"dst|repeat|duplic", words(column)):
            cells = table.frame[column].astype("str").str.strip().str.lower()
            flag = cells.isin(["y", "yes", "true", "1", "1.0"]).to_numpy()
            twins = np.isin(stamps.wall, stamps.wall[flag])
            if flag.any() and np.isin(stamps.wall[flag], stamps.wall[~flag]).all():
                return replace(stamps, turn=np.where(twins, flag, np.nan))
    return stamps


def _like_twin(part: Selection, stamps: Stamps, options: Options) -> Stamps:
    """A column whose name says nothing marks the ends if other columns that do so have the same instants."""
    if stamps.ends or stamps.whole or part.edge or part.lead or says_start(part.time[-1]):
        return stamps
    table, held = part.table, kinds(part.table)
    others = [column for column in table.columns if column not in part.time]
    if column := _range_ended(part, [c for c in others if held[c] in ("clock", "stamp")], stamps, options):
        return replace(stamps, ends=f"its times are the ends that {quote(column)} gives")
    dates = [*(column for column in others if held[column] == "date" and column != part.issued), part.time[0]]
    periods = [c for c in others if says_period(c) and not re.search(_LEAD, words(c)) and cycles(table, c)]
    twins = [[column] for column in others if says_end(column) and held[column] == "stamp"]
    head = replace(table, frame=table.frame.iloc[:5000])
    for columns in [*twins, *([date, period] for date in dates for period in periods)]:
        own = _instants(stamps.rows(np.arange(len(head.frame))), options)
        for dayfirst in (True, False):
            with suppress(DataError):  # columns that give no time are no twin
                twin = parse_stamps(head, columns, replace(options, dayfirst=dayfirst), Log())
                if twin.ends and (_instants(twin, options) == own).mean() > 0.9:
                    return replace(stamps, ends=f"its times are the ends that {quote(columns[-1])} gives")
    return stamps


def _range_ended(part: Selection, columns: list[str], stamps: Stamps, options: Options) -> str | None:
    """Return a column of ranges, such as "00:00 - 00:15", or of times "to", whose ends the stamps are."""
    head, universal = stamps.rows(np.arange(min(len(stamps.wall), 300))), any(map(says_utc, part.time))
    for column in sorted(columns, key=lambda name: says_utc(name) != universal):
        cells = [plain_time(str(cell)) for cell in part.table.frame[column].iloc[:300]]
        bounds = np.array([_bounds(cell, says_end(column)) for cell in cells])
        if np.isnan(bounds).all():
            continue
        clocks, instants = [head.wall], _instants(head, options)
        if says_utc(column) and not universal:
            clocks = [instants] if options.tz or not np.isnan(head.offset).all() else []
        elif options.tz and not says_utc(column) and not np.isnan(head.offset).any():
            local = on_clock(instants, options.tz)
            clocks = [local] if universal else [head.wall, local]
        elif universal and not says_utc(column) and (bounds[:, 1] - bounds[:, 0] >= 1800).any():
            clocks = []  # the range may be on a clock that is one step away
        for clock in clocks:
            start, end = ((clock[:, None] - bounds) % DAY_SECONDS == 0).mean(axis=0) > 0.9
            if start or end:
                return None if start else column
    return None


def _bounds(cell: str, end: bool) -> tuple[float, float]:
    """Return the seconds after midnight at which a range starts and ends. A lone time may be an `end`."""
    times = re.findall(r"(?<![\d:+])(\d\d?)[ABab]?[:h](\d\d)", cell)
    if match := re.fullmatch(r"(\d\d?)h? ?[-\u2013] ?(\d\d?)h?", cell):
        times = [(hour, "0") for hour in match.groups()]
    found = [int(hour) * 3600.0 + int(minute) * 60 for hour, minute in times]
    if len(found) == 2 and (len(cell) < 20 or " - " in cell) and not re.match(r"\d{4}-\S+T\S+$", cell):
        return found[0], found[1]
    return np.nan, found[0] if end and len(found) == 1 and len(cell) < 9 else np.nan


def _instants(stamps: Stamps, options: Options) -> Floats:
    wall = pd.to_datetime(np.where(abs(stamps.wall) < YEARS[1], stamps.wall, np.nan), unit="s")
    local = seconds(wall.tz_localize(options.tz or "UTC", "NaT", "NaT").tz_convert("UTC"))
    return np.where(np.isnan(stamps.offset), local, stamps.wall - stamps.offset)


def _note_meaning(part: Selection, stamps: Stamps, log: Log) -> None:
    """Say what the stamps were taken for."""
    roles = " and ".join(role for role in ("observed", "forecast") if role in part.roles)
    if not roles or (part.term and any(note.text.startswith(quote(part.time[-1])) for note in log.notes)):
        return
    column = f"{quote(part.time[-1])} ({roles})"
    if stamps.whole:
        unused = " stamps (--stamps) does not apply to it." if part.edge else ""
        log.add("info", 1, f"{column} names whole intervals; each counts from its start.{unused}")
    elif stamps.ends:
        text = (
            f"{column} was taken for the end of each interval, as {stamps.ends}; the values were moved to the starts."
        )
        log.add(
            "info", 1, text + ("" if part.edge else f" To keep the times as written, give {option('stamps', 'start')}.")
        )
    elif part.edge or says_start(part.time[-1]):
        log.add("info", 1, f"{column} was taken for the start of each interval.")
    else:
        doubt = len(part.time) == 1 and not part.lead and _runs_to_24(part.table.frame[part.time[0]])
        text = f"{column} was taken for the start of each interval{', though its days run to 24:00' * doubt}."
        log.add("warning" if doubt else "info", 1, f"{text} If it is the end, give {option('stamps', 'end')}.")


def _runs_to_24(cells: pd.Series) -> bool:
    if cells.dtype != "str":
        return False
    head = cells.iloc[:3000]
    return bool(head.str.contains(r"[ T]24(?::00|$)").any() and not head.str.contains(r"[ T]0?0(?::00|$)").any())


def _check_named_offset(time: list[str], stamps: Stamps, options: Options, log: Log) -> None:
    """Some mean a fixed clock by "UTC+1", and some a zone with summer time, so `tz` holds and a doubt is raised."""
    match = re.search(r"(?i)(?:utc|gmt) ?([+-]) ?(\d\d?)(?::?(\d\d))?", " ".join(time))
    if not match or options.tz is None or not np.isnan(stamps.offset).any():
        return
    hours, minutes = int(match[2]), int(match[3] or 0)
    if (abs(stamps.wall - _instants(stamps, options) - int(f"{match[1]}1") * (hours * 3600 + minutes * 60)) > 0).any():
        text = f"The times were read in {options.tz}, which is not always the {quote(match[0])} of their column's name"
        keyword = option("tz", f"{match[1]}{hours:02}:{minutes:02}")
        log.add("warning", 1, f"{text}. If the file's clock never changes, give {keyword}.")
