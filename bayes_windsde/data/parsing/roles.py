"""Which rows and columns of which tables hold the measurements, the forecast, the capacity and the flag."""

import re
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from bayes_windsde.data.parsing import columns
from bayes_windsde.data.parsing.selection import Selection, matching
from bayes_windsde.data.reading import Log
from bayes_windsde.data.text import key, listing, option, quote
from bayes_windsde.errors import DataError

# A part, its column, and the keyword's value that finds them again.
type Found = list[tuple[Selection, str, str]]


def assign(wholes: list[Selection], wanted: dict[str, object], predicting: bool, log: Log) -> list[Selection]:
    """Return the parts to read. `wanted` has the column asked for in each role, or None to find it."""
    used: list[Selection] = []
    for role, name in wanted.items():
        optional = predicting and role == "observed"
        if name is None:
            found = _search(wholes, used, role, optional, log)
        else:
            found = _named(wholes, name, role)
            if role in ("observed", "forecast") and key(wanted["observed"]) == key(wanted["forecast"]):
                found = _own_share(found, role)
            if not found and not optional:
                raise wholes[0].table.lacks(name, role)
        for part, column, spelling in found:
            log.settled.setdefault(role, spelling)
            if role == "observed" and part.roles.get("forecast") == column:
                raise DataError(
                    f"{part.table.name}: {quote(column)} is both observed and forecast. "
                    "Name two columns, or the "
                    f"file too, as in {option('observed', f'*actual*:{column}')}."
                )
            if role in ("capacity", "exclude") and not part.roles:
                part = next((other for other in used if other.table.files is part.table.files), part)
            if not part.roles:
                used.append(part)
            part.roles[role] = column
    for table in (whole.table for whole in wholes):
        if not any(part.table.files is table.files for part in used):
            raise DataError(
                f"{table.name} has neither the measurements nor the forecast; its columns are "
                f"{table.choices()}. Leave it out of the source, "
                "or narrow the pattern that matches it. If it "
                "lists capacities by date, give it as "
                f"{option('capacity', table.files[0])}.{table.sheet_hint}"
            )
    main = used[0]
    log.settled["time"] = main.time[0] if len(main.time) == 1 else main.time
    if main.issued:
        log.settled["issued"] = main.issued
    return used


def labels_of(part: Selection) -> dict[str, str]:
    """Map each value of the text columns with few values, as a long table names its series, to its column."""
    texts = [column for column, held in columns.kinds(part.table).items() if held == "text" and column != part.site]
    cells = {column: part.table.frame[column].dropna().unique() for column in texts}
    return {str(v).strip(): column for column, values in cells.items() if len(values) <= 100 for v in values}


def _named(wholes: list[Selection], name: object, role: str) -> Found:
    """Find a column, or "SERIES:COLUMN" where SERIES is a file's name or a label in the rows."""
    for loosely in (False, True):
        if found := [(part, column, column) for part in wholes if (column := part.table.find(name, loosely))]:
            return found
    text = str(name)
    for series, within in dict.fromkeys([(text, ""), text.partition(":")[::2], text.rpartition(":")[::2]]):
        if found := [entry for part in wholes for entry in _series(part, series.strip(), within.strip(), role)]:
            return found
    return []


def _series(part: Selection, series: str, name: str, role: str) -> Found:
    table = part.table
    files = [
        i
        for i, file in enumerate(table.files)
        if any(n == series.lower() or fnmatchcase(n, series.lower()) for n in (file.lower(), bare_name(file).lower()))
    ]
    rows = np.isin(table.file, files)
    if not files:
        matches = [(label, column) for label, column in labels_of(part).items() if key(label) == key(series)]
        if not matches or not key(series):
            return []
        label, column = matches[0]
        rows = matching(table, column, [label])
    values = [table.find(name) or ""] if name else _power_columns(part)
    if values == [""]:
        return []
    if len(values) != 1:
        example = f"{series}:{values[0] if values else 'COLUMN'}"
        raise DataError(
            f"{table.name}: the values of {quote(series)} could be in {table.choices(values)}. "
            f"Name the column too, as in {option(role, example)}."
        )
    return [(replace(part, table=table.rows(rows), roles={}), values[0], f"{series}:{values[0]}")]


