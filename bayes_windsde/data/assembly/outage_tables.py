"""Reads an availability that comes in a table of its own: dated values, or a list of outages."""

import numbers
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly import zones
from bayes_windsde.data.assembly.availability import NEVER, Availability, Outages, dated
from bayes_windsde.data.files.cells import looks_numeric
from bayes_windsde.data.files.formats import load
from bayes_windsde.data.files.table import NoRowsError, Table, from_frame, lacking
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.parsing import columns
from bayes_windsde.data.parsing.numbers import parse, unit_in_cells
from bayes_windsde.data.parsing.selection import matching
from bayes_windsde.data.parsing.stamps import parse_stamps
from bayes_windsde.data.parsing.time_columns import find_time
from bayes_windsde.data.parsing.time_names import says_issued, says_updated
from bayes_windsde.data.parsing.units import unit_in_name
from bayes_windsde.data.text import counted, listing, option, quote, words
from bayes_windsde.errors import DataError

END = r"\b(end|ends|ending|until|till|to|stop|finish|bis|ende|fin)\b"
_FILE = r"(?i)\.(csv|tsv|txt|xlsx?|ods|json|parquet|zip|gz)(:|$)"
_ANNOUNCED = r"announc|publi|notif|creat|report"
_LOST = r"unavail|not avail|\b(out|off|down)\b|(?<!during )outage|lost|loss|reduction|derat|offline|affect"
_IN_SERVICE = r"(?<!un)(?<!not )avail|(?<!out of )service|remain|online"
_SITE = r"(wind )?(site|farm|plant|park|station)( (name|id|code))?"
_OUTAGE_ID = r"((outage|event|message|notice) )?(id|mrid|ref|reference)"
_WITHDRAWN = r"(?i)cancel|withdraw|dismiss"


class Site(NamedTuple):
    """The site that is being read, among all that are. A lone one is ""."""

    name: str
    among: Sequence[str]


def is_column(given: object, tables: list[Table]) -> bool:
    if not isinstance(given, str) or looks_numeric(given):
        return False
    return any(table.find(given, loosely=False) for table in tables) or not re.search(_FILE, given)


def says_lost(column: str, log: Log) -> bool:
    """Whether a heading names the power that is out, and not that in service."""
    if re.search(r"\b(turbines|wtgs|units)\b", words(column)) and not unit_in_name(column):
        raise DataError(f"{quote(column)} seems to count turbines. Give {option('available')} as a power.")
    lost = bool(re.search(_LOST, words(column)) and not re.search(_IN_SERVICE, words(column)))
    remedy = ' If it is the power that is out, name it "unavailable".' * (
        not re.search(f"{_LOST}|{_IN_SERVICE}", words(column))
    )
    log.add("info", 1, f"{quote(column)} was taken for the power that {'is out' if lost else 'is in service'}.{remedy}")
    return lost


def given_availability(given: object, options: Options, clock: zones.Clock, site: Site, log: Log) -> Availability:
    if isinstance(given, numbers.Real) or (isinstance(given, str) and looks_numeric(given)):
        log.settled["available"] = given if isinstance(given, str) else float(given)
        given = pd.Series({"1900-01-02": given})
    try:
        table, name = _table(given, options, log)
        table, labels = _own_rows(table, site, log)
    except NoRowsError:
        log.add("info", 1, "The availability lists nothing, so the whole plant is in service.")
        return Outages(pd.DataFrame(columns=["start", "end", "issued", "value", "outage"], dtype=np.int64), True, "")
    held = columns.kinds(table)
    timed = [column for column in table.columns if held[column] in ("stamp", "date")]
    issue = next((c for c in timed if says_issued(c) or says_updated(c) or re.search(_ANNOUNCED, words(c))), None)
    end = next((c for c in table.columns if c != issue and held[c] != "number" and re.search(END, words(c))), None)
    if len(rest := [c for c in timed if c not in (issue, end)]) > 1:
        raise DataError(
            f"{table.name} has the times {listing(map(quote, timed))}. For {option('available')}, name them "
            '"start", "end" and "issued".'
        )
    start = find_time(table, [issue or "", end or ""]) if "clock" in held.values() or not rest else rest
    column = name or _power_column(table, [*start, *timed, *labels], given)

    def moments(timing: list[str]) -> Floats:
        stamps = parse_stamps(table, timing, options, log, edge="start")
        if clock.zone is None and not np.isnan(stamps.offset).all():
            raise DataError(f"{table.name} has UTC offsets, and the data have none. Give {option('tz')}.")
        local = clock.instant(np.nan_to_num(stamps.wall).astype(np.int64)) + 0 * stamps.wall
        return np.where(np.isnan(stamps.offset), local, stamps.wall - stamps.offset)

    rows = pd.DataFrame({"time": moments(start), "issued": moments([issue]) if issue else 0})
    rows["value"] = parse(table, [column], None, log)[column]
    unit, lost = unit_in_name(column) or unit_in_name(unit_in_cells(table, column)), says_lost(column, log)
    if (wrong := rows.isna().any(axis=1) & (rows["value"].notna() | (end is not None)) | (rows["value"] < 0)).any():
        raise DataError(f"{table.place(wrong.argmax())} lacks a time or a power of zero or more. Correct it.")
    if end is None:
        return dated(rows, lost, unit, False)
    rows["end"] = np.nan_to_num(moments([end]), nan=NEVER) if held[end] else NEVER
    if held[end] == "date" and table.frame[end].dtype.kind != "M" and not any(":" in x for x in table.sample(end)):
        # Someone who writes dates means the last day too.
        rows["end"] = clock.instant(clock.wall(np.minimum(rows["end"].to_numpy(np.int64), 7 * 10**9)) + DAY_SECONDS)
        log.add("info", 1, f"The outages of {table.name} end on dates, and were taken to include those days.")
    if (wrong := rows["end"] < rows["time"]).any():
        raise DataError(f"{table.place(wrong.argmax())}: the outage ends before it starts. Correct it.")
    status = [c for c in table.columns if re.search(r"\b(status|state)\b", words(c))]
    withdrawn = table.frame[status].astype("str").map(lambda cell: bool(re.search(_WITHDRAWN, str(cell)))).any(axis=1)
    rows["end"] = rows["end"].mask(withdrawn.to_numpy(), -NEVER)
    rows["outage"] = _outages(table, rows["time"].to_numpy())
    revised = (rows["issued"] < rows.groupby("outage")["issued"].transform("max")).sum()
    log.add("info", revised, f"{counted(revised, 'row')} of {table.name} hold only until a later one for that outage.")
    log.add("info", withdrawn.sum(), f"{counted(withdrawn.sum(), 'row')} of {table.name} cancel an outage.")
    return Outages(rows.rename(columns={"time": "start"}), lost, unit)


