"""The cells of a selection become times and numbers. Each format is decided once, from all the rows."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers, Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.layout import UNIT
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import Options
from bayes_windsde.data.parsing import numbers
from bayes_windsde.data.parsing.clocks import YEARS, Stamps
from bayes_windsde.data.parsing.issue_times import FILENAME, from_names, issue_times
from bayes_windsde.data.parsing.leads import Lead, lead_seconds, moved
from bayes_windsde.data.parsing.meaning import interpreted
from bayes_windsde.data.parsing.selection import Selection
from bayes_windsde.data.parsing.stamps import parse_stamps
from bayes_windsde.data.parsing.units import unit_in_name
from bayes_windsde.data.text import counted, key, option, quote, words
from bayes_windsde.errors import DataError

_UNFLAGGED = {"", "0", "00", "false", "f", "no", "n", "nein", "non", "nee", "na", "nan", "none", "null", "ok"}
_UNFLAGGED |= {"off", "normal", "inactive", "notcurtailed"}
_UNIT_COLUMN = r"(measure(ment)? |value )?units?( of measure(ment)?)?|uom|einheit|unidad|unite|enhe[dt]"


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
    options = replace(options, tz=part.zone or options.tz)
    stamps, issued = _times(part, options, log) if part.lead is None else _times_by_lead(part, part.lead, options, log)
    if not (timed := _timed_rows(part, stamps, log)).all():
        part, stamps = replace(part, table=part.table.rows(timed)), stamps.rows(timed)
        issued = issued and issued.rows(timed)
    table, stamps = part.table, interpreted(part, stamps, options, log)
    amounts = {role: column for role, column in part.roles.items() if role != "exclude"}
    parsed = numbers.parse(table, list(amounts.values()), options.decimal, log)
    values = pd.DataFrame({role: parsed[column] for role, column in amounts.items()}, index=range(len(table.frame)))
    if "exclude" in part.roles:
        codes, marks = pd.factorize(table.frame[part.roles["exclude"]].astype("str").fillna(""))
        values["exclude"] = np.array([key(mark) not in _UNFLAGGED for mark in marks], float)[codes]
    needed = values["forecast"].notna().to_numpy() if "forecast" in values else np.zeros(len(values), bool)
    if issued is None and part.issued is not None:
        issued = issue_times(table, part.issued, stamps, needed, options, log)
    elif issued is not None and (lost := needed & np.isnan(issued.wall)).any():
        raise DataError(f"{table.place(lost.argmax())} has no lead time. Correct it, or check {option('lead')}.")
    units = {role: _unit(table, role, column) for role, column in amounts.items()}
    if unstated := [role for role, unit in units.items() if not unit and role != "capacity"]:
        units |= dict.fromkeys(unstated, _unit_in_title(table, options, log))
    return Records(part, stamps, issued, values, units)


def _times(part: Selection, options: Options, log: Log) -> tuple[Stamps, Stamps | None]:
    held = (numbers.holds_number(part.table.frame[column]) for column in part.roles.values())
    filled = np.any(list(held), axis=0) if len(part.time) > 1 else None
    return parse_stamps(part.table, part.time, options, log, part.edge, filled), None


def _times_by_lead(part: Selection, lead: Lead, options: Options, log: Log) -> tuple[Stamps, Stamps | None]:
    """Return the target times and the issue times, of which the rows state one."""
    table, ahead = part.table, lead_seconds(part.table, lead, log)
    if lead.back:
        stamps = _times(part, options, log)[0]
        return stamps, moved(stamps, -ahead, options.tz)
    if part.issued == FILENAME and FILENAME not in table.columns:
        issued = from_names(table, ~np.isnan(ahead), options, log, exact=True)
    else:
        issued = parse_stamps(table, part.time[:-1], options, log, edge="start")
    return replace(moved(issued, ahead, options.tz), ends='stamps="end" says so' * (part.edge == "end")), issued


def _timed_rows(part: Selection, stamps: Stamps, log: Log) -> Mask:
    """Leave out footers, repeated headers and rows with nothing in them; any other row needs a time."""
    table, timed = part.table, (stamps.wall > YEARS[0]) & (stamps.wall < YEARS[1])
    if timed.all():
        return timed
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
            f"time between 1900 and 2198 written like the others. Correct it, or check "
            f"{option('lead' if part.lead else 'time')} and {option('dayfirst')}."
        )
    text = f"{counted(len(rows), 'row')} with no time, such as a total, a note or a repeated header"
    log.add("dropped", len(rows), f"{text} (first: {table.place(rows[0])}).")
    return timed


def _unit_in_title(table: Table, options: Options, log: Log) -> str:
    if not (units := table.title.units):
        return ""
    text = f"The title of {table.name} states the unit {' and '.join(units)}"
    if len(units) > 1:
        log.add("warning", options.unit is None, f"{text}, so neither was taken. Choose with {option('unit')}.")
        return ""
    if all(note.text != f"{text}." for note in log.notes):
        log.add("info", 1, f"{text}.")
    return units[0]


def _unit(table: Table, role: str, column: str) -> str:
    """Return the unit in a column's name, or beside its numbers, or in a column of units."""
    if (unit := unit_in_name(column) or unit_in_name(numbers.unit_in_cells(table, column))) or role == "capacity":
        return unit
    for other in table.columns:
        if re.fullmatch(_UNIT_COLUMN, words(other)):
            cells = table.frame[other].dropna().unique()
            units = {unit_in_name(cell) for cell in map(str, cells) if UNIT.fullmatch(cell.strip())} - {""}
            if len(units) > 1:
                raise DataError(
                    f"{table.name}, column {quote(other)} gives the {role} values in {' and '.join(sorted(units))}. "
                    "Convert them to one unit."
                )
            unit = unit or "".join(units)
    return unit
