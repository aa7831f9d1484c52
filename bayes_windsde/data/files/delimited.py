"""CSV and its relatives: the separator and the cells. Files that begin alike are parsed together."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from statistics import mode
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from bayes_windsde.data.account import Log
from bayes_windsde.data.files.cells import kind
from bayes_windsde.data.files.layout import HEAD, find_header, padded, tabulate, title_of
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.files.table import ROW_BITS, NoRowsError, Table
from bayes_windsde.data.files.titles import Title
from bayes_windsde.data.files.typed_rows import is_typed, read_typed
from bayes_windsde.data.text import counted, quote
from bayes_windsde.errors import DataError


class _Layout(NamedTuple):
    """`above` counts the lines before the data, and `width` the cells of a usual row."""

    separator: str
    names: tuple[str, ...]
    above: int
    width: int
    title: Title


@dataclass
class Batch:
    """The rows of the files that share a layout, yet to be parsed."""

    layout: _Layout
    files: list[str] = field(default_factory=list)
    bodies: list[bytes] = field(default_factory=list)

    def tables(self, log: Log) -> list[Table]:
        (separator, names, above, width, title), bodies = self.layout, self.bodies
        self.bodies = []
        if len(bodies) > 1 and width <= len(names):
            counts = np.array([body.count(b"\n") for body in bodies])
            cells = _regular(b"".join(bodies), separator, width)
            if cells is not None and len(cells) == counts.sum():
                shift = (np.arange(len(counts)) << ROW_BITS) + above + 1 - (np.cumsum(counts) - counts)
                table = tabulate(cells, list(names), np.arange(len(cells)) + shift.repeat(counts), "", separator)
                return [replace(table, files=tuple(self.files), title=title)]
        tables = []
        for name, body in zip(self.files, bodies, strict=True):
            if (cells := _regular(body, separator, width)) is None:
                with _as_table(name):
                    cells = _ragged(name, body.decode(), separator, above, width, log)
            tables.append(replace(tabulate(cells, list(names), above, name, separator), title=title))
        return tables


class TextFiles:
    """Finding a header costs far more than parsing a small file, so it is done once for files that begin alike."""

    def __init__(self) -> None:
        self.batches: dict[_Layout, Batch] = {}
        self.layouts: dict[int, dict[tuple[str, ...], _Layout]] = {}
        self.rows = 0

    def add(self, name: str, text: str, log: Log) -> list[Table] | list[Batch]:
        """Return the file's tables, or the batch that it opens; nothing if it joins a batch."""
        within(rows := text.count("\n"), "rows", name)
        lines = text[:4_000_000].split("\n", HEAD)[:HEAD]
        with _as_table(name):
            if (layout := self._known(lines)) is None:
                within(max(line.count(mark) for line in lines for mark in ",;\t|"), "columns", name)
                if is_typed(lines, separator := _separator(lines)):
                    return read_typed(name, text, separator, log)
                layout = _layout(name, lines, separator)
                if layout.names:
                    self.layouts.setdefault(layout.above, {})[_opening(lines, layout.above)] = layout
        within((rows - layout.above) * layout.width, "cells", name)
        self.rows += rows - layout.above
        batch = self.batches.setdefault(layout, Batch(layout))
        body = text[sum(len(line) + 1 for line in lines[: layout.above]) :].encode()
        batch.files.append(name)
        batch.bodies.append(body if body.endswith(b"\n") else body + b"\n")
        return [batch] if len(batch.files) == 1 else []

    def _known(self, lines: list[str]) -> _Layout | None:
        for above, layouts in self.layouts.items():
            if len(lines) > above and (layout := layouts.get(_opening(lines, above))):
                if above == 1:
                    return layout
                rows = list(csv.reader(lines[:above], delimiter=layout.separator, skipinitialspace=True))
                return layout._replace(title=title_of(rows, list(layout.names)))
        return None


def _opening(lines: list[str], above: int) -> tuple[str, ...]:
    """Return the lines down to the first row of data, without the numbers that differ from file to file.

    Those of the header stay, and a title is told from it by having fewer cells.
    """
    cells = [sum(map(line.count, ",;\t|")) for line in lines[: above + 1]]
    return tuple(
        line if i == above - 1 or (i < above and cells[i] >= cells[-1]) else re.sub(r"-?\d[\d.]*", "0", line)
        for i, line in enumerate(lines[: above + 1])
    )


@contextmanager
def _as_table(name: str) -> Iterator[None]:
    try:
        yield
    except csv.Error as error:
        raise DataError(f"{name} is not a table ({error}). Look for a quote that is never closed.") from error


def _layout(name: str, lines: list[str], separator: str) -> _Layout:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    head, ends = [], [0]
    for row in reader:
        head.append(row)
        ends.append(reader.line_num)
    found = find_header(head)
    if found is None or max(map(len, head)) < 2:
        opening = "\n".join(lines)[:80].strip()
        raise NoRowsError(
            f"{name} has no rows of data with a time and a number; it starts {quote(opening)}. "
            "Give a table whose cells are separated by commas, semicolons, tabs or bars."
        )
    names, start = found
    width = mode(len(row) for row in head[start:] if row)
    return _Layout(separator, tuple(names), ends[start], width, title_of(head[:start], names))


def _separator(lines: list[str]) -> str:
    """Choose the mark that yields the most numbers and dates. Commas stand in both, so they lose ties."""
    data = [line for line in lines if re.search(r"\d", line)]
    data = data[len(data) // 3 :][:20]

    def yield_of(mark: str) -> int:
        rows = [next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for line in data]
        cells = [cell for row in rows if len(row) > 1 for cell in row if not re.search(r"[\t;|]", cell)]
        return sum(kind(cell) in ("number", "date") for cell in cells)

    return max("\t;|,", key=yield_of)


def _regular(body: bytes, separator: str, width: int) -> pd.DataFrame | None:
    """Arrow is many times faster than `csv`, but takes only rows of one length and tidy quotes."""
    if b'"' in body and (f'{separator} "'.encode() in body or body.count(b'"') % 2):
        return None
    names = [str(i) for i in range(width)]
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        ).to_pandas()
    except pa.ArrowInvalid:
        return None


def _ragged(name: str, body: str, separator: str, above: int, width: int, log: Log) -> pd.DataFrame:
    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True)
    blocks, short, done = [], [], above
    while rows := list(islice(reader, 100_000)):
        within(widest := max(map(len, rows)), "columns", name)
        within((done + len(rows)) * widest, "cells", name)
        for number, row in enumerate(rows, done + 1):
            if row and row[-1].count("\n") > 1 and row[-1].count(separator) > 1:
                raise DataError(f"{name}, row {number}: a quote is never closed. Close or remove it.")
            if 0 < len(row) < width and "date" in map(kind, row):
                short.append(number)
        blocks.append(padded(rows))
        done += len(rows)
    if short:
        text = f"{name}: {counted(len(short), 'row')} with too few cells (first: row {short[0]})"
        log.add("warning", len(short), f"{text}. The last cells count as missing; is the file cut short?")
    return pd.concat(blocks).astype("str").fillna("")