def _outages(table: Table, start: Floats) -> Integers:
    """Rows are of one outage if they have its id; or, without one, its start and its turbine."""
    cells = table.frame.astype("str").fillna("").reset_index(drop=True)
    ids = [column for column in table.columns if re.fullmatch(_OUTAGE_ID, words(column))][:1]
    parts = [column for column in table.columns if re.search(r"\b(turbine|wtg|unit|asset|inverter)\b", words(column))]
    keys = cells[parts].assign(start=start)
    for column in ids:
        keys = keys.astype("str").mask(cells[column].str.strip() != "", "", axis=0).assign(id=cells[column].str.strip())
    return keys.groupby(list(keys)).ngroup().to_numpy()


def _own_rows(table: Table, site: Site, log: Log) -> tuple[Table, list[str]]:
    """The rows of this site, and the columns that say whose a row is."""
    where = {
        column: labels for name, labels in log.settled.get("where", {}).items() if (column := table.find(name, False))
    }
    named = next((column for column in table.columns if re.fullmatch(_SITE, words(column))), None)
    if named and site.name:
        where = {named: [site.name]} | where
        if (strange := ~matching(table, named, site.among)).any():
            names = listing(map(quote, table.frame[named][strange].unique()))
            log.add("warning", 1, f"{table.name} has rows for {names}, which are not among the sites. Check the names.")
    elif named and named not in where and table.frame[named].nunique() > 1:
        raise DataError(
            f"{table.name} has several sites in {quote(named)}. Keep this one's rows, or use read_sites (--by)."
        )
    elif len(site.among) > 1 and not where:
        log.add("warning", 1, f'{table.name} has no column "site", so it holds for every site.')
    for column, labels in where.items():
        table = table.rows(matching(table, column, labels))
    if not len(table.frame):
        raise NoRowsError
    return table, list(where)


def _table(given: object, options: Options, log: Log) -> tuple[Table, str | None]:
    if isinstance(given, Mapping):
        given = pd.Series({str(moment): power for moment, power in given.items()})
    if isinstance(given, pd.Series):
        given = given.rename("available").rename_axis("time").to_frame()
    if isinstance(given, pd.DataFrame):
        return from_frame(given, "the availability table"), None
    if not isinstance(given, str | os.PathLike):
        raise DataError(f"{option('available')} takes a column's name, a file, or a table or series by time.")
    log.settled["available"] = text = os.fspath(given)
    path, name = (text, None) if Path(text).exists() or ":" not in Path(text).name else text.rpartition(":")[::2]
    try:
        table = load(path, replace(options, sheet=None), Log())[0]
    except DataError as error:
        if "no rows" in str(error):
            raise NoRowsError from None
        raise DataError(f"{error} It was given as {option('available')}.") from None
    if name and table.find(name) is None:
        raise lacking([table], name, "available")
    return table, name and table.find(name)


def _power_column(table: Table, taken: list[str], given: object) -> str:
    choices = columns.value_columns(table, taken)
    for sign in (_IN_SERVICE, _LOST, r"power|\b[kmg]w\b"):
        if len(choices) > 1:
            choices = [column for column in choices if re.search(sign, words(column))] or choices
    if len(choices) != 1:
        file = given if isinstance(given, str | os.PathLike) else "FILE"
        raise DataError(
            f"{table.name}: the power in service could be in {table.choices(choices)}. "
            f"Keep one such column, or name it as in {option('available', f'{file}:COLUMN')}."
        )
    return choices[0]
