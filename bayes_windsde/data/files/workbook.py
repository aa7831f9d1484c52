"""Excel and OpenDocument workbooks."""

import datetime as dt
import io
import re
import zipfile

from bayes_windsde.data.files.layout import HEAD, find_header, from_rows
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.files.sources import DAMAGE
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.text import key, listing, option, printable, quote
from bayes_windsde.errors import DataError


def read_workbook(name: str, content: bytes, sheet: str | int | None) -> list[Table]:
    """Return the chosen sheet, or else every sheet that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook

    tables = []
    try:
        _check_extent(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = book.sheet_names
        chosen = [title for title in titles if sheet is None or key(title) == key(sheet)]
        chosen = chosen or [title for i, title in enumerate(titles) if str(i) == str(sheet)]
        if not chosen:
            choices = listing(map(quote, titles))
            raise DataError(f"{name} has no sheet {quote(sheet)}. Choose {option('sheet')} from {choices}.")
        for title in chosen:
            page = book.get_sheet_by_name(title)
            rows = [list(map(_cell, row)) for row in page.to_python(skip_empty_area=False)]
            if (header := find_header(rows[:HEAD])) and len(rows) > header[1] + 1:
                label = name if len(titles) == 1 else f"{name}, sheet {quote(title)}"
                tables.append(from_rows(rows, *header, label))
    except (CalamineError, *DAMAGE) as error:
        if isinstance(error, DataError):
            raise
        raise DataError(
            f"{name} cannot be opened as a workbook ({printable(error)}). Save it again, without a password."
        ) from error
    if not tables:
        raise DataError(f"{name} has no sheet with rows of times and numbers. Check that it is the right file.")
    return tables


def _check_extent(name: str, content: bytes) -> None:
    """A sheet is held as a full rectangle, so one stray cell in a far corner could fill the memory."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                rows = width = 0
                for cell in re.finditer(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>', archive.read(member)):
                    rows, width = (
                        max(rows, int(cell[2])),
                        max(width, 26 ** len(cell[1]) // 26 * (cell[1][0] - 64)),
                    )
                within(rows * width, "cells in a sheet", name)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, dt.timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return str(value)
