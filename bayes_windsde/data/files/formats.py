"""Files of every format become tables. The content decides the format, not the name."""

import io
import json
import re
from collections.abc import Iterator

import pandas as pd
import pyarrow as pa

from bayes_windsde.data.account import JsonObject, Log
from bayes_windsde.data.files.delimited import Batch, TextFiles
from bayes_windsde.data.files.encodings import decode
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.files.markup import is_markup, read_markup
from bayes_windsde.data.files.sources import Source, Unpacker, source_files
from bayes_windsde.data.files.table import NoRowsError, Table, from_frame, stack
from bayes_windsde.data.files.workbook import read_workbook
from bayes_windsde.data.options import Options
from bayes_windsde.data.text import counted, listing, printable
from bayes_windsde.errors import DataError

_UNREAD = {
    (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"): (
        "netCDF or HDF5",
        "Give xarray.open_dataset(path).to_dataframe() to Segments.from_frame, or save that as CSV or Parquet",
    ),
    (b"GRIB\0", b"GRIB\xff"): ("GRIB", "Extract the site's series, and save it as CSV or Parquet"),
    (b"ARROW1", b"FEA1"): ("Feather", "Give pandas.read_feather(path) to Segments.from_frame, or save it as Parquet"),
    (b"SQLite format",): ("an SQLite database", "Export its table as CSV"),
    (b"%PDF",): ("a PDF document", "Download the data as CSV or Excel"),
    (b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd"): ("a 7z, RAR or Zstandard archive", "Unpack it first"),
}
# A callback, an assignment, or a guard against being run as a script.
_WRAPPER = re.compile(r"\s*(?:(?:/\*\*/)?\s*[\w$.]*\s*\(|(?:\w+ )?[\w$.]+\s*=|\)\]\}',?)\s*(?=\{\s*\"|\[\s*[\[{])")


def load(source: Source, options: Options, log: Log) -> list[Table]:
    """Return one table for each set of columns in the source."""
    paths = source_files(source)
    log.source = log.source or listing((printable(path.name) for path in paths), 3)
    unpacker, texts, rows = Unpacker(), TextFiles(), 0
    found: list[Table | Batch] = []
    empty: dict[str, NoRowsError] = {}
    for path in paths:
        for name, content in unpacker.open(path):
            try:
                own = _tables(name, content, texts, options, log)
            except NoRowsError as error:
                own, empty[name] = [], error
            found += own
            rows += sum(len(table.frame) for table in own if isinstance(table, Table))
            within(rows + texts.rows, "rows", log.source)
            del content
    tables = [table for one in found for table in (one.tables(log) if isinstance(one, Batch) else [one])]
    if unpacker.bytes > 1 << 22:
        pa.default_memory_pool().release_unused()
    if empty and not tables:
        raise DataError(str(next(iter(empty.values()))))
    log.add("dropped", len(empty), f"{counted(len(empty), 'file')} with no rows of data: {listing(empty)}.")
    if not tables:
        unread = f" If {listing(unpacker.skipped)} is one, unpack it first." if unpacker.skipped else ""
        raise DataError(f"{log.source} holds no table. Give CSV, Excel, Parquet or JSON files.{unread}")
    log.add("info", len(unpacker.skipped), f"Not tables, so not read: {listing(unpacker.skipped)}.")
    return stack(tables)


def _tables(name: str, content: bytes, texts: TextFiles, options: Options, log: Log) -> list[Table] | list[Batch]:
    for marks, (what, remedy) in _UNREAD.items():
        if content.startswith(marks):
            raise DataError(f"{name} is {what}, which is not read. {remedy}.")
    if content.startswith(b"PAR1"):
        return [_parquet(name, content)]
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(name, content, options.sheet)
    text = decode(name, content, options, log)
    if wrapper := _WRAPPER.match(text[:1000]):
        text = text[wrapper.end() :].rstrip(" \n;").removesuffix(")")
    opening = "".join(text[:1000].split())
    if not opening:
        raise NoRowsError(f"{name} is empty. Download or export it again.")
    if opening.startswith(("{", "[{", "[[", "[]")):
        return [_json(name, text)]
    return read_markup(name, text) if is_markup(text) else texts.add(name, text, log)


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


def _json(name: str, text: str) -> Table:
    within(len(text), "bytes of JSON or workbook", name)
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [_json_line(name, line, i) for i, line in enumerate(text.split("\n"), 1) if line.strip()]
        return from_frame(_json_frame(document, name), name)
    except DataError:
        raise
    except (ValueError, TypeError, RecursionError, OverflowError) as error:
        raise DataError(f"{name} is not a JSON table: {printable(error)}. Download it again.") from error


def _json_line(name: str, line: str, number: int) -> object:
    try:
        return json.loads(line)
    except json.JSONDecodeError as error:
        raise DataError(f"{name}, line {number} is not JSON: {error.msg}. Mend or remove the line.") from error


def _json_frame(document: object, name: str) -> pd.DataFrame:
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
    lists = {k: v for k, v in document.items() if isinstance(v, list) and v and not isinstance(v[0], dict | list)}
    if len(lists) > 1 and len({len(column) for column in lists.values()}) == 1:
        return pd.DataFrame(lists)
    nodes = list(document.values())
    if len(nodes) > 1 and all(isinstance(node, dict) and node.keys() == nodes[0].keys() for node in nodes):
        frame = pd.DataFrame(document)  # by column and then by row, or the reverse
        return frame.T if re.match(r"\d", next(iter(document))) else frame
    inner = [value for value in document.values() if isinstance(value, dict | list)]
    return max((_json_frame(value, name) for value in inner), key=len, default=pd.DataFrame())


def _records(item: JsonObject, outer: JsonObject) -> Iterator[JsonObject]:
    """Flatten a record. One that holds a list of records lends them its fields, as a series its name."""
    flat = dict(outer)
    inner: list[JsonObject] = []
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
