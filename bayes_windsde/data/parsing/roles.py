"""Which rows and columns of which tables hold the measurements, the forecast, the capacity and the flag."""

import re
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import lacking
from bayes_windsde.data.options import several
from bayes_windsde.data.parsing import columns
from bayes_windsde.data.parsing.offers import candidates, which_column
from bayes_windsde.data.parsing.selection import Selection, matching
from bayes_windsde.data.text import key, listing, option, quote, words
from bayes_windsde.errors import DataError

# A part, its column, and the keyword's value that finds them again.
type Found = list[tuple[Selection, str, str]]


def assign(wholes: list[Selection], wanted: dict[str, object], predicting: bool, log: Log) -> list[Selection]:
    """Return the parts to read. `wanted` has the column or columns asked for in each role, or None to find one."""
    used: list[Selection] = []
    for role, name in wanted.items():
        optional = predicting and role == "observed"
        if name is None:
            terms = [_search(wholes, used, role, optional, log)]
        else:
            shared = role in ("observed", "forecast") and key(wanted.get("observed")) == key(wanted.get("forecast"))
            terms = _terms(wholes, name, role, shared, optional)
        if not all(terms):
            continue
        spellings = [found[0][2] for found in terms]
        if len(set(spellings)) < len(spellings):
            raise DataError(f"{option(role)} names a column twice: {listing(map(quote, spellings))}. Give each once.")
        log.settled[role] = spellings if len(spellings) > 1 else spellings[0]
        log.taken.append(f"{' + '.join(map(quote, spellings))} for {role}")
        for term, found in enumerate(terms):
            for part, column, _ in found:
                _give(replace(part, roles={}, term=term) if term else part, role, column, used)
    _check_all_used(wholes, used, log)
    main = used[0]
    if timed := next((part.time for part in used if not part.lead or part.lead.back), None):
        log.settled["time"] = timed[0] if len(timed) == 1 else timed
    if main.issued:
        log.settled["issued"] = main.issued
    if main.lead:
        log.settled["lead"] = main.lead.spelling
    return used


def _terms(wholes: list[Selection], name: object, role: str, shared: bool, optional: bool) -> list[Found]:
    """Find each column of a list or of "A + B"; any other name is a sum of one."""
    names = several(name)
    if isinstance(name, str) and "+" in name and not any(whole.table.find(name, loosely=False) for whole in wholes):
        pieces = name.split(" + " if " + " in name else "+")
        if " + " in name or all(key(piece) and _named(wholes, piece, role) for piece in pieces):
            names = [*pieces]
    if not names or isinstance(name, Mapping):
        raise DataError(f"{option(role)} takes a column, or a list of columns to be summed; got {quote(name)}.")
    terms = [_named(wholes, one, role) for one in names]
    for one, found in zip(names, terms, strict=True):
        if not found and not optional:
            raise lacking([whole.table for whole in wholes], one, role)
    return [_own_share(found, role) for found in terms] if shared else terms


def _give(part: Selection, role: str, column: str, used: list[Selection]) -> None:
    if role == "observed" and any(
        other.table is part.table and other.roles.get("forecast") == column for other in used
    ):
        files = [bare_name(file) for file in part.table.files]
        by_file = f", or the file too, as in {option('observed', f'{files[0]}:{column}')} and the like for forecast"
        raise DataError(
            f"{part.table.name}: {quote(column)} is both observed and forecast. "
            f"Name two columns{by_file if len(files) > 1 else ''}."
        )
    if role in ("capacity", "exclude") and not part.roles and not part.term:
        part = next((other for other in used if other.table.files is part.table.files and not other.term), part)
    if not part.roles:
        used.append(part)
    part.roles[role] = column


def _check_all_used(wholes: list[Selection], used: list[Selection], log: Log) -> None:
    for table in (whole.table for whole in wholes):
        if any(part.table.files is table.files for part in used):
            continue
        if not table.section:
            raise DataError(
                f"{table.name} has neither the measurements nor the forecast; its columns are {table.choices()}. "
                f"If one of them is either, name it with {option('observed')} or {option('forecast')}. Leave it out "
                "of the source otherwise, or narrow the pattern that matches it. If it lists capacities by date, "
                f"give its path as {option('capacity')}.{table.sheet_hint}"
            )
        log.add("info", 1, f"{table.name} has neither the measurements nor the forecast, and was not read.")


def by_edge(parts: list[Selection], stamps: Mapping[str, str]) -> list[Selection]:
    """Tell each part what the user said of its stamps. One whose two series differ in that becomes two."""
    found = []
    for part in parts:
        edges = [stamps.get(role) for role in ("forecast", "observed") if role in part.roles]
        if len(set(edges)) > 1:
            rest = {role: column for role, column in part.roles.items() if role != "observed"}
            found.append(replace(part, roles=rest, edge=edges[0]))
            found.append(replace(part, roles={"observed": part.roles["observed"]}, edge=edges[1]))
        else:
            found.append(replace(part, edge=edges[0] if edges else stamps.get("forecast")))
    return found


def labels_of(part: Selection) -> dict[str, str]:
    """Map each value of the text columns with few values, as a long table names its series, to its column."""
    texts = [column for column, held in columns.kinds(part.table).items() if held == "text" and column != part.site]
    cells = {column: part.table.frame[column].dropna().unique() for column in texts}
    return {str(v).strip(): column for column, values in cells.items() if len(values) <= 100 for v in values}


def _named(wholes: list[Selection], name: object, role: str) -> Found:
    """Find a column, or "SERIES:COLUMN" where SERIES is a file's name or a label in the rows."""
    for loosely in (False, True):
        if found := [(part, column, column) for part in wholes if (column := part.table.find(name, loosely, False))]:
            return found
    text = str(name)
    for series, within in dict.fromkeys([(text, ""), text.partition(":")[::2], text.rpartition(":")[::2]]):
        if found := [entry for part in wholes for entry in _series(part, series.strip(), within.strip(), role)]:
            return found
    # Words from all over a name are weak evidence, so they never give the measurements another role's column.
    rivals = ("forecast", "capacity") if role == "observed" else ()
    found = []
    for part in wholes:
        fitting = [c for c in part.table.columns if not any(columns.suggests(c, rival) for rival in rivals)]
        if set(words(text).split()) and (
            some := [c for c in fitting if set(words(text).split()) <= set(words(c).split())]
        ):
            if len(some) > 1:
                raise DataError(
                    f"{part.table.name}: {quote(text)} could be any of the columns {part.table.choices(some)}. "
                    f"Give the whole name, as in {option(role, some[0])}, or the position."
                )
            found.append((part, some[0], some[0]))
    return found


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
    found = [column for column in part.values() if not columns.suggests(column, "capacity")]
    if len(found) < 2:
        return found
    named = [c for c in found if any(columns.suggests(c, role) for role in ("observed", "forecast"))]
    return [column for column in found if column in named or not columns.is_constant(part.table, column)] or found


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
    free = candidates(wholes, used, role, log)
    found = [(part, c, c) for part, names in free for c in columns.named_like(names, role)]
    if role == "capacity":
        return found if len({key(column) for _, column, _ in found}) == 1 else []
    single = [(part, names[0]) for part in wholes if len(names := _power_columns(part)) == 1 and not part.roles]
    split = [entry for part, column in single for entry in _by_series(part, column, role)]
    if role == "forecast":
        found = found or split
    else:
        # A column that gave some of its rows to the forecast can give only the others.
        taken = {(id(part.table.files), part.roles.get("forecast")) for part in used}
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
    raise which_column(wholes, role, [(part.table, spelling) for part, _, spelling in found])
