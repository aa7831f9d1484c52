"""What a table's columns are, from their names and their cells."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from bayes_windsde.data.files.cells import CLOCK, kind
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.text import option, quote, words
from bayes_windsde.errors import DataError

# Patterns over `words(name)`. For each role, the earlier pattern is the surer sign.
_SIGNS = {
    "forecast": [r"forecast|\bfc(a?st)?\b|progno|previs|\bprev\b|predic|pronost|voorspel|verwacht|\bday ?ahead"],
    "observed": [
        r"observ|\bobs\b|actual|measur|meter(ed|ing)|\breal(is|iz|e?\b)|\bist(wert)?\b|hochrechn|gemessen"
        r"|messwert|mesur|medid|gemeten|outturn",
        r"generat|produ[ck]|output|power|erzeug|einspeis|\bgen\b",
    ],
    "capacity": [r"capacit(y|e|eit|a)\b(?! factor)|capacidad|kapazit|install|nameplate"],
}
_OTHER_QUANTITY = (
    r"\b(load(?! factor)|demand|price|speed|direction|temp|temperature|error|[pq] ?\d\d|flag|id|unnamed)\b"
    r"|confidence|quantile|curtail|consum|consomm|^(year|month|week|day|hour|period)$"
)
_ISSUED = r"issue|publi|\b(run|init|origin|vintage|reference|created)\b"
_WORD = r"(?i:day[ _-]?ahead)|[A-Z]?[a-z\xdf-\xff]+|[^\W\d_a-z]+(?![a-z])"
_JOINTS = " _-.:/|,"
_TIMELY = r"time|date|stamp|epoch|datum|zeit|fecha|\b(ts|t|utc|day|index)\b"
_PERIOD = r"hour|\b(he|hr|period|periodo|interval|hora|ora|heure|stunde|uur|time|sp)\b"
_END = r"\b(end|ende|ending|bis|to|until|fin|till)\b|endtime|enddate"


def kinds(table: Table) -> dict[str, str]:
    """Say for each column whether it mostly holds a stamp, date, clock, number or text; "" if nothing."""
    found = {}
    for column in table.columns:
        if table.frame[column].dtype.kind == "f":
            found[column] = "number" if table.frame[column].notna().any() else ""
            continue
        sample = table.sample(column)
        tally = Counter("clock" if re.match(CLOCK, cell) else kind(cell) for cell in sample)
        if tally["number"] and not any(re.search(r"\d", cell) for cell in sample if kind(cell) == "text"):
            del tally["text"]  # marks for "missing" may outnumber the numbers
        found[column] = tally.most_common(1)[0][0] if tally else ""
        clocks = {
            match[0]
            for cell in sample
            if (match := re.search(rf"{CLOCK}|T\d\d|(?<=\d\d) \d\d?(\.\d\d)?( ?[AP]M)?$", cell))
        }
        if found[column] == "date" and len(clocks) > 1:
            found[column] = "stamp"
    return found


def value_columns(table: Table, taken: list[str]) -> list[str]:
    """Return the columns that may hold power: numbers, or nothing yet, but no row count."""
    return [
        column
        for column, held in kinds(table).items()
        if column not in taken
        and not other_quantity(column)
        and (held == "number" or (held in ("", "text") and _awaited(table, column)))
        and not _counts_rows(table, column)
    ]


def _awaited(table: Table, column: str) -> bool:
    named = any(suggests(column, role) for role in ("observed", "forecast"))
    return named and all(len(re.findall(r"\w", cell)) < 5 for cell in table.sample(column))


def _counts_rows(table: Table, column: str) -> bool:
    if not re.fullmatch(r"column 0|index|row|n[or]?|unnamed 0|", words(column)):
        return False
    steps = np.diff(pd.to_numeric(table.frame[column].iloc[:20], errors="coerce").to_numpy(float))
    return bool(len(steps) and (abs(steps) == 1).all())


def suggests(name: str, role: str) -> bool:
    return bool(named_like([name], role))


def without_role(name: str, role: str) -> list[str]:
    """Return what is left of a name without a role's words, for the surer words first: "north" of "north_actual"."""
    found, text = [], without_unit(name)
    for sign in _SIGNS[role]:
        for match in reversed(list(re.finditer(_WORD, text))):
            if re.search(sign, words(match[0])):
                text = f"{text[: match.start()].rstrip(_JOINTS + '([')} {text[match.end() :].lstrip(_JOINTS + ')]')}"
        found.append(text.strip())
    return found


