"""Files of every format become tables. The content decides the format, not the name."""

import datetime as dt
import io
import json
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from bayes_windsde.data.delimited import decode, read_delimited
from bayes_windsde.data.layout import HEAD, find_header, padded, tabulate
from bayes_windsde.data.limits import within
from bayes_windsde.data.options import Options
from bayes_windsde.data.reading import Log
from bayes_windsde.data.sources import Source, Unpacker, source_files
from bayes_windsde.data.table import Table, from_frame, stack
from bayes_windsde.data.text import key, listing, option, printable, quote
from bayes_windsde.errors import DataError


def load(source: Source, options: Options, log: Log) -> list[Table]:
    """Return one table for each set of columns in the source."""
    paths = source_files(source)
    log.source = log.source or listing((printable(path.name) for path in paths), 3)
    unpacker, tables, rows = Unpacker(), [], 0
    for path in paths:
        for name, content in unpacker.open(path):
            tables.append(_table(name, content, options, log))
            rows += len(tables[-1].frame)
            within(rows, "rows", log.source)
    if not tables:
        raise DataError(f"{log.source} holds no table. Give CSV, Excel, Parquet or JSON files.")
    log.add("info", len(unpacker.skipped), f"Not tables, so not read: {listing(unpacker.skipped)}.")
    return stack(tables)


def _table(name: str, content: bytes, options: Options, log: Log) -> Table:
    if content.startswith(b"PAR1"):
        return _parquet(name, content)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(name, content, options.sheet, log)
    text = decode(name, content, options.encoding, log)
    opening = "".join(text[:1000].split())
    if not opening:
        raise DataError(f"{name} is empty. Download or export it again.")
    if opening.startswith(("{", "[{", "[[", "[]")):
        return _json(name, text)
    if opening.lower().startswith(("<?xml", "<!doctype", "<html")):
        raise DataError(f"{name} is a web page or XML, not a table. Export it as CSV, Excel or JSON.")
    return read_delimited(name, text, log)


def _parquet(name: str, content: bytes) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        meta = file.metadata
        within(meta.num_rows, "rows", name)
        within(meta.num_rows * meta.num_columns, "cells", name)
        within(sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups)), "bytes", name)
        return from_frame(file.read().to_pandas(), name)
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"{name} is a damaged Parquet file ({printable(error)}). Export it again.") from error


def _workbook(name: str, content: bytes, sheet: str | int | None, log: Log) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook

    found = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = book.sheet_names
        chosen = [title for title in titles if sheet is None or key(title) == key(sheet)]
        chosen = chosen or [title for i, title in enumerate(titles) if str(i) == str(sheet)]
        if not chosen:
            raise DataError(
                f"{name} has no sheet {quote(sheet)}. Choose {option('sheet')} from {listing(map(quote, titles))}."
            )
        for title in chosen:
            page = book.get_sheet_by_name(title)
            within((page.total_height + 1) * (page.total_width + 1), "cells", name)
            rows = [list(map(_cell, row)) for row in page.to_python(skip_empty_area=False)]
            if (header := find_header(rows[:HEAD])) and len(rows) > header[1] + 1:
                label = name if len(titles) == 1 else f"{name}, sheet {quote(title)}"
                found[title] = tabulate(padded(rows[header[1] :]), *header, label, "")
    except CalamineError as error:
        raise DataError(
            f"{name} cannot be opened as a workbook ({printable(error)}). Save it again, without a password."
        ) from error
    if not found:
        raise DataError(
            f"{name} has no sheet with rows of times and numbers. Check that it is the right file."
        )
    if len(found) > 1:
        raise DataError(
            f"{name} has data in the sheets {listing(map(quote, found))}. "
            f"Choose one with {option('sheet', next(iter(found)))}."
        )
    return next(iter(found.values()))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, dt.timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return str(value)


def _json(name: str, text: str) -> Table:
    within(len(text), "bytes of JSON or workbook", name)
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [
                _json_line(name, line, i) for i, line in enumerate(text.split("\n"), 1) if line.strip()
            ]
        return from_frame(_json_frame(document, name), name)
    except DataError:
        raise
    except (ValueError, TypeError, RecursionError, OverflowError) as error:
        raise DataError(f"{name} is not a JSON table: {printable(error)}. Download it again.") from error


def _json_line(name: str, line: str, number: int) -> Any:
    try:
        return json.loads(line)
    except json.JSONDecodeError as error:
        raise DataError(
            f"{name}, line {number} is not JSON: {error.msg}. Mend or remove the line."
        ) from error


def _json_frame(document: Any, name: str) -> pd.DataFrame:
    """Take records, rows or columns, from inside whatever envelope a service put them in."""
    if isinstance(document, list):
        if not all(isinstance(item, dict) for item in document):
            return pd.DataFrame(document)
        records = [row for item in document for row in _records(item, {})]
        within(len(names := {field for record in records for field in record}), "columns", name)
        within(len(records) * len(names), "cells", name)
        return pd.DataFrame(records)
    if not isinstance(document, dict):
        return pd.DataFrame()
    if {"columns", "data"} <= document.keys() and all(isinstance(c, str) for c in document["columns"]):
        return pd.DataFrame(document["data"], document.get("index"), document["columns"])
    lists = {
        k: v for k, v in document.items() if isinstance(v, list) and v and not isinstance(v[0], dict | list)
    }
    if len(lists) > 1 and len({len(column) for column in lists.values()}) == 1:
        return pd.DataFrame(lists)
    inner = [value for value in document.values() if isinstance(value, dict | list)]
    return max((_json_frame(value, name) for value in inner), key=len, default=pd.DataFrame())


def _records(item: dict[str, Any], outer: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Flatten a record. One that holds a list of records lends them its fields, as a series its name."""
    flat, inner = dict(outer), []
    pending = [("", item)]
    for prefix, node in pending:
        for field, value in node.items():
            if isinstance(value, dict):
                pending.append((f"{prefix}{field}.", value))
            elif not isinstance(value, list):
                flat[prefix + field] = value
            elif len(value) > len(inner) and all(isinstance(entry, dict) for entry in value):
                inner = value
    if not inner:
        yield flat
    for entry in inner:
        yield from _records(entry, flat)
