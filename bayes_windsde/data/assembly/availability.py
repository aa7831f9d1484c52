"""The power in service: a column, dated values or a list of outages, each perhaps with the time it was announced."""

import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data import known
from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly import zones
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
from bayes_windsde.data.text import listing, option, quote, words
from bayes_windsde.errors import DataError

_NEVER = 1 << 40
_FILE = r"(?i)\.(csv|tsv|txt|xlsx?|ods|json|parquet|zip|gz)(:|$)"
_ANNOUNCED = r"announc|publi|notif|creat|report"
_END = r"\b(end|ends|ending|until|till|to|stop|finish|bis|ende|fin)\b"
_LOST = r"unavail|not avail|\bout\b|outage|lost|loss|reduc|derat|offline"
_IN_SERVICE = r"(?<!un)(?<!not )avail|in service|remain|online"


class InService(NamedTuple):
    """(segments, points): the power, NaN where all of it is in service, and where the source does not reach."""

    power: Floats
    uncovered: Mask


@dataclass(frozen=True)
class Dated:
    """Values sorted by time and then by issue. Each holds until the next; in a regular series, for a `step`."""

    time: Integers
    issued: Integers
    value: Floats
    step: int | None
    unit: str

    def at(self, time: Integers, deadlines: Integers, capacity: Floats) -> InService:
        power, uncovered = np.full(time.shape, np.nan), np.ones(time.shape, bool)
        for i, (own, deadline) in enumerate(zip(time, deadlines, strict=True)):
            first, last = np.searchsorted(self.time, own[[0, -1]], "right")
            back = 64
            while back < first and not known.issued_by(self.issued[first - back : first], deadline).any():
                back *= 8
            rows = (low := max(first - back, 0)) + np.flatnonzero(known.issued_by(self.issued[low:last], deadline))
            at = np.searchsorted(self.time[rows], own, "right") - 1
            rows = rows[at[at >= 0]]
            power[i, at >= 0] = self.value[rows]
            uncovered[i, at >= 0] = own[at >= 0] - self.time[rows] >= (self.step or _NEVER)
        # Before its first notice, a list of announcements has nothing to say.
        return InService(power, uncovered & (self.step is not None or not self.issued.any()))


@dataclass(frozen=True)
class Outages:
    """Rows of `start`, `end`, `issued`, `value` and `outage`, by issue. A later row for an outage replaces it."""

    rows: pd.DataFrame
    lost: bool
    unit: str

    def at(self, time: Integers, deadlines: Integers, capacity: Floats) -> InService:
        start, end, issued, value, outage = (
            self.rows[c].to_numpy() for c in ("start", "end", "issued", "value", "outage")
        )
        revised = self.rows.groupby("outage")["issued"].transform(_next_issue).to_numpy() if len(outage) else issued
        step, power = time[0, 1] - time[0, 0], np.full(time.shape, np.nan)
        for i, (own, deadline) in enumerate(zip(time, deadlines, strict=True)):
            valid = known.issued_by(issued, deadline) & ~known.issued_by(revised, deadline)
            if not (near := valid & (start < own[-1] + step) & (end > own[0])).any():
                continue
            # An outage that takes part of an interval takes that part of its energy.
            part = np.minimum(end[near, None], own + step) - np.maximum(start[near, None], own)
            lost = np.clip(part / step, 0, 1) * (value[near, None] if self.lost else capacity[i] - value[near, None])
            deepest = np.maximum.reduce(lost, where=part > 0, initial=-np.inf)
            left = np.maximum(capacity[i] - lost.sum(axis=0), 0) if self.lost else capacity[i] - deepest
            power[i] = np.where((part > 0).any(axis=0), left, np.nan)
        return InService(power, np.zeros(time.shape, bool))


def _next_issue(issued: pd.Series) -> Integers:
    distinct = np.unique(issued)
    return np.r_[distinct, _NEVER][np.searchsorted(distinct, issued, "right")]


type Availability = Dated | Outages