def bare_name(file: str) -> str:
    """Return a member's name without its archive's."""
    return re.sub(r"(\.\w+) in .*", r"\1", file)


def _power_columns(part: Selection) -> list[str]:
    return [column for column in part.values() if not columns.suggests(column, "capacity")]


def _own_share(found: Found, role: str) -> Found:
    """Divide one column name between the two roles, by the words in whole names, labels or file names."""
    by_name = columns.named_like([column for _, column, _ in found], role)
    if len({column for _, column, _ in found}) > 1 and by_name:
        return [entry for entry in found if entry[1] in by_name]
    return [entry for part, column, _ in found for entry in _by_series(part, column, role)] or found


def _by_series(part: Selection, column: str, role: str) -> Found:
    """One column can hold both roles, told apart by a label in each row or by the files' names."""
    if columns.suggests(column, "forecast"):
        return []
    labels = list(labels_of(part))
    names = columns.named_like(labels, role) if columns.named_like(labels, "forecast") else []
    if not names:
        # A pattern with no numbers in it will serve for next month's files too.
        files = columns.named_like([bare_name(file) for file in part.table.files], role)
        names = sorted({re.sub(r"[\d\[\]]+", "*", file) for file in files})
    return [entry for name in names for entry in _series(part, name, column, role)]


def _search(wholes: list[Selection], used: list[Selection], role: str, optional: bool, log: Log) -> Found:
    """Find a role by the words in column names, else in labels or file names, else by elimination."""
    free = [(part, [c for c in part.values() if c not in part.roles.values()]) for part in wholes]
    found = [(part, c, c) for part, names in free for c in columns.named_like(names, role)]
    if role == "capacity":
        return found if len({key(column) for _, column, _ in found}) == 1 else []
    single = [(part, names[0]) for part in wholes if len(names := _power_columns(part)) == 1 and not part.roles]
    split = [entry for part, column in single for entry in _by_series(part, column, role)]
    if role == "forecast":
        found = found or split
    else:
        # A column that gave some of its rows to the forecast can give only the others.
        taken = {(id(part.table.files), part.roles["forecast"]) for part in used}
        found = [entry for entry in found if (id(entry[0].table.files), entry[1]) not in taken] or split
    if len({key(spelling) for _, _, spelling in found}) == 1:
        return found
    spare = [(part, c, c) for part, names in free for c in names if not columns.suggests(c, "capacity")]
    if role == "forecast":
        if not found and len(spare) == 1 and not columns.suggests(spare[0][1], "observed"):
            return spare
    else:
        spare = [
            e for e in spare if (id(e[0].table.files), e[1]) not in taken and not columns.suggests(e[1], "forecast")
        ]
        plain = len(spare) == 1 and columns.plainly_power(spare[0][1])
        if not found and plain and columns.suggests(log.settled["forecast"], "forecast"):
            return spare
        if optional or not found:
            names = [quote(column) for _, column, _ in found or spare]
            text = f"No measurements were read. If there are some in {listing(names)}, name the column"
            log.add("info" if optional else "warning", len(names), f"{text} with {option(role)}.")
            return []
    table = (found or free)[0][0].table
    what = f"could be {listing(quote(entry[2]) for entry in found)}" if found else "was not recognised"
    # Among several forecasts, a day-ahead one is the example to follow.
    example = min((entry[2] for entry in found), key=lambda name: "ahead" not in str(name).lower(), default=...)
    raise DataError(
        f"{table.name}: the {role} column {what}. "
        f"Name it with {option(role, example)}. "
        f"The columns, by position, are {table.choices()}."
    )
