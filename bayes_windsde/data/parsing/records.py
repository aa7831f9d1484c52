"""The cells of a selection become times and numbers. Each format is decided once, from all the rows."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import Options
from bayes_windsde.data.parsing import numbers
from bayes_windsde.data.parsing.clocks import Stamps, seconds
from bayes_windsde.data.parsing.columns import kinds
from bayes_windsde.data.parsing.issue_times import issue_times
from bayes_windsde.data.parsing.selection import Selection
from bayes_windsde.data.parsing.stamps import parse_stamps
from bayes_windsde.data.parsing.time_names import says_end, says_start
from bayes_windsde.data.parsing.units import unit_in_name
from bayes_windsde.data.text import counted, key, option, quote, words
from bayes_windsde.errors import DataError

_UNFLAGGED = {"", "0", "00", "false", "f", "no", "n", "nein", "non", "nee", "na", "nan", "none", "null", "ok"}
_YEARS = (-2.2e9, 7.2e9)  # 1900 to 2198


@dataclass(frozen=True)
class Records:
    """For each row of `part.table`: its stamp, its issue time if known, and a value for each role."""

    part: Selection
    stamps: Stamps
    issued: Stamps | None
    values: pd.DataFrame
    units: dict[str, str]

    def rows(self, positions: Integers) -> Self:
        table = replace(self.part.table, frame=self.part.table.frame.iloc[positions])
        return replace(
            self,
            part=replace(self.part, table=table),
            stamps=self.stamps.rows(positions),
            issued=self.issued and self.issued.rows(positions),
            values=self.values.iloc[positions].reset_index(drop=True),
        )


def parse_records(part: Selection, options: Options, log: Log) -> Records:
    table, stamps = _timed_rows(part.table, part, options, log)
    part = replace(part, table=table)
    amounts = {role: column for role, column in part.roles.items() if role != "exclude"}
    parsed = numbers.parse(table, list(amounts.values()), options.decimal, log)
    values = pd.DataFrame({role: parsed[column] for role, column in amounts.items()}, index=range(len(table.frame)))
    if "exclude" in part.roles:
        codes, marks = pd.factorize(table.frame[part.roles["exclude"]].astype("str").fillna(""))
        values["exclude"] = np.array([key(mark) not in _UNFLAGGED for mark in marks], float)[codes]
    needed = values["forecast"].notna().to_numpy() if "forecast" in values else np.zeros(len(values), bool)
    issued = None if part.issued is None else issue_times(table, part.issued, stamps, needed, options, log)
    stamps = _like_twin(part, _flagged_passes(table, stamps), options)
    _note_meaning(part, stamps, log)
    units = {role: unit_in_name(c) or unit_in_name(numbers.unit_in_cells(table, c)) for role, c in amounts.items()}
    return Records(part, stamps, issued, values, units)


def _timed_rows(table: Table, part: Selection, options: Options, log: Log) -> tuple[Table, Stamps]:
    """Leave out footers, repeated headers and rows with nothing in them; any other row needs a time."""
    filled = (
        np.any([_holds_number(table.frame[c]) for c in part.roles.values()], axis=0) if len(part.time) > 1 else None
    )
    stamps = parse_stamps(table, part.time, options, log, part.edge, filled)
    timed = (stamps.wall > _YEARS[0]) & (stamps.wall < _YEARS[1])
    if timed.all():
        return table, stamps
    rows = np.flatnonzero(~timed)
    cells = table.frame.iloc[rows].astype("str").fillna("")
    stamp = cells[part.time[0]].str.strip()
    last = pd.Series(np.flatnonzero(timed)).groupby(table.file[timed]).max().reindex(table.file[rows]).to_numpy()
    valued = np.any([cells[column].str.contains(r"^\W*\d") for column in part.roles.values()], axis=0)
    wrong = valued & ~((rows > last) & ~stamp.str.match(r"\W*\d").to_numpy())
    if wrong.any() or not timed.any():
        row = wrong.argmax()
        raise DataError(
            f"{table.place(rows[row], part.time[0])}: {quote(' '.join(cells[part.time].iloc[row]))} is not a "
            f"time between 1900 and 2198 written like the others. Correct it, or check {option('time')} "
            f"and {option('dayfirst')}."
        )
    text = f"{counted(len(rows), 'row')} with no time, such as a total, a note or a repeated header"
    log.add("dropped", len(rows), f"{text} (first: {table.place(rows[0])}).")
    return table.rows(timed), stamps.rows(timed)


def _holds_number(cells: pd.Series) -> Mask:
    return (cells.notna() if cells.dtype.kind == "f" else cells.astype("str").str.contains(r"\d")).to_numpy(bool)


def _flagged_passes(table: Table, stamps: Stamps) -> Stamps:
    """Follow a column that flags the second pass of a repeated hour, and no other row."""
    for column in table.columns:
        if stamps.turn is None and re.search(r"dst|repeat|duplic", words(column)):
            flag = (
                table.frame[column]
                .astype("str")
                .str.strip()
                .str.lower()
                .isin(["y", "yes", "true", "1", "1.0"])
                .to_numpy()
            )
            twins = np.isin(stamps.wall, stamps.wall[flag])
            if flag.any() and np.isin(stamps.wall[flag], stamps.wall[~flag]).all():
                return replace(stamps, turn=np.where(twins, flag, np.nan))
    return stamps


def _like_twin(part: Selection, stamps: Stamps, options: Options) -> Stamps:
    """A column whose name says nothing marks the ends if another, named as the end, has the same instants."""
    if stamps.ends or stamps.whole or part.edge or says_start(part.time[-1]):
        return stamps
    head = replace(part.table, frame=part.table.frame.iloc[:500])
    for column in part.table.columns:
        if column not in part.time and says_end(column) and kinds(part.table)[column] == "stamp":
            own = _instants(stamps.rows(np.arange(len(head.frame))), options)
            for dayfirst in (True, False):
                twin = parse_stamps(head, [column], replace(options, dayfirst=dayfirst), Log())
                if (_instants(twin, options) == own).mean() > 0.9:
                    return replace(stamps, ends=f"its times are those of {quote(column)}")
    return stamps


def _instants(stamps: Stamps, options: Options) -> Floats:
    wall = pd.to_datetime(np.where(abs(stamps.wall) < _YEARS[1], stamps.wall, np.nan), unit="s")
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
        doubt = len(part.time) == 1 and _runs_to_24(part.table.frame[part.time[0]])
        text = f"{column} was taken for the start of each interval{', though its days run to 24:00' * doubt}."
        log.add("warning" if doubt else "info", 1, f"{text} If it is the end, give {option('stamps', 'end')}.")


def _runs_to_24(cells: pd.Series) -> bool:
    if cells.dtype != "str":
        return False
    head = cells.iloc[:3000]
    return bool(head.str.contains(r"[ T]24(?::00|$)").any() and not head.str.contains(r"[ T]0?0(?::00|$)").any())
