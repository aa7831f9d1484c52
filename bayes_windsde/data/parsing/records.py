"""The cells of a selection become times and numbers. Each format is decided once, from all the rows."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import Options
from bayes_windsde.data.parsing import numbers
from bayes_windsde.data.parsing.selection import Selection
from bayes_windsde.data.parsing.stamps import Stamps, parse_stamps
from bayes_windsde.data.parsing.units import unit_in_name
from bayes_windsde.data.reading import Log
from bayes_windsde.data.text import ASK_ZONE, counted, key, option, quote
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
    issued = _issue_times(part, stamps, options, log) if "forecast" in amounts else None
    units = {role: unit_in_name(c) or unit_in_name(numbers.unit_in_cells(table, c)) for role, c in amounts.items()}
    return Records(part, stamps, issued, values, units)


def _timed_rows(table: Table, part: Selection, options: Options, log: Log) -> tuple[Table, Stamps]:
    """Leave out footers, repeated headers and rows with nothing in them; any other row needs a time."""
    stamps = parse_stamps(table, part.time, options, log)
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


def _issue_times(part: Selection, stamps: Stamps, options: Options, log: Log) -> Stamps | None:
    if part.issued is None:
        return None
    table = part.table
    if options.dayfirst is None:
        options = replace(options, dayfirst=log.settled.get("dayfirst"))
    issued = parse_stamps(table, [part.issued], options, log)
    if (wrong := ~((issued.wall > 0) & (issued.wall < _YEARS[1]))).any():
        raise DataError(
            f"{table.place(wrong.argmax(), part.issued)}: "
            f"{quote(table.frame[part.issued].iloc[wrong.argmax()])} "
            f"is not a time. Correct it, or check {option('issued')}."
        )
    if options.tz is None and np.isnan(issued.offset).all() != np.isnan(stamps.offset).all():
        raise DataError(f"{table.name}: only one of the time and the issue time has a UTC offset. {ASK_ZONE}")
    return issued
