"""Which rows and columns of which tables hold the measurements, the forecast, the capacity and the flag."""

import re
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_windsde.data import columns
from bayes_windsde.data.options import Options
from bayes_windsde.data.reading import Log
from bayes_windsde.data.table import Table
from bayes_windsde.data.text import counted, key, listing, option, quote
from bayes_windsde.errors import DataError


@dataclass
class Part:
    """Rows of a table, with its time columns and the column that serves each role."""

    table: Table
    time: list[str]
    issued: str | None = None
    roles: dict[str, str] = field(default_factory=dict)
    selected: list[str] = field(default_factory=list)

    def values(self) -> list[str]:
        return columns.value_columns(self.table, [*self.time, self.issued or "", *self.selected])


def assign(
    tables: list[Table], wanted: dict[str, Any], options: Options, predicting: bool, log: Log
) -> list[Part]:
    """Return the parts to read. `wanted` has the column asked for in each role, or None to find it."""
    wholes = [_timed(table, options, len(tables) > 1) for table in tables]
    for keyword, names in (("time", options.time), ("issued", [options.issued]), ("where", options.where)):
        for name in names:
            absent = name is not None and all(table.find(name) is None for table in tables)
            if absent and not (predicting and keyword == "issued"):
                raise tables[0].lacks(name, keyword)
    wholes = [_selected(part, options, log) for part in wholes]
    parts: list[Part] = []
    for role, name in wanted.items():
        optional = predicting and role == "observed"
        found = (
            _search(wholes + parts, wholes, role, optional, log)
            if name is None
            else _named(wholes, name, role)
        )
        if name is not None and not found and not optional:
            raise wholes[0].table.lacks(name, role)
        for part, column, spelling in found:
            log.settled.setdefault(role, spelling)
            if role in ("observed", "forecast") and column in part.roles.values():
                raise DataError(
                    f"{part.table.name}: {quote(column)} is both observed and forecast. Name two columns."
                )
            part.roles[role] = column
            if not any(part is known for known in wholes + parts):
                parts.append(part)
    for whole in wholes:
        if not whole.roles and not any(part.table.files is whole.table.files for part in parts):
            raise DataError(
                f"{whole.table.name} has neither the measurements nor the forecast; its columns are "
                f"{whole.table.choices()}. Leave it out of the source, or narrow the pattern that matches it. "
                f"If it lists capacities by date, give it as {option('capacity', whole.table.files[0])}."
            )
    used = [part for part in wholes + parts if part.roles]
    main = next(part for part in used if "forecast" in part.roles)
    log.settled["time"] = main.time[0] if len(main.time) == 1 else main.time
    if main.issued:
        log.settled["issued"] = main.issued
    return used


def _timed(table: Table, options: Options, lenient: bool) -> Part:
    if len(options.time) > 2:
        raise DataError(f"{option('time')} takes one column, or two: the date and the time of day.")
    names: list[Any] = options.time
    if len(names) == 1 and "," in str(names[0]) and table.find(names[0], loosely=False) is None:
        names = options.time = str(names[0]).split(",", 1)
    time = [column for name in names if (column := table.find(name))]
    if len(time) < len(names):
        if not lenient:
            raise table.lacks(next(name for name in names if table.find(name) is None), "time")
        time = []
    issued = columns.find_issued(table, time) if options.issued is None else table.find(options.issued)
    return Part(table, time or columns.find_time(table, [issued or ""]), issued)


def _label(value: Any) -> str:
    return re.sub(r"^(-?\d+)\.0$", r"\1", " ".join(str(value).casefold().split()))


def _matching(table: Table, column: str, labels: list[Any]) -> NDArray[np.bool_]:
    cells, wanted = table.frame[column], set(map(_label, labels))
    return cells.isin([cell for cell in cells.unique() if _label(cell) in wanted]).to_numpy()


def _selected(part: Part, options: Options, log: Log) -> Part:
    before = len(part.table.frame)
    for name, labels in options.where.items():
        if (column := part.table.find(name)) is None:
            continue
        present = [str(cell).strip() for cell in part.table.frame[column].dropna().unique()]
        known = set(map(_label, present))
        for label in labels or [""]:
            if _label(label) not in known or not labels:
                raise DataError(
                    f"{part.table.name}: no selected row has {quote(label)} in the column {quote(column)}. "
                    f"For {option('where')} choose from {listing(map(quote, present), 20)}."
                )
        part.table = part.table.rows(_matching(part.table, column, labels))
        part.selected.append(column)
        log.settled.setdefault("where", {})[column] = [str(label) for label in labels]
    if others := before - len(part.table.frame):
        log.add("info", others, f"The selection keeps {len(part.table.frame):,} of {counted(before, 'row')}.")
    return part


type Found = list[tuple[Part, str, str]]