def without_unit(name: str) -> str:
    return re.sub(r"(?i)[ _]*[(\[]([kmg]?wh?|%|p\.?u\.?)[)\]]|[ _][kmg]wh?$", "", name)


def other_quantity(name: str) -> bool:
    return bool(re.search(_OTHER_QUANTITY, words(name)))


def plainly_power(name: str) -> bool:
    """Say whether a name such as "wind (MW)" names power and nothing more."""
    return bool(re.fullmatch(r"((wind|total|value|energy|[kmg]?wh?|pu|%) ?)+", words(name)))


def named_like(names: list[str], role: str) -> list[str]:
    """Return the names that speak of a role, and of wind where that narrows them down."""
    rivals = {"observed": ["forecast", "capacity"], "forecast": ["capacity"], "capacity": []}[role]
    spoken = {
        name: words(name)
        for name in names
        if not other_quantity(name) and not any(re.search(_SIGNS[rival][0], words(name)) for rival in rivals)
    }
    wind = r"wind|eoli|\bvind"
    if any(re.search(wind, words(name)) for name in names):
        spoken = {n: w for n, w in spoken.items() if re.search(wind, w) or not re.search(r"solar|\bpv\b|hydro", w)}
    for sign in _SIGNS[role]:
        if matches := [name for name, text in spoken.items() if re.search(sign, text)]:
            return [name for name in matches if re.search(wind, spoken[name])] or matches
    return []


def find_issued(table: Table, time: list[str]) -> str | None:
    dated = [column for column, held in kinds(table).items() if held in ("stamp", "date")]
    matches = [column for column in dated if column not in time and re.search(_ISSUED, words(column))]
    if len(dated) < 2 or not matches:
        return None
    if len(matches) > 1:
        raise DataError(
            f"{table.name}: the issue time could be {table.choices(matches)}. "
            f"Choose with {option('issued', matches[0])}."
        )
    return matches[0]


def find_time(table: Table, taken: list[str]) -> list[str]:
    """Return the column of stamps, or the columns of the date and the time of day."""
    held = {column: what for column, what in kinds(table).items() if column not in taken}
    stamps, dates, clocks, numbers = ([c for c in held if held[c] == k] for k in ("stamp", "date", "clock", "number"))
    if stamps:
        return [_one(table, stamps)]
    named = {words(column): column for column in numbers}
    if not dates and {"year", "month", "day", "hour"} <= named.keys():
        return [named[field] for field in ("year", "month", "day", "hour", "minute") if field in named]
    counts = [column for column in numbers if _counts_time(table, column)]
    if not dates and not counts:
        raise DataError(
            f"{table.name} has no column that looks like a time. Name one, or a date and a time of day, "
            f"with {option('time')}. The columns are {table.choices()}."
        )
    day = _one(table, dates or counts)
    parts = clocks or [c for c in numbers if c != day and re.search(_PERIOD, words(c)) and _whole(table, c)]
    return [day, _narrowed(parts)[0]] if parts and (dates or _whole(table, day, 1e8)) else [day]


def _whole(table: Table, column: str, most: float = 2400) -> bool:
    values = pd.to_numeric(pd.Series(table.sample(column)), errors="coerce").dropna()
    return bool(len(values) and ((values % 1 == 0) & (values <= most)).all())


def _counts_time(table: Table, column: str) -> bool:
    values = pd.to_numeric(pd.Series(table.sample(column), dtype="str").str.replace(",", "."), errors="coerce")
    return values.median() > (25_569 if re.search(_TIMELY, words(column)) else 3e8)


def _narrowed(columns: list[str]) -> list[str]:
    columns = [column for column in columns if not re.search(_END, words(column))] or columns
    return [column for column in columns if re.search(r"\b(utc|gmt)\b", words(column))] or columns


def _one(table: Table, columns: list[str]) -> str:
    columns = _narrowed(columns)
    if len(columns) > 1:
        variety = {column: table.frame[column].iloc[:5000].nunique() for column in columns}
        # A column that changes less often, such as a month or an export time, is not the time of a row.
        columns = [column for column in columns if variety[column] > max(variety.values()) / 2]
    if len(columns) > 1:
        raise DataError(
            f"{table.name}: the time could be {' or '.join(map(quote, columns[:6]))}. Choose with "
            f"{option('time', columns[0])}; if one says when the forecast was made, "
            f"give it as {option('issued')}."
        )
    return columns[0]
