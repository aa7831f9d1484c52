"""A table of cells that remembers the file and the row that each came from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self, SupportsIndex

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers, Mask
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.files.titles import Title
from bayes_windsde.data.text import key, listing, option, quote, words
from bayes_windsde.errors import DataError

ROW_BITS = 32


class NoRowsError(DataError):
    """A file holds no data. Among several files, that need not stop the reading."""


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of one file, or of several with the same columns.

    The frame's index packs the file's position in `files` with the row's number in that file.
    `separator` is empty for formats whose numbers have a type. A `section` is one of several tables in a file,
    which need not all be about wind. Where each row was spread into one for each of the columns `across`,
    the index counts those too.
    """

    frame: pd.DataFrame
    files: tuple[str, ...]
    separator: str = ""
    section: bool = False
    across: tuple[str, ...] = ()
    title: Title = field(default_factory=Title)
    _samples: dict[str, list[str]] = field(default_factory=dict, init=False, repr=False)

    @property
    def name(self) -> str:
        return listing(self.files, 1)

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def file(self) -> Integers:
        """The position in `files` of each row's file."""
        return (self.frame.index.to_numpy() // (len(self.across) or 1)) >> ROW_BITS

    def place(self, position: SupportsIndex, column: str | None = None) -> str:
        packed, cell = divmod(int(self.frame.index[position]), len(self.across) or 1)
        file, row = divmod(packed, 1 << ROW_BITS)
        if self.across and column in (None, *self.columns[-2:]):
            column = self.across[cell]
        return f"{self.files[file]}, row {row}" + (f", column {quote(column)}" if column else "")

    def rows(self, mask: Mask) -> Self:
        return self if mask.all() else replace(self, frame=self.frame[mask])

    def sample(self, column: str) -> list[str]:
        """Return up to 60 cells that hold something, from all along a column."""
        if column not in self._samples:
            cells = self.frame[column]
            for pool in (_spread(cells, 2000), cells):
                if len(held := pool[pool.notna() & (pool != "")]):
                    break
            self._samples[column] = [str(cell).strip() for cell in _spread(held, 60)]
        return self._samples[column]

    def choices(self, columns: list[str] | None = None) -> str:
        return listing((f"{self.columns.index(c)} {quote(c)}" for c in columns or self.columns), 60)

    def find(self, wanted: object, loosely: bool = True, scattered: bool = True) -> str | None:
        """Find a column by name, by another spelling of it, by position from 0, or by words of its name.

        Words side by side come first; `scattered` allows them anywhere in the name.
        """
        if isinstance(wanted, int | np.integer) and str(wanted) not in self.columns:
            return self.columns[int(wanted)] if -len(self.columns) <= wanted < len(self.columns) else None
        text = str(wanted).strip()
        if text in self.columns:
            return text
        if re.fullmatch(r"-?[0-9]{1,4}", text):
            return self.find(int(text))
        matches = [column for column in self.columns if key(column) == key(text)]
        if not matches and loosely:
            matches = [column for column in self.columns if f" {words(text)} " in f" {words(column)} "]
        if not matches and loosely and scattered and (sought := set(words(text).split())):
            matches = [column for column in self.columns if sought <= set(words(column).split())]
        if len(matches) > 1:
            raise DataError(
                f"{self.name}: {quote(text)} could be any of the columns {self.choices(matches)}. "
                "Give the whole name or the position."
            )
        return matches[0] if matches else None

    @property
    def sheet_hint(self) -> str:
        return f" To read one sheet only, give {option('sheet')}." if ', sheet "' in self.files[0] else ""


def all_columns(tables: Sequence[Table]) -> str:
    """List the columns of each kind of file."""
    if len(tables) == 1:
        return f"The columns, by position, are {tables[0].choices()}."
    each = [f"of {table.name}: {table.choices()}" for table in tables]
    return f"The columns, by position, {'; '.join(each[:10])}{'; and more' * (len(each) > 10)}."


def lacking(tables: Sequence[Table], wanted: object, keyword: str) -> DataError:
    subject = f"{tables[0].name} has no" if len(tables) == 1 else "None of the files has a"
    return DataError(
        f"{subject} column {quote(wanted)} for {keyword} (--{keyword.replace('_', '-')}). {all_columns(tables)}"
    )


def _spread(cells: pd.Series, size: int) -> pd.Series:
    """Pick by the golden ratio, since an even stride could meet the same hour of every day."""
    if len(cells) <= size:
        return cells
    return cells.iloc[np.unique((np.arange(size) * 0.6180339887 % 1 * len(cells)).astype(int))]


def distinct(names: list[str]) -> list[str]:
    """Name the unnamed columns by position, and tell repeated names apart by it."""
    tidy = [" ".join(name.split()) or f"column {i}" for i, name in enumerate(names)]
    repeated = pd.Index(tidy).duplicated(keep=False)
    return [f"{name} (column {i})" if repeated[i] else name for i, name in enumerate(tidy)]


def from_frame(frame: pd.DataFrame, name: str, first_row: int = 1) -> Table:
    """Wrap typed columns. An index that is more than a row count becomes the last column."""
    within(len(frame), "rows", name)
    within(frame.shape[1], "columns", name)
    labels = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    cells = [frame.iloc[:, i].array for i in range(frame.shape[1])]
    for i, label in enumerate(frame.index.names):
        level = frame.index.get_level_values(i)
        if (label is not None or level.dtype.kind not in "iu") and str(label) not in labels:
            labels.append("index" if label is None else str(label))
            cells.append(level.array)
    if not len(frame) or not cells:
        raise NoRowsError(f"{name} has no rows of data. Check that the export covers the period you want.")
    table = pd.DataFrame(dict(zip(distinct(labels), map(_plain, cells), strict=True)))
    return Table(table.set_axis(np.arange(len(table)) + first_row), (name,))


def _plain(cells: pd.api.extensions.ExtensionArray) -> pd.Series:
    """Leave floats, times and text as the only types that later stages meet."""
    column = pd.Series(cells).infer_objects()
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if column.dtype.kind in "iu" and (column.astype(float).abs() > 2**53).any():
        return column.astype("str")  # as floats, two long identifiers could become one
    if column.dtype.kind in "iuf":
        return column.astype(float)
    if column.dtype.kind == "M" and not isinstance(column.dtype, pd.ArrowDtype):
        return column
    if column.dtype.kind == "m":
        spans = column.dt.total_seconds().round()
        return spans.map({span: _clock(int(span)) for span in spans.dropna().unique()}).astype("str")
    return column.astype("str")


def _clock(seconds: int) -> str:
    """Write a time of day, or a lead time, whose hours run on past 24."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}" if seconds >= 0 else f"{seconds} s"


def stack(tables: list[Table]) -> list[Table]:
    """Join the tables that have the same columns, so that a format is decided from all their rows."""
    groups: dict[tuple[object, ...], list[Table]] = {}
    for table in tables:
        groups.setdefault((table.separator, table.title, *sorted(map(key, table.columns))), []).append(table)
    return [_joined(group) if len(group) > 1 else group[0] for group in groups.values()]


def _joined(tables: list[Table]) -> Table:
    names = sorted(tables[0].columns, key=key)
    frames, files = [], list[str]()
    for table in tables:
        frame = table.frame
        if table.columns != tables[0].columns:
            frame = frame.rename(columns=dict(zip(sorted(table.columns, key=key), names, strict=True)))
        frames.append(frame.set_axis(frame.index + (len(files) << ROW_BITS)))
        files += table.files
    frame = pd.concat(frames)
    for name in frame.columns[frame.dtypes == "object"]:
        frame[name] = frame[name].astype("str")
    return replace(tables[0], frame=frame, files=tuple(files))