def _labels(part: Part) -> dict[str, str]:
    """Map each value of the text columns with few values, as a long table names its series, to its column."""
    cells = {
        c: part.table.frame[c].dropna().unique() for c, k in columns.kinds(part.table).items() if k == "text"
    }
    return {str(v).strip(): column for column, values in cells.items() if len(values) <= 100 for v in values}


def _named(wholes: list[Part], name: Any, role: str) -> Found:
    """Find a column, or "SERIES:COLUMN" where SERIES is a file's name or a label in the rows."""
    for loosely in (False, True):
        found = [(part, column, column) for part in wholes if (column := part.table.find(name, loosely))]
        found = [entry for entry in found if entry[1] not in entry[0].time or not isinstance(name, int)]
        if found:
            return found
    text = str(name)
    for series, column in dict.fromkeys([(text, ""), text.partition(":")[::2], text.rpartition(":")[::2]]):
        found = [entry for part in wholes for entry in _series(part, series.strip(), column.strip(), role)]
        if found:
            return found
    return []


def _series(part: Part, series: str, name: str, role: str) -> Found:
    table = part.table
    pattern = series.lower()
    files = [
        i
        for i, f in enumerate(table.files)
        if fnmatchcase(f.lower().split(" in ")[0], pattern) or f == series
    ]
    rows = np.isin(table.file, files)
    if not files:
        matches = [(label, column) for label, column in _labels(part).items() if key(label) == key(series)]
        if not matches or not key(series):
            return []
        label, column = matches[0]
        rows = _matching(table, column, [label])
    values = [table.find(name) or ""] if name else part.values()
    if values == [""]:
        return []
    if len(values) != 1:
        example = f"{series}:{values[0] if values else 'COLUMN'}"
        raise DataError(
            f"{table.name}: the values of {quote(series)} could be in {table.choices(values)}. "
            f"Name the column too, as in {option(role, example)}."
        )
    chosen = replace(part, table=table.rows(rows), roles={})
    return [(chosen, values[0], f"{series}:{values[0]}")]


def _search(known: list[Part], wholes: list[Part], role: str, optional: bool, log: Log) -> Found:
    """Find a role by the words in column names, else in file names or labels, else by elimination."""
    free = [(part, [c for c in part.values() if c not in part.roles.values()]) for part in wholes]
    by_name = [(part, c, c) for part, names in free for c in columns.named_like(names, role)]
    if role == "capacity":
        return by_name if len(by_name) == 1 else []
    split = [entry for part, names in free if len(names) == 1 for entry in _by_series(part, role)]
    found = split or by_name
    if len({key(spelling) for _, _, spelling in found}) == 1:
        return found
    table = (found or free)[0][0].table
    spare = [(part, c, c) for part, names in free for c in names]
    if role == "forecast":
        spare = [entry for entry in spare if not columns.suggests(entry[1], "capacity")]
        if not found and len(spare) == 1 and not columns.suggests(spare[0][1], "observed"):
            return spare
    else:
        spare = [
            (part, c, c)
            for part, c, _ in spare
            if not any(columns.suggests(c, other) for other in ("forecast", "capacity"))
            and not columns.other_quantity(c)
            and not any(c in other.roles.values() for other in known if other.table.files is part.table.files)
        ]
        if not found and len(spare) == 1 and columns.suggests(log.settled["forecast"], "forecast"):
            return spare
        if optional or not found:
            text = f"No measurements were read. If one of {listing(quote(c) for _, c, _ in found or spare)} holds them"
            log.add("info" if optional else "warning", len(spare), f"{text}, name it with {option(role)}.")
            return []
    what = (
        f"could be {listing(quote(spelling) for _, _, spelling in found)}" if found else "was not recognised"
    )
    raise DataError(
        f"{table.name}: the {role} column {what}. Name it with {option(role, found[0][2] if found else ...)}. "
        f"The columns, by position, are {table.choices()}."
    )


def _by_series(part: Part, role: str) -> Found:
    """One column can hold both roles, told apart by a label in each row or by the files' names."""
    if columns.suggests(part.values()[0], "forecast"):
        return []
    names = [name.split(" in ")[0] for name in part.table.files]
    labels = list(_labels(part))
    if any(columns.suggests(label, "forecast") for label in labels) and columns.named_like(labels, role):
        return [
            entry for label in columns.named_like(labels, role) for entry in _series(part, label, "", role)
        ]
    matches = columns.named_like(names, role)
    if not matches or (
        len(matches) == len(names) and columns.suggests(part.values()[0], "observed") == (role == "observed")
    ):
        return []
    if role == "forecast" and columns.suggests(part.values()[0], "observed") and len(names) == 1:
        return [] if columns.named_like(names, "observed") else [(part, part.values()[0], part.values()[0])]
    # The files' common pattern, with no numbers in it, will serve for next month's files too.
    patterns = {re.sub(r"[\d\[\]]+", "*", name) for name in matches}
    return [entry for pattern in sorted(patterns) for entry in _series(part, pattern, "", role)]
