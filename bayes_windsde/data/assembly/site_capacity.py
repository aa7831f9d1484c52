"""The `capacity` of `read_sites` becomes one that `read` takes, for each site."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly.capacity import file_and_column
from bayes_windsde.data.files.cells import kind
from bayes_windsde.data.files.formats import load
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import Options
from bayes_windsde.data.parsing import columns, numbers
from bayes_windsde.data.parsing.site_columns import PLACE, rows_by_site, site_name
from bayes_windsde.data.parsing.units import unit_in_name
from bayes_windsde.data.text import listing, option, quote
from bayes_windsde.errors import DataError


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
        if site := table.find("site" if by is None else by, loosely=False):
            return _listed(table, site, found[1], text)
    return None


def _listed(table: Table, site: str, name: str | None, given: str) -> dict[str, object]:
    """Read a file with a row for each site, or for each site and date."""
    values = columns.value_columns(table, [site])
    choices = [table.find(name) or ""] if name else columns.named_like(values, "capacity") or values
    if len(choices) != 1 or choices == [""]:
        example = f"{given.removesuffix(f':{name}')}:{values[-1] if values else 'COLUMN'}"
        raise DataError(
            f"{table.name} has the columns {table.choices()}. Name one, as in {option('capacity', example)}."
        )
    sizes, unit = numbers.parse(table, choices, None, Log())[choices[0]], unit_in_name(choices[0])
    dates = [column for column, held in columns.kinds(table).items() if held in ("date", "stamp")]
    found: dict[str, object] = {}
    for label, rows in rows_by_site(table, site).items():
        if len(rows) == 1:
            found[label] = f"{sizes[rows[0]]} {unit}".strip()
        elif len(dates) == 1:
            found[label] = table.frame.iloc[rows][[*dates, *choices]].reset_index(drop=True)
        else:
            raise DataError(f"{table.name} gives several capacities for the site {quote(label)}. Keep one.")
    return found


def capacity_of(site: str, named: dict[str, object] | None, given: object) -> object:
    if named is None:
        return given.replace(PLACE, site) if isinstance(given, str) else given
    if site not in named:
        raise DataError(
            f"{option('capacity')} has no value for the site {quote(site)}, only for {listing(map(quote, named))}. "
            "Add one, with the name exactly as in the data."
        )
    return named[site]
