"""Which rows, or which columns, belong to which site."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import Options, several
from bayes_windsde.data.parsing import columns
from bayes_windsde.data.parsing.roles import bare_name, labels_of
from bayes_windsde.data.parsing.selection import Selection
from bayes_windsde.data.text import listing, option, quote
from bayes_windsde.errors import DataError

PLACE = "{site}"


def rows_by_site(table: Table, column: str) -> dict[str, Integers]:
    """Return the positions of each site's rows, in the order in which the sites appear."""
    codes, cells = pd.factorize(table.frame[column], use_na_sentinel=False)
    names = pd.Series(np.array([site_name(cell) for cell in cells], object)[codes])
    if (blank := (names == "").to_numpy()).any():
        raise DataError(f"{table.place(blank.argmax(), column)} names no site. Fill it in, or remove the row.")
    return {str(name): rows for name, rows in names.groupby(names, sort=False).indices.items()}


def site_name(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if pd.isna(cell) else str(cell).strip()


def columns_by_site(wholes: list[Selection], options: Options, log: Log) -> dict[str, dict[str, object]]:
    """Return each site's `forecast` and `observed`, and `capacity` if a column is named as its own."""
    values = list(dict.fromkeys(column for whole in wholes for column in whole.values()))
    given = {role: getattr(options, role) for role in ("forecast", "observed", "capacity")}
    for role in ("forecast", "observed"):
        if not (given[role] is None or isinstance(given[role], Mapping) or PLACE in str(given[role])):
            raise _no_sites(wholes, f"{role}={quote(given[role])} names one column for all the sites")
    forecasts = _forecasts(wholes, values, given, log)
    if not forecasts:
        raise _no_sites(wholes, "no column was found for the forecast of a site")
    free = [column for column in values if column not in forecasts.values()]
    found = {
        "observed": _measured(wholes, free, forecasts) if given["observed"] is None else {},
        "capacity": _by_name([c for c in free if columns.suggests(c, "capacity")], "capacity"),
    }
    sites: dict[str, dict[str, object]] = {}
    for name, forecast in forecasts.items():
        sites[name] = {"forecast": forecast, "observed": found["observed"].get(name)}
        if given["observed"] is not None:
            sites[name]["observed"] = _own(given["observed"], name)
        if given["capacity"] is None:
            sites[name]["capacity"] = found["capacity"].get(name)
    return sites


def _own(given: object, name: str) -> object:
    if isinstance(given, Mapping):
        return {str(site): column for site, column in given.items()}.get(name)
    return str(given).replace(PLACE, name)


def _no_sites(wholes: list[Selection], fault: str) -> DataError:
    table = wholes[0].table
    labels = [c for c, held in columns.kinds(table).items() if held == "text" and c not in wholes[0].selected]
    by = option("by", labels[0]) if labels else option("by")
    return DataError(
        f"{table.name} has no column that names the sites, and {fault}. Name that column with {by}; or, with a "
        f'column for each site, give a pattern such as forecast="{PLACE}_forecast". The columns are {table.choices()}.'
    )


def _matching(pattern: object, values: list[str]) -> dict[str, str]:
    """Return the columns that fit "{site}_actual" or "SERIES:{site}", by site."""
    if not isinstance(pattern, str) or PLACE not in pattern:
        return {}
    before, _, after = pattern.partition(PLACE)
    for opening in (before, before.rpartition(":")[2].lstrip()):
        form = re.compile(f"{re.escape(opening)}(.+){re.escape(after)}", re.I)
        if found := {match[1]: column for column in values if (match := form.fullmatch(column))}:
            return found
    return {}


def _forecasts(wholes: list[Selection], values: list[str], given: dict[str, object], log: Log) -> dict[str, object]:
    wanted = given["forecast"]
    if isinstance(wanted, Mapping):
        return {str(name): column for name, column in wanted.items()}
    # A pattern that is no more than "{site}" fits every column, so it claims none.
    others = [p for role in ("observed", "capacity") if isinstance(p := given[role], str) and f":{PLACE}" not in p]
    claimed = {c for pattern in others if pattern != PLACE for c in _matching(pattern, values).values()}
    values = [c for c in values if c not in claimed and not columns.suggests(c, "capacity")]
    if wanted is not None:
        if not str(wanted).endswith(f":{PLACE}") and wanted != PLACE:
            # A pattern with words of its own also finds a site such as "Price Hill", which reads like no power.
            values = [c for whole in wholes for c in whole.table.columns if c not in claimed and c not in whole.time]
        return {name: _own(wanted, name) for name in _matching(wanted, values)}
    if named := [column for column in values if columns.suggests(column, "forecast")]:
        return dict(_by_name(named, "forecast"))
    holders = [whole for whole in wholes if _holds(whole, "forecast")]
    if not holders:
        holders = [whole for whole in wholes if not _holds(whole, "observed")]
        values = [c for c in values if columns.without_role(c, "observed")[0] == columns.without_unit(c)]
        text = "Nothing says what the columns hold, so each was taken for the forecast of a site."
        log.add("warning", 1, f"{text} Confirm it with {option('forecast', PLACE)}.")
    return {columns.without_unit(c): c for c in values if any(c in whole.table.columns for whole in holders)}


def _by_name(names: list[str], role: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for column in names:
        site = columns.without_role(column, role)[0]
        if found.setdefault(site, column) != column:
            raise DataError(
                f"The {role} of the site {quote(site)} could be {quote(found[site])} or {quote(column)}. "
                f"Choose with a pattern, such as {option(role, column.replace(site, PLACE, 1))}."
            )
    return {site: column for site, column in found.items() if site}


def _holds(whole: Selection, role: str) -> bool:
    """Say whether a file's name, or a label in the rows, speaks of a role."""
    return bool(columns.named_like([*map(bare_name, whole.table.files), *labels_of(whole)], role))


def _measured(wholes: list[Selection], free: list[str], forecasts: dict[str, object]) -> dict[str, str]:
    """Pair each forecast with the column of the same site, or with the same column of other rows."""
    found: dict[str, str] = {}
    for column in free:
        if not (columns.suggests(column, "forecast") or columns.suggests(column, "capacity")):
            names = [*columns.without_role(column, "observed"), columns.without_unit(column)]
            if site := next((name for name in names if name in forecasts), None):
                if site in found:
                    raise DataError(
                        f"The measurements of the site {quote(site)} could be {quote(found[site])} or {quote(column)}. "
                        f"Choose with a pattern, such as {option('observed', column.replace(site, PLACE, 1))}."
                    )
                found[site] = column
    shared = {column for whole in wholes if _holds(whole, "observed") for column in whole.table.columns}
    same = {site: c for site, c in forecasts.items() if isinstance(c, str) and not columns.suggests(c, "forecast")}
    return {site: column for site, column in same.items() if column in shared} | found


def narrowed(whole: Selection, values: set[str], options: Options) -> Selection | None:
    """Return a selection without the other sites' `values` columns; None if it has none of this site's."""
    table, own = whole.table, set()
    capacity = [options.capacity] if isinstance(options.capacity, str) and not options.capacity.isdigit() else []
    for name in filter(lambda name: name is not None, [*several(options.forecast), *several(options.observed)]):
        own |= _meant(table, name) or {column for term in str(name).split(" + ") for column in _meant(table, term)}
    if not own:
        return None
    for name in [*capacity, *options.exclude]:
        own |= _meant(table, name)
    kept = [column for column in table.columns if column in own or column not in values]
    return replace(whole, table=replace(table, frame=table.frame[kept]), roles={})


def _meant(table: Table, name: object) -> set[str]:
    for spelling in (str(name), str(name).partition(":")[2], str(name).rpartition(":")[2]):
        if spelling and (column := table.find(spelling, loosely=False)):
            return {column}
    return set()


def note_unread(wholes: list[Selection], read: set[str], log: Log) -> None:
    """Name the columns of numbers that no site took, since one of them may be a site that was missed."""
    for whole in wholes:
        numeric = [c for c, held in columns.kinds(whole.table).items() if held == "number" and c not in whole.time]
        unread = [quote(column) for column in numeric if column not in read and column not in whole.selected]
        log.add("warning", len(unread), f"Columns that belong to no site were not read: {listing(unread)}.")