def is_column(given: object, tables: list[Table]) -> bool:
    if not isinstance(given, str) or looks_numeric(given):
        return False
    return any(table.find(given, loosely=False) for table in tables) or not re.search(_FILE, given)


def dated(rows: pd.DataFrame, unit: str, regular: bool) -> Dated:
    """From `time`, `issued` and `value`."""
    rows = rows.dropna().sort_values(["time", "issued"], kind="stable")
    spacing = np.diff(rows["time"].unique())
    step = int(np.median(spacing)) if len(spacing) else None
    regular |= len(spacing) >= 10 and (spacing == step).mean() > 0.8 and np.median(spacing) < DAY_SECONDS
    time, issued = (rows[column].to_numpy(np.int64) for column in ("time", "issued"))
    return Dated(time, issued, rows["value"].to_numpy(float), step if regular else None, unit)


def given_availability(given: object, options: Options, clock: zones.Clock, site: Mapping, log: Log) -> Availability:
    """Read an availability that is not a column. `site` holds the rows to keep, as `where` does."""
    if isinstance(given, numbers.Real) or (isinstance(given, str) and looks_numeric(given)):
        log.settled["available"] = given if isinstance(given, str) else float(given)
        given = pd.Series({"1900-01-02": given})
    try:
        table, name = _table(given, options, log)
    except NoRowsError:
        log.add("info", 1, "The availability lists nothing, so the whole plant is in service.")
        return Outages(pd.DataFrame(columns=["start", "end", "issued", "value", "outage"], dtype=np.int64), True, "")
    labels = [column for wanted in site if (column := table.find(wanted, loosely=False))]
    for column, wanted in zip(labels, [site[w] for w in site if table.find(w, loosely=False)], strict=True):
        table = table.rows(matching(table, column, wanted))
    if not len(table.frame):
        return given_availability(pd.DataFrame(), options, clock, site, log)
    held = columns.kinds(table)
    timed = [column for column in table.columns if held[column] in ("stamp", "date")]
    issue = next((c for c in timed if says_issued(c) or says_updated(c) or re.search(_ANNOUNCED, words(c))), None)
    end = next((c for c in table.columns if c != issue and held[c] != "number" and re.search(_END, words(c))), None)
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
    unit = unit_in_name(column) or unit_in_name(unit_in_cells(table, column))
    if (wrong := rows.isna().any(axis=1) & (rows["value"].notna() | (end is not None)) | (rows["value"] < 0)).any():
        raise DataError(f"{table.place(wrong.argmax())} lacks a time or a power of zero or more. Correct it.")
    if end is None:
        return dated(rows, unit, False)
    rows["end"] = np.nan_to_num(moments([end]), nan=_NEVER) if held[end] else _NEVER
    if held[end] == "date" and table.frame[end].dtype.kind != "M" and not any(":" in x for x in table.sample(end)):
        # Someone who writes dates means the last day too.
        rows["end"] = clock.instant(clock.wall(np.minimum(rows["end"].to_numpy(np.int64), 7 * 10**9)) + DAY_SECONDS)
        log.add("info", 1, f"The outages of {table.name} end on dates, and were taken to include those days.")
    if (wrong := rows["end"] < rows["time"]).any():
        raise DataError(f"{table.place(wrong.argmax())}: the outage ends before it starts. Correct it.")
    key = next((c for c in table.columns if re.search(r"\b(id|mrid|ref|reference)\b", words(c))), None)
    rows["outage"] = rows["time"] if key is None else pd.factorize(table.frame[key], use_na_sentinel=False)[0]
    lost = bool(re.search(_LOST, words(column)) and not re.search(_IN_SERVICE, words(column)))
    text = f"{table.name} lists outages; {quote(column)} is the power that {'is out' if lost else 'stays in service'}."
    log.add("info", len(rows), text + ' If it is the power that is out, name it "unavailable".' * (not lost))
    return Outages(rows.rename(columns={"time": "start"}), lost, unit)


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
