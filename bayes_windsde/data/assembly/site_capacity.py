"""The `capacity` of `read_sites` becomes one that `read` takes, for each site."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers
from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly.capacity import file_and_column
from bayes_windsde.data.assembly.scale import MARGIN
from bayes_windsde.data.files.cells import kind
from bayes_windsde.data.files.formats import load
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import Options
from bayes_windsde.data.parsing import columns, numbers
from bayes_windsde.data.parsing.clocks import floats
from bayes_windsde.data.parsing.site_columns import PLACE, rows_by_site, site_name
from bayes_windsde.data.parsing.units import unit_in_name
from bayes_windsde.data.text import key, listing, option, quote, words
from bayes_windsde.errors import DataError

type _Places = dict[str, list[tuple[Table, Integers | str]]]


def named_capacities(options: Options, by: object, tables: list[Table]) -> dict[str, object] | None:
    """Return the capacities by site; None if `capacity` is the same for all, or a pattern."""
    given = options.capacity
    if isinstance(given, Mapping | pd.Series):
        named = {str(name): value for name, value in given.items()}
        dated = all(kind(name) == "date" or re.fullmatch(r"(19|20)\d{6}", name) for name in named)
        # A site's code may look like a date.
        sites = (table.frame[column].unique() for table in tables if by is not None and (column := table.find(by)))
        is_series = named and dated and not any(named.keys() & map(site_name, cells) for cells in sites)
        return None if is_series else named
    if not isinstance(given, str | os.PathLike) or PLACE in (text := os.fspath(given)):
        return None
    if re.fullmatch(r"[^,]+=[^=,]+(,[^,]+=[^=,]+)*", text) and not os.path.exists(text):  # noqa: PTH110
        return {name.strip(): size.strip() for name, _, size in (pair.rpartition("=") for pair in text.split(","))}
    if found := file_and_column(text):
        table = load(found[0], replace(options, sheet=None), Log())[0]
        data = _sites_in(tables, by)
        if site := table.find("site" if by is None else by, loosely=False) or _column_of_sites(table, data, by is None):
            return _listed(table, site, found[1], text, data)
    return None


def _sites_in(tables: list[Table], by: object) -> _Places:
    """Return the data's site names, each with its rows; or, without `by`, the headings, each with its column."""
    found: _Places = {}
    for table in tables:
        column = None if by is None else table.find(by)
        own = rows_by_site(table, column) if column else {name: name for name in columns.value_columns(table, [])}
        for name, where in own.items():
            found.setdefault(name, []).append((table, where))
    return found


def _about(site: str, name: str) -> bool:
    return bool(words(site)) and f" {words(site)} " in f" {words(name)} "


def _column_of_sites(register: Table, names: Iterable[str], headings: bool) -> str | None:
    """Return the column whose cells name the most of the data's sites, whatever its own heading."""
    known = set(map(columns.without_unit, names))

    def matches(column: str) -> int:
        cells = {site_name(cell) for cell in register.frame[column].unique()}
        held = columns.kinds(register)[column]
        if not headings or held != "text":
            return len(cells & known) if 2 * len(cells & known) > len(known) or held == "text" else 0
        own = known | {columns.without_role(name, role)[0] for name in known for role in ("observed", "forecast")}
        within = sum(any(_about(cell, name) for name in known) for cell in cells)
        # One word in every heading, such as a unit, names no site.
        return within if within > 1 else len(cells & own)

    best = max(register.columns, key=matches)
    return best if matches(best) else None


def _peak(site: str, data: _Places) -> float:
    """Return a site's highest output, or 0."""
    peaks = [0.0]
    for table, where in (place for name, places in data.items() if _about(site, name) for place in places):
        own = [where] if isinstance(where, str) else columns.value_columns(table, [])
        for column in columns.named_like(own, "forecast") + columns.named_like(own, "observed") or own[:1]:
            values = floats(table.frame[column])
            peaks.append(np.nanmax(values if isinstance(where, str) else values[where], initial=0))
    return max(peaks)


def _listed(table: Table, site: str, name: str | None, given: str, data: _Places) -> dict[str, object]:
    """Read a file with a row for each site, or for each site and date."""
    values = columns.value_columns(table, [site])
    powers = [c for c in values if "W" in unit_in_name(c) + unit_in_name(numbers.unit_in_cells(table, c))]
    choices = [table.find(name) or ""] if name else columns.named_like(values, "capacity") or powers or values
    if len(choices) > 1:
        # A capacity lies a little above each site's highest output, as a latitude or a year does not.
        peaks = np.array([_peak(site_name(cell), data) for cell in table.frame[site]])
        shares = {
            column: peaks[peaks > 0] / np.maximum(floats(table.frame[column])[peaks > 0], 1e-9) for column in choices
        }
        choices = [c for c, share in shares.items() if ((share > 0.3) & (share < 1 + MARGIN)).all()] or choices
    if len(choices) != 1 or choices == [""]:
        example = f"{given.removesuffix(f':{name}')}:{next(filter(None, choices[::-1] + values[::-1]), 'COLUMN')}"
        raise DataError(
            f"{table.name} has the columns {table.choices()}. Name one, as in {option('capacity', example)}."
        )
    sizes = numbers.parse(table, choices, None, Log())[choices[0]]
    unit = unit_in_name(choices[0]) or unit_in_name(numbers.unit_in_cells(table, choices[0]))
    dates = [column for column, held in columns.kinds(table).items() if held in ("date", "stamp")]
    found: dict[str, object] = {}
    for label, rows in rows_by_site(table, site).items():
        if len(rows) == 1:
            found[label] = f"{sizes[rows[0]]} {unit}".strip()
        elif len(dates) == 1:
            found[label] = table.frame.iloc[rows][[*dates, *choices]].reset_index(drop=True)
        else:
            raise DataError(f"{table.name} gives several capacities for the site {quote(label)}. Keep one.")
    # A register may spell a name in capitals, or with other punctuation.
    spelled = {key(label): size for label, size in found.items()}
    names = {own for name in data for own in (name, *columns.without_role(name, "forecast"))}
    return {name: spelled[key(name)] for name in names if key(name) in spelled and len(spelled) == len(found)} | found


def capacity_of(site: str, named: dict[str, object] | None, given: object) -> object:
    if named is None:
        return given.replace(PLACE, site) if isinstance(given, str) else given
    if site not in named:
        raise DataError(
            f"{option('capacity')} has no value for the site {quote(site)}, only for {listing(map(quote, named))}. "
            "Add one, with the name exactly as in the data."
        )
    return named[site]
