"""Installed capacity: a number, a column of the source, or a series of dates."""

import datetime as dt
import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly import zones
from bayes_windsde.data.files.cells import looks_numeric
from bayes_windsde.data.files.formats import load
from bayes_windsde.data.files.table import Table, from_frame, lacking
from bayes_windsde.data.options import Options
from bayes_windsde.data.parsing import columns
from bayes_windsde.data.parsing.numbers import parse, unit_in_cells
from bayes_windsde.data.parsing.stamps import parse_stamps
from bayes_windsde.data.parsing.time_columns import find_time
from bayes_windsde.data.parsing.units import unit_in_name
from bayes_windsde.data.text import listing, option, quote
from bayes_windsde.errors import DataError


@dataclass(frozen=True)
class Capacity:
    """Each value holds from its instant until the next one's. A single number has no instants."""

    values: Floats
    since: Integers | None = None
    unit: str = ""

    @property
    def first(self) -> int:
        return np.iinfo(np.int64).min if self.since is None else int(self.since[0])

    def at(self, time: Integers) -> Floats:
        if self.since is None:
            return np.full(time.shape, self.values[0])
        return np.r_[np.nan, self.values][np.searchsorted(self.since, time, "right")]

    def settled(self, clock: zones.Clock) -> str | float | dict[str, str | float]:
        """Return the `capacity` keyword that gives this again, as JSON values and with no file."""
        values: list[str | float] = [
            f"{value:.12g} {self.unit}" if self.unit else float(value) for value in self.values
        ]
        if self.since is None:
            return values[0]
        return dict(zip(map(zones.written, clock.wall(self.since)), values, strict=True))


def is_column(given: object, tables: list[Table]) -> bool:
    """A number is always a capacity, never a column's position."""
    if isinstance(given, list | tuple):
        return True
    if not isinstance(given, str) or looks_numeric(given):
        return False
    if " + " in given and not os.path.isfile(given.rpartition(":")[0] or given):  # noqa: PTH113
        return True
    return any(table.find(given, loosely=False) for table in tables) or file_and_column(given) is None


def given_capacity(given: object, options: Options, clock: zones.Clock, time: Integers, log: Log) -> Capacity:
    """Read a capacity that is not a column."""
    if isinstance(given, numbers.Number) or (isinstance(given, str) and looks_numeric(given)):
        value, unit = _number(given)
        return Capacity(np.array([value]), unit=unit)
    table, column = _dated_table(given, options)
    aside = Log()
    timing = find_time(table, [])
    stamps = parse_stamps(table, timing, options, aside)
    if column is None:
        choices = [c for c in columns.value_columns(table, timing) if not re.fullmatch("(?i)y+|year|month", c)]
        choices = columns.named_like(choices, "capacity") or choices
        if len(choices) != 1:
            example = f"{given}:{choices[-1] if choices else 'COLUMN'}"
            if isinstance(given, pd.DataFrame):
                raise DataError(
                    f"{table.name} has the columns {table.choices()}. Give one of them, as a Series by date."
                )
            raise DataError(
                f"{table.name}: the capacity could be in "
                f"{listing(map(quote, choices or table.columns), 20)}. "
                f"Name the column after the file, as in {option('capacity', example)}."
            )
        column = choices[0]
    values = parse(table, [column], None, aside)[column]
    known = (values > 0) & (abs(stamps.wall) < 7e9)
    if not known.any():
        raise DataError(f"{table.name}, column {quote(column)} has no positive capacity with a date. Check it.")
    stamps = stamps.rows(known)
    local = clock.instant(stamps.wall.astype(np.int64))
    since = np.where(np.isnan(stamps.offset), local, stamps.wall - stamps.offset).astype(np.int64)
    series = pd.Series(values[known], since).sort_index(kind="stable")
    if (clash := series.groupby(level=0).nunique() > 1).any():
        raise DataError(f"{table.name} gives several capacities for {clock.show(clash.idxmax())}. Keep one.")
    if series.index[0] > time.min():
        raise DataError(
            f"{table.name} starts at {clock.show(series.index[0])}, after the data do "
            f"({clock.show(time.min())}). Add an earlier date to {option('capacity')}."
        )
    log.notes += aside.notes
    text = (
        f"Capacity from {table.name}; each value holds until the next, the last from {clock.show(series.index[-1])} on."
    )
    log.add("info", 1, text)
    series = series[series.diff() != 0]
    series = series.iloc[series.index.searchsorted(time.min(), "right") - 1 :]
    unit = unit_in_name(column) or unit_in_name(unit_in_cells(table, column))
    return Capacity(series.to_numpy(), series.index.to_numpy(), unit)


def _number(given: object) -> tuple[float, str]:
    text = re.sub(r"(?i)\s|[kmg]?wh?$", "", str(given).strip())
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text):
        text = text.replace(",", "")
    try:
        value = float(text)
    except ValueError:
        value = np.nan
    if not 0 < value < np.inf:
        raise DataError(
            f"The capacity must be a positive number, as in {option('capacity', 5500)}; got {quote(given)}."
        )
    return value, unit_in_name(re.sub(r"^.*\d\s*", "", str(given)))


def file_and_column(given: str) -> tuple[Path, str | None] | None:
    for path, column in ((given, None), given.rpartition(":")[::2]):
        if path and os.path.isfile(os.path.expanduser(path)):  # noqa: PTH111, PTH113
            return Path(path), column
    if re.search(r"(?i)\.(csv|tsv|txt|xlsx?|ods|json|parquet|zip|gz)(:|$)", given):
        raise DataError(f"No file matches {quote(given)}. Check the name given as {option('capacity')}.")
    return None


def _dated_table(given: object, options: Options) -> tuple[Table, str | None]:
    if isinstance(given, Mapping):
        given = pd.Series({k.isoformat() if isinstance(k, dt.date) else str(k): v for k, v in given.items()})
    if isinstance(given, pd.Series):
        given = given.rename("capacity").rename_axis("date").to_frame()
    if isinstance(given, pd.DataFrame):
        return from_frame(given, "the capacity series"), None
    if not isinstance(given, str | os.PathLike):
        raise DataError(f"{option('capacity')} takes a number, a column's name, a file or a series by date.")
    path, name = file_and_column(os.fspath(given)) or (Path(given), None)
    table = load(path, replace(options, sheet=None), Log())[0]
    column = None if name is None else table.find(name)
    if name is not None and column is None:
        raise lacking([table], name, "capacity")
    return table, column
