"""HTML tables, which some operators serve under the name .xls. XML is recognised, to be refused."""

import re
from dataclasses import dataclass, field, replace
from html.parser import HTMLParser

from bayes_windsde.data.files.layout import HEAD, find_header, from_rows
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.files.table import Table
from bayes_windsde.errors import DataError

_HTML = {"html", "head", "body", "meta", "title", "style", "script", "link", "div", "p", "table", "center", "br"}
_HTML |= {"font", "span", "form", "b", "h1", "h2", "h3", "h4"}


def is_markup(text: str) -> bool:
    """A header such as "<DATE>,<TIME>" starts with a tag too, but then no tag follows or ends the file."""
    opening = text[:2000].lstrip()
    return opening.startswith("<") and bool(
        re.match(r"<[?!]|<[^<>]*>\s*<", opening) or text[-200:].rstrip().endswith(">")
    )


def read_markup(name: str, text: str) -> list[Table]:
    root = re.search(r"<([A-Za-z_][\w:.-]*)", opening := text[:100_000])
    if not (re.search(r"(?i)<!doctype html|<html[\s>]|<tr[\s>]", opening) or (root and root[1].lower() in _HTML)):
        raise DataError(f"{name} is XML, which is not read. Download or save it as CSV, Excel (.xlsx) or JSON.")
    within(len(text), "bytes of JSON or workbook", name)
    parser = _Tables(name)
    try:
        parser.feed(text)
        parser.close()
    except AssertionError as error:  # how html.parser rejects a declaration that it does not know
        raise DataError(f"{name} is a damaged web page. Download it again, or save it as CSV.") from error
    found = []
    for rows in parser.tables:
        if (header := find_header(rows[:HEAD])) and len(rows) > header[1]:
            found.append((rows, *header))
    if not found:
        raise DataError(f"{name} is a web page with no table of times and numbers. Download the data as CSV or Excel.")
    # The cells are text in some country's spelling, as in a CSV file, and not typed numbers.
    return [
        replace(
            from_rows(rows, names, start, name if len(found) == 1 else f"{name}, table {i}"),
            separator="\t",
            section=len(found) > 1,
        )
        for i, (rows, names, start) in enumerate(found, 1)
    ]


@dataclass
class _Open:
    """A table being read. `held` has, by column, a cell that reaches down and the last row that it covers."""

    rows: list[list[str]] = field(default_factory=list)
    held: dict[int, tuple[str, int]] = field(default_factory=dict)
    cell: list[str] | None = None
    spans: tuple[int, int] = (1, 1)
    width: int = 0
    size: int = 0


class _Tables(HTMLParser):
    """Collects each table's cells as text. End tags may be left out, as HTML allows."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.tables: list[list[list[str]]] = []
        self.open: list[_Open] = []
        self.cells = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.open.append(_Open())
            self.tables.append(self.open[-1].rows)
            within(len(self.open), "tables inside one another", self.name)
            within(len(self.tables), "files", self.name)
        elif self.open and tag in ("tr", "td", "th"):
            table = self.open[-1]
            self._close_cell(table)
            if tag == "tr" or not table.rows:
                table.rows.append([])
                within(len(table.rows), "rows", self.name)
                self._fill(table)
            if tag != "tr":
                sizes = {key: int(size[0]) for key, value in attrs if (size := re.search(r"[1-9]\d{0,8}", value or ""))}
                table.cell, table.spans = [], (sizes.get("colspan", 1), sizes.get("rowspan", 1))
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if self.open and tag in ("td", "th", "tr", "table"):
            self._close_cell(self.open.pop() if tag == "table" else self.open[-1])

    def handle_data(self, data: str) -> None:
        if self.open and self.open[-1].cell is not None and self.cdata_elem is None:
            self.open[-1].cell.append(data)

    def close(self) -> None:
        super().close()
        if self.open and self.open[-1].cell is not None:
            raise DataError(f"{self.name} ends inside a cell of its table, so it is cut short. Download it again.")

    def _close_cell(self, table: _Open) -> None:
        if table.cell is None:
            return
        text, row, (across, down) = " ".join("".join(table.cell).split()), table.rows[-1], table.spans
        within(len(row) + across, "columns", self.name)
        # As in a sheet, a merged cell's text stands in its first column; but a date is wanted on each of its rows.
        for cell in [text] + [""] * (across - 1):
            if down > 1:
                table.held[len(row)] = (cell, len(table.rows) + down - 1)
            row.append(cell)
        table.cell = None
        self._fill(table)

    def _fill(self, table: _Open) -> None:
        """Add the cells that reach down to this place, and hold the table to the limits."""
        row = table.rows[-1]
        while (above := table.held.get(len(row))) and above[1] >= len(table.rows):
            row.append(above[0])
        table.width = max(table.width, len(row))
        self.cells += len(table.rows) * table.width - table.size
        table.size = len(table.rows) * table.width
        within(self.cells, "cells in a sheet", self.name)
