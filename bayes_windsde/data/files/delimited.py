"""CSV and its relatives: the encoding, the separator and the cells."""

import codecs
import csv
import io
import re
from itertools import islice
from statistics import mode

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from bayes_windsde.data.account import Log
from bayes_windsde.data.files.cells import kind
from bayes_windsde.data.files.layout import HEAD, find_header, padded, tabulate
from bayes_windsde.data.files.limits import within
from bayes_windsde.data.files.table import NoRowsError, Table
from bayes_windsde.data.files.typed_rows import is_typed, read_typed
from bayes_windsde.data.text import counted, option, quote
from bayes_windsde.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(name: str, content: bytes, encoding: str | None, log: Log) -> str:
    """Return a file's text, with every line ending in a line feed."""
    encoding = next((codec for mark, codec in _MARKS if content.startswith(mark)), encoding)
    if encoding is None and (opening := content[:2000]).count(0) > len(opening) / 4:
        encoding = "utf-16-le" if opening[1::2].count(0) > opening[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise DataError(
                f"{name} is not valid {encoding} text. Save it as UTF-8, or give its {option('encoding')}."
            ) from error
        text = _legacy(name, content, log)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(
            f"{name} is damaged or is not a table: line {line} has a zero byte. "
            "Give CSV, Excel, Parquet or JSON, plain or in zip or gzip."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _legacy(name: str, content: bytes, log: Log) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing about a code page, and a few accented letters say too little to tell the
    # Latin ones apart. Other scripts show as runs of high bytes.
    lines = b"\n".join(dict.fromkeys(line for line in content[:1_000_000].splitlines() if not line.isascii()))
    best = from_bytes(lines).best() if re.search(rb"[\x80-\xff]{3}", lines) else None
    encoding = best.encoding if best and not best.encoding.startswith("utf") else "cp1252"
    text = f"Text that is not UTF-8 was read as {encoding}. If names look wrong, give {option('encoding')}."
    if all(note.text != text for note in log.notes):
        log.add("info", 1, text)
    return content.decode(encoding, errors="replace")


def read_delimited(name: str, text: str, log: Log) -> list[Table]:
    within(text.count("\n"), "rows", name)
    lines = text[:4_000_000].split("\n", HEAD)[:HEAD]
    within(max(line.count(mark) for line in lines for mark in ",;\t|"), "columns", name)
    try:
        separator = _separator(lines)
        if is_typed(lines, separator):
            return read_typed(name, text, separator, log)
        reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
        head, ends = [], [0]
        for row in reader:
            head.append(row)
            ends.append(reader.line_num)
        found = find_header(head)
        if found is None or max(map(len, head)) < 2:
            raise NoRowsError(
                f"{name} has no rows of data with a time and a number; it starts {quote(text[:80].strip())}. "
                "Give a table whose cells are separated by commas, semicolons, tabs or bars."
            )
        names, start = found
        body = text[sum(len(line) + 1 for line in lines[: ends[start]]) :]
        width = mode(len(row) for row in head[start:] if row)
        within(body.count("\n") * width, "cells", name)
        cells = _regular(body, separator, width)
        if cells is None:
            cells = _ragged(name, body, separator, ends[start], width, log)
    except csv.Error as error:
        raise DataError(f"{name} is not a table ({error}). Look for a quote that is never closed.") from error
    return [tabulate(cells, names, ends[start], name, separator)]


def _separator(lines: list[str]) -> str:
    """Choose the mark that yields the most numbers and dates. Commas stand in both, so they lose ties."""
    data = [line for line in lines if re.search(r"\d", line)]
    data = data[len(data) // 3 :][:20]

    def yield_of(mark: str) -> int:
        rows = [next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for line in data]
        cells = [cell for row in rows if len(row) > 1 for cell in row if not re.search(r"[\t;|]", cell)]
        return sum(kind(cell) in ("number", "date") for cell in cells)

    return max("\t;|,", key=yield_of)


def _regular(body: str, separator: str, width: int) -> pd.DataFrame | None:
    """Arrow is many times faster than `csv`, but takes only rows of one length and tidy quotes."""
    if f'{separator} "' in body or body.count('"') % 2:
        return None
    names = [str(i) for i in range(width)]
    try:
        return arrow_csv.read_csv(
            io.BytesIO(body.encode()),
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
