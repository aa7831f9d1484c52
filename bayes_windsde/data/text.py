"""Users' text in messages, comparisons and CSV output."""

import re
import unicodedata
from collections.abc import Iterable
from typing import SupportsFloat, SupportsInt


def as_text(cell: object) -> str:
    """Return a CSV cell that no spreadsheet takes for a formula. Numbers are left alone.

    Examples
    --------
    >>> as_text("=1+1"), as_text("north"), as_text(-0.5)
    ("'=1+1", 'north', '-0.5')
    """
    text = str(cell)
    if isinstance(cell, int | float):
        return text
    opening = unicodedata.normalize("NFKC", text).lstrip()[:1]
    return f"'{text}" if opening in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text


def words(name: object) -> str:
    """Return a name as lower-case words without accents or punctuation: "HourUTC" gives "hour utc"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[0-9])(?=[A-Z]{2})", " ", unicodedata.normalize("NFKC", str(name)))
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+|%", text.casefold()))


def key(name: object) -> str:
    """Return what two spellings of one name have in common."""
    return words(name).replace(" ", "")


def printable(value: object) -> str:
    """Return text on one line, without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in str(value))


def harmless(text: object) -> str:
    """Return the same lines, each `printable`."""
    return "\n".join(map(printable, str(text).split("\n")))


def quote(value: object) -> str:
    text = printable(value)
    return f'"{text}"' if len(text) <= 100 else f'"{text[:97]}..."'


def listing(items: Iterable[str], most: int = 8) -> str:
    every = list(items)
    return ", ".join(every[:most]) + (f" and {len(every) - most:,} more" if len(every) > most else "")


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"


def option(name: str, example: object = ...) -> str:
    """Name an option for users of both Python and the command line."""
    value = "..." if example is ... else f'"{printable(example)}"' if isinstance(example, str) else example
    return f"{name}={value} (--{name.replace('_', '-')})"


def duration(span: SupportsFloat) -> str:
    seconds = float(span)
    for size, unit in ((3600, "h"), (60, "min")):
        if seconds % size == 0:
            return f"{seconds // size:.0f} {unit}"
    return f"{seconds:.10g} s"


ASK_ZONE = f"Give the file's time zone, such as {option('tz', 'Europe/Dublin')}."
