"""Bytes become text: by a mark, as UTF-8, or in a code page."""

import codecs
import re

from bayes_windsde.data.account import Log
from bayes_windsde.data.options import Options
from bayes_windsde.data.text import option
from bayes_windsde.errors import DataError

_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 1255, 1256, 1258, 932, 936, 949, 950, 874)),
    *("iso8859-2", "iso8859-5", "iso8859-7", "koi8-r", "euc_jp", "cp850", "cp852", "cp866", "mac-roman"),
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(name: str, content: bytes, options: Options, log: Log) -> str:
    """Return a file's text, with every line ending in a line feed."""
    encoding = next((codec for mark, codec in _MARKS if content.startswith(mark)), options.encoding)
    if encoding is None and (opening := content[:2000]).count(0) > len(opening) / 4:
        encoding = "utf-16-le" if opening[1::2].count(0) > opening[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise DataError(
                f"{name} is not valid {encoding} text. Save it as UTF-8, or give its {option('encoding')}."
            ) from error
        text = _legacy(content, options, log)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(
            f"{name} is damaged or is not a table: line {line} has a zero byte. "
            "Give CSV, Excel, Parquet or JSON, plain or in zip or gzip."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _legacy(content: bytes, options: Options, log: Log) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing about a code page, and a few accented letters say too little to tell the
    # Latin ones apart. Other scripts show as runs of high bytes.
    lines = b"\n".join(dict.fromkeys(line for line in content[:1_000_000].splitlines() if not line.isascii()))
    best = from_bytes(lines).best() if re.search(rb"[\x80-\xff]{3}", lines) else None
    encoding = best.encoding if best and not best.encoding.startswith("utf") else "cp1252"
    # The right code page spells the names that the user gave.
    if wanted := {word for word in re.findall(r"\w+", str(vars(options)).casefold()) if not word.isascii()}:
        texts = {page: lines.decode(page, errors="replace").casefold() for page in (encoding, *_CODE_PAGES)}
        encoding = max(texts, key=lambda page: sum(word in texts[page] for word in wanted))
    text = f"Text that is not UTF-8 was read as {encoding}. If names look wrong, give {option('encoding')}."
    if all(note.text != text for note in log.notes):
        log.add("info", 1, text)
        log.taken.append(f"{encoding} for {option('encoding')}")
    return content.decode(encoding, errors="replace")
