"""Text whose first cell says what each row is: a comment, a header or data. A file may hold several tables."""

import csv
import io
from dataclasses import replace

import numpy as np

from bayes_windsde.data.account import Log
from bayes_windsde.data.files.cells import kind
from bayes_windsde.data.files.layout import UNIT, padded, tabulate
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.files.table import NoRowsError, Table
from bayes_windsde.data.text import quote
from bayes_windsde.errors import DataError

_HEADER = {"I", "H", "HDR", "HEADER"}
_DATA = {"D", "DATA"}
_COMMENT = {"C", "T", "F", "FTR", "COMMENT", "TRAILER", "FOOTER"}

type _Rows = list[list[str]]


def is_typed(lines: list[str], separator: str) -> bool:
    types = [line.partition(separator)[0].strip('" ').upper() for line in lines if line.strip(f'" {separator}')]
    # A title may stand above the first header, and a total below the data.
    types = types[next((i for i, letter in enumerate(types) if letter in _HEADER), len(types)) :]
    typed = sum(letter in _HEADER | _DATA | _COMMENT for letter in types)
    return typed > 0.8 * len(types) and (not _DATA.isdisjoint(types) or types[0] == "I")


def read_typed(name: str, text: str, separator: str, log: Log) -> list[Table]:
    """Return a table for each distinct header, with the data rows that follow it."""
    sections: dict[tuple[str, ...], tuple[list[int], _Rows]] = {}
    headers: _Rows = []
    numbers: list[int] = []
    rows: _Rows | None = None
    count = widest = stray = 0
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for row in reader:
        letter = row[0].strip().upper() if row else ""
        if letter in _HEADER:
            headers.append(row)
        elif letter in _DATA:
            if headers:
                numbers, rows = sections.setdefault(_names(headers, row), ([], []))
                within(len(sections), "files", name)
                headers = []
            if rows is not None:
                numbers.append(reader.line_num)
                rows.append(row)
                count, widest = count + 1, max(widest, len(row))
                within(widest, "columns", name)
                within(count * widest, "cells", name)
        elif letter not in _COMMENT and any(row) and sections:
            stray = stray or reader.line_num
            if any(kind(cell) == "date" for cell in row):
                raise DataError(
                    f"{name}, row {reader.line_num} starts with {quote(row[0])}, where the other rows say if they "
                    "are a comment, a header or data. Correct or remove it."
                )
    log.add("info", bool(stray), f"{name}, row {stray} has no type and no time, and was taken for a comment.")
    if not sections:
        raise NoRowsError(f"{name} has no rows of data. Check that the export covers the period you want.")
    return [_table(name, list(names), *section, separator, len(sections) > 1) for names, section in sections.items()]


def _names(headers: _Rows, data: list[str]) -> tuple[str, ...]:
    """Take the names from the header rows above a row of data. A second one may give the units."""
    # Headers of empty tables may come first; they name another table, or have another width.
    alike = [row for row in headers if len(row) == len(headers[-1]) and row[0].strip().upper() != "I"]
    own = alike[-2:] or headers[-1:]
    names = [cell.strip() for cell in own[0]]
    if len(own) == 2:
        pairs = zip(names, map(str.strip, own[1]), strict=True)
        names = [f"{top} ({low})" if top and UNIT.fullmatch(low) else top or low for top, low in pairs]
    # The leading cells that header and data share name the table, not a column.
    shared = next((i for i in range(1, min(len(names), len(data))) if own[0][i] != data[i]), 1)
    return ("",) * shared + tuple(names[shared:])


def _table(name: str, names: list[str], numbers: list[int], rows: _Rows, separator: str, several: bool) -> Table:
    # Blank lines and comments lie between the rows, so each keeps its own number.
    cells = padded(rows)
    for i in range(min(cells.shape[1], next((i for i, label in enumerate(names) if label), 0))):
        # Tables with the same columns are one here, and their names, such as ACTUAL and FORECAST, label its rows.
        if i == 0 or cells[i].nunique() == 1 or kind(rows[0][i]) != "text":
            cells[i] = ""
    label = f"{name}, table {quote(' '.join(rows[0][1 : names.count('')]) or numbers[0])}" if several else name
    return replace(tabulate(cells, names, np.array(numbers), label, separator), section=several)
